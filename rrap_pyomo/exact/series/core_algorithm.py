"""The core algorithm for the multidimensional multiple-choice knapsack (after Balas and Zemel 1980, and Pisinger 1995).

With L the Lagrangian bound, a solution of value under L + a holds only options of reduced cost under a: the core.
Searching the core thus finds the optimum or proves the bound L + a, and a grows until it reaches the incumbent.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rrap_pyomo.exact.series.core_search import search_core
from rrap_pyomo.heuristics.repair import repaired
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.problem.incumbent import Incumbent
from rrap_pyomo.problem.run import Run
from rrap_pyomo.relaxation.lagrangian import Relaxation, relax, relax_at
from rrap_pyomo.reliability.chance import Bools, Floats, Ints
from rrap_pyomo.tolerances import HIGHS_EXCESS, LEAST_GAIN, UNDERFLOW

FIRST_WIDTH = 300  # states
MOST_WIDTH = 2_200_000  # states, which take about 700 MB; past this the core goes to HiGHS
_NEARLY_CLOSED = 0.6  # of the Lagrangian gap; with less of it closed, only a sixth of that width is tried
_MOST_ROWS = 8  # with more, the search's bounds are weak and it serves only to find a start
_FIRST_CORE = 30  # options in the first search
_MOST_GROUPS_COMPARED, _FEW_OPTIONS = 300, 8  # dominance is tested in up to so many groups, if they have more options
_RESCALE = 1e-3  # an incumbent under this share of the largest value calls for new prices
_GRACE = 0.25  # seconds by which the first design may overrun the time limit


@dataclass(frozen=True)
class KnapsackOutcome:
    picks: Ints | None
    bound: float  # on the value of any solution; inf if there is none


def solve_knapsack(
    knapsack: Knapsack, run: Run, start: Ints | None = None, cutoff: float = math.inf
) -> KnapsackOutcome:
    """The best solution whose value is at most `cutoff`, within `run.gap`. A bound of inf says that there is none."""
    run.took("core algorithm")
    algorithm = _CoreAlgorithm(knapsack.in_whole_numbers(), run, cutoff)
    algorithm.offer(start)
    with run.until_stopped():
        needs_new_prices = True
        while needs_new_prices:
            needs_new_prices = algorithm.price_and_search()
    return KnapsackOutcome(algorithm.incumbent.best, algorithm.incumbent.bound)


class _CoreAlgorithm:
    """Options that cannot be in a solution worth finding are dropped as it goes. The others are said to be in play."""

    def __init__(self, whole: Knapsack, run: Run, cutoff: float) -> None:
        self.whole, self.run, self.cutoff = whole, run, cutoff
        # The ceiling has a margin, so that rounding cannot prune a solution which ties with the cutoff.
        ceiling = min(cutoff, whole.worst) * (1 + LEAST_GAIN) + UNDERFLOW
        self.incumbent: Incumbent[Ints] = Incumbent(run, ceiling=ceiling)
        # The options in play, as a knapsack of their own and as positions in `whole`.
        self.knapsack, self.options = whole, np.arange(len(whole.value))

    @property
    def must_stop(self) -> bool:
        return self.incumbent.is_done or self.run.expired()

    def offer(self, picks: Ints | None) -> None:
        """Give the incumbent these options of the whole knapsack, if they are a solution."""
        if picks is not None and self.whole.fits(picks) and (value := self.whole.total(picks)) <= self.cutoff:
            self.incumbent.offer(picks, value)

    def offer_in_play(self, picks: Ints | None) -> None:
        if picks is not None:
            self.offer(self.options[picks])

    def keep(self, kept: Bools) -> bool:
        """Take all other options out of play, and say whether each group still has one."""
        if not kept.all():
            if not self.knapsack.each_has(kept):
                self.incumbent.rule_out(math.inf)
                return False
            self.knapsack, self.options = self.knapsack.restricted(kept), self.options[kept]
        return True

    def price_and_search(self) -> bool:
        """Price the options in play, find a first solution, and search the core.

        Returns True if the incumbent fell so far that rounding in these prices would hide better solutions.
        """
        incumbent = self.incumbent
        if not self.keep(_can_fit(self.knapsack) & (self.knapsack.value <= incumbent.wanted)):
            return False
        # Prices that are cut short give a far worse design, for very little time saved.
        patient = replace(self.run, deadline=self.run.deadline + _GRACE)
        relaxation = relax(self.knapsack, patient)
        if relaxation.bound < incumbent.wanted:
            self.offer_in_play(repaired(self.knapsack, relaxation, patient))
        incumbent.rule_out(relaxation.bound)
        largest_value = float(self.knapsack.value.max())
        if self.must_stop or not self.keep(relaxation.reduced <= incumbent.wanted - relaxation.bound):
            return False
        if incumbent.objective < _RESCALE * min(largest_value, 1e10 * relaxation.noise):
            return True
        return self.search_growing_cores(relaxation.prices)

    def search_growing_cores(self, prices: Floats) -> bool:
        """Search ever larger cores until one holds every solution worth finding. Returns True if it needs new prices.

        The search heeds only the rows that have a price. Any other row joins them once a solution overfills it.
        """
        incumbent, rows = self.incumbent, prices > 0
        if len(prices) and not rows.any():
            rows[0] = True
        largest_value = float(self.knapsack.value.max())
        self.drop_dominated()
        width, allowed = FIRST_WIDTH, 0.0
        most_width = MOST_WIDTH if len(prices) <= _MOST_ROWS else min(MOST_WIDTH, 60 * FIRST_WIDTH)
        while not self.must_stop:
            knapsack = replace(self.knapsack, weight=self.knapsack.weight[rows], capacity=self.knapsack.capacity[rows])
            relaxation = relax_at(knapsack, prices[rows])
            floor, gap = relaxation.bound, incumbent.wanted - relaxation.bound
            if gap <= 0:
                incumbent.rule_out(floor)
                break
            is_nearly_closed = incumbent.bound - floor > _NEARLY_CLOSED * gap
            if is_nearly_closed and most_width / 3 < width < 6 * most_width:
                width = most_width  # a search that has room to spare takes no longer for it
            if width > (most_width if is_nearly_closed else most_width / 6):
                self.finish_by_highs(relaxation)
                break
            allowed = allowed or _first_allowance(relaxation, gap)
            core = search_core(knapsack, relaxation, allowed, gap + relaxation.noise, width, self.run)
            if core.picks is not None:
                overfilled = self.knapsack.weight[:, core.picks].sum(axis=1) > self.knapsack.capacity
                if overfilled.any():
                    rows |= overfilled
                    continue
                self.offer_in_play(core.picks)
            if incumbent.objective < _RESCALE * largest_value:
                return True
            incumbent.rule_out(floor + core.cleared)
            covers_the_gap = incumbent.wanted <= floor + allowed
            if core.crowded:
                width *= 6 if covers_the_gap or width == most_width else 2
            elif covers_the_gap and not self.must_stop:
                incumbent.rule_out(math.inf)
            allowed *= 1.5
        return False

    def drop_dominated(self) -> None:
        """Drop each option that another of its group matches in value and in every row, where that repays the time."""
        knapsack = self.knapsack
        if knapsack.groups > _MOST_GROUPS_COMPARED:
            return
        sizes = np.diff(knapsack.starts)
        is_large = sizes > _FEW_OPTIONS
        kept = np.repeat(~is_large, sizes)
        for first, end in zip(knapsack.starts[:-1][is_large], knapsack.starts[1:][is_large], strict=True):
            points = np.column_stack([knapsack.value[first:end], knapsack.weight[:, first:end].T])
            kept[first + undominated(points)] = True
        self.keep(kept)

    def finish_by_highs(self, relaxation: Relaxation) -> None:
        """Solve the whole core as a MILP, which starts from the incumbent."""
        from rrap_pyomo.models.knapsack import solve_by_highs

        self.run.took("core by HiGHS")
        incumbent = self.incumbent
        kept = np.zeros(len(self.whole.value), dtype=bool)
        kept[self.options[relaxation.reduced <= incumbent.wanted - relaxation.bound]] = True
        if incumbent.best is not None:
            kept[incumbent.best] = True
        options = np.flatnonzero(kept)
        start = None if incumbent.best is None else np.searchsorted(options, incumbent.best)

        def show(bound: float) -> None:
            self.run.report(bound=max(incumbent.bound, min(bound, incumbent.wanted)))

        solved = solve_by_highs(self.whole.restricted(kept), start, self.run, show)
        if solved.picks is not None:
            self.offer(options[solved.picks])
        if solved.bound <= incumbent.objective * (1 + HIGHS_EXCESS):
            incumbent.rule_out(solved.bound)


def _can_fit(knapsack: Knapsack) -> Bools:
    """The options that fit in every row if all other groups take their lightest."""
    room = knapsack.spare[:, None] + knapsack.least(knapsack.weight)
    fits = np.ones(len(knapsack.value), dtype=bool)
    for row, most in zip(knapsack.weight, room, strict=True):
        if row.max() > most.min():
            fits &= row <= np.repeat(most, np.diff(knapsack.starts))
    return fits


def _first_allowance(relaxation: Relaxation, gap: float) -> float:
    """The reduced cost under which the first core has about _FIRST_CORE options besides the relaxation's own."""
    costs = relaxation.reduced[relaxation.reduced > 1e-9 * gap]
    return float(np.partition(costs, _FIRST_CORE)[_FIRST_CORE]) if len(costs) > _FIRST_CORE else gap / 2
