"""The core algorithm for the multidimensional multiple-choice knapsack (after Balas and Zemel 1980, and Pisinger 1995).

With L the Lagrangian bound, a solution of value under L + a holds only options of reduced cost under a: the core.
Searching the core thus finds the optimum or proves the bound L + a, and a grows until it reaches the incumbent.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rrap_pyomo.exact.series.core_search import search_core
from rrap_pyomo.heuristics.repair import repaired
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.problem.run import Run
from rrap_pyomo.relaxation.lagrangian import Relaxation, relax, relax_at
from rrap_pyomo.reliability.chance import Bools, Floats, Ints
from rrap_pyomo.tolerances import HIGHS_EXCESS, LEAST_GAIN, UNDERFLOW

FIRST_WIDTH = 300  # states
MOST_WIDTH = 2_200_000  # states, which take about 700 MB; past this the core goes to HiGHS
_NEARLY_CLOSED = 0.6  # of the Lagrangian gap; with less of it closed, only a sixth of that width is tried
_MOST_ROWS = 8  # with more, the search's bounds are weak and it serves only to find a start
_FIRST_CORE = 30  # options in the first search
_RESCALE = 1e-3  # an incumbent under this share of the largest value calls for new prices
_GRACE = 0.25  # seconds by which the first design may overrun the time limit


@dataclass(frozen=True)
class KnapsackOutcome:
    picks: Ints | None
    bound: float  # on the value of any solution; inf if there is none


def solve_knapsack(
    knapsack: Knapsack,
    run: Run,
    start: Ints | None = None,
    cutoff: float = math.inf,
    report: Callable[[float | None, float], None] = lambda value, bound: None,
) -> KnapsackOutcome:
    """The best solution of value at most `cutoff`, within `run.gap`. A bound above `cutoff` says there is none.

    `report` gets the best value and the bound as they improve.
    """
    proof = _Proof(knapsack.in_whole_numbers(), run, cutoff, report)
    proof.offer(start)
    with run.until_stopped():
        while proof.attempt():
            pass
    return KnapsackOutcome(proof.picks, proof.bound if proof.picks is None else min(proof.bound, proof.value))


class _Proof:
    def __init__(self, whole: Knapsack, run: Run, cutoff: float, report: Callable[[float | None, float], None]) -> None:
        self.whole, self.run, self.cutoff, self.report = whole, run, cutoff, report
        self.picks: Ints | None = None
        self.value = math.inf
        self.bound = 0.0
        # The options still in play, as a knapsack of their own and as positions in `whole`.
        self.knapsack, self.options = whole, np.arange(len(whole.value))

    @property
    def wanted(self) -> float:
        """Only a solution under this value is of interest."""
        if self.picks is None:
            return min(self.cutoff, self.whole.worst) * (1 + LEAST_GAIN) + UNDERFLOW
        return self.value * (1 - max(LEAST_GAIN, 0.999 * self.run.gap))

    @property
    def done(self) -> bool:
        return self.bound >= self.wanted or self.run.expired()

    def offer(self, picks: Ints | None) -> None:
        if picks is not None and self.whole.fits(picks):
            value = self.whole.total(picks)
            if value < self.value and value <= self.cutoff:
                self.picks, self.value = picks, value

    def raise_bound(self, bound: float) -> None:
        """Take a bound on the options in play. Solutions with other options are not under `wanted`."""
        if bound >= self.wanted:
            stopped_short = self.cutoff < self.whole.worst if self.picks is None else self.run.gap > LEAST_GAIN
            bound = self.wanted if stopped_short else self.value
        self.bound = max(self.bound, bound)
        self.report(None if self.picks is None else self.value, self.bound)

    def keep(self, kept: Bools) -> bool:
        """Drop the other options, and say whether each group still has one."""
        if not kept.all():
            if not self.knapsack.each_has(kept):
                self.raise_bound(math.inf)
                return False
            self.knapsack, self.options = self.knapsack.restricted(kept), self.options[kept]
        return True

    def attempt(self) -> bool:
        """Solve at one scale. True if the incumbent fell so far that rounding at that scale would hide the rest."""
        knapsack = self.knapsack
        room = knapsack.spare[:, None] + knapsack.least(knapsack.weight)
        kept = knapsack.value <= self.wanted
        for row, most in zip(knapsack.weight, room, strict=True):
            if row.max() > most.min():
                kept &= row <= np.repeat(most, np.diff(knapsack.starts))
        if not self.keep(kept):
            return False
        # Prices that are cut short give a far worse design, for very little time saved.
        patient = replace(self.run, deadline=self.run.deadline + _GRACE)
        relaxation = relax(self.knapsack, patient)
        if relaxation.bound < self.wanted:
            self.offer_in_play(repaired(self.knapsack, relaxation, patient))
        self.raise_bound(relaxation.bound)
        scale = float(self.knapsack.value.max())
        if self.done or not self.keep(relaxation.reduced <= self.wanted - relaxation.bound):
            return False
        if self.value < _RESCALE * min(scale, 1e10 * relaxation.noise):
            return True
        return self.prove(relaxation.prices)

    def offer_in_play(self, picks: Ints | None) -> None:
        if picks is not None:
            self.offer(self.options[picks])

    def prove(self, prices: Floats) -> bool:
        """Search with the priced rows alone, and add any other row that the answer overfills."""
        rows = prices > 0
        rows[np.argmax(prices, keepdims=True) if len(prices) else []] = True
        scale = float(self.knapsack.value.max())
        self.drop_dominated()
        width, allowed = FIRST_WIDTH, 0.0
        most_width = MOST_WIDTH if len(prices) <= _MOST_ROWS else min(MOST_WIDTH, 60 * FIRST_WIDTH)
        while not self.done:
            knapsack = replace(self.knapsack, weight=self.knapsack.weight[rows], capacity=self.knapsack.capacity[rows])
            relaxation = relax_at(knapsack, prices[rows])
            if relaxation.bound >= self.wanted:
                self.raise_bound(relaxation.bound)
                break
            floor, noise = relaxation.bound, relaxation.noise
            nearly_closed = self.bound - floor > _NEARLY_CLOSED * (self.wanted - floor)
            if nearly_closed and most_width / 3 < width < 6 * most_width:
                width = most_width  # a search that has room to spare takes no longer for it
            if width > most_width / (1 if nearly_closed else 6):
                self.finish_by_highs(relaxation)
                break
            allowed = allowed or _first_allowance(relaxation, self.wanted - floor)
            core = search_core(knapsack, relaxation, allowed, self.wanted - floor + noise, width, self.run)
            reached = floor + core.cleared
            if core.picks is not None:
                overfilled = self.knapsack.weight[:, core.picks].sum(axis=1) > self.knapsack.capacity
                if overfilled.any():
                    rows |= overfilled
                    continue
                self.offer_in_play(core.picks)
            if self.value < _RESCALE * scale:
                return True
            self.raise_bound(reached)
            if not core.crowded and self.wanted <= floor + allowed and not self.done and not self.run.expired():
                self.raise_bound(math.inf)
            if core.crowded:
                width *= 6 if self.wanted <= floor + allowed or width == most_width else 2
            allowed *= 1.5
        return False

    def drop_dominated(self) -> None:
        knapsack = self.knapsack
        sizes = np.diff(knapsack.starts)
        if knapsack.groups <= 300:
            kept = np.repeat(sizes <= 8, sizes)
            for first, end in zip(knapsack.starts[:-1][sizes > 8], knapsack.starts[1:][sizes > 8], strict=True):
                points = np.column_stack([knapsack.value[first:end], knapsack.weight[:, first:end].T])
                kept[first + undominated(points)] = True
            self.keep(kept)

    def finish_by_highs(self, relaxation: Relaxation) -> None:
        from rrap_pyomo.models.knapsack import solve_by_highs

        options = self.options[relaxation.reduced <= self.wanted - relaxation.bound]
        kept = np.zeros(len(self.whole.value), dtype=bool)
        kept[options if self.picks is None else np.union1d(options, self.picks)] = True
        options = np.flatnonzero(kept)
        start = None if self.picks is None else np.searchsorted(options, self.picks)

        def show(bound: float) -> None:
            self.report(None if self.picks is None else self.value, max(self.bound, min(bound, self.wanted)))

        solved = solve_by_highs(self.whole.restricted(kept), start, self.run, show)
        if solved.picks is not None:
            self.offer(options[solved.picks])
        if solved.bound <= self.value * (1 + HIGHS_EXCESS):
            self.raise_bound(solved.bound)


def _first_allowance(relaxation: Relaxation, gap: float) -> float:
    costs = relaxation.reduced[relaxation.reduced > 1e-9 * gap]
    return float(np.partition(costs, _FIRST_CORE)[_FIRST_CORE]) if len(costs) > _FIRST_CORE else gap / 2
