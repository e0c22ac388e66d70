"""Lagrangian relaxation of a knapsack: a price per row, a bound, and a reduced cost per option.

For any prices p >= 0, every solution x has

    value(x) = L(p) + sum of its options' reduced costs + p . (capacity - weight(x))
    L(p) = sum over groups of min(value + p . weight) - p . capacity

so L(p) is a bound however the prices were found. Kelley's cutting-plane method looks for the best ones.
"""

import math
from dataclasses import dataclass

import numpy as np

from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.problem.run import Run
from rrap_pyomo.relaxation.kelley import CuttingPlanes
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import ROUNDING, ROW_ROUNDING

_MANY_OPTIONS = 20_000  # from which the dual is solved on a working set
_NEAR_BEST = 1.12  # with many options, only those priced within this factor of their group's best are iterated on
_HIGHEST_PRICE = 1e4  # of a whole row, in units of the worst solution: higher prices would drown values in rounding


@dataclass(frozen=True)
class Relaxation:
    prices: Floats  # [row]
    bound: float  # L, less `noise`; inf if no solution can exist
    reduced: Floats  # [option]: a solution of value U holds only options with reduced <= U - bound
    picks: Ints  # the options of reduced cost 0, which may overfill a row
    noise: float  # more than the rounding error in L or in a sum of reduced costs


def relax(knapsack: Knapsack, run: Run) -> Relaxation:
    """The relaxation at the best prices found before the run ends."""
    return relax_at(knapsack, _Dual(knapsack, run).best_prices())


def relax_at(knapsack: Knapsack, prices: Floats) -> Relaxation:
    """The relaxation at these prices."""
    scores = knapsack.value + prices @ knapsack.weight
    picks = knapsack.cheapest(scores)
    reduced = scores - np.repeat(scores[picks], np.diff(knapsack.starts))
    least, charge = math.fsum(scores[picks].tolist()), float(prices @ knapsack.capacity)
    noise = ROW_ROUNDING * (len(prices) + 1) * (least + charge)
    bound = least - charge - noise
    if bound > knapsack.worst or (knapsack.spare < -ROUNDING * knapsack.capacity).any():
        bound = math.inf
    return Relaxation(prices, bound, reduced, picks, noise)


class _Dual:
    """Maximises L. Each row is divided by what it has to spare, so that the prices of all rows are of one size."""

    def __init__(self, knapsack: Knapsack, run: Run) -> None:
        self.knapsack, self.run = knapsack, run
        self.scale = np.maximum(knapsack.spare, 1e-3 * knapsack.capacity)
        self.scale[self.scale <= 0] = 1.0
        self.highest = _HIGHEST_PRICE * knapsack.worst

    def plane(self, knapsack: Knapsack, prices: Floats) -> tuple[float, Floats]:
        """A cutting plane, from the picks that are cheapest at these prices: L(p) <= value + p . overfill for every
        p.
        """
        picks = knapsack.cheapest(knapsack.value + (prices / self.scale) @ knapsack.weight)
        overfill = knapsack.weight[:, picks].sum(axis=1) - knapsack.capacity
        return float(knapsack.value[picks].sum()), overfill / self.scale

    def best_prices(self) -> Floats:
        knapsack, prices = self.knapsack, np.zeros(len(self.scale))
        overfill = self.plane(knapsack, prices)[1]
        if not (overfill > 0).any() or not self.highest:
            return prices
        prices = self.along((overfill > 0).astype(float))
        if len(knapsack.value) <= _MANY_OPTIONS:
            return self.climb(knapsack, prices, self.highest) / self.scale
        return self.on_a_working_set(prices) / self.scale

    def on_a_working_set(self, prices: Floats) -> Floats:
        """Climb on the options that are near their group's best, and add to those until they hold every best."""
        knapsack = self.knapsack
        working = np.zeros(len(knapsack.value), dtype=bool)
        for _ in range(100):
            scores = knapsack.value + (prices / self.scale) @ knapsack.weight
            least = knapsack.least(scores)
            inside = knapsack.least(np.where(working, scores, np.inf))
            if (inside <= least).all() or self.run.expired():
                break
            working |= scores <= np.repeat(least * _NEAR_BEST, np.diff(knapsack.starts))
            highest = min(self.highest, 3 * prices.max())
            prices = self.climb(knapsack.restricted(working), prices, highest)
            while prices.max() > 0.99 * highest and highest < self.highest and self.settled(working, prices):
                highest = min(self.highest, 3 * highest)
                prices = self.climb(knapsack.restricted(working), prices, highest)
        return prices

    def settled(self, working: np.ndarray, prices: Floats) -> bool:
        """Whether the working options hold every group's best at these prices."""
        knapsack = self.knapsack
        return bool(working[knapsack.cheapest(knapsack.value + (prices / self.scale) @ knapsack.weight)].all())

    def along(self, direction: Floats) -> Floats:
        """Roughly the multiple of these prices at which L is highest.

        It may lie anywhere in hundreds of orders of magnitude, so the steps are squared until it is bracketed.
        """
        low, high, step = 0.0, math.inf, 4.0
        size = self.knapsack.worst / 100
        while high > 1.3 * low and 1e-305 < size < self.highest and not self.run.expired():
            if self.plane(self.knapsack, size * direction)[1] @ direction > 0:
                low = size
            else:
                high = size
            if low and high < math.inf:
                size = math.sqrt(low) * math.sqrt(high)
            elif low:
                size = low * step
            else:
                size = high / step
            step = min(step * step, 1e20)
        return min(max(size, 1e-305), self.highest) * direction

    def climb(self, knapsack: Knapsack, best: Floats, highest: float) -> Floats:
        """Kelley's method from the prices `best`, within a box that grows up to `highest`. Returns the best prices."""
        value, overfill = self.plane(knapsack, best)
        reached = value + best @ overfill
        planes = CuttingPlanes(value, overfill, min(highest, 4 * best.max()) or highest)
        trust = 0.5
        for _ in range(100 + 40 * len(best)):
            if self.run.expired() or reached > knapsack.worst:
                break
            top, promised = planes.peak()
            if promised - reached <= 1e-13 * (abs(promised) + top.sum()):
                if best.max() < 0.999 * planes.highest or planes.highest >= highest:
                    break
                planes.highest = min(highest, 8 * planes.highest)
                continue
            # A point between the best and the model's peak cuts deeper than the peak, until it stops cutting it.
            trial = best + trust * (top - best)
            value, overfill = self.plane(knapsack, trial)
            planes.add(value, overfill)
            trust = 0.5 if value + top @ overfill < promised - 1e-3 * (promised - reached) else 1.0
            if value + trial @ overfill > reached:
                best, reached = trial, value + trial @ overfill
        return best
