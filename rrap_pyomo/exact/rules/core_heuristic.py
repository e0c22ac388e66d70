"""A restricted master heuristic: HiGHS solves the integer programme on a core of the most promising options.

A dive first settles the flags that rules name. The heuristic gives designs, which are checked outside HiGHS, and never
a bound.
"""

import math

import numpy as np

from rrap_pyomo.exact.rules.branching import WHOLE, variable_splits
from rrap_pyomo.exact.rules.master import MasterSolution, entries_of
from rrap_pyomo.exact.rules.nodes import NodeRelaxation, RuleNode
from rrap_pyomo.exact.rules.options import RuleOptions, best_by, joined, least_by
from rrap_pyomo.highs.lp import LinearProgramme
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import NEGLIGIBLE

_SPARE = 300  # options beyond those of the relaxation, times 1, 2 or 3 in turn while no better design comes
_SHORTLIST = 48  # options of one subsystem
_FIRST_GAP, _LATER_GAP = 0.03, 1e-4  # at which HiGHS stops
_UNIT, _DEAREST = 1e4, 1e9  # what the relaxation's objective is to HiGHS, and the most that an option costs
_STEPS_OF_A_MILP = 200  # what one counts as in the work of the whole run
_OPTIONS = {
    "mip_max_nodes": 1,  # nearly all designs come from HiGHS's heuristics at its root
    "mip_allow_restart": False,
    "mip_pool_soft_limit": 1,  # cuts take half of the time, and a bound is not wanted
    "mip_lp_age_limit": 0,
    "mip_feasibility_tolerance": 1e-8,
}


class CoreHeuristic:
    def __init__(self, relaxation: NodeRelaxation, run: Run) -> None:
        self.relaxation, self.run = relaxation, run
        self.work = self.calls = 0

    def design(self, node: RuleNode, cutoff: float) -> RuleOptions | None:
        """One option of each subsystem, likely to be feasible and under the cutoff."""
        before = self.relaxation.work
        node, chosen = self._dived(node, cutoff), None
        if node.mixture:
            spans = node.spans.copy()
            spans[np.flatnonzero(node.mixture.variables[: len(self.relaxation.rows.flags)] > 1 - WHOLE), 0] = 1
            chosen = self._solve(self._core(node, node.mixture, cutoff), spans, node.mixture.objective, cutoff)
        self.work, self.calls = self.work + self.relaxation.work - before, self.calls + 1
        return chosen

    def _dived(self, node: RuleNode, cutoff: float) -> RuleNode:
        """The node after fixing flags one by one, until all that rules name are whole. It may end up closed.

        The least used flag is lowered first, unless it is nearly 1.
        """
        relaxation, first = self.relaxation, node
        while node.mixture and (
            splits := [s for s in variable_splits(node.mixture) if s.position in relaxation.rows.ruled]
        ):
            split = min(splits, key=lambda split: split.share)
            upper = split.share > 0.9
            half = relaxation.solved(split.half(node, upper), cutoff, roughly=True)
            node = half if half.mixture else relaxation.solved(split.half(node, not upper), cutoff, roughly=True)
        return node if node is first or node.is_listed or not node.mixture else relaxation.solved(node, cutoff)

    def _core(self, node: RuleNode, mixture: MasterSolution, cutoff: float) -> RuleOptions:
        """The options of the node's solution, and a few hundred more of the lowest reduced cost."""
        relaxation, groups = self.relaxation, self.relaxation.groups
        box, prices = relaxation.box(node), relaxation.rows.prices(mixture.duals)
        least = least_by(mixture.options.owner, mixture.options.priced(prices), groups)
        if node.is_listed:
            options = node.options[node.options.inside(box)]
        else:
            options = relaxation.pricing.cheapest(prices, box, least + 2 * mixture.objective / groups, _SHORTLIST)[0]
        excess, spare = options.priced(prices) - least[options.owner], _SPARE * (1 + self.calls % 3)
        others = np.flatnonzero(excess <= cutoff - mixture.objective)
        others = others[best_by(options.owner[others], excess[others], max(5, 3 * spare // groups))]
        core = [mixture.options, options[others[np.argsort(excess[others], kind="stable")[: groups + spare]]]]
        if cutoff == math.inf:
            # Leaner and richer options make it easy to meet the limits and the target.
            for factor in (0.1, 10):
                other = prices._replace(loss=prices.loss * factor)
                core.append(relaxation.pricing.cheapest(other, box, np.full(groups, np.inf), 1)[0])
        return joined(core).distinct()

    def _solve(self, core: RuleOptions, spans: Floats, size: float, cutoff: float) -> RuleOptions | None:
        """An option of each subsystem, from the integer programme on the core. `size` is about its objective."""
        rows, each, variables = self.relaxation.rows, np.arange(len(core)), np.arange(len(spans))
        option, feature, value = rows.features_of(core)
        column, row, value = rows.times(
            np.append(option, len(core) + variables),
            np.append(feature, rows.first_variable + variables),
            np.append(value, np.ones(len(spans))),
        )
        column, row = np.append(column, each), np.append(row, len(rows.lower) + core.owner)
        size, ones = max(size, NEGLIGIBLE), np.ones(rows.shape[0])
        goals = np.append(rows.goal_of(core), rows.goal[rows.first_variable :])
        costs = np.minimum(goals, _DEAREST / _UNIT * size) / size * _UNIT
        entries = entries_of(column, row, np.append(value, np.ones(len(core))), len(costs))
        programme = LinearProgramme()
        programme.add_rows(np.append(rows.lower, ones), np.append(rows.upper, ones))
        spans = np.concatenate([np.tile([0.0, 1.0], (len(core), 1)), spans])
        programme.add_columns(costs, spans[:, 0], spans[:, 1], entries)
        gap = max(self.run.gap / 2, _FIRST_GAP if cutoff == math.inf else _LATER_GAP)
        limits = {"mip_rel_gap": gap, "objective_bound": cutoff / size * _UNIT}
        values, steps = programme.solve_whole(self.run, _OPTIONS | limits)
        self.relaxation.work += 30 + steps // 15
        self.run.work.steps += _STEPS_OF_A_MILP
        return None if values is None else core[values[: len(core)] > 0.5]
