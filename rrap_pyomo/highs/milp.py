"""The one call to HiGHS, with the guards that make it safe to trust, stop and share between threads."""

import logging
import math
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import highspy
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from rrap_pyomo.highs.scheduler import own_scheduler
from rrap_pyomo.problem.run import Run

# Pyomo redirects the process's output during a solve, and two solves at once hang.
_ONE_AT_A_TIME = threading.Lock()


def _unlock_in_child() -> None:
    global _ONE_AT_A_TIME
    _ONE_AT_A_TIME = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unlock_in_child)

# One thread, since a process forked after a threaded solve hangs.
_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "threads": 1, "output_flag": True}

# HiGHS takes a start as it is, or completes its continuous variables by a linear programme.
_START_ACCEPTED = re.compile(
    r"Assessing feasibility of MIP[^\n]*: feasible"
    r"|for user-supplied values(?:(?!Model status).)*Model status\s*: Optimal",
    re.DOTALL,
)
_NO_SOLUTION = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)


@dataclass(frozen=True)
class MilpOutcome:
    """In the model's own units. A finished solve with no solution has a bound of inf."""

    objective: float | None = None  # if not None, the model's variables hold the solution
    bound: float = -math.inf
    finished: bool = False
    start_accepted: bool = False
    nodes: int | None = None
    root_bound: float | None = None
    stopped_by: str = ""  # Pyomo's word for how the solve ended


def _is_not_about_interrupt(record: logging.LogRecord) -> bool:
    """Pyomo does not know HiGHS's status for an interrupt, and would print a warning."""
    return "kInterrupt" not in record.getMessage()


class _StoppableHighs(Highs):
    """Pyomo's interface to HiGHS, which here stops when the run ends. Its callback also lets Python see Ctrl-C."""

    run: Run
    on_progress: Callable[[float, float], None] | None
    root_bound: float | None = None
    counted_nodes = 0

    def set_instance(self, model: Any) -> None:
        """Hand the model to HiGHS. Pyomo's own method does more, which would take a third of a small solve."""
        self._model, self._solver_model = model, highspy.Highs()
        self._solver_model.setOptionValue("output_flag", False)  # until Pyomo captures the output of the run
        self.add_block(model)
        # HiGHS refuses a whole batch of rows for one bad entry, and Pyomo does not look.
        if missing := len(self._pyomo_con_to_solver_con_map) - self._solver_model.getNumRow():
            raise RuntimeError(f"HiGHS refused {missing} rows of the model, for a number that is too large.")

    def _solve(self) -> Any:
        # Translating the model took time, so the limit is set only now.
        self._active_config.time_limit = min(self.run.remaining(), 1e9)
        self._solver_model.cbMipInterrupt.subscribe(self._poll)
        log = logging.getLogger(Highs.__module__)
        log.addFilter(_is_not_about_interrupt)
        try:
            with own_scheduler():
                return super()._solve()
        finally:
            log.removeFilter(_is_not_about_interrupt)
            self._solver_model.cbMipInterrupt.clear()

    def _poll(self, event: Any) -> None:
        if not event.data_out.mip_node_count:
            self.root_bound = event.data_out.mip_dual_bound
        if self.on_progress:
            self.on_progress(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)
        nodes = max(event.data_out.mip_node_count, self.counted_nodes)
        self.run.work.steps += nodes - self.counted_nodes  # a node counts as a step of work
        self.counted_nodes = nodes
        if self.run.stop_reason:
            event.interrupt()


def solve_milp(
    model: Any,
    run: Run,
    warm_start: bool = False,
    options: Mapping[str, Any] | None = None,
    on_progress: Callable[[float, float], None] | None = None,
    tee: bool = False,
) -> MilpOutcome:
    """Minimise a bounded Pyomo model at zero gap, until the run ends.

    The warm start is the current value of every integer variable. `on_progress` gets objective and bound.
    HiGHS meets rows only within its tolerances, so callers scale them and recheck the solution.
    """
    with turn_to_solve(run) as has_time:
        if not has_time:
            return MilpOutcome()
        solver = _StoppableHighs()
        solver.run, solver.on_progress = run, on_progress
        results = solver.solve(
            model,
            warmstart_discrete_vars=warm_start,
            tee=tee and is_console(),
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options={**_OPTIONS, **(options or {})},
        )
        if results.incumbent_objective is not None:
            results.solution_loader.load_vars()
    if tee and not is_console():
        print(results.solver_log)
    # HiGHS only logs a refused option, and then solves without it. A start that it refuses does no harm.
    lines = results.solver_log.splitlines()
    if refusals := [line for line in lines if line.startswith("ERROR") and "MIP start" not in line]:
        raise RuntimeError(f"HiGHS refused part of the model: {refusals[0]}")
    accepted = _START_ACCEPTED.search(results.solver_log) is not None
    nodes = max(solver._solver_model.getInfo().mip_node_count, 0)
    if results.termination_condition in _NO_SOLUTION:
        return MilpOutcome(None, math.inf, True, accepted, nodes)
    finished = results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied
    bound = -math.inf if results.objective_bound is None else results.objective_bound
    root_bound = bound if nodes <= 1 else solver.root_bound
    return MilpOutcome(
        results.incumbent_objective, bound, finished, accepted, nodes, root_bound, results.termination_condition.name
    )


@contextmanager
def turn_to_solve(run: Run) -> Iterator[bool]:
    """Wait until no other thread is solving, and yield whether the run still has time."""
    while not _ONE_AT_A_TIME.acquire(timeout=0.05):
        if run.stop_reason:
            yield False
            return
    try:
        yield not run.expired()
    finally:
        _ONE_AT_A_TIME.release()


def is_console() -> bool:
    """Whether output goes to a console. In a notebook, a solver's live log would go to the kernel's terminal."""
    return sys.stdout is sys.__stdout__
