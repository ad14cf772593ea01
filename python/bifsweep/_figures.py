"""Figures and reports, which show themselves in a notebook and can be saved."""

import os
import secrets
from html import escape
from pathlib import Path

from . import _core
from ._errors import StorageError, refusal, warn, with_keywords
from ._sections import FilePath


def write(path: Path, content: bytes) -> None:
    """Writes beside `path` and renames, so that a failure leaves an earlier file as it was."""
    aside = path.with_name(f"{path.name}.{secrets.token_hex(8)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        aside.write_bytes(content)
        os.replace(aside, path)
    except OSError as error:
        if aside.exists():
            aside.unlink()
        raise StorageError(f"cannot write {path}: {error.strerror}") from error


class Figure:
    """A figure, drawn as the command line draws it."""

    def __init__(self, picture: _core.Picture) -> None:
        self._picture = picture
        warnings, hints = picture.warnings()
        warn([with_keywords("; ".join(warnings), hints)] if warnings else [])

    def svg(self) -> str:
        """The text of an SVG file."""
        return self._picture.svg()

    def png(self, dpi: int = 300) -> bytes:
        """The content of a PNG file, with so many dots to the inch."""
        if not 24 <= dpi <= 1200:
            raise refusal(f"dpi= cannot take {dpi}", "give a number from 24 to 1200")
        return self._picture.png(int(dpi))

    def save(self, path: FilePath, dpi: int = 300) -> None:
        """Writes SVG or PNG, as the name says."""
        suffix = Path(path).suffix.lower()
        if suffix not in (".svg", ".png"):
            raise refusal(f"{path} names no format of figure", "end the name with .svg or .png")
        write(Path(path), self.png(dpi) if suffix == ".png" else self.svg().encode())

    def _repr_svg_(self) -> str:
        return self.svg()

    def __repr__(self) -> str:
        return '<bifsweep.Figure; keep it with .save("name.png")>'


class Report:
    """One self-contained page for a result."""

    def __init__(self, html: str) -> None:
        self.html = html
        """The text of the page."""

    def save(self, path: FilePath) -> None:
        """Writes the page."""
        write(Path(path), self.html.encode())

    def _repr_html_(self) -> str:
        size = 'width="100%" height="800"'
        return f'<iframe sandbox="allow-scripts" {size} srcdoc="{escape(self.html)}"></iframe>'

    def __repr__(self) -> str:
        return '<bifsweep.Report; keep it with .save("name.html")>'
