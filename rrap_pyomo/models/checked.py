"""Solving an assembled model, with a second opinion where HiGHS's answer is suspect."""

import math
from collections.abc import Callable

from rrap_pyomo.highs.milp import MilpOutcome, solve_milp
from rrap_pyomo.models.additions import values_of
from rrap_pyomo.models.assembly import Assembly
from rrap_pyomo.models.scope import SCALE, risk_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.run import Run

# From a good start, these cost more time than they save.
_QUICK = dict.fromkeys(
    (
        "mip_heuristic_run_feasibility_jump",
        "mip_heuristic_run_rins",
        "mip_heuristic_run_rens",
        "mip_heuristic_run_root_reduced_cost",
        "mip_allow_restart",
    ),
    False,
)


def solve_checked(
    assembly: Assembly,
    run: Run,
    gap: float,
    start: Design | None,
    on_progress: Callable[[float, float], None] | None = None,
) -> MilpOutcome:
    """HiGHS sometimes prunes what is feasible, so it is asked again, another way, if it finds the model empty.

    A bound above a start that the model holds is false, and gives an unfinished outcome with no bound.
    """
    system = assembly.system
    presolve = system.structure is None  # it has called feasible networks infeasible
    for second_opinion in (False, True):
        warm = start is not None and assembly.write(start.choices, values_of(start))
        options = {
            "mip_rel_gap": gap,
            "presolve": "on" if presolve and not second_opinion else "off",
            "random_seed": int(second_opinion),
            **(_QUICK if start else {}),
        }
        milp = solve_milp(assembly.model, run, warm, options, on_progress)
        most = math.inf
        if warm and start is not None:
            most = (start.objective if system.minimises else risk_of(system, start.loss)) / assembly.objective_unit
        if milp.bound <= most + 1e-6 * SCALE and (second_opinion or milp.bound < math.inf):
            return milp
    return MilpOutcome(milp.objective)
