"""What the other commands do, from Python."""

import json
import subprocess
from pathlib import Path

import bifsweep
import numpy as np
import pytest
import sympy


def settings(values):
    return [f"--set={name}={value}" for name, value in values.items()]


@pytest.mark.parametrize("name", bifsweep.examples())
def test_at_agrees_with_the_command_as_values_change(name, command):
    Path("m.toml").write_text(command("examples", name), encoding="utf-8")
    sweep = bifsweep.example(name)
    usual = list(sweep.at().parameters.items())[-2:]
    for factors in (1, 1), (0.5, 3), (0, 1), (1.1, -1), (1e-3, 1):
        values = {key: own * by for (key, own), by in zip(usual, factors, strict=True)}
        try:
            typed = json.loads(command("at", "m.toml", "--json", *settings(values)))
        except subprocess.CalledProcessError:
            with pytest.raises(bifsweep.InputError, match="conservation law"):
                sweep.at(values)
            continue
        point = sweep.at(values)
        assert (point.status, point.regime) == (typed["status"], typed["regime"])
        assert point.parameters == pytest.approx(typed["parameters"], rel=1e-14)
        # A negative rate of infection turns the command's split into another.
        if min(factors) >= 0:
            assert pytest.approx(typed.get("R0") or -1, rel=1e-10) == (point.R0 or -1)
        for own, other in zip(point, typed["equilibria"], strict=True):
            assert (own.kind, own.state) == (
                other["kind"],
                pytest.approx(other["state"], rel=1e-9, abs=0),
            )


def test_elasticities_are_a_mapping():
    sweep = bifsweep.example("vector-host")
    elasticities = sweep.sensitivity("R0")
    assert (elasticities["bites"], elasticities["to_host"]) == pytest.approx((1, 0.5))
    assert ">to_host<" in elasticities.plot().svg()


def test_simulate_follows_the_solution_and_warns_where_it_ends():
    sweep = bifsweep.Sweep({"x": "x*(1 - x) - h"}, parameters={"h": 0}, initial={"x": 0.5})
    frame = sweep.simulate(5, initial={"x": 0.1}, every=0.5).to_pandas()
    np.testing.assert_allclose(frame["x"], 1 / (1 + 9 * np.exp(-frame["t"])), rtol=1e-7)
    with pytest.warns(bifsweep.SweepWarning, match="domain="):
        assert sweep.simulate(50, parameters={"h": 1}).halt


def test_formulas_are_sympy_with_plain_symbols():
    sweep = bifsweep.Sweep(
        {"S": "lambda - beta*S*I - S", "I": "beta*S*I - gamma*I"},
        parameters={"lambda": 1, "beta": 2, "gamma": 0.5},
        reproduction={"infected": ["I"]},
    )
    births, beta, gamma = sympy.symbols("lambda beta gamma")
    healthy, endemic = sweep.formulas()
    assert (healthy.states, healthy.R0) == ({"S": births, "I": 0}, beta * births / gamma)
    assert sympy.simplify(endemic.states["I"] - (births / gamma - 1 / beta)) == 0
    assert sweep.formulas({"gamma": 0.5})[1].states["S"] == 1 / (2 * beta)


def test_figures_are_those_of_the_command(command):
    Path("m.toml").write_text(command("examples", "drought"), encoding="utf-8")
    sweep = bifsweep.Sweep.load("m.toml")
    line = sweep.replace(parameters={"alpha1": 0.4}, sweep={"h": bifsweep.linear(0, 0.7, 30)}).run()
    line.plot().save("own.png", dpi=50)
    sweep.portrait(initial={"u": 2, "v": 1}, window={"v": (0, 2)}).save("own.svg")
    line.report().save("own.html")
    command("run", "m.toml", "--set=alpha1=0.4", "--axis=h=0:0.7:30", "-o", "typed")
    command("plot", "typed", "--dpi=50")
    command("portrait", "m.toml", "--from=u=2,v=1", "--window=v=0:2", "-o", "typed.svg")
    command("report", "typed")
    for kind in "png", "svg", "html":
        assert Path(f"own.{kind}").read_bytes() == Path(f"typed.{kind}").read_bytes()


def test_users_text_stays_text_in_a_notebook():
    sweep = bifsweep.Sweep({"x": "a - x"}, title="<script>", sweep={"a": bifsweep.linear(1, 2, 3)})
    result = sweep.run()
    for shown in sweep._repr_html_(), result._repr_html_(), result.plot()._repr_svg_():
        assert "&lt;script" in shown
        assert "<script" not in shown


def test_slurm_jobs_start_the_installed_command(command):
    Path("m.toml").write_text(command("examples", "drought"), encoding="utf-8")
    script = command("slurm", "m.toml", "--jobs=2", "--dry-run")
    [line] = [line for line in script.splitlines() if line.startswith("exec ")]
    assert Path(line.split(" run ")[0].strip("'")).stem == "bifsweep"


def test_a_kept_plan_tells_one_special_value_from_the_next():
    sweep = bifsweep.Sweep({"x": "(a - 1)*(a - 2)*x^2 + x - a"}, parameters={"a": 3})
    for a, want in (1, 1), (2, 2), (3, 1), (2, 2), (1, 1):
        assert [own["x"] for own in sweep.at(a=a)] == pytest.approx([want], rel=1e-14)
