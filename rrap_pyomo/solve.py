"""The one entry that picks a method, and `evaluate`, which scores a design without one."""

import math
import signal
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

from rrap_pyomo.errors import InputError, InputWarning
from rrap_pyomo.exact.infeasibility import explain_infeasible
from rrap_pyomo.exact.solvers import settled, solve_exactly
from rrap_pyomo.heuristics.methods import METHODS
from rrap_pyomo.inputs import Problem, read_design
from rrap_pyomo.models.formulations import FORMULATIONS
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Answer, Outcome
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.live import live_progress
from rrap_pyomo.result import Result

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
    **params: Any,
) -> Result:
    """Find the best design of a Problem, or of a model from `build_model`, and prove it if the method can.

    At `time_limit` seconds, within the relative `gap`, or on Ctrl-C, it returns the best design so far.
    `start` is a method's name, a design or a design file. `progress` shows a long solve on a terminal.
    Other keywords are the method's parameters.
    """
    started = time.perf_counter()
    model = None
    if not isinstance(problem, Problem):
        from rrap_pyomo.modelling import problem_of

        model, problem = problem, problem_of(problem)
        if method != "auto":
            raise InputError("A model is solved in the formulation that it was built in.", "Leave out `method`.")
    check_method(method, params)
    system = problem._system
    with (
        interruptible_run(time_limit, gap, seed) as run,
        live_progress(system, run.progress) if progress else nullcontext(),
    ):
        first, remark = _starting_design(problem, start, run)
        run = replace(run, start=first)
        if model is None:
            outcome = run_method(system, method, run, params)
        else:
            from rrap_pyomo.exact.milp.driver import solve_model

            outcome = solve_model(model, run)
        message = " ".join(filter(None, [remark, outcome_message(system, outcome, run, model is not None)]))
    answer = Answer(system, replace(outcome, message=message), method, time.perf_counter() - started)
    return Result(problem, answer, from_model=model is not None)


def evaluate(problem: Problem, design: Any = None) -> Result:
    """Score a design: a Design, a Result, a DataFrame, rows or a file; by default the problem's `design` table.

    The status is `feasible` or `infeasible`, and the message says what the design breaks.
    """
    started = time.perf_counter()
    if not isinstance(problem, Problem):
        raise InputError(f"A Problem is needed, not a {type(problem).__name__}.", "Get one from rrap.read(path).")
    scored = read_design(problem, design)
    message = "" if scored.feasible else f"The design is infeasible: {_breaches(scored)}."
    outcome = Outcome(scored, message=message)
    return Result(problem, Answer(problem._system, outcome, "evaluate", time.perf_counter() - started))


@contextmanager
def interruptible_run(time_limit: float | None = None, gap: float | None = None, seed: int = 0) -> Iterator[Run]:
    """A run that the first Ctrl-C ends in good order. A second one raises KeyboardInterrupt."""
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"The time limit is {time_limit!r}.", "Give a number of seconds, 0 or more.")
    if gap is not None and not (isinstance(gap, Real) and 0 <= gap <= 1):
        raise InputError(f"The gap is {gap!r}.", "Give a fraction from 0 to 1: 0.01 is 1%.")
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"The seed is {seed!r}.", "Give a whole number, 0 or more.")
    run = Run(math.inf if time_limit is None else time.perf_counter() + float(time_limit), float(gap or 0), int(seed))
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


def run_method(system: System, method: str, run: Run, params: Mapping[str, Any]) -> Outcome:
    """Any method by name. Its design is feasible, and no worse than `run.start`."""
    try:
        if method == "auto":
            return solve_exactly(system, run)
        if method in FORMULATIONS:
            from rrap_pyomo.exact.milp.driver import solve_formulated

            return settled(solve_formulated(system, run, method), run)
        return settled(next(each for each in METHODS if each.name == method).run(system, run, params), run)
    except OutOfTime:
        return Outcome(run.start)


def check_method(method: str, params: Mapping[str, Any]) -> None:
    if method not in METHOD_NAMES:
        close = get_close_matches(str(method).casefold(), METHOD_NAMES, n=1)
        hint = f'Did you mean "{close[0]}"? ' if close else ""
        raise InputError(f'There is no method "{method}".', f"{hint}The methods are {', '.join(METHOD_NAMES)}.")
    if params and method in ("auto", *FORMULATIONS):
        raise InputError(f'The method "{method}" has no parameter "{next(iter(params))}".', "Leave it out.")


def _starting_design(problem: Problem, start: Any, run: Run) -> tuple[Design | None, str]:
    """A feasible start or None, and why a given one is not used."""
    if start is None:
        return None, ""
    if isinstance(start, str) and start in METHOD_NAMES:
        own = replace(run, deadline=time.perf_counter() + max(_GRACE, run.remaining() / 4))
        # Given a time limit and no iterations, a population method would use all of its share.
        searches = any(each.name == start and each.is_black_box for each in METHODS)
        design = run_method(problem._system, start, own, {"iterations": _START_ITERATIONS} if searches else {}).design
        return design, "" if design else f'The start "{start}" found no design.'
    design = start if isinstance(start, Design) and start.system is problem._system else read_design(problem, start)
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
            return outcome.message or "No design meets the constraints that were added to the model. Relax them."
        return explain_infeasible(system, patient)
    if outcome.message or outcome.status == "optimal":
        return outcome.message
    if run.expired() and (outcome.design is None or outcome.bound is not None):
        cause = "Interrupted" if run.interrupted.is_set() else "The time limit ended the solve"
        return f"{cause} before " + (
            "a proof." if outcome.design else "a design was found. Allow more time, or give a start."
        )
    return "" if outcome.design else 'No design was found, and none is ruled out. Try the method "auto".'
