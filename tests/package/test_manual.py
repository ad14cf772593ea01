"""The examples work as they are printed, and the stubs fit the module."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import bifsweep
import nbclient
import nbformat
import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize(
    ("page", "figure"), [("README.md", "harvest.png"), ("docs/python.md", "diagram.png")]
)
def test_a_page_runs(page, figure):
    text = (ROOT / page).read_text(encoding="utf-8")
    code = "".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
    subprocess.run([sys.executable, "-W", "error", "-c", code], check=True)
    assert Path(figure).read_bytes().startswith(b"\x89PNG")


def test_the_docstring_runs():
    assert doctest.testmod(bifsweep) == (0, 3)


def test_every_cell_of_the_notebook_shows_itself():
    notebook = nbformat.read(ROOT / "examples/harvest.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=120).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":
            assert set(cell.outputs[-1].data) > {"text/plain"}, cell.source


def test_the_stubs_fit():
    subprocess.run([sys.executable, "-m", "mypy.stubtest", "bifsweep"], check=True)
