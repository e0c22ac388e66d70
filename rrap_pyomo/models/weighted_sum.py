"""The Pyomo model of a series system under several conditions, on the options that the reductions have left."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from rrap_pyomo.highs.milp import solve_milp
from rrap_pyomo.models.chords import add_chords, set_chords
from rrap_pyomo.presolve.sum_knapsack import Demands, SumKnapsack
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import CORE_FEASIBILITY, MODEL_SLACK, NEGLIGIBLE

_ROW_SIZE = 1e5  # what the side of a row measures, so that HiGHS's tolerance is far below ours


def build_weighted_sum(
    knapsack: SumKnapsack,
    demands: Demands,
    breakpoints: Sequence[Sequence[float]],
    excluded: Sequence[Ints],
    unit: float,
) -> Any:
    """With pick[o] = 1 if option o is taken, and G the chords of 1 - exp(-L) through the breakpoints:

        one_option      sum of pick over a subsystem = 1
        U[k]          = sum over columns c of  weight[k, c] G(sum of loss[o, c] pick[o])
        target          U[k] <= most[k]
        worst_case      U[k] <= worst                                    for each overall requirement k
        resource_limit  sum of use[o, j] pick[o] + failure_cost[j] worst <= ceiling[j]
        other_design    sum of pick over an excluded design <= subsystems - 1

    It minimises `worst`, or the amount of the minimised resource, in steps of `unit`.
    """
    model, count = pyo.ConcreteModel(), knapsack.resources
    model.pick = pyo.Var(range(len(knapsack.table)), domain=pyo.Binary)
    picks, groups = list(model.pick.values()), range(len(knapsack.starts) - 1)

    def total(values: Floats) -> LinearExpression:
        return LinearExpression(constant=0, linear_coefs=values.tolist(), linear_vars=picks)

    reach = [2 * max(each) + NEGLIGIBLE for each in breakpoints]  # an option that loses more is cut off in any case
    losses = {c: total(np.minimum(knapsack.table[:, count + c], most)) for c, most in enumerate(reach)}
    chances = add_chords(model, losses, dict(enumerate(breakpoints)))
    sums = [sum(w * chances[c] for c, w in enumerate(weights) if w) for weights in knapsack.weights.tolist()]
    highest = max(float((knapsack.weights @ [-math.expm1(-max(each)) for each in breakpoints]).max()), NEGLIGIBLE)
    model.worst = pyo.Var(bounds=(0, 1.001e3), doc="The worst overall unreliability, in thousandths of its highest")
    worst = highest / 1e3 * model.worst
    amounts = [total(knapsack.table[:, j]) + cost * worst for j, cost in enumerate(demands.failure_costs.tolist())]

    def at_most(value: Any, side: float) -> Any:
        is_needless = side == math.inf or pyo.is_constant(value)
        scale = _ROW_SIZE / (side or 1.0)
        return pyo.Constraint.Skip if is_needless else value * scale <= side * scale * (1 + MODEL_SLACK)

    @model.Constraint(groups)
    def one_option(m: Any, i: int) -> Any:
        return sum(picks[knapsack.starts[i] : knapsack.starts[i + 1]]) == 1

    @model.Constraint(range(len(sums)))
    def target(m: Any, k: int) -> Any:
        most = -math.expm1(-demands.most_losses[k])
        return at_most(sums[k], max(most, NEGLIGIBLE) if most < highest else math.inf)

    @model.Constraint(np.flatnonzero(demands.overall).tolist())
    def worst_case(m: Any, k: int) -> Any:
        return (sums[k] - worst) * (_ROW_SIZE / highest) <= 0

    @model.Constraint(range(count))
    def resource_limit(m: Any, j: int) -> Any:
        return at_most(amounts[j], float(demands.ceilings[j]))

    @model.Constraint(range(len(excluded)))
    def other_design(m: Any, d: int) -> Any:
        return sum(picks[o] for o in excluded[d].tolist()) <= len(groups) - 1

    model.objective = pyo.Objective(expr=(worst if demands.minimised is None else amounts[demands.minimised]) / unit)
    return model


def solve_weighted_sum(
    knapsack: SumKnapsack,
    demands: Demands,
    breakpoints: Sequence[Sequence[float]],
    excluded: Sequence[Ints],
    unit: float,
    start: Ints | None,
    run: Run,
) -> tuple[Ints | None, float]:
    """Solve the model of `build_weighted_sum`, whose chords make it a relaxation.

    It returns the options taken, if any, and a bound on the worst unreliability or on the minimised amount.
    """
    breakpoints = [[*sorted(each)[:-1], max(each) * (1 + MODEL_SLACK)] for each in breakpoints]
    model = build_weighted_sum(knapsack, demands, breakpoints, excluded, unit)
    if start is not None:
        for pick, is_taken in zip(model.pick.values(), np.isin(list(model.pick), start).tolist(), strict=True):
            pick.set_value(int(is_taken))
        losses = knapsack.table[start, knapsack.resources :].sum(axis=0)
        set_chords(model, dict(enumerate(losses.tolist())), dict(enumerate(breakpoints)))
    solved = solve_milp(model, run, start is not None, {"mip_feasibility_tolerance": CORE_FEASIBILITY})
    bound = solved.bound * unit if solved.bound else 0.0
    if solved.objective is None:
        return None, bound
    return np.flatnonzero([pick.value > 0.5 for pick in model.pick.values()]), bound
