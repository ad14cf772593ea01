"""Turns a sweep file into Antimony, and into the numbers of its grid, domain and start."""

import ast
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

Document = dict[str, Any]
# The second form keeps the exponent of a number from being read as a name.
WORD = re.compile(r"([^\W\d]\w*)(\s*\()?|[\d.]+(?:[eE][-+]?\d+)?")
OPERATORS: dict[type[ast.AST], str] = {
    ast.Add: "+",
    ast.UAdd: "+",
    ast.Sub: "-",
    ast.USub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.Pow: "^",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}
FUNCTIONS = {
    "log": "ln({0})",
    "If": "piecewise({1}, {0}, {2})",
    "heaviside": "piecewise(1, {0} >= 0, 0)",
}


@dataclass(frozen=True)
class Translation:
    antimony: str
    # These lists follow the order of the sweep file.
    states: list[str]
    domain: list[tuple[float, float]]
    initial: list[float]
    axes: dict[str, list[float]]


def spelt(node: ast.expr) -> str:
    """With every bracket, since Antimony groups powers differently."""
    match node:
        case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]):
            return f"({spelt(left)} {OPERATORS[type(operator)]} {spelt(right)})"
        case ast.UnaryOp(sign, operand):
            return f"({OPERATORS[type(sign)]}{spelt(operand)})"
        case ast.Call(ast.Name(name), arguments):
            parts = [spelt(argument) for argument in arguments]
            return FUNCTIONS.get(name, f"{name}({', '.join(parts)})").format(*parts)
        case ast.Name() | ast.Constant():
            return ast.unparse(node)
    raise ValueError(f"cannot translate {ast.unparse(node)}")


def formula(python: str) -> str:
    return spelt(ast.parse(python, mode="eval").body)


class Names:
    """Numbers the names of a model, many of which are reserved in Antimony, SymPy or Python."""

    def __init__(self, document: Document) -> None:
        sections = ("equations", "definitions", "parameters", "sweep")
        names = dict.fromkeys(name for section in sections for name in document.get(section, {}))
        self.ids = {name: f"q{at}" for at, name in enumerate(names)}
        self.parameters = {
            self.ids[name]: value for name, value in document.get("parameters", {}).items()
        }

    def python(self, expression: object) -> str:
        def renamed(word: re.Match[str]) -> str:
            name, bracket = word.groups()
            if name is None or bracket:
                return "If(" if name == "if" else word[0]
            return self.ids.get(name) or {"pi": repr(math.pi), "inf": "1e999"}[name]

        return WORD.sub(renamed, str(expression)).replace("^", "**").strip()

    def symbolic(self, expression: object) -> Any:
        python = self.python(expression)
        # SymPy evaluates its text, so anything but arithmetic is refused first.
        formula(python)
        return sympy.sympify(python, {"min": sympy.Min, "max": sympy.Max}, rational=True)

    def value(self, expression: object) -> float:
        found = self.symbolic(expression)
        values = {name: self.value(self.parameters[str(name)]) for name in found.free_symbols}
        return float(found.subs(values))


def axis_values(axis: Any, names: Names) -> list[float]:
    if isinstance(axis, list):
        return [names.value(value) for value in axis]
    spaced = np.geomspace if axis.get("scale") == "log" else np.linspace
    values = spaced(names.value(axis["from"]), names.value(axis["to"]), int(axis["points"]))
    return [float(value) for value in values]


def dependent_states(document: Document, names: Names) -> dict[str, str]:
    """One state for each conservation law, in terms of the others and of the totals."""
    counters = set(document.get("counters", {}))
    laws = [
        names.symbolic(f"{combination} - ({total})")
        for combination, total in document.get("conserved", {}).items()
        if not counters & set(re.findall(r"\w+", combination))
    ]
    states = [sympy.Symbol(names.ids[state]) for state in document["equations"]]
    # A free enzyme is in one law and a complex in several, so this leaves the shortest rules.
    states.sort(key=lambda state: sum(law.has(state) for law in laws))
    (solved,) = sympy.solve(laws, states, dict=True) if laws else [{}]
    return {str(state): str(rule) for state, rule in solved.items()}


def translate(document: Document) -> Translation:
    """Each free state gets one reaction, whose rate is its equation.

    A conserved moiety becomes an assignment rule, as in libRoadRunner's own moiety analysis. That
    analysis reads the stoichiometry, which equations do not have, and cannot sweep a total by name.
    """
    names = Names(document)
    axes = {names.ids[name]: axis_values(axis, names) for name, axis in document["sweep"].items()}
    rules = dependent_states(document, names)
    lines = []
    for state, rate in document["equations"].items():
        if (name := names.ids[state]) not in rules:
            lines += [f"species {name} = 1", f"-> {name}; {formula(names.python(rate))}"]
    for name, text in document.get("definitions", {}).items():
        rules[names.ids[name]] = names.python(text)
    lines += [f"{name} = {values[0]!r}" for name, values in axes.items()]
    for name, value in names.parameters.items():
        if name in axes:
            continue
        if names.symbolic(value).free_symbols:
            rules[name] = names.python(value)
        else:
            lines.append(f"{name} = {names.value(value)!r}")
    lines += [f"{name} := {formula(rule)}" for name, rule in rules.items()]

    domain = []
    initial = []
    for state in document["equations"]:
        lo, hi = map(names.value, document.get("domain", {}).get(state, [0, "inf"]))
        usual = (lo + hi) / 2 if math.isfinite(hi - lo) else min(max(1, lo), hi)
        domain.append((lo, hi))
        initial.append(names.value(document.get("initial", {}).get(state, usual)))
    states = [names.ids[state] for state in document["equations"]]
    return Translation(";\n".join(lines) + ";\n", states, domain, initial, axes)
