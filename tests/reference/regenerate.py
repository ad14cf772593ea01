"""Solves the reference cases with SymPy, without calling bifsweep or sharing code with it.

    regenerate.py [CASE.toml ...] [--points N]    compares with CASE.json; all cases by default
    regenerate.py NEW.toml --write                writes NEW.json, and never replaces a file

Covered: `states`, and each point's `at`, `continuum` and `equilibria` (`state`, `kind` and
`eigenvalues`), for models that are rational in their states. They may use `if`, definitions, a
domain and conservation laws. Roots come from Gröbner bases over the rationals, and whether a state
is zero, on a bound or on a switch is decided exactly. Eigenvalues come from mpmath at 120 digits,
and a real or imaginary part below 1e-30 of the largest counts as zero.

Not covered:
- The non-rational cases: hill-grid, morris-lecar-line, reactor-line and toggle-grid.
- The located events under `bifurcations`, which are neither compared nor written.
- The eigenvalues of a `nonsmooth` equilibrium, which depend on the side and are not compared.
- An isolated equilibrium on the same factors of the equations as a continuum, which is missed.
- Log axes, counters, and every function but `if`.
"""

import argparse
import itertools
import json
import math
import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mpmath as mp  # type: ignore[import-untyped]
import sympy as sp
from sympy.parsing import sympy_parser as parser

Expr = Any  # SymPy has no types.
Record = dict[str, Any]
DIGITS = mp.mp.dps = 120
# Switch(test, strict, then, otherwise) takes `then` where the test is above zero, or also at zero.
Switch = sp.Function("Switch")
INVERSE, Z = sp.symbols("inverse z")


class NotCovered(Exception):
    """The case needs something that this script does not do."""


def parse(value: object) -> Expr:
    """Each name gets a prefix, so that SymPy does not take `I`, `S` or `beta` for its own."""

    def switch(test: Expr, then: Expr, otherwise: Expr) -> Expr:
        return Switch(test.gts - test.lts, int("=" not in test.rel_op), then, otherwise)

    text = re.sub(r"(?<![\w.])[^\W\d]\w*", r"_\g<0>", str(value)).replace("^", "**")
    rules = (*parser.standard_transformations, parser.rationalize)
    return parser.parse_expr(text, {"_if": switch, "_inf": sp.oo}, rules)


def grid(case: Record) -> list[Record]:
    def values(axis: Any) -> list[Expr]:
        if isinstance(axis, list):
            return [parse(value) for value in axis]
        if axis.get("scale") == "log":
            raise NotCovered("it has a log axis")
        start, end, count = parse(axis["from"]), parse(axis["to"]), axis["points"]
        return [start + (end - start) * k / max(count - 1, 1) for k in range(count)]

    axes = case.get("sweep", {})
    return [dict(zip(axes, p, strict=True)) for p in itertools.product(*map(values, axes.values()))]


def factors(polynomial: Expr) -> list[Expr]:
    return [factor for factor, _ in sp.factor_list(polynomial)[1]]


class Root:
    """A real solution, whose states are polynomials in one root of an irreducible polynomial."""

    def __init__(self, states: dict[Expr, Expr], minimal: Expr, z: Expr):
        self.states, self.minimal, self.z = states, minimal, mp.mpf(z.evalf(DIGITS))

    def value(self, expression: Expr) -> Any:
        """Exactly 0 if the rational function vanishes here."""

        def evaluate(polynomial: Expr) -> Any:
            rest = sp.Poly(polynomial.xreplace(self.states), Z, domain=sp.QQ).rem(self.minimal)
            return mp.polyval([mp.mpf(c.p) / c.q for c in rest.all_coeffs()], self.z)

        above, below = expression.as_numer_denom()
        return evaluate(above) / evaluate(below)


def real_roots(system: list[Expr], states: list[Expr]) -> list[Root] | None:
    """None if the system has infinitely many complex solutions."""
    unknowns = [INVERSE, *states, Z]
    for base in (3, 17, 101):
        # If z tells the solutions apart, each unknown is a polynomial in it.
        form = Z - sum(base**k * state for k, state in enumerate(states))
        basis = sp.groebner([*system, form], *unknowns, order="grevlex", domain=sp.QQ)
        if basis.exprs == [1]:
            return []
        if not basis.is_zero_dimensional:
            return None
        *others, last = basis.fglm("lex").exprs
        roots = []
        for minimal in factors(last):
            shape = sp.groebner([*others, minimal], *unknowns, order="lex", domain=sp.QQ).exprs
            solved = {x: sp.expand(x - g) for x, g in zip(unknowns[:-1], shape, strict=False)}
            if any(value.free_symbols - {Z} for value in solved.values()):
                break
            polynomial = sp.Poly(minimal, Z, domain=sp.QQ)
            roots += [Root(solved, polynomial, z) for z in polynomial.real_roots(radicals=False)]
        else:
            return roots
    raise NotCovered("a multiple root could not be resolved")


def pieces(rates: Expr) -> Iterator[tuple[Expr, list[tuple[Expr, bool]]]]:
    """Each smooth piece, with tests that are positive in it, and whether they may be zero."""
    innermost = [switch for switch in rates.atoms(Switch) if not switch.args[0].has(Switch)]
    if not innermost:
        yield rates, []
        return
    test, strict, then, otherwise = innermost[0].args
    for side, condition in [(then, (test, not strict)), (otherwise, (-test, bool(strict)))]:
        for piece, conditions in pieces(rates.xreplace({innermost[0]: side})):
            yield piece, [condition, *conditions]


def holds(root: Root, conditions: list[tuple[Expr, bool]]) -> bool:
    return all(root.value(t) >= 0 if closed else root.value(t) > 0 for t, closed in conditions)


def describe(root: Root, states: list[Expr], jacobian: Expr, on_switch: bool) -> Record:
    matrix = mp.matrix([[root.value(entry) for entry in row] for row in jacobian.tolist()])
    found = mp.eig(matrix)[0]
    noise = 1e-30 * max(map(abs, found))
    parts = [[float(x) if abs(x) > noise else 0.0 for x in (z.real, z.imag)] for z in found]
    signs = {(real > 0) - (real < 0) for real, _ in parts}
    turns = any(imaginary for _, imaginary in parts)
    if on_switch:
        kind = "nonsmooth"
    elif 0 in signs:
        kind = "non-hyperbolic"
    elif len(signs) == 2:
        kind = "saddle-focus" if turns else "saddle"
    else:
        kind = ("unstable " if 1 in signs else "stable ") + ("focus" if turns else "node")
    state = [float(root.value(x)) for x in states]
    return {"state": state, "kind": kind, "eigenvalues": sorted(parts, reverse=True)}


def solve(case: Record, at: Record) -> Record:
    named = {**case.get("definitions", {}), **case.get("parameters", {}), **at}
    known = {parse(name): parse(value) for name, value in named.items()}
    states = [parse(name) for name in case["equations"]]

    def read(text: object) -> Expr:
        expression = parse(text)
        for _ in known:
            expression = expression.xreplace(known)
        return expression

    laws = [read(total) - read(value) for total, value in case.get("conserved", {}).items()]
    level = sp.eye(len(states))
    if laws:
        level = sp.Matrix.hstack(*sp.Matrix(laws).jacobian(states).nullspace())
    domain = []
    for name, x in zip(case["equations"], states, strict=True):
        low, high = map(read, case.get("domain", {}).get(name, [0, "inf"]))
        domain += [(test, True) for test in (x - low, high - x) if not test.has(sp.oo, -sp.oo)]

    continuum, equilibria = False, {}
    for piece, sides in pieces(sp.ImmutableMatrix([read(f) for f in case["equations"].values()])):
        if not all(f.is_rational_function(*states) and not f.atoms(sp.Function) for f in piece):
            raise NotCovered("it is not rational")
        rates = piece.applyfunc(sp.cancel)
        jacobian = level.pinv() * rates.jacobian(states) * level
        defined = INVERSE * sp.prod({d for f in rates for d in factors(sp.denom(f))}) - 1
        curves, roots = [], []
        for branch in itertools.product(*(factors(sp.numer(f)) for f in rates if f != 0)):
            system = [*branch, *laws, defined]
            found = real_roots(system, states)
            if found is None:
                # Only a real point in the domain makes it a continuum: look for one on some cuts.
                cuts = (x - sp.Rational(10) ** k / 7 for k in (0, -2, 2) for x in states)
                points = (r for cut in cuts for r in real_roots([*system, cut], states) or [])
                if not any(holds(point, domain + sides) for point in points):
                    raise NotCovered(f"a possible continuum at {at} could not be decided")
                continuum = True
                curves.append(branch)
            roots += found or []
        for root in roots:
            on_curve = any(all(root.value(f) == 0 for f in curve) for curve in curves)
            if holds(root, domain + sides) and not on_curve:
                row = describe(root, states, jacobian, any(root.value(t) == 0 for t, _ in sides))
                equilibria[tuple(row["state"])] = row
    return {
        "at": {name: value.p / value.q for name, value in at.items()},
        "continuum": continuum,
        "equilibria": [equilibria[state] for state in sorted(equilibria)],
    }


def agree(ours: Any, stored: Any) -> bool:
    if isinstance(ours, dict):
        skipped = {"eigenvalues"} if ours.get("kind") == "nonsmooth" else set()
        return all(agree(ours[key], stored.get(key)) for key in ours.keys() - skipped)
    if isinstance(ours, list):
        return len(ours) == len(stored) and all(map(agree, ours, stored))
    if isinstance(ours, float):
        return math.isclose(ours, stored, rel_tol=1e-12)
    return bool(ours == stored)


def check(case: Record, path: Path, limit: int | None) -> bool:
    stored, points = json.loads(path.read_text(encoding="utf-8")), grid(case)
    if stored["states"] != list(case["equations"]) or len(stored["points"]) != len(points):
        print(f"{path.stem}: the states or the number of points differ")
        return False
    count, wrong = min(limit or len(points), len(points)), 0
    for k in range(count):
        index = k * (len(points) - 1) // max(count - 1, 1)
        ours, theirs = solve(case, points[index]), stored["points"][index]
        if not agree(ours, theirs):
            wrong += 1
            print(f"{path.stem}: point {index} differs\n  solved {ours}\n  stored {theirs}")
    print(f"{path.stem}: {count - wrong} of {count} points agree", flush=True)
    return not wrong


def write(case: Record, path: Path) -> bool:
    if path.exists():
        print(f"{path.stem}: {path.name} exists, and is left as it is")
        return False
    rows = ",\n".join(json.dumps(solve(case, at)) for at in grid(case))
    with path.open("x", encoding="utf-8") as file:
        file.write(
            f'{{"states": {json.dumps(list(case["equations"]))},\n"points": [\n{rows}\n]}}\n'
        )
    print(f"{path.stem}: wrote {path.name}")
    return True


def main(arguments: list[str]) -> int:
    command = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    command.add_argument("cases", nargs="*", type=Path, metavar="CASE.toml")
    mode = command.add_mutually_exclusive_group()
    mode.add_argument("--points", type=int, metavar="N", help="compare N evenly spread points")
    mode.add_argument("--write", action="store_true", help="write the answers of a new case")
    options = command.parse_args(arguments)
    if options.points is not None and options.points < 1:
        command.error("--points must be at least 1")
    good = True
    for path in options.cases or sorted(Path(__file__).parent.glob("*.toml")):
        try:
            case = tomllib.loads(path.read_text(encoding="utf-8"), parse_float=str)
            answers = path.with_suffix(".json")
            good &= write(case, answers) if options.write else check(case, answers, options.points)
        except NotCovered as reason:
            print(f"{path.stem}: not covered, as {reason}")
            # A case that was asked for by name must not pass unchecked.
            good &= not options.cases
        except OSError as error:
            command.error(str(error))
    return 0 if good else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
