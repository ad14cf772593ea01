"""The printed formulas, evaluated by SymPy at seeded parameters, give what the solver finds."""

import json
import re

import numpy as np
import pytest
import sympy
from command import attempt, bifsweep

MODELS = ["drought", "refuge", "defence", "threshold", "infection", "sirs", "bazykin"]
DIGITS = 50


def parse(text):
    names = set(re.findall(r"[^\W\d]\w*", text)) - {"sqrt", "max"}
    known = {name: sympy.Symbol(name) for name in names} | {"max": sympy.Max}
    return sympy.parse_expr(text.replace("^", "**"), known, transformations="all")


def value(text, values):
    return parse(text).xreplace({sympy.Symbol(name): own for name, own in values.items()})


def members(states, values):
    """Each real member of a family, as the values of the parameters and the states."""
    if not states:
        yield values
        return
    (name, given), *later = states
    if "formula" in given:
        found = [value(given["formula"], values).evalf(DIGITS)]
    else:
        found = sympy.Poly(value(given["root-of"], values)).nroots(DIGITS, maxsteps=500)
    for root in found:
        if root.is_real:
            yield from members(later, values | {name: root})


def feasible(families, values):
    for family in families:
        for member in members(family["states"], values):
            signs = [member[name] for name, _ in family["states"]]
            signs += [value(condition, member) for condition in family["conditions"]]
            if all(sign >= 0 for sign in signs):
                yield family, member


def saved(example, folder):
    file = folder / "model.toml"
    file.write_text(bifsweep("examples", example), encoding="utf-8")
    return file


@pytest.mark.parametrize("example", MODELS)
def test_formulas_give_the_equilibria_and_their_invasions(example, tmp_path):
    file = saved(example, tmp_path)
    families = json.loads(bifsweep("formulas", file, "--json"))["families"]
    usual = json.loads(bifsweep("at", file, "--json"))["parameters"]
    random = np.random.default_rng(7)
    for _ in range(6):
        typed = {name: f"{own * random.uniform(0.5, 2):.5g}" for name, own in usual.items()}
        settings = [f"--set={name}={own}" for name, own in typed.items()]
        solved = json.loads(bifsweep("at", file, "--json", *settings))
        values = {name: sympy.Float(own, DIGITS) for name, own in typed.items()}
        found = list(feasible(families, values))
        assert len(found) == len(solved["equilibria"]), typed
        for family, member in found:
            state = {name: float(member[name]) for name, _ in family["states"]}
            [same] = [own for own in solved["equilibria"] if own["state"] == pytest.approx(state)]
            assert same["support"] == family["support"]
            if any(value(invasion["growth"], member) > 0 for invasion in family["invasions"]):
                assert not same["stable"]


def test_infection_has_the_formulas_that_follow_by_hand(tmp_path):
    file = saved("infection", tmp_path)
    assert "\nx = (gamma + mu)/delta\n" in bifsweep("formulas", file)
    assert r"x &= \frac{\gamma + \mu}{\delta}" in bifsweep("formulas", file, "--latex")
    families = json.loads(bifsweep("formulas", file, "--json"))["families"]
    [healthy] = [family for family in families if family["support"] == "x"]
    prey = parse("k*(r - mu)/r")
    growth = {own["states"][0]: value(own["growth"], {"x": prey}) for own in healthy["invasions"]}
    for name, want in {"y": "delta*x - gamma - mu", "z": "alpha*x/(1 + d*x) - phi"}.items():
        assert sympy.cancel(growth[name] - value(want, {"x": prey})) == 0


def test_the_text_can_be_pasted_into_a_sweep_file(tmp_path):
    file = saved("infection", tmp_path)
    [family] = [part for part in bifsweep("formulas", file).split("\n\n") if ": x+y\n" in part]
    pasted = re.sub(r"(?m)^([xyz]) =", r"\1_by_formula =", family)
    file.write_text(f"{file.read_text()}[observables]\n{pasted}\n")
    equilibria = json.loads(bifsweep("at", file, "--json"))["equilibria"]
    [found] = [own for own in equilibria if own["support"] == "x+y"]
    for name, own in found["state"].items():
        assert found["observables"][f"{name}_by_formula"] == pytest.approx(own)


def test_a_model_that_is_not_rational_is_refused(tmp_path):
    refused = attempt("formulas", saved("morris-lecar", tmp_path))
    assert refused.returncode == 2
    assert "no formulas" in refused.stderr


RELAPSE = """
[equations]
S = "b - beta*S*(I + c*E)*exp(-a*I) - m*S"
E = "p*beta*S*(I + c*E)*exp(-a*I) + w*T - (k + m)*E"
I = "(1 - p)*beta*S*(I + c*E)*exp(-a*I) + k*E - (r + m)*I"
T = "r*I - (w + m)*T"
[reproduction]
infected = ["E", "I", "T"]
[parameters]
""" + "".join(f"{name} = 0.{at + 1}\n" for at, name in enumerate([*"abckmprw", "beta"]))


@pytest.mark.parametrize("example", ["vector-host", "co-infection", None])
def test_r0_is_given_where_the_endemic_state_is_out_of_reach(example, tmp_path):
    file = tmp_path / "model.toml"
    file.write_text(bifsweep("examples", example) if example else RELAPSE, encoding="utf-8")
    done = attempt("formulas", file, "--json")
    assert "--set" in done.stderr
    [family] = json.loads(done.stdout)["families"]
    solved = json.loads(bifsweep("at", file, "--json", "--solver", "search"))
    values = {name: sympy.Float(own, DIGITS) for name, own in solved["parameters"].items()}
    [member] = members(family["states"], values)
    assert float(value(family["r0"], member)) == pytest.approx(solved["R0"], rel=1e-10)


@pytest.mark.parametrize("rates", [(1, 1), (1, -1), (0.05, -1), (-1, 0.15), (-1, -1)])
def test_a_group_invades_where_its_largest_eigenvalue_is_positive(rates, tmp_path):
    file = tmp_path / "patches.toml"
    file.write_text(
        '[equations]\nx = "(a - x)*x + m*(y - x)"\ny = "(b - y)*y + m*(x - y)"\n[parameters]\n'
        "m = 0.1\n[sweep]\na = [-1, 1]\nb = [-1, 1]"
    )
    [invasion] = json.loads(bifsweep("formulas", file, "--json"))["families"][0]["invasions"]
    values = dict(zip("abm", map(sympy.Float, (*rates, 0.1)), strict=True))
    largest = np.linalg.eigvalsh(np.diag(rates) + 0.1 * np.array([[-1, 1], [1, -1]])).max()
    assert bool(value(invasion["growth"], values) > 0) == (largest > 0)
