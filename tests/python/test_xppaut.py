"""Every example that Debian's xppaut installs is imported rightly, or refused with a reason."""

import csv
import re
import subprocess
import tomllib
from pathlib import Path

import pytest
from command import BINARY, attempt, bifsweep

LISTED = subprocess.check_output(["dpkg", "-L", "xppaut"], text=True).split()
EXAMPLES = [Path(file) for file in LISTED if file.endswith(".ode")]
IMPORTED = [file for file in EXAMPLES if attempt("import", file).returncode == 0]
UNTIL = 0.25
# XPPAUT cannot run these either: one is cut short, and the others are for a module that it lacks.
BROKEN = ("tstar", "pHtools")


def named(file):
    return f"{file.parent.name}/{file.name}"


def test_the_plain_examples_are_imported():
    assert len(EXAMPLES) >= 100
    assert len(IMPORTED) >= 50


@pytest.mark.parametrize("file", sorted(set(EXAMPLES) - set(IMPORTED)), ids=named)
def test_a_refusal_names_its_reason_and_line(file):
    done = attempt("import", file)
    assert done.returncode == 2
    reason = "" if file.name.startswith(BROKEN) else r"cannot be imported\n +--> \S+:\d+"
    assert re.search(reason, done.stderr) and str(file) in done.stderr


# Beyond so many states, the trial behind the estimate of `check` may take minutes.
MANY_STATES = 150


def is_planned(check):
    with subprocess.Popen([BINARY, *check], stdout=subprocess.PIPE, text=True) as process:
        has_plan = any(line.startswith("Grid:") for line in process.stdout)
        process.kill()
    return has_plan


@pytest.mark.parametrize("file", IMPORTED, ids=named)
def test_an_import_passes_check_or_says_what_it_lacks(file, tmp_path):
    (tmp_path / "model.toml").write_text(bifsweep("import", file))
    frozen = [] if "\nT = " in (tmp_path / "model.toml").read_text() else ["--set", "t=0"]
    check = ["check", tmp_path / "model.toml", *frozen, "--solver", "search"]
    if len(tomllib.loads((tmp_path / "model.toml").read_text())["equations"]) > MANY_STATES:
        assert is_planned(check)
        return
    done = attempt(*check)
    mends = ["[conserved]", "--domain", "smooth functions"]
    assert done.returncode == 0 or (done.returncode == 2 and any(map(done.stderr.count, mends)))


def assert_simulations_agree(file, until, folder):
    """The file's own options, sets and choice of output give way to a tight integration."""
    lines = file.read_text(errors="replace").replace("\\\n", "").splitlines()
    kept = [line for line in lines if not re.match(r"\s*(@|only |set )", line)]
    options = f"@ total={until},dt=0.01,meth=cvode,toler=1e-10,atoler=1e-13,bounds=1e30"
    # The old format must start with its count.
    kept.insert(int(kept[0].isdigit()), options)
    quiet = (re.sub(r"^w(iener)? ", "par ", line) for line in kept)
    (folder / "theirs.ode").write_text("\n".join(quiet) + "\n")
    command = ["xppaut", "-silent", "theirs.ode"]
    subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=60)
    time, *theirs = map(float, (folder / "output.dat").read_text().splitlines()[-1].split())
    bifsweep("simulate", file, "--until", repr(time), "--out", folder / "series.csv")
    with (folder / "series.csv").open() as series:
        *_, last = csv.reader(series)
    ours = [float(value) for value in last[1:]]
    assert time == pytest.approx(until, abs=0.011)
    # XPPAUT prints in single precision, and prints its `aux` columns after the states.
    assert ours == pytest.approx(theirs[: len(ours)], rel=1e-5, abs=1e-6)


# One that starts at a later time is singular at 0.
@pytest.mark.parametrize("file", [file for file in IMPORTED if file.stem != "gberg"], ids=named)
def test_a_short_simulation_agrees_with_xppaut(file, tmp_path):
    assert_simulations_agree(file, UNTIL, tmp_path)


FEATURES = {
    "time": "x'=sin(3*T)-x|aux drive=sin(3*t)",
    "a pulse": "par on=0.5,off=0.75|x'=4*heav(t-on)*heav(off-t)-x+sin(9*t)",
    "mod": "par every=0.7|x'=mod(t-1,every)-x|y'=mod(5*x,1)",
    "flr": "x'=flr(2.2*t-1.5)|y'=flr(3*x)",
    "an array": "par a[1..3]=0.5|x0'=1-x0|x[1..3]'=a[j]*(x[j-1]-[j]*x[j])|init x[1..3]=2",
    "a falling array": "x[3..1]'=[j*2]-x[j]+x[2]/4|aux twice[1..2]=2*x[j+1]",
    "an array of starts": "par a=2|x[1..3]'=-x[j]|x[1..3](0)=a/[j]+1",
    "a block": "%[1..2]|u[j]'=[j]-v[j]|v[j]'=u[j]-v[j]|init u[j]=[j]|%|aux total=u1+u2",
    "sum": "par n=3|x'=sum(1,n)of(i'^2)*2-x|y'=sum(3,1)of(x)+sum(-1.5,2.7)of(i'*x)",
    "sum and shift": "par w[0..2]=0.[j]|x[0..2]'=[j]-m|m=sum(0,2)of(shift(w0,i')*shift(x0,i'))",
    "wiener": "wiener w|x'=1-x+w",
    "the old format": "3|variables x=0.5,y|params a=2|fixed f|aux z|user g 2 arg1-2*arg2|"
    "odex g(a,x)|odey f-y|o x*x|o x+y",
    "stray text": "# A note whose second line|  runs on, a=3|-----|par a=1|x'=a-x",
    "semicolons and units": "p r=1; h=4mM|x'=r*h-x|init x=2;",
}


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_means_what_it_means_to_xppaut(feature, tmp_path):
    (tmp_path / "model.ode").write_text(FEATURES[feature].replace("|", "\n") + "\ndone\n")
    assert_simulations_agree(tmp_path / "model.ode", 2, tmp_path)
