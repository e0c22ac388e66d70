"""The master problem of the Benders decomposition of a long series: a stretch of pieces for each subsystem."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from rrap_pyomo.highs.milp import solve_milp
from rrap_pyomo.models.scaling import ROW_SIZE, SCALE, dot
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import MASTER_NOISE, MASTER_ROW_EASING, SMALLEST_ENTRY


class Order(NamedTuple):
    """Symmetry breaking: of each pair of identical subsystems, the first may not rank above the second."""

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

    With pick[s] = 1 if stretch s is taken, the objective is piecewise linear, with a plane for each set of prices:

        minimise       bound <= cutoff
        one_stretch    sum over the stretches s of a subsystem of pick[s] = 1
        above_plane    bound >= heights[p] + sum over s of planes[p, s] pick[s],  where planes >= 0 are reduced costs
        within_limit   sum over s of weight[j, s] pick[s] <= capacity[j],  each stretch at its least use
        in_order       the low rank of the first of a pair <= the high rank of the second
        untried        sum over the stretches s of a choice that was tried of pick[s] < its size
    """
    floor = float(heights.max())
    span = cutoff - floor if np.isfinite(cutoff) else max(abs(floor) / 100, 1e-300)
    unit = span / ROW_SIZE
    model = pyo.ConcreteModel()
    model.pick = pyo.Var(range(len(stretches.value)), domain=pyo.Binary)
    model.bound = pyo.Var(bounds=(0, ROW_SIZE if np.isfinite(cutoff) else None), doc="Above the floor, scaled")
    model.objective = pyo.Objective(expr=model.bound)
    variables = list(model.pick.values())

    def weighted(coefficients: Floats) -> Any:
        """The sum of coefficient x pick. Entries too small or too large for HiGHS are lowered, which relaxes a row."""
        return dot(np.where(coefficients > SMALLEST_ENTRY, np.minimum(coefficients, SCALE), 0.0), variables)

    @model.Constraint(range(stretches.groups), doc="Each subsystem takes one stretch")
    def one_stretch(_: Any, i: int) -> Any:
        return pyo.quicksum(variables[stretches.starts[i] : stretches.starts[i + 1]]) == 1

    @model.Constraint(range(len(planes)), doc="The bound is that of the best prices")
    def above_plane(m: Any, p: int) -> Any:
        return weighted(planes[p] / unit) - m.bound <= (floor - float(heights[p])) / unit

    @model.Constraint(range(len(stretches.weight)), doc="The least that the stretches use is within each limit")
    def within_limit(_: Any, j: int) -> Any:
        above = stretches.weight[j] - stretches.least(stretches.weight[j])[stretches.owner]
        if not above.any():
            return pyo.Constraint.Skip
        return weighted(above / above.max() * 100) <= float(stretches.spare[j] / above.max()) * 100 + MASTER_ROW_EASING

    @model.Constraint(range(len(order.pairs)), doc="Of two subsystems that are alike, the first ranks no higher")
    def in_order(_: Any, pair: int) -> Any:
        first, second = (np.where(stretches.owner == i, order.ranks[end], 0) for end, i in enumerate(order.pairs[pair]))
        return weighted(first) <= weighted(second)

    @model.Constraint(range(len(tried)), doc="A choice is tried once")
    def untried(_: Any, k: int) -> Any:
        return pyo.quicksum(variables[s] for s in tried[k].tolist()) <= len(tried[k]) - 1

    solved = solve_milp(model, run, on_progress=lambda _, bound: on_bound(floor + bound * unit))
    picks = None if solved.objective is None else np.flatnonzero([variable.value > 0.5 for variable in variables])
    return picks, floor + (solved.bound - MASTER_NOISE) * unit
