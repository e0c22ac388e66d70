"""Generalised Benders decomposition for a network, with a beam search over the options as its master problem.

A tangent and prices p give each option a least score over its pieces, and so a cut that holds for every choice:

    objective >= the sum of the chosen options' least scores - p . sides

A network needs hundreds of cuts, so they are made many at a time by dual ascent, with no linear programme.
A choice that survives its own cut is settled by branch and bound.
"""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.continuous.branch_and_bound import PieceSearch
from rrap_pyomo.exact.continuous.dual_ascent import DualAscent
from rrap_pyomo.exact.continuous.incumbent import RangeIncumbent
from rrap_pyomo.exact.continuous.pricing import Hint, PricedPieces, bound_from
from rrap_pyomo.exact.continuous.rows import ResourceRows
from rrap_pyomo.presolve.ranges.pieces import Pieces, first_of_runs, split
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import SUM_ROUNDING

FIRST_WIDTH = 200  # partial choices in the beam; it doubles with each step
MOST_CELLS = 16_000_000  # of the beam's partial choices times the cuts
_CACHE_CELLS = 50_000  # worked on at once
_BATCH = 24  # cuts made at once
_BATCHES = 2  # after a beam that left choices out
_SEARCHES = 2  # choices that are settled after each batch
_ACCURACY = 0.2  # of a cut, in units of `PricedPieces.step`
_MOST_ROUNDS, _MOST_PIECES = 6, 8_000  # of refining the root's pieces


class NetworkBenders:
    """Takes over from a branch and bound after its root, and hands back to it if the beam outgrows memory."""

    @staticmethod
    def suits(root: PricedPieces, best: RangeIncumbent) -> bool:
        """Whether the cuts can help: the root has an open gap, and the objective depends on r through the network."""
        is_traded = best.curves.minimised in (0, *best.curves.formulas) and root.prices[len(root.rows.sums) :].any()
        return bool(is_traded) and best.has_design and root.is_within and root.gap(best) > 0

    def __init__(self, search: PieceSearch, root: PricedPieces) -> None:
        self.search, self.best, self.rows, self._bound = search, search.best, root.rows, search.bound
        self.coarse = root.pieces[root.worth_keeping(self.best) | (root.reduced == 0)]
        self.pieces = _refined(root, self.best)
        self.firsts = first_of_runs(self.pieces.option)  # here an option is known by its place in this
        self.owner, self.ascent = self.pieces.owner[self.firsts], DualAscent(root, self.pieces, self.best.run)
        self.cuts, self.heights = np.zeros((len(self.firsts), 0)), np.zeros(0)  # [option, cut] and [cut]
        self.tried: set[bytes] = set()
        self.width = FIRST_WIDTH
        self._add_cut(Hint(self.rows.tangents, root.prices))

    @property
    def bound(self) -> float:
        return min(self.best.final_bound, max(self._bound, self.search.bound))

    @property
    def _cutoff(self) -> float:
        return self.rows.measure(self.best.wanted)

    def step(self) -> bool:
        """List choices by a beam search, cut them off or settle them, and say whether any may be left.

        It may raise OutOfTime, and `bound` is then still true.
        """
        if not self.width:  # the beam has been as wide as memory allows
            return self.search.step()
        widest = 1 + MOST_CELLS // (len(self.heights) + int(np.bincount(self.owner).max()))
        choices, bounds, dropped = self._beam(min(self.width, widest))
        self.width = 2 * self.width if self.width < widest else 0
        batches = 0
        while True:
            choices, bounds = choices[bounds < self._cutoff], bounds[bounds < self._cutoff]
            lowest = float(bounds.min(initial=dropped))
            self._bound = max(self._bound, self.rows.objective(lowest) if lowest < self._cutoff else self.best.wanted)
            self.best.run.report(bound=self.bound)
            if not len(bounds) or (batches >= _BATCHES and dropped < self._cutoff):
                return lowest < self._cutoff
            bounds, batches = self._raised(choices, bounds), batches + 1

    def _beam(self, width: int) -> tuple[Ints, Floats, float]:
        """Build choices one subsystem at a time, keeping the `width` partial choices of least bound.

        It returns the untried choices that no cut rules out, as [choice, subsystem]; a bound for each; and the
        least bound of any partial choice that the beam had to drop.
        """
        uses = np.minimum.reduceat(self.pieces.lower[1:].min(axis=1), self.firsts, axis=1).T
        least = np.minimum.reduceat(uses, first_of_runs(self.owner))
        uses = uses - least[self.owner]
        room = self.best.curves.capacity[None, 1:] * (1 + SUM_ROUNDING) - least.sum(axis=0)
        sums, choices, dropped = self.heights[None], np.zeros((1, len(least)), dtype=np.int64), math.inf
        for subsystem in np.argsort(-self.ascent.importance):
            options = np.flatnonzero(self.owner == subsystem)
            cuts = self.cuts[options]
            bounds = self._highest_cuts(sums, cuts)
            parent, place = np.nonzero((bounds < self._cutoff) & (uses[options] <= room[:, None]).all(axis=2))
            bounds = bounds[parent, place]
            if len(bounds) > width:
                order = np.argpartition(bounds, width)
                dropped, kept = min(dropped, float(bounds[order[width]])), order[:width]
                parent, place, bounds = parent[kept], place[kept], bounds[kept]
            sums, room, choices = sums[parent], room[parent] - uses[options[place]], choices[parent]
            sums += cuts[place]
            choices[:, subsystem] = options[place]
        is_new = np.array([choice.tobytes() not in self.tried for choice in choices], dtype=bool)
        return choices[is_new], (bounds + self._unspent(choices))[is_new], dropped

    def _highest_cuts(self, sums: Floats, cuts: Floats) -> Floats:
        """[partial choice, option]: the bound if it takes that option. Both arguments have a column for each cut."""
        bounds, size = np.empty((len(sums), len(cuts))), 1 + _CACHE_CELLS // cuts.size
        for start in range(0, len(sums), size):
            self.best.run.check()
            bounds[start : start + size] = (sums[start : start + size, None] + cuts).max(axis=2)
        return bounds

    def _unspent(self, choices: Ints) -> Floats:
        """[choice]: what may be added to each cut's bound for the resources that do not depend on r.

        A choice settles its use of those, so the price of what it leaves unspent need not be refunded.
        """
        sums = self.rows.sums
        prices = np.where(np.isin(sums, list(self.best.curves.formulas)), 0.0, self.ascent.prices[:-1])
        uses = prices @ self.pieces.lower[:, 0, self.firsts][sums]
        return prices @ self.rows.sides[: len(sums)] * (1 - SUM_ROUNDING) - uses[choices].sum(axis=1)

    def _raised(self, choices: Ints, bounds: Floats) -> Floats:
        """Make cuts at a batch of the choices, settle the best few, and return every choice's new bound.

        Most of the batch are choices of low bound. A choice that was settled gets the bound inf.
        """
        places = (np.linspace(0, 1, _BATCH) ** 2 * (len(bounds) - 1)).astype(np.int64)
        some, first = np.unique(np.argsort(bounds)[places]), len(self.heights)
        hints = self.ascent.hints(choices[some])
        for hint in hints:
            self._add_cut(hint)
        by_cut = self.heights[first:] + sum(self.cuts[options, first:] for options in choices.T)
        bounds = np.maximum(bounds, by_cut.max(axis=1) + self._unspent(choices))
        for k in np.argsort(bounds[some])[:_SEARCHES].tolist():
            if bounds[some[k]] < self._cutoff:
                held = np.isin(self.coarse.option, self.pieces.option[self.firsts[choices[some[k]]]])
                search = PieceSearch(self.best, self.search.pricer, self.coarse[held], hints[k], self._bound)
                while search.step():
                    pass
                self.tried.add(choices[some[k]].tobytes())
                bounds[some[k]] = math.inf
        return bounds

    def _add_cut(self, hint: Hint) -> None:
        """Add the cut that a tangent and its prices give: a height, and a reduced cost for each option."""
        self.best.run.check()
        rows = ResourceRows(self.best.curves, hint.tangents)
        with np.errstate(over="ignore"):
            scores = np.einsum("r,rep->ep", hint.prices, rows.terms(self.pieces.lower, self.pieces.owner))
        least = np.minimum.reduceat(scores.min(axis=0), self.firsts)
        lowest = np.minimum.reduceat(least, first_of_runs(self.owner))
        self.cuts = np.column_stack([self.cuts, least - lowest[self.owner]])
        self.heights = np.append(self.heights, bound_from(lowest, hint.prices, rows))


def _refined(root: PricedPieces, best: RangeIncumbent) -> Pieces:
    """The root's pieces that can hold a better design, cut finer until their lines are close to their curves."""
    pieces, rows, tolerance = root.pieces, root.rows, _ACCURACY * root.step / len(root.pieces.starts)
    for _ in range(_MOST_ROUNDS):
        best.run.check()
        priced = replace(root, pieces=pieces, terms=rows.terms(pieces.lower, pieces.owner))
        kept = priced.worth_keeping(best) | (priced.reduced == 0)
        pieces, chosen = pieces[kept], (pieces.divisible & (priced.errors > tolerance))[kept]
        if not chosen.any() or len(pieces) > _MOST_PIECES:
            break
        pieces = split(best.curves, pieces, chosen, 3)
    return pieces
