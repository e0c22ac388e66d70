"""From a system's menus to the options of its modules, and from the search's best back to a design."""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.network.goal import Goal
from rrap_pyomo.exact.network.modules_in_series import prove_in_series
from rrap_pyomo.exact.network.options import Chain, NetworkOptions, folded
from rrap_pyomo.exact.network.rounds import prove
from rrap_pyomo.presolve.knapsack import grid_step
from rrap_pyomo.presolve.menus import Menu, design_from
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.structure.evaluation import modules_of
from rrap_pyomo.problem.structure.modules import Block, Module, subsystems_of
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import ROUNDING, TOLERANCE

_LONG_SERIES = 6  # modules, from which the series solver is quicker than one diagram of them all


def search_menus(system: System, menus: list[Menu], run: Run, partial: bool = False) -> tuple[Outcome, Goal | None]:
    """The best design from these menus. If they are `partial`, the goal's floor covers designs over the limits too."""
    if not all(map(len, menus)):
        return INFEASIBLE, None
    rows = system.deciding_resources
    top, options = _tree(system, menus)
    limits = np.array([system.resources[j].ceiling for j in rows])
    most = np.sum([each.usage.max(axis=0) for each in options], axis=0) * (1 + TOLERANCE)
    limits = np.minimum(limits, most)
    least = np.sum([each.usage.min(axis=0) for each in options], axis=0)
    if (spare := limits * (1 + ROUNDING) - least).min(initial=0.0) < 0:
        return INFEASIBLE, None
    if partial:
        spare = np.full(len(rows), math.inf)
    in_series = top.inputs if isinstance(top, Module) and top.kind == "series" else []
    if len(in_series) >= _LONG_SERIES:
        in_series = [folded(each, options, spare, run) if isinstance(each, Module) else each for each in in_series]
        top = Module("series", in_series)
    else:
        top, in_series = folded(top, options, spare, run), []
    if not all(map(len, options)):
        return INFEASIBLE, None

    def pursued(goal: Goal, start: Design | None) -> Design | None:
        if start is not None:
            goal.objective, goal.has_design = start.loss if goal.minimised is None else start.objective, True
        with run.until_stopped():
            if in_series:
                plain = [options[each] for each in in_series if not isinstance(each, Module)]
                chains = [Chain.of(each, options) for each in in_series if isinstance(each, Module)]
                prove_in_series(plain, chains, goal, system.requirement, spare)
            if not goal.is_reached:
                run.check()
                prove(Chain.of(top, options), goal)
        if goal.best is None:
            return start
        return best_of(design_from(system, menus, goal.best.picks[0, np.argsort(goal.best.subsystems)]), start)

    if system.minimised is None:
        goal = Goal(limits, run)
        return _outcome(pursued(goal, run.start), goal), goal
    j = rows.index(system.minimised_position)
    step = grid_step(np.concatenate([each.usage[:, j] for each in options]))
    goal = last = Goal(limits, run, j, system.most_loss, step, bound=float(least[j]))
    design = pursued(goal, run.start)
    if design is not None and goal.bound >= goal.objective:
        last = Goal(limits.copy(), run.aside())
        last.limits[j] = min(limits[j], design.objective * (1 + TOLERANCE / 2))
        design = pursued(last, design)
    return _outcome(design, goal), last if last.floor else goal


def _outcome(design: Design | None, goal: Goal) -> Outcome:
    """The design evaluates itself, and may differ from the search's figure in the last digit."""
    if design is None:
        return Outcome(None, goal.bound if goal.best is None else min(goal.bound, goal.objective))
    is_proven = goal.bound >= goal.objective and math.isclose(goal.objective, design.objective, rel_tol=2 * TOLERANCE)
    return Outcome(design, design.objective if is_proven else min(goal.bound, design.objective))


def _tree(system: System, menus: list[Menu]) -> tuple[Block, list[NetworkOptions]]:
    """The modules, in series with the subsystems that cannot matter, which count as perfect but still use resources."""
    assert system.structure is not None
    top, rows = modules_of(system.structure), system.deciding_resources
    options = [NetworkOptions.of(i, menu, rows) for i, menu in enumerate(menus)]
    relevant = set(subsystems_of(top))
    if idle := [i for i in range(len(menus)) if i not in relevant]:
        q = float(isinstance(top, Module) and top.kind == "parallel" and not relevant)
        for i in idle:
            options[i] = replace(options[i], q=np.full(len(menus[i]), q), r=np.full(len(menus[i]), 1 - q))
        inputs = top.inputs if isinstance(top, Module) and (top.kind == "series" or not relevant) else [top]
        top = Module("series", [*inputs, *idle])
    return top, options
