"""One run of one method on one instance, in whatever process this is."""

import json
import math
import pickle
import random
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.black_box.box import Box
from rrap_pyomo.heuristics.methods import METHODS
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.run import Run
from rrap_pyomo.report.tabular import thinned
from rrap_pyomo.studies.bench.meter import BudgetSpent, Meter, OpenBox, SearchBox
from rrap_pyomo.studies.bench.plan import Entrant, Plan, Search, Task, Trial

MOST_TRACE_POINTS = 60
BUILT_IN = {method.name: method for method in METHODS}

_PACKAGE = Path(__file__).parents[2]


class Runner:
    """Runs the tasks of a plan. It calls `heartbeat` as a run begins, with its code loaded, and while it evaluates."""

    def __init__(self, plan: Plan, heartbeat: Callable[[], None] = lambda: None) -> None:
        self.plan, self.heartbeat = plan, heartbeat
        self.boxes: dict[tuple[str, str], Box] = {}

    def run(self, task: Task) -> Trial:
        entrant = self.plan.entrants[task.method]
        if entrant.search is None:
            return self._run_built_in(entrant, task)
        assert entrant.encoding is not None
        key = task.instance, entrant.encoding
        try:
            if key not in self.boxes:
                self.boxes[key] = Box(self.plan.systems[task.instance], entrant.encoding)
        except InputError as error:
            return Trial("unsupported", str(error))
        try:
            search = pickle.loads(entrant.search) if isinstance(entrant.search, bytes) else entrant.search
        except Exception as error:
            return Trial("error", f"It could not be loaded in the worker. {_described(error)}")
        self.heartbeat()
        return self._run_search(search, self.boxes[key], OpenBox if entrant.built_in else SearchBox, task.seed)

    def _run_built_in(self, entrant: Entrant, task: Task) -> Trial:
        assert entrant.built_in is not None
        method, system = BUILT_IN[entrant.built_in], self.plan.systems[task.instance]
        if refusal := method.refusal(system):
            return Trial("unsupported", f"It does not support {refusal}.")
        params = method.parameters(entrant.params)  # imports its module, which is then not timed
        self.heartbeat()
        began = time.perf_counter()
        try:
            outcome = method.run(system, Run(began + (self.plan.budget.time_limit or math.inf), seed=task.seed), params)
        except InputError as error:
            return Trial("unsupported", str(error))
        except Exception as error:
            return Trial("error", _described(error), time.perf_counter() - began)
        spent = Trial(seconds=time.perf_counter() - began)
        if outcome.design is None:
            return replace(spent, failure="no_design", message=outcome.message)
        return _judged(spent, Design(system, outcome.design.choices))

    def _run_search(self, search: Search, box: Box, view: type[SearchBox], seed: int) -> Trial:
        returned, fault = None, ""
        with _seeded_globally(seed):
            rng, meter = np.random.default_rng(seed), Meter(box, self.plan.budget, self.heartbeat)
            began = time.perf_counter()
            try:
                returned = search(view(meter), rng)
            except BudgetSpent:
                pass
            except (Exception, SystemExit) as error:
                fault = _described(error)
            ended = time.perf_counter()
        spent = Trial(seconds=ended - began, evaluations=meter.evaluations)
        if fault:
            return replace(spent, failure="error", message=fault)
        try:
            offered = _returned_design(box, returned)
        except InputError as error:
            return replace(spent, failure="error", message=f"It returned neither None, a point nor a design: {error}")
        if offered is not None and not offered.feasible:
            return _judged(spent, offered)
        best = meter.rechecked()
        trace = [(record.evaluation, record.objective) for record in meter.records]
        if offered is not None and ended <= meter.deadline and offered.beats(best) and not _tied(offered, best):
            best = offered
            trace.append((meter.evaluations, offered.objective))
        if best is None:
            return replace(spent, failure="no_design", message="It found no feasible point within the budget.")
        kept = tuple(trace[k] for k in thinned(len(trace), MOST_TRACE_POINTS))
        return _judged(replace(spent, evaluations_to_best=trace[-1][0], trace=kept), best)


def _returned_design(box: Box, returned: Any) -> Design | None:
    if returned is None:
        return None
    if not isinstance(returned, Design):
        return box.decode(returned)
    if returned.system is not box.system:
        raise InputError("the design is not one of this box.")
    return returned if not returned.feasible else Design(box.system, returned.choices)


def _tied(design: Design, other: Design | None) -> bool:
    return other is not None and np.allclose([design.objective, design.loss], [other.objective, other.loss], 1e-12, 0)


def _judged(spent: Trial, design: Design) -> Trial:
    if not design.feasible:
        broken = "; ".join(map(str, design.violations[:5]))
        return replace(spent, failure="infeasible", message=f"It returned an infeasible design: {broken}.")
    return replace(
        spent,
        reliability=design.reliability,
        unreliability=design.unreliability,
        value=design.objective,
        design=json.dumps(design.to_rows(), ensure_ascii=False, separators=(",", ":")),
    )


def _described(error: BaseException) -> str:
    """The error, with the last line of the heuristic's own code that led to it."""
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if _PACKAGE not in Path(frame.filename).parents]
    where = f" (in {own[-1].name}, line {own[-1].lineno})" if own else ""
    return traceback.format_exception_only(error)[-1].strip() + where


@contextmanager
def _seeded_globally(seed: int) -> Iterator[None]:
    """Much research code draws from the global generators, and not from `rng`."""
    saved = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(saved[0])
        np.random.set_state(saved[1])  # noqa: NPY002
