"""Least cost plus a price on unreliability, by branch and bound, with any solver for the subproblems.

By budgets: if the most reliable design within a budget has an unreliability of U, then every design that costs from c
up to that budget has a total of at least c + price U.

By chords (Falk and Soland, 1969): U is concave in the loss, so on an interval of the loss its chord gives a bound,
and the subproblem is to minimise cost plus a price on the loss. Near the optimum that closes far faster.
"""

import heapq
import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.presolve.trial_budgets import within_budget
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import Outcome, Solver, proof_gap, relative_gap
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.relaxation.chords import chords_between
from rrap_pyomo.tolerances import TOLERANCE

_MOST_SOLVES = 500  # in a network with reliability ranges, the budgets near the optimum close only slowly


def solve_by_budgets(system: System, run: Run, solve: Solver) -> Outcome:
    j = system.minimised_position
    price, ceiling = system.resources[j].failure_cost, system.resources[j].ceiling
    plain, best = system.without_failure_costs(), run.start
    cheapest = within_budget(solve, plain, run.aside(run.remaining() / 4))
    if cheapest.status == "infeasible":
        return cheapest
    # Each interval has its bound, its ends, the least unreliability in it, and whether to try its upper end next.
    waiting, closed = [(cheapest.bound or 0.0, cheapest.bound or 0.0, ceiling, 0.0, True)], math.inf
    found = cheapest.design
    for _ in range(_MOST_SOLVES):
        best = best_of(best, found and Design(system, found.choices))
        most = min(ceiling, best.objective if best else math.inf)
        least_open = waiting[0][0] if waiting and waiting[0][0] <= most else math.inf
        bound = min(closed, least_open, most if best else math.inf)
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


def solve_by_chords(system: System, run: Run, solve: Solver) -> Outcome:
    j, best = system.minimised_position, run.start
    resource = system.resources[j]
    waiting, closed = [(0.0, 0.0, system.most_loss)], math.inf  # each interval's bound and ends
    for _ in range(_MOST_SOLVES):
        most = best.objective if best else resource.ceiling
        bound = min(closed, waiting[0][0] if waiting else math.inf)
        enough = max(run.gap, 0.9 * proof_gap(system)) if best else 0.0
        if not waiting or relative_gap(most, waiting[0][0]) <= enough or run.expired():
            break
        run.report(best.objective if best else None, bound)
        floor, low, high = heapq.heappop(waiting)
        if most < resource.failure_cost:
            high = max(low, min(high, -math.log1p(-most / resource.failure_cost)))
        slope, height = (float(each) * resource.failure_cost for each in chords_between(np.array(low), np.array(high)))
        own = replace(resource, limit=math.inf, failure_cost=0.0, loss_price=slope)
        priced = replace(system, resources=(*system.resources[:j], own, *system.resources[j + 1 :]))
        outcome = within_budget(solve, priced, run.aside(start=best_of(best and Design(priced, best.choices))))
        floor = max(floor, (outcome.bound or 0.0) + height)
        best = best_of(best, outcome.design and Design(system, outcome.design.choices))
        # A design outside the interval settles it, since there the chord is above U.
        if outcome.design and low < outcome.design.loss and (outcome.design.loss < high or high == math.inf):
            middle = min(outcome.design.loss, 2 * low + 1)
            waiting = sorted([*waiting, (floor, low, middle), (floor, middle, high)])
        else:
            closed = min(closed, floor)
    bound = min(closed, waiting[0][0] if waiting else math.inf)
    return Outcome(best, min(bound, best.objective) if best else math.inf if bound > resource.ceiling else bound)
