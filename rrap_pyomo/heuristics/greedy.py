"""Greedy marginal allocation: take the change with the largest gain per priced resource, then local search."""

import math

import numpy as np

from rrap_pyomo.heuristics.exchanges import exchange
from rrap_pyomo.heuristics.neighbourhood import MenuPicks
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
    """Start from the lightest design, and climb by the changes that gain most reliability for their price.

    A resource's price is 1 / (what is left of it). When minimising, the climb stops at the target. It then first
    prices
    the minimised resource alone, and all resources only if that falls short.
    """
    menus = build_menus(system, "undominated", run)
    if not all(map(len, menus)):
        return INFEASIBLE
    current = MenuPicks(system, menus)
    pricings = [np.ones(len(current.resources))]  # each has 1 for a resource that gets a price, and otherwise 0
    if system.minimises:
        pricings.insert(0, np.eye(len(current.resources))[current.objective - 1])
    for priced in pricings:
        lightest = _lightest(current, priced, run)
        if lightest is None:
            return Outcome()
        current.take("start", lightest)
        while not run.expired() and len(options := _best_changes(current, priced)):
            current.take("add", options)
        if not system.minimises or current.totals(current.picks)[0] <= current.ceilings[0]:
            break
    if exchanges:
        exchange(current, run)
    return Outcome(best_of(current.design()), trace=current.trace)


def _prices(current: MenuPicks, used: Floats, priced: Floats) -> Floats:
    """1 / (what is left) of each priced resource.

    A minimised resource counts as having no more left than is used, so that it has a price even without a limit.
    """
    left = current.ceilings[1:] - used
    if current.objective:
        k = current.objective - 1
        left[k] = min(left[k], used[k] or current.usage[k].max())
    return np.asarray(priced / np.maximum(left, 1e-3 * used + 1e-200))


def _lightest(current: MenuPicks, priced: Floats, run: Run) -> Ints | None:
    """The options of least priced use, made to fit where the limits pull different ways."""
    options, ceilings = current.options, current.ceilings[1:]
    burden = _prices(current, options.least(current.usage).sum(axis=1), priced) @ current.usage
    picks = options.cheapest(burden)
    if (current.totals(picks)[1:] <= ceilings).all():
        return picks
    limited = ceilings < math.inf
    knapsack = Knapsack(options.starts, burden / burden.max(), current.usage[limited], ceilings[limited])
    relaxation = relax(knapsack, run)
    return None if relaxation.bound == math.inf else repaired(knapsack, relaxation, run)


def _best_changes(current: MenuPicks, priced: Floats) -> Ints:
    """The options to take in the next step, best first. There are none once nothing fits or the target is met."""
    totals, changes = current.totals(current.picks), current.changes()
    slack, has_target = current.ceilings - totals, current.system.minimises
    if has_target and slack[0] >= 0:
        return np.zeros(0, dtype=np.int64)
    gain = np.minimum(-changes[0], -slack[0]) if has_target else -changes[0]  # none counts past the target
    useful = (gain > 0) & (changes[1:] <= slack[1:, None]).all(axis=0)
    # Full credit for what a change frees would let prices swing to and fro, with each swap seeming free.
    price = _prices(current, totals[1:], priced) @ np.maximum(changes[1:], _CREDIT * changes[1:])
    with np.errstate(over="ignore"):
        worth = gain / np.maximum(price, 1e-200)
    best_of_each = current.options.cheapest(np.where(useful, -worth, np.inf))
    best_of_each = best_of_each[useful[best_of_each]]
    most = 1 + len(current.picks) // _SUBSYSTEMS_A_CHANGE
    best = best_of_each[np.argsort(-worth[best_of_each], kind="stable")][:most]
    return best[: _modest_step(changes[:, best], slack, has_target)]


def _modest_step(changes: Floats, slack: Floats, has_target: bool) -> int:
    """How many of these changes, in their order, use up only a modest share of each slack. It is at least 1."""
    together = changes.cumsum(axis=1)
    is_modest = (together[1:] <= _MOST_SLACK_A_STEP * slack[1:, None]).all(axis=0)
    if has_target:
        is_modest &= together[0] >= _MOST_SLACK_A_STEP * slack[0]
    return max(1, changes.shape[1] if is_modest.all() else int(is_modest.argmin()))
