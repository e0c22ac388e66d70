"""Branch and bound over sets of pieces: price them, drop those that cost too much, and refine or part the rest."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from rrap_pyomo.exact.continuous.incumbent import Incumbent
from rrap_pyomo.exact.continuous.pricing import Hint, Priced, Pricer, fitting
from rrap_pyomo.exact.continuous.refining import PARTS, branches, doubtful, halves, loose, shortfalls
from rrap_pyomo.exact.continuous.rows import Tangent, log_failure, tangent_at
from rrap_pyomo.heuristics.polish import polished
from rrap_pyomo.problem.pieces import Pieces, split

_MOST_ROUNDS = 100  # of refining in one node; floats run out long before
_MANY_PIECES = 3_000
_MOST_STALLS = 4  # rounds on many pieces that gain nothing: rounding error is then all that is left
_MOST_HELD = 2_000_000  # pieces in waiting nodes; past this the search goes depth first
_ERROR_SHARE = 0.3  # of a node's gap: lines that fall short by more are refined before it branches


class Node(NamedTuple):
    bound: float
    number: int
    pieces: Pieces
    hint: Hint


class Search:
    def __init__(self, best: Incumbent, pricer: Pricer, pieces: Pieces, hint: Hint, bound: float = 0.0) -> None:
        self.best, self.pricer, self.curves = best, pricer, best.curves
        self._numbers = itertools.count(1)
        self._dive, self._waiting = [Node(bound, 0, pieces, hint)], list[Node]()
        self._held = len(pieces)
        self.explored = 0
        self.root: Priced | None = None  # the last pricing before any branch

    @property
    def bound(self) -> float:
        return min([self.best.bound, *(node.bound for node in self._dive + self._waiting[:1])])

    def step(self) -> bool:
        """Explore one node, and say whether any is left. Raises OutOfTime, with `bound` still true."""
        best = self.best
        if best.design is not None and self._held < _MOST_HELD:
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

    def _explore(self) -> list[Node]:
        best, (bound, _, pieces, hint) = self.best, self._dive[-1]
        polishes, stalls, last_error, last_gap = 0, 0, math.inf, math.inf
        for _ in range(_MOST_ROUNDS):
            best.run.check()
            if bound >= best.cutoff:
                break
            if (fit := fitting(pieces, best)) is None:
                return []
            priced = self.pricer.price(fit[0], hint)
            if not self.explored:
                self.root = priced
            bound, hint = max(bound, fit[1], priced.rows.objective(priced.bound)), priced.hint
            self._dive[-1] = self._dive[-1]._replace(bound=bound)
            if bound >= best.cutoff:
                break
            pieces, error = priced.pieces, shortfalls(priced)
            if self._is_promising(priced):
                hint = hint._replace(tangents=hint.tangents + self._seek_design(priced, polish=polishes < 2))
                polishes += 1
                if bound >= best.cutoff:
                    break
            gap, kept = priced.gap(best), priced.worth_keeping(best)
            if gap < priced.blur and best.design is not None:
                break
            if not self.explored and priced.step > 0:  # what the root refines, every node inherits
                gap = min(gap, priced.step)
            is_rough = error.sum() > _ERROR_SHARE * gap
            chosen = loose(priced, error, gap) & kept if is_rough else np.zeros(len(pieces), dtype=bool)
            if not chosen.any():
                if sides := branches(priced):
                    return [Node(bound, next(self._numbers), pieces[side & kept], hint) for side in sides]
                chosen = (loose(priced, error, gap) | doubtful(priced)) & kept
            if len(pieces) > _MANY_PIECES and 0.8 * last_error < error.sum() < priced.step and gap > 0.8 * last_gap:
                stalls += 1
                if stalls > _MOST_STALLS:
                    break
            last_error, last_gap = error.sum(), gap
            if chosen.any():
                pieces = split(self.curves, pieces[kept], chosen[kept], PARTS)
            elif sides := halves(pieces):
                return [Node(bound, next(self._numbers), pieces[side & kept], hint) for side in sides]
            else:
                # One point is left for each subsystem, and the design has been offered.
                best.offer(*priced.point)
                return []
        best.leave(bound)
        return []

    def _is_promising(self, priced: Priced) -> bool:
        """Whether the solution has whole options, and would beat the incumbent if its excess were bought back."""
        if len(np.unique(priced.pieces.option[priced.support[0]])) > len(self.curves.menus) or not priced.is_within:
            return False
        if self.best.design is None:
            return True
        rows, (options, r) = priced.rows, priced.point
        totals = np.minimum(self.curves.totals(self.curves.at(options[None], r[None]))[:, 0], 1e300)
        over = totals[rows.columns] - rows.sides
        over[len(rows.sums) :] += log_failure(totals[0]) - totals[0] - [each.constant for each in rows.tangents]
        with np.errstate(over="ignore"):
            return bool(priced.prices @ over < rows.measure(self.best.cutoff))

    def _seek_design(self, priced: Priced, polish: bool) -> tuple[Tangent, ...]:
        """Offer designs near the solution. Gives the tangent at the local optimum, where tangents are in use."""
        best, pieces, (options, r) = self.best, priced.pieces, priced.point
        before, found = best.value, ()
        if polish and best.is_worth_polishing():
            r = polished(self.curves, options, r, pieces.box(options), best.run)
            best.offer(options, r, is_polished=True)
            if priced.rows.tangents and self.curves.system.structure is not None:
                found = (tangent_at(self.curves.system.structure, self.curves.at(options, r)[0]),)
        if best.value == before:
            best.offer(*priced.point)
        if best.value == before:
            # At a kink Newton's method fails, but the relaxation comes as close as its lines do.
            options, r = priced.point
            piece, end, share = priced.support
            true = priced.rows.terms(self.curves.at(options, r), np.arange(len(r))).sum(axis=1)
            margins = 2 * np.maximum(true - priced.terms[:, end, piece] @ share, 0.0)
            best.offer(*self.pricer.with_margins(priced, margins).point)
        return found
