"""The linear programme that prices a set of pieces. It is solved hundreds of times, so it goes to HiGHS as arrays.

No proof rests on it: any prices give a valid bound, which the caller works out for itself.
"""

from typing import NamedTuple

import highspy
import numpy as np

from rrap_pyomo.highs.scheduler import own_scheduler
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Bools, Floats, Ints

_PENALTY = 1e5
_SLICE = 0.2  # seconds between looks at the run
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_strategy": 4,  # primal, which suits few rows and many columns
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}


class Mixed(NamedTuple):
    shares: Floats  # [point]
    prices: Floats  # [row]
    value: float  # t
    excess: float  # s


class Mixture:
    """With x[v] the share of point v in its group:

    minimise  t + PENALTY s
    sum of x[v] over a group = 1
    sum of row[v] x[v] - t <= side    for each row of the objective
    sum of row[v] x[v] - s <= side    for each other row, with s >= 0
    """

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._points = self._groups = 0

    def reset(self, starts: Ints, points: int) -> None:
        """Begin again with no rows, for points that lie group after group."""
        highs, self._points, self._groups = self._highs, points, len(starts)
        highs.clearModel()
        lower, ones = np.zeros(points + 2), np.ones(len(starts))
        lower[points] = -np.inf
        highs.addVars(points + 2, lower, np.full(points + 2, np.inf))
        highs.changeColsCost(2, np.array([points, points + 1], dtype=np.int32), np.array([1.0, _PENALTY]))
        everyone = np.arange(points, dtype=np.int32)
        highs.addRows(len(starts), ones, ones, points, starts.astype(np.int32), everyone, np.ones(points))

    def add(self, rows: Floats, sides: Floats, is_objective: Bools) -> None:
        matrix = np.column_stack([rows, -1.0 * is_objective, -1.0 * ~is_objective])
        row, column = np.nonzero(np.abs(matrix) > 1e-12)
        starts = np.searchsorted(row, np.arange(len(rows))).astype(np.int32)
        lower = np.full(len(rows), -np.inf)
        self._highs.addRows(len(rows), lower, sides, len(row), starts, column.astype(np.int32), matrix[row, column])

    def begin_at(self, points: Ints, tight_row: int) -> None:
        """Start the simplex method from a point of each group, with t held by a row of the objective."""
        status, basis = highspy.HighsBasisStatus, highspy.HighsBasis()
        columns = [status.kLower] * (self._points + 2)
        for column in (*points.tolist(), self._points):
            columns[column] = status.kBasic
        rows = [status.kLower] * self._groups + [status.kBasic] * (self._highs.getNumRow() - self._groups)
        rows[self._groups + tight_row] = status.kUpper
        basis.col_status, basis.row_status, basis.valid, basis.alien = columns, rows, True, False
        self._highs.setBasis(basis)

    def move_sides(self, sides: Floats) -> None:
        for row, side in enumerate(sides.tolist(), start=self._groups):
            self._highs.changeRowBounds(row, -np.inf, side)

    def solve(self, run: Run) -> Mixed:
        """What HiGHS ends with, optimal or not. Raises OutOfTime."""
        highs, status, patience = self._highs, highspy.HighsModelStatus.kTimeLimit, _SLICE
        while status == highspy.HighsModelStatus.kTimeLimit:
            run.check()
            highs.setOptionValue("time_limit", highs.getRunTime() + min(patience, run.remaining()))
            with own_scheduler():
                highs.run()
            status, patience = highs.getModelStatus(), patience * 1.2
        solution = highs.getSolution()
        columns, duals = np.nan_to_num(solution.col_value), np.nan_to_num(solution.row_dual)
        shares = np.maximum(columns[: self._points], 0.0)
        return Mixed(shares, np.maximum(-duals[self._groups :], 0.0), float(columns[-2]), float(columns[-1]))
