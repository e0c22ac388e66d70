"""Any MILP solver that Pyomo can run, behind the call that HiGHS has."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import highspy
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.opt import TerminationCondition

from rrap_pyomo.errors import InputError, did_you_mean
from rrap_pyomo.highs.milp import MilpOutcome, solve_milp, turn_to_solve
from rrap_pyomo.highs.scheduler import own_scheduler
from rrap_pyomo.problem.run import Run

# What each solver calls its relative gap and its time limit, where Pyomo has no common name for them.
_SPELLINGS = {
    "cbc": ("ratioGap", "seconds"),
    "glpk": ("mipgap", "tmlim"),
    "scip": ("limits/gap", "limits/time"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "xpress": ("miprelstop", "timelimit"),
    "mosek": ("dparam.mio_tol_rel_gap", "dparam.mio_max_time"),
}
_USUAL = ("highs", "scip_direct", *_SPELLINGS, "gurobi_direct", "cplex_direct")
_NO_SOLUTION = (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded)


@dataclass(frozen=True)
class MilpSolver:
    """A solver by its name in Pyomo's SolverFactory, with the user's options. `tee` shows its log."""

    name: str = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)
    tee: bool = False

    def check(self) -> None:
        if not isinstance(self.options, Mapping):
            raise InputError(f"solver_options is {self.options!r}.", "Give a dict of the solver's own options.")
        if self.name == "highs":
            highs = highspy.Highs()
            highs.setOptionValue("output_flag", False)
            for option, value in self.options.items():
                is_plain = isinstance(value, (str, int, float))
                if not is_plain or highs.setOptionValue(str(option), value) != highspy.HighsStatus.kOk:
                    raise InputError(f"HiGHS has no option {option} = {value!r}.", "Check its name, type and range.")
        elif not (isinstance(self.name, str) and _is_installed(self.name)):
            installed = [name for name in _USUAL if _is_installed(name)]
            hint = did_you_mean(str(self.name).casefold(), installed, cutoff=0.5)
            raise InputError(
                f'The solver "{self.name}" is not installed, or Pyomo cannot find it.',
                f"{hint} Of the usual MILP solvers, these are installed: {', '.join(installed)}.".lstrip(),
            )

    def solve(
        self,
        model: Any,
        run: Run,
        gap: float,
        warm_start: bool,
        for_highs: Mapping[str, Any],
        on_progress: Callable[[float, float], None] | None = None,
    ) -> MilpOutcome:
        """As `solve_milp`. Only HiGHS reports progress, and stops at once on Ctrl-C."""
        if self.name == "highs":
            options = {"mip_rel_gap": gap, **for_highs, **self.options}
            return solve_milp(model, run, warm_start, options, on_progress, self.tee)
        with turn_to_solve(run) as has_time, _quiet(), own_scheduler():
            if not has_time:
                return MilpOutcome()
            try:
                results = self._run(model, gap, run.remaining())
            except (ApplicationError, ValueError, TypeError, LookupError) as error:
                raise InputError(f'The solver "{self.name}" failed: {error}', "Check solver_options.") from error
            if results.solver.termination_condition in _NO_SOLUTION:
                return MilpOutcome(None, math.inf, True)
            objective = None
            has_values = len(results.solution) and results.solution(0).variable
            if has_values and math.isfinite(_number(results.problem.upper_bound, 0)):
                results.solver.status = pyo.SolverStatus.ok  # Pyomo loads nothing from a solve that was cut short
                for variable in model.component_data_objects(pyo.Var):
                    variable.set_value(0, skip_validation=True)  # some solvers leave out what is 0
                model.solutions.load_from(results)
                objective = pyo.value(model.objective)
        finished = results.solver.termination_condition == TerminationCondition.optimal
        bound = min(_number(results.problem.lower_bound, -math.inf), -math.inf if objective is None else objective)
        nodes = _number(results.solver.statistics.branch_and_bound.number_of_created_subproblems, math.nan)
        return MilpOutcome(objective, bound, finished, nodes=None if math.isnan(nodes) else int(nodes))

    def _run(self, model: Any, gap: float, seconds: float) -> Any:
        solver, keywords = pyo.SolverFactory(self.name), {}
        options: dict[str, Any] = {}
        config = getattr(solver, "config", ())
        if "rel_gap" in config or "mip_gap" in config:
            config["rel_gap" if "rel_gap" in config else "mip_gap"] = gap  # type: ignore[index]
            keywords = {"timelimit": seconds} if seconds < math.inf else {}
        elif spelling := _SPELLINGS.get(self.name.split("_")[0]):
            options = {spelling[0]: gap} | ({spelling[1]: math.ceil(seconds)} if seconds < math.inf else {})
        if self.name == "cbc":
            options = {"timeMode": "elapsed", **options}
        if hasattr(solver, "set_instance") and not config:
            solver.set_instance(model)
        return solver.solve(model, tee=self.tee, load_solutions=False, options={**options, **self.options}, **keywords)


def _number(value: Any, otherwise: float) -> float:
    """Pyomo's results hold text, None or a marker where a solver said nothing."""
    try:
        return otherwise if math.isnan(float(value)) else float(value)
    except (TypeError, ValueError):
        return otherwise


def _is_installed(name: str) -> bool:
    with _quiet():
        try:
            return bool(pyo.SolverFactory(name).available(exception_flag=False))
        except (ApplicationError, ImportError, RuntimeError, ValueError):
            return False


@contextmanager
def _quiet() -> Iterator[None]:
    """Pyomo warns of a missing solver or an infeasible model, which a search expects and deals with."""
    log = logging.getLogger("pyomo")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)
