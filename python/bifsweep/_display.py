"""How objects and progress show themselves, in a terminal and in a notebook."""

import sys
import time
from collections.abc import Iterable, Sequence
from html import escape
from typing import Self

from ._errors import warn

# Work that is done by then shows no progress, and a log gets a line this often.
QUIET_SECONDS = 1.0
LOG_SECONDS = 10.0


def cell(value: object) -> str:
    return f"{value:.7g}" if isinstance(value, float | complex) else str(value)


def text_table(lines: Iterable[str], rows: Sequence[Sequence[object]]) -> str:
    """Some lines, and then rows of which the first is the header."""
    cells = [[cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    padded = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join([*lines, *(f"  {row}" for row in padded)])


def html_table(lines: Iterable[str], rows: Sequence[Sequence[object]]) -> str:
    def row(at: int, values: Sequence[object]) -> str:
        tag = "td" if at else "th"
        return "<tr>" + "".join(f"<{tag}>{escape(cell(own))}</{tag}>" for own in values) + "</tr>"

    table = "".join(row(*pair) for pair in enumerate(rows))
    return f"<p>{'<br>'.join(map(escape, lines))}</p><table>{table}</table>"


class Progress:
    """The observer of a run, which rewrites one line of standard error."""

    def __init__(self, is_shown: bool) -> None:
        self._is_shown = is_shown
        self._is_live = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._begun = time.monotonic()
        self._due = QUIET_SECONDS
        self._line = ""

    def __call__(self, share: float, warnings: list[str]) -> None:
        warn(warnings)
        elapsed = time.monotonic() - self._begun
        if self._is_shown and elapsed >= self._due:
            self._due = elapsed + (0.2 if self._is_live else LOG_SECONDS)
            left = f", about {elapsed * (1 - share) / share:,.0f} s left" if 0 < share < 1 else ""
            self._show(f"{share:.1%} done after {elapsed:,.0f} s{left}")

    def _show(self, line: str) -> None:
        text = f"\r{line.ljust(len(self._line))}\r" if self._is_live else f"{line}\n"
        print(text, end="", file=sys.stderr, flush=True)
        self._line = line

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._line and self._is_live:
            self._show("")
