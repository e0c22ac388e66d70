"""The proof for a series system under several conditions: reduce, enumerate the core, and leave the rest to HiGHS.

Tangents give a first design. Chords, prices and bounds on each loss then narrow each other (relaxation/chords.py).
A core that is still too large to enumerate goes to a MILP on chords, with a breakpoint added at each design that it
returns, until it is exact at the best one.
"""

import math

import numpy as np

from rrap_pyomo.exact.conditions.enumeration import enumerate_core
from rrap_pyomo.exact.conditions.incumbent import Incumbent
from rrap_pyomo.presolve.sum_knapsack import Demands, SumKnapsack
from rrap_pyomo.relaxation.chords import (
    Priced,
    chords_between,
    linear_rows,
    priced,
    simple_range,
    tangents_at,
    tightened_range,
)
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import NEGLIGIBLE, PROOF_GAP, SUM_ROUNDING

FIRST_WIDTH = 100  # states
MOST_WIDTH = 30_000
_MOST_CELLS = 10_000_000  # of the totals of a level's states
_MOST_DESCENTS = 6
_MOST_REDUCTIONS = 8
_MOST_PASSES = 300  # of the MILP


class SumSearch:
    """`whole` may hold stand-ins: options that are better than any of a subsystem's that are not listed."""

    def __init__(self, whole: SumKnapsack, best: Incumbent, stand_ins: Ints) -> None:
        self.whole, self.core, self.best, self.run, self.stand_ins = whole, whole, best, best.run, stand_ins
        self.low, self.high = np.zeros(whole.weights.shape[1]), np.full(whole.weights.shape[1], np.inf)

    def solve(self) -> Ints:
        """Bring the design and the bound together, or else return the stand-ins that are in the way."""
        best, width, most = self.best, FIRST_WIDTH, min(MOST_WIDTH, _MOST_CELLS // max(self.whole.table.shape[1], 1))
        if (relaxation := self._reduce(False)) is None:
            return self.stand_ins[:0]
        for losses in (self.low, self.core.table[relaxation.picks, self.core.resources :].sum(axis=0)):
            self._descend(np.minimum(losses, self.high))
        while (relaxation := self._reduce(width > FIRST_WIDTH or len(self.stand_ins) > 0)) is not None:
            if len(left := np.intersect1d(self.stand_ins, self.core.options)):
                return left
            if width > most:
                self._finish_by_highs()
                break
            before = best.value
            if enumerate_core(self.core, relaxation, best, width):
                best.rule_out(math.inf)
            elif not best.value < before or width == FIRST_WIDTH:
                width = most if width < most <= 8 * width else 8 * width
        return self.stand_ins[:0]

    def _totals(self, picks: Ints) -> Floats:
        return self.whole.table[picks].sum(axis=0, keepdims=True)

    @property
    def _leading(self) -> int:
        """The overall requirement that the best design meets worst."""
        totals = self.core.least.sum(axis=0)[None] if self.best.picks is None else self._totals(self.best.picks)
        return int(np.where(self.best.demands.overall, self.whole.chances(totals)[0][0], -1).argmax())

    def _descend(self, losses: Floats) -> None:
        """Solve by a narrow beam on the tangents at these losses, and again at those of each better design."""
        best, listed = self.best, self.core.restricted(~np.isin(self.core.options, self.stand_ins))
        for _ in range(_MOST_DESCENTS if listed else 0):
            assert listed is not None
            before = best.value, best.picks is None
            relaxation = priced(listed, linear_rows(listed, best.better, tangents_at(losses), self._leading), self.run)
            if relaxation and (core := listed.restricted(relaxation.kept)):
                enumerate_core(core, relaxation, best, FIRST_WIDTH)
            if best.picks is None or before == (best.value, False):
                return
            losses = self._totals(best.picks)[0, listed.resources :]

    def _reduce(self, thoroughly: bool) -> Priced | None:
        """Narrow the core to what can hold a better design. None if nothing can."""
        best, demands = self.best, self.best.better
        for rounds_left in reversed(range(_MOST_REDUCTIONS)):
            self.run.check()
            core, size, widths = self.core, len(self.core.table), self.high - self.low
            if best.is_done or not self._narrow(demands):
                break
            core = self.core
            rows = linear_rows(core, demands, chords_between(self.low, self.high), self._leading)
            if (relaxation := priced(core, rows, self.run)) is None:
                break
            best.rule_out(self._as_objective(relaxation.bound))
            has_settled = relaxation.kept.sum() > 0.9 * size and not (self.high - self.low < 0.7 * widths).any()
            if not rounds_left or (has_settled and (not thoroughly or rounds_left < _MOST_REDUCTIONS - 1)):
                return None if best.is_done else relaxation
            if (smaller := core.restricted(relaxation.kept)) is None:
                break
            self.core = smaller
            if thoroughly:
                before = self.high - self.low
                self.low, self.high = tightened_range(smaller, rows, self.low, self.high, self.run)
                thoroughly = bool((self.high - self.low < 0.7 * before).any())
        best.rule_out(math.inf)
        return None

    def _narrow(self, demands: Demands) -> bool:
        """Drop the options that fail even if every other group does its best, and say whether any design is left."""
        core = self.core
        self.low, self.high = simple_range(core, demands, self.low, self.high)
        totals = (core.least.sum(axis=0) + (core.table - core.least[core.owner])) * (1 - SUM_ROUNDING)
        kept = core.judge(totals, demands)[1] & (totals[:, core.resources :] <= self.high).all(axis=1)
        if (smaller := core.restricted(kept)) is not None:
            self.core = smaller
            self.low, self.high = simple_range(smaller, demands, self.low, self.high)
        return smaller is not None

    def _as_objective(self, value: float) -> float:
        """A bound on the worst unreliability or the minimised amount, in the terms of `Design.objective`."""
        if self.best.demands.minimised is not None:
            return max(value, 0.0)
        return math.inf if value > 1 + SUM_ROUNDING else -math.log1p(-min(max(value, 0.0), 1.0) * (1 - SUM_ROUNDING))

    def _finish_by_highs(self) -> None:
        from rrap_pyomo.models.weighted_sum import solve_weighted_sum

        best, whole = self.best, self.whole
        held = self.core.options if best.picks is None else np.union1d(self.core.options, best.picks)
        core = whole.restricted(np.isin(whole.options, held))
        assert core is not None
        points = [self.low, self.high, *([] if best.picks is None else self._totals(best.picks)[:, core.resources :])]
        returned, excluded = set[bytes](), list[Ints]()
        for _ in range(_MOST_PASSES):
            start = None if best.picks is None else np.searchsorted(core.options, best.picks)
            if start is not None and any(np.array_equal(start, each) for each in excluded):
                start = None
            size = (
                -math.expm1(-best.value)
                if best.demands.minimised is None
                else min(best.value, core.most[:, best.demands.minimised].sum() + 1)
            )
            unit, demands = best.step or max(size, NEGLIGIBLE) / 1e6, best.demands.within(best.value * (1 + PROOF_GAP))
            picks, bound = solve_weighted_sum(
                core, demands, np.transpose(points).tolist(), excluded, unit, start, self.run
            )
            if picks is not None:
                totals = core.table[picks].sum(axis=0, keepdims=True)
                best.offer(core.options[picks][None], *core.judge(totals, best.demands))
                # A design that comes twice is let in by a tolerance, and has been scored, so it is cut off.
                excluded += [picks] * (picks.tobytes() in returned)
                returned.add(picks.tobytes())
                points.append(np.clip(totals[0, core.resources :], np.min(points, axis=0), np.max(points, axis=0)))
            bound = self._as_objective(bound)
            best.rule_out(math.inf if bound >= best.value * (1 - PROOF_GAP / 2) else bound)
            if best.is_done or picks is None:
                return
            self.run.check()
