"""Basins beside SciPy's `solve_ivp`, with the same pair of formulas and the same tolerance."""

from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.stats import qmc
from subject import Comparison, Floats, Subject, require, seconds

MODEL = """
[equations]
x = "x*(x - a)*(1 - x) - x*y"
y = "y*(x - d)"
[parameters]
a = 0.2
[sweep]
d = { from = 0.7, to = 0.9, points = 1000 }
[basins.box]
x = [0, 1.2]
y = [0, 0.4]
"""
POINTS, STARTS = 1000, 256
THRESHOLD = 0.2
BOX = np.array([1.2, 0.4])
# Those of src/dynamics/basins: the error of a step, and the distance at which a start has arrived.
TOLERANCE, CAUGHT = 1e-6, 1e-4
DEATHS = np.linspace(0.7, 0.9, 3)


def survives(start: Floats, death: float) -> bool:
    rest = (death - THRESHOLD) * (1 - death)

    def rates(_: float, state: Floats) -> tuple[float, float]:
        x, y = state.tolist()
        return x * (x - THRESHOLD) * (1 - x) - x * y, y * (x - death)

    def arrival(_: float, state: Floats) -> float:
        x, y = state.tolist()
        gaps = max(x / 1.2, y / 0.4), max(abs(x - death) / 1.2, abs(y - rest) / 0.4)
        return float(min(gaps) - CAUGHT)

    arrival.terminal = True  # type: ignore[attr-defined]
    found = solve_ivp(rates, (0, 1e5), start, rtol=TOLERANCE, atol=1e-9, events=arrival)
    return bool(found.y[0, -1] > 0.1)


def basins(subject: Subject, scratch: Path) -> Comparison:
    file = scratch / "allee.toml"
    file.write_text(MODEL)
    starts = qmc.Sobol(2, seed=1).random(STARTS) * BOX

    def shares() -> list[float]:
        return [np.mean([survives(start, death) for start in starts]).item() for death in DEATHS]

    def own_rate() -> float:
        return POINTS * STARTS / subject.run(str(file), tables="basins")

    own_rate()
    alive = subject.column("basins", "x") > 0
    deaths, found = (subject.column("basins", name)[alive] for name in ("d", "share"))
    own = np.interp(DEATHS, deaths, found)
    gap = np.abs(own - shares()).max()
    require(gap < 0.03, f"the shares differ by {gap}")
    note = f"Each tool has starts of its own, and their shares agree to {gap:.3f}."
    return Comparison("starts", own_rate, lambda: len(DEATHS) * STARTS / seconds(shares), note)
