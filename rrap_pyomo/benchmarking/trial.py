"""One run of one method on one instance, in whatever process this is."""

import json
import math
import pickle
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rrap_pyomo.benchmarking.archive import Archive
from rrap_pyomo.benchmarking.meter import BudgetSpent, Meter
from rrap_pyomo.benchmarking.plan import Entrant, Plan, Search, Task, Trial
from rrap_pyomo.benchmarking.seeding import seeded_globally
from rrap_pyomo.benchmarking.views import Box, FrontBox, OpenBox
from rrap_pyomo.benchmarking.yardstick import Yardstick
from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.black_box.box import BlackBox
from rrap_pyomo.heuristics.methods import METHODS
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.report.content.tabular import thinned

MOST_TRACE_POINTS = 60
BUILT_IN = {method.name: method for method in METHODS}

_PACKAGE = Path(__file__).parents[1]


class Runner:
    """Runs the tasks of a plan. It calls `heartbeat` as a run begins, with its code loaded, and while it evaluates."""

    def __init__(self, plan: Plan, heartbeat: Callable[[], None] = lambda: None) -> None:
        self.plan, self.heartbeat = plan, heartbeat
        self.boxes: dict[tuple[str, str], BlackBox] = {}

    def run(self, task: Task) -> Trial:
        entrant = self.plan.entrants[task.method]
        try:
            system = self.plan.systems[task.instance]
            search = pickle.loads(entrant.search) if isinstance(entrant.search, bytes) else entrant.search
        except Exception as error:
            return Trial("error", f"It could not be loaded in the worker. {_described(error)}")
        if search is None:
            return self._run_built_in(entrant, system, task)
        assert entrant.encoding is not None
        key = task.instance, entrant.encoding
        if key not in self.boxes:
            try:
                self.boxes[key] = BlackBox(system, entrant.encoding)
            except InputError as error:
                return Trial("unsupported", str(error))
        self.heartbeat()
        return self._run_search(search, self.boxes[key], task)

    def _run_built_in(self, entrant: Entrant, system: System, task: Task) -> Trial:
        assert entrant.built_in is not None
        method = BUILT_IN[entrant.built_in]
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
        design = Design(system, outcome.design.choices)
        if (yardstick := self.plan.yardsticks.get(task.instance)) and design.feasible:
            spent = replace(spent, front_columns=_front_columns(yardstick, yardstick.objectives.figures_of([design])))
        return _judged(spent, design)

    def _run_search(self, search: Search, box: BlackBox, task: Task) -> Trial:
        returned, fault = None, ""
        yardstick = self.plan.yardsticks.get(task.instance)
        archive = Archive(yardstick, len(box.lower)) if yardstick else None
        with seeded_globally(task.seed):
            rng, meter = np.random.default_rng(task.seed), Meter(box, self.plan.budget, self.heartbeat, archive)
            try:
                returned = search(self._view(meter, task), rng)
            except BudgetSpent:
                pass
            except (Exception, SystemExit) as error:
                fault = _described(error)
            ended = time.perf_counter()
        spent = Trial(seconds=ended - meter.began, evaluations=meter.evaluations)
        if fault:
            return replace(spent, failure="error", message=fault)
        try:
            if archive:
                return _front_trial(spent, meter, archive, returned)
            offered = None if returned is None else _own_design(box, returned)
        except InputError as error:
            return replace(spent, failure="error", message=f"It returned neither None, a point nor a design: {error}")
        return _single_trial(spent, meter, offered, is_in_time=ended <= meter.deadline)

    def _view(self, meter: Meter, task: Task) -> Box:
        if self.plan.entrants[task.method].built_in:
            return OpenBox(meter.box, meter)
        if task.instance in self.plan.yardsticks:
            return FrontBox(meter.box, self.plan.yardsticks[task.instance].objectives, meter)
        return Box(meter.box, meter)


def _single_trial(spent: Trial, meter: Meter, offered: Design | None, is_in_time: bool) -> Trial:
    """The end of a search for one objective. The design that it returned competes with the best that it scored."""
    if offered is not None and not offered.feasible:
        return _judged(spent, offered)
    best = meter.rechecked()
    trace = [(record.evaluation, record.objective) for record in meter.records]
    if offered is not None and is_in_time and offered.beats(best) and not _tied(offered, best):
        best = offered
        trace.append((meter.evaluations, offered.objective))
    return _searched(spent, best, trace)


def _front_trial(spent: Trial, meter: Meter, archive: Archive, returned: Any) -> Trial:
    """The end of a search for a front. The points that it returned are scored too, as far as the budget goes."""
    if returned is not None:
        listed = returned if isinstance(returned, list | tuple) else [returned]
        are_designs = len(listed) > 0 and all(isinstance(each, Design) for each in listed)
        if are_designs:
            returned = [meter.box.encode(_own_design(meter.box, each)) for each in listed]
        with suppress(BudgetSpent):
            meter.score(returned)
    if best := meter.rechecked():
        archive.take_stock()
        spent = replace(spent, front_columns=_front_columns(archive.yardstick, archive.figures, archive.points))
    return _searched(replace(spent, evaluations=meter.evaluations), best, archive.trace)


def _searched(spent: Trial, best: Design | None, trace: list[tuple[int, float]]) -> Trial:
    """The trial of a search with this best design. `trace` has its improvements, of which a sample is kept."""
    if best is None:
        return replace(spent, failure="no_design", message="It found no feasible point within the budget.")
    kept = tuple(trace[k] for k in thinned(len(trace), MOST_TRACE_POINTS))
    return _judged(replace(spent, evaluations_to_best=trace[-1][0], trace=kept), best)


def _front_columns(yardstick: Yardstick, figures: Floats, points: Floats | None = None) -> dict[str, Any]:
    """The columns of a run's front. `points` are whole numbers, and None if the method does not use the box."""
    return yardstick.measure(figures)._asdict() | {
        "front_size": len(figures),
        "front": _json(yardstick.objectives.values(figures).tolist()),
        "front_points": None if points is None else _json(np.rint(points).astype(np.int64).tolist()),
    }


def design_text(design: Design) -> str:
    """Its table as JSON."""
    return _json(design.to_rows())


def _json(rows: list[Any]) -> str:
    return json.dumps(rows, ensure_ascii=False, separators=(",", ":"))


def _own_design(box: BlackBox, returned: Any) -> Design:
    """The design for the point or design that a heuristic returned. A feasible one is scored afresh."""
    if not isinstance(returned, Design):
        return box.decode(returned)
    if returned.system is not box.system:
        raise InputError("the design is not one of this box.")
    return returned if not returned.feasible else Design(box.system, returned.choices)


def _tied(design: Design, other: Design | None) -> bool:
    if other is None:
        return False
    return bool(np.allclose([design.objective, design.loss], [other.objective, other.loss], rtol=1e-12, atol=0))


def _judged(spent: Trial, design: Design) -> Trial:
    """The trial with this design's figures, or with the reason why the design does not count."""
    if not design.feasible:
        broken = "; ".join(map(str, design.violations[:5]))
        return replace(spent, failure="infeasible", message=f"It returned an infeasible design: {broken}.")
    try:
        design.check_models_hold()
    except InputError as error:
        return replace(spent, failure="error", message=f"Its best design cannot be scored. {error}")
    return replace(
        spent,
        reliability=design.reliability,
        unreliability=design.unreliability,
        value=design.objective,
        design=design_text(design),
    )


def _described(error: BaseException) -> str:
    """The error, with the last line of the heuristic's own code that led to it."""
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if _PACKAGE not in Path(frame.filename).parents]
    where = f" (in {own[-1].name}, line {own[-1].lineno})" if own else ""
    return traceback.format_exception_only(error)[-1].strip() + where
