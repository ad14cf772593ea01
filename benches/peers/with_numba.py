"""The drought model's hand-derived formulas in Numba, with buffers reused."""

import math
import shutil
from pathlib import Path

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.parquet as pq
from numba import njit
from subject import Comparison, Floats, Subject, require, seconds

SIDE = 2000
BLOCK = 50
AXES = ("--axis", f"alpha1=0:0.5:{SIDE}", "--axis", f"h=0.001:0.3:{SIDE}")
ALPHA1, HARVEST = np.linspace(0, 0.5, SIDE), np.linspace(0.001, 0.3, SIDE)
KINDS = ["stable node", "stable focus", "unstable node", "unstable focus", "saddle"]
NUMBERS = ["alpha1", "h", "u", "v", "eig1_re", "eig1_im", "eig2_re", "eig2_im"]
Wholes = npt.NDArray[np.int32]


@njit(error_model="numpy")  # type: ignore[untyped-decorator, unused-ignore]
def solve(slow: Floats, fast: Floats, numbers: Floats, labels: Wholes, summary: Wholes) -> int:
    """Fills the rows of a block of the grid, and returns their number."""
    omega, alpha, beta, death = 0.131, 0.83, 0.48, 0.35
    shared = math.sqrt(death / (beta - death))
    slope = 2 * shared / (1 + shared * shared) ** 2
    row = point = 0
    for alpha1 in slow:
        for h in fast:
            growth, first, stable, regime = 1 - alpha1, row, 0, 0
            gap = growth * growth - 4 * omega * h
            large = (growth + math.sqrt(max(gap, 0.0))) / (2 * omega)
            for branch in range(3):
                if branch < 2:
                    if gap <= 0:
                        continue
                    u, v, im = (large if branch else h / (omega * large)), 0.0, 0.0
                    a, b = growth - 2 * omega * u, beta * u * u / (1 + u * u) - death
                else:
                    u, v = shared, ((growth - omega * shared) * shared - h) * (beta / alpha / death)
                    if v <= 0:
                        continue
                    half = 0.5 * (growth - 2 * omega * u - alpha * slope * v)
                    square = half * half - alpha * death * slope * v
                    root = math.sqrt(abs(square))
                    a, b, im = (half, half, root) if square < 0 else (half + root, half - root, 0.0)
                unstable = int(a > 0) + int(b > 0)
                numbers[0, row], numbers[1, row], numbers[2, row] = alpha1, h, u
                numbers[3, row], numbers[4, row], numbers[5, row] = v, max(a, b), im
                numbers[6, row], numbers[7, row] = min(a, b), -im
                labels[0, row], labels[1, row], labels[3, row] = point, branch // 2, unstable
                labels[2, row] = 4 if unstable == 1 else unstable + int(im > 0)
                stable += unstable == 0
                regime += (unstable == 0) * (1 + branch // 2)
                row += 1
            summary[0, point], summary[1, point], summary[2, point] = row - first, stable, regime
            point += 1
    return row


def sweep(out: Path | None) -> None:
    size = BLOCK * SIDE
    numbers, labels = np.empty((8, 3 * size)), np.empty((4, 3 * size), np.int32)
    summary = np.empty((3, size), np.int32)
    for start in range(0, SIDE, BLOCK):
        slow = ALPHA1[start : start + BLOCK]
        rows = solve(slow, HARVEST, numbers, labels, summary)
        if out is None:
            continue
        named = pa.DictionaryArray.from_arrays
        equilibria = {
            "point": labels[0, :rows] + np.int64(start * SIDE),
            **dict(zip(NUMBERS, numbers[:, :rows], strict=True)),
            "support": named(labels[1, :rows], ["u", "u+v"]),
            "kind": named(labels[2, :rows], KINDS),
            "stable": labels[2, :rows] < 2,
            "n_unstable": labels[3, :rows],
        }
        points = {
            "point": np.arange(start * SIDE, start * SIDE + size),
            "alpha1": np.repeat(slow, SIDE),
            "h": np.tile(HARVEST, BLOCK),
            "n_equilibria": summary[0],
            "n_stable": summary[1],
            "regime": named(summary[2], ["none", "u", "u+v", "u | u+v"]),
            "status": named(np.zeros(size, np.int32), ["complete"]),
        }
        for name, table in (("points", points), ("equilibria", equilibria)):
            (out / name).mkdir(parents=True, exist_ok=True)
            pq.write_table(pa.table(table), out / name / f"{start:06}.parquet")


def written(subject: Subject, scratch: Path) -> Comparison:
    out = scratch / "numba"

    def peer_rate() -> float:
        shutil.rmtree(out, ignore_errors=True)
        return SIDE**2 / seconds(lambda: sweep(out))

    peer_rate()
    subject.run("drought", *AXES)
    order = np.lexsort([subject.column("equilibria", name) for name in ("u", "v", "point")])
    for name in ("point", "n_unstable", *NUMBERS):
        peer = pq.read_table(out / "equilibria", columns=[name])[name].to_numpy()
        own = subject.column("equilibria", name)[order]
        require(own.shape == peer.shape and np.allclose(own, peer, rtol=1e-7, atol=1e-9), name)
    sizes = [
        sum(file.stat().st_size for file in (folder / "equilibria").iterdir()) / len(order)
        for folder in (scratch / "out", out)
    ]
    note = (
        f"The same rows, at {sizes[0]:.1f} bytes each against {sizes[1]:.1f}. "
        "Only bifsweep plans, bounds errors, syncs and checksums; Numba's compile time is left out."
    )
    return Comparison("points", lambda: SIDE**2 / subject.run("drought", *AXES), peer_rate, note)


def unwritten(subject: Subject, _: Path) -> Comparison:
    def own_rate() -> float:
        return SIDE**2 / subject.run("drought", *AXES, tables="points")

    own_rate()
    size = BLOCK * SIDE
    summary = np.empty((3, size), np.int32)
    solve(
        ALPHA1[-BLOCK:],
        HARVEST,
        np.empty((8, 3 * size)),
        np.empty((4, 3 * size), np.int32),
        summary,
    )
    for at, name in enumerate(("n_equilibria", "n_stable")):
        require(np.array_equal(subject.column("points", name)[-size:], summary[at]), name)
    note = "bifsweep writes `points`. Numba fills buffers, with eigenvalues, and writes nothing."
    return Comparison("points", own_rate, lambda: SIDE**2 / seconds(lambda: sweep(None)), note)
