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

_MOST_ROUNDS = 100  # of refining in one node; floats run out long before
_MANY_PIECES = 3_000  # from which a round that gains nothing counts as a stall
_MOST_STALLS = 4  # in one node
_MOST_POLISHES = 2  # in one node
_MOST_HELD = 2_000_000  # pieces in waiting nodes; past this the search goes depth first
_ERROR_SHARE = 0.3  # of a node's gap: lines that fall short by more are refined before it branches


class PieceNode(NamedTuple):
    bound: float
    number: int
    pieces: Pieces
    hint: Hint


class PieceSearch:
    def __init__(self, best: RangeIncumbent, pricer: Pricer, pieces: Pieces, hint: Hint, bound: float = 0.0) -> None:
        self.best, self.pricer, self.curves = best, pricer, best.curves
        self._numbers = itertools.count(1)
        self._dive, self._waiting = [PieceNode(bound, 0, pieces, hint)], list[PieceNode]()
        self._held = len(pieces)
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
        best, (bound, _, pieces, hint) = self.best, self._dive[-1]
        polishes, is_stuck, progress = 0, False, _StallWatch()
        for _ in range(_MOST_ROUNDS):
            best.run.check()
            if bound >= best.wanted:
                break
            if (fit := fitting(pieces, best)) is None:
                return []
            priced = self.pricer.price(fit[0], hint, exacting=is_stuck)
            if not self.explored:
                self.root = priced
            pieces, hint, bound = fit[0], priced.hint, max(bound, fit[1], priced.rows.objective(priced.bound))
            self._dive[-1] = self._dive[-1]._replace(bound=bound)
            if bound < best.wanted and is_promising(priced, best):
                polish = polishes < _MOST_POLISHES and (is_stuck or best.is_worth_polishing())
                hint = hint._replace(tangents=hint.tangents + seek_design(priced, self.pricer, polish))
                polishes += polish
            if bound >= best.wanted:
                break
            gap, kept, error = priced.gap(best), priced.worth_keeping(best), shortfalls(priced)
            if (best.has_design and gap < priced.blur) or progress.has_stalled(priced, error.sum(), gap):
                break
            if not self.explored and priced.step > 0:  # what the root refines, every node inherits
                gap = min(gap, priced.step)
            chosen = loose(priced, error, gap) & kept
            is_stuck = not (chosen.any() and error.sum() > _ERROR_SHARE * gap)
            if is_stuck:
                chosen |= doubtful(priced) & kept
                sides = [] if chosen.any() and is_misled(priced) else branches(priced)
                if sides := sides or ([] if chosen.any() else halves(pieces)):
                    return [PieceNode(bound, next(self._numbers), pieces[side & kept], hint) for side in sides]
                if not chosen.any():  # one point is left of each subsystem
                    best.offer_point(*priced.point)
                    return []
            pieces = split(self.curves, pieces[kept], chosen[kept], parts_for(chosen))
        best.leave(bound)
        return []


class _StallWatch:
    """Rounds on many pieces that gain nothing show that rounding error is all that is left of a node's gap."""

    def __init__(self) -> None:
        self._stalls, self._error, self._gap = 0, math.inf, math.inf

    def has_stalled(self, priced: PricedPieces, error: float, gap: float) -> bool:
        is_idle = 0.8 * self._error < error < priced.step and gap > 0.8 * self._gap
        self._stalls += is_idle and len(priced.pieces) > _MANY_PIECES
        self._error, self._gap = error, gap
        return self._stalls > _MOST_STALLS
