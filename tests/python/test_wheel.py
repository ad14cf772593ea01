"""The wheel works in a clean environment outside the checkout, with no Rust on its path."""

import os
import shutil
import subprocess
import sys
import venv

import pytest
from command import BINARY, QUICK_BUILD, ROOT

# The tests' build folder has the engine already compiled.
BUILDING = {**os.environ, "CARGO_TARGET_DIR": str(BINARY.parents[1])}


@pytest.fixture
def install(tmp_path):
    venv.create(tmp_path / "clean")
    pip = [sys.executable, "-m", "pip", "--python", tmp_path / "clean/bin/python"]
    return lambda *what, **options: subprocess.run(
        [*pip, "install", "--quiet", "--no-compile", *what], check=True, **options
    )


def test_the_wheel_passes_the_tests_of_the_package(install, tmp_path):
    build = [sys.executable, "-m", "maturin", "build", "--out", tmp_path]
    subprocess.run(build, cwd=ROOT, env=BUILDING, check=True)
    [wheel] = tmp_path.glob("*-abi3-*.whl")
    bare = {**os.environ, "PATH": str(tmp_path / "clean/bin")}
    assert shutil.which("cargo", path=bare["PATH"]) is None
    install(wheel, "--requirement", ROOT / "tests/package/requirements.txt", env=bare)
    tests = ["pytest", "-q", "-p", "no:cacheprovider", ROOT / "tests/package"]
    subprocess.run(tests, cwd=tmp_path, env=bare, check=True)


def test_the_package_installs_from_git(install, tmp_path):
    quick = {**QUICK_BUILD, "MATURIN_PEP517_ARGS": "--profile dev"}
    install(f"git+{ROOT.as_uri()}", "--no-deps", env=quick)
    code = "import bifsweep; print(bifsweep.Sweep({'x': '2 - x'}).at()[0]['x'])"
    printed = subprocess.check_output([tmp_path / "clean/bin/python", "-c", code], cwd=tmp_path)
    assert printed == b"2.0\n"
