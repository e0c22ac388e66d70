"""The chance of failing, 1 - exp(-L), as a piecewise-linear function of a loss L: the incremental formulation.

1 - exp(-L) is concave, so its chords lie below it and meet it at the breakpoints. A model that gains from a lower
chance is therefore a relaxation, and a breakpoint at a design's loss makes it exact there.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from rrap_pyomo.models.scaling import REAL_ROW_SIZE, ROW_SIZE, coarse
from rrap_pyomo.tolerances import LEAST_SAFE, NARROWEST_CHORD, ROW_EASING


def exponential_rise(low: float, high: float) -> float:
    """F(high) - F(low) for F(L) = 1 - exp(-L), without cancellation."""
    return math.exp(-low) * -math.expm1(low - high)


def add_chords(
    block: Any,
    losses: Mapping[Any, Any],
    breakpoints: Mapping[Any, Iterable[float]],
    never_binds: bool = False,
    rise: Callable[[float, float], float] = exponential_rise,
) -> dict[Any, Any]:
    """For each condition c, a linear expression whose least value is the chord of F(L) = 1 - exp(-L) at losses[c].

    Losses and chances are in their own units. With breakpoints b[0] < ... < b[K], all finite:

        within_chords   L <= b[0] + sum over k of (b[k + 1] - b[k]) filled[k]
        fill_first      passed[k] <= filled[k]
        fill_next       filled[k + 1] <= passed[k],   passed[k] binary
        chance = F(b[0]) + sum over k of (F(b[k + 1]) - F(b[k])) filled[k]

    No design that matters may lose less than b[0], and one that loses more than b[K] is cut off. A single chord
    needs no variable. `rise` may give another concave F.

    A user's block has chords whether or not the model uses its chance of failing. It sets `never_binds`, for a form
    whose rows hold for every design when nothing is filled, so that unused chords cannot cut off a design. With s[k]
    the slope of chord k, and b[0] = 0:

        within_chords   sum over k of (b[k + 1] - b[k]) filled[k] <= L, without L's terms that a solver cannot resolve
        chance = s[0] L - sum over k of (s[0] - s[k]) (b[k + 1] - b[k]) filled[k]
    """
    points = {c: _spread(breakpoints[c]) for c in losses}
    segments = {c: list(pairwise(each)) for c, each in points.items() if len(each) > 2}
    block.chord_segments = pyo.Set(dimen=2, initialize=[(c, k) for c in segments for k in range(len(segments[c]))])
    block.chord_joints = pyo.Set(dimen=2, initialize=[(c, k - 1) for c, k in block.chord_segments if k])
    block.filled = pyo.Var(block.chord_segments, bounds=(0, 1), doc="The share of a segment that the loss covers")
    block.passed = pyo.Var(block.chord_joints, domain=pyo.Binary, doc="1 if the loss is beyond a segment")

    @block.Constraint(list(losses), doc="The filled segments match the loss")
    def within_chords(b: Any, c: Any) -> Any:
        scale = (ROW_SIZE if never_binds else 10 * REAL_ROW_SIZE) / max(points[c][-1], 1e-290)
        loss = coarse(scale * losses[c], ROW_EASING if never_binds else LEAST_SAFE)
        if c not in segments:
            return pyo.Constraint.Skip if never_binds or pyo.is_constant(loss) else loss <= scale * points[c][-1]
        covered = sum(scale * (high - low) * b.filled[c, k] for k, (low, high) in enumerate(segments[c]))
        return covered <= loss if never_binds else loss - covered <= scale * points[c][0]

    @block.Constraint(block.chord_joints, doc="A segment is passed only when it is full")
    def fill_first(b: Any, c: Any, k: int) -> Any:
        return b.passed[c, k] <= b.filled[c, k]

    @block.Constraint(block.chord_joints, doc="A segment is begun only when the one before it is passed")
    def fill_next(b: Any, c: Any, k: int) -> Any:
        return b.filled[c, k + 1] <= b.passed[c, k]

    def chance(c: Any) -> Any:
        if c in segments and not never_binds:
            rises = (rise(*ends) * block.filled[c, k] for k, ends in enumerate(segments[c]))
            return rise(0.0, points[c][0]) + sum(rises)
        low, high = points[c][0], points[c][min(1, len(points[c]) - 1)]
        slope = rise(low, high) / (high - low) if high > low else 0.0
        bends = (
            (slope * (b - a) - rise(a, b)) * block.filled[c, k] for k, (a, b) in enumerate(segments.get(c, ())) if k
        )
        return rise(0.0, low) - slope * low + slope * losses[c] - sum(bends)

    return {c: chance(c) for c in losses}


def set_chords(block: Any, losses: Mapping[Any, float], breakpoints: Mapping[Any, Iterable[float]]) -> None:
    """Give the variables of `add_chords` the values that go with these losses, as for a warm start."""
    for c, loss in losses.items():
        for k, (low, high) in enumerate(pairwise(_spread(breakpoints[c]))):
            if (c, k) in block.chord_segments:
                block.filled[c, k].set_value(min(max((loss - low) / (high - low), 0.0), 1.0))
            if (c, k) in block.chord_joints:
                block.passed[c, k].set_value(int(loss > high))


def _spread(breakpoints: Iterable[float]) -> list[float]:
    """The breakpoints in order, without any that nearly coincides with another. Dropping one only lowers the chords."""
    first, *rest = sorted(map(float, breakpoints))
    kept = [first]
    for point in rest[:-1]:
        if min(point - kept[-1], rest[-1] - point) > NARROWEST_CHORD * rest[-1]:
            kept.append(point)
    return kept + rest[-1:]
