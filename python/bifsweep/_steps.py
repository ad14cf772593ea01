"""The steps that made a model, from which a copy or another process makes it again."""

# mypy: disable-error-code="import-untyped, import-not-found"

import os
import shutil
import tempfile
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import _core
from ._errors import FRAME_FILE, refusal
from ._sections import Changes, is_design, name_of


def scratch_folder(owner: object) -> Path:
    """A temporary folder that lasts as long as its `owner`. A forked child leaves it alone."""
    folder, maker = tempfile.mkdtemp(prefix="bifsweep-"), os.getpid()
    weakref.finalize(owner, lambda: shutil.rmtree(folder, True) if os.getpid() == maker else None)
    return Path(folder)


def as_table(frame: Any) -> Any:
    import pyarrow

    if type(frame).__module__.startswith("pandas"):
        frame = frame.to_frame() if frame.ndim == 1 else frame
        frame = frame.reset_index() if any(frame.index.names) else frame
        # Notes beside the parameters may be of mixed types, which Arrow refuses.
        return pyarrow.table({str(name): column_of(own) for name, own in frame.items()})
    if isinstance(frame, dict):
        return pyarrow.table({name_of(name, "sample"): own for name, own in frame.items()})
    return pyarrow.table(frame)


def column_of(series: Any) -> Any:
    import pyarrow

    try:
        return pyarrow.array(series)
    except pyarrow.ArrowException:
        return pyarrow.array(series.astype(str))


class Samples:
    """A file of samples. A data frame is written to one that lasts as long as this does."""

    def __init__(self, sample: Any) -> None:
        self._table = None
        self.path: str | None = None
        if isinstance(sample, str | os.PathLike):
            self.path = os.path.abspath(sample)
        elif is_design(sample):
            raise refusal("sample= takes a data frame or a file here", "give ranges to Sweep(...)")
        elif sample is not None:
            import pyarrow.parquet

            try:
                self._table = as_table(sample)
            except (TypeError, ValueError, pyarrow.ArrowException) as error:
                message = f"sample= cannot take this {type(sample).__name__}: {error}"
                mend = "give a data frame with a column for each parameter, or the path of a file"
                raise refusal(message, mend) from None
            self.path = str(scratch_folder(self) / FRAME_FILE)
            pyarrow.parquet.write_table(self._table, self.path, compression="none")

    def __reduce__(self) -> tuple[Any, tuple[Any]]:
        return Samples, (self.path if self._table is None else self._table,)


@dataclass(frozen=True)
class Step:
    """Reads a text or a file, or changes the model of the step before."""

    source: str | Path
    changes: Changes
    samples: Samples

    def after(self, model: _core.Model | None) -> _core.Model:
        changes = (*self.changes[:4], self.samples.path)
        if model is not None:
            return model.changed(changes)
        read = _core.Model.load if isinstance(self.source, Path) else _core.Model.parse
        return read(str(self.source), changes)
