"""A time series."""

# mypy: disable-error-code="import-untyped, import-not-found"
from typing import TYPE_CHECKING, Any

from . import _core
from ._figures import Figure

if TYPE_CHECKING:
    from pyarrow import ChunkedArray as _Column
    from pyarrow import Table as _Table


class Series:
    """A solution through time."""

    def __init__(self, batches: _core.Batches, picture: _core.Picture, halt: str | None) -> None:
        import pyarrow

        self.table: _Table = pyarrow.table(batches)
        """Time, and then the states, counters and observables."""
        self.halt = halt
        """Why it ended before its time, if it did."""
        self._picture = picture

    def to_pandas(self) -> Any:
        """The table as a pandas data frame."""
        return self.table.to_pandas()

    def to_polars(self) -> Any:
        """The table as a polars data frame."""
        import polars

        return polars.from_arrow(self.table)

    def plot(self) -> Figure:
        """The states against time."""
        return Figure(self._picture)

    def __getitem__(self, name: str) -> "_Column":
        return self.table[name]

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.table.__arrow_c_stream__(requested_schema)

    def _repr_svg_(self) -> str:
        return self._picture.svg()

    def __repr__(self) -> str:
        return (
            f"<bifsweep.Series: {len(self.table):,} rows of {', '.join(self.table.column_names)}>"
        )
