"""These tests use the installed package, and its own `bifsweep` command."""

import subprocess
import sysconfig
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    def run(*arguments):
        program = Path(sysconfig.get_path("scripts"), "bifsweep")
        return subprocess.check_output([program, *arguments], encoding="utf-8")

    return run
