"""One branch of equilibria in AUTO-07p, with eigenvalues and the least output."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from subject import Comparison, Floats, Subject, holds, require, seconds

STEPS = 100_000
SOURCE = """
SUBROUTINE FUNC(NDIM, U, ICP, PAR, IJAC, F, DFDU, DFDP)
  IMPLICIT DOUBLE PRECISION (A-H, O-Z)
  DIMENSION U(NDIM), PAR(*), F(NDIM), ICP(*), DFDU(NDIM, *), DFDP(NDIM, *)
{equations}
END SUBROUTINE
SUBROUTINE STPNT(NDIM, U, PAR, T)
  DOUBLE PRECISION U(NDIM), PAR(*), T
  PAR(1) = {value!r}D0
  U = (/ {state} /)
END SUBROUTINE
""" + "".join(f"SUBROUTINE {name}\nEND SUBROUTINE\n" for name in ("BCND", "ICND", "FOPT", "PVLS"))
CONSTANTS = """NDIM={size}, IPS=1, IRS=0, ILP=1, ICP=[1], ISP=2, ISW=1, IPLT=0, IAD=3, JAC=0
NMX={steps}, NPR={steps}, MXBF=0, IID=0, ITMX=8, ITNW=5, NWTN=3, NPAR=1
EPSL=1e-7, EPSU=1e-7, EPSS=1e-5, DS={step}, DSMIN=1e-9, DSMAX={step}, IADS=1
"""


@dataclass(frozen=True)
class Branch:
    model: str
    parameter: str
    states: list[str]
    start: float
    step: float
    equations: str


def build(equations: str, value: float, start: Floats, scratch: Path) -> None:
    """Links `a.out` for equations that have the equilibrium `start` at this value."""
    state = ", ".join(f"{x:.17e}".replace("e", "D") for x in start)
    source = SOURCE.format(equations=equations, value=value, state=state)
    (scratch / "model.f90").write_text(source)
    listed = subprocess.check_output(["dpkg", "-L", "auto-07p"], text=True).split()
    objects = [file for file in listed if file.endswith(".o")]
    subprocess.check_call(["gfortran", "-O2", "-fopenmp", "model.f90", *objects], cwd=scratch)


def compare(branch: Branch, subject: Subject, scratch: Path) -> Comparison:
    def states_at(values: Floats) -> list[Floats]:
        return subject.states_at(branch.model, branch.parameter, values, branch.states)

    (found,) = states_at(np.array([branch.start]))
    start = next(state for state in found if state.all())
    build(branch.equations, branch.start, start, scratch)
    constants = CONSTANTS.format(size=len(start), steps=STEPS, step=branch.step).encode()

    def follow() -> None:
        subprocess.run(["./a.out"], input=constants, cwd=scratch, capture_output=True, check=True)

    follow()
    lines = [line.split() for line in (scratch / "fort.7").read_text().splitlines()]
    rows = np.array([words[4:] for words in lines if words and words[0] != "0"], dtype=float)
    sample = rows[:: len(rows) // 200]
    for row, own in zip(sample, states_at(sample[:, 0]), strict=True):
        require(holds(own, row[2:], 1e-5), f"{branch.model} at {row}")

    def own_rate() -> float:
        time = subject.run(branch.model)
        return len(subject.column("equilibria", "point")) / time

    note = (
        f"AUTO follows one branch for {len(rows):,} steps and looks for its bifurcations. bifsweep "
        f"writes every equilibrium of the bundled grid; {len(sample)} of AUTO's were checked."
    )
    return Comparison("equilibria", own_rate, lambda: len(rows) / seconds(follow), note)


def infection(subject: Subject, scratch: Path) -> Comparison:
    equations = """
  X = U(1); Y = U(2); Z = U(3); A = 1 + 0.01D0*X; B = 1 + 0.05D0*Y
  F(1) = X*(1 - (X + Y)/100 - 0.01D0*Z/A - PAR(1)*Y - 0.001D0)
  F(2) = Y*(PAR(1)*X - Z/B - 0.002D0)
  F(3) = Z*(0.002D0*X/A + 0.05D0*Y/B - 0.1D0)"""
    return compare(
        Branch("infection", "delta", ["x", "y", "z"], 0.05, 4e-4, equations), subject, scratch
    )


def morris_lecar(subject: Subject, scratch: Path) -> Comparison:
    equations = """
  V = U(1); W = U(2); GATE = 0.5D0*(1 + TANH((V + 1.2D0)/18))
  F(1) = (PAR(1) - 2*(V + 60) - 4*GATE*(V - 120) - 8*W*(V + 84))/20
  F(2) = 0.067D0*(0.5D0*(1 + TANH((V - 12)/17.4D0)) - W)*COSH((V - 12)/34.8D0)"""
    return compare(
        Branch("morris-lecar", "I", ["V", "w"], -30.0, 3e-3, equations), subject, scratch
    )
