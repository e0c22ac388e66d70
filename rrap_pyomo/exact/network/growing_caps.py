"""Reduced-cost fixing of unit counts, where the limits alone would allow too many mixes to list.

Let o be a subsystem's option of least m = loss + p . use. Putting o in place of any other adds at most
its loss to the system's, so a design that holds an option with p . use above m + s lies more than s
above the Lagrangian bound at prices p. Where that rules out every option over the caps, the proof stands.
"""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.network.driver import search_menus
from rrap_pyomo.exact.network.goal import Goal
from rrap_pyomo.presolve.configurations import Allowance, MenuTooLarge
from rrap_pyomo.presolve.menus import Menu, build_menus
from rrap_pyomo.presolve.unit_bounds import Caps, unit_caps
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Progress, Run
from rrap_pyomo.problem.system import MAX_UNITS, System
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import GRID_ROUNDING, LEAST_GAIN

_MANY_MIXES = 5e7  # by the caps alone, in all; limits and dominance leave far fewer
_FIRST_SPARES = 5  # units above each subsystem's fewest


def solve_network(system: System, run: Run) -> Outcome:
    """Search whole menus if they can be listed, and otherwise menus under growing caps."""
    caps = unit_caps(system)
    mixes = sum(
        math.comb(min(max(units), each.max_units or MAX_UNITS) + len(units), len(units))
        for each, units in zip(system.subsystems, caps.units, strict=True)
        if each.can_mix
    )
    has_formulas = system.has_formulas  # then more units need not use more
    if has_formulas or mixes <= _MANY_MIXES:
        try:
            return search_menus(system, build_menus(system, "enough", run, caps), run)[0]
        except MenuTooLarge:
            if has_formulas:
                raise
    return _under_growing_caps(system, caps, run)


def _under_growing_caps(system: System, caps: Caps, run: Run) -> Outcome:
    """Search with a few spare units in each subsystem, and raise those caps until no design above them can win."""
    run.took("growing caps")
    most = np.minimum([sum(units) for units in caps.units], [each.max_units or math.inf for each in system.subsystems])
    fewest = [max(each.fewest_units, each.required) for each in system.subsystems]
    units, best = np.minimum(np.array(fewest) + _FIRST_SPARES, most), run.start
    with run.until_stopped():
        while True:
            menus = build_menus(system, "enough", run, caps, [Allowance(cap) for cap in units.tolist()])
            if (units >= most).all():
                return search_menus(system, menus, replace(run, start=best))[0]
            # Bounds under caps are not yet bounds, so they stay off the display.
            outcome, goal = search_menus(system, menus, replace(run, start=best, progress=Progress()), partial=True)
            if best := outcome.design:
                run.report(best.objective)
            needed = np.minimum(_units_needed(system, menus, goal), most)
            if (needed <= units).all():
                return outcome
            units = np.clip(needed + 1, units, np.minimum(2 * units, most))
    return Outcome(best, 0.0)


def _units_needed(system: System, menus: list[Menu], goal: Goal | None) -> Floats:
    """For each subsystem, the most units that a design as good as the goal's best can hold, given the goal's prices.

    It is inf where the goal has no design or no Lagrangian bound.
    """
    if goal is None or goal.floor is None or not goal.has_design:
        return np.full(len(menus), math.inf)
    prices, rows = goal.floor.prices, system.deciding_resources
    limits = np.array([system.resources[j].ceiling for j in rows])
    if system.minimises:
        j = rows.index(system.minimised_position)
        limits[j] = goal.limits[j] if goal.minimised is None else goal.objective * (1 + LEAST_GAIN)
    loss = system.most_loss if system.minimises else goal.objective
    charge = prices @ limits
    slack = max(goal.floor.value_of(loss) + charge - goal.floor.least, 0.0) + GRID_ROUNDING * charge
    cheapest = np.array(
        [min(np.take(part.amounts, rows) @ prices for part in each.parts) for each in system.subsystems]
    )
    ceilings = np.array([(menu.loss + menu.usage[:, rows] @ prices).min() + slack for menu in menus])
    with np.errstate(over="ignore"):
        return np.floor(np.divide(ceilings, cheapest, out=np.full(len(menus), math.inf), where=cheapest > 0))
