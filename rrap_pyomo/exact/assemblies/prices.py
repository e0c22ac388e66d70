"""One priced sum in place of several resources, and the search for good prices.

With prices p >= 0, any design within the limits b has p . use <= p . b. Keeping that one limit alone is a relaxation
(the surrogate relaxation), in which an option is only a loss and a price. So its fronts stay short.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rrap_pyomo.presolve.assemblies.front import Front
from rrap_pyomo.presolve.assemblies.merging import Merger
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Floats, Ints

_ROUGH_OPTIONS = 100  # at each stage, while prices are tried
_PRICE_TRIALS = 12
_FIRST_STEP = 0.4  # of the logarithm of a price


@dataclass(frozen=True)
class Surrogate:
    """The relaxed problem. A resource that is minimised has the price 1, and its own limit is left out."""

    system: System
    prices: Floats  # of the system's deciding resources

    @property
    def limits(self) -> Floats:
        system = self.system
        return np.array(
            [0.0 if j == system.minimised else system.resources[j].ceiling for j in system.deciding_resources]
        )

    @property
    def allowance(self) -> float:
        """The price of all the limits."""
        return float(self.prices @ self.limits)

    def price_of(self, front: Front) -> Floats:
        return front.points[:, 1:] @ self.prices

    def failure_costs(self, losses: Floats) -> Floats:
        return -self.system.resources[self.system.minimised_position].failure_cost * np.expm1(-losses)

    def objectives(self, losses: Floats, prices: Floats) -> Floats:
        """No feasible design with such a loss and price has a lower objective. It is inf if none can be feasible."""
        if not self.system.minimises:
            return np.where(prices <= self.allowance, losses, math.inf)
        return np.where(losses <= self.system.most_loss, prices - self.allowance + self.failure_costs(losses), math.inf)


def price_trials(merger: Merger) -> Iterator[tuple[Surrogate, float, Merger]]:
    """Some prices, each with an estimate of their bound, and with the rough fronts that gave it.

    A resource becomes dearer if the relaxed optimum passes its limit, and otherwise cheaper. Its step is halved
    whenever that direction turns.
    """
    system = merger.system
    room = np.array([system.resources[j].ceiling for j in system.deciding_resources])
    is_free = np.array([j != system.minimised for j in system.deciding_resources])
    surrogate = Surrogate(system, _first_prices(merger, room, is_free))
    steps, directions = np.full(len(room), _FIRST_STEP), np.zeros(len(room))
    for _ in range(_PRICE_TRIALS if len(room) > 1 else 1):
        rough = replace(merger, thinned=partial(_best_in_each_cell, surrogate))
        # One limit alone may be passed, or nothing would show that it is too cheap.
        whole = rough.in_series(None, system.subsystems, np.where(is_free, 2 * room, room))
        objectives = surrogate.objectives(whole.points[:, 0], surrogate.price_of(whole))
        yield surrogate, float(objectives.min(initial=math.inf)), rough
        if not np.isfinite(objectives).any():
            return
        turned = np.where(is_free, np.sign(whole.points[objectives.argmin(), 1:] - room), 0.0)
        steps *= np.where(turned * directions < 0, 0.5, np.where(turned * directions > 0, 1.3, 1.0))
        surrogate, directions = Surrogate(system, surrogate.prices * np.exp(steps * turned)), turned


def _first_prices(merger: Merger, room: Floats, is_free: np.ndarray) -> Floats:
    """Each limit is priced at about as much as the least amount of the minimised resource, or else at 1."""
    least = sum(merger.least_use(each) for each in merger.system.subsystems)
    scale = float(np.sum(least, where=~is_free)) or 1.0
    return np.where(is_free, scale / np.where(is_free & (room > 0), room, 1.0), 1.0)


def price_cells(prices: Floats, cells: int) -> Ints:
    """Which of so many equal cells each price is in."""
    span = float(np.ptp(prices)) or 1.0
    return ((prices - prices.min()) / span * (cells - 1)).astype(np.int64)


def _best_in_each_cell(surrogate: Surrogate, front: Front) -> Front:
    """Of the options that no other beats in loss and price, the cheapest and the best in each cell of price."""
    if not len(front):
        return front
    prices = surrogate.price_of(front)
    kept = undominated(np.column_stack([front.points[:, 0], prices]))
    if len(kept) > _ROUGH_OPTIONS:
        firsts = np.unique(price_cells(prices[kept], _ROUGH_OPTIONS), return_index=True)[1]
        kept = kept[np.union1d(firsts, [len(kept) - 1])]
    return front[kept]
