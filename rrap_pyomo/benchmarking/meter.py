"""The meter behind the black box, which counts evaluations, remembers the best points and ends the run."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rrap_pyomo.benchmarking.archive import Archive
from rrap_pyomo.benchmarking.plan import Budget
from rrap_pyomo.heuristics.black_box.box import BlackBox
from rrap_pyomo.heuristics.black_box.scores import Scores
from rrap_pyomo.problem.design import Design
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import TOLERANCE

_BEATS_PER_TIMEOUT = 20
_NEARLY = 1 + TOLERANCE  # objectives within this factor are equal


class BudgetSpent(BaseException):
    """Ends a run from inside `evaluate`. It is no Exception, so that a heuristic's `except Exception` lets it by."""


class Record(NamedTuple):
    evaluation: int
    objective: float
    loss: float
    point: Floats


class Meter:
    """Counts one run's evaluations, and ends the run when its budget is spent.

    `heartbeat` is called now and then while evaluations go on, to show that the run has not hung.
    """

    def __init__(self, box: BlackBox, budget: Budget, heartbeat: Callable[[], None], archive: Archive | None) -> None:
        self.box, self.limit, self.heartbeat, self.archive = box, budget.evaluations, heartbeat, archive
        self.evaluations = 0
        self.records: list[Record] = []  # each feasible point that beat all before it
        self.began = self.last_beat = time.perf_counter()
        self.beat_seconds = budget.timeout / _BEATS_PER_TIMEOUT
        self.deadline = self.began + (budget.time_limit or math.inf)

    def score(self, X: ArrayLike) -> Scores:
        """The scores of the points. Of a batch that overruns the budget the first rows count, and the run ends."""
        now = time.perf_counter()
        if now >= self.deadline or self.evaluations == self.limit:
            raise BudgetSpent
        batch = self.box.as_points(X)
        points = batch if self.limit is None else batch[: self.limit - self.evaluations]
        scores = self.box.score(points)
        self._remember(points, scores)
        if self.archive:
            self.archive.add(points, scores, self.evaluations)
        self.evaluations += len(points)
        if len(points) < len(batch):
            raise BudgetSpent
        if len(points) and now - self.last_beat > self.beat_seconds:
            self.last_beat = now
            self.heartbeat()
        return scores

    def _remember(self, points: Floats, scores: Scores) -> None:
        """Record each feasible point that beats all before it, as `Design.beats` does, by more than rounding."""
        best = self.records[-1] if self.records else None
        if len(points) == 1 and (scores.violation[0] or (best and scores.objective[0] > best.objective * _NEARLY)):
            return  # the usual end of a single point, which the steps below would take longer to reach
        rows = np.flatnonzero(scores.violation == 0)
        if best:
            rows = rows[_better(scores.objective[rows], scores.loss[rows], best)]
        if len(rows) > 1:
            values = scores.objective[rows]
            rows = rows[values <= np.minimum.accumulate(values) * _NEARLY]
        for row in rows.tolist():
            objective, loss = float(scores.objective[row]), float(scores.loss[row])
            if best is None or _better(objective, loss, best):
                best = Record(self.evaluations + row + 1, objective, loss, points[row].copy())
                self.records.append(best)

    def rechecked(self) -> Design | None:
        """The best design seen that passes `Design`'s own check. Records that do not are dropped."""
        while self.records:
            design = self.box.decode(self.records[-1].point)
            if design.feasible:
                return design
            self.records.pop()
        return None


def _better(objective: Floats | float, loss: Floats | float, best: Record) -> np.ndarray | bool:
    """Whether each objective is lower than the record's, or equal to it with a lower loss."""
    equal = objective <= best.objective * _NEARLY
    return (objective < best.objective * (1 - TOLERANCE)) | (equal & (loss < best.loss * (1 - TOLERANCE)))
