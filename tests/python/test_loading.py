"""A table's folder loads in one call, with the same rows, in every reader."""

import tomllib

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from command import ROOT, bifsweep

TABLES = ["points", "equilibria", "bifurcations"]
READERS = {
    "pandas": lambda folder: (
        (frame := pd.read_parquet(folder).astype(object)).where(frame.notna(), None).to_dict("list")
    ),
    "polars": lambda folder: pl.read_parquet(folder).to_dict(as_series=False),
    "duckdb": lambda folder: pa.table(duckdb.read_parquet(f"{folder}/*.parquet")).to_pydict(),
}


@pytest.fixture(scope="module")
def drought(tmp_path_factory):
    out = tmp_path_factory.mktemp("drought")
    axes = ["--axis", "alpha1=0:1.2:121", "--axis", "h=0:1:101"]
    bifsweep("run", ROOT / "sweeps/drought.toml", *axes, "--out", out)
    return out


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("table", TABLES)
def test_readers_agree(drought, reader, table):
    expected = pq.read_table(drought / table).to_pydict()
    assert len(expected["point"]) > 100
    assert READERS[reader](drought / table) == expected


@pytest.mark.parametrize("reader", READERS)
def test_tables_without_rows_keep_their_columns(tmp_path, reader):
    axis = "{ from = 1, to = 2, points = 3000 }"
    (tmp_path / "none.toml").write_text(f'[equations]\n"α" = "α + β"\n[sweep]\n"β" = {axis}\n')
    bifsweep("run", tmp_path / "none.toml", "--out", tmp_path / "out")
    for table in TABLES[1:]:
        columns = READERS[reader](tmp_path / "out" / table)
        assert columns["α"] == columns["β"] == columns["kind"] == []


def test_filters_find_a_typed_value(drought):
    points = drought / "points"
    query = f"select count(*) from '{points}/*.parquet' where h = 0.3 and alpha1 >= 1.1"
    assert duckdb.sql(query).fetchall() == [(11,)]
    scanned = pl.scan_parquet(points).filter(pl.col("alpha1") == 0, pl.col("point") < 50)
    assert scanned.collect().height == 50
    assert len(pd.read_parquet(points, filters=[("alpha1", "==", 0.07)])) == 101


def test_the_prey_only_rows_solve_their_quadratic(drought):
    rows = pd.read_parquet(drought / "equilibria").query("support == 'u'")
    residual = (1 - rows.alpha1 - 0.131 * rows.u) * rows.u - rows.h
    assert len(rows) > 5000
    assert residual.abs().max() < 1e-13


def test_each_file_carries_the_resolved_sweep(drought):
    files = list(drought.glob("*/*.parquet"))
    assert len(files) > len(TABLES)
    for file in files:
        sweep = tomllib.loads(pq.read_schema(file).metadata[b"bifsweep.sweep"].decode())
        assert sweep["sweep"]["h"] == {"from": 0, "to": 1, "points": 101}
