"""Constraint generation for very many scenarios or targets, of which only a few decide the answer.

The problem with only some of its requirements is a relaxation. Its best design is scored under all of them, and those
that it fares worst under join the relaxation, until there are none.
"""

from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.conditions.incumbent import PicksIncumbent
from rrap_pyomo.exact.conditions.search import search_sums
from rrap_pyomo.presolve.sum_knapsack import Demands, SumKnapsack
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Bools, Floats, Ints, losses_of

MANY_REQUIREMENTS = 24  # the prices of more rows than this take long to find
_JOINING = 3  # requirements in one round
_ROUGH_STEPS = 1_000  # of work for each of the first rounds, which only look for the requirements that matter


def search_by_generation(whole: SumKnapsack, incumbent: PicksIncumbent, stand_ins: Ints) -> Ints:
    """What `search_sums` does, by way of a few requirements at a time where they are many."""
    demands, run = incumbent.demands, incumbent.run
    if len(demands.overall) <= MANY_REQUIREMENTS:
        return search_sums(whole, incumbent, stand_ins)
    run.took("scenario generation")
    active = np.zeros(len(demands.overall), dtype=bool)
    at_best = _losses(whole, whole.lowest.sum(axis=0))
    active[np.where(demands.overall, at_best, -1.0).argmax()] = True
    is_rough = True
    while True:
        aside = run.aside(steps=_ROUGH_STEPS, gap=run.gap) if is_rough else run.aside(gap=run.gap)
        relaxed, in_the_way = _solve_relaxation(whole, incumbent, stand_ins, active, aside)
        joining = stand_ins[:0]
        if relaxed.best is not None:
            totals = whole.table[relaxed.best].sum(axis=0)
            incumbent.offer_best_of(relaxed.best[None], *whole.judge(totals[None], demands))
            joining = _most_broken(_losses(whole, totals), demands, active)
        incumbent.rule_out(relaxed.bound)
        if incumbent.is_done:
            return stand_ins[:0]
        run.check()
        if len(joining):
            active[joining] = True
        elif is_rough:
            is_rough = False
        else:
            return in_the_way


def _solve_relaxation(
    whole: SumKnapsack, incumbent: PicksIncumbent, stand_ins: Ints, active: Bools, run: Run
) -> tuple[PicksIncumbent, Ints]:
    """The incumbent of a search under the active requirements alone, and the stand-ins that prevent its proof."""
    columns = np.flatnonzero(whole.weights[active].any(axis=0))
    table = np.hstack([whole.table[:, : whole.resources], whole.table[:, whole.resources + columns]])
    knapsack = replace(whole, table=table, weights=whole.weights[active][:, columns])
    demands = incumbent.demands
    demands = replace(demands, most_losses=demands.most_losses[active], overall=demands.overall[active])
    relaxed, in_the_way = PicksIncumbent(demands, run, incumbent.step), stand_ins[:0]
    if incumbent.best is not None:
        relaxed.offer_best_of(incumbent.best[None], *knapsack.judge(table[incumbent.best].sum(axis=0)[None], demands))
    with run.until_stopped():
        in_the_way = search_sums(knapsack, relaxed, stand_ins)
    return relaxed, in_the_way


def _losses(whole: SumKnapsack, totals: Floats) -> Floats:
    """The loss under each requirement, of a design with these totals of the table."""
    return losses_of(*whole.chances(totals[None]))[0]


def _most_broken(losses: Floats, demands: Demands, active: Bools) -> Ints:
    """The few inactive requirements whose loss is furthest above their target, or above the worst active one."""
    allowed = demands.most_losses
    if demands.minimised is None or demands.failure_costs.any():
        allowed = np.where(demands.overall, np.minimum(allowed, losses[active & demands.overall].max()), allowed)
    broken = np.flatnonzero(~active & (losses > allowed))
    return broken[np.argsort(allowed[broken] / losses[broken], kind="stable")[:_JOINING]]
