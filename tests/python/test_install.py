"""The program works outside the checkout, installed from git and from the package's archive."""

import os
import subprocess
import tarfile

import pytest
from command import QUICK_BUILD, ROOT

FIRST_USE = (
    "bifsweep examples drought > d.toml && bifsweep run d.toml --axis h=0:0.5:20"
    " && bifsweep plot output/d --dpi 50 --out d.png"
)


def from_git(_):
    return ["--git", ROOT.as_uri(), "bifsweep"]


def from_archive(folder):
    package = ["cargo", "package", "--locked", "--no-verify", "--allow-dirty"]
    subprocess.run([*package, "--target-dir", folder], cwd=ROOT, check=True)
    (archive,) = folder.glob("package/*.crate")
    with tarfile.open(archive) as files:
        files.extractall(folder / "unpacked", filter="data")
    return ["--path", *folder.glob("unpacked/*")]


@pytest.mark.parametrize("source", [from_git, from_archive])
def test_an_installed_program_runs_and_plots(source, tmp_path):
    install = ["cargo", "install", "--debug", "--locked", "--root", tmp_path]
    subprocess.run([*install, *source(tmp_path)], cwd=tmp_path, env=QUICK_BUILD, check=True)
    environment = {**os.environ, "PATH": f"{tmp_path / 'bin'}:/usr/bin:/bin"}
    subprocess.run(["sh", "-c", FIRST_USE], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "d.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "output/d/_SUCCESS").exists()


def test_the_tests_and_the_wheel_build_no_dependency_a_second_time():
    def crates(edges, *options):
        tree = ["cargo", "tree", "--locked", "--prefix=none", "--format={p} {f}", "--edges", edges]
        printed = subprocess.check_output([*tree, *options], cwd=ROOT, text=True)
        return set(printed.replace(" (*)", "").splitlines())

    assert crates("normal,build") <= crates("normal,build,dev")
    assert crates("normal,build") < crates("normal,build", "--package=bifsweep-python")
