"""`solve`, the one entry that picks a method."""

import math
import signal
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from rrap_pyomo.analysis.explanation import breaches, outcome_message
from rrap_pyomo.errors import InputError, did_you_mean
from rrap_pyomo.exact.series.first_design import first_design, needs_first_design
from rrap_pyomo.exact.solvers import settled, solve_exactly
from rrap_pyomo.heuristics.methods import METHODS
from rrap_pyomo.inputs import Problem, ProblemLike, as_problem, data_of, read_design
from rrap_pyomo.models.formulations import ALL_FORMULATIONS
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.text.live import live_progress
from rrap_pyomo.result import Result, SolvedModel
from rrap_pyomo.tolerances import NEGLIGIBLE

if TYPE_CHECKING:
    import pyomo.environ as pyo

    from rrap_pyomo.highs.other import MilpSolver
    from rrap_pyomo.tables.building.design_forms import DesignLike

METHOD_NAMES = ("auto", *ALL_FORMULATIONS, *(method.name for method in METHODS))

_GRACE = 0.5  # seconds that a start may take, however short the time limit
_START_ITERATIONS = 100


def solve(
    problem: "ProblemLike | pyo.Block",
    method: str = "auto",
    time_limit: float | None = None,
    gap: float | None = None,
    start: "str | DesignLike | None" = None,
    seed: int = 0,
    *,
    progress: bool = False,
    solver: str | object | None = None,
    solver_options: Mapping[str, object] | None = None,
    tee: bool = False,
    **params: object,
) -> Result:
    """Find the best design, and prove that it is the best if the method can.

    At the time limit, within the gap, or on Ctrl-C, it returns the best design so far with its bound.

    Parameters
    ----------
    problem : Problem, str, path or Pyomo model
        A problem, a file, the name of a bundled example, or a Pyomo model that holds one or more blocks.
    method : str
        `auto`, a formulation such as `choice`, or a heuristic such as `greedy`.
    time_limit : float, optional
        Stop after this many seconds.
    gap : float, optional
        Stop within this fraction of the bound.
    start : optional
        A method's name, or a design in any form that `evaluate` takes. The result is never worse than a feasible start.
        An infeasible one is not used, and the result's `message` says so.
    seed : int
        The seed of a random method.
    progress : bool
        On a terminal, show the best design, the bound and the gap of a long solve.
    solver : str or Pyomo solver, optional
        Solve the Pyomo model with this MILP solver.
    solver_options : dict, optional
        Options for that solver.
    tee : bool
        Solve the Pyomo model, and show the solver's log.
    **params
        The parameters of the method.

    Returns
    -------
    Result

    Examples
    --------
    >>> result = rrap.solve("fyffe")
    >>> result.status, round(result.reliability, 6)
    ('optimal', 0.986811)
    >>> rrap.solve("singh", method="greedy").status
    'feasible'
    """
    check_method(method, params)
    milp_solver = _milp_solver(method, solver, solver_options, tee)
    if hasattr(problem, "component_objects"):
        if method != "auto":
            raise InputError("A model is solved in the formulation that it was built in.", "Leave out `method`.")
        with interruptible_run(time_limit, gap, seed) as run:
            return _solve_model(problem, run, start, milp_solver, progress)
    problem = as_problem(problem)
    system, started = data_of(problem).system, time.perf_counter()
    with (
        interruptible_run(time_limit, gap, seed) as run,
        live_progress(system, run.progress) if progress else nullcontext(),
    ):
        first, remark = _starting_design(problem, system, start, run)
        run = replace(run, start=first)
        outcome = run_method(system, method, run, params, milp_solver)
        outcome = _explained(outcome, system, run, remark, has_additions=False)
    return Result(problem, outcome, method, time.perf_counter() - started)


def _solve_model(
    model: "pyo.Block", run: Run, start: "str | DesignLike | None", solver: "MilpSolver | None", progress: bool
) -> Result:
    started = time.perf_counter()
    from rrap_pyomo.exact.milp.model import solve_reading
    from rrap_pyomo.modelling import read_model

    reading = read_model(model)
    problem, system = reading.problems[0], reading.systems[0]
    if start is not None and len(reading.blocks) > 1:
        raise InputError("A start is one design, but the model has several blocks.", "Leave out `start`.")
    with live_progress(system, run.progress) if progress and reading.is_own else nullcontext():
        first, remark = _starting_design(problem, system, start, run)
        run = replace(run, start=first)
        outcome = solve_reading(reading, run, solver)
    outcome = _explained(outcome, system, run, remark, has_additions=True)
    solved = SolvedModel(system, model.name, len(reading.blocks))
    return Result(problem, outcome, "auto", time.perf_counter() - started, solved)


def _explained(outcome: Outcome, system: System, run: Run, remark: str, has_additions: bool) -> Outcome:
    """The outcome with its message, which begins with the remark on the start."""
    if outcome.status == "unknown" and outcome.stop == "memory":
        cause = "The machine's memory ran out before a design was found."
        raise InputError(cause, "Lower max_units, or set mixing to false.")
    return replace(outcome, message=f"{remark} {outcome_message(system, outcome, run, has_additions)}".strip())


def _milp_solver(method: str, name: Any, options: Mapping[str, object] | None, tee: bool) -> "MilpSolver | None":
    """The solver that the user asked for, or None if the problem need not go through its Pyomo model."""
    if name is None and options is None and not tee:
        return None
    if method not in ("auto", *ALL_FORMULATIONS):
        raise InputError(
            f'The method "{method}" runs no MILP solver.', "Leave out solver, solver_options and tee, or the method."
        )
    from rrap_pyomo.highs.other import MilpSolver

    solver = MilpSolver("highs" if name is None else name, {} if options is None else options, bool(tee))
    solver.check()
    return solver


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
    """Run any method by its name. The design that it returns is feasible, and no worse than `run.start`."""
    with run.until_stopped():
        if method in ALL_FORMULATIONS or solver:
            from rrap_pyomo.exact.milp.driver import HIGHS, solve_formulated

            return settled(solve_formulated(system, run, method, solver=solver or HIGHS), run)
        if method == "auto":
            return _solve_by_auto(system, run)
        return settled(next(each for each in METHODS if each.name == method).run(system, run, params), run)
    return Outcome(run.start).concluded(run)


def _solve_by_auto(system: System, run: Run) -> Outcome:
    """The exact solve. Under a time limit that may end it before it has a design, a first one is found beforehand."""
    if not needs_first_design(system, run):
        return solve_exactly(system, run)
    first = first_design(system, run)
    return solve_exactly(system, replace(run, start=first.design)).together_with(first).concluded(run)


def check_method(method: str, params: Mapping[str, Any]) -> None:
    if method not in METHOD_NAMES:
        hint = did_you_mean(str(method).casefold(), METHOD_NAMES)
        raise InputError(
            f'There is no method "{method}".', f"{hint} The methods are {', '.join(METHOD_NAMES)}.".lstrip()
        )
    if params and method in ("auto", *ALL_FORMULATIONS):
        raise InputError(f'The method "{method}" has no parameter "{next(iter(params))}".', "Leave it out.")


def _starting_design(problem: Problem, system: System, start: Any, run: Run) -> tuple[Design | None, str]:
    """The design to start from, or else None with a sentence that says why there is none.

    A start is no part of the problem and cannot change its optimum, so an infeasible one does not stop the run.
    """
    if start is None:
        return None, ""
    if isinstance(start, str) and start in METHOD_NAMES:
        own = replace(run, deadline=time.perf_counter() + max(_GRACE, run.remaining() / 4))
        # Given a time limit and no iterations, a population method would use all of its share.
        searches = any(each.name == start and each.is_black_box for each in METHODS)
        design = run_method(system, start, own, {"iterations": _START_ITERATIONS} if searches else {}).design
        return design, "" if design else f'The start "{start}" found no design.'
    is_of_this_problem = isinstance(start, Design) and start.system is data_of(problem).system
    design = start if is_of_this_problem else read_design(problem, start)
    if design.system is not system:  # a model's limits may have been changed
        design = Design(system, design.choices)
    if design.feasible:
        return design, ""
    return None, f"The start is infeasible and was not used: {breaches(design)}."
