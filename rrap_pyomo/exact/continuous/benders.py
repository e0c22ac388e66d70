"""Generalised Benders decomposition (Geoffrion 1972), for a long series, where the unit counts are the hard part.

The master problem, in HiGHS, chooses a stretch for each subsystem: an option with an unbroken range of r. Branch and
bound settles that choice, and its prices p give an optimality cut, here called a plane, that holds for all choices:

    objective >= L(p) + the sum of the chosen stretches' reduced costs at p
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.continuous.branch_and_bound import PieceSearch
from rrap_pyomo.exact.continuous.incumbent import RangeIncumbent
from rrap_pyomo.exact.continuous.pricing import PricedPieces, Pricer, bound_from
from rrap_pyomo.exact.continuous.refining import PARTS
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.presolve.ranges.pieces import first_of_runs, split
from rrap_pyomo.reliability.chance import Bools, Floats, Ints
from rrap_pyomo.tolerances import CONTINUOUS_PROOF_GAP, LINE_ROUNDING

_NUDGES = (0.97, 0.99, 1.01, 1.03)  # of each price that buys reliability: near-best choices have near prices
_ACCURACY = 0.1  # of a plane, as a share of the gap that the search aims at
_MOST_ROUNDS = 12  # of refining, for one plane
_MOST_PIECES = 50_000  # refined at once


class BendersSearch:
    """Takes over from a branch and bound, with the pieces and prices of its root."""

    def __init__(self, best: RangeIncumbent, pricer: Pricer, root: PricedPieces, bound: float) -> None:
        self.best, self.pricer, self.rows, self._bound = best, pricer, root.rows, bound
        self.pieces = root.pieces[root.worth_keeping(best) | (root.reduced == 0)]
        self._by_stretch = replace(self.pieces, owner=self.pieces.stretch)
        least = self._by_stretch.least(self.rows.terms(self.pieces.lower, self.pieces.owner))
        starts = np.append(first_of_runs(self.pieces.owner[self._by_stretch.starts]), least.shape[1])
        limited = ~self.rows.is_objective
        self.stretches = Knapsack(starts, least[self.rows.is_objective][0], least[limited], self.rows.sides[limited])
        self._ranks = best.symmetry.ranks(self.pieces, self._by_stretch.starts)
        self._planes: list[Floats] = []  # for each optimality cut, the reduced cost of each stretch
        self._heights: list[float] = []  # and its L(p)
        self._tried: list[Ints] = []  # the choices of stretches that have been settled
        self._hint, self._unused_prices = root.hint, [root.prices, *self._prices_near(root.prices)]

    def _prices_near(self, prices: Floats) -> Iterator[Floats]:
        """The prices with one of them nudged, for each priced constraint that depends on r."""
        columns, is_objective = self.rows.columns, self.rows.is_objective
        for row, column in enumerate(columns.tolist()):
            if not is_objective[row] and prices[row] > 0 and column in (0, *self.best.curves.formulas):
                yield from (np.where(columns == column, prices * nudge, prices) for nudge in _NUDGES)

    @property
    def bound(self) -> float:
        return min(self.best.final_bound, self._bound)

    def step(self) -> bool:
        """Let the master problem choose a stretch for each subsystem, settle that choice, and say whether to go on.

        It may raise OutOfTime, and `bound` is then still true.
        """
        while self._unused_prices:
            self._add_plane(self._unused_prices.pop(0))
        picks = self._choose()
        if picks is None:
            self.best.run.check()
            return False
        chosen = self.pieces[np.isin(self.pieces.stretch, picks)]
        search = PieceSearch(self.best, self.pricer, chosen, self._hint, self._bound)
        while search.step():
            pass
        self._tried.append(picks)
        if (last := search.root) is not None:
            is_infeasible = last.bound == math.inf  # then the constraints' prices alone give a feasibility cut
            self._unused_prices.append(np.where(is_infeasible & self.rows.is_objective, 0.0, last.prices))
        return True

    def _choose(self) -> Ints | None:
        """The stretches that the master problem chooses, or None if no untried choice can beat the incumbent."""
        from rrap_pyomo.exact.continuous.benders_master import Order, choose_stretches

        best, planes, heights = self.best, np.array(self._planes), np.array(self._heights)
        kept = self._in_play()
        if self._bound >= best.wanted or not self.stretches.each_has(kept):
            self._raise(best.wanted)
            return None
        places = np.flatnonzero(kept)
        tried = [np.searchsorted(places, choice) for choice in self._tried if kept[choice].all()]
        order = Order(best.symmetry.pairs, self._ranks[:, kept])
        picks, bound = choose_stretches(
            self.stretches.restricted(kept), planes[:, kept], heights, best.wanted, order, tried, best.run, self._raise
        )
        self._raise(bound)
        return None if picks is None else places[picks]

    def _in_play(self) -> Bools:
        """[stretch]: whether it can still be part of a better design, under every cut and constraint so far."""
        stretches = self.stretches
        above = stretches.weight - stretches.least(stretches.weight)[:, stretches.owner]
        kept = np.asarray((above <= (stretches.spare + LINE_ROUNDING * stretches.capacity)[:, None]).all(axis=0))
        for plane, height in zip(self._planes, self._heights, strict=True):
            kept &= height + plane < self.best.wanted
        return kept

    def _raise(self, bound: float) -> None:
        """Raise the search's bound, given a bound on the untried choices that could beat the incumbent."""
        self._bound = max(self._bound, min(bound, self.best.wanted))
        if self._bound > self.best.ceiling:
            self._bound = math.inf
        self.best.run.report(bound=self.bound)

    def _add_plane(self, prices: Floats) -> None:
        """Add the cut that these prices give.

        It is an optimality cut if the objective has a price. Otherwise it is a feasibility cut, which becomes one
        more constraint on the stretches.
        """
        stretches, rows = self.stretches, self.rows
        accuracy = _ACCURACY * min(self.best.aim, CONTINUOUS_PROOF_GAP / 5)
        if prices[rows.is_objective].any():
            least = self._least_scores(prices, accuracy * self._bound)
            lowest = stretches.least(least)
            self._planes.append(least - lowest[stretches.owner])
            self._heights.append(bound_from(lowest, prices, rows))
        else:
            side = float(prices @ rows.sides)
            weight = np.vstack([stretches.weight, np.minimum(self._least_scores(prices, accuracy * side), 2 * side)])
            self.stretches = Knapsack(stretches.starts, stretches.value, weight, np.append(stretches.capacity, side))

    def _least_scores(self, prices: Floats, accuracy: float) -> Floats:
        """[stretch]: a bound under its least score at these prices, within about `accuracy` over all subsystems.

        The pieces that could hold that least score are cut finer until their lines are close enough to their
        curves.
        """
        pieces, rows, stretches = self._by_stretch, self.rows, self.stretches
        tolerance = accuracy / stretches.groups
        in_play = self._in_play()
        least = np.full(len(stretches.value), 1e300)
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            self.best.run.check()
            with np.errstate(over="ignore"):
                lower, exact = (
                    np.einsum("r,rep->ep", prices, rows.terms(values, pieces.owner)).min(axis=0)
                    for values in (pieces.lower, pieces.exact)
                )
            reached = np.full(len(least), np.inf)
            np.minimum.at(reached, pieces.owner, exact)
            is_loose = lower * (1 + LINE_ROUNDING) < np.minimum(reached, least)[pieces.owner] - tolerance
            is_open = pieces.divisible & in_play[pieces.owner] & is_loose
            if not rounds_left or is_open.sum() >= _MOST_PIECES:
                is_open[:] = False
            np.minimum.at(least, pieces.owner[~is_open], lower[~is_open])
            if not is_open.any():
                break
            pieces = split(self.best.curves, pieces[is_open], is_open[is_open], PARTS)
        return least
