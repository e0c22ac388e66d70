"""One priced sum in place of several resources, and the search for good prices.

With prices p >= 0, any design within the limits b has p . use <= p . b. Keeping that one limit alone is a relaxation
(the surrogate relaxation), in which an option is only a loss and a price. So its fronts stay short.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rrap_pyomo.presolve.assemblies.front import OptionFront
from rrap_pyomo.presolve.assemblies.merging import Merger
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.reliability.chance import Bools, Floats, Ints
from rrap_pyomo.tolerances import NEGLIGIBLE

_ROUGH_OPTIONS = 200  # at each stage, while prices are tried
_FEW_OPTIONS = 30  # the same for a first design
_PRICE_TRIALS = 12
_FIRST_STEP = 0.4  # of the logarithm of a price


@dataclass(frozen=True)
class Surrogate:
    """The relaxed problem. A resource that is minimised has the price 1."""

    merger: Merger
    prices: Floats  # of each column of use

    @cached_property
    def limits(self) -> Floats:
        return self.merger.room_of(np.array([resource.ceiling for resource in self.merger.system.resources]))

    @cached_property
    def is_minimised(self) -> Bools:
        return np.array([self.merger.system.minimised in twins for twins in self.merger.resources], dtype=bool)

    @property
    def most_price(self) -> float:
        """The price of all the limits."""
        return float(self.prices @ self.limits)

    @property
    def allowance(self) -> float:
        """The same without the minimised resource. A design uses at least its price less this of that resource."""
        return float(self.prices[~self.is_minimised] @ self.limits[~self.is_minimised])

    def in_prices(self) -> Merger:
        """The merger in which each option is a loss and a price."""
        leaves = {
            name: replace(leaf, points=np.column_stack([leaf.points[:, 0], leaf.points[:, 1:] @ self.prices]))
            for name, leaf in self.merger.leaves.items()
        }
        return replace(self.merger, leaves=leaves, resources=[[]])

    def failure_costs(self, losses: Floats) -> Floats:
        system = self.merger.system
        return -system.resources[system.minimised_position].failure_cost * np.expm1(-losses)

    def objectives(self, losses: Floats, prices: Floats) -> Floats:
        """No feasible design with such a loss and price has a lower objective. It is inf if none can be feasible."""
        system = self.merger.system
        objectives = prices - self.allowance + self.failure_costs(losses) if system.minimises else losses
        return np.where((losses <= system.most_loss) & (prices <= self.most_price), objectives, math.inf)


@dataclass(frozen=True)
class PriceTrial:
    surrogate: Surrogate
    estimate: float  # of the relaxed optimum
    rough: Merger  # whose thinned fronts gave it


def price_trials(merger: Merger) -> Iterator[PriceTrial]:
    """A resource becomes dearer if the relaxed optimum passes its limit, and otherwise cheaper.

    The step of its price is halved whenever that direction turns.
    """
    surrogate = _first_prices(merger)
    columns = len(merger.resources)
    steps, directions = np.full(columns, _FIRST_STEP), np.zeros(columns)
    for _ in range(_PRICE_TRIALS if columns > 1 else 1):
        rough = replace(surrogate.in_prices(), thinned=_thinned)
        whole = rough.in_series(None, merger.system.subsystems, np.array([surrogate.most_price]))
        objectives = surrogate.objectives(*whole.points.T)
        yield PriceTrial(surrogate, float(objectives.min(initial=math.inf)), rough)
        if not np.isfinite(objectives).any():
            return
        use = merger.use_of(whole[np.array([objectives.argmin()])])
        turned = np.where(surrogate.is_minimised, 0.0, np.sign(use - surrogate.limits))
        steps[turned * directions < 0] /= 2
        steps[turned * directions > 0] *= 1.3
        surrogate, directions = replace(surrogate, prices=surrogate.prices * np.exp(steps * turned)), turned


def _first_prices(merger: Merger) -> Surrogate:
    """Each limit is priced at about as much as the least amount of the minimised resource, or else at 1."""
    unpriced = Surrogate(merger, np.ones(len(merger.resources)))
    least = sum(merger.least_use(leaf) for leaf in merger.system.leaves if leaf.name in merger.leaves)
    scale = float(np.sum(least, where=unpriced.is_minimised)) or 1.0
    is_priced = ~unpriced.is_minimised & (unpriced.limits > 0)
    return Surrogate(merger, np.divide(scale, unpriced.limits, out=np.ones(len(is_priced)), where=is_priced))


def first_in_each_cell(prices: Floats, cells: int) -> Ints:
    """Where each cell starts, among sorted prices of one sign. A cell's width is about in proportion to its prices."""
    logs = np.log(np.abs(prices) + 0.01 * np.abs(prices).max() + NEGLIGIBLE)
    numbers = ((logs - logs.min()) / (np.ptp(logs) or 1.0) * cells).astype(np.int64)
    return np.flatnonzero(np.diff(numbers, prepend=-1))


def _thinned(front: OptionFront) -> OptionFront:
    return front[_best_buys(front.points, _ROUGH_OPTIONS)]


def rough_merger(merger: Merger) -> Merger:
    """A merger that keeps a few good options at each stage, for a first design of any system."""
    prices = _first_prices(merger).prices

    def thinned(front: OptionFront) -> OptionFront:
        losses, use = np.hsplit(front.points, [front.points.shape[1] - len(prices)])
        points = np.column_stack([-np.expm1(-losses).mean(axis=1), use @ prices])
        kept = undominated(points)
        return front[kept[_best_buys(points[kept], _FEW_OPTIONS)]]

    return replace(merger, thinned=thinned)


def _best_buys(points: Floats, cells: int) -> Ints:
    """A few of the points of a front in loss and price: its two ends, and the best buy in each cell of price.

    The best buy lies furthest under the chord across its cell. Sums of such options stay close to the true front.
    """
    if len(points) <= cells:
        return np.arange(len(points))
    losses, prices = points.T
    firsts = first_in_each_cell(prices, cells)
    ends = np.append(firsts, len(points) - 1)
    above_chord = prices - np.interp(losses, losses[ends], prices[ends])
    cell_of_point = np.searchsorted(firsts, np.arange(len(points)), side="right")
    return np.union1d(np.lexsort([above_chord, cell_of_point])[firsts], [0, len(points) - 1])
