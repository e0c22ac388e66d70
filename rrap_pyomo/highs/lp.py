"""A linear programme that goes to HiGHS as arrays, and is changed and solved again from its last basis.

No proof rests on its answers: callers work out their own bounds from the duals. Imports no Pyomo.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np

from rrap_pyomo.highs.scheduler import own_scheduler
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Bools, Floats, Ints

_OPTIONS = {"output_flag": False, "threads": 1, "presolve": "off"}
_SLICE = 0.2  # seconds between looks at the run


class Entries(NamedTuple):
    """Sparse rows or columns, one after another: where each begins, and each entry's position and value."""

    starts: Ints
    positions: Ints
    values: Floats


class LpSolution(NamedTuple):
    is_optimal: bool
    objective: float
    values: Floats  # [column]
    duals: Floats  # [row]: the rise in the objective for each unit by which the row's side rises


class LinearProgramme:
    """Minimise cost . x, with each row of A x and each x between a lower and an upper side."""

    def __init__(self, options: Mapping[str, Any] | None = None) -> None:
        self._highs = highspy.Highs()
        for name, value in {**_OPTIONS, **(options or {})}.items():
            self._highs.setOptionValue(name, value)

    def clear(self) -> None:
        self._highs.clearModel()

    def add_rows(self, lower: Floats, upper: Floats, entries: Entries | None = None) -> None:
        self._highs.addRows(len(lower), lower, upper, *_packed(entries))

    def add_columns(self, costs: Floats, lower: Floats, upper: Floats, entries: Entries | None = None) -> None:
        self._highs.addCols(len(costs), costs, lower.copy(), upper.copy(), *_packed(entries))

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), costs)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower.copy(), upper.copy())

    def set_sides(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(row, lower, upper)

    def delete(self, columns: Ints, rows: Ints) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def basis(self) -> tuple[Bools, Bools]:
        """Which columns and which rows are basic."""
        basis, basic = self._highs.getBasis(), highspy.HighsBasisStatus.kBasic
        columns, rows = (
            np.array([each == basic for each in own], bool) for own in (basis.col_status, basis.row_status)
        )
        return columns, rows

    def forget_basis(self) -> None:
        self._highs.clearSolver()

    def begin_at(self, basic_columns: Ints, tight_rows: Ints) -> None:
        """Start the simplex method with these rows at their upper sides, and the other columns at their lower."""
        status, basis = highspy.HighsBasisStatus, highspy.HighsBasis()
        columns, rows = [status.kLower] * self._highs.getNumCol(), [status.kBasic] * self._highs.getNumRow()
        for column in basic_columns.tolist():
            columns[column] = status.kBasic
        for row in tight_rows.tolist():
            rows[row] = status.kUpper
        basis.col_status, basis.row_status, basis.valid, basis.alien = columns, rows, True, False
        self._highs.setBasis(basis)

    def solve(self, run: Run) -> LpSolution:
        """Solve, and return whatever HiGHS ends with, optimal or not. It may raise OutOfTime."""
        highs, status, patience = self._highs, highspy.HighsModelStatus.kTimeLimit, _SLICE
        while status == highspy.HighsModelStatus.kTimeLimit:
            run.check()
            highs.setOptionValue("time_limit", highs.getRunTime() + min(patience, run.remaining()))
            with own_scheduler():
                highs.run()
            status, patience = highs.getModelStatus(), patience * 1.2
        solution = highs.getSolution()
        values, duals = _finite(solution.col_value), _finite(solution.row_dual)
        return LpSolution(status == highspy.HighsModelStatus.kOptimal, highs.getObjectiveValue(), values, duals)

    def solve_whole(self, run: Run, options: Mapping[str, Any]) -> tuple[Floats | None, int]:
        """Solve with every variable an integer. It returns the best values found, if any, and the simplex steps
        taken.
        """
        highs, columns = self._highs, np.arange(self._highs.getNumCol(), dtype=np.int32)
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), dtype=np.uint8))
        for name, value in {"presolve": "on", "time_limit": min(run.remaining(), 1e9), **options}.items():
            highs.setOptionValue(name, value)
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(run.expired()))
        try:
            with own_scheduler():
                highs.run()
        finally:
            highs.cbMipInterrupt.clear()
        solution = highs.getSolution()
        return _finite(solution.col_value) if solution.value_valid else None, highs.getInfo().simplex_iteration_count


def _packed(entries: Entries | None) -> tuple[Any, ...]:
    starts, positions, values = entries or (np.zeros(0), np.zeros(0), np.zeros(0))
    return len(values), starts.astype(np.int32), positions.astype(np.int32), values


def _finite(numbers: list[float]) -> Floats:
    array = np.array(numbers, dtype=float)
    return array if np.isfinite(array).all() else np.nan_to_num(array)
