"""Any problem as a black box: bounded variables in, reliability and violation out."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.black_box.encodings import Encoding, check_encoding
from rrap_pyomo.heuristics.black_box.one_point import OnePointScorer, scores_one_point
from rrap_pyomo.heuristics.black_box.scores import BatchScorer, Scores
from rrap_pyomo.heuristics.black_box.support import ON_THE_BOX
from rrap_pyomo.heuristics.black_box.variables import BoxVariables
from rrap_pyomo.heuristics.black_box.violations import WORST_VIOLATION
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.features import features_of, unsupported
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.problem.violations import Violation
from rrap_pyomo.reliability.chance import Floats

_CELLS_AT_ONCE = 130_000  # a batch is scored in pieces that stay in the processor's cache


class BlackBox:
    """The scores of points, whose layout is that of `BoxVariables`. Users see it through `benchmarking.views.Box`.

    Integer variables are rounded. A point outside `lower` and `upper` is infeasible, and is otherwise scored as the
    nearest one inside. With a `run`, building the box raises OutOfTime when that ends.
    """

    def __init__(self, system: System, encoding: Encoding = "counts", run: Run | None = None) -> None:
        check_encoding(encoding)
        if refusal := unsupported(features_of(system), ON_THE_BOX):
            raise InputError(f"The black box does not support {refusal}.", 'Use the method "auto".')
        self.system, self.encoding = system, encoding
        self.variables = variables = BoxVariables(system, encoding, run or Run())
        self.lower, self.upper, self.integer = variables.lower, variables.upper, variables.integer
        self._scorer = BatchScorer(variables)

    @cached_property
    def _one_point_scorer(self) -> OnePointScorer | None:
        return OnePointScorer(self.variables) if scores_one_point(self.variables) else None

    @property
    def names(self) -> list[str]:
        """What each variable stands for."""
        return self.variables.names()

    def evaluate(self, X: ArrayLike) -> tuple[Floats, Floats]:
        """The reliability and the violation of each row of X. The violation is 0 exactly if the design is feasible."""
        scores = self.score(X)
        return scores.reliability, scores.violation

    def score(self, X: ArrayLike) -> Scores:
        """As `evaluate`, with the unreliability, -ln R, the objective and the use of each resource as well."""
        points = self.as_points(X)
        if len(points) == 1 and self._one_point_scorer:
            scores = self._one_point_scorer.score(points.tolist()[0])
            if scores is not None:
                return scores
        step = max(_CELLS_AT_ONCE // points.shape[1], 16)
        if len(points) <= step:
            return self._score_piece(points)
        figures = np.empty((len(Scores._fields) - 1, len(points)))
        scores = Scores._make([*figures, np.empty((len(points), len(self.system.resources)))])
        for start in range(0, len(points), step):
            for column, piece in zip(scores, self._score_piece(points[start : start + step]), strict=True):
                column[start : start + step] = piece
        return scores

    def decode(self, x: ArrayLike) -> Design:
        """The design that one point stands for."""
        point = self.as_points(x)
        if len(point) != 1:
            raise InputError(f"decode takes one point, not {len(point)}.", "Decode one row of X at a time.")
        inside, outside = self.variables.moved_inside(point)
        design = self.variables.columns.design(self.variables.batch(inside), 0)
        if outside is not None:
            distances = np.fmin(outside[0], WORST_VIOLATION)
            k = int(distances.argmax())
            text = f"{self.names[k]} is {point[0, k]:g}, outside {self.lower[k]:g} to {self.upper[k]:g}"
            design.violations = (Violation("range", self.names[k], distances[k], text), *design.violations)
        return design

    def encode(self, design: Design) -> Floats:
        """The point of a design, or the nearest that the box holds."""
        return self.variables.encode(design)

    def as_points(self, X: ArrayLike) -> Floats:
        """[point, variable], from one point or several."""
        try:
            given = np.asarray(X, dtype=float)
        except (TypeError, ValueError, OverflowError):
            cause = "X is not an array of numbers."
        else:
            points = given if given.ndim > 1 else given.reshape(1, -1)
            if points.ndim == 2 and points.shape[1] == len(self.lower):
                return points
            cause = f"X has the shape {given.shape}, but the box has {len(self.lower)} variables."
        raise InputError(cause, f"Give a row of {len(self.lower)} numbers for each design.")

    def _score_piece(self, points: Floats) -> Scores:
        inside, outside = self.variables.moved_inside(points)
        scores = self._scorer.score(self.variables.batch(inside))
        if outside is None:
            return scores
        distance = np.fmin(outside, WORST_VIOLATION).sum(axis=1)
        return scores._replace(violation=scores.violation + np.where(distance > 0, distance + 1, 0))
