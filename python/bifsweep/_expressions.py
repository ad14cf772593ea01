"""Between SymPy and the expressions of a sweep file. Importing this imports SymPy."""

# mypy: disable-error-code="import-untyped, import-not-found"
import functools
import re
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from ._errors import refusal

NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?P<call>\()?")


def _if(condition: Any, then: str, otherwise: str) -> str:
    if isinstance(condition, sympy.And):
        return functools.reduce(lambda text, own: _if(own, text, otherwise), condition.args, then)
    if isinstance(condition, sympy.Or):
        return functools.reduce(lambda text, own: _if(own, then, text), condition.args, otherwise)
    if getattr(condition, "rel_op", None) not in ("<", "<=", ">", ">="):
        raise refusal(f"the condition {condition} is no inequality", "use <, <=, > or >=")
    test = f"{to_text(condition.lhs)} {condition.rel_op} {to_text(condition.rhs)}"
    return f"if({test}, {then}, {otherwise})"


class Printer(StrPrinter):  # type: ignore[misc]
    """Prints so that no constant of SymPy's can be read as a parameter of the same name."""

    def _nested(self, function: str, expression: Any) -> str:
        parts = (str(self._print(part)) for part in expression.args)
        return functools.reduce(lambda a, b: f"{function}({a}, {b})", parts)

    def _print_Abs(self, expression: Any) -> str:
        return f"abs({self._print(expression.args[0])})"

    def _print_Max(self, expression: Any) -> str:
        return self._nested("max", expression)

    def _print_Min(self, expression: Any) -> str:
        return self._nested("min", expression)

    def _print_Mod(self, expression: Any) -> str:
        return self._nested("mod", expression)

    def _print_Heaviside(self, expression: Any) -> str:
        test, at_zero = (self._print(part) for part in expression.args)
        if at_zero in ("0", "1"):
            return f"if({test} {'>' if at_zero == '0' else '>='} 0, 1, 0)"
        return f"if({test} > 0, 1, if({test} < 0, 0, {at_zero}))"

    def _print_sign(self, expression: Any) -> str:
        test = self._print(expression.args[0])
        return f"if({test} > 0, 1, if({test} < 0, -1, 0))"

    def _print_Pi(self, _: Any) -> str:
        return "(4*atan(1))"

    def _print_Symbol(self, expression: Any) -> str:
        if re.search(r"[-+*/^(),\s]", expression.name):
            raise refusal(f"the symbol {expression.name!r} is no name", "use letters, digits and _")
        return str(expression.name)

    def _print_Float(self, expression: Any) -> str:
        return repr(float(expression))

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"

    def _print_NumberSymbol(self, expression: Any) -> str:
        return repr(float(expression))

    _print_EulerGamma = _print_GoldenRatio = _print_Catalan = _print_NumberSymbol

    def _print_ImaginaryUnit(self, _: Any) -> str:
        raise refusal("a formula holds SymPy's imaginary unit I", 'write I = sympy.Symbol("I")')

    def _print_Piecewise(self, expression: Any) -> str:
        *cases, (last, condition) = expression.args
        if condition is not sympy.true:
            raise refusal(f"{expression} has no last case", "end it with (value, True)")
        text = str(self._print(last))
        for value, condition in reversed(cases):
            text = _if(condition, self._print(value), text)
        return text

    def _print_Derivative(self, expression: Any) -> str:
        return f"diff({', '.join(map(self._print, (expression.expr, *expression.variables)))})"


def to_text(expression: Any) -> str:
    return str(Printer({"order": "none"}).doprint(expression))


def from_text(text: str, has_own_pi: bool) -> Any:
    """Every name is a plain symbol, also `gamma`, `E` and `lambda`."""
    names: dict[str, Any] = {"max": sympy.Max, "min": sympy.Min, "abs": sympy.Abs, "mod": sympy.Mod}
    names |= {"heaviside": lambda x: sympy.Heaviside(x, 1), "log10": lambda x: sympy.log(x, 10)}
    names["choice"] = lambda test, then, otherwise: sympy.Piecewise((then, test), (otherwise, True))

    def stand_in(found: re.Match[str]) -> str:
        if found["call"] or (found[0] == "pi" and not has_own_pi):
            return "choice(" if found[0] == "if(" else found[0]
        key = f"symbol{len(names)}"
        names[key] = sympy.Symbol(found[0])
        return key

    steps = (
        *sympy.parsing.sympy_parser.standard_transformations,
        sympy.parsing.sympy_parser.rationalize,
    )
    return sympy.parse_expr(NAME.sub(stand_in, text).replace("^", "**"), names, steps)
