"""Lagrangian heuristic: relax the limits, and repair the relaxed design. For any prices p >= 0, the bound is

sum over subsystems of min over options of (objective + p . use) - p . limits
"""

import math

from rrap_pyomo.heuristics.repair import repaired
from rrap_pyomo.presolve.menus import build_menus, design_from
from rrap_pyomo.presolve.series import Series
from rrap_pyomo.problem.design import best_of
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.relaxation.lagrangian import relax


def lagrangian(system: System, run: Run) -> Outcome:
    menus = build_menus(system, "enough", run)
    if not all(map(len, menus)):
        return INFEASIBLE
    series = Series.of(system, menus)
    knapsack = series.for_objective()
    relaxation = relax(knapsack, run)
    if relaxation.bound == math.inf:
        return INFEASIBLE
    bound = max(0.0, relaxation.bound if system.minimises else min(relaxation.bound, series.failed_loss / 2))
    steps = {"relaxed": relaxation.picks, "repaired": repaired(knapsack, relaxation, run)}
    designs = {
        step: design_from(system, menus, picks - series.starts[:-1])
        for step, picks in steps.items()
        if picks is not None
    }
    trace = [
        {"step": step, "feasible": design.feasible, "reliability": design.reliability, **design.usage}
        for step, design in designs.items()
    ]
    prices = {system.resources[j].name: float(relaxation.prices[row]) for row, j in enumerate(series.limited)}
    return Outcome(best_of(*designs.values()), bound, trace=trace, prices=prices)
