"""Runs the program that the environment variable BIFSWEEP names."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ["BIFSWEEP"]).resolve()
# Tests of the ways to install build without optimisation, and share their dependencies.
QUICK_BUILD = {
    **os.environ,
    "CARGO_TARGET_DIR": str(BINARY.parents[1] / "tmp/installs"),
    "CARGO_PROFILE_DEV_OPT_LEVEL": "0",
    "CARGO_INCREMENTAL": "0",
}


def attempt(*arguments, **options):
    return subprocess.run([BINARY, *arguments], capture_output=True, text=True, **options)


def bifsweep(*arguments, **options):
    done = attempt(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def compile_library(source, folder):
    """Builds C source into a library that can be preloaded into the program."""
    library = folder / "shim.so"
    build = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", library, "-ldl"]
    subprocess.run(build, input=source, text=True, check=True)
    return library
