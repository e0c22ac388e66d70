"""Interval arithmetic on arrays: ranges that are sure to hold every value of a formula."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rrap_pyomo.problem.formula import Arithmetic, Node, fold
from rrap_pyomo.reliability.chance import Floats


class Interval(NamedTuple):
    low: Floats
    high: Floats


def enclose(tree: Node, values: Mapping[str, Any]) -> Interval:
    """A range that holds the tree's value wherever it is defined. Values are numbers, arrays or intervals."""
    with np.errstate(all="ignore"):
        return _interval(fold(tree, values, _ON_INTERVALS))


def _interval(value: Any) -> Interval:
    if isinstance(value, Interval):
        return value
    point = np.asarray(value, dtype=float)
    return Interval(point, point)


def _hull(*corners: Floats) -> Interval:
    """A corner that is not a number, such as 0 x inf, is a limit that the other corners enclose."""
    stacked = np.stack(np.broadcast_arrays(*corners))
    low, high = np.fmin.reduce(stacked), np.fmax.reduce(stacked)
    return Interval(np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high))


def _add(a: Interval, b: Interval) -> Interval:
    return Interval(_hull(a.low + b.low).low, _hull(a.high + b.high).high)


def _negate(a: Interval) -> Interval:
    return Interval(-a.high, -a.low)


def _multiply(a: Interval, b: Interval) -> Interval:
    return _hull(*(np.where((x == 0) | (y == 0), 0.0, x * y) for x in a for y in b))


def _invert(a: Interval) -> Interval:
    straddles = (a.low < 0) & (a.high > 0)
    return Interval(
        np.where(straddles | ((a.high == 0) & (a.low < 0)), -np.inf, 1 / (a.high + 0.0)),
        np.where(straddles | (a.low == 0), np.inf, 1 / a.low),
    )


def _power(a: Interval, b: Interval) -> Interval:
    """|a|^b is monotone in each argument. A negative base has a power only where b is whole."""
    size = Interval(np.maximum(np.maximum(a.low, -a.high), 0.0), np.maximum(-a.low, a.high) + 0.0)
    magnitude = _hull(*(np.float_power(x, y) for x in size for y in b))
    fixed = b.low == b.high
    odd, signless = fixed & (b.low % 2 == 1), (a.low >= 0) | (fixed & (b.low % 2 != 1))
    ends = _hull(np.float_power(a.low, b.low), np.float_power(a.high, b.low))
    monotone = odd & ((b.low > 0) | (a.high < 0))
    return Interval(
        np.where(signless, magnitude.low, np.where(monotone, ends.low, -magnitude.high)),
        np.where(~signless & monotone, ends.high, magnitude.high),
    )


def _rising(function: Callable[[Floats], Floats], domain_start: float) -> Callable[[Interval], Interval]:
    return lambda a: Interval(function(np.maximum(a.low, domain_start)), function(np.maximum(a.high, domain_start)))


def _lifted(operation: Callable[..., Interval]) -> Callable[..., Interval]:
    return lambda *operands: operation(*map(_interval, operands))


_ON_INTERVALS: Arithmetic = {
    "+": _lifted(_add),
    "-": _lifted(lambda a, b: _add(a, _negate(b))),
    "*": _lifted(_multiply),
    "/": _lifted(lambda a, b: _multiply(a, _invert(b))),
    "^": _lifted(_power),
    "neg": _lifted(_negate),
    "exp": _lifted(_rising(np.exp, -np.inf)),
    "ln": _lifted(_rising(np.log, 0.0)),
    "log10": _lifted(_rising(np.log10, 0.0)),
    "sqrt": _lifted(_rising(np.sqrt, 0.0)),
}
