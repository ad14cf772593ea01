"""A branch of periodic orbits in AUTO-07p, with multipliers, exact Jacobians and least output."""

import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import sympy
from subject import Comparison, Floats, Subject, require, seconds
from with_auto import build

HERE = Path(__file__).resolve().parent
ACCURACY = 1e-6
# AUTO is timed on the coarsest of these meshes that is accurate enough, by the last.
MESHES = [6, 8, 10, 14, 20, 28, 40, 56, 80, 200]
CONSTANTS = """NDIM={size}, IPS={problem}, IRS={restart}, ILP=0, ICP={free}, ISP=1, ISW=1, IPLT=0
NTST={mesh}, NCOL=4, IAD=3, JAC=1, NMX=20000, NPR=20000, MXBF=0, IID=0, ITMX=8, ITNW=5, NWTN=3
EPSL=1e-7, EPSU=1e-7, EPSS=1e-5, DS={step}, DSMIN=1e-9, DSMAX={longest}, IADS=1, NPAR=11
RL0={ends[0]}, RL1={ends[1]}, UZR={{1: {marks}}}
"""
HOPF, MARK = 3, -4


@dataclass(frozen=True)
class Case:
    """AUTO follows `parameter` from the equilibrium at `start`. The other axis has its default."""

    model: str
    axes: list[str]
    parameter: str
    start: float
    ends: tuple[float, float]
    # Values on the grid at which the periods are compared.
    marks: list[float]
    # Short enough for some thousand orbits, as on a fine grid.
    step: float


def fortran(document: dict[str, dict[str, object]], parameter: str) -> str:
    states = list(document["equations"])
    names = {name: sympy.Symbol(f"U({at + 1})") for at, name in enumerate(states)}
    names |= {name: sympy.Float(value) for name, value in document["parameters"].items()}
    names[parameter] = sympy.Symbol("PAR(1)")
    for name, text in document.get("definitions", {}).items():
        names[name] = sympy.sympify(text, names)
    rates = [sympy.sympify(text, names) for text in document["equations"].values()]
    by_parameter = [rate.diff(names[parameter]) for rate in rates]
    by_states = [rate.diff(names[state]) for rate in rates for state in states]
    shared, values = sympy.cse([*rates, *by_states, *by_parameter])
    rows = range(1, len(states) + 1)
    groups = [
        [f"F({row})" for row in rows],
        [f"DFDU({row}, {column})" for row in rows for column in rows],
        [f"DFDP({row}, 1)" for row in rows],
    ]
    lines = [f"{name} = {code(value)}" for name, value in shared]
    for level, group in enumerate(groups):
        lines += [f"{name} = {code(values.pop(0))}" for name in group]
        lines.append(f"IF (IJAC == {level}) RETURN")
    return "\n".join(lines)


def code(value: sympy.Expr) -> str:
    return str(sympy.fcode(value, source_format="free", standard=95))


def follow(scratch: Path, **constants: object) -> None:
    text = CONSTANTS.format(**constants).encode()
    subprocess.run(["./a.out"], input=text, cwd=scratch, capture_output=True, check=True)


def branch(scratch: Path) -> Floats:
    """The rows of the last run: type, label, parameter, and period."""
    lines = [line.split() for line in (scratch / "fort.7").read_text().splitlines()]
    return np.array(
        [[*words[2:5], words[-1]] for words in lines if words and words[0] != "0"], dtype=float
    )


def compare(case: Case, subject: Subject, scratch: Path) -> Comparison:
    document = tomllib.loads(subject.text(case.model))
    states = list(document["equations"])
    (found,) = subject.states_at(case.model, case.parameter, np.array([case.start]), states)
    build(
        fortran(document, case.parameter),
        case.start,
        next(state for state in found if state.all()),
        scratch,
    )
    common = {
        "size": len(states),
        "ends": case.ends,
        "marks": case.marks,
        "longest": abs(case.step),
    }
    follow(scratch, problem=1, restart=0, free=[1], mesh=1, step=case.step, **common)
    label = next(int(row[1]) for row in branch(scratch) if row[0] == HOPF)
    shutil.copy(scratch / "fort.8", scratch / "fort.3")

    def orbits(mesh: int) -> None:
        follow(
            scratch,
            problem=2,
            restart=label,
            free=[1, 11],
            mesh=mesh,
            step=abs(case.step),
            **common,
        )

    def marked(mesh: int) -> Floats:
        orbits(mesh)
        rows = branch(scratch)
        return np.asarray(rows[rows[:, 0] == MARK][:, 2:])

    exact = marked(MESHES[-1])
    require(len(exact) >= len(case.marks), f"AUTO has only {len(exact)} orbits of {case.model}")
    mesh = next(
        mesh
        for mesh in MESHES
        if (own := marked(mesh)).shape == exact.shape and np.allclose(own, exact, ACCURACY, 0)
    )
    count = len(branch(scratch))
    flags = [flag for axis in case.axes for flag in ("--axis", axis)]

    def own_rate() -> float:
        time = subject.run(case.model, *flags, tables="points,bifurcations,orbits")
        return len(subject.column("orbits", "point")) / time

    own_rate()
    (other,) = set(document["sweep"]) - {case.parameter}
    on_line = np.isclose(subject.column("orbits", other), document["parameters"][other], 1e-12, 0)
    values, periods = (
        subject.column("orbits", name)[on_line] for name in (case.parameter, "period")
    )
    errors = [
        np.abs(periods[np.isclose(values, value, 1e-6, 0)] / period - 1).min(initial=1)
        for value, period in exact
    ]
    require(max(errors) < ACCURACY, f"the periods of {case.model} differ by {max(errors):.1e}")
    print(f"  {case.model}: periods agree to {max(errors):.0e}", file=sys.stderr)
    note = (
        f"AUTO follows one branch for {count:,} orbits on {mesh} intervals. bifsweep writes "
        f"{len(on_line):,} orbits, with the points and all events of {' and '.join(case.axes)}."
    )
    return Comparison("orbits", own_rate, lambda: count / seconds(lambda: orbits(mesh)), note)


def morris_lecar(subject: Subject, scratch: Path) -> Comparison:
    axes = ["I=-30:150:1001", "gCa=2:6:1001"]
    case = Case("morris-lecar", axes, "I", 140, (41, 150), [42, 51, 60, 78, 96, 114], -0.03)
    return compare(case, subject, scratch)


def drought(subject: Subject, scratch: Path) -> Comparison:
    axes = ["alpha1=0.2:0.95:751", "h=0:0.5:1001"]
    case = Case("drought", axes, "h", 0.05, (0, 0.275), [0.125, 0.15, 0.2, 0.25, 0.27], 0.001)
    return compare(case, subject, scratch)


def food_chain(subject: Subject, scratch: Path) -> Comparison:
    file = str(HERE.parent / "models" / "orbits" / "food-chain.toml")
    case = Case(
        file, ["d=0.007:0.011:401", "b=2:2.3:1201"], "b", 2.0, (1.9, 2.28), [2.15, 2.2, 2.25], 0.001
    )
    return compare(case, subject, scratch)
