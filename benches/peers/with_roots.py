"""All equilibria of the infection model, by PHCpack and by SciPy from many starts."""

import itertools
import re
import subprocess
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.optimize import fsolve
from subject import Comparison, Floats, Subject, holds, require, seconds

DELTAS = np.geomspace(0.002, 3, 40)
STARTS = list(itertools.product((0.0, 10.0, 80.0), (0.0, 0.5, 5.0), (0.0, 2.0, 25.0)))
# The equations with their denominators cleared.
SYSTEM = """3
x*((0.999 - 0.01*x - 0.01*y - {delta:.17f}*y)*(1 + 0.01*x) - 0.01*z);
y*(({delta:.17f}*x - 0.002)*(1 + 0.05*y) - z);
z*(0.002*x*(1 + 0.05*y) + 0.05*y*(1 + 0.01*x) - 0.1*(1 + 0.01*x)*(1 + 0.05*y));
"""
COORDINATE = re.compile(r"^ ([xyz]) : +(\S+) +(\S+)$", re.MULTILINE)


def feasible(states: list[Floats]) -> Floats:
    return np.array([state for state in states if (state > -1e-9).all()]).reshape(-1, 3)


def by_homotopy(delta: float, scratch: Path) -> Floats:
    (scratch / "roots").unlink(missing_ok=True)
    (scratch / "system").write_text(SYSTEM.format(delta=delta))
    command = ["phc", "-b", "-0", "system", "roots"]
    subprocess.run(command, cwd=scratch, stdin=subprocess.DEVNULL, capture_output=True, check=True)
    found = COORDINATE.findall((scratch / "system").read_text())
    roots = [sorted(found[at : at + 3]) for at in range(0, len(found), 3)]
    real = [root for root in roots if all(abs(float(part[2])) < 1e-8 for part in root)]
    return feasible([np.array([float(part[1]) for part in root]) for root in real])


def rates(state: Floats, delta: float) -> tuple[float, float, float]:
    x, y, z = state.tolist()
    healthy, infected = x / (1 + 0.01 * x), y / (1 + 0.05 * y)
    return (
        x * (0.999 - (x + y) / 100 - delta * y) - 0.01 * healthy * z,
        y * (delta * x - 0.002) - infected * z,
        z * (0.002 * healthy + 0.05 * infected - 0.1),
    )


def by_newton(delta: float, _: Path) -> Floats:
    results = [
        fsolve(rates, start, args=(delta,), full_output=True, xtol=1e-11) for start in STARTS
    ]
    return feasible([state for state, info, *_ in results if np.abs(info["fvec"]).max() < 1e-11])


def compare(solve: Callable[[float, Path], Floats], subject: Subject, scratch: Path) -> Comparison:
    missed = 0
    for delta, own in zip(
        DELTAS, subject.states_at("infection", "delta", DELTAS, list("xyz")), strict=True
    ):
        peer = solve(delta, scratch)
        require(len(peer) > 0 and all(holds(own, state) for state in peer), f"delta = {delta}")
        missed += not all(holds(peer, state) for state in own)

    def peer_rate() -> float:
        return len(DELTAS) / seconds(lambda: [solve(delta, scratch) for delta in DELTAS])

    note = (
        "bifsweep has every root that the peer finds, and adds eigenvalues and Parquet. "
        f"The peer misses a root at {missed} of {len(DELTAS)} points."
    )
    return Comparison("points", lambda: 1e6 / subject.run("infection"), peer_rate, note)


def phcpack(subject: Subject, scratch: Path) -> Comparison:
    return compare(by_homotopy, subject, scratch)


def multi_start(subject: Subject, scratch: Path) -> Comparison:
    return compare(by_newton, subject, scratch)
