"""Every undominated feasible point that a run has evaluated."""

import numpy as np

from rrap_pyomo.analysis.pareto.one_pass import efficient
from rrap_pyomo.benchmarking.yardstick import Yardstick
from rrap_pyomo.heuristics.black_box.scores import Scores
from rrap_pyomo.reliability.chance import Floats

_MOST_WAITING_CELLS = 2_000_000
_CHECKPOINT_GROWTH = 1.2  # the hypervolume is noted each time the evaluations grow by this factor


class Archive:
    """The undominated points of one run, and the growth of their hypervolume.

    New points wait until a checkpoint, since sifting each small batch would cost more than scoring it.
    """

    def __init__(self, yardstick: Yardstick, variables: int) -> None:
        self.yardstick = yardstick
        self.figures = np.zeros((0, len(yardstick.objectives.names) + 1))
        self.points = np.zeros((0, variables))
        self.found_at = np.zeros(0, dtype=np.int64)  # the evaluation that gave each point
        self.trace: list[tuple[int, float]] = []  # (evaluation, hypervolume ratio) as that grew
        self._waiting: list[tuple[Floats, Floats, np.ndarray]] = []
        self._waiting_cells, self._checkpoint = 0, 1.0

    def add(self, points: Floats, scores: Scores, evaluations_before: int) -> None:
        rows = np.flatnonzero(scores.violation == 0)
        if len(rows):
            figures = self.yardstick.objectives.figures(scores)[rows]
            self._waiting.append((figures, points[rows], evaluations_before + rows + 1))
            self._waiting_cells += len(rows) * points.shape[1]
        evaluations = evaluations_before + len(points)
        if evaluations >= self._checkpoint:
            self._checkpoint = evaluations * _CHECKPOINT_GROWTH
            self.take_stock()
        elif self._waiting_cells > _MOST_WAITING_CELLS:
            self._sift()

    def take_stock(self) -> None:
        """Sift the waiting points, and note the hypervolume if the front has gained a point."""
        self._sift()
        if len(self.figures) and (not self.trace or self.trace[-1][0] < self.found_at.max()):
            self.trace.append((int(self.found_at.max()), self.yardstick.hypervolume_ratio(self.figures)))

    def _sift(self) -> None:
        """Merge the waiting points into the front. Of equal points, the earliest stays."""
        if self._waiting:
            held = self.figures, self.points, self.found_at
            figures, points, found_at = map(np.concatenate, zip(held, *self._waiting, strict=True))
            kept = efficient(figures[:, 0], figures[:, 1:-1])
            self.figures, self.points, self.found_at = figures[kept], points[kept], found_at[kept]
            self._waiting, self._waiting_cells = [], 0
