"""The Pyomo model of a knapsack's core, solved by HiGHS from a warm start."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from rrap_pyomo.highs.milp import solve_milp
from rrap_pyomo.models.scaling import SCALE, dot
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import CORE_FEASIBILITY

_ROW_SCALE = 1e4  # the most that an entry of a row measures


@dataclass(frozen=True)
class KnapsackResult:
    picks: Ints | None
    bound: float
    start_accepted: bool = False


def solve_by_highs(
    knapsack: Knapsack, start: Ints | None, run: Run, on_bound: Callable[[float], None]
) -> KnapsackResult:
    """Solve the knapsack as a MILP. A solution that fits only within HiGHS's tolerance is cut off and solved again.

    Each group's least value and weight are taken out first. Groups with one option then drop out, and the rest
    scales well.
    """
    sizes = np.diff(knapsack.starts)
    options = np.flatnonzero(np.repeat(sizes > 1, sizes))
    picks = knapsack.starts[:-1].copy()
    if not len(options):
        return KnapsackResult(picks, knapsack.total(picks)) if knapsack.fits(picks) else KnapsackResult(None, math.inf)
    least = knapsack.least(knapsack.value)
    value, floor = knapsack.value[options] - least[knapsack.owner[options]], math.fsum(least.tolist())
    unit = float(value.max()) / SCALE or 1.0
    model = _model(knapsack, options, value / unit)
    variables = list(model.pick.values())
    while True:
        if start is not None:
            for variable, taken in zip(variables, np.isin(options, start).tolist(), strict=True):
                variable.set_value(int(taken), skip_validation=True)
        solved = solve_milp(
            model,
            run,
            warm_start=start is not None,
            options={"mip_feasibility_tolerance": CORE_FEASIBILITY},
            on_progress=lambda _, bound: on_bound(floor + bound * unit),
        )
        bound = floor + solved.bound * unit
        if solved.objective is None:
            return KnapsackResult(None, bound, solved.start_accepted)
        taken = options[[variable.value > 0.5 for variable in variables]]
        picks[knapsack.owner[taken]] = taken
        if knapsack.fits(picks):
            return KnapsackResult(picks, bound, solved.start_accepted)
        model.excluded.add(pyo.quicksum(model.pick[k] for k in taken.tolist()) <= len(taken) - 1)


def _model(knapsack: Knapsack, options: Ints, value: Floats) -> Any:
    """The multiple-choice knapsack. pick[k] is 1 if option k is taken:

    minimise           sum over k of value[k] pick[k]
    one_option         sum over the options k of a group of pick[k] = 1
    within_capacity    sum over k of (weight[j, k] - the least in its group) pick[k] <= spare[j]
    """
    model, owner = pyo.ConcreteModel(), knapsack.owner[options]
    model.pick = pyo.Var(options.tolist(), domain=pyo.Binary)
    picks = list(model.pick.values())
    model.objective = pyo.Objective(expr=dot(value, picks))
    model.excluded = pyo.ConstraintList(doc="Solutions that did not bear a recheck")

    @model.Constraint(np.unique(owner).tolist(), doc="Each group takes one option")
    def one_option(m: Any, group: int) -> Any:
        return pyo.quicksum(m.pick[k] for k in range(*knapsack.starts[group : group + 2])) == 1

    @model.Constraint(range(len(knapsack.weight)), doc="Each row is within its capacity")
    def within_capacity(_: Any, j: int) -> Any:
        weight = knapsack.weight[j, options] - knapsack.least(knapsack.weight[j])[owner]
        scale = max(1.0, float(weight.max()) / _ROW_SCALE)
        return dot(weight / scale, picks) <= float(knapsack.spare[j]) / scale

    return model
