"""Runs the commands and the Python in the manual's pages on figures and on loading tables."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def run(command, folder):
    path = f"{Path(os.environ['BIFSWEEP']).resolve().parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "MPLBACKEND": "Agg"}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_commands(page, folder):
    commands = blocks(page, "sh")
    assert commands
    run(["sh", "-ec", "".join(commands)], folder)


@pytest.mark.parametrize("page", ["dynamics.md", "figures.md", "models.md"])
def test_the_commands_make_every_figure_on_the_page(page, tmp_path):
    run_commands(page, tmp_path)
    for figure in re.findall(r"\(figures/(.+?\.png)\)", (DOCS / page).read_text(encoding="utf-8")):
        assert (tmp_path / figure).is_file() and (DOCS / "figures" / figure).is_file()


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loading")
    run_commands("loading.md", folder)
    return folder


@pytest.mark.parametrize("library", ["pandas", "polars", "duckdb"])
def test_a_snippet_prints_what_the_page_says_and_draws(library, swept):
    pairs = zip(blocks("loading.md", "python"), blocks("loading.md", "text"), strict=True)
    [(code, printed)] = [pair for pair in pairs if f"import {library}" in pair[0]]
    assert run([sys.executable, "-c", code], swept) == printed
    assert (swept / f"{library}.png").stat().st_size > 5000
