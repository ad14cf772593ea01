"""Exceptions and warnings, with the library's hints spelt as keywords."""

import os
import re
import sys
import warnings
from collections.abc import Iterable

from ._core import free_memory

Hints = Iterable[tuple[str, str | None]]

# The share of the free memory that tables may take. The rest is for the work, and for a data frame.
USABLE_MEMORY = 0.7
FRAME_FILE = "data-frame.parquet"
# The keyword of any other setting is its name in lower case.
KEYWORDS = {"Value": "parameters", "Axis": "sweep", "Start": "initial", "Shown": "value"}


class Error(Exception):
    """What every failure of bifsweep is."""


class InputError(Error, ValueError):
    """A fault in a model or an argument. Its text shows the place and the mend."""

    line: int | None = None
    """The line of the file, from 1, if the fault is in one."""


class StorageError(Error, OSError):
    """A folder could not be written or read. Finished parts are kept, and the same call resumes."""


class TooLargeError(InputError, MemoryError):
    """The tables would not fit in memory, and nothing was done."""


class SweepWarning(UserWarning):
    """Something that bears on a result, such as points at which equilibria may be missing."""


def keyword(setting: str, example: str | None) -> str:
    name = KEYWORDS.get(setting, setting.lower())
    key, equals, value = (example or "").partition("=")
    if setting == "Force":
        return "force=True"
    if example is None or setting == "Out":
        return f"{name}="
    if setting == "Tables":
        return f"tables={example.split(',')}"
    if setting == "Solver":
        return f"solver={example!r}"
    if not equals or "=" in value:
        return f"{name}=" if equals else f"{name}={example}"
    if ":" in value:
        value = f"{'linear' if setting == 'Axis' else ''}({value.replace(':', ', ')})"
    return f"{name}={{{key!r}: {value}}}"


def in_python(text: str) -> str:
    """The library's message, with calls in place of commands and of their files."""
    text = re.sub(rf"\S*{re.escape(FRAME_FILE)}", "the data frame", text)
    text = re.sub(r"(help: .*\{ from = .*)", r"\1; in Python that is bifsweep.linear(...)", text)
    return re.sub(r"`bifsweep (\w+)`", r"`\1()`", text)


def with_keywords(text: str, hints: Hints) -> str:
    text = in_python(text)
    spelt = ", ".join(keyword(*hint) for hint in hints)
    return f"{text}\nkeyword: {spelt}" if spelt else text


def made(kind: str, text: str, hints: Hints, line: int | None) -> Error:
    """The exception that the compiled module raises."""
    error = {"input": InputError, "storage": StorageError}.get(kind, Error)(
        with_keywords(text, hints)
    )
    if isinstance(error, InputError):
        error.line = line
    return error


def refusal(message: str, mend: str) -> InputError:
    return InputError(f"{message}\nhelp: {mend}")


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__)):
            frame, level = frame.f_back, level + 1
        warnings.warn(in_python(message), SweepWarning, stacklevel=level)


def fits(size: float) -> bool:
    return size <= USABLE_MEMORY * free_memory()


def require_memory(size: float, what: str, mend: str) -> None:
    if not fits(size):
        sizes = f"about {size / 1e9:,.1f} GB of memory, and {free_memory() / 1e9:,.1f} GB is free"
        raise TooLargeError(f"{what} would take {sizes}\nhelp: {mend}")
