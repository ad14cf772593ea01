"""Times bifsweep beside libRoadRunner on models of many states, on one core."""

import argparse
import json
import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import textwrap
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

# Set before NumPy starts its thread pool, here and in the children.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
from subject import Subject
from translation import Document

HERE = Path(__file__).resolve().parent
SECONDS = {"s": 1, "min": 60, "h": 3600}
# Two steady states are the same if they differ by less than this share of the largest state.
AGREEMENT = 1e-4
# Of the peer's solvers that fail at most this much more often than its best, the fastest counts.
FAILURES_ALLOWED = 0.02
# Each column with the format of its numbers. A cell may instead say why it has none.
COLUMNS = {
    "model": "",
    "states": ".0f",
    "points": ",.0f",
    "solver": "",
    "plan, ms": ",.1f",
    "µs": ",.1f",
    "complete": ".2%",
    "events": ",.0f",
    "unclassified": ",.0f",
    "MB": ".0f",
    "search, µs": ",.1f",
    "peer, µs": ",.1f",
    "peer's solver": "",
    "peer fails": ".1%",
    "unlisted": ",.0f",
    "ratio": ".3g",
    "search ratio": ".3g",
}
LEGEND = """
Times are CPU time a point. bifsweep's are of the whole process, which finds every equilibrium and
the bifurcations, and writes them; `search` is `--solver search`. The peer is libRoadRunner, which
finds one steady state with eigenvalues from its neighbour's. Only its successes are timed: not its
failures (no root, or one outside the domain), its restarts by integration, or its compiling.
`unlisted` counts its steady states that bifsweep lacks at a `complete` point. A ratio is the peer's
time over bifsweep's. A median is over the models that have a number."""
Row = dict[str, float | str]


@dataclass(frozen=True)
class Usage:
    printed: str
    cpu_seconds: float
    peak_bytes: int
    fault: str | None


def metered(limit: float, *command: str | Path) -> Usage:
    meter = [sys.executable, "-IS", str(HERE / "metered.py"), str(limit), *map(str, command)]
    done = subprocess.run(meter, capture_output=True, text=True, errors="replace", check=True)
    printed, _, last = done.stdout.rstrip().rpartition("\n")
    status, cpu, peak = last.split()
    faults = {0: None, 2: "refused", -signal.SIGALRM: f"over {limit:g} s"}
    fault = faults.get(int(status), "crashed")
    if fault in ("refused", "crashed"):
        lines = done.stderr.strip().splitlines() or [f"status {status}"]
        reason = next((line for line in lines if line.startswith("error")), lines[-1])
        print(f"  {reason}", file=sys.stderr)
    return Usage(printed, float(cpu), int(peak), fault)


def understood(file: Path, checked: Usage) -> Document:
    """The sweep as `check` prints it, or as typed if planning it took too long."""
    printed = re.search(r"understood:\n(.*?)\nSolver:", checked.printed, re.DOTALL)
    return tomllib.loads(textwrap.dedent(printed[1]) if printed else file.read_text("utf-8"))


def reshape(document: Document, options: argparse.Namespace) -> list[str]:
    """Changes the grid as the options say, and returns the flags that do the same."""
    flags = []
    asked = dict(axis.split("=") for axis in options.axis)
    for name, axis in document["sweep"].items():
        if name in asked:
            lo, hi, points, *scale = asked[name].split(":")
        elif isinstance(axis, dict) and options.points and options.points < axis["points"]:
            lo, hi, points = axis["from"], axis["to"], options.points
            scale = ["log"] if axis.get("scale") == "log" else []
        else:
            continue
        axis = {"from": lo, "to": hi, "points": int(points)}
        document["sweep"][name] = axis | ({"scale": "log"} if scale == ["log"] else {})
        flags += ["--axis", ":".join([f"{name}={lo}", str(hi), str(points), *scale])]
    return flags


def findings(subject: Subject) -> Row:
    kinds = subject.column("bifurcations", "kind")
    return {
        "solver": json.loads((subject.scratch / "out" / "run.json").read_text())["solver"],
        "complete": float(np.mean(subject.column("points", "status") == "complete")),
        "events": len(kinds),
        "unclassified": int(np.sum(kinds == "unclassified")),
    }


def unlisted(subject: Subject, names: list[str], found: Path) -> int:
    is_complete = subject.column("points", "status") == "complete"
    points = subject.column("equilibria", "point")
    states = subject.states(*names)
    missing = 0
    with np.load(found) as peer:
        for point, state in zip(peer["points"], peer["states"], strict=True):
            first, end = np.searchsorted(points, [point, point + 1])
            gaps = np.abs(states[first:end] - state).max(axis=1)
            is_listed = (gaps <= AGREEMENT * np.abs(state).max() + 1e-9).any()
            missing += bool(is_complete[point] and not is_listed)
    return missing


def peer_cells(document: Document, folder: Path, options: argparse.Namespace) -> Row:
    model = folder / "model.json"
    model.write_text(json.dumps(document))
    settings = [str(options.rows), str(options.peer_limit)]
    # Each solver limits its own CPU time. This only guards against a compiler that hangs.
    limit = 600 + 20 * options.peer_limit
    usage = metered(limit, sys.executable, HERE / "with_roadrunner.py", model, *settings, folder)
    results = []
    for file in folder.glob("*.npz"):
        with np.load(file) as found:
            results.append((float(found["seconds"]), float(found["failed"]), file.stem))
    if not results:
        return {"peer, µs": usage.fault or "no result"}
    most = min(failed for _, failed, _ in results) + FAILURES_ALLOWED
    seconds, failed, solver = min(result for result in results if result[1] <= most)
    return {"peer, µs": 1e6 * seconds, "peer's solver": solver, "peer fails": failed}


def measure(file: Path, subject: Subject, options: argparse.Namespace) -> Row:
    checked = metered(options.limit, subject.binary, "check", file)
    if checked.fault == "refused":
        return {"model": file.stem, "µs": checked.fault}
    document = understood(file, checked)
    if not document.get("sweep"):
        return {"model": file.stem, "µs": "no grid"}
    flags = [*reshape(document, options), "--threads", "1", "-q"]
    flags += ["--tables", "points,equilibria,bifurcations"]
    axes = document["sweep"].values()
    points = int(
        np.prod([len(axis) if isinstance(axis, list) else axis["points"] for axis in axes])
    )
    row: Row = {"model": file.stem, "states": len(document["equations"]), "points": points}
    if planning := re.search(r"Planning took (\S+) (s|min|h);", checked.printed):
        row["plan, ms"] = 1e3 * float(planning[1]) * SECONDS[planning[2]]

    def run(out: str, *more: str) -> Usage:
        command = ["run", str(file), "--out", str(subject.scratch / out), *flags, *more]
        return metered(options.limit, subject.binary, *command)

    # The peer runs between the two, since a machine's speed drifts.
    usual = run("out")
    row |= peer_cells(document, subject.scratch, options)
    search = run("search", "--solver", "search")
    for usage, time, ratio in ((usual, "µs", "ratio"), (search, "search, µs", "search ratio")):
        row[time] = own = usage.fault or 1e6 * usage.cpu_seconds / points
        if isinstance(own, float) and isinstance(peer := row["peer, µs"], float):
            row[ratio] = peer / own
    if not usual.fault:
        row |= findings(subject) | {"MB": usual.peak_bytes / 1e6}
    if "ratio" in row:
        found = subject.scratch / (str(row["peer's solver"]) + ".npz")
        row["unlisted"] = unlisted(subject, list(document["equations"]), found)
    return row


def cell(column: str, value: float | str) -> str:
    return value if isinstance(value, str) else format(value, COLUMNS[column])


def medians(rows: list[Row]) -> Row:
    found: Row = {"model": "**median**"}
    for column in COLUMNS:
        if values := [value for row in rows if not isinstance(value := row.get(column, ""), str)]:
            count = f" (of {len(values)})" if len(values) < len(rows) else ""
            found[column] = cell(column, statistics.median(values)) + count
    return found


def show(row: Row) -> None:
    print("|", " | ".join(cell(column, row.get(column, "")) for column in COLUMNS), "|", flush=True)


def positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not (value := kind(text)) > 0:
            raise ValueError(text)
        return value

    return number


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("binary", type=Path)
    add("sweeps", type=Path, nargs="*", help="files or folders; by default benches/models")
    add("--limit", type=positive(float), default=120, help="seconds for a run of bifsweep")
    add("--peer-limit", type=positive(float), default=10, help="CPU seconds for a peer's solver")
    add("--rows", type=positive(int), default=20, help="rows of a grid for libRoadRunner")
    add("--points", type=positive(int), help="the most points on an axis that is not a list")
    add(
        "--axis", action="append", default=[], help="NAME=FROM:TO:POINTS[:log], where NAME is swept"
    )
    options = parser.parse_intermixed_args()
    for axis in options.axis:
        if not re.fullmatch(r"[^=]+=[^:=]+:[^:=]+:\d+(:log)?", axis):
            parser.error(f"write --axis {axis} as NAME=FROM:TO:POINTS[:log]")
    for path in [options.binary, *options.sweeps]:
        if not path.exists():
            parser.error(f"{path} does not exist")
    return options


def main() -> None:
    options = arguments()
    files: list[Path] = []
    for path in options.sweeps or [HERE.parent / "models"]:
        files += sorted(path.glob("*.toml")) if path.is_dir() else [path]
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    show({column: column for column in COLUMNS})
    show({column: "---:" if form else "---" for column, form in COLUMNS.items()})
    rows = []
    for file in files:
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(measure(file, Subject(options.binary.resolve(), Path(scratch)), options))
        show(rows[-1])
    show(medians(rows))
    print(LEGEND)


if __name__ == "__main__":
    main()
