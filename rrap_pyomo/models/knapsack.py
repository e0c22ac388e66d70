"""The Pyomo model of a knapsack's core, solved by HiGHS from a warm start."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from rrap_pyomo.highs.milp import solve_milp
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats, Ints

_VALUE_SCALE = 1e6
_ROW_SCALE = 1e4


@dataclass(frozen=True)
class ModelResult:
    picks: Ints | None
    bound: float
    start_accepted: bool = False


def solve_by_highs(knapsack: Knapsack, start: Ints | None, run: Run, on_bound: Callable[[float], None]) -> ModelResult:
    """Solve, with x[k] = 1 if option k is taken:

        minimise  sum of value[k] x[k]
        sum of x[k] over a group = 1
        sum of weight[j, k] x[k] <= capacity[j]

    Each group's least value and weight are taken out first, so groups with one option drop out
    and what is left can be scaled well. A solution that only fits by HiGHS's tolerance is cut off.
    """
    sizes = np.diff(knapsack.starts)
    options = np.flatnonzero(np.repeat(sizes > 1, sizes))
    picks = knapsack.starts[:-1].copy()
    if not len(options):
        return ModelResult(picks, knapsack.total(picks)) if knapsack.fits(picks) else ModelResult(None, math.inf)
    owner, least = knapsack.owner[options], knapsack.least(knapsack.value)
    value, floor = knapsack.value[options] - least[owner], math.fsum(least.tolist())
    unit = float(value.max()) / _VALUE_SCALE or 1.0

    model = pyo.ConcreteModel()
    model.x = pyo.Var(options.tolist(), domain=pyo.Binary)
    variables = list(model.x.values())

    def weighted(coefficients: Floats) -> LinearExpression:
        return LinearExpression(constant=0, linear_coefs=coefficients.tolist(), linear_vars=variables)

    model.total = pyo.Objective(expr=weighted(value / unit))
    model.one_option, model.within, model.cuts = pyo.ConstraintList(), pyo.ConstraintList(), pyo.ConstraintList()
    for group in np.flatnonzero(sizes > 1).tolist():
        model.one_option.add(pyo.quicksum(model.x[k] for k in range(*knapsack.starts[group : group + 2])) == 1)
    for row, spare in zip(knapsack.weight, knapsack.spare, strict=True):
        weight = row[options] - knapsack.least(row)[owner]
        scale = max(1.0, float(weight.max()) / _ROW_SCALE)
        model.within.add(weighted(weight / scale) <= float(spare) / scale)

    while True:
        if start is not None:
            for variable, taken in zip(variables, np.isin(options, start).tolist(), strict=True):
                variable.set_value(int(taken), skip_validation=True)
        solved = solve_milp(
            model,
            run,
            warm_start=start is not None,
            options={"mip_feasibility_tolerance": 1e-8},
            on_progress=lambda _, bound: on_bound(floor + bound * unit),
        )
        bound = floor + solved.bound * unit
        if solved.objective is None:
            return ModelResult(None, bound, solved.start_accepted)
        taken = options[[variable.value > 0.5 for variable in variables]]
        picks[knapsack.owner[taken]] = taken
        if knapsack.fits(picks):
            return ModelResult(picks, bound, solved.start_accepted)
        model.cuts.add(pyo.quicksum(model.x[k] for k in taken.tolist()) <= len(taken) - 1)
