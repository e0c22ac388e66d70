"""The unit totals that a mixed parallel subsystem can have, and which of them a good design can afford.

A mix has the gain g = sum of -ln q[p] units[p], and the loss f(g) = -ln(1 - e^-g). Nothing here lists mixes.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from rrap_pyomo.problem.system import Subsystem
from rrap_pyomo.reliability.chance import Floats, chance_of, loss_of, losses_of
from rrap_pyomo.tolerances import CEILING_SLACK, GRID_ROUNDING, NEGLIGIBLE, SUM_ROUNDING

MOST_LOSS = 700.0  # e^-loss is still a normal float
SURE_LOSS = 40.0  # stands in for the loss of what cannot work: 1 - e^-loss rounds to 1

_PERFECT = 1e4  # stands in for -ln 0
_SINGLE_TOTALS = 20  # further totals go together, in ranges that double
_GRID = 120
_GRID_DEPTH = 1e-9
_WIDEST_STEP, _FINEST_STEP = 0.5, 0.03  # between tangents, in ln loss
_FEW_TANGENTS = 12
_TANGENT_DEPTH = 6.0  # how far the first tangents reach under an even share of the loss, in ln loss


class Total(NamedTuple):
    """The mixes that have from `least` to `most` units in all, with at most `caps` of each part.

    Those that can be in a good design have a loss from `low` to `high`.
    """

    least: int
    most: int
    caps: tuple[int, ...]
    low: float
    high: float
    points: tuple[float, ...] = ()  # the losses at which a model has tangents


def mirrored(x: float) -> float:
    """f(x) = -ln(1 - e^-x). It takes a gain, -ln Q, to a loss, -ln R, and a loss back to its gain."""
    return loss_of(*reversed(chance_of(x)))


def gains_of(subsystem: Subsystem) -> list[float]:
    """The gain of one unit of each part, -ln q."""
    return [min(loss_of(part.reliability, part.unreliability), _PERFECT) for part in subsystem.parts]


def mix_loss(gains: Sequence[float], counts: Sequence[int]) -> float:
    return mirrored(sum(gain * n for gain, n in zip(gains, counts, strict=True)))


def worst_unit_loss(subsystem: Subsystem) -> float:
    """The highest loss of a single unit that can work. No mix that can work has a higher one."""
    return max((loss_of(*part.unit[:2]) for part in subsystem.parts if part.reliability), default=0.0)


def can_fail(subsystem: Subsystem) -> bool:
    """Whether some mix may be sure to fail."""
    return not subsystem.min_units or not all(part.reliability for part in subsystem.parts)


def highest_loss(subsystem: Subsystem, most_loss: float) -> float:
    """An upper bound for the subsystem's loss in a model, where no design may lose more than `most_loss`.

    It has a margin that is wider than any solver's tolerance.
    """
    worst = max(worst_unit_loss(subsystem), SURE_LOSS if most_loss == math.inf and can_fail(subsystem) else 0.0)
    return max(min(most_loss, worst), NEGLIGIBLE) * (1 + CEILING_SLACK)


def with_tangents(total: Total, even_share: float, exact_at: Iterable[float]) -> Total:
    """The total with the losses at which a model is to have tangents to f.

    They are `exact_at`, and others spread evenly in ln loss down to well under `even_share`, which is one
    subsystem's part of the system's loss. A short range gets closer points, which saves passes of the model.
    """
    points = {total.low, *(min(loss, MOST_LOSS) for loss in exact_at)}
    deepest = max(total.low, min(even_share, total.high) * math.exp(-_TANGENT_DEPTH), NEGLIGIBLE)
    if total.high > deepest:
        span = math.log(total.high / deepest)
        steps = max(span / _WIDEST_STEP, min(span / _FINEST_STEP, _FEW_TANGENTS))
        points.update(np.geomspace(total.high, deepest, math.ceil(steps) + 1).tolist())
    return total._replace(points=tuple(points))


def _spans(least: int, most: int) -> Iterator[tuple[int, int]]:
    """The totals from `least` to `most` as ranges: the first few alone, and then in ranges that double in width."""
    for total in range(least, min(least + _SINGLE_TOTALS, most + 1)):
        yield total, total
    least, width = least + _SINGLE_TOTALS, 2
    while least <= most:
        yield least, min(least + width - 1, most)
        least, width = least + width, 2 * width


def totals_of(subsystem: Subsystem, caps: Sequence[int], most_loss: float, together: bool = False) -> list[Total]:
    """Every total at which the loss can be within `most_loss`, or all of them `together` as one range."""
    gains, top = list(compress(gains_of(subsystem), caps)), highest_loss(subsystem, most_loss)
    best, worst = max(gains, default=0.0), min(gains, default=_PERFECT)
    fewest, limit = subsystem.fewest_units, int(min(sum(caps), subsystem.most_units))
    if most_loss < math.inf:
        needed = mirrored(top) / best * (1 - GRID_ROUNDING) if best else math.inf
        fewest = max(fewest, 1, math.ceil(min(needed, limit + 1)))
    spans = [(fewest, limit)] if together and fewest <= limit else _spans(fewest, limit)
    totals = []
    for least, most in spans:
        high = min(mirrored(least * worst), top, MOST_LOSS)
        totals.append(Total(least, most, tuple(min(cap, most) for cap in caps), min(high, mirrored(most * best)), high))
    return totals


class PricedTotal:
    """Lower bounds on loss + prices . units over the mixes of one total.

    The tangent of f at a loss t has the height h[t] and the slope -s[t]. With net[t, p] = price[p] + s[t] ln q[p],

        loss + prices . units >= h[t] + total x least net[t, p] + sum of (net[t, p] - least net[t, p]) units[p]
    """

    def __init__(self, total: Total, gains: Sequence[float], prices: Floats) -> None:
        self.total = total
        high = max(total.high, NEGLIGIBLE)
        self.losses = np.geomspace(high, max(total.low, high * _GRID_DEPTH, NEGLIGIBLE), _GRID)
        q, r = -np.expm1(-self.losses), np.exp(-self.losses)
        self.gains = losses_of(r, q)
        # Any slope gives a bound on the price of a gain; a flat one serves where the loss no longer matters.
        self.slopes = np.append(np.minimum(q / r, 1e100), 0.0)
        heights = np.append(np.where(q / r < 1e100, self.losses + self.slopes[:-1] * self.gains, 0.0), 0.0)
        net = np.where(np.array(total.caps) > 0, prices - np.outer(self.slopes, gains), np.inf)
        lowest = net.min(axis=1) if total.most else np.zeros(len(net))
        self.spent = np.minimum(total.least * lowest, total.most * lowest)
        self.bounds = heights + self.spent - SUM_ROUNDING * (heights + np.abs(self.spent))
        self.extra = (net - lowest[:, None]) * (1 - GRID_ROUNDING) - SUM_ROUNDING * np.abs(lowest[:, None])

    @property
    def bound(self) -> float:
        return float(self.bounds.max())

    def within(self, ceiling: float) -> Total:
        """The total, with its caps and its range of loss narrowed to the mixes whose loss + prices . units can be
        within the ceiling.
        """
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            room = np.where(self.extra > 0, (ceiling - self.bounds)[:, None] / self.extra, np.inf).min(axis=0)
        caps = np.minimum(self.total.caps, np.floor(np.maximum(room, 0))).astype(int)
        # This bound is convex in the loss, so the grid points beside those that pass bracket all losses that do.
        at_each_loss = self.losses + (np.outer(self.gains, self.slopes) + self.spent).max(axis=1)
        likely = np.flatnonzero(at_each_loss <= max(ceiling, at_each_loss.min()) * (1 + GRID_ROUNDING))
        high, low = self.losses[max(likely[0] - 1, 0)], self.losses[min(likely[-1] + 1, _GRID - 1)]
        return self.total._replace(caps=tuple(caps.tolist()), low=float(low), high=float(high))
