"""One small model for each feature of SBML, beside libRoadRunner."""

import csv
import io
import json

import pytest
import roadrunner
from command import attempt, bifsweep
from sbml_writer import Model


def chain(level=3, size=1, first=None, second=None, **attributes):
    """`A` and `B` with a supply and a loss. The reaction between them is left to the caller."""
    model = Model(level, size, **attributes).parameter("k", 0.7)
    model.species("A", **(first or {"initialConcentration": 2}))
    model.species("B", **(second or {"initialConcentration": 0.5}))
    return model.reaction("supply", {}, {"A": 1}, "0.3").reaction("loss", {"B": 1}, {}, "0.4*B")


def converting(model, rate="k*A", used=1, made=1, **local):
    return model.reaction("convert", {"A": used}, {"B": made}, rate, **local)


def binding(size=1, other=1):
    """A dimer forms in one compartment and moves to another, so the monomers are conserved."""
    model = Model(size=size).compartment("core", size=other).species("M", initialConcentration=3)
    model.species("D", initialAmount=0.5).species("N", compartment="core", initialConcentration=1)
    model.reaction("bind", {"M": 2}, {"D": 1}, "cell*(M**2 - D)")
    return model.reaction("move", {"D": 1}, {"N": 1}, "0.5*D - 0.2*N")


def growing(kind, formula):
    model = Model().compartment("bud", size=1, constant=False).rule(kind, "bud", formula)
    model.species("A", compartment="bud", initialConcentration=2)
    model.species("B", compartment="bud", initialAmount=1, boundaryCondition=True)
    model.species("C", compartment="bud", initialAmount=1, hasOnlySubstanceUnits=True)
    return model.reaction("swap", {"A": 1}, {"C": 1}, "A*B - 0.3*C")


AMOUNT = {"initialAmount": 3, "hasOnlySubstanceUnits": True}
RESTING = {
    "level 2": converting(chain(2)),
    "functions": converting(
        chain()
        .function("f_hill", "lambda A, k: A**2/(k + A**2)")
        .function("f_rate", "lambda x, y: y*f_hill(x + 1, y) - f_hill(1, y)/2"),
        "f_rate(A, k)",
    ),
    "local parameters": converting(chain(), "k*A*B", k=2, B=0.25),
    "local parameters in level 2": converting(chain(2), k=2),
    "assignment rules": converting(
        chain()
        .parameter("drive", 0, constant=False)
        .species("T", initialConcentration=9)
        .rule("assignment", "drive", "k*A/(1 + T)")
        .rule("assignment", "T", "A + B"),
        "3*drive",
    ),
    "rate rules": converting(
        chain(size=2)
        .parameter("V", 1, constant=False)
        .species("G", initialAmount=1, boundaryCondition=True)
        .rule("rate", "V", "-2 - V + B")
        .rule("rate", "G", "A - G"),
        "A*(1 + V**2) + 0.1*G",
    ),
    "initial assignments": converting(
        chain(size=2)
        .parameter("twice", 0, constant=False)
        .rule("assignment", "twice", "2*B + TIME*0")
        .start("A", "twice + loss")
        .start("B", "cell + 1")
        .start("k", "A/10")
    ),
    "sizes": converting(chain(size=2.5e-3, first={"initialAmount": 0.01}), "cell*k*A"),
    "amounts": converting(chain(size=4, first=AMOUNT)),
    "an amount given as a concentration": converting(
        chain(size=4, first={"initialConcentration": 3, "hasOnlySubstanceUnits": True})
    ),
    "boundary and constant species": converting(
        chain(size=2)
        .species("P", initialAmount=3, boundaryCondition=True)
        .species("Q", initialConcentration=0.4, boundaryCondition=True, constant=True)
        .reaction("feed", {"P": 1, "Q": 2}, {"A": 1}, "P*Q")
    ),
    "stoichiometry": converting(chain(), used=2, made=0.5),
    "stoichiometry as a formula": converting(chain(2), made="k + A/4"),
    "stoichiometry as a symbol": converting(
        chain().start("m", "3*k").rule("assignment", "n", "1 + B/4"), "k*A*m", used="m", made="n"
    ),
    "conversion factors": converting(
        chain(second={"initialAmount": 1, "conversionFactor": "own"}, conversionFactor="common")
        .parameter("own", 3)
        .parameter("common", 0.5)
    ),
    "piecewise": converting(
        chain().parameter("mode", 2),
        "A*piecewise(5, eq(mode, 1), 2, all(neq(mode, 3), no(lt(A, 1)), leq(0, B, 9)),"
        " 3, xor(gt(A, 50), any(geq(B, 60), false)), 1)",
    ),
    "piecewise without otherwise": converting(chain(), "piecewise(2*A, gt(A, 1), A, leq(A, 1))"),
    "a reaction as its rate": converting(chain(), "k*A + 0.5*supply - 0.1*loss"),
    "laws": binding(),
    "laws across compartments": binding(2.3, 0.37),
    "a law of rate rules": Model()
    .parameter("x", 1, constant=False)
    .parameter("y", 2, constant=False)
    .rule("rate", "x", "y - 2*x")
    .rule("rate", "y", "3*(2*x - y)"),
    "counters": converting(chain().species("W", initialAmount=1)).reaction(
        "waste", {"A": 1}, {"W": 1}, "A"
    ),
    "a growing compartment": growing("rate", "bud*(1 - bud/3)"),
}
FUNCTIONS = [
    *(
        f"{name}(x)"
        for name in [
            "exp",
            "ln",
            "abs",
            "sin",
            "cos",
            "tan",
            "sec",
            "csc",
            "cot",
            "sinh",
            "cosh",
            "tanh",
            "sech",
            "csch",
            "coth",
        ]
    ),
    *(f"arc{name}(x/4)" for name in ["sin", "cos", "tan", "cot", "sinh", "tanh", "sech", "csch"]),
    *(f"arc{name}(x + 1)" for name in ["sec", "csc", "cosh", "coth"]),
    *["root(x)", "root(x, degree=3)", "log(x)", "log(x, logbase=2)", "-x**2", "2**x**2"],
    *[
        "floor(5*x)",
        "ceiling(5*x)",
        "quotient(-7*x, 2)",
        "rem(-7*x, 2)",
        "min(x, 0.7, 3)",
        "max(x, 0.7)",
    ],
    *["pi*exponentiale", "AVOGADRO/1e23", "plus()", "times(x, x, 2)"],
    "piecewise(1, implies(gt(x, 0.6), gt(x, 0.9)), 2)",
]
MOVING = {
    "time": converting(chain(), "k*A*(1 + sin(3*TIME))"),
    "time beside a parameter t": converting(chain().parameter("t", 2), "t*A*TIME"),
    "doses": converting(chain(), "A*piecewise(4, lt(TIME - floor(TIME), 0.25), 0)"),
    "an assigned compartment": growing("assignment", "1 + TIME/2"),
    **{
        formula: Model()
        .parameter("x", 0.5, constant=False)
        .parameter("y", 0, constant=False)
        .rule("rate", "x", "0.15")
        .rule("rate", "y", formula)
        for formula in FUNCTIONS
    },
}
MODELS = RESTING | MOVING


def reference(model, names, until):
    """The values of the ids at a time, each in the units that it has in a formula."""
    runner = roadrunner.RoadRunner(str(model))
    runner.integrator.relative_tolerance = 1e-11
    runner.integrator.absolute_tolerance = 1e-13
    runner.integrator.maximum_num_steps = 1_000_000
    runner.simulate(0, until, 301)
    species = {*runner.model.getFloatingSpeciesIds(), *runner.model.getBoundarySpeciesIds()}

    def value(name):
        if name.endswith("_amount"):
            return runner[name.removesuffix("_amount")]
        is_concentration = name in species and not runner.getHasOnlySubstanceUnits(name)
        return runner[f"[{name}]" if is_concentration else name]

    return {name: value(name) for name in names}


def last_row(file, until):
    *_, row = csv.DictReader(io.StringIO(bifsweep("simulate", file, "--until", str(until))))
    return {name: float(value) for name, value in list(row.items())[1:]}


@pytest.fixture
def file(name, tmp_path):
    (tmp_path / "model.xml").write_text(str(MODELS[name]))
    return tmp_path / "model.xml"


@pytest.mark.parametrize("name", MODELS)
def test_a_simulation_agrees_and_so_does_its_import(name, file):
    ours = last_row(file, 3)
    assert len(ours) >= 2
    assert ours == pytest.approx(reference(MODELS[name], ours, 3), rel=1e-6, abs=1e-9)
    file.with_suffix(".toml").write_text(bifsweep("import", file))
    assert last_row(file.with_suffix(".toml"), 3) == pytest.approx(ours, rel=1e-9)


@pytest.mark.parametrize("name", RESTING)
def test_where_a_simulation_settles_is_a_stable_equilibrium(name, file):
    solution = json.loads(bifsweep("at", file, "--json"))
    stable = [found["state"] for found in solution["equilibria"] if found["stable"]]
    assert solution["status"] == "complete"
    assert pytest.approx(reference(MODELS[name], stable[0], 3000), rel=1e-6) in stable


@pytest.mark.parametrize("name", ["time", "time beside a parameter t"])
def test_the_refusal_of_time_says_how_to_freeze_it(name, file):
    done = attempt("at", file)
    assert done.returncode == 2
    flag, value = done.stderr.split()[-2:]
    assert (flag, value) == ("--set", "t=0" if name == "time" else "time=0")
    assert json.loads(bifsweep("at", file, flag, value[:-1] + "1", "--json"))["equilibria"]
