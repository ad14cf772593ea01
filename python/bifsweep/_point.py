"""The equilibria at one point."""

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ._display import cell, html_table, text_table
from ._errors import warn
from ._sections import name_of


@dataclass(frozen=True)
class Equilibrium:
    """One equilibrium, with the fields of `bifsweep at --json`."""

    state: dict[str, float]
    observables: dict[str, float]
    support: str
    """The states that are not zero, joined by `+`."""
    kind: str
    stable: bool
    n_unstable: int
    eigenvalues: list[complex]
    """By falling real part."""
    characteristic_polynomial: list[float]
    routh_hurwitz: dict[str, Any]

    def __getitem__(self, name: Any) -> float:
        """A state or an observable."""
        return (self.state | self.observables)[name_of(name, "the index")]


@dataclass(frozen=True, repr=False)
class Point:
    """Every equilibrium at one set of parameter values. It is a sequence of them."""

    parameters: dict[str, float]
    status: str
    """Only `complete` promises that no equilibrium is missing."""
    regime: str
    equilibria: list[Equilibrium]
    R0: float | None
    _undefined: Callable[[], list[str]] = field(compare=False)

    @property
    def undefined(self) -> list[str]:
        """The places where the equations are 0/0, at which no equilibrium is listed."""
        return self._undefined()

    def __len__(self) -> int:
        return len(self.equilibria)

    def __iter__(self) -> Iterator[Equilibrium]:
        return iter(self.equilibria)

    def __getitem__(self, index: int) -> Equilibrium:
        return self.equilibria[index]

    def _shown(self) -> tuple[list[str], list[list[object]]]:
        values = ", ".join(f"{name} = {cell(value)}" for name, value in self.parameters.items())
        lines = [f"At {values}"] * bool(values) + [f"Status: {self.status}; regime: {self.regime}"]
        lines += [] if self.R0 is None else [f"R0 = {cell(self.R0)}"]
        rows: list[list[object]] = [
            ["", *own.state, *own.observables, "kind", "eigenvalues"] for own in self.equilibria[:1]
        ]
        for number, own in enumerate(self, 1):
            eigenvalues = ", ".join(cell(z if z.imag else z.real) for z in own.eigenvalues)
            rows.append(
                [number, *own.state.values(), *own.observables.values(), own.kind, eigenvalues]
            )
        return lines, rows

    def __repr__(self) -> str:
        return text_table(*self._shown())

    def _repr_html_(self) -> str:
        return html_table(*self._shown())


def point(text: str, undefined: Callable[[], list[str]]) -> Point:
    def number(value: float | None) -> float:
        return math.nan if value is None else value

    def equilibrium(found: dict[str, Any]) -> Equilibrium:
        found["eigenvalues"] = [
            complex(number(z["re"]), number(z["im"])) for z in found["eigenvalues"]
        ]
        found["observables"] = {name: number(own) for name, own in found["observables"].items()}
        return Equilibrium(**found)

    found = json.loads(text)
    if found["status"] == "incomplete":
        warn(["equilibria may be missing at this point, where `status` is `incomplete`"])
    equilibria = [equilibrium(own) for own in found["equilibria"]]
    return Point(
        found["parameters"],
        found["status"],
        found["regime"],
        equilibria,
        found.get("R0"),
        undefined,
    )
