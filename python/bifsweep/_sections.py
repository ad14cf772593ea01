"""From Python's values to the text of a sweep file, and of changes to one."""

import json
import math
import numbers
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

from ._errors import refusal

Section: TypeAlias = Mapping[Any, Any]
"""Names, as text or SymPy symbols, with their values."""
FilePath: TypeAlias = str | os.PathLike[str]
Changes: TypeAlias = tuple[list[str], list[str], list[str], list[str], str | None]


@dataclass(frozen=True)
class Range:
    """Values from `start` to `stop`, with both ends included. `linear` and `log` make one."""

    start: Any
    stop: Any
    points: int | None = None
    scale: str = "linear"


def linear(start: Any, stop: Any, points: int | None = None) -> Range:
    """An axis of evenly spaced values, along which bifurcations are located.

    Without `points`, it is a range to sample from.
    """
    return Range(start, stop, points)


def log(start: Any, stop: Any, points: int | None = None) -> Range:
    """As `linear`, but even in the logarithm. The ends are values, not exponents."""
    return Range(start, stop, points, "log")


def is_sympy(value: Any) -> bool:
    return hasattr(value, "is_Relational") and not isinstance(value, type)


def is_listed(value: Any) -> bool:
    is_scalar = isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not is_scalar


def formula(value: Any, place: str) -> str:
    """A float means the decimal that it prints as."""
    if is_sympy(value):
        from ._expressions import to_text

        return to_text(value).replace("oo", "inf") if value.is_infinite else to_text(value)
    if isinstance(value, str | Fraction | Decimal):
        return str(value)
    plain = value[()] if getattr(value, "ndim", 1) == 0 else value
    if isinstance(plain, numbers.Real) and not isinstance(plain, bool) and not math.isnan(plain):
        return str(plain)
    raise refusal(f"{place} cannot take {value!r:.80}", "give a number, text or a SymPy expression")


def name_of(name: Any, keyword: str) -> str:
    """A state that SymPy writes as `x(t)` is `x`."""
    return formula(name, f"a name in {keyword}=").removesuffix("(t)")


def pairs(section: Section | None, keyword: str) -> list[tuple[str, Any]]:
    if section is None:
        return []
    if not hasattr(section, "items"):
        mend = f'give a dict, as in {keyword}={{"x": ...}}'
        raise refusal(f"{keyword}= cannot take a {type(section).__name__}", mend)
    return [(name_of(name, keyword), value) for name, value in section.items()]


def assignments(section: Section | None, keyword: str) -> list[str]:
    return [
        f"{name}={formula(value, f'{keyword}[{name!r}]')}"
        for name, value in pairs(section, keyword)
    ]


def ranges(section: Section | None, keyword: str) -> list[str]:
    def text(name: str, ends: Any) -> str:
        place = f"{keyword}[{name!r}]"
        if not is_listed(ends) or len(ends := list(ends)) != 2:
            raise refusal(f"{place} needs two bounds", "give (low, high)")
        return f"{name}={formula(ends[0], place)}:{formula(ends[1], place)}"

    return [text(*pair) for pair in pairs(section, keyword)]


def axis(name: str, values: Any) -> str:
    place = f"sweep[{name!r}]"
    if is_listed(values):
        return f"{name}=[{','.join(formula(value, place) for value in values)}]"
    if not isinstance(values, Range) or values.points is None:
        mend = "give bifsweep.linear(start, stop, points), bifsweep.log(...), a list or an array"
        raise refusal(f"{place} is no axis", mend)
    ends = (formula(own, place) for own in (values.start, values.stop, values.points))
    return f"{name}={':'.join(ends)}:{values.scale}"


def changes(
    parameters: Section | None = None,
    sweep: Section | None = None,
    domain: Section | None = None,
    initial: Section | None = None,
) -> Changes:
    axes = [axis(*pair) for pair in pairs(sweep, "sweep")]
    values, starts = assignments(parameters, "parameters"), assignments(initial, "initial")
    return values, axes, ranges(domain, "domain"), starts, None


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else quoted(name)


def toml_value(value: Any, place: str) -> str:
    if isinstance(value, Range):
        keys = {"from": value.start, "to": value.stop, "points": value.points, "scale": value.scale}
        value = {name: own for name, own in keys.items() if own is not None}
    if isinstance(value, Mapping):
        return f"{{ {', '.join(toml_pairs(value, place))} }}"
    if is_listed(value):
        return f"[{', '.join(toml_value(own, place) for own in value)}]"
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    text = formula(value, place)
    return text if isinstance(value, int | float) else quoted(text)


def toml_pairs(section: Section, keyword: str) -> list[str]:
    return [
        f"{key(name)} = {toml_value(value, f'{keyword}[{name!r}]')}"
        for name, value in pairs(section, keyword)
    ]


def toml(title: str | None, sections: Mapping[str, Section | None]) -> str:
    lines = [] if title is None else [f"title = {quoted(str(title))}"]
    for keyword, section in sections.items():
        if section is not None:
            lines += [f"[{keyword}]", *toml_pairs(section, keyword)]
    return "\n".join(lines) + "\n"


def is_design(sample: Any) -> bool:
    """Whether it is the section `[sample]`, and not the samples themselves."""
    return isinstance(sample, Mapping) and ("ranges" in sample or "file" in sample)
