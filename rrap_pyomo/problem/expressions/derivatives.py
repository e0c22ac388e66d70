"""Ranges that hold a formula's derivative in r, by the chain rule in interval arithmetic."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rrap_pyomo.problem.expressions.formula import ON_NUMBERS, Arithmetic, Node, fold
from rrap_pyomo.problem.expressions.interval import (
    ON_INTERVALS,
    Interval,
    add,
    as_interval,
    divide,
    has_pole,
    multiply,
    negate,
    power,
)
from rrap_pyomo.reliability.chance import Bools, Floats


class Sloped(NamedTuple):
    """A function of r over a piece. `slope` means something only where it is `regular`."""

    value: Interval
    slope: Interval
    regular: Bools  # sure to be defined and continuous all over the piece
    at_ends: Floats  # [end, piece]

    @classmethod
    def of(cls, piece: Interval) -> "Sloped":
        """r itself."""
        return cls(piece, as_interval(1.0), np.ones(np.shape(piece.low), dtype=bool), np.array(piece))


def enclose_with_slope(tree: Node, values: Mapping[str, Any]) -> Sloped:
    """For a tree that holds r, whose value is given as `Sloped.of(piece)`."""
    with np.errstate(all="ignore"):
        found: Sloped = fold(tree, values, _ON_SLOPES)
    return found


# For each operator and each of its operands: the slope that the result f owes to that operand's slope d.
_CHAIN_RULE: Mapping[str, tuple[Callable[..., Interval], ...]] = {
    "+": (lambda d, f, a, b: d, lambda d, f, a, b: d),
    "-": (lambda d, f, a, b: d, lambda d, f, a, b: negate(d)),
    "*": (lambda d, f, a, b: multiply(d, b), lambda d, f, a, b: multiply(d, a)),
    "/": (lambda d, f, a, b: divide(d, b), lambda d, f, a, b: negate(multiply(f, divide(d, b)))),
    "^": (
        lambda d, f, a, b: multiply(d, multiply(b, power(a, _less_one(b)))),
        lambda d, f, a, b: multiply(d, multiply(f, ON_INTERVALS["ln"](a))),
    ),
    "neg": (lambda d, f, a: negate(d),),
    "exp": (lambda d, f, a: multiply(d, f),),
    "ln": (lambda d, f, a: divide(d, a),),
    "log10": (lambda d, f, a: divide(d, multiply(a, as_interval(math.log(10)))),),
    "sqrt": (lambda d, f, a: divide(d, add(f, f)),),
    "min": (lambda d, f, a, b: _where_least(d, a, b), lambda d, f, a, b: _where_least(d, b, a)),
    "max": (lambda d, f, a, b: _where_least(d, b, a), lambda d, f, a, b: _where_least(d, a, b)),
    "sin": (lambda d, f, a: multiply(d, ON_INTERVALS["cos"](a)),),
    "cos": (lambda d, f, a: negate(multiply(d, ON_INTERVALS["sin"](a))),),
    "tan": (lambda d, f, a: multiply(d, _one_plus_square(f)),),
    "asin": (lambda d, f, a: divide(d, _root_of_one_less_square(a)),),
    "acos": (lambda d, f, a: negate(divide(d, _root_of_one_less_square(a))),),
    "atan": (lambda d, f, a: divide(d, _one_plus_square(a)),),
}


def _where_least(slope: Interval, a: Interval, b: Interval) -> Interval:
    """The slope where a < b all over the piece, 0 where a > b, and anything between where they may cross."""
    always, never = a.high < b.low, a.low > b.high
    return Interval(
        np.where(always, slope.low, np.where(never, 0.0, np.minimum(slope.low, 0.0))),
        np.where(always, slope.high, np.where(never, 0.0, np.maximum(slope.high, 0.0))),
    )


def _one_plus_square(a: Interval) -> Interval:
    return add(as_interval(1.0), power(a, as_interval(2.0)))


def _root_of_one_less_square(a: Interval) -> Interval:
    one = as_interval(1.0)
    root: Interval = ON_INTERVALS["sqrt"](multiply(add(one, a), add(one, negate(a))))
    return root


def _less_one(b: Interval) -> Interval:
    return as_interval(b.low - 1) if b.low is b.high else Interval(b.low - 1, b.high - 1)


def _avoids_zero(a: Interval) -> Bools:
    return (a.low > 0) | (a.high < 0)


def _has_power(a: Interval, b: Interval) -> Bools:
    whole = (b.low == b.high) & (b.low % 1 == 0)
    return (a.low > 0) | ((a.low == 0) & (b.low > 0)) | (whole & ((b.low >= 0) | (a.high < 0)))


_IS_REGULAR: Mapping[str, Callable[..., Bools]] = {
    "/": lambda a, b: _avoids_zero(b),
    "^": _has_power,
    "ln": lambda a: a.low > 0,
    "log10": lambda a: a.low > 0,
    "sqrt": lambda a: a.low >= 0,
    "tan": lambda a: ~has_pole(a),
    "asin": lambda a: (a.low >= -1) & (a.high <= 1),
    "acos": lambda a: (a.low >= -1) & (a.high <= 1),
}


def _past_zero_over_zero(quotient: Interval, a: Sloped, b: Sloped) -> Interval:
    """Where both are 0 at one end, a / b is the quotient of their slopes somewhere (Cauchy's mean value theorem)."""
    applies = ((a.at_ends == 0) & (b.at_ends == 0)).any(axis=0) & a.regular & b.regular & _avoids_zero(b.slope)
    if not applies.any():
        return quotient
    return Interval(*np.where(applies, np.broadcast_arrays(*divide(a.slope, b.slope), applies)[:2], quotient))


def _lifted(operator: str) -> Callable[..., Any]:
    def operation(*operands: Any) -> Any:
        varying = [(k, each) for k, each in enumerate(operands) if isinstance(each, Sloped)]
        if not varying:
            return ON_NUMBERS[operator](*operands)
        ranges = [each.value if isinstance(each, Sloped) else as_interval(each) for each in operands]
        value = ON_INTERVALS[operator](*ranges)
        slopes = [_CHAIN_RULE[operator][k](each.slope, value, *ranges) for k, each in varying]
        regular = varying[0][1].regular & varying[-1][1].regular
        if operator in _IS_REGULAR:
            regular = regular & _IS_REGULAR[operator](*ranges)
        at_ends = ON_NUMBERS[operator](*(each.at_ends if isinstance(each, Sloped) else each for each in operands))
        if operator == "/" and len(varying) == 2:
            value = _past_zero_over_zero(value, *operands)
        return Sloped(value, add(*slopes) if len(slopes) == 2 else slopes[0], regular, at_ends)

    return operation


_ON_SLOPES: Arithmetic = {operator: _lifted(operator) for operator in _CHAIN_RULE}
