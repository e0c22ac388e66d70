"""The least amount of a resource that meets a target, by bisection on its budget.

Each step asks the core algorithm for the least loss within a budget: if that misses the target, the budget is a lower
bound. Amounts have many ties and losses few, and the last step gives the most reliable of the cheapest designs.
"""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.series.core_algorithm import KnapsackOutcome, solve_knapsack
from rrap_pyomo.heuristics.repair import repaired
from rrap_pyomo.presolve.knapsack import grid_step
from rrap_pyomo.presolve.series import Series
from rrap_pyomo.problem.run import Run
from rrap_pyomo.relaxation.lagrangian import relax
from rrap_pyomo.reliability.chance import Ints
from rrap_pyomo.tolerances import SUM_ROUNDING, TOLERANCE


def solve_cheapest(series: Series, run: Run, start: Ints | None) -> KnapsackOutcome:
    knapsack = series.cheapest()
    relaxation = relax(knapsack, run)
    most = min(knapsack.worst, series.system.resources[series.system.minimised_position].ceiling)
    if relaxation.bound > most:
        return KnapsackOutcome(None, math.inf)
    step = grid_step(knapsack.value)

    def on_grid(amount: float) -> float:
        """The least total that is at least this."""
        return step * math.ceil(amount / step * (1 - SUM_ROUNDING)) if step else amount

    def within(budget: float, gap: float, start: Ints | None = None) -> KnapsackOutcome:
        budget *= 1 + TOLERANCE
        kept = relaxation.reduced <= budget - relaxation.bound
        if start is not None:
            kept[start] = True
        options = np.flatnonzero(kept)
        start = None if start is None else np.searchsorted(options, start)
        core = series.most_reliable(budget).restricted(kept)
        found = solve_knapsack(core, replace(run, gap=gap), start, series.most_loss)
        return replace(found, picks=None if found.picks is None else options[found.picks])

    starts = [picks for picks in (start, repaired(knapsack, relaxation, run)) if picks is not None]
    best = min(filter(knapsack.fits, starts), key=knapsack.total, default=None)
    low = on_grid(max(relaxation.bound, 0.0))
    reach, just_below = max(step, (most - low) * 1e-4 / knapsack.groups), True
    while not run.expired():
        if best is None:
            budget, reach = min(low + reach, most), reach * 8
        else:
            high = knapsack.total(best)
            run.report(high, low)
            if low >= high * (1 - 4 * TOLERANCE):
                tied = within(high, 0.0, best).picks
                return KnapsackOutcome(best if tied is None else tied, high)
            if low >= high * (1 - run.gap):
                break
            # Off a grid, halving never ends, so every other budget is just under the incumbent.
            just_below = not (step or just_below)
            budget = high * (1 - 3 * TOLERANCE) if just_below else (low + high) / 2
            budget = max(low, on_grid(budget) - step)
        found = within(budget, gap=1.0)
        if found.picks is not None and (best is None or knapsack.total(found.picks) < knapsack.total(best)):
            best = found.picks
        elif found.picks is not None or not (found.bound > series.most_loss or found.bound == math.inf):
            break
        elif best is None and budget >= most:
            return KnapsackOutcome(None, math.inf)
        else:
            low = max(budget * (1 + TOLERANCE), on_grid(budget * (1 + TOLERANCE / 2)))
    return KnapsackOutcome(best, low)
