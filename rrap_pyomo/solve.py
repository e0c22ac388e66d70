"""The one entry that picks a method, and `evaluate`, which scores a design without one."""

import math
import signal
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from rrap_pyomo.analysis.infeasibility import explain_demand, explain_infeasible, misses_a_level
from rrap_pyomo.errors import InputError, InputWarning, did_you_mean
from rrap_pyomo.exact.solvers import settled, solve_exactly
from rrap_pyomo.heuristics.methods import METHODS
from rrap_pyomo.inputs import Problem, data_of, read_design
from rrap_pyomo.models.formulations import FORMULATIONS
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Answer, Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.text.live import live_progress
from rrap_pyomo.result import Result
from rrap_pyomo.tolerances import NEGLIGIBLE

if TYPE_CHECKING:
    from rrap_pyomo.highs.other import MilpSolver

METHOD_NAMES = ("auto", *FORMULATIONS, *(method.name for method in METHODS))

_GRACE = 0.5  # seconds that a start or an explanation may take past the time limit
_START_ITERATIONS = 100


def solve(
    problem: Any,
    method: str = "auto",
    time_limit: float | None = None,
    gap: float | None = None,
    start: Any = None,
    seed: int = 0,
    *,
    progress: bool = False,
    solver: str | None = None,
    solver_options: Mapping[str, Any] | None = None,
    tee: bool = False,
    **params: Any,
) -> Result:
    """Find the best design of a Problem, or of a Pyomo model with blocks, and prove it if the method can.

    At `time_limit` seconds, within the relative `gap`, or on Ctrl-C, it returns the best design so far.
    `start` is a method's name, a design or a design file. `progress` shows a long solve on a terminal.
    `solver` names a MILP solver that Pyomo can run, with its `solver_options`, and `tee` shows its log. With any of
    these three, a Problem goes through its Pyomo model. Other keywords are the method's parameters.
    """
    started = time.perf_counter()
    check_method(method, params)
    milp_solver = _milp_solver(method, solver, solver_options, tee)
    if not isinstance(problem, Problem):
        if method != "auto":
            raise InputError("A model is solved in the formulation that it was built in.", "Leave out `method`.")
        with interruptible_run(time_limit, gap, seed) as run:
            return _solve_model(problem, run, start, milp_solver, progress, started)
    system = data_of(problem).system
    with (
        interruptible_run(time_limit, gap, seed) as run,
        live_progress(system, run.progress) if progress else nullcontext(),
    ):
        first, remark = _starting_design(problem, system, start, run)
        run = replace(run, start=first)
        outcome = run_method(system, method, run, params, milp_solver)
        _check_memory(outcome.status, run)
        message = " ".join(filter(None, [remark, outcome_message(system, outcome, run, False)]))
    return Result(problem, Answer(system, replace(outcome, message=message), method, time.perf_counter() - started))


def _solve_model(
    model: Any, run: Run, start: Any, solver: "MilpSolver | None", progress: bool, started: float
) -> Result:
    from rrap_pyomo.modelling import read_model

    reading = read_model(model)

    from rrap_pyomo.exact.milp.model import solve_model
    from rrap_pyomo.model_result import ModelResult

    problem, system = reading.problems[0], reading.programme.systems[0]
    if start is not None and len(reading.blocks) > 1:
        raise InputError("A start is one design, but the model has several blocks.", "Leave out `start`.")
    with live_progress(system, run.progress) if progress and reading.programme.is_own else nullcontext():
        first, remark = _starting_design(problem, system, start, run)
        run = replace(run, start=first)
        outcome, own = solve_model(reading, run, solver)
    _check_memory((own or outcome).status, run)
    if own is None:
        message = outcome_message(system, outcome, run, has_additions=True)
    elif own.status == "infeasible":
        message = "No designs meet the blocks' limits, rules and targets together with the model's own constraints."
    else:
        message = outcome.message or _why_stopped(run, own.value is not None) * (own.status != "optimal")
    outcome = replace(outcome, message=" ".join(filter(None, [remark, message])))
    answer = Answer(system, outcome, "auto", time.perf_counter() - started)
    if own is None:
        return Result(problem, answer, from_model=True)
    return ModelResult(reading.problems, answer, own, model.name)


def _milp_solver(method: str, name: str | None, options: Mapping[str, Any] | None, tee: bool) -> "MilpSolver | None":
    if name is None and options is None and not tee:
        return None
    if method not in ("auto", *FORMULATIONS):
        raise InputError(
            f'The method "{method}" runs no MILP solver.', "Leave out solver, solver_options and tee, or the method."
        )
    from rrap_pyomo.highs.other import MilpSolver

    solver = MilpSolver("highs" if name is None else name, {} if options is None else options, bool(tee))
    solver.check()
    return solver


def _check_memory(status: str, run: Run) -> None:
    if status == "unknown" and run.out_of_memory.is_set():
        raise InputError("Memory ran out before a design was found.", "Lower max_units, or set mixing to false.")


def evaluate(problem: Problem, design: Any = None) -> Result:
    """Score a design: a Design, a Result, a DataFrame, rows, a file or a solved block; by default the `design` table.

    The status is `feasible` or `infeasible`, and the message says what the design breaks.
    """
    started = time.perf_counter()
    if not isinstance(problem, Problem):
        raise InputError(f"A Problem is needed, not a {type(problem).__name__}.", "Get one from rrap.read(path).")
    if hasattr(design, "component_objects"):
        from rrap_pyomo.modelling import design_of

        design = design_of(design)
    scored = read_design(problem, design)
    message = "" if scored.feasible else f"The design is infeasible: {_breaches(scored)}."
    outcome = Outcome(scored, message=message)
    return Result(problem, Answer(data_of(problem).system, outcome, "evaluate", time.perf_counter() - started))


@contextmanager
def interruptible_run(time_limit: float | None = None, gap: float | None = None, seed: int = 0) -> Iterator[Run]:
    """A run that the first Ctrl-C ends in good order. A second one raises KeyboardInterrupt."""
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"The time limit is {time_limit!r}.", "Give a number of seconds, 0 or more.")
    if gap is not None and not (isinstance(gap, Real) and 0 <= gap <= 1):
        raise InputError(f"The gap is {gap!r}.", "Give a fraction from 0 to 1: 0.01 is 1%.")
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"The seed is {seed!r}.", "Give a whole number, 0 or more.")
    deadline = math.inf if time_limit is None else time.perf_counter() + float(time_limit)
    # A run's gap of 0 means that none was asked for, so a gap of 0 that was asked for is made the smallest there is.
    run = Run(deadline, 0.0 if gap is None else max(float(gap), NEGLIGIBLE), int(seed))
    before = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(before):
        yield run
        return

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, before)
        run.interrupted.set()

    signal.signal(signal.SIGINT, stop)
    try:
        yield run
    finally:
        signal.signal(signal.SIGINT, before)


def run_method(
    system: System, method: str, run: Run, params: Mapping[str, Any], solver: "MilpSolver | None" = None
) -> Outcome:
    """Any method by name. Its design is feasible, and no worse than `run.start`."""
    with run.until_stopped():
        if method in FORMULATIONS or solver:
            from rrap_pyomo.exact.milp.driver import HIGHS, solve_formulated

            return settled(solve_formulated(system, run, method, solver=solver or HIGHS), run)
        if method == "auto":
            return solve_exactly(system, run)
        return settled(next(each for each in METHODS if each.name == method).run(system, run, params), run)
    return Outcome(run.start)


def check_method(method: str, params: Mapping[str, Any]) -> None:
    if method not in METHOD_NAMES:
        hint = did_you_mean(str(method).casefold(), METHOD_NAMES)
        raise InputError(
            f'There is no method "{method}".', f"{hint} The methods are {', '.join(METHOD_NAMES)}.".lstrip()
        )
    if params and method in ("auto", *FORMULATIONS):
        raise InputError(f'The method "{method}" has no parameter "{next(iter(params))}".', "Leave it out.")


def _starting_design(problem: Problem, system: System, start: Any, run: Run) -> tuple[Design | None, str]:
    """A feasible start or None, and why a given one is not used."""
    if start is None:
        return None, ""
    if isinstance(start, str) and start in METHOD_NAMES:
        own = replace(run, deadline=time.perf_counter() + max(_GRACE, run.remaining() / 4))
        # Given a time limit and no iterations, a population method would use all of its share.
        searches = any(each.name == start and each.is_black_box for each in METHODS)
        design = run_method(system, start, own, {"iterations": _START_ITERATIONS} if searches else {}).design
        return design, "" if design else f'The start "{start}" found no design.'
    design = (
        start if isinstance(start, Design) and start.system is data_of(problem).system else read_design(problem, start)
    )
    design = design if design.system is system else Design(system, design.choices)
    if design.feasible:
        return design, ""
    remark = f"The start is infeasible and was not used: {_breaches(design)}."
    warnings.warn(remark, InputWarning, stacklevel=3)
    return None, remark


def _breaches(design: Design) -> str:
    more = len(design.violations) - 10
    return "; ".join(map(str, design.violations[:10])) + (f"; and {more} more" if more > 0 else "")


def outcome_message(system: System, outcome: Outcome, run: Run, has_additions: bool) -> str:
    if outcome.status == "infeasible":
        patient = replace(run, start=None, deadline=max(run.deadline, time.perf_counter() + _GRACE / 2))
        if has_additions and solve_exactly(system, replace(patient.aside(10), gap=1.0)).status != "infeasible":
            return "No design meets the problem together with the constraints that were added to the model. Relax them."
        return explain_infeasible(system, patient)
    if outcome.status == "optimal" and outcome.design and not outcome.message and misses_a_level(outcome.design):
        return explain_demand(system, run.aside(10 * _GRACE))
    if outcome.message or outcome.status == "optimal":
        return outcome.message
    if run.expired() and (outcome.design is None or outcome.bound is not None):
        return _why_stopped(run, outcome.design is not None)
    return "" if outcome.design else 'No design was found, and none is ruled out. Try the method "auto".'


def _why_stopped(run: Run, has_design: bool) -> str:
    if not run.expired():
        return ""
    cause = "Interrupted" if run.interrupted.is_set() else "The time limit ended the solve"
    cause = "Memory ran out" if run.out_of_memory.is_set() else cause
    return f"{cause} before " + ("a proof." if has_design else "a design was found. Allow more time, or give a start.")
