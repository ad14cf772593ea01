"""Old readers open every table, and skip the row groups that a filter rules out."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from command import ROOT, bifsweep

LINES = (ROOT / "tests/python/old_readers.txt").read_text().splitlines()
OLD = [line.split()[0] for line in LINES if not line.startswith("#")]
READERS = [*OLD, "pyarrow", "polars", "duckdb"]
# Each defines `read`, which gives all rows or those whose `column` lies between two values.
PROGRAMS = {
    "pyarrow": """
import glob, pyarrow.dataset as ds
def read(pattern, column=None, least=None, most=None):
    rule = None if least is None else (ds.field(column) >= least) & (ds.field(column) <= most)
    return ds.dataset(sorted(glob.glob(pattern))).to_table(filter=rule).to_pydict()
""",
    "polars": """
import polars as pl
def read(pattern, column=None, least=None, most=None):
    rows = pl.scan_parquet(pattern)
    rows = rows if least is None else rows.filter(pl.col(column).is_between(least, most))
    return rows.collect().to_dict(as_series=False)
""",
    "duckdb": """
import duckdb
def read(pattern, column=None, least=None, most=None):
    rule = "" if least is None else f"where {column} between {least} and {most}"
    rows = duckdb.sql(f"select * from '{pattern}' {rule}")
    return dict(zip(rows.columns, map(list, zip(*rows.fetchall()))))
""",
    "datafusion": """
import datafusion
def read(pattern, column=None, least=None, most=None):
    context = datafusion.SessionContext(datafusion.SessionConfig().with_target_partitions(1))
    context.register_parquet("rows", pattern)
    rule = "" if least is None else f"where {column} between {least} and {most}"
    return context.sql(f"select * from rows {rule}").to_pydict()
""",
}


def attempt_read(reader, pattern, rule=()):
    name, _, version = reader.partition("==")
    environment = dict(os.environ)
    if version:
        environment["PYTHONPATH"] = str(Path(sys.prefix, "readers", reader))
    check = f"import {name}; assert {name}.__version__.startswith({version!r})\n"
    show = f"import json; print(json.dumps(read({str(pattern)!r}, *{rule})))"
    command = [sys.executable, "-c", check + PROGRAMS[name] + show]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def rows(columns):
    return sorted(json.dumps(row) for row in zip(*columns.values(), strict=True))


def read(reader, pattern, rule=()):
    done = attempt_read(reader, pattern, rule)
    assert done.returncode == 0, done.stderr
    return rows(json.loads(done.stdout))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("old")
    drought = ROOT / "sweeps/drought.toml"
    bifsweep("run", drought, "--axis", "alpha1=0:0.8:81", "--axis", "h=0:1:101", "--out", out)
    few = ["--axis", "alpha1=0.4:0.41:2", "--set", "h=0.13", "--tables", "cycles"]
    bifsweep("run", drought, *few, "--out", out / "few")
    bifsweep("simulate", drought, "--out", out / "series/part.parquet")
    return out


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("table", ["points", "equilibria", "bifurcations", "few/cycles", "series"])
def test_every_table_opens(run, reader, table):
    expected = rows(pq.read_table(run / table).to_pydict())
    assert expected
    assert read(reader, run / table / "*.parquet") == expected


@pytest.fixture(scope="module", params=[4999, 33_001])
def long_axis(request, tmp_path_factory):
    """One part of a run whose last axis is stored as copies, from near and from far."""
    out = tmp_path_factory.mktemp("long")
    last = request.param - 1
    axes = ["--axis", "alpha1=0:0.5:300", "--axis", f"h=0:{last}:{last + 1}", "--tables", "points"]
    bifsweep("run", ROOT / "sweeps/drought.toml", *axes, "--shard", "1/4096", "--out", out)
    return out / "points/*.parquet", request.param


@pytest.mark.parametrize("reader", READERS)
def test_a_long_axis_opens(long_axis, reader):
    pattern, period = long_axis
    done = attempt_read(reader, pattern)
    assert done.returncode == 0, done.stderr
    columns = json.loads(done.stdout)
    assert len(columns["h"]) > 2 * period
    assert columns["h"] == [point % period for point in columns["point"]]


# polars 1.31 skips nothing by a column of doubles, in pyarrow's own files too.
FILTERS = [(reader, ("point", 7070, 7500)) for reader in READERS]
FILTERS += [(reader, ("alpha1", 0.7, 0.75)) for reader in READERS if reader != "polars==1.31.0"]


@pytest.mark.parametrize(("reader", "rule"), FILTERS)
def test_a_filter_skips_the_row_groups_that_it_rules_out(run, reader, rule, tmp_path):
    """The pages of those groups are overwritten, so a reader that looks at them fails."""
    folder = shutil.copytree(run / "equilibria", tmp_path / "equilibria")
    column, least, most = rule
    filters = [(column, ">=", least), (column, "<=", most)]
    expected = rows(pq.read_table(folder, filters=filters).to_pydict())
    assert expected
    spoilt = 0
    for file in folder.iterdir():
        if max(pq.read_table(file)[column].to_pylist()) < least:
            content = bytearray(file.read_bytes())
            footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
            content[4:footer] = b"\xff" * (footer - 4)
            file.write_bytes(content)
            spoilt += 1
    assert spoilt == 2
    assert attempt_read(reader, folder / "*.parquet").returncode != 0
    assert read(reader, folder / "*.parquet", rule) == expected


def test_the_manual_converts_a_run_of_the_first_release(tmp_path):
    stored = shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "output/drought")
    assert attempt_read("polars==1.31.0", stored / "points/*.parquet").returncode != 0
    page = (ROOT / "docs/output.md").read_text(encoding="utf-8")
    [recipe] = re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    subprocess.run([sys.executable, "-c", recipe], cwd=tmp_path, check=True)
    for table in ["points", "equilibria", "bifurcations"]:
        expected = rows(pq.read_table(stored / table).to_pydict())
        for reader in OLD:
            assert read(reader, tmp_path / "output/drought-copy" / table / "*.parquet") == expected
