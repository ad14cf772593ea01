"""Equilibria and thresholds as SymPy expressions."""

# mypy: disable-error-code="import-untyped, import-not-found"
import json
from dataclasses import dataclass
from typing import Any

from ._errors import warn


@dataclass(frozen=True)
class Family:
    """One family of equilibria. It exists where its states are real and in the domain."""

    support: str
    states: dict[str, Any]
    """The formula of each state that has one. It names only parameters, and states without one."""
    polynomials: dict[str, Any]
    """For a state with no closed form, the polynomial whose real roots it is. Others are free."""
    conditions: list[Any]
    """With switches, the inequalities under which this piece of the model holds."""
    invasions: dict[str, Any]
    """For absent states, joined by `+`, what is positive where they invade."""
    R0: Any
    """At a disease-free equilibrium its closed form, and otherwise None."""
    R0_conditions: list[Any]
    """The inequalities under which that is a reproduction number."""

    def _repr_latex_(self) -> str:
        import sympy

        rows = [(sympy.Symbol(name), own) for name, own in self.states.items()]
        rows += [(0, own) for own in self.polynomials.values()]
        rows += [] if self.R0 is None else [(sympy.Symbol("R0"), self.R0)]
        lines = [f"{sympy.latex(left)} &= {sympy.latex(right)}" for left, right in rows]
        lines += [
            rf"&\text{{where }} {sympy.latex(own)}" for own in self.conditions + self.R0_conditions
        ]
        for states, growth in self.invasions.items():
            invaders = ", ".join(sympy.latex(sympy.Symbol(name)) for name in states.split("+"))
            lines.append(rf"{invaders} &\text{{ can invade where }} {sympy.latex(growth)} > 0")
        return r"$$\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}$$"


class Formulas(list[Family]):
    """The families of a model, those with the fewest states present first."""

    def _repr_markdown_(self) -> str:
        return "\n\n".join(f"`{own.support}`\n\n{own._repr_latex_()}" for own in self)


def family(found: dict[str, Any], has_own_pi: bool) -> Family:
    import sympy

    from ._expressions import from_text

    known: dict[Any, Any] = {}

    def read(text: str) -> Any:
        return from_text(text, has_own_pi).xreplace(known)

    polynomials = {}
    for name, given in found["states"]:
        if "formula" in given:
            known[sympy.Symbol(name)] = read(given["formula"])
        elif "root-of" in given:
            polynomials[name] = read(given["root-of"])
    warn(found["omissions"])
    return Family(
        support=found["support"],
        states={symbol.name: own for symbol, own in known.items()},
        polynomials=polynomials,
        conditions=[read(text) >= 0 for text in found["conditions"]],
        invasions={"+".join(own["states"]): read(own["growth"]) for own in found["invasions"]},
        R0=found["r0"] and read(found["r0"]),
        R0_conditions=[read(text) > 0 for text in found["r0_conditions"]],
    )


def formulas(text: str, has_own_pi: bool) -> Formulas:
    return Formulas(family(found, has_own_pi) for found in json.loads(text))
