"""The Pyomo model that chooses a stretch of pieces for each subsystem of a long series."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from rrap_pyomo.highs.milp import solve_milp
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats, Ints

_SCALE = 1e3  # HiGHS misjudges models in which a continuous variable has a much wider range


class Order(NamedTuple):
    pairs: Sequence[tuple[int, int]]  # subsystems that are alike
    ranks: Ints  # [end, stretch]


def choose_stretches(
    stretches: Knapsack,
    planes: Floats,
    heights: Floats,
    cutoff: float,
    order: Order,
    tried: Sequence[Ints],
    run: Run,
    on_bound: Callable[[float], None],
) -> tuple[Ints | None, float]:
    """A choice of least bound, and a bound on every choice; inf if none is under `cutoff`.

    With x[s] = 1 if stretch s is taken, the objective is piecewise linear, with a plane for each set of prices:

        minimise  t <= cutoff
        sum of x[s] over a subsystem = 1
        t >= heights[p] + sum of planes[p, s] x[s]     the priced bound, where planes[p, s] >= 0 is a reduced cost
        sum of weight[j, s] x[s] <= capacity[j]        each stretch at its least use, or least priced use
        low rank of the first of a pair <= high rank of the second
        sum of x[s] over a choice tried < its size
    """
    floor = float(heights.max())
    span = cutoff - floor if np.isfinite(cutoff) else max(abs(floor) / 100, 1e-300)
    unit = span / _SCALE
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(stretches.value)), domain=pyo.Binary)
    model.t = pyo.Var(bounds=(0, _SCALE if np.isfinite(cutoff) else None))
    model.bound = pyo.Objective(expr=model.t)
    variables = list(model.x.values())

    def weighted(coefficients: Floats) -> LinearExpression:
        used = np.flatnonzero(coefficients > 1e-8).tolist()
        small = np.minimum(coefficients[used], 1e6).tolist()
        return LinearExpression(constant=0, linear_coefs=small, linear_vars=[variables[s] for s in used])

    model.one_stretch, model.above_plane = pyo.ConstraintList(), pyo.ConstraintList()
    model.within, model.untried = pyo.ConstraintList(), pyo.ConstraintList()
    for first, last in zip(stretches.starts[:-1].tolist(), stretches.starts[1:].tolist(), strict=True):
        model.one_stretch.add(pyo.quicksum(variables[first:last]) == 1)
    for plane, height in zip(planes, heights.tolist(), strict=True):
        model.above_plane.add(weighted(plane / unit) - model.t <= (floor - height) / unit)
    for row, spare in zip(stretches.weight, stretches.spare.tolist(), strict=True):
        above = row - stretches.least(row)[stretches.owner]
        if above.any():
            model.within.add(weighted(above / above.max() * 100) <= spare / above.max() * 100 + 1e-7)

    def rank(subsystem: int, end: int) -> LinearExpression:
        return weighted(order.ranks[end] * (stretches.owner == subsystem))

    model.in_order = pyo.ConstraintList()
    for earlier, later in order.pairs:
        model.in_order.add(rank(earlier, 0) <= rank(later, 1))
    for choice in tried:
        model.untried.add(pyo.quicksum(variables[s] for s in choice.tolist()) <= len(choice) - 1)

    solved = solve_milp(model, run, on_progress=lambda _, bound: on_bound(floor + bound * unit))
    picks = None if solved.objective is None else np.flatnonzero([variable.value > 0.5 for variable in variables])
    return picks, floor + (solved.bound - 1e-5) * unit
