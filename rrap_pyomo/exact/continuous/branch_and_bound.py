"""Spatial branch and bound on unit counts and reliabilities, with an outer approximation of each curve.

A node is a set of pieces. It is bounded by Lagrangian relaxation, loses the pieces whose reduced cost passes the gap,
and is then refined or split in two.
"""

import heapq
import itertools
import math
from typing import NamedTuple

from rrap_pyomo.exact.continuous.incumbent import RangeIncumbent
from rrap_pyomo.exact.continuous.pricing import Hint, PricedPieces, Pricer, fitting
from rrap_pyomo.exact.continuous.primal_heuristic import is_promising, seek_design
from rrap_pyomo.exact.continuous.refining import branches, doubtful, halves, is_misled, loose, parts_for, shortfalls
from rrap_pyomo.presolve.ranges.pieces import Pieces, split
from rrap_pyomo.reliability.chance import Bools

_MOST_ROUNDS = 100  # of refining in one node; floats run out long before
_MANY_PIECES = 3_000  # from which a round that gains nothing counts as a stall
_MANY_LEVEL_PIECES = 200_000  # the same under an own model's level lines, which gain slowly by their nature
_MOST_STALLS = 4  # in one node
_MOST_POLISHES = 2  # in one node
_MOST_HELD = 2_000_000  # pieces in waiting nodes; past this the search goes depth first
_ERROR_SHARE = 0.3  # of a node's gap: lines that fall short by more are refined before it branches


class PieceNode(NamedTuple):
    """The designs that lie in these pieces, with a bound on them. `number` orders nodes of equal bound."""

    bound: float
    number: int
    pieces: Pieces
    hint: Hint


class PieceSearch:
    """Branch and bound over some pieces. It goes depth first until it has a design, and then takes the least bound."""

    def __init__(self, best: RangeIncumbent, pricer: Pricer, pieces: Pieces, hint: Hint, bound: float = 0.0) -> None:
        self.best, self.pricer, self.curves = best, pricer, best.curves
        self._numbers = itertools.count(1)
        self._dive = [PieceNode(bound, 0, pieces, hint)]  # a stack, whose last node is the current one
        self._waiting: list[PieceNode] = []  # a heap, by bound
        self._held = len(pieces)  # the pieces in all open nodes
        self._polishes = 0  # in the current node
        self.explored = 0
        self.root: PricedPieces | None = None  # the last pricing before any branch

    @property
    def bound(self) -> float:
        return min([self.best.final_bound, *(node.bound for node in self._dive + self._waiting[:1])])

    def step(self) -> bool:
        """Explore one node, and say whether any is left. Raises OutOfTime, with `bound` still true."""
        best = self.best
        if best.has_design and self._held < _MOST_HELD:
            while self._dive:
                heapq.heappush(self._waiting, self._dive.pop())
        if not self._dive:
            self._dive.append(heapq.heappop(self._waiting))
        self._held -= len(self._dive[-1].pieces)
        children = self._explore()
        self._dive[-1:] = children
        self._held += sum(len(child.pieces) for child in children)
        self.explored += 1
        return bool(self._dive or self._waiting)

    def _explore(self) -> list[PieceNode]:
        """Bound and refine the current node until it is pruned or must be split, and return its children."""
        best, (bound, _, pieces, hint) = self.best, self._dive[-1]
        self._polishes, is_stuck, progress = 0, False, _StallWatch(self.curves.has_level_lines)
        for _ in range(_MOST_ROUNDS):
            best.run.check()
            if bound >= best.wanted:
                break
            if (fit := fitting(pieces, best)) is None:
                return []
            pieces, bound_of_rows = fit
            priced = self.pricer.price(pieces, hint, exacting=is_stuck)
            if not self.explored:
                self.root = priced
            hint, bound = priced.hint, max(bound, bound_of_rows, priced.rows.objective(priced.bound))
            self._dive[-1] = self._dive[-1]._replace(bound=bound)
            if bound < best.wanted and is_promising(priced, best):
                hint = self._seek_design(priced, hint, is_stuck)
            if bound >= best.wanted:
                break

            gap, kept, shortfall = priced.gap(best), priced.worth_keeping(best), shortfalls(priced)
            if (best.has_design and gap < priced.blur) or progress.has_stalled(priced, shortfall.sum(), gap):
                break  # what is left of the gap is rounding error
            if not self.explored and priced.step > 0:  # refine the root well, since every node inherits its pieces
                gap = min(gap, priced.step)
            to_cut = loose(priced, shortfall, gap) & kept
            is_stuck = not (to_cut.any() and shortfall.sum() > _ERROR_SHARE * gap)
            if is_stuck:  # finer lines alone will not close the gap
                to_cut |= doubtful(priced) & kept
                if sides := _sides_to_branch_on(priced, can_refine=bool(to_cut.any())):
                    return [PieceNode(bound, next(self._numbers), pieces[side & kept], hint) for side in sides]
                if not to_cut.any():  # one point is left of each subsystem
                    best.offer_point(*priced.point)
                    return []
            pieces = split(self.curves, pieces[kept], to_cut[kept], parts_for(to_cut, self.curves))
        best.leave(bound)
        return []

    def _seek_design(self, priced: PricedPieces, hint: Hint, is_stuck: bool) -> Hint:
        """Look for a design near the relaxation's solution, and add the tangent at that design to the hint."""
        polish = self._polishes < _MOST_POLISHES and (is_stuck or self.best.is_worth_polishing())
        if polish:
            self._polishes += 1
        return hint._replace(tangents=hint.tangents + seek_design(priced, self.pricer, polish))


def _sides_to_branch_on(priced: PricedPieces, can_refine: bool) -> list[Bools]:
    """Two sets of pieces to split a node into, or none if refining it comes first or nothing is left to split."""
    if can_refine:
        return [] if is_misled(priced) else branches(priced)
    return branches(priced) or halves(priced.pieces)


class _StallWatch:
    """Notices when refining a node no longer raises its bound, so that only rounding error is left of its gap."""

    def __init__(self, has_level_lines: bool) -> None:
        self._many_pieces = _MANY_LEVEL_PIECES if has_level_lines else _MANY_PIECES
        self._stalls, self._error, self._gap = 0, math.inf, math.inf

    def has_stalled(self, priced: PricedPieces, error: float, gap: float) -> bool:
        is_idle = 0.8 * self._error < error < priced.step and gap > 0.8 * self._gap
        if is_idle and len(priced.pieces) > self._many_pieces:
            self._stalls += 1
        self._error, self._gap = error, gap
        return self._stalls > _MOST_STALLS
