"""From a system's menus to the options of its modules, and from the search's best back to a design."""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.network.goal import Goal
from rrap_pyomo.exact.network.modules_in_series import prove_in_series
from rrap_pyomo.exact.network.options import Chain, NetworkOptions, folded
from rrap_pyomo.exact.network.rounds import prove
from rrap_pyomo.exact.second_stage import most_reliable_of_cheapest
from rrap_pyomo.presolve.knapsack import grid_step
from rrap_pyomo.presolve.menus import Menu, design_from
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.structure.evaluation import modules_of
from rrap_pyomo.problem.structure.modules import Block, Module, subsystems_of
from rrap_pyomo.problem.structure.topology import Gate
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import ROUNDING, TOLERANCE

_LONG_SERIES = 6  # modules, from which the series solver is quicker than one diagram of them all


def search_menus(system: System, menus: list[Menu], run: Run, partial: bool = False) -> tuple[Outcome, Goal | None]:
    """The best design from these menus, and the goal of the last search that found a Lagrangian bound.

    If the menus are `partial`, no option is dropped for passing a limit, so that this bound holds for all of them.
    """
    if not all(map(len, menus)):
        return INFEASIBLE, None
    network = _Network(system, menus)
    if (network.spare < 0).any() or not network.fold(run, partial):
        return INFEASIBLE, None
    outcome = most_reliable_of_cheapest(network.best_design(system, run), run, network.best_design)
    return outcome, next((goal for goal in reversed(network.goals) if goal.floor), None)


class _Network:
    """A system's tree of modules, with the options of each input. Arrays over resources hold the deciding ones."""

    def __init__(self, system: System, menus: list[Menu]) -> None:
        self.menus, self.rows = menus, system.deciding_resources
        self.top, self.options = _tree(system, menus)
        self.least = np.sum([each.usage.min(axis=0) for each in self.options], axis=0)
        self.most = np.sum([each.usage.max(axis=0) for each in self.options], axis=0) * (1 + TOLERANCE)
        self.spare = self._limits(system) * (1 + ROUNDING) - self.least
        self.long_series: list[Block] = []  # the inputs of the top, if they are many and in series
        self.goals: list[Goal] = []  # of the searches so far

    def _limits(self, system: System) -> Floats:
        return np.minimum([system.resources[j].ceiling for j in self.rows], self.most)

    def fold(self, run: Run, partial: bool) -> bool:
        """Make each small series or parallel group a single input, and say whether every input has an option left."""
        if partial:
            self.spare = np.full(len(self.rows), math.inf)
        top = self.top
        if isinstance(top, Module) and top.kind == "series" and len(top.inputs) >= _LONG_SERIES:
            self.long_series = [
                folded(each, self.options, self.spare, run) if isinstance(each, Module) else each for each in top.inputs
            ]
            self.top = Module("series", self.long_series)
        else:
            self.top = folded(top, self.options, self.spare, run)
        return all(map(len, self.options))

    def best_design(self, system: System, run: Run) -> Outcome:
        """Search under the objective and limits of this system, which are no wider than those of the first."""
        goal = self._goal(system, run)
        self.goals.append(goal)
        with run.until_stopped():
            if self.long_series and not goal.is_done:
                plain = [self.options[each] for each in self.long_series if not isinstance(each, Module)]
                chains = [Chain.of(each, self.options) for each in self.long_series if isinstance(each, Module)]
                prove_in_series(plain, chains, goal, system.requirement, self.spare)
            if not goal.is_done:
                run.check()
                top = folded(self.top, self.options, self.spare, run) if self.long_series else self.top
                if all(map(len, self.options)):
                    # A sweep over a graph gives an order that sifting does not improve on.
                    prove(Chain.of(top, self.options), goal, may_reorder=isinstance(system.structure, Gate))
                else:
                    goal.rule_out(math.inf)
        design = run.start
        if goal.best is not None:
            options = goal.best.picks[0, np.argsort(goal.best.subsystems)]
            design = best_of(design_from(system, self.menus, options), design)
        return _outcome(design, goal)

    def _goal(self, system: System, run: Run) -> Goal:
        if system.minimised is None:
            goal = Goal(self._limits(system), run)
        else:
            j = self.rows.index(system.minimised)
            step = grid_step(np.concatenate([each.usage[:, j] for each in self.options]))
            goal = Goal(self._limits(system), run, j, system.most_loss, step)
            goal.bound = float(self.least[j])
        if run.start is not None:
            goal.offer(None, run.start.objective)
        return goal


def _outcome(design: Design | None, goal: Goal) -> Outcome:
    """The design with the goal's bound. A design scores itself, and may differ from the goal in the last digit."""
    if design is None:
        return Outcome(None, goal.bound)
    is_proven = goal.bound >= goal.objective and math.isclose(goal.objective, design.objective, rel_tol=2 * TOLERANCE)
    return Outcome(design, design.objective if is_proven else min(goal.bound, design.objective))


def _tree(system: System, menus: list[Menu]) -> tuple[Block, list[NetworkOptions]]:
    """The tree of modules, and the options of each subsystem.

    A subsystem that cannot matter still uses resources. It is put in series with the rest, and counts as perfect.
    """
    assert system.structure is not None
    top, rows = modules_of(system.structure), system.deciding_resources
    options = [NetworkOptions.of(i, menu, rows) for i, menu in enumerate(menus)]
    relevant = set(subsystems_of(top))
    if idle := [i for i in range(len(menus)) if i not in relevant]:
        never_works = isinstance(top, Module) and top.kind == "parallel" and not relevant
        q = 1.0 if never_works else 0.0
        for i in idle:
            options[i] = replace(options[i], q=np.full(len(menus[i]), q), r=np.full(len(menus[i]), 1 - q))
        inputs = top.inputs if isinstance(top, Module) and (top.kind == "series" or not relevant) else [top]
        top = Module("series", [*inputs, *idle])
    return top, options
