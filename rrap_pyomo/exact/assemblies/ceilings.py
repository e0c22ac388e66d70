"""What an option at each stage of the merging may lose and cost, if a design with it is to meet a threshold.

A pass up the tree gives each stage's front in loss and price. A pass down then takes from the threshold the least that
the rest of the system needs. What is left is a staircase of corners (loss, price), under which an option must lie.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rrap_pyomo.exact.assemblies.prices import Surrogate, first_in_each_cell
from rrap_pyomo.presolve.assemblies.front import OptionFront
from rrap_pyomo.presolve.assemblies.losses import finite_losses
from rrap_pyomo.presolve.assemblies.merging import Stage
from rrap_pyomo.presolve.assemblies.sums import MostLoss, undominated_sums
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.problem.system import Subsystem
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import GRID_ROUNDING, RUNNING_SUM_ROUNDING

_GRID_POINTS = 300


class PricedTree:
    """The pass up the tree. No design with an objective within `cap` is better than `bound`."""

    def __init__(self, surrogate: Surrogate, cap: float, most_points: int, coarser: "PricedTree | None" = None) -> None:
        """A front or a staircase with more than `most_points` is rounded in the safe direction.

        The ceilings of a coarser tree at the same prices narrow every front, so that the rounding loses far less.
        """
        self.surrogate, self.most_points = surrogate, most_points
        self.merger, self.system = surrogate.merger, surrogate.merger.system
        ceilings = coarser._ceilings_at(cap, np.ones(1)) if coarser else {}
        priced = replace(surrogate.in_prices(), ceilings=ceilings, thinned=self._rounded_front)
        room = min(surrogate.most_price, surrogate.allowance + cap if self.system.minimises else math.inf)
        self.whole = priced.in_series(None, self.system.subsystems, np.array([room * (1 + GRID_ROUNDING)])).points
        self.points = {stage: front.points for stage, front in priced.fronts.items()}
        least = float(surrogate.objectives(*(self.whole.T * (1 - RUNNING_SUM_ROUNDING))).min(initial=math.inf))
        self.bound = max(min(least, cap), 0.0)

    def ceilings(self, threshold: float) -> dict[Stage, MostLoss]:
        """For each stage, the most loss that an option may have in a design whose objective is within the threshold."""
        return self._ceilings_at(threshold, self.surrogate.prices)

    def _ceilings_at(self, threshold: float, prices: Floats) -> dict[Stage, MostLoss]:
        corners: dict[Stage, Floats] = {}
        if threshold < math.inf:
            self._share_out(None, self.system.subsystems, self._corners_of_system(threshold), corners)
        return {stage: partial(_most_loss, own, prices) for stage, own in corners.items()}

    def _corners_of_system(self, threshold: float) -> Floats:
        surrogate = self.surrogate
        if not self.system.minimises:
            corners = np.array([[threshold, surrogate.most_price]])
        else:  # between two losses, failure costs at least what it does at the lower one
            lower = _grid_of_losses(self.whole)
            upper = np.minimum(np.append(lower[1:], math.inf), self.system.most_loss)
            prices = threshold + surrogate.allowance - surrogate.failure_costs(lower)
            corners = np.column_stack([upper, np.minimum(prices, surrogate.most_price)])[prices >= 0]
        return self._outermost(corners + GRID_ROUNDING * np.abs(corners))

    def _share_out(
        self, name: str | None, members: Sequence[Subsystem], corners: Floats, found: dict[Stage, Floats]
    ) -> None:
        """From the corners of all members in series, those of each member and of each stage between, last first."""
        for number in range(len(members), 1, -1):
            found[name, number] = corners
            last = self.points[members[number - 1].name, 0]
            earlier = self._merged_points(name, members, number - 1)
            self._descend(members[number - 1], self._less(corners, earlier, last), found)
            corners = self._less(corners, last, earlier)
        self._descend(members[0], corners, found)

    def _merged_points(self, name: str | None, members: Sequence[Subsystem], number: int) -> Floats:
        return self.points[name, number] if number > 1 else self.points[members[0].name, 0]

    def _descend(self, subsystem: Subsystem, corners: Floats, found: dict[Stage, Floats]) -> None:
        found[subsystem.name, 0] = corners
        if subsystem.members:
            self._share_out(subsystem.name, subsystem.members, self._of_one_copy(subsystem, corners), found)

    def _less(self, corners: Floats, others: Floats, own: Floats) -> Floats:
        """What the corners leave once some point of `others` is taken, if a point of `own` still fits under that."""

        def most_negated_loss(negated_prices: Floats) -> Floats:
            return -_least_loss(own, -negated_prices[:, 0])

        *_, (i, j) = undominated_sums(-corners, others, 1, most_negated_loss, self.merger.run)
        return self._outermost(corners[i] - others[j])

    def _of_one_copy(self, assembly: Subsystem, corners: Floats) -> Floats:
        """A copy's loss must be under the first loss on a grid at which so many copies pass the corner's."""
        own = self._merged_points(assembly.name, assembly.members, len(assembly.members))
        losses, found = _grid_of_losses(own), [np.zeros((0, 2))]
        for copies in range(max(assembly.min_units, 1), self.merger.most_copies[assembly.name] + 1):
            together = finite_losses(assembly.copies.of_copies(losses, np.full(len(losses), copies)))
            first_over = np.searchsorted(np.maximum.accumulate(together), corners[:, 0], side="right")
            prices = corners[:, 1] / copies
            fits = _least_loss(own, prices) < np.append(losses, math.inf)[first_over]
            found.append(np.column_stack([np.append(losses, math.inf)[first_over], prices])[fits])
        return self._outermost(np.concatenate(found))

    def _outermost(self, corners: Floats) -> Floats:
        """The corners that lie under no other, by rising price."""
        return -self._rounded_down(-corners[undominated(-corners)])

    def _rounded_down(self, points: Floats) -> Floats:
        """A short front that is nowhere above this one: each cell of price has its least loss and its least price."""
        if len(points) <= self.most_points:
            return points
        firsts = first_in_each_cell(points[:, 1], self.most_points)
        return np.column_stack([np.minimum.reduceat(column, firsts) for column in points.T])

    def _rounded_front(self, front: OptionFront) -> OptionFront:
        """Only the points remain. They stand for no configuration."""
        points = self._rounded_down(front.points)
        return OptionFront(points, np.zeros((len(points), 0), dtype=np.int64), np.zeros((len(points), 0)))


def _grid_of_losses(points: Floats) -> Floats:
    """Rising losses from 0: those of a front, and others at even ratios between and well beyond them."""
    losses = points[points[:, 0] > 0, 0]
    between = np.geomspace(losses.min(), 4 * losses.max(), _GRID_POINTS) if len(losses) else losses
    return np.unique(np.concatenate([[0.0], losses, between]))


def _least_loss(points: Floats, prices: Floats) -> Floats:
    """The least loss that each price buys on a front, whose points are by rising loss."""
    return np.append(points[:, 0], math.inf)[np.searchsorted(-points[:, 1], -prices, side="left")]


def _most_loss(corners: Floats, prices: Floats, use: Floats) -> Floats:
    """The most loss under a staircase, whose corners are by rising price, at the price of each use."""
    return np.append(corners[:, 0], -math.inf)[np.searchsorted(corners[:, 1], use @ prices, side="left")]
