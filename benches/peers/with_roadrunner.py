"""One steady state with eigenvalues at each point in libRoadRunner, started from its neighbour.

It can crash, so this is a program of its own: `with_roadrunner.py MODEL.json ROWS SECONDS FOLDER`.
Each of its solvers that finishes leaves a file in the folder.
"""

import contextlib
import json
import math
import multiprocessing
import signal
import statistics
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import antimony
import numpy as np
import roadrunner
from subject import Floats
from translation import Translation, translate

ROUNDS = 3
SOLVERS = ("nleq2", "nleq1", "newton", "newton_linesearch")
# A time counts only if this share of the successes could be repeated.
REPEATED = 0.9
# bifsweep promises its states to this relative error. libRoadRunner's default asks for more.
TOLERANCE = 1e-9
# The share of the largest state by which a state may lie outside the domain.
SLACK = 1e-7
# A steady state is taken as one if a further Newton step would move it by less than this share.
SETTLED = 1e-5
# The times to which a fresh start is integrated, each within the integrator's limit of steps.
HORIZONS = [10.0**power for power in range(7)]
MAX_STEPS = 2000
# That limit starts anew at every switch of a piecewise model, so the CPU time is limited too.
MAX_SECONDS = 0.02


@dataclass
class Survey:
    tried: int = 0
    # Where a steady state was found, and which.
    points: list[int] = field(default_factory=list)
    states: list[Floats] = field(default_factory=list)
    # Each start, with the parameter values that were solved in turn from it.
    stretches: list[tuple[Floats, list[Floats]]] = field(default_factory=list)


class Follower:
    def __init__(self, translation: Translation) -> None:
        if antimony.loadAntimonyString(translation.antimony) < 0:
            raise SystemExit(antimony.getLastError())
        self.translation = translation
        sbml = antimony.getSBMLString(antimony.getMainModuleName())
        self.runner = roadrunner.RoadRunner(sbml)
        self.runner.integrator.setValue("maximum_num_steps", MAX_STEPS)
        model: Any = self.runner.model
        self.model = model
        free = self.model.getFloatingSpeciesIds()
        self.initial = np.array([translation.initial[translation.states.index(x)] for x in free])
        self.lo, self.hi = np.array(translation.domain).T
        parameters = self.model.getGlobalParameterIds()
        self.axes = np.array([parameters.index(axis) for axis in translation.axes], np.int32)
        self.shape = [len(values) for values in translation.axes.values()]

    def use(self, name: str) -> None:
        self.runner.setSteadyStateSolver(name)
        solver = self.runner.getSteadyStateSolver()
        # The moieties are already taken out, and looking for them again slows every call.
        solver.setValue("auto_moiety_analysis", False)
        solver.setValue("allow_presimulation", False)
        solver.setValue("allow_approx", False)
        if name.startswith("nleq"):
            solver.setValue("relative_tolerance", TOLERANCE)
        else:
            # Otherwise it refuses to start from a zero that was rounded down.
            solver.setValue("allow_negative", True)

    def state(self) -> Floats:
        return np.array([self.model[name] for name in self.translation.states])

    def is_inside(self) -> bool:
        state = self.state()
        slack = SLACK * np.abs(state).max() + 1e-12
        return bool(((state >= self.lo - slack) & (state <= self.hi + slack)).all())

    def is_steady(self) -> bool:
        """A solver may return without an error far from any root."""
        state = self.state()
        rates = self.model.getReactionRates()
        jacobian = np.array(self.runner.getReducedJacobian())
        if not all(np.isfinite(part).all() for part in (state, rates, jacobian)):
            return False
        step = np.linalg.lstsq(jacobian, rates, rcond=1e-14)[0]
        return bool(np.abs(step).max() <= SETTLED * np.abs(state).max() + 1e-12)

    def restart(self) -> Floats:
        """Integrates from the initial values, and goes to a steady state from there if it can."""
        start = self.initial
        # The initial values may hold more than this point's totals.
        for _ in range(40):
            self.model.setFloatingSpeciesAmounts(start)
            if self.is_inside():
                break
            start = start / 2
        deadline = time.process_time() + MAX_SECONDS
        with contextlib.suppress(RuntimeError):
            for horizon in HORIZONS:
                self.runner.oneStep(0, horizon)
                if not self.is_inside():
                    break
                start = self.model.getFloatingSpeciesAmounts()
                if time.process_time() > deadline:
                    break
        self.model.setFloatingSpeciesAmounts(start)
        with contextlib.suppress(RuntimeError):
            self.runner.steadyState()
            if self.is_inside() and self.is_steady():
                start = self.model.getFloatingSpeciesAmounts()
        self.model.setFloatingSpeciesAmounts(start)
        return start

    def rows(self, count: int) -> list[range]:
        """Evenly spread rows of points.

        Every other one runs backwards. Otherwise all might follow the same trivial branch.
        """
        length = self.shape[-1]
        total = math.prod(self.shape[:-1])
        count = min(count, total)
        firsts = [(2 * at + 1) * total // (2 * count) * length for at in range(count)]
        return [range(first, first + length)[:: (-1) ** at] for at, first in enumerate(firsts)]

    def step(self, values: Floats) -> bool:
        try:
            self.model.setGlobalParameterValues(self.axes, values)
            self.runner.steadyState()
            self.runner.getReducedEigenValues()
        except RuntimeError:
            return False
        return self.is_inside() and self.is_steady()

    def follow(self, rows: list[range]) -> Survey:
        """Finds out, with no clock running, at which points the solver succeeds."""
        survey = Survey()
        for row in rows:
            indices = np.unravel_index(row, self.shape)
            places = zip(self.translation.axes.values(), indices, strict=True)
            line = np.column_stack([np.take(values, at) for values, at in places])
            self.model.setGlobalParameterValues(self.axes, line[0])
            survey.stretches.append((self.restart(), []))
            for point, values in zip(row, line, strict=True):
                survey.tried += 1
                if self.step(values):
                    survey.stretches[-1][1].append(values)
                    survey.points.append(point)
                    survey.states.append(self.state())
                else:
                    survey.stretches.append((self.restart(), []))
        return survey

    def seconds_each(self, survey: Survey) -> float:
        """Repeats the successes with nothing else in the loop.

        Quick failures would flatter libRoadRunner, and slow ones or restarts bifsweep.
        """
        place = self.model.setFloatingSpeciesAmounts
        move = self.model.setGlobalParameterValues
        solve = self.runner.steadyState
        eigenvalues = self.runner.getReducedEigenValues
        axes = self.axes
        seconds = 0.0
        solved = 0
        for start, line in (stretch for stretch in survey.stretches if stretch[1]):
            place(start)
            # The repeat can differ by rounding, and so fail where the survey did not.
            with contextlib.suppress(RuntimeError):
                begun = time.process_time()
                for values in line:
                    move(axes, values)
                    solve()
                    eigenvalues()
                seconds += time.process_time() - begun
                solved += len(line)
        return seconds / solved if solved >= REPEATED * len(survey.points) > 0 else math.inf


def measure(follower: Follower, solver: str, rows: int, limit: float, out: Path) -> None:
    """Ends its process after `limit` seconds of CPU time, since a solver may never return."""
    signal.setitimer(signal.ITIMER_PROF, limit)
    follower.use(solver)
    survey = follower.follow(follower.rows(rows))
    seconds = statistics.median(follower.seconds_each(survey) for _ in range(ROUNDS))
    signal.setitimer(signal.ITIMER_PROF, 0)
    if math.isfinite(seconds):
        failed = 1 - len(survey.points) / survey.tried
        np.savez(out, seconds=seconds, failed=failed, points=survey.points, states=survey.states)


def main() -> None:
    model, rows, limit, folder = sys.argv[1:]
    roadrunner.Logger.disableLogging()
    follower = Follower(translate(json.loads(Path(model).read_text())))
    for solver in SOLVERS:
        arguments = (follower, solver, int(rows), float(limit), Path(folder) / f"{solver}.npz")
        child = multiprocessing.get_context("fork").Process(target=measure, args=arguments)
        child.start()
        child.join()


if __name__ == "__main__":
    main()
