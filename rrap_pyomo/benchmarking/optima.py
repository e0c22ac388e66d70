"""The optimum that the runs on each instance are measured against."""

import math
from collections.abc import Mapping

from rrap_pyomo.benchmarking.plan import Task
from rrap_pyomo.benchmarking.rows import Optimum, Row
from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.text.progress import ProgressDisplay
from rrap_pyomo.solve import interruptible_run
from rrap_pyomo.tolerances import CONTINUOUS_PROOF_GAP, PROOF_GAP


def saved_optima(done: Mapping[Task, Row]) -> dict[str, Optimum]:
    """The optimum or bound that each instance's saved runs were measured against."""
    return {task.instance: Optimum(row["optimum_value"], row["optimum_proven"]) for task, row in done.items()}


def solved_optima(systems: Mapping[str, System], time_limit: float, display: ProgressDisplay) -> dict[str, Optimum]:
    """Where reliabilities are decisions, papers compete in the tenth digit, so the bound is made that fine."""
    optima = {}
    for number, (name, system) in enumerate(systems.items(), 1):
        display.say(f"Solving instance {number:,} of {len(systems):,}")
        with interruptible_run(time_limit, PROOF_GAP if system.is_continuous else None) as run:
            outcome = solve_exactly(system, run)
        if run.interrupted.is_set():
            raise KeyboardInterrupt
        if outcome.design:
            outcome.design.check_models_hold()
        optima[name] = Optimum.of(system, outcome)
    return optima


def changed_instance(saved: Mapping[str, Optimum], solved: Mapping[str, Optimum]) -> str | None:
    """The first instance whose proven optimum is no longer the one that was saved."""
    for name, optimum in saved.items():
        are_proven = optimum.proven and solved[name].proven
        if are_proven and not math.isclose(optimum.value, solved[name].value, rel_tol=2 * CONTINUOUS_PROOF_GAP):
            return name
    return None
