"""Times bifsweep beside each peer on one core, after checking that their results agree."""

import os
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

# Set before NumPy and Numba start their thread pools.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

import with_auto
import with_auto_orbits
import with_numba
import with_roots
import with_solve_ivp
from subject import Comparison, Subject

ROUNDS = 5
COMPARISONS: dict[str, Callable[[Subject, Path], Comparison]] = {
    "numba-written": with_numba.written,
    "numba-unwritten": with_numba.unwritten,
    "auto-infection": with_auto.infection,
    "auto-morris-lecar": with_auto.morris_lecar,
    "orbits-morris-lecar": with_auto_orbits.morris_lecar,
    "orbits-drought": with_auto_orbits.drought,
    "orbits-food-chain": with_auto_orbits.food_chain,
    "phcpack": with_roots.phcpack,
    "scipy": with_roots.multi_start,
    "basins": with_solve_ivp.basins,
}


def main() -> None:
    binary, *names = sys.argv[1:]
    if unknown := set(names) - set(COMPARISONS):
        sys.exit(f"no comparison is called {min(unknown)}; choose from {', '.join(COMPARISONS)}")
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for name in names or COMPARISONS:
        with tempfile.TemporaryDirectory() as scratch:
            found = COMPARISONS[name](Subject(Path(binary).resolve(), Path(scratch)), Path(scratch))
            rates = [(found.own_rate(), found.peer_rate()) for _ in range(ROUNDS)]
        own, peer = (statistics.median(column) for column in zip(*rates, strict=True))
        ratio = statistics.median(own / peer for own, peer in rates)
        print(f"{name}: {ratio:,.2f} times ({own:,.0f} against {peer:,.0f} {found.unit} a second)")
        print(f"    {found.note}", flush=True)


if __name__ == "__main__":
    main()
