"""Kelley's cutting-plane method on a network's Lagrangian dual, with coordinate descent for the inner minimum.

At prices p >= 0, the minimum over all designs of value + p . (use - capacity) is a bound. Each design met is a cutting
plane above it. Descent is only a heuristic, so this gives prices and designs, and no proof rests on either.
"""

from copy import copy

import numpy as np

from rrap_pyomo.exact.network.goal import Goal, Measure
from rrap_pyomo.exact.network.options import Chain
from rrap_pyomo.exact.series.core_algorithm import solve_knapsack
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.relaxation.kelley import CuttingPlanes
from rrap_pyomo.reliability.bdd.diagram import Diagram
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import NEGLIGIBLE

_STARTS = 32  # designs that descend together
_PLANES = 4  # cutting planes that a repricing begins with
_RESTARTS, _SWEEPS = 2, 3  # batches of far designs in one diversification, and the sweeps of each
_FITTED, _FITTING_GAP = 4, 1e-3  # designs that are linearised then, and the gap of each one's knapsack
_SETTLED = 0.25  # the share by which prices may still move
_MOST_CELLS = 5_000_000  # of the values that a descent holds


class DualSearch:
    """A pool of designs, as picks [level, design], and the prices that suit it."""

    def __init__(self, chain: Chain, goal: Goal) -> None:
        self.chain, self.goal = chain, goal
        self.random = np.random.default_rng(0)
        self.starts = starts_for(chain)
        self.picks = even_shares(chain, goal.capacity, np.geomspace(0.3, 3, self.starts))
        designs = chain.as_options(self.picks)
        goal.offer_best_of(designs)
        self.q, self.r, self.usage = designs.q, designs.r, designs.usage
        self.prices = np.zeros(len(goal.limits))

    @property
    def measure(self) -> Measure:
        """The measure that suits the designs worth finding."""
        return Measure.near(self.goal.loss_to_beat if self.goal.wants_reliability else self.typical_loss)

    @property
    def typical_loss(self) -> float:
        """The loss to beat or, while there is none, that of the median design in the pool."""
        goal = self.goal
        if goal.loss_to_beat < np.inf:
            return goal.loss_to_beat
        return Measure(False).loss(-float(np.median(self.r)))

    @property
    def scale(self) -> float:
        """The size of the values that matter."""
        return max(abs(self.measure.of_loss(self.typical_loss)), NEGLIGIBLE)

    def reordered(self, diagram: Diagram) -> "DualSearch":
        """A copy of the pool for the same function in another order, whose inputs are this chain's levels."""
        copied = copy(self)
        copied.chain, copied.picks = self.chain.reordered(diagram), self.picks[list(diagram.order)]
        copied.starts = starts_for(copied.chain)
        return copied

    def add(self, picks: Ints) -> None:
        """Put these designs in the pool, and offer the best of them to the goal."""
        designs = self.chain.as_options(picks)
        self.goal.offer_best_of(designs)
        self.picks, self.usage = np.hstack([self.picks, picks]), np.vstack([self.usage, designs.usage])
        self.q, self.r = np.append(self.q, designs.q), np.append(self.r, designs.r)

    def best_picks(self, count: int) -> Ints:
        """Up to `count` distinct designs of the pool, those of least value + priced use first."""
        scores = self.measure.of(self.q, self.r) + self.usage @ self.prices
        return self.picks[:, np.unique(scores, return_index=True)[1][:count]]

    def neighbours(self) -> Ints:
        """Copies of good designs, in which many levels take a somewhat cheaper or dearer option.

        A search meets states like theirs, so they show an envelope where it must be tight.
        """
        picks = self.best_picks(self.starts // 2)
        picks = picks[:, self.random.integers(picks.shape[1], size=starts_for(self.chain, 4 * _STARTS))]
        for level, options in enumerate(self.chain.levels):
            hull, cost = options.hull(self.prices), options.usage @ self.prices
            corners = np.searchsorted(cost[hull], cost[picks[level]]) + self.random.normal(0, 0.8, picks.shape[1])
            picks[level] = hull[np.rint(corners).astype(np.int64).clip(0, len(hull) - 1)]
        return picks

    def explore(self, patience: int, most: int) -> None:
        """Improve the designs and the prices in turn. Each round descends at prices scattered around the present
        ones.

        It stops after `most` rounds, or once `patience` of them have changed little.
        """
        goal, scatter = self.goal, 1.5
        for _ in range(most):
            if not patience or goal.run.expired() or goal.is_done or not len(self.prices):
                return
            spare, before, objective = self._spare(), self.prices, goal.objective
            prices = self._scattered_prices(scatter)
            self.add(descended(self.chain, self.measure, self._shaken(), prices))
            self.reprice()
            # The next scatter is as wide as this round's change in what the spare resources are worth.
            old, new = (max(float(each @ spare), NEGLIGIBLE) for each in (before, self.prices))
            scatter = 1.5 * min(max(old / new, new / old), 1e8) if before.any() else 3.0
            if np.abs(self.prices - before) @ spare <= _SETTLED * new and goal.objective >= 0.8 * objective:
                patience -= 1

    def _scattered_prices(self, scatter: float) -> Floats:
        """[design, resource]: prices up to `scatter` times above and below the present ones, or far apart at first."""
        spare = self._spare()
        if self.prices.any():
            centre = np.maximum(self.prices, 0.1 * (self.prices @ spare) / spare / len(spare))
            prices = centre * np.geomspace(1 / scatter, scatter, self.starts)[:, None]
        else:
            prices = np.geomspace(max(self.scale**0.5, 1e-8), 30, self.starts)[:, None] * self.scale / spare
        return prices * np.exp(self.random.normal(0, 0.25, prices.shape))

    def diversify(self) -> None:
        """Descend from designs far from the best, and then fit some of the best to the limits by linearising Q."""
        for _ in range(_RESTARTS):
            picks = self.neighbours()
            for _ in range(_SWEEPS):
                self.goal.run.check()
                picks = descended(self.chain, self.measure, picks, np.tile(self.prices, (picks.shape[1], 1)))
            self.add(picks)
        self.reprice()
        q, r, _ = self.chain.inputs(self.best_picks(_STARTS)[:, :: _STARTS // _FITTED])
        for importances in self.chain.diagram.importances(q, r).T:
            self.add_best_by_knapsack(importances, _FITTING_GAP)

    def add_best_by_knapsack(self, weights: Floats, gap: float) -> float:
        """Add the design within the limits that has the least weighted sum of q, and give a bound on that sum."""
        levels, goal = self.chain.levels, self.goal
        values = [weight * level.q for weight, level in zip(weights, levels, strict=True)]
        knapsack = Knapsack.of(values, [level.usage for level in levels], goal.capacity.tolist())
        found = solve_knapsack(knapsack, goal.run.aside(gap=gap))
        if found.picks is not None:
            self.add((found.picks - knapsack.starts[:-1])[:, None])
        return found.bound

    def reprice(self) -> None:
        """Set the prices at which the pool gives the highest bound, adding its designs as cutting planes when they
        bind.
        """
        if not len(self.prices):
            return
        spare, scale = self._spare(), self.scale
        heights = np.clip(self.measure.of(self.q, self.r), -1e9 * scale, 1e9 * scale) / scale
        slopes = (self.usage - self.goal.capacity) / spare
        first, *others = np.argsort(heights + slopes @ np.minimum(self.prices * spare, 1e9 * scale) / scale)[:_PLANES]
        planes = CuttingPlanes(heights[first], slopes[first], 100.0 + 2 * len(self.picks))
        for _ in range(8 + 3 * len(spare)):
            for design in others:
                planes.add(heights[design], slopes[design])
            prices, promised = planes.peak()
            scores = heights + slopes @ prices
            if scores.min() >= promised - 1e-4:
                break
            others = list(np.argsort(scores)[: _PLANES // 2])
        self.prices = prices * scale / spare

    def _shaken(self) -> Ints:
        """Good designs, with up to half of their picks swapped for those of others in the pool."""
        picks = self.best_picks(self.starts // 2)
        picks = picks[:, self.random.integers(picks.shape[1], size=self.starts)]
        others = np.take_along_axis(self.picks, self.random.integers(len(self.q), size=picks.shape), axis=1)
        return np.where(self.random.random(picks.shape) < self.random.random(self.starts) / 2, others, picks)

    def _spare(self) -> Floats:
        """What the limits leave above the least use, kept above 0 so that it can scale the prices."""
        capacity = self.goal.capacity
        spare = np.maximum(capacity - self.chain.least_from[0], 1e-2 * capacity)
        return np.where(spare > 0, spare, 1.0)


def starts_for(chain: Chain, most: int = _STARTS) -> int:
    """How many designs are handled together: `most`, or fewer if the diagram is large."""
    return min(max(_MOST_CELLS // sum(chain.diagram.widths), 4), most)


def even_shares(chain: Chain, capacity: Floats, factors: Floats) -> Ints:
    """A design for each factor, which shares what the limits leave equally among the levels.

    Each level takes its most reliable option that costs at most the factor times its share.
    """
    share = np.maximum(capacity - chain.least_from[0], 1e-3 * capacity) / len(chain.levels)
    weights = np.divide(1, share * len(share), out=np.zeros(len(share)), where=share > 0)
    picks = []
    for level in chain.levels:
        cost = level.usage @ weights
        picks.append((cost <= cost.min() + factors[:, None]).argmax(axis=1))
    return np.array(picks)


def descended(chain: Chain, measure: Measure, picks: Ints, prices: Floats) -> Ints:
    """The designs after one sweep, in which each level takes its best option at the design's own prices."""
    diagram = chain.diagram
    q, r, _ = chain.inputs(picks)
    # Going up the diagram gives what each node gains if its input works, and going down the mass on each node.
    values, gains = measure.ends[:, None], []
    for level in reversed(range(len(picks))):
        worse, better = values[diagram.if_failed[level]], values[diagram.if_working[level]]
        gains.append((worse - better).T)
        values = worse * q[level] + better * r[level]
    masses, picks = np.eye(diagram.widths[0])[[diagram.root] * len(prices)], picks.copy()
    for level, options in enumerate(chain.levels):
        importance = (masses * gains.pop()).sum(axis=1, keepdims=True)
        picks[level] = rows = (importance * measure.of(options.q, options.r) + prices @ options.usage.T).argmin(axis=1)
        failing, working = diagram.spread(level, masses)
        masses = failing * options.q[rows, None] + working * options.r[rows, None]
    return picks
