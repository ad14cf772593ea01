"""Samples and sensitivities, against SciPy and against differences."""

import json

import numpy as np
import pandas as pd
import pytest
from command import attempt, bifsweep
from scipy import stats

SEIR = """
[equations]
S = "births - beta*S*I/N - mu*S"
E = "beta*S*I/N - (sigma + mu)*E"
I = "sigma*E - (gamma + death + mu)*I"
R = "gamma*I - mu*R"
[definitions]
N = "S + E + I + R"
[observables]
prevalence = "I/N"
[reproduction]
infected = ["E", "I"]
[parameters]
births = 2
beta = 0.9
sigma = 0.3
gamma = 0.2
death = 0.05
mu = 0.02
"""
RANGES = {"beta": (0.6, 2), "sigma": (0.1, 0.5), "gamma": (0.1, 0.3), "births": (1, 3)}
SIDES = np.array([-1, 1])


def sample(ranges, points):
    lines = (f"{name} = {{ from = {lo}, to = {hi} }}\n" for name, (lo, hi) in ranges.items())
    return f"[sample]\npoints = {points}\n[sample.ranges]\n{''.join(lines)}"


def swept(folder, text, *options):
    (folder / "model.toml").write_text(text)
    bifsweep("run", "model.toml", "--out", "out", *options, cwd=folder)
    return pd.read_parquet(folder / "out/points")


def test_sobol_points_are_scipys(tmp_path):
    names = [f"p{at}" for at in range(128)]
    model = f'[equations]\nx = "{" + ".join(names)} - x"\n'
    points = swept(tmp_path, model + sample(dict.fromkeys(names, (0, 1)), 4096))
    want = stats.qmc.Sobol(128, scramble=False).random(4096)
    np.testing.assert_array_equal(points[names], want)
    assert points["sample"].dtype == np.int64


def test_rows_come_from_a_parquet_file_as_pandas_saves_it(tmp_path):
    random = np.random.default_rng(1)
    draws = pd.DataFrame({"beta": random.uniform(0.1, 2, 50), "births": range(1, 51)})
    draws.sample(frac=1, random_state=1).to_parquet(tmp_path / "draws.parquet")
    points = swept(tmp_path, SEIR, "--sample", "draws.parquet").sort_values("births")
    np.testing.assert_array_equal(points["beta"], draws["beta"])
    np.testing.assert_allclose(points["R0"], draws["beta"] * 0.3 / 0.32 / 0.27, rtol=1e-12)


def partial_rank_correlation(table, name, of):
    """That of the residuals, once the ranks of the other parameters are regressed out."""
    others = stats.rankdata(table[[own for own in RANGES if own != name]], axis=0)
    others = np.column_stack([others, np.ones(len(table))])
    both = stats.rankdata(table[[name, of]], axis=0)
    residuals = both - others @ np.linalg.lstsq(others, both)[0]
    return stats.pearsonr(*residuals.T).statistic


@pytest.mark.parametrize("of", ["R0", "I", "prevalence"])
def test_correlations_are_scipys(of, tmp_path):
    table = swept(tmp_path, SEIR + sample(RANGES, 500))
    if of != "R0":
        table = pd.read_parquet(tmp_path / "out/equilibria").query("stable")
    command = ["sensitivity", "out", "--of", of, "--json", "-o", "bars.svg"]
    found = json.loads(bifsweep(*command, cwd=tmp_path))
    reach = stats.norm.ppf(0.975) / np.sqrt(len(table) - 3 - (len(RANGES) - 1))
    for name in RANGES:
        want = partial_rank_correlation(table, name, of)
        assert found["prcc"][name] == pytest.approx(want, abs=1e-10)
        assert found["interval"][name] == pytest.approx(np.tanh(np.arctanh(want) + reach * SIDES))
        assert f">{name}<" in (tmp_path / "bars.svg").read_text()


def at(file, of, name, value):
    found = json.loads(bifsweep("at", file, "--json", "--set", f"{name}={value!r}"))
    [stable] = [own for own in found["equilibria"] if own["stable"]]
    return {"R0": found.get("R0"), **stable["state"], **stable["observables"]}[of]


@pytest.mark.parametrize(
    ("example", "of"),
    [(None, "R0"), (None, "I"), (None, "prevalence"), ("sirs", "prevalence"), ("infection", "z")],
)
def test_elasticities_are_differences(example, of, tmp_path):
    file = tmp_path / "model.toml"
    file.write_text(bifsweep("examples", example) if example else SEIR)
    found = json.loads(bifsweep("sensitivity", file, "--of", of, "--json"))["elasticity"]
    values = json.loads(bifsweep("at", file, "--json"))["parameters"]
    assert set(found) == set(values)
    for name, value in values.items():
        lower, upper = (at(file, of, name, value * float(np.exp(step))) for step in (-1e-5, 1e-5))
        assert found[name] == pytest.approx(np.log(upper / lower) / 2e-5, rel=1e-6, abs=1e-8)


def test_a_choice_between_stable_states_is_left_to_the_user(tmp_path):
    file = tmp_path / "model.toml"
    file.write_text('[equations]\nx = "(a - x)*(x - 2)*(x - b^2)"\n[parameters]\na = 1\nb = 3')
    refused = attempt("sensitivity", file, "--of", "x")
    assert refused.returncode == 2
    assert "--equilibrium" in refused.stderr
    found = json.loads(bifsweep("sensitivity", file, "--of", "x", "--equilibrium", "3", "--json"))
    assert found["elasticity"] == pytest.approx({"a": 0, "b": 2})
