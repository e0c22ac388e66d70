"""Greedy marginal allocation: take the change with the largest gain per priced resource, then local search."""

import math

import numpy as np

from rrap_pyomo.heuristics.exchanges import exchange
from rrap_pyomo.heuristics.neighbourhood import Filling
from rrap_pyomo.heuristics.repair import repaired
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.presolve.menus import build_menus
from rrap_pyomo.problem.design import best_of
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.relaxation.lagrangian import relax
from rrap_pyomo.reliability.chance import Floats, Ints

_SUBSYSTEMS_A_CHANGE = 40  # a large system takes one change a step for every so many subsystems
_MOST_SLACK_A_STEP = 0.2  # of what is left, so that the prices stay near enough through a step
_CREDIT = 0.3  # the share of its price that a change earns for what it frees


def greedy(system: System, run: Run, *, exchanges: bool = True) -> Outcome:
    """A resource's price is 1 / (what is left of it). When minimising, the climb stops at the target.

    There it first prices the minimised resource alone, and all of them only if that falls short.
    """
    menus = build_menus(system, "undominated", run)
    if not all(map(len, menus)):
        return INFEASIBLE
    filling = Filling(system, menus)
    every = np.ones(len(filling.resources))
    for priced in [np.eye(len(every))[filling.objective - 1], every] if system.minimises else [every]:
        lightest = _lightest(filling, priced, run)
        if lightest is None:
            return Outcome()
        filling.take("start", lightest)
        while not run.expired() and len(options := _best_changes(filling, priced)):
            filling.take("add", options)
        if not system.minimises or filling.totals(filling.picks)[0] <= filling.ceilings[0]:
            break
    if exchanges:
        exchange(filling, run)
    return Outcome(best_of(filling.design()), trace=filling.trace)


def _prices(filling: Filling, used: Floats, priced: Floats) -> Floats:
    """A minimised resource counts as having no more left than is used, so that it has a price without a limit."""
    left = filling.ceilings[1:] - used
    if filling.objective:
        k = filling.objective - 1
        left[k] = min(left[k], used[k] or filling.usage[k].max())
    return np.asarray(priced / np.maximum(left, 1e-3 * used + 1e-200))


def _lightest(filling: Filling, priced: Floats, run: Run) -> Ints | None:
    """The options of least priced use, made to fit where the limits pull different ways."""
    options, ceilings = filling.options, filling.ceilings[1:]
    burden = _prices(filling, options.least(filling.usage).sum(axis=1), priced) @ filling.usage
    picks = options.cheapest(burden)
    if (filling.totals(picks)[1:] <= ceilings).all():
        return picks
    limited = ceilings < math.inf
    knapsack = Knapsack(options.starts, burden / burden.max(), filling.usage[limited], ceilings[limited])
    relaxation = relax(knapsack, run)
    return None if relaxation.bound == math.inf else repaired(knapsack, relaxation, run)


def _best_changes(filling: Filling, priced: Floats) -> Ints:
    totals, changes = filling.totals(filling.picks), filling.changes()
    slack = filling.ceilings - totals
    if filling.objective and slack[0] >= 0:
        return np.zeros(0, dtype=np.int64)
    gain = np.minimum(-changes[0], -slack[0]) if filling.objective else -changes[0]  # none counts past the target
    useful = (gain > 0) & (changes[1:] <= slack[1:, None]).all(axis=0)
    # Full credit for what a change frees would let prices swing to and fro, with each swap seeming free.
    price = _prices(filling, totals[1:], priced) @ np.maximum(changes[1:], _CREDIT * changes[1:])
    with np.errstate(over="ignore"):
        worth = gain / np.maximum(price, 1e-200)
    best = filling.options.cheapest(np.where(useful, -worth, np.inf))
    best = best[useful[best]]
    best = best[np.argsort(-worth[best], kind="stable")][: 1 + len(filling.picks) // _SUBSYSTEMS_A_CHANGE]
    running = changes[:, best].cumsum(axis=1)
    modest = (running[1:] <= _MOST_SLACK_A_STEP * slack[1:, None]).all(axis=0)
    if filling.objective:
        modest &= running[0] >= _MOST_SLACK_A_STEP * slack[0]
    return best[: max(1, int(np.cumprod(modest).sum()))]
