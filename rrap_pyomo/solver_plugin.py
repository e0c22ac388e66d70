"""`pyo.SolverFactory("rrap")`: `rrap.solve` in Pyomo's idiom, with Pyomo's results object."""

import math
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition
from pyomo.opt.results.solution import Solution as PyomoSolution

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.result import Result
from rrap_pyomo.solve import solve
from rrap_pyomo.version import __version__

# The arguments of `rrap.solve` that an option may set. HiGHS's name for the gap serves too.
_OPTIONS = {name: name for name in ("time_limit", "gap", "seed", "start", "solver", "solver_options")}
_OPTIONS["mip_rel_gap"] = "gap"
_STOPS = {
    "time limit": TerminationCondition.maxTimeLimit,
    "interrupted": TerminationCondition.userInterrupt,
    "memory": TerminationCondition.resourceInterrupt,
}


class RrapSolver:
    """What `pyo.SolverFactory("rrap")` returns. After a solve, `result` is the Result that `rrap.solve` gave."""

    name = "rrap"

    def __init__(self, options: Mapping[str, Any] | None = None) -> None:
        self.options = Bunch(**(options or {}))
        self.result: Result | None = None

    def __enter__(self) -> "RrapSolver":
        return self

    def __exit__(self, *_: object) -> None:
        """There is no licence or process to release."""

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return False

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split(".") if part.isdigit())

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: Mapping[str, Any] | None = None,
        keepfiles: bool = False,
        symbolic_solver_labels: bool = False,
    ) -> SolverResults:
        """Solve a model that holds blocks. No file is written, so the last two arguments have nothing to change."""
        if not hasattr(model, "component_objects"):
            fix = "Give a model from rrap.build_model, or give the problem to rrap.solve."
            raise InputError(f"A Pyomo model is needed, not a {type(model).__name__}.", fix)
        arguments = _arguments({"time_limit": timelimit, **self.options, **(options or {})})
        before = [(each, each.value) for each in model.component_data_objects(pyo.Var)]
        self.result = solve(model, tee=tee, **arguments)
        results = _results(model, self.result)
        if not load_solutions and self.result.status in ("optimal", "feasible"):
            _move_into_results(before, results)
        return results


def _arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    for name in options:
        if name not in _OPTIONS:
            raise InputError(f'The solver "rrap" has no option "{name}".', f"Its options are {', '.join(_OPTIONS)}.")
    return {_OPTIONS[name]: value for name, value in options.items()}


def _results(model: Any, result: Result) -> SolverResults:
    results, outcome = SolverResults(), result._outcome
    results.solver.name, results.solver.wallclock_time = "rrap", result.seconds
    results.solver.termination_condition = condition = _termination(outcome)
    results.solver.termination_message = result.message
    results.solver.status = TerminationCondition.to_solver_status(condition)
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    results.problem.name, results.problem.sense = model.name, objective.sense
    if outcome.value is not None:
        value, sign = float(pyo.value(objective)), float(objective.sense)
        bound = _bound_on(value, sign, outcome)
        results.problem.lower_bound, results.problem.upper_bound = (bound, value) if sign > 0 else (value, bound)
    return results


def _termination(outcome: Outcome) -> TerminationCondition:
    """Only a proof is `optimal`. A design within a gap that was asked for is `feasible`."""
    if outcome.is_proven:
        return TerminationCondition.optimal if outcome.status == "optimal" else TerminationCondition.infeasible
    otherwise = TerminationCondition.feasible if outcome.status == "feasible" else TerminationCondition.unknown
    return _STOPS.get(outcome.stop, otherwise)


def _bound_on(value: float, sign: float, outcome: Outcome) -> float:
    """The outcome's bound in the units of the model's objective, which has this value in the best solution."""
    if outcome.bound is None:
        return -sign * math.inf
    if outcome.objective is not None:
        return sign * outcome.bound
    assert outcome.design is not None
    design, system = outcome.design, outcome.design.system
    if outcome.gap == 0:
        return value
    if sign < 0:  # the textbook model maximises the reliability itself
        return system.chances_at(outcome.bound)[1]
    # A block's own objective is a multiple of the amount, the loss or 1 - R. For the last, this bound is a little low.
    return value * outcome.bound / design.objective


def _move_into_results(before: list[tuple[Any, Any]], results: SolverResults) -> None:
    """Give the variables their earlier values, and keep the solution for `model.solutions.load_from(results)`."""
    solution, symbols = PyomoSolution(), SymbolMap()
    is_optimal = results.solver.termination_condition == TerminationCondition.optimal
    solution.status = SolutionStatus.optimal if is_optimal else SolutionStatus.feasible
    for k, (variable, earlier) in enumerate(before):
        if variable.value is not None and not variable.fixed:
            symbols.addSymbol(variable, f"x{k}")
            solution.variable[f"x{k}"] = {"Value": variable.value}
            variable.set_value(earlier, skip_validation=True)
    results.solution.insert(solution)
    results._smap, results._smap_id = symbols, None
    if results.solver.status not in (SolverStatus.ok, SolverStatus.aborted):
        results.solver.status = SolverStatus.aborted  # Pyomo loads a solution under no other status
