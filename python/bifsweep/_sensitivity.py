"""How much each parameter matters."""

import json
from collections.abc import Iterator, Mapping

from . import _core
from ._display import html_table, text_table
from ._errors import warn
from ._figures import Figure


class Sensitivity(Mapping[str, float]):
    """Each parameter's elasticity at a point, or its partial rank correlation over samples."""

    def __init__(self, text: str, warnings: list[str], picture: _core.Picture) -> None:
        found = json.loads(text)
        warn(warnings)
        self.of: str = found["of"]
        """The quantity."""
        self.measure = "prcc" if "prcc" in found else "elasticity"
        """`elasticity` or `prcc`."""
        self.intervals: dict[str, tuple[float, float]] = {
            name: (lo, hi) for name, (lo, hi) in found.get("interval", {}).items()
        }
        """The 95% interval of each correlation."""
        self._basis: str = found["basis"]
        self._values: dict[str, float] = found[self.measure]
        self._picture = picture

    def plot(self) -> Figure:
        """A bar chart."""
        return Figure(self._picture)

    def __getitem__(self, parameter: str) -> float:
        return self._values[str(parameter)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def _shown(self) -> tuple[list[str], list[list[object]]]:
        header: list[object] = ["parameter", self.measure, *(["from", "to"] * bool(self.intervals))]
        ranked = sorted(self, key=lambda name: -abs(self[name]))
        rows: list[list[object]] = [
            [name, self[name], *self.intervals.get(name, ())] for name in ranked
        ]
        return [f"Sensitivity of {self.of}: {self._basis}"], [header, *rows]

    def __repr__(self) -> str:
        return text_table(*self._shown())

    def _repr_html_(self) -> str:
        return html_table(*self._shown())
