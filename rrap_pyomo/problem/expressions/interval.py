"""Interval arithmetic on arrays: ranges that are sure to hold every value of a formula."""

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from rrap_pyomo.problem.expressions.formula import ON_NUMBERS, Arithmetic, Node, fold
from rrap_pyomo.reliability.chance import Bools, Floats

_ONE_ROUNDING = 2.0**-52
# The roundings that an operation may be off by, if not one.
_ROUNDINGS = {"^": 4, "exp": 4, "ln": 4, "log10": 4, "neg": 0, "min": 0, "max": 0}
_ROUNDINGS |= dict.fromkeys(("sin", "cos", "tan", "asin", "acos", "atan"), 4)


class Interval(NamedTuple):
    low: Floats
    high: Floats


def enclose(tree: Node, values: Mapping[str, Any], outward: bool = False) -> Interval:
    """A range that holds the tree's value wherever it is defined. Values are numbers, arrays or intervals.

    Rounding is monotone, so the range holds the values that floats give, by which designs are judged.
    With `outward` it also holds those that exact arithmetic on the intervals would give.
    """
    with np.errstate(all="ignore"):
        return as_interval(fold(tree, values, _OUTWARD if outward else ON_INTERVALS))


def as_interval(value: Any) -> Interval:
    if isinstance(value, Interval):
        return value
    point = np.asarray(value, dtype=float)
    return Interval(point, point)


def _between(low: Floats, high: Floats) -> Interval:
    """An end that is not a number could be anything."""
    return Interval(np.fmax(low, -np.inf), np.fmin(high, np.inf))


def _hull(operation: np.ufunc, a: Interval, b: Interval) -> Interval:
    """For an operation monotone in each argument. A corner such as 0 x inf is a limit that the others enclose."""
    corners = [operation(x, y) for x in a[a.low is a.high :] for y in b[b.low is b.high :]]
    return _between(reduce(np.fmin, corners), reduce(np.fmax, corners))


def add(a: Interval, b: Interval) -> Interval:
    return _between(a.low + b.low, a.high + b.high)


def negate(a: Interval) -> Interval:
    return Interval(-a.high, -a.low)


def multiply(a: Interval, b: Interval) -> Interval:
    return _hull(np.multiply, a, b)


def divide(a: Interval, b: Interval) -> Interval:
    """A divisor that ends at 0 comes to it from its own side."""
    if b.low is b.high:
        return _hull(np.divide, a, b)
    signed = Interval(b.low + 0.0, np.where(b.low < 0, -(0.0 - b.high), b.high + 0.0))
    found, straddles = _hull(np.divide, a, signed), (b.low < 0) & (b.high > 0)
    return Interval(np.where(straddles, -np.inf, found.low), np.where(straddles, np.inf, found.high))


def power(a: Interval, b: Interval) -> Interval:
    """|a|^b is monotone in each argument. A negative base has a power only where b is whole."""
    if (a.low > 0).all():
        return _hull(np.float_power, a, b)
    size = Interval(np.maximum(np.maximum(a.low, -a.high), 0.0) + 0.0, np.maximum(-a.low, a.high) + 0.0)
    magnitude = _hull(np.float_power, size, b)
    fixed = b.low == b.high
    odd, signless = fixed & (b.low % 2 == 1), (a.low >= 0) | (fixed & (b.low % 2 != 1))
    ends = _hull(np.float_power, a, as_interval(b.low))
    monotone = odd & ((b.low > 0) | (a.high < 0))
    return Interval(
        np.where(signless, magnitude.low, np.where(monotone, ends.low, -magnitude.high)),
        np.where(~signless & monotone, ends.high, magnitude.high),
    )


def _rising(function: np.ufunc, domain_start: float) -> Callable[[Interval], Interval]:
    return lambda a: Interval(function(np.maximum(a.low, domain_start)), function(np.maximum(a.high, domain_start)))


def _holds_angle(a: Interval, angle: float, period: float) -> Bools:
    """Whether the range may hold angle + k x period for a whole k. Rounding can only make it say yes."""
    low, high = (a.low - angle) / period, (a.high - angle) / period
    slack = 8 * _ONE_ROUNDING * (1 + np.maximum(abs(low), abs(high)))
    return ~(np.floor(high + slack) < np.ceil(low - slack))


def _wave(function: np.ufunc, crest: float) -> Callable[[Interval], Interval]:
    """Sine or cosine, which is monotone between a crest and a trough."""

    def enclosed(a: Interval) -> Interval:
        ends = function(a.low), function(a.high)
        return Interval(
            np.where(_holds_angle(a, crest + np.pi, 2 * np.pi), -1.0, np.minimum(*ends)),
            np.where(_holds_angle(a, crest, 2 * np.pi), 1.0, np.maximum(*ends)),
        )

    return enclosed


def has_pole(a: Interval) -> Bools:
    """Of the tangent. No float is a pole, so in a range shorter than a period the signs at the ends tell."""
    return ~(a.high - a.low < 3) | ((np.cos(a.low) > 0) != (np.cos(a.high) > 0))


def _tangent(a: Interval) -> Interval:
    pole = has_pole(a)
    return Interval(np.where(pole, -np.inf, np.tan(a.low)), np.where(pole, np.inf, np.tan(a.high)))


def _widened(error: float, a: Interval) -> Interval:
    """By a factor, so that 0 stays 0: it is exact when a difference or a logarithm gives it."""
    return Interval(a.low * (1 - error * np.sign(a.low)), a.high * (1 + error * np.sign(a.high)))


_OPERATIONS: Arithmetic = {
    "+": add,
    "-": lambda a, b: add(a, negate(b)),
    "*": multiply,
    "/": divide,
    "^": power,
    "neg": negate,
    "exp": _rising(np.exp, -np.inf),
    "ln": _rising(np.log, 0.0),
    "log10": _rising(np.log10, 0.0),
    "sqrt": _rising(np.sqrt, 0.0),
    "min": lambda a, b: _between(np.minimum(a.low, b.low), np.minimum(a.high, b.high)),
    "max": lambda a, b: _between(np.maximum(a.low, b.low), np.maximum(a.high, b.high)),
    "sin": _wave(np.sin, np.pi / 2),
    "cos": _wave(np.cos, 0.0),
    "tan": _tangent,
    "asin": lambda a: Interval(np.arcsin(np.clip(a.low, -1, 1)), np.arcsin(np.clip(a.high, -1, 1))),
    "acos": lambda a: Interval(np.arccos(np.clip(a.high, -1, 1)), np.arccos(np.clip(a.low, -1, 1))),
    "atan": _rising(np.arctan, -np.inf),
}


def _lifted(operator: str, finish: Callable[[Interval], Interval]) -> Callable[..., Any]:
    """Parts of a formula that hold no interval stay numbers, so that an exponent such as n - 1 stays whole."""

    def operation(*operands: Any) -> Any:
        if any(isinstance(operand, Interval) for operand in operands):
            return finish(_OPERATIONS[operator](*map(as_interval, operands)))
        return ON_NUMBERS[operator](*operands)

    return operation


ON_INTERVALS: Arithmetic = {operator: _lifted(operator, as_interval) for operator in _OPERATIONS}
_OUTWARD: Arithmetic = {
    operator: _lifted(operator, partial(_widened, _ROUNDINGS.get(operator, 1) * _ONE_ROUNDING))
    for operator in _OPERATIONS
}
