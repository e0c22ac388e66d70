"""The proof for a series system under several conditions: reduce, enumerate the core, and leave the rest to HiGHS.

Tangents give a first design. Chords, prices and bounds on each loss then narrow each other (relaxation/chords.py).
Where one chord is still far from its curve, its range is split, as in spatial branch and bound. A core that is too
large to enumerate goes to a MILP on chords, with a breakpoint added at each design that it returns.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rrap_pyomo.exact.conditions.enumeration import enumerate_core
from rrap_pyomo.exact.conditions.incumbent import PicksIncumbent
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
from rrap_pyomo.tolerances import HIGHS_EXCESS, MODEL_SLACK, NEGLIGIBLE, PROOF_GAP, SEARCH_TIE, SUM_ROUNDING

FIRST_WIDTH = 100  # states
MOST_WIDTH = 30_000  # past this, HiGHS is quicker
_MANY_COLUMNS, _MOST_WIDTH_WITH_MANY_ROWS = 8, 800  # a worst case of more scenarios goes to HiGHS at this width
_HIGHEST_LINEAR_LOSS = 3.0  # beyond it, the curve is too flat for a chord to tell losses apart
_MOST_CELLS = 10_000_000  # of the totals of a level's states
_MOST_DESCENTS = 10  # on tangents, in one node
_MOST_REDUCTIONS = 8  # between two enumerations
_WORTH_SPLITTING = 0.25  # of the gap
_NARROWEST = 1e-4  # of a range of loss: its chord is then within 1e-8
_RESCALE = 0.5  # of the objective
_MOST_PASSES = 300  # of the MILP


def search_sums(whole: SumKnapsack, incumbent: PicksIncumbent, stand_ins: Ints) -> Ints:
    """Search until the incumbent is proven, or until stand-ins prevent a proof. Returns those. Raises OutOfTime.

    A stand-in is a made-up option that is better than all of a subsystem's mixes that are not listed.
    """
    columns = whole.weights.shape[1]
    waiting = [_LossInterval(whole, incumbent, stand_ins, whole, np.zeros(columns), np.full(columns, np.inf))]
    while waiting and not incumbent.is_done:
        node = min(waiting, key=lambda node: node.bound)
        try:
            left = node.step()
            waiting = [each for each in waiting if each is not node] + left
        except _Blocked as blocked:
            return blocked.stand_ins
        finally:
            incumbent.rule_out(min((node.bound for node in waiting), default=math.inf))
    return stand_ins[:0]


class _Blocked(Exception):
    """No proof is possible: prices cannot rule out these stand-ins or, if there are none, HiGHS could not finish."""

    def __init__(self, stand_ins: Ints) -> None:
        self.stand_ins = stand_ins


@dataclass(eq=False)
class _LossInterval:
    """A node of the search: the designs whose loss in each column lies from `low` to `high`."""

    whole: SumKnapsack
    incumbent: PicksIncumbent
    stand_ins: Ints
    core: SumKnapsack  # the options that can still be in a better design
    low: Floats
    high: Floats
    bound: float = 0.0
    width: int = 0  # of the last enumeration; 0 before the node's first step

    @property
    def run(self) -> Run:
        return self.incumbent.run

    def step(self) -> list["_LossInterval"]:
        """Work on the node once, and return what is left of it: nothing, itself, or its two halves."""
        is_new = not self.width
        relaxation = self._reduce(tighten=not is_new and not self._has_many_linear_rows)
        if relaxation is None:
            return []
        if is_new:
            self._find_designs(relaxation)
            self.width = 1
            return [self]
        if halves := self._halves(relaxation):
            return halves
        if len(blocked := np.intersect1d(self.stand_ins, self.core.options)):
            raise _Blocked(blocked)
        most = min(MOST_WIDTH, _MOST_CELLS // max(self.whole.table.shape[1], 1))
        if self._has_many_linear_rows:
            most = min(most, _MOST_WIDTH_WITH_MANY_ROWS)
        if self.width >= most:
            is_finished = self._finish_by_highs()
        else:
            self.width = min(max(8 * self.width, FIRST_WIDTH), most)
            is_finished = enumerate_core(self.core, relaxation, self.incumbent, self.width)
        return [] if is_finished else [self]

    @property
    def _is_worst_case(self) -> bool:
        """Whether the system's unreliability is that of its worst column, and nothing else is asked."""
        return bool(self.incumbent.demands.overall.all() and np.isin(self.whole.weights, (0, 1)).all())

    @property
    def _is_linear(self) -> bool:
        """Whether only the largest of the columns' losses matters, so that the problem is a linear one in them."""
        demands, is_one_column = self.incumbent.demands, (self.whole.weights.sum(axis=1) <= 1).all()
        has_one_target = (demands.most_losses == demands.most_losses[0]).all()
        return bool(self._is_worst_case and is_one_column and has_one_target and not demands.failure_costs.any())

    @property
    def _has_many_linear_rows(self) -> bool:
        """If so, prices prune little, and the cutting planes of HiGHS close the gap sooner than enumeration does."""
        return len(self.low) > _MANY_COLUMNS and self._is_linear

    def _totals(self, picks: Ints) -> Floats:
        return self.whole.table[picks].sum(axis=0, keepdims=True)

    def _find_designs(self, relaxation: PricedChords) -> None:
        """Descend from the relaxation's losses, and if that finds no design, from the lowest that there can be."""
        losses = self.core.table[relaxation.relaxation.picks, self.core.resources :].sum(axis=0)
        self._descend(np.clip(losses, self.low, self.high))
        if not self.incumbent.has_design:
            self._descend(self.low)

    def _descend(self, losses: Floats) -> None:
        """Look for a design on the tangents at these losses, and again on those at each better design.

        The Lagrangian solution is repaired. When that gains nothing, a narrow enumeration is tried.
        """
        incumbent, listed = self.incumbent, self.core.restricted(~np.isin(self.core.options, self.stand_ins))
        if listed is None:
            return
        for _ in range(_MOST_DESCENTS):
            self.run.check()
            before = incumbent.best
            rows = linear_rows(listed, incumbent.demands_to_win, tangents_at(losses), self.run)
            if (found := priced(listed, rows, self.run)) is None:
                return
            if (picks := repaired(found.knapsack, found.relaxation, self.run)) is not None:
                picks = listed.options[picks]
                incumbent.offer_best_of(picks[None], *listed.judge(self._totals(picks), incumbent.demands))
            if incumbent.best is before and (core := listed.restricted(found.kept)):
                enumerate_core(core, found, incumbent, FIRST_WIDTH)
            if incumbent.best is None or incumbent.best is before:
                return
            losses = self._totals(incumbent.best)[0, listed.resources :]

    def _reduce(self, tighten: bool) -> PricedChords | None:
        """Narrow the core and the ranges in turn, until they settle. Returns their relaxation, or None if it is empty.

        With `tighten`, each end of a range also gets a relaxation of its own, for as long as that narrows them much.
        """
        incumbent, demands = self.incumbent, self.incumbent.demands_to_win
        for turn in range(1, _MOST_REDUCTIONS + 1):
            self.run.check()
            size, widths = len(self.core.table), self.high - self.low
            if self.bound >= incumbent.wanted or not self._narrow(demands):
                break
            rows = linear_rows(self.core, demands, chords_between(self.low, self.high), self.run)
            if (relaxation := priced(self.core, rows, self.run)) is None:
                break
            self.bound = max(self.bound, self._as_objective(relaxation.bound))
            has_settled = relaxation.kept.sum() > 0.9 * size and not self._is_much_narrower_than(widths)
            has_yet_to_tighten = tighten and turn == 1
            if turn == _MOST_REDUCTIONS or (has_settled and not has_yet_to_tighten):
                return None if self.bound >= incumbent.wanted else relaxation
            if (smaller := self.core.restricted(relaxation.kept)) is None:
                break
            self.core = smaller
            if tighten:
                widths = self.high - self.low
                self.low, self.high = tightened_range(smaller, rows, self.low, self.high, self.run)
                tighten = self._is_much_narrower_than(widths)
        return None

    def _is_much_narrower_than(self, widths: Floats) -> bool:
        return bool((self.high - self.low < 0.7 * widths).any())

    def _narrow(self, demands: Demands) -> bool:
        """Drop the options that fail even if every other group does its best, and say whether any design is left."""
        core, high = self.core, self.high
        if self._is_worst_case:  # raising the other columns to the worst one's lower bound changes nothing
            self.low = np.full_like(self.low, self.low.max(initial=0.0))
        self.low, self.high = simple_range(core, demands, self.low, self.high)
        totals = (core.lowest.sum(axis=0) + (core.table - core.lowest[core.owner])) * (1 - SUM_ROUNDING)
        kept = core.judge(totals, demands)[1] & (totals[:, core.resources :] <= np.minimum(high, self.high)).all(axis=1)
        if (smaller := core.restricted(kept)) is not None:
            self.core = smaller
            self.low, self.high = simple_range(smaller, demands, self.low, self.high)
        return smaller is not None

    def _halves(self, relaxation: PricedChords) -> list["_LossInterval"]:
        """The node split where a chord is furthest from its curve, or nothing if that is only a small part of the gap.

        Where only the worst column counts, the ranges of all columns are split together.
        """
        low, high, rows, count = self.low, self.high, relaxation.rows, self.core.resources
        slopes, heights = chords_between(low, high)
        furthest = np.clip(-np.log(np.maximum(slopes, NEGLIGIBLE)), low, high)
        sum_prices = np.where(np.count_nonzero(rows.matrix, axis=1) > 1, relaxation.prices, 0.0)
        worth = (sum_prices @ rows.matrix)[count:] / np.maximum(slopes, NEGLIGIBLE)  # a one-column row is exact
        errors = worth * (-np.expm1(-furthest) - heights - slopes * furthest)
        error = errors.sum() if self._is_worst_case else errors.max(initial=0.0)
        gap = max(rows.sides[0] - relaxation.bound, PROOF_GAP * abs(relaxation.bound))
        if not error > _WORTH_SPLITTING * gap:
            return []
        c = int(errors.argmax())
        if (furthest[c] - low[c]) * (high[c] - furthest[c]) <= _NARROWEST**2:
            return []
        self.run.took("splitting a range of loss")
        split = self._is_worst_case | (np.arange(len(low)) == c)
        lower = replace(self, high=np.where(split, np.minimum(high, furthest[c]), high), width=0)
        return [lower, replace(self, low=np.where(split, np.maximum(low, furthest[c]), low), width=0)]

    def _as_objective(self, value: float) -> float:
        """A bound on the worst unreliability or the minimised amount, in the terms of `Design.objective`."""
        if self.incumbent.demands.minimised is not None:
            return max(value, 0.0)
        return math.inf if value > 1 + SUM_ROUNDING else -math.log1p(-min(max(value, 0.0), 1.0) * (1 - SUM_ROUNDING))

    def _finish_by_highs(self) -> bool:
        """Solve the core as a MILP on chords, with one more breakpoint after each pass. Says whether that finished it.

        It does not if a design is so much better that the core and the model's scale must follow it first.
        """
        self.run.took("core by HiGHS")
        incumbent = self.incumbent
        held = self.core.options if incumbent.best is None else np.union1d(self.core.options, incumbent.best)
        core = self.whole.restricted(np.isin(self.whole.options, held))
        assert core is not None
        points = [self.low, self.high]
        if incumbent.best is not None:
            points.append(self._totals(incumbent.best)[0, core.resources :])
        returned: set[bytes] = set()
        excluded: list[Ints] = []
        for _ in range(_MOST_PASSES):
            before = incumbent.objective
            picks, bound = self._solve_milp(core, points, excluded)
            if picks is not None:
                totals = core.table[picks].sum(axis=0, keepdims=True)
                incumbent.offer_best_of(core.options[picks][None], *core.judge(totals, incumbent.demands))
                if incumbent.objective < before * _RESCALE:
                    return False
                if picks.tobytes() in returned:  # only a tolerance lets it in again, and it has been scored
                    excluded.append(picks)
                returned.add(picks.tobytes())
                points.append(np.clip(totals[0, core.resources :], np.min(points, axis=0), np.max(points, axis=0)))
            if bound is None:
                break
            self.bound = max(self.bound, min(bound, incumbent.objective))
            if bound >= min(incumbent.wanted, incumbent.objective * (1 - SEARCH_TIE)):
                return True
            self.run.check()
            if picks is None:
                break
        raise _Blocked(self.stand_ins[:0])

    def _solve_milp(
        self, core: SumKnapsack, points: list[Floats], excluded: list[Ints]
    ) -> tuple[Ints | None, float | None]:
        """One pass: its picks, and its bound on the objective, which is None if HiGHS cannot be trusted."""
        from rrap_pyomo.models.weighted_sum import solve_weighted_sum

        incumbent, known = self.incumbent, self.incumbent.objective
        start = None if incumbent.best is None else np.searchsorted(core.options, incumbent.best)
        if start is not None and any(np.array_equal(start, each) for each in excluded):
            start = None
        demands = incumbent.demands.within(known * (1 + PROOF_GAP))
        size = -math.expm1(-known) if demands.minimised is None else known
        unit = max(incumbent.step, size / 1e6, NEGLIGIBLE)  # inf while any design would do
        # In a linear problem one chord, the same for all columns, ranks the designs as the curve does.
        top = float(demands.most_losses[0])
        has_one_chord = self._is_linear and NEGLIGIBLE < top < _HIGHEST_LINEAR_LOSS
        breakpoints = [[0.0, top]] * len(self.low) if has_one_chord else np.transpose(points).tolist()
        picks, bound = solve_weighted_sum(core, demands, breakpoints, excluded, unit, start, self.run)
        if known == math.inf and bound < math.inf:
            return picks, 0.0
        if has_one_chord and demands.minimised is None:
            end = top * (1 + MODEL_SLACK)  # where the model ends its chord
            bound = max(bound, 0.0) * end / -math.expm1(-end) * (1 - SUM_ROUNDING)
        else:
            bound = self._as_objective(bound)
        has_lost_the_start = start is not None and bound > known * (1 + HIGHS_EXCESS)
        return picks, None if has_lost_the_start else bound
