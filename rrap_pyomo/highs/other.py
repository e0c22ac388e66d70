"""Any solver that Pyomo can run, behind the call that HiGHS has."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import highspy
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.tee import capture_output
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.opt import TerminationCondition

from rrap_pyomo.errors import InputError, did_you_mean
from rrap_pyomo.highs import vendors
from rrap_pyomo.highs.milp import MilpOutcome, solve_milp, turn_to_solve
from rrap_pyomo.highs.scheduler import own_scheduler
from rrap_pyomo.problem.run import Run

_USUAL = ("highs", "scip_direct", *vendors.SPELLINGS, "gurobi_direct", "cplex_direct")
_NO_SOLUTION = (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded)
_FAR_OUTSIDE = 0.01  # of a scaled row or of an integer: values that are this far off are no solution
_LAST_LINES = 3  # of the log of a solver that failed


@dataclass(frozen=True)
class MilpSolver:
    """A solver with the user's options. `tee` shows its log.

    `given` is the solver's name in Pyomo's SolverFactory, or a solver object, whose own options then hold too.
    """

    given: Any = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)
    tee: bool = False

    @property
    def name(self) -> str:
        if isinstance(self.given, str):
            return self.given
        registered = (name for name in pyo.SolverFactory if pyo.SolverFactory.get_class(name) is type(self.given))
        return str(getattr(self.given, "type", None) or next(registered, None) or getattr(self.given, "name", ""))

    @property
    def users_options(self) -> dict[str, Any]:
        """The options that the solver object holds, overridden by `solver_options`."""
        held = getattr(self.given, "options", None)
        if isinstance(self.given, SolverBase):
            held = self.given.config.solver_options
        return {**dict((held or {}).items()), **self.options}

    def check(self) -> None:
        """Raise an InputError unless the solver can be run with these options."""
        if not isinstance(self.options, Mapping):
            raise InputError(f"solver_options is {self.options!r}.", "Give a dict of the solver's own options.")
        if not isinstance(self.given, str | SolverBase) and not hasattr(self.given, "options"):
            raise InputError(
                f"The solver is {self.given!r:.60}.", "Give a solver's name, or an object from pyo.SolverFactory."
            )
        if self.name == "rrap":
            raise InputError('The solver "rrap" is rrap.solve itself.', "Leave out `solver`.")
        if self.name == "highs":
            _check_highs_options(self.users_options)
        elif not _is_installed(self.given):
            installed = [name for name in _USUAL if _is_installed(name)]
            hint = did_you_mean(self.name.casefold(), installed, cutoff=0.5)
            raise InputError(
                f'The solver "{self.name}" is not installed, or Pyomo cannot find it.',
                f"{hint} Of the usual MILP solvers, these are installed: {', '.join(installed)}.".lstrip(),
            )

    def solve(
        self,
        model: Any,
        run: Run,
        gap: float,
        warm_start: bool = False,
        for_highs: Mapping[str, Any] | None = None,
        on_progress: Callable[[float, float], None] | None = None,
    ) -> MilpOutcome:
        """Minimise the model to this relative gap, as `solve_milp` does. Only HiGHS takes a start or shows progress."""
        if self.name == "highs":
            options = {"mip_rel_gap": gap, **(for_highs or {}), **self.users_options}
            return solve_milp(model, run, warm_start, options, on_progress, self.tee)
        with turn_to_solve(run) as has_time, _held_back_log() as log, own_scheduler():
            if not has_time:
                return MilpOutcome()
            try:
                interface = _interface_to(self.given)
                results = self._run(interface, model, gap, run.remaining())
            except MemoryError:
                raise
            except Exception as error:  # each vendor has exceptions of its own
                if run.stop_reason == "interrupted":  # Ctrl-C also ends a solver that runs as a program
                    return MilpOutcome()
                raise self._failure(error, log) from None
            if vendors.was_interrupted(self.name, interface, results):
                run.interrupted.set()
            return self._outcome(interface, model, results, gap)

    def _run(self, interface: Any, model: Any, gap: float, seconds: float) -> Any:
        """Call the solver with the gap and the time limit under the names that its interface knows."""
        spelling, config = vendors.spelling_of(self.name), getattr(interface, "config", ())
        options = dict(spelling.needed) if spelling else {}
        keywords = {}
        gap_setting = next((name for name in ("rel_gap", "mip_gap") if name in config), None)
        if gap_setting and seconds < math.inf:
            keywords["timelimit"] = seconds
        if not gap_setting and spelling:
            options[spelling.gap] = gap
            if seconds < math.inf:
                options[spelling.seconds] = math.ceil(seconds)
        options |= self.users_options
        # Some vendors print a banner or a note of their own, which would corrupt the output of --json.
        with _settings_restored(interface), _silenced(not self.tee):
            if gap_setting and config[gap_setting] is None:  # type: ignore[call-overload]
                config[gap_setting] = gap  # type: ignore[index]
            if hasattr(interface, "set_instance") and not config:
                interface.set_instance(model)
            return interface.solve(model, tee=self.tee, load_solutions=False, options=options, **keywords)

    def _outcome(self, interface: Any, model: Any, results: Any, gap: float) -> MilpOutcome:
        condition = results.solver.termination_condition
        if condition in _NO_SOLUTION:
            return MilpOutcome(None, math.inf, True)
        bound = vendors.lower_bound(self.name, interface, results)
        nodes = vendors.number_in(results.solver.statistics.branch_and_bound.number_of_created_subproblems, math.nan)
        objective = _load_solution(model, results)
        if objective is None:
            return MilpOutcome(stopped_by=str(condition))
        # Some interfaces have no word for a solve that ended at its gap. Solvers differ in how they measure one.
        is_within_gap = objective - bound <= 2 * gap * abs(objective)
        return MilpOutcome(
            objective,
            min(bound, objective),
            finished=condition == TerminationCondition.optimal or is_within_gap,
            nodes=None if math.isnan(nodes) else int(nodes),
            stopped_by=str(condition),
        )

    def _failure(self, error: Exception, log: list[str]) -> InputError:
        cause = f'The solver "{self.name}" failed: {str(error).strip() or type(error).__name__}'
        if isinstance(error, ApplicationError):  # a program that fails says why only in its log
            cause = "\n".join([cause, *"\n".join(log).strip().splitlines()[-_LAST_LINES:]])
        other = "Check its licence, or leave out `solver` to use HiGHS."
        return InputError(cause, f"Check solver_options. {other}" if self.users_options else other)


def _check_highs_options(options: Mapping[str, Any]) -> None:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for option, value in options.items():
        is_plain = isinstance(value, str | int | float)
        if not is_plain or highs.setOptionValue(str(option), value) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS has no option {option} = {value!r}.", "Check its name, type and range.")


def _interface_to(given: Any) -> Any:
    """An object with the interface of `pyo.SolverFactory`. One of Pyomo's newer interface is wrapped in it."""
    if isinstance(given, str):
        return pyo.SolverFactory(given)
    if isinstance(given, SolverBase) and not isinstance(given, LegacySolverWrapper):
        wrapped = type(type(given).__name__, (LegacySolverWrapper, type(given)), {})()
        wrapped.config.set_value(given.config.value())
        return wrapped
    return given


def _load_solution(model: Any, results: Any) -> float | None:
    """Put the solver's values into the model and return the objective, or None if they are no solution."""
    if not (len(results.solution) and results.solution(0).variable):
        return None
    results.solver.status = pyo.SolverStatus.ok  # Pyomo loads nothing from a solve that was cut short
    for variable in model.component_data_objects(pyo.Var):
        if not variable.fixed:
            variable.set_value(0, skip_validation=True)  # some solvers leave out what is 0
    model.solutions.load_from(results)
    # With no objective in the results, the values may be a design (GLPK, `scip`) or only a relaxation's (CBC).
    has_objective = math.isfinite(vendors.number_in(results.problem.upper_bound, math.inf))
    if not has_objective and not _holds_a_solution(model):
        return None
    return float(pyo.value(next(model.component_data_objects(pyo.Objective, active=True))))


def _holds_a_solution(model: Any) -> bool:
    integers = (each.value for each in model.component_data_objects(pyo.Var) if each.is_integer())
    if any(abs(value - round(value)) > _FAR_OUTSIDE for value in integers):
        return False
    return all(row.slack() > -_FAR_OUTSIDE for row in model.component_data_objects(pyo.Constraint, active=True))


def _is_installed(given: Any) -> bool:
    with _held_back_log(), _silenced(True):
        try:
            return bool(_interface_to(given).available(exception_flag=False))
        except (ApplicationError, ImportError, RuntimeError, ValueError):
            return False


@contextmanager
def _settings_restored(interface: Any) -> Iterator[None]:
    """Put back the interface's settings afterwards. Pyomo's newer ones keep them, and the object may be the user's."""
    before = interface.config.value() if hasattr(interface, "config") else None
    try:
        yield
    finally:
        if before is not None:
            interface.config.set_value(before)


@contextmanager
def _silenced(is_wanted: bool) -> Iterator[None]:
    if not is_wanted:
        yield
        return
    with capture_output(capture_fd=True):
        yield


@contextmanager
def _held_back_log() -> Iterator[list[str]]:
    """Collect what Pyomo logs. It warns of a missing solver or an infeasible model, which a search deals with."""
    messages: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            messages.append(record.getMessage())

    log = logging.getLogger("pyomo")
    before = log.handlers, log.propagate
    log.handlers, log.propagate = [Collector()], False
    try:
        yield messages
    finally:
        log.handlers, log.propagate = before
