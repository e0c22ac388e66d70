"""The restricted master problem of a Dantzig-Wolfe decomposition, whose columns are points on the subsystems' curves.

No proof rests on it: any prices give a valid bound, which the caller works out for itself.
"""

from typing import NamedTuple

import numpy as np

from rrap_pyomo.highs.lp import Entries, LinearProgramme
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Bools, Floats, Ints

_PENALTY = 1e5  # on the excess over a row, which keeps the programme feasible
_OPTIONS = {
    "simplex_strategy": 4,  # primal, which suits few rows and many columns
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}


class Mixed(NamedTuple):
    """A solution of the linear programme, in the names that `Mixture` uses."""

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
        self._programme = LinearProgramme(_OPTIONS)
        self._points = self._groups = 0

    def reset(self, starts: Ints, points: int) -> None:
        """Begin again with no rows. The points lie group after group, and `starts` has the first of each group."""
        self._points, self._groups = points, len(starts)
        costs, lower = np.append(np.zeros(points), [1.0, _PENALTY]), np.append(np.zeros(points), [-np.inf, 0.0])
        ones = np.ones(len(starts))
        self._programme.clear()
        self._programme.add_columns(costs, lower, np.full(points + 2, np.inf))
        self._programme.add_rows(ones, ones, Entries(starts, np.arange(points), np.ones(points)))

    def add(self, rows: Floats, sides: Floats, is_objective: Bools) -> None:
        """Add rows, given as [row, point]. Each is a row of the objective or a constraint."""
        matrix = np.column_stack([rows, np.where(is_objective, -1.0, 0.0), np.where(is_objective, 0.0, -1.0)])
        row, column = np.nonzero(np.abs(matrix) > 1e-12)
        entries = Entries(np.searchsorted(row, np.arange(len(rows))), column, matrix[row, column])
        self._programme.add_rows(np.full(len(rows), -np.inf), sides, entries)

    def begin_at(self, points: Ints, tight_row: int) -> None:
        """Start the simplex method from a point of each group, with t held by a row of the objective."""
        tight = np.append(np.arange(self._groups), self._groups + tight_row)
        self._programme.begin_at(np.append(points, self._points), tight)

    def move_sides(self, sides: Floats) -> None:
        """Give the rows that were added these sides."""
        for row, side in enumerate(sides.tolist(), start=self._groups):
            self._programme.set_sides(row, -np.inf, side)

    def solve(self, run: Run) -> Mixed:
        """Solve, and return whatever HiGHS ends with, optimal or not. It may raise OutOfTime."""
        _, _, values, duals = self._programme.solve(run)
        shares = np.maximum(values[: self._points], 0.0)
        return Mixed(shares, np.maximum(-duals[self._groups :], 0.0), float(values[-2]), float(values[-1]))
