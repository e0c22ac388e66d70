"""The pricing problem of plain parallel subsystems, by a beam search with bounds. It never lists all mixes.

With g[p] = -ln q of part p, and c[p, n] the price of n units of it, a mix n costs

    w L(G) + sum over p of c[p, n[p]],   where G = sum of g[p] n[p] and L(G) = -ln(1 - exp(-G)).

All subsystems grow their mixes together, one part at a time. Two bounds on all that can follow a partial mix prune it:

- If no later part sells gain for less than p a unit, the rest costs at least the least of w L(G + h) + p h over the
  gains h within reach. That is at G + h = ln(1 + w / p), or at the nearest end.
- L is convex, so it lies above its tangent of slope -t: L(G) >= ln(1 + t) + t ln(1 + 1/t) - t G. Along it, each unit
  that the subsystem has room for adds at least the least of c[p, n] / n - w t g[p]. This binds where max_units does.
"""

import math
from collections.abc import Sequence

import numpy as np

from rrap_pyomo.exact.rules.options import FAILED, TOTAL, CountBounds, RuleOptions, RulePrices, best_by, least_by
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Floats, Ints, loss_of, losses_of
from rrap_pyomo.tolerances import NEGLIGIBLE, SLOPE_ROUNDING, SUM_ROUNDING

_DEAR = 1e300  # stands in for an infinite rate, so that no gain costs 0
_MOST_CELLS = 3_000_000  # of an array over the partial mixes, which bounds memory
_PERFECT = 800.0  # a gain at which exp(-G) is 0


class Mixes:
    """The search for the subsystems at `positions`. Its arrays have a row for each of those."""

    def __init__(self, system: System, positions: Sequence[int], box: CountBounds, weights: Floats) -> None:
        self.positions, self.weights = np.array(positions), weights
        most = system.most_loss / weights
        needed = np.minimum(losses_of(np.exp(-most), -np.expm1(-most)), -math.log(NEGLIGIBLE))
        self.least_gain = needed * (1 - SLOPE_ROUNDING)  # that can meet the target
        highs = box.high[self.positions, :TOTAL]
        self.units = np.arange(highs.max() + 1)
        self.gains = np.zeros(highs.shape)
        self.usage = np.zeros((*highs.shape, len(self.units), len(system.resources)))
        for k, i in enumerate(positions):
            for p, part in enumerate(system.subsystems[i].parts):
                self.gains[k, p] = min(loss_of(part.reliability, part.unreliability), _PERFECT)
                units = self.units[: highs[k, p] + 1]
                self.usage[k, p, : len(units)] = part_usage(system, system.subsystems[i], part, units)

    def grow(
        self, prices: RulePrices, box: CountBounds, ceilings: Floats, width: int, run: Run
    ) -> tuple[RuleOptions, Floats]:
        """Mixes in the box that cost at most their subsystem's ceiling, and a bound on the cost of all others.

        At most `width` partial mixes of a subsystem go on to its next part.
        """
        low, high, ceilings = box.low[self.positions], box.high[self.positions], ceilings[self.positions]
        costs = self._costs(prices, low, high, ceilings)
        units, groups = self.units[: costs.shape[2]], len(self.positions)
        width = max(1, min(width, _MOST_CELLS // (groups * max(len(units), low.shape[1]))))
        order = np.argsort(_rates(costs, self.gains), axis=1, kind="stable")  # the cheapest gain first
        everyone = np.arange(groups)[:, None]
        costs, gains = costs[everyone, order], self.gains[everyone, order]
        rest = _Remainder(costs, gains, prices.loss * self.weights)

        group, gain, cost = np.arange(groups), np.zeros(groups), np.zeros(groups)
        counts, floor = np.zeros((groups, low.shape[1]), dtype=low.dtype), np.nextafter(ceilings, np.inf)
        for level in range(order.shape[1]):
            run.check()
            free = high[group, TOTAL] - counts[:, TOTAL]
            source, added = np.nonzero((units <= free[:, None]) & np.isfinite(costs[group, level]))
            group, free = group[source], free[source] - added
            gain, cost = gain[source] + added * gains[group, level], cost[source] + costs[group, level, added]
            bound = cost + rest.bound(level, group, gain, free)
            enough = high[group, TOTAL] - free + rest.most_units[group, level] >= low[group, TOTAL]
            enough &= gain + rest.reach(level, group, free) >= self.least_gain[group]
            alive = np.flatnonzero((bound <= ceilings[group]) & enough & (bound < np.inf))
            kept = best_by(group[alive], bound[alive], width)
            floor = np.minimum(floor, least_by(group[alive[~kept]], bound[alive[~kept]], groups))
            alive = alive[kept]
            group, gain, cost, counts = group[alive], gain[alive], cost[alive], counts[source[alive]]
            counts[np.arange(len(alive)), order[group, level]] = added[alive]
            counts[:, TOTAL] += added[alive]
        usage = sum(self.usage[group, p, counts[:, p]] for p in range(order.shape[1]))
        return RuleOptions(self.positions[group], counts, self.weights[group] * _loss(gain), np.asarray(usage)), floor

    def _costs(self, prices: RulePrices, low: Ints, high: Ints, ceilings: Floats) -> Floats:
        """c[subsystem, part, units], which is inf outside the box, up to the most units that a ceiling admits."""
        each, once = prices.units[self.positions, :TOTAL, None], prices.used[self.positions, :TOTAL, None]
        costs = self.usage @ prices.use + each * self.units + once * (self.units > 0)
        costs[(self.units < low[:, :TOTAL, None]) | (self.units > high[:, :TOTAL, None])] = np.inf
        least = np.minimum(costs.min(axis=2), 0).sum(axis=1) * (1 + SUM_ROUNDING)
        affordable = (costs + least[:, None, None] <= ceilings[:, None, None]) & np.isfinite(costs)
        return np.asarray(costs[:, :, : max(2, 1 + np.flatnonzero(affordable.any(axis=(0, 1))).max(initial=0))])


class _Remainder:
    """Bounds on w L(G) plus the cost of the parts after a level. Arrays are [subsystem, level]."""

    def __init__(self, costs: Floats, gains: Floats, weight: Floats) -> None:
        units, self.weight = np.arange(costs.shape[2]), weight
        most = np.where(np.isfinite(costs), units, 0).max(axis=2)
        self.most_units, self.most_gain = _later(np.add, most, 0), _later(np.add, most * gains, 0)
        self.largest = _later(np.maximum, np.where(most > 0, gains, 0.0), 0)
        self.smallest = _later(np.minimum, np.where(most > 0, gains, _PERFECT), _PERFECT)
        rebates = np.minimum(costs.min(axis=2), 0) * (1 + SUM_ROUNDING)
        self.rebate = _later(np.add, rebates, 0)
        self.rate = _later(np.minimum, _rates(costs - rebates[:, :, None], gains), _DEAR) * (1 - SUM_ROUNDING)
        with np.errstate(over="ignore"):
            self.aim = np.log1p(weight[:, None] / np.maximum(self.rate, 1e-320))

        # The tangent is taken at the subsystem's cheapest unmixed option.
        unmixed = (gains[:, :, None] * units).reshape(len(gains), -1)
        cheapest = (costs.reshape(unmixed.shape) + weight[:, None] * _loss(unmixed)).argmin(axis=1)
        t = 1 / np.expm1(unmixed[np.arange(len(gains)), cheapest].clip(0.01, 690))
        self.slope = weight * t * (1 + SUM_ROUNDING)
        self.intercept = weight * (np.log1p(t) + t * np.log1p(1 / t)) * (1 - SUM_ROUNDING)
        each = (costs[:, :, 1:] / units[1:]).min(axis=2, initial=np.inf) - self.slope[:, None] * gains
        self.per_unit = _later(np.minimum, each, 0)

    def reach(self, level: int, group: Ints, free: Ints) -> Floats:
        """The most gain that later parts can add."""
        return np.minimum(free * self.largest[group, level], self.most_gain[group, level]) * (1 + SUM_ROUNDING)

    def bound(self, level: int, group: Ints, gain: Floats, free: Ints) -> Floats:
        """The higher of the two bounds for partial mixes with this gain, which have room for `free` more units."""
        more = np.maximum(self.aim[group, level] - gain, self.smallest[group, level])
        more = np.minimum(more, self.reach(level, group, free))
        going_on = self.weight[group] * _loss(gain + more) + self.rate[group, level] * more
        by_rate = np.minimum(self.weight[group] * _loss(gain), going_on) + self.rebate[group, level]
        by_tangent = self.intercept[group] - self.slope[group] * gain + free * self.per_unit[group, level]
        return np.asarray(np.maximum(by_rate, by_tangent))


def _rates(costs: Floats, gains: Floats) -> Floats:
    """[subsystem, part]: the least cost of a unit of gain."""
    each = (costs[:, :, 1:] / np.arange(1, costs.shape[2])).min(axis=2, initial=np.inf)
    with np.errstate(over="ignore"):
        return np.minimum(each / np.maximum(gains, NEGLIGIBLE), _DEAR)


def _later(combine: np.ufunc, values: np.ndarray, nothing: float) -> np.ndarray:
    """For each place along the last axis, the values after it combined into one. After the last there is `nothing`."""
    padded = np.concatenate([values[..., 1:], np.full_like(values[..., :1], nothing)], axis=-1)
    return np.asarray(combine.accumulate(padded[..., ::-1], axis=-1)[..., ::-1])


def _loss(gain: Floats) -> Floats:
    return np.minimum(losses_of(np.exp(-gain), -np.expm1(-gain)), FAILED)
