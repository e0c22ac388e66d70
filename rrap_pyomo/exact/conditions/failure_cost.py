"""Least cost plus a price on unreliability, by branch and bound over budgets, with any solver for the reliability.

If the most reliable design within a budget has an unreliability of U, then every design that costs from c up to that
budget has a total of at least c + price U. The interval with the least such bound is split next.
"""

import heapq
import math
from dataclasses import replace

from rrap_pyomo.presolve.trial_budgets import within_budget
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import Outcome, Solver, proof_gap, relative_gap
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import TOLERANCE

_MOST_SOLVES = 500  # where reliability is a continuous decision, the intervals near the optimum close only slowly


def solve_by_budgets(system: System, run: Run, solve: Solver) -> Outcome:
    j = system.minimised_position
    price, ceiling = system.resources[j].failure_cost, system.resources[j].ceiling
    resources = (replace(each, failure_cost=0.0) for each in system.resources)
    plain, best = replace(system, resources=tuple(resources)), run.start
    cheapest = within_budget(solve, plain, run.aside(run.remaining() / 4))
    if cheapest.status == "infeasible":
        return cheapest
    # Each interval has its bound, its ends, the least unreliability in it, and whether to try its upper end next.
    waiting, closed = [(cheapest.bound or 0.0, cheapest.bound or 0.0, ceiling, 0.0, True)], math.inf
    found = cheapest.design
    for _ in range(_MOST_SOLVES):
        best = best_of(best, found and Design(system, found.choices))
        most = min(ceiling, best.objective if best else math.inf)
        bound = min(
            closed, waiting[0][0] if waiting and waiting[0][0] <= most else math.inf, most if best else math.inf
        )
        run.report(best.objective if best else None, bound)
        is_close = best is not None and relative_gap(best.objective, bound) <= max(run.gap, proof_gap(system) / 2)
        if not waiting or waiting[0][0] > most or is_close or run.expired():
            break
        _, low, high, least_q, at_end = heapq.heappop(waiting)
        high = min(high, most - price * least_q)
        budget = high if at_end or high - low <= 4 * TOLERANCE * high else (low + high) / 2
        outcome = solve(plain.maximising().with_limits({j: budget}), run.aside(run.remaining() / 4 + 0.05))
        found, q = outcome.design, max(least_q, system.chances_at(outcome.bound or 0.0)[0])
        parts = [(budget * (1 + TOLERANCE), high, least_q)]
        if outcome.status != "infeasible" and (outcome.bound or 0.0) <= system.most_loss:
            cost = found.amounts[j] if found else low  # at this cost or more, nothing beats the design by much
            is_settled = outcome.status == "optimal" and not system.is_continuous
            closed = closed if is_settled else min(closed, max(cost, low) + price * q)
            parts += [(low, cost * (1 - 3 * TOLERANCE), q)] * (cost > low)
        for low, high, q in parts:
            if low < high * (1 + TOLERANCE / 2):
                heapq.heappush(waiting, (low + price * q, low, high, q, not at_end))
    return Outcome(best_of(best, found and Design(system, found.choices)), bound)
