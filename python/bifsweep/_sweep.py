"""A model with its grid."""

from __future__ import annotations

import functools
import json
import os
import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from . import _core
from ._display import Progress
from ._errors import fits, refusal, require_memory, warn, with_keywords
from ._figures import Figure
from ._formulas import Formulas, formulas
from ._point import Point, point
from ._result import Result, optional_name
from ._sections import (
    FilePath,
    Section,
    assignments,
    changes,
    is_design,
    is_listed,
    name_of,
    pairs,
    ranges,
    toml,
)
from ._sensitivity import Sensitivity
from ._series import Series
from ._steps import Samples, Step

# The seconds of trial behind an estimate: for `check`, and before a run in memory that may not fit.
CHECK_SECONDS, GLANCE_SECONDS = 0.3, 0.02
# With so many values in an array, an axis was probably meant to have events.
MANY_VALUES = 10


def names(tables: str | Iterable[str] | None) -> list[str]:
    return tables.split(",") if isinstance(tables, str) else list(tables or ())


def is_long(axis: Any) -> bool:
    return isinstance(axis, list) and len(axis) >= MANY_VALUES


def listed(sweep: Section | None) -> dict[str, Any]:
    """The axes, with each list read once. Warns of a long one, since it has no bifurcations."""
    axes = {name: list(own) if is_listed(own) else own for name, own in pairs(sweep, "sweep")}
    warn(
        f"no bifurcations are sought along `{name}`, which is a list; "
        "for them use bifsweep.linear or bifsweep.log"
        for name, own in axes.items()
        if is_long(own)
    )
    return axes


class Sweep:
    """A model with its grid. The keywords are the sections of a sweep file, each as a dict.

    A formula is text, a number or a SymPy expression. An axis in `sweep` is `linear(...)`,
    `log(...)`, a list or an array. `sample` is a dict with `points` and `ranges`, or a data frame
    or a file with a column for each parameter. A sweep never changes; `replace` makes another.
    """

    def __init__(
        self,
        equations: Section | None = None,
        *,
        title: str | None = None,
        reactions: Section | None = None,
        counters: Section | None = None,
        definitions: Section | None = None,
        parameters: Section | None = None,
        sweep: Section | None = None,
        sample: Any = None,
        reproduction: Section | None = None,
        basins: Section | None = None,
        domain: Section | None = None,
        conserved: Section | None = None,
        observables: Section | None = None,
        initial: Section | None = None,
        output: Section | None = None,
    ) -> None:
        axes = listed(sweep)
        # A long array would pass the limit of a sweep file, so it only keeps its place there.
        long = {name: own for name, own in axes.items() if is_long(own)}
        sections = {
            "equations": equations,
            "reactions": reactions,
            "counters": counters,
            "definitions": definitions,
            "parameters": parameters,
            "sweep": axes | {name: [0] for name in long},
            "sample": sample if is_design(sample) else None,
            "reproduction": reproduction,
            "basins": basins,
            "domain": domain,
            "conserved": conserved,
            "observables": observables,
            "initial": initial,
            "output": output,
        }
        samples = Samples(None if is_design(sample) else sample)
        step = Step(toml(title, sections), changes(sweep=long), samples)
        self._hold(step.after(None), [step])
        warn(self._outline["warnings"])

    def _hold(self, model: _core.Model, steps: list[Step]) -> None:
        self._model = model
        self._steps = steps
        self._outline: dict[str, Any] = json.loads(model.outline())

    @classmethod
    def _made(cls, step: Step, earlier: Sweep | None = None) -> Sweep:
        made = cls.__new__(cls)
        made._hold(
            step.after(earlier._model if earlier else None),
            [*(earlier._steps if earlier else []), step],
        )
        known = earlier._outline["warnings"] if earlier else []
        warn(own for own in made._outline["warnings"] if own not in known)
        return made

    @classmethod
    def load(
        cls,
        path: FilePath,
        *,
        parameters: Section | None = None,
        sweep: Section | None = None,
        domain: Section | None = None,
        initial: Section | None = None,
        sample: Any = None,
    ) -> Sweep:
        """Reads a sweep file, SBML or an XPPAUT model. The keywords are those of `replace`."""
        given = changes(parameters, listed(sweep), domain, initial)
        return cls._made(Step(Path(path).absolute(), given, Samples(sample)))

    @classmethod
    def parse(cls, text: str) -> Sweep:
        """Reads the text of a sweep file or of an SBML model."""
        return cls._made(Step(str(text), changes(), Samples(None)))

    def replace(
        self,
        *,
        parameters: Section | None = None,
        sweep: Section | None = None,
        domain: Section | None = None,
        initial: Section | None = None,
        sample: Any = None,
    ) -> Sweep:
        """A copy with some entries changed.

        `parameters` fixes values and drops their axes, and `{"t": 0}` freezes time. `sweep` adds or
        replaces axes. `sample` is a data frame or a file.
        """
        given = changes(parameters, listed(sweep), domain, initial)
        return self._made(Step("", given, Samples(sample)), self)

    @property
    def states(self) -> list[str]:
        """The names of the states, in the order of their columns."""
        return list(self._outline["states"])

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters that are neither swept nor sampled."""
        return dict(self._outline["parameters"])

    def to_toml(self) -> str:
        """The sweep as understood, as the text of a sweep file."""
        return self._model.to_toml()

    def _plan(self, tables: Iterable[str] | None, also: Iterable[str], solver: str) -> _core.Plan:
        chosen = self._outline["tables"] if tables is None else names(tables)
        return self._model.plan([*chosen, *names(also)], str(solver))

    def check(
        self, *, tables: Iterable[str] | None = None, also: Iterable[str] = (), solver: str = "auto"
    ) -> dict[str, Any]:
        """The solver and why, and the time, disk and memory that `run` is likely to take."""
        return dict(json.loads(self._plan(tables, also, solver).estimate(CHECK_SECONDS)))

    def run(
        self,
        out: FilePath | None = None,
        *,
        tables: Iterable[str] | None = None,
        also: Iterable[str] = (),
        solver: str = "auto",
        threads: int | None = None,
        shard: tuple[int, int] | None = None,
        force: bool = False,
        progress: bool = True,
    ) -> Result:
        """Sweeps the grid, in memory or into the folder `out`, where the same call resumes.

        `tables` chooses the tables, and `also` adds to them, as in `also=["orbits"]`. `solver` is
        `auto`, `elimination`, `counting`, `interval`, or `search`, which gives no proof.
        `shard=(i, n)` does one share of a folder's run, and `force` replaces another run there.
        """
        if threads is not None and threads not in range(1, 4097):
            raise refusal(f"threads= cannot take {threads}", "give a number from 1 to 4096")
        if shard is not None and (out is None or len(shard) != 2 or not 0 <= shard[0] < shard[1]):
            raise refusal(
                f"shard= cannot take {shard} here", "give (i, n) with i from 0 to n - 1, and out="
            )
        threads = threads and int(threads)
        plan = self._plan(tables, also, solver)
        with Progress(progress) as observer:
            if out is None:
                self._require_memory(plan)
                source = plan.collect(threads, observer)
            else:
                plan.run(
                    os.fspath(out), threads, shard and f"{shard[0]}/{shard[1]}", force, observer
                )
        written = json.loads(plan.model().outline())["tables"]
        return Result(self, source if out is None else Path(out).absolute(), written)

    def _require_memory(self, plan: _core.Plan) -> None:
        # Room for an equilibrium with each set of states present, several times over.
        states, axes = len(self.states), len(self._outline["axes"])
        if not fits(self._outline["points"] * 2 ** (states + 1) * 8 * (3 * states + axes + 4)):
            size = json.loads(plan.estimate(GLANCE_SECONDS))["memory_bytes"]
            mend = 'write it to a folder with out=, or keep less with tables=["points"]'
            require_memory(size, "this run", mend)

    def at(
        self, parameters: Section | None = None, *, solver: str = "auto", **values: Any
    ) -> Point:
        """Every equilibrium at one point, as in `at(h=0.1)` or `at({"lambda": 2})`.

        A swept parameter that is not given has its value in the sweep's `parameters`.
        """
        given = dict(pairs(parameters, "parameters")) | values
        found = self._model.at(assignments(given, "parameters"), str(solver))
        return point(found, functools.partial(self._undefined, given))

    def _undefined(self, parameters: Section) -> list[str]:
        return self._model.changed(changes(parameters)).undefined()

    def simulate(
        self,
        until: float = 100,
        *,
        initial: Section | None = None,
        parameters: Section | None = None,
        every: float | None = None,
    ) -> Series:
        """The solution from time 0, with a row `every` so often or as densely as it needs.

        One that leaves the domain or blows up ends there, with a warning.
        """
        if is_listed(until):
            raise refusal("until= takes the last time only", "for evenly spaced rows, add every=")
        model = self._model.changed(changes(parameters, initial=initial))
        batches, picture, warnings, stop = model.simulate(until, every)
        halt = stop and with_keywords(*stop)
        warn([*warnings, halt] if halt else warnings)
        return Series(batches, picture, halt)

    def portrait(
        self,
        *,
        parameters: Section | None = None,
        initial: Section | Sequence[Section] = (),
        until: float | None = None,
        x: Any = None,
        y: Any = None,
        window: Section | None = None,
        basins: bool = False,
    ) -> Figure:
        """A phase portrait of the states `x` and `y`, with a trajectory from each `initial` state.

        `window` gives a state's range as `(low, high)`, and `basins` shades the plane by fate.
        """
        starts = [
            changes(initial=own)
            for own in (initial if isinstance(initial, Sequence) else [initial])
        ]
        plane = optional_name(x, "x"), optional_name(y, "y")
        model = self._model.changed(changes(parameters))
        return Figure(model.portrait(starts, until, plane, ranges(window, "window"), basins))

    def sensitivity(
        self, of: Any, *, parameters: Section | None = None, equilibrium: int | None = None
    ) -> Sensitivity:
        """The elasticities of `R0`, a state or an observable at one point.

        `equilibrium` chooses among several by the number that `at` shows, from 1.
        """
        if equilibrium is not None and equilibrium < 1:
            raise refusal(f"equilibrium= cannot take {equilibrium}", "they are numbered from 1")
        model = self._model.changed(changes(parameters))
        return Sensitivity(*model.elasticities(name_of(of, "of"), equilibrium))

    def formulas(self, parameters: Section | None = None) -> Formulas:
        """Equilibria, thresholds and `R0` in SymPy, with all but these `parameters` as symbols."""
        fixed = [name for name, _ in pairs(parameters, "parameters")]
        has_own_pi = "pi" in [*self.parameters, *self._outline["axes"], *self.states]
        return formulas(self._model.changed(changes(parameters)).formulas(fixed), has_own_pi)

    def __getstate__(self) -> tuple[list[Step], str]:
        # The resolved text would not do, since it has numbers for bounds such as `2*K`.
        return self._steps, self._essence()

    def __setstate__(self, state: tuple[list[Step], str]) -> None:
        (first, *later), essence = state
        model = functools.reduce(lambda model, step: step.after(model), later, first.after(None))
        self._hold(model, [first, *later])
        if self._essence() != essence:
            raise refusal("a file of this sweep has changed since it was read", "load it again")

    def _essence(self) -> str:
        """Its text, without the place of its samples."""
        return re.sub(r'(?m)^file = ".*', "", self.to_toml())

    def _shown(self) -> str:
        lines = (
            line if len(line) < 300 else f"{line[:300]} ..." for line in self.to_toml().splitlines()
        )
        return "\n".join([f"# A sweep of {self._outline['points']:,} points", *lines])

    def __repr__(self) -> str:
        return self._shown()

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self._shown())}</pre>"


def open(folder: FilePath) -> Result:
    """A stored run, whole or partial. No row is read until it is asked for."""
    model = _core.Stored.open(os.fspath(folder)).model()
    sweep = Sweep.__new__(Sweep)
    sweep._hold(model, [Step(model.to_toml(), changes(), Samples(None))])
    return Result(sweep, Path(folder).absolute(), sweep._outline["tables"])


def examples() -> list[str]:
    """The names of the bundled sweeps."""
    return [name for name, _ in _core.examples()]


def example(name: str) -> Sweep:
    """A bundled sweep."""
    if name not in examples():
        raise refusal(
            f"no bundled sweep is called {name!r}", f"choose from {', '.join(examples())}"
        )
    return Sweep.parse(dict(_core.examples())[name])
