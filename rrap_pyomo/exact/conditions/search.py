"""The proof for a series system under several conditions: reduce, enumerate the core, and leave the rest to HiGHS.

Tangents give a first design. Chords, prices and bounds on each loss then narrow each other (relaxation/chords.py).
Where one chord is still far from its curve, its range is split, as in spatial branch and bound. A core that is too
large to enumerate goes to a MILP on chords, with a breakpoint added at each design that it returns.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rrap_pyomo.exact.conditions.enumeration import enumerate_core
from rrap_pyomo.exact.conditions.incumbent import ConditionsIncumbent
from rrap_pyomo.heuristics.repair import repaired
from rrap_pyomo.presolve.sum_knapsack import Demands, SumKnapsack
from rrap_pyomo.problem.run import Run
from rrap_pyomo.relaxation.chords import (
    PricedChords,
    chords_between,
    linear_rows,
    priced,
    simple_range,
    tangents_at,
    tightened_range,
)
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import HIGHS_EXCESS, NEGLIGIBLE, PROOF_GAP, SUM_ROUNDING

FIRST_WIDTH = 100  # states
MOST_WIDTH = 30_000  # past this, HiGHS is quicker
_MOST_CELLS = 10_000_000  # of the totals of a level's states
_MOST_DESCENTS = 10  # on tangents, in one node
_MOST_REDUCTIONS = 8  # between two enumerations
_WORTH_SPLITTING = 0.25  # of the gap
_NARROWEST = 1e-4  # of a range of loss: its chord is then within 1e-8
_RESCALE = 0.5  # of the objective
_MOST_PASSES = 300  # of the MILP


def search_sums(whole: SumKnapsack, best: ConditionsIncumbent, stand_ins: Ints) -> Ints:
    """Bring the design and the bound together, or else return the stand-ins that are in the way. Raises OutOfTime.

    A stand-in is an option that is better than any of a subsystem's that are not listed.
    """
    columns = whole.weights.shape[1]
    waiting = [_LossInterval(whole, best, stand_ins, whole, np.zeros(columns), np.full(columns, np.inf))]
    while waiting and not best.is_done:
        node = min(waiting, key=lambda node: node.bound)
        try:
            left = node.step()
            waiting = [each for each in waiting if each is not node] + left
        except _Blocked as blocked:
            return np.asarray(blocked.args[0])
        finally:
            best.rule_out(min((node.bound for node in waiting), default=math.inf))
    return stand_ins[:0]


class _Blocked(Exception):
    """Its argument is the stand-ins that prices cannot rule out, or none if HiGHS could not finish."""


@dataclass(eq=False)
class _LossInterval:
    """The designs of the core whose losses lie from `low` to `high`."""

    whole: SumKnapsack
    best: ConditionsIncumbent
    stand_ins: Ints
    core: SumKnapsack
    low: Floats
    high: Floats
    bound: float = 0.0
    width: int = 0  # of the last enumeration

    @property
    def run(self) -> Run:
        return self.best.run

    def step(self) -> list["_LossInterval"]:
        """Work on the node once, and return what is left of it."""
        best, most = self.best, min(MOST_WIDTH, _MOST_CELLS // max(self.whole.table.shape[1], 1))
        if (relaxation := self._reduce(self.width > 0)) is None:
            return []
        totals = self.core.table[relaxation.relaxation.picks, self.core.resources :].sum(axis=0)
        losses = np.clip(totals, self.low, self.high)
        if not self.width:
            self._descend(losses)
            if best.picks is None:
                self._descend(self.low)
            self.width = 1
            return [self]
        if halves := self._halves(relaxation):
            return halves
        if len(blocked := np.intersect1d(self.stand_ins, self.core.options)):
            raise _Blocked(blocked)
        if self.width >= most:
            return [] if self._finish_by_highs() else [self]
        self.width = min(max(8 * self.width, FIRST_WIDTH), most)
        return [] if enumerate_core(self.core, relaxation, best, self.width) else [self]

    def _halves(self, relaxation: PricedChords) -> list["_LossInterval"]:
        """Two nodes, if one chord's distance from its curve is much of the gap. Where only the worst of several
        columns counts, their ranges are split together, since raising the others to its lower bound changes nothing.
        """
        low, high, rows, count = self.low, self.high, relaxation.rows, self.core.resources
        slopes, heights = chords_between(low, high)
        furthest = np.clip(-np.log(np.maximum(slopes, NEGLIGIBLE)), low, high)
        is_sum = np.count_nonzero(rows.matrix, axis=1) > 1  # a row on one column alone is exact at its side
        worth = (relaxation.prices * is_sum @ rows.matrix)[count:] / np.maximum(slopes, NEGLIGIBLE)
        errors = worth * (-np.expm1(-furthest) - heights - slopes * furthest)
        gap = max(rows.sides[0] - relaxation.bound, PROOF_GAP * abs(relaxation.bound))
        if not (errors.sum() if self._is_worst_case else errors.max(initial=0.0)) > _WORTH_SPLITTING * gap:
            return []
        c = int(errors.argmax())
        if (furthest[c] - low[c]) * (high[c] - furthest[c]) <= _NARROWEST**2:
            return []
        split = self._is_worst_case | (np.arange(len(low)) == c)
        lower = replace(self, high=np.where(split, np.minimum(high, furthest[c]), high), width=0)
        return [lower, replace(self, low=np.where(split, np.maximum(low, furthest[c]), low), width=0)]

    @property
    def _is_worst_case(self) -> bool:
        """Whether the system's unreliability is that of its worst column, and nothing else is asked."""
        weights = self.whole.weights
        return bool(self.best.demands.overall.all() and np.isin(weights, (0, 1)).all())

    def _totals(self, picks: Ints) -> Floats:
        return self.whole.table[picks].sum(axis=0, keepdims=True)

    def _descend(self, losses: Floats) -> None:
        """Solve on the tangents at these losses, and again at those of each better design.

        The Lagrangian solution is repaired, and when that gains nothing, a narrow beam is tried.
        """
        best, listed = self.best, self.core.restricted(~np.isin(self.core.options, self.stand_ins))
        for _ in range(_MOST_DESCENTS if listed else 0):
            assert listed is not None
            self.run.check()
            before = best.value, best.picks is None
            found = priced(listed, linear_rows(listed, best.better, tangents_at(losses), self.run), self.run)
            if found and (picks := repaired(found.knapsack, found.relaxation, self.run)) is not None:
                picks = listed.options[picks]
                best.offer(picks[None], *listed.judge(self._totals(picks), best.demands))
            if found and before == (best.value, best.picks is None) and (core := listed.restricted(found.kept)):
                enumerate_core(core, found, best, FIRST_WIDTH)
            if best.picks is None or before == (best.value, False):
                return
            losses = self._totals(best.picks)[0, listed.resources :]

    def _reduce(self, thoroughly: bool) -> PricedChords | None:
        """Narrow the core to what can hold a better design. None if nothing can."""
        best, demands = self.best, self.best.better
        for rounds_left in reversed(range(_MOST_REDUCTIONS)):
            self.run.check()
            core, size, widths = self.core, len(self.core.table), self.high - self.low
            if self.bound >= best.wanted or not self._narrow(demands):
                break
            core = self.core
            rows = linear_rows(core, demands, chords_between(self.low, self.high), self.run)
            if (relaxation := priced(core, rows, self.run)) is None:
                break
            self.bound = max(self.bound, self._as_objective(relaxation.bound))
            has_settled = relaxation.kept.sum() > 0.9 * size and not (self.high - self.low < 0.7 * widths).any()
            if not rounds_left or (has_settled and (not thoroughly or rounds_left < _MOST_REDUCTIONS - 1)):
                return None if self.bound >= best.wanted else relaxation
            if (smaller := core.restricted(relaxation.kept)) is None:
                break
            self.core = smaller
            if thoroughly:
                before = self.high - self.low
                self.low, self.high = tightened_range(smaller, rows, self.low, self.high, self.run)
                thoroughly = bool((self.high - self.low < 0.7 * before).any())
        return None

    def _narrow(self, demands: Demands) -> bool:
        """Drop the options that fail even if every other group does its best, and say whether any design is left."""
        core = self.core
        if self._is_worst_case:
            self.low = np.full_like(self.low, self.low.max(initial=0.0))
        high = self.high
        self.low, self.high = simple_range(core, demands, self.low, self.high)
        totals = (core.lowest.sum(axis=0) + (core.table - core.lowest[core.owner])) * (1 - SUM_ROUNDING)
        kept = core.judge(totals, demands)[1] & (totals[:, core.resources :] <= np.minimum(high, self.high)).all(axis=1)
        if (smaller := core.restricted(kept)) is not None:
            self.core = smaller
            self.low, self.high = simple_range(smaller, demands, self.low, self.high)
        return smaller is not None

    def _as_objective(self, value: float) -> float:
        """A bound on the worst unreliability or the minimised amount, in the terms of `Design.objective`."""
        if self.best.demands.minimised is not None:
            return max(value, 0.0)
        return math.inf if value > 1 + SUM_ROUNDING else -math.log1p(-min(max(value, 0.0), 1.0) * (1 - SUM_ROUNDING))

    def _finish_by_highs(self) -> bool:
        """False if it found a design so much better that the core and the model's scale must follow it first."""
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
            before, demands = best.value, best.demands.within(best.value * (1 + PROOF_GAP))
            size = -math.expm1(-before) if demands.minimised is None else before
            unit = max(best.step, size / 1e6, NEGLIGIBLE)  # inf while any design would do
            picks, bound = solve_weighted_sum(
                core, demands, np.transpose(points).tolist(), excluded, unit, start, self.run
            )
            if picks is not None:
                totals = core.table[picks].sum(axis=0, keepdims=True)
                best.offer(core.options[picks][None], *core.judge(totals, best.demands))
                if best.value < before * _RESCALE:
                    return False
                # A design that comes twice is let in by a tolerance, and has been scored, so it is cut off.
                excluded += [picks] * (picks.tobytes() in returned)
                returned.add(picks.tobytes())
                points.append(np.clip(totals[0, core.resources :], np.min(points, axis=0), np.max(points, axis=0)))
            bound = self._as_objective(bound) if before < math.inf or bound == math.inf else 0.0
            if bound > best.value * (1 + HIGHS_EXCESS) and start is not None:
                break  # HiGHS has lost a design that is in its model
            self.bound = max(self.bound, min(bound, best.value))
            if bound >= min(best.wanted, best.value * (1 - PROOF_GAP / 2)):
                return True
            self.run.check()
            if picks is None:
                break
        raise _Blocked(self.stand_ins[:0])
