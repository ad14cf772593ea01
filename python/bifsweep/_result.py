"""The tables of a sweep, in memory or in a folder."""

# mypy: disable-error-code="import-untyped, import-not-found"
from __future__ import annotations

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _core
from ._display import Progress, html_table, text_table
from ._errors import refusal, require_memory, warn
from ._figures import Figure, Report
from ._sections import FilePath, Section, assignments, name_of
from ._sensitivity import Sensitivity
from ._steps import scratch_folder

if TYPE_CHECKING:
    from pyarrow import Table as _Table
    from pyarrow.dataset import Dataset as _Dataset

    from ._sweep import Sweep

MAX_REGIMES = 12


def optional_name(name: Any, keyword: str) -> str | None:
    return None if name is None else name_of(name, keyword)


def view(
    x: Any, y: Any, at: Section | None, value: Any = None
) -> tuple[str | None, str | None, list[str], str | None]:
    plane = optional_name(x, "x"), optional_name(y, "y")
    return *plane, assignments(at, "at"), optional_name(value, "value")


class Result:
    """The tables of a sweep, from `Sweep.run` or `open`.

    Each table is a `pyarrow.Table`, which is read from a folder only when it is asked for.
    """

    def __init__(self, sweep: Sweep, source: _core.Kept | Path, tables: list[str]) -> None:
        self.sweep = sweep
        """The sweep that it came from."""
        self.tables = tables
        """The names of its tables."""
        self.folder = source if isinstance(source, Path) else None
        """Its folder, unless it is in memory."""
        self._outline = sweep._outline
        self._source = source
        self._read: dict[str, _Table] = {}
        self._scratch: Path | None = None
        self._id = self.folder and _core.Stored.open(str(self.folder)).id()
        self._status = self.status(thorough=False)
        warn(self._doubts())

    def _progress(self) -> dict[str, Any]:
        """Its status, which is looked up again as long as the run is partial."""
        if not self._status["complete"]:
            self._status = self.status(thorough=False)
            self._read.clear()
        return self._status

    @property
    def summary(self) -> dict[str, Any]:
        """Counts over all points, such as `regimes`, `events` and `incomplete`."""
        return dict(self._progress()["summary"])

    @property
    def points(self) -> _Table:
        """One row per point, with its regime and its status."""
        return self.table("points")

    @property
    def equilibria(self) -> _Table:
        """One row per equilibrium."""
        return self.table("equilibria")

    @property
    def bifurcations(self) -> _Table:
        """One row per event between two neighbouring points."""
        return self.table("bifurcations")

    @property
    def cycles(self) -> _Table:
        """One row per oscillating attractor, if asked for."""
        return self.table("cycles")

    @property
    def orbits(self) -> _Table:
        """One row per periodic orbit, if asked for."""
        return self.table("orbits")

    @property
    def basins(self) -> _Table:
        """One row per fate of the starts at a point, if asked for."""
        return self.table("basins")

    def _require(self, name: str) -> None:
        if name not in self.tables:
            more = f"; for that one, run with also=[{name!r}]" * isinstance(
                vars(Result).get(name), property
            )
            mend = f"it has {', '.join(self.tables)}{more}"
            raise refusal(f"this result has no table {name!r}", mend)

    def dataset(self, name: str) -> _Dataset:
        """A table that is not read yet, for pyarrow, DuckDB or polars to filter."""
        import pyarrow.dataset

        self._require(name)
        if self.folder is None:
            return pyarrow.dataset.dataset(self.table(name))
        self._stored()
        status = self._progress()
        whole = sorted(set(range(status["parts"])) - set(status["missing"]))
        files = [self.folder / name / f"part-{part:06}.parquet" for part in whole]
        # Only `bifurcations` has the last part, which holds the codimension-2 points.
        files = [file for file in files if file is not files[-1] or file.exists()]
        if not files:
            raise refusal(f"{self.folder} has no whole part", "run the sweep again to resume it")
        return pyarrow.dataset.dataset([str(file) for file in files], format="parquet")

    def table(self, name: str, filter: Any = None, columns: list[str] | None = None) -> _Table:
        """A table, or only some `columns` of the rows that pass a `filter`.

        The filter is a `pyarrow.compute` expression, such as `pc.field("h") < 0.1`. With one, a
        stored run may be far larger than memory.
        """
        import pyarrow

        self._require(name)
        if filter is not None or columns is not None:
            return self.dataset(name).to_table(columns=columns, filter=filter)
        if self._status["complete"] and name in self._read:
            return self._read[name]
        if isinstance(self._source, Path):
            dataset = self.dataset(name)
            mend = f"read a part of it with table({name!r}, filter=...), or use dataset({name!r})"
            require_memory(8 * len(dataset.schema) * dataset.count_rows(), f"`{name}`", mend)
            self._read[name] = dataset.to_table()
        else:
            self._read[name] = pyarrow.table(self._source.table(name))
        return self._read[name]

    def to_pandas(
        self, name: str = "equilibria", filter: Any = None, columns: list[str] | None = None
    ) -> Any:
        """As `table`, as a pandas data frame."""
        return self.table(name, filter, columns).to_pandas()

    def to_polars(
        self, name: str = "equilibria", filter: Any = None, columns: list[str] | None = None
    ) -> Any:
        """As `table`, as a polars data frame."""
        import polars

        return polars.from_arrow(self.table(name, filter, columns))

    def status(self, thorough: bool = True) -> dict[str, Any]:
        """What is done and missing, as `bifsweep status --json`. `thorough` checks every byte."""
        if isinstance(self._source, _core.Kept):
            return {"complete": True, "summary": json.loads(self._source.summary())}
        return dict(json.loads(self._stored().status(thorough)))

    def save(self, out: FilePath, force: bool = False) -> Result:
        """Writes a result in memory as the folder that `run(out=...)` would write, and opens it."""
        if isinstance(self._source, Path):
            raise refusal(f"this result is in {self._source} already", "copy that folder")
        with Progress(is_shown=True) as progress:
            self._source.save(os.fspath(out), force, progress)
        return Result(self.sweep, Path(out).absolute(), self.tables)

    def _stored(self) -> _core.Stored:
        if isinstance(self._source, Path):
            stored = _core.Stored.open(str(self._source))
            if stored.id() != self._id:
                message = f"another run has replaced this one in {self._source}"
                raise refusal(message, "use the newer result, or bifsweep.open the folder again")
            return stored
        if self._scratch is None:
            scratch = scratch_folder(self)
            self._source.save(str(scratch), False, Progress(is_shown=False))
            self._scratch = scratch
        return _core.Stored.open(str(self._scratch))

    def __reduce__(self) -> tuple[Any, tuple[Sweep, Path, list[str]]]:
        if self.folder is None:
            raise TypeError("a result in memory cannot be pickled; pass its tables, or use out=")
        return Result, (self.sweep, self.folder, self.tables)

    def plot(
        self, *, x: Any = None, y: Any = None, at: Section | None = None, value: Any = None
    ) -> Figure:
        """The bifurcation diagram or the regime map.

        `x` and `y` choose the axes, and `at` holds the others. `value` shows a state, an
        observable, `R0`, `eig1_re` or `period` in place of the regimes.
        """
        return Figure(self._stored().plot(view(x, y, at, value)))

    def report(self, *, x: Any = None, y: Any = None, at: Section | None = None) -> Report:
        """One page with the equations, the map, diagrams and events."""
        return Report(self._stored().report(view(x, y, at)))

    def sensitivity(self, of: Any, *, at: Section | None = None) -> Sensitivity:
        """Partial rank correlations with the sampled parameters. `at` holds the swept ones."""
        return Sensitivity(*self._stored().correlations(name_of(of, "of"), assignments(at, "at")))

    def _doubts(self) -> list[str]:
        summary = self._status["summary"]
        done, incomplete = summary["points"], summary["incomplete"]
        partial = f"the run is partial, with {done:,} of {self._outline['points']:,} points"
        missing = (
            f"equilibria may be missing at {incomplete:,} points, where `status` is `incomplete`"
        )
        return [partial] * (not self._status["complete"]) + [missing] * (incomplete > 0)

    def _shown(self) -> tuple[list[str], list[list[object]]]:
        summary, title = self.summary, self._outline["title"]
        lines = [title] * bool(title) + [
            f"{summary['equilibria']:,} equilibria at {summary['points']:,} points."
        ]
        lines += [
            f"{summary[own]:,} points are {own}."
            for own in ("continuum", "unproved")
            if summary[own]
        ]
        lines += [f"Warning: {doubt}." for doubt in self._doubts()]
        if "bifurcations" in self.tables:
            events = ", ".join(f"{count:,} {kind}" for kind, count in summary["events"].items())
            lines.append(f"Bifurcations: {events or 'none'}")
        lines.append(f"Tables: {', '.join(self.tables)}, in {self.folder or 'memory'}")
        regimes = summary["regimes_with_orbits"] or summary["regimes"]
        common = sorted(regimes, key=regimes.get, reverse=True)[:MAX_REGIMES]
        rows: list[list[object]] = [
            [own, f"{regimes[own] / summary['points']:.2%}"] for own in common
        ]
        return lines, [["regime", "points"], *rows]

    def __repr__(self) -> str:
        return text_table(*self._shown())

    def _repr_html_(self) -> str:
        return html_table(*self._shown())
