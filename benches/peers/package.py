"""Times the installed Python package beside the command, on one core."""

import os
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

import bifsweep
from subject import Subject, seconds

ROUNDS, CALLS = 7, 200


def main() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    drought = bifsweep.example("drought")
    with tempfile.TemporaryDirectory() as scratch:
        command = Subject(Path(sys.argv[1]).resolve(), Path(scratch))
        ratios = [
            seconds(lambda: drought.run(threads=1, progress=False).equilibria)
            / command.run("drought", tables="points,equilibria,bifurcations")
            for _ in range(ROUNDS)
        ]
    print(f"a million points in memory: {statistics.median(ratios):.2f} of the command's time")
    for name in bifsweep.examples():
        sweep = bifsweep.example(name)
        parameter, value = next(iter(sweep.at().parameters.items()))
        values = ({parameter: round(value * (1 + call / 1000), 9)} for call in range(CALLS))
        median = statistics.median(seconds(partial(sweep.at, own)) for own in values)
        print(f"at, {name}: {median * 1e3:.2f} ms")


if __name__ == "__main__":
    main()
