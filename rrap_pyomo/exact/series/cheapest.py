"""The least amount of a resource that meets a target, by bisection on its budget.

Each step asks the core algorithm for the least loss within a budget: if that misses the target, the budget is a lower
bound. That is quicker than minimising the amount directly, because amounts have many ties and losses have few.
"""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.series.core_algorithm import KnapsackOutcome, solve_knapsack
from rrap_pyomo.heuristics.repair import repaired
from rrap_pyomo.presolve.knapsack import grid_step
from rrap_pyomo.presolve.series import Series
from rrap_pyomo.problem.incumbent import Incumbent
from rrap_pyomo.problem.run import Run
from rrap_pyomo.relaxation.lagrangian import relax
from rrap_pyomo.reliability.chance import Ints
from rrap_pyomo.tolerances import AMOUNT_TIE, SUM_ROUNDING, TOLERANCE


class BudgetBisection:
    """Picks are positions among all the options of the series."""

    def __init__(self, series: Series, run: Run) -> None:
        self.series, self.run, self.knapsack = series, run, series.cheapest()
        self.relaxation = relax(self.knapsack, run)
        self.step = grid_step(self.knapsack.value)

    def cheapest(self, start: Ints | None) -> KnapsackOutcome:
        """Picks that use the least amount, and a bound on that amount. Others may be as cheap and more reliable."""
        self.run.took("bisection on the budget")
        knapsack, system = self.knapsack, self.series.system
        most = min(knapsack.worst, system.resources[system.minimised_position].ceiling)
        if self.relaxation.bound > most:
            return KnapsackOutcome(None, math.inf)
        incumbent: Incumbent[Ints] = Incumbent(self.run, AMOUNT_TIE, self.step)
        for picks in (start, repaired(knapsack, self.relaxation, self.run)):
            if picks is not None and knapsack.fits(picks):
                incumbent.offer(picks, knapsack.total(picks))
        incumbent.raise_bound(self._rounded_up(max(self.relaxation.bound, 0.0)))
        with self.run.until_stopped():
            self._bisect(incumbent, most)
        return KnapsackOutcome(incumbent.best, incumbent.bound)

    def _bisect(self, incumbent: Incumbent[Ints], most: float) -> None:
        """Try budgets from the bound upwards until one has a design, and from then on between the bound and that."""
        reach = max(self.step, (most - incumbent.bound) * 1e-4 / self.knapsack.groups)
        halves = False
        while not incumbent.is_done:
            self.run.check()
            if incumbent.has_design:
                # Off a grid, halving never ends, so every other budget is just under the incumbent.
                halves = bool(self.step) or not halves
                budget = (incumbent.bound + incumbent.objective) / 2 if halves else incumbent.wanted
                budget = max(incumbent.bound, self._rounded_up(budget) - self.step)
            else:
                budget, reach = min(incumbent.bound + reach, most), reach * 8
            found = self.most_reliable_within(budget, self.run.aside(gap=1.0))
            if found.picks is not None:
                if not incumbent.offer(found.picks, self.knapsack.total(found.picks)):
                    return
            elif found.bound <= self.series.most_loss and found.bound < math.inf:  # the search was cut short
                return
            elif budget >= most:
                incumbent.rule_out(math.inf)
            else:
                incumbent.rule_out(max(budget * (1 + TOLERANCE), self._rounded_up(budget * (1 + TOLERANCE / 2))))

    def most_reliable_within(self, budget: float, run: Run, start: Ints | None = None) -> KnapsackOutcome:
        """The picks of least loss that meet the target within this budget, and a bound on their loss."""
        budget *= 1 + TOLERANCE
        kept = self.relaxation.reduced <= budget - self.relaxation.bound
        if start is not None:
            kept[start] = True
        options = np.flatnonzero(kept)
        start = None if start is None else np.searchsorted(options, start)
        found = solve_knapsack(self.series.most_reliable(budget).restricted(kept), run, start, self.series.most_loss)
        return replace(found, picks=None if found.picks is None else options[found.picks])

    def _rounded_up(self, amount: float) -> float:
        """The least multiple of the amounts' step that is at least this."""
        return self.step * math.ceil(amount / self.step * (1 - SUM_ROUNDING)) if self.step else amount
