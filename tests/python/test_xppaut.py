"""Every example that Debian's xppaut installs is imported rightly, or refused with a reason."""

import csv
import re
import subprocess
from pathlib import Path

import pytest
from command import attempt, bifsweep

LISTED = subprocess.check_output(["dpkg", "-L", "xppaut"], text=True).split()
EXAMPLES = [Path(file) for file in LISTED if file.endswith(".ode")]
IMPORTED = [file for file in EXAMPLES if attempt("import", file).returncode == 0]
UNTIL = 0.25


def named(file):
    return f"{file.parent.name}/{file.name}"


def test_the_plain_examples_are_imported():
    assert len(EXAMPLES) >= 100
    assert len(IMPORTED) >= 36


@pytest.mark.parametrize("file", sorted(set(EXAMPLES) - set(IMPORTED)), ids=named)
def test_a_refusal_names_its_reason_and_line(file):
    done = attempt("import", file)
    assert done.returncode == 2
    assert re.search(rf"cannot be imported\n +--> {re.escape(str(file))}:\d+", done.stderr)


@pytest.mark.parametrize("file", IMPORTED, ids=named)
def test_an_import_passes_check_or_lacks_a_conservation_law(file, tmp_path):
    (tmp_path / "model.toml").write_text(bifsweep("import", file))
    done = attempt("check", tmp_path / "model.toml")
    assert done.returncode == 0 or (done.returncode == 2 and "[conserved]" in done.stderr)


@pytest.mark.parametrize("file", IMPORTED, ids=named)
def test_a_short_simulation_agrees_with_xppaut(file, tmp_path):
    """The example's own options, sets and choice of output give way to a tight integration."""
    lines = file.read_text(errors="replace").replace("\\\n", "").splitlines()
    kept = [line for line in lines if not re.match(r"\s*(@|only |set )", line)]
    options = f"@ total={UNTIL},dt=0.01,meth=cvode,toler=1e-10,atoler=1e-13,bounds=1e30"
    (tmp_path / "model.ode").write_text("\n".join([options, *kept]) + "\n")
    command = ["xppaut", "-silent", "model.ode"]
    subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, timeout=60)
    time, *theirs = map(float, (tmp_path / "output.dat").read_text().splitlines()[-1].split())
    bifsweep("simulate", file, "--until", repr(time), "--out", tmp_path / "series.csv")
    with (tmp_path / "series.csv").open() as series:
        *_, last = csv.reader(series)
    ours = [float(value) for value in last[1:]]
    assert time == pytest.approx(UNTIL, abs=0.011)
    # XPPAUT prints in single precision, and prints its `aux` columns after the states.
    assert ours == pytest.approx(theirs[: len(ours)], rel=1e-5, abs=1e-6)
