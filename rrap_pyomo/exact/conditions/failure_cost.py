"""Least cost plus a price on unreliability, by branch and bound, with any solver for the subproblems.

By budgets: if the most reliable design within a budget has an unreliability of U, then every design that costs from c
up to that budget has a total of at least c + price U.

By chords (Falk and Soland, 1969): U is concave in the loss, so on an interval of the loss its chord gives a bound,
and the subproblem is to minimise cost plus a price on the loss. Near the optimum that closes far faster.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrap_pyomo.presolve.trial_budgets import within_budget
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.incumbent import DesignIncumbent
from rrap_pyomo.problem.outcome import Outcome, Solver, proof_gap
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.relaxation.chords import chords_between
from rrap_pyomo.tolerances import SEARCH_TIE, TOLERANCE

_MOST_SOLVES = 500  # in a network with reliability ranges, the budgets near the optimum close only slowly


class _Budgets(NamedTuple):
    """The designs that cost from `low` to `high`, the cost of failure apart. They sort by their bound."""

    bound: float
    low: float
    high: float
    least_unreliability: float
    tries_its_end: bool  # whether the next budget is `high`; every other one is the middle


class _Losses(NamedTuple):
    """The designs whose loss lies from `low` to `high`. They sort by their bound."""

    bound: float
    low: float
    high: float


def solve_by_budgets(system: System, run: Run, solve: Solver) -> Outcome:
    """Branch on the cost. `solve` finds the most reliable design within a budget."""
    j = system.minimised_position
    price, ceiling = system.resources[j].failure_cost, system.resources[j].ceiling
    plain, incumbent = system.without_failure_costs(), _incumbent(system, run)
    cheapest = within_budget(solve, plain, run.aside(run.remaining() / 4))
    if cheapest.status == "infeasible":
        return cheapest
    incumbent.offer_design(cheapest.design and Design(system, cheapest.design.choices))
    least = cheapest.bound or 0.0
    waiting = [_Budgets(least, least, ceiling, 0.0, True)]
    closed = math.inf  # the least bound of the costs that are not searched further
    for _ in range(_MOST_SOLVES):
        _update_bound(incumbent, waiting, closed, ceiling)
        if not waiting or waiting[0].bound > min(incumbent.wanted, ceiling) or run.expired():
            break
        node = heapq.heappop(waiting)
        low, high = node.low, min(node.high, min(ceiling, incumbent.objective) - price * node.least_unreliability)
        budget = high if node.tries_its_end or high - low <= 4 * TOLERANCE * high else (low + high) / 2
        outcome = solve(plain.maximising().with_limits({j: budget}), run.aside(run.remaining() / 4 + 0.05))
        incumbent.offer_design(outcome.design and Design(system, outcome.design.choices))
        parts = [(budget * (1 + TOLERANCE), high, node.least_unreliability)]
        if outcome.status != "infeasible" and (outcome.bound or 0.0) <= system.most_loss:
            q = max(node.least_unreliability, system.chances_at(outcome.bound or 0.0)[0])
            # From the design's cost up to the budget nothing beats it, or not by more than its gap.
            cost = outcome.design.amounts[j] if outcome.design else low
            if outcome.status != "optimal" or system.is_continuous:
                closed = min(closed, max(cost, low) + price * q)
            if cost > low:
                parts.append((low, cost * (1 - 3 * TOLERANCE), q))
        for low, high, q in parts:
            if low < high * (1 + TOLERANCE / 2):
                heapq.heappush(waiting, _Budgets(low + price * q, low, high, q, not node.tries_its_end))
    _update_bound(incumbent, waiting, closed, ceiling)
    return incumbent.outcome()


def solve_by_chords(system: System, run: Run, solve: Solver) -> Outcome:
    """Branch on the loss. `solve` finds the design of least cost plus a price on its loss."""
    j, incumbent = system.minimised_position, _incumbent(system, run)
    resource = system.resources[j]
    waiting = [_Losses(0.0, 0.0, system.most_loss)]
    closed = math.inf  # the least bound of the losses that are not searched further
    for _ in range(_MOST_SOLVES):
        _update_bound(incumbent, waiting, closed, resource.ceiling)
        if not waiting or waiting[0].bound > min(incumbent.wanted, resource.ceiling) or run.expired():
            break
        bound, low, high = heapq.heappop(waiting)
        most = min(resource.ceiling, incumbent.objective)
        if most < resource.failure_cost:  # at a higher loss, the failures alone would cost more
            high = max(low, min(high, -math.log1p(-most / resource.failure_cost)))
        slope, height = (float(each) * resource.failure_cost for each in chords_between(np.array(low), np.array(high)))
        own = replace(resource, limit=math.inf, failure_cost=0.0, loss_price=slope)
        priced = replace(system, resources=(*system.resources[:j], own, *system.resources[j + 1 :]))
        start = best_of(incumbent.best and Design(priced, incumbent.best.choices))
        outcome = within_budget(solve, priced, run.aside(start=start))
        bound, design = max(bound, (outcome.bound or 0.0) + height), outcome.design
        incumbent.offer_design(design and Design(system, design.choices))
        # A design outside the interval settles it, since there the chord is above U.
        if design and low < design.loss and (design.loss < high or high == math.inf):
            middle = min(design.loss, 2 * low + 1)
            waiting = sorted([*waiting, _Losses(bound, low, middle), _Losses(bound, middle, high)])
        else:
            closed = min(closed, bound)
    _update_bound(incumbent, waiting, closed, resource.ceiling)
    return incumbent.outcome()


def _incumbent(system: System, run: Run) -> DesignIncumbent:
    """Over reliability ranges, the search stops just within the gap of a proof."""
    return DesignIncumbent(run, SEARCH_TIE, least_gap=0.9 * proof_gap(system) if system.is_continuous else 0.0)


def _update_bound(
    incumbent: DesignIncumbent, waiting: Sequence[_Budgets | _Losses], closed: float, ceiling: float
) -> None:
    """The bound is the least of all intervals, waiting or closed. One above the ceiling leaves no feasible design."""
    bound = min(closed, waiting[0].bound) if waiting else closed
    incumbent.raise_bound(bound if bound <= ceiling else math.inf)
