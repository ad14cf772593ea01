"""Runs bifsweep as a user would, and says what a comparison with it consists of."""

import shutil
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow.parquet as pq

Floats = npt.NDArray[np.float64]


@dataclass(frozen=True)
class Comparison:
    unit: str
    own_rate: Callable[[], float]
    peer_rate: Callable[[], float]
    note: str


def seconds(work: Callable[[], object]) -> float:
    begun = time.perf_counter()
    work()
    return time.perf_counter() - begun


def require(condition: bool, message: str) -> None:
    if not condition:
        raise SystemExit(f"the tools disagree: {message}")


@dataclass(frozen=True)
class Subject:
    binary: Path
    scratch: Path

    def text(self, model: str) -> str:
        """The sweep file of a bundled model, or that at a path."""
        if model.endswith(".toml"):
            return Path(model).read_text("utf-8")
        return subprocess.check_output([self.binary, "examples", model], encoding="utf-8")

    def run(self, model: str, *options: str, tables: str = "points,equilibria") -> float:
        """The seconds from starting the program to its end."""
        file, out = self.scratch / "model.toml", self.scratch / "out"
        file.write_text(self.text(model), "utf-8")
        shutil.rmtree(out, ignore_errors=True)
        command = [str(self.binary), "run", str(file), "--out", str(out), "--tables", tables]
        return seconds(lambda: subprocess.check_call([*command, "--threads", "1", "-q", *options]))

    def column(self, table: str, name: str) -> npt.NDArray[Any]:
        """One column of the last run."""
        values = pq.read_table(self.scratch / "out" / table, columns=[name])[name]
        return np.asarray(values.to_numpy())

    def states(self, *names: str) -> Floats:
        return np.column_stack([self.column("equilibria", name) for name in names])

    def states_at(self, model: str, axis: str, values: Floats, names: list[str]) -> list[Floats]:
        """The equilibria at each value of one parameter, with the others at their defaults."""
        head, rest = self.text(model).split("[sweep]\n")
        _, bracket, later = rest.partition("\n[")
        listed = ", ".join(repr(float(value)) for value in values)
        file, out = self.scratch / "listed.toml", self.scratch / "out"
        file.write_text(f"{head}[sweep]\n{axis} = [{listed}]\n{bracket}{later}")
        subprocess.check_call([self.binary, "run", file, "--out", out, "--force", "-q"])
        points, states = self.column("equilibria", "point"), self.states(*names)
        return [states[points == point] for point in range(len(values))]


def holds(states: Floats, state: Floats, relative: float = 1e-6) -> bool:
    return bool(np.isclose(states, state, rtol=relative, atol=1e-8).all(axis=1).any())
