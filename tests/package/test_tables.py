"""Sweeps from Python's values, and their tables in memory and on disk."""

import json
import pickle
from pathlib import Path

import bifsweep
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
import sympy

ROOT = Path(__file__).resolve().parents[2]
HARVEST = {"x": "r*x*(1 - x) - h"}


def harvest(**sections):
    return bifsweep.Sweep(HARVEST, parameters={"r": 1, "h": 0.09}, **sections)


def bits(table):
    def plain(column):
        if pa.types.is_floating(column.type):
            return column.combine_chunks().view(pa.int64()).to_pylist()
        return column.to_pylist()

    return table.schema.types, {name: plain(table[name]) for name in table.column_names}


@pytest.mark.parametrize(
    ("name", "axes", "also"),
    [
        ("bazykin", {"alpha": (0.01, 1, 300), "delta": (0.001, 1, 240)}, []),
        ("vector-host", {"bites": (0.02, 0.22, 4), "virulence": (0, 0.05, 3)}, ["basins"]),
        ("morris-lecar", {"I": (0, 120, 13), "gCa": (4, 4.4, 2)}, ["orbits", "cycles"]),
    ],
)
def test_rows_are_those_of_the_command(name, axes, also, command):
    Path("model.toml").write_text(command("examples", name), encoding="utf-8")
    options = [f"--axis={axis}={':'.join(map(str, ends))}" for axis, ends in axes.items()]
    command("run", "model.toml", "-o", "typed", *options, *(f"--with={own}" for own in also))
    grid = {axis: bifsweep.linear(*ends) for axis, ends in axes.items()}
    kept = bifsweep.Sweep.load("model.toml", sweep=grid).run(also=also)
    kept.save("saved")
    for table in kept.tables:
        assert bits(getattr(kept, table)) == bits(pq.read_table(Path("typed", table)))
        for file in Path("typed", table).iterdir():
            assert file.read_bytes() == Path("saved", table, file.name).read_bytes()
    assert kept.summary == bifsweep.open("typed").summary


def test_tables_cross_without_a_copy_and_go_on_in_one_call():
    result = harvest(sweep={"h": bifsweep.linear(0, 0.4, 41)}).run()
    before = pa.total_allocated_bytes()
    table = result.equilibria
    assert pa.total_allocated_bytes() - before < table["x"].nbytes
    for frame in result.to_pandas(), result.to_polars("equilibria").to_pandas():
        np.testing.assert_allclose(frame["x"] * (1 - frame["x"]), frame["h"], atol=1e-15)
        assert len(frame) == 51
    assert result.to_polars("bifurcations")["h"][-1] == 0.25
    del result
    assert table["x"][0].as_py() == 0


def test_axes_may_be_lists_and_long_arrays():
    values = np.random.default_rng(0).uniform(0, 0.4, 70_000)
    with pytest.warns(bifsweep.SweepWarning, match="no bifurcations are sought along `h`"):
        sweep = harvest(sweep={"h": values, "r": range(1, 3)})
    points = sweep.run(tables=["points"]).points
    np.testing.assert_array_equal(points["h"], values.repeat(2))
    exists = points["h"].to_numpy() < points["r"].to_numpy() / 4
    np.testing.assert_array_equal(points["n_equilibria"], 2 * exists)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_samples_may_be_a_data_frame_and_resume(frame):
    draws = {"r": np.array([1, 2, 4]), "h": np.array([0.3, 0.4, 1.0])}
    for _ in range(2):
        points = harvest(sample=frame(draws)).run(out="out").points
        assert points["n_equilibria"].to_pylist() == [0, 2, 1]
    with pytest.raises(bifsweep.InputError, match="force=True"):
        harvest(sample=frame(draws | {"r": np.array([1, 2, 3])})).run(out="out")


def test_sympy_keeps_its_meaning():
    x, E, rate = sympy.symbols("x E lambda")
    kinks = sympy.Piecewise((1, (x > 1) & (x < 2)), (sympy.Max(x, E, 0.1), True))
    parts = [sympy.E * E, sympy.Rational(1, 3) / x, sympy.Abs(-rate) ** -x, sympy.pi, kinks]
    sweep = bifsweep.Sweep(
        {x: rate - x},
        parameters={E: sympy.sqrt(2), rate: 1},
        observables={f"part{at}": part for at, part in enumerate(parts)},
        domain={x: (-sympy.oo, np.inf)},
    )
    for value in 0.5, 1.5, 3:
        [found] = sweep.at({rate: value})
        want = [float(part.subs({x: value, rate: value, E: 2**0.5})) for part in parts]
        assert list(found.observables.values()) == pytest.approx(want, rel=1e-14)


def test_a_stored_run_is_read_only_as_far_as_it_is_asked(monkeypatch):
    sweep = harvest(sweep={"h": bifsweep.linear(0, 0.4, 400_001)})
    with pytest.warns(bifsweep.SweepWarning, match="partial"):
        assert 0 < len(sweep.run(out="out", shard=(0, 2)).points) < 400_001
    sweep.run(out="out")
    monkeypatch.setattr("bifsweep._errors.free_memory", lambda: 10**6)
    stored = bifsweep.open("out")
    with pytest.raises(bifsweep.TooLargeError, match="filter="):
        _ = stored.equilibria
    found = stored.table("equilibria", filter=pc.field("h") == 0.09, columns=["x"])
    assert found["x"].to_pylist() == pytest.approx([0.1, 0.9])


def test_runs_of_the_first_release_open():
    folders = [file.parent for file in ROOT.glob("tests/stored/format-1/**/run.json")]
    assert folders
    for folder in folders:
        points = json.loads((folder / "run.json").read_text(encoding="utf-8"))["points"]
        assert bifsweep.open(folder).points["point"].to_pylist() == list(range(points))


def test_a_pickled_sweep_keeps_its_formulas_and_its_samples():
    sweep = harvest(title='a "b"\\', domain={"x": (0, "r/2")})
    assert [len(pickle.loads(pickle.dumps(sweep)).at(r=r, h=0)) for r in (1, 2)] == [1, 2]
    draws = pd.DataFrame({"h": [0.1, 0.3], "note": [1, "a"]}).set_index("h")
    with pytest.warns(bifsweep.SweepWarning, match="of the data frame.*`note`"):
        pickled = pickle.dumps(harvest().replace(sample=draws))
    assert pickle.loads(pickled).run().points["n_equilibria"].to_pylist() == [2, 0]


def test_a_result_follows_its_own_run_and_no_other():
    sweep = harvest(sweep={"h": bifsweep.linear(0, 0.4, 10_000)})
    with pytest.warns(bifsweep.SweepWarning, match="partial"):
        first = sweep.run(out="out", shard=(0, 2))
    assert len(first.points) < 10_000
    sweep.run(out="out")
    assert len(first.points) == first.summary["points"] == 10_000
    harvest().run(out="out", force=True)
    with pytest.raises(bifsweep.InputError, match="replaced"):
        _ = first.equilibria


def test_short_floats_functions_of_time_and_a_parameter_called_pi():
    t, pi = sympy.symbols("t pi")
    x = sympy.Function("x")(t)
    fold = bifsweep.Sweep(
        {x.diff(t): x * (0.2 - x) - pi}, parameters={pi: np.float32(0.01)}, initial={x: 1}
    )
    assert [own[x] for own in fold.at()] == [0.1]
    [family] = bifsweep.Sweep({x: pi - x}, parameters={pi: 1}).formulas()
    assert family.states == {"x": pi}
    steps = sympy.Heaviside(pi) + sympy.Heaviside(pi, 0) + sympy.sign(pi)
    [found] = bifsweep.Sweep({x: sympy.pi + steps - x}, parameters={pi: 0}).at()
    assert found[x] == pytest.approx(np.pi + 0.5, rel=1e-15)
