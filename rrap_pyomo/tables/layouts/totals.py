"""Rows of totals. One that surely is a total is left out, and one that could also be a part stops the run."""

import math
import re
from collections.abc import Sequence

from rrap_pyomo.tables.cells.headers import LIFE_COLUMNS, column_names, match_headers
from rrap_pyomo.tables.cells.numbers import number_in
from rrap_pyomo.tables.cells.phrases import described
from rrap_pyomo.tables.cells.values import means_nothing
from rrap_pyomo.tables.files.grids import filled
from rrap_pyomo.tables.rows import Faults, RawRow, RawTable, quoted
from rrap_pyomo.tables.schema import NUMERIC, TABLES

TOTALS = "Taken for a row of totals."
# From the surest label to the weakest: "Total", "Total pumps", "Overall", "Overall cost".
ONLY_TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|sum|summe|gesamt|totaal|totale|Σ|∑) ?:?", re.I)
_TOTAL = re.compile(ONLY_TOTAL.pattern + r"|(sub-?)?totals? .*|.* (sub-?)?totals?:?", re.I)
ONLY_OVERALL = re.compile(r"(overall( system)?|(whole|entire) (system|plant)|average|mean):?|sub-?totals?\b.*", re.I)
_ANY_LABEL = re.compile(
    rf"{_TOTAL.pattern}|{ONLY_OVERALL.pattern}|system|all|.*\b(overall|whole|entire|gesamt\w*)\b.*", re.I
)
_QUANTITY = re.compile("qty|quantity|qpa|installed", re.I)
_ROWS_OF_A_TOTAL_WITH_NO_LABEL = range(4, 200)  # among three rows, 1 + 2 = 3 is often chance


def without_totals(table: RawTable, rows: list[RawRow], faults: Faults) -> list[RawRow]:
    if table.name not in ("components", "parts", "design", "limits", "subsystems"):
        return rows
    return _TotalFinder(table, faults).other_rows(rows)


def stop_at_named_totals(table: RawTable, faults: Faults) -> None:
    """JSON and DataFrames have no layout, so nothing is left out. But a pasted "Total" must not become a subsystem."""
    positions = [p for p, name in enumerate(column_names(table)) if name in ("subsystem", "component")]
    for row in table.rows[-1:] if table.name == "components" else ():
        names = filled([row.cells[p] for p in positions])
        if len(names) == 1 and (ONLY_TOTAL.fullmatch(str(names[0])) or ONLY_OVERALL.fullmatch(str(names[0]))):
            stop_at_total(names[0], f"{table.place}, row {row.number}", faults)


def stop_at_total(label: object, place: str, faults: Faults) -> None:
    fix = "Delete the row if it is a total. Otherwise give it another name."
    faults.stop(f"{quoted(label)} could be a part or a row of totals.", fix, place)


class _TotalFinder:
    """Goes down a table, and compares each row that has a label such as "Total" with the sums of those above."""

    def __init__(self, table: RawTable, faults: Faults) -> None:
        self.table = table
        self.faults = faults if table.name == "components" else Faults()  # elsewhere a stray name is refused later
        columns = [column for column, _ in match_headers(TABLES[table.name], table.headers)]
        meanings = [c.name if c else described(header)[0] for c, header in zip(columns, table.headers, strict=True)]
        # The positions of the columns, by what they hold:
        self.names = [p for p, column in enumerate(columns) if column and column.kind == "name"]
        self.lives = [p for p, name in enumerate(meanings) if name in LIFE_COLUMNS]
        self.rates = [p for p, name in enumerate(meanings) if name == "failure_rate"]
        self.amounts = [p for p, c in enumerate(columns) if (not c or c.kind in NUMERIC) and p not in self.lives]
        self.has_quantities = any(map(_QUANTITY.search, table.headers))  # so that a total is seldom a plain sum
        self.kept: list[RawRow] = []
        self.last_total = 0  # how many rows were kept above it
        self.running_sums: dict[tuple[int, str], list[float]] = {}  # by position and decimal mark

    def other_rows(self, rows: list[RawRow]) -> list[RawRow]:
        texts = {cell for row in rows for p in self.names if type(cell := row.cells[p]) is str}
        labels = {None, *filter(_ANY_LABEL.fullmatch, texts)}  # with no name, the label may be in another column
        for row in rows:
            may_be_total = not self.names or any(row.cells[p] in labels for p in self.names)
            if may_be_total and self._is_total(row, is_last=row is rows[-1]):
                self.table.left_out[row.number], self.last_total = TOTALS, len(self.kept)
            else:
                self.kept.append(row)
        if len(self.kept) in _ROWS_OF_A_TOTAL_WITH_NO_LABEL:
            for row in filter(self._is_whole_of_the_others, (self.kept[0], self.kept[-1])):
                cause = "This row is what the others add up to, so it could be a part or a row of totals."
                self.faults.stop(
                    cause, "Delete it if it is a total. Otherwise move it between two others.", self._place(row)
                )
        return self.kept

    def _is_total(self, row: RawRow, is_last: bool) -> bool:
        """Whether the row is surely a total. If it only may be one, it is kept and the run stops."""
        names = [row.cells[p] for p in self.names if not means_nothing(row.cells[p])]
        texts = [cell for cell in names or filled(row.cells)[:1] if type(cell) is str]
        label = next(filter(_ANY_LABEL.fullmatch, texts), "")
        # A last row may be a total under any label or none, if it lacks a name that the others have.
        stands_out = is_last and (not names or self._alone_lacks_a_name(row))
        if not label and not stands_out:
            return False
        sums = self._are_sums(row, self.amounts) or self._are_sums(row, self.rates)
        says_total, has_one_name = bool(ONLY_TOTAL.fullmatch(label)), len(names) < 2
        adds_up = bool(sums) and all(sums) and (len(self.kept) > 1 or (says_total and not self._has_life(row)))
        if self.table.name in ("limits", "subsystems"):
            return says_total and is_last and adds_up
        if self._has_life(row) and self.table.name != "design":
            is_labelled = has_one_name and (says_total or (is_last and _TOTAL.fullmatch(label)))
            if is_labelled and (adds_up or (says_total and self.has_quantities)):
                return True
        elif says_total and has_one_name:
            if sums and not any(sums) and not self.has_quantities:
                fix = "If it is a limit, move it to the limits table. Otherwise correct or delete the row."
                self.faults.stop("This total is not the sum of the rows above.", fix, self._place(row))
            return True
        elif adds_up and (says_total or not names or (has_one_name and _TOTAL.fullmatch(label))):
            return True
        is_only_a_label = has_one_name and (says_total or ONLY_OVERALL.fullmatch(label))
        is_labelled_sum = label and any(sums) and len(self.kept) > 1 and label not in self.kept[-1].cells
        if (is_only_a_label and self.kept) or is_labelled_sum or (adds_up and stands_out and names):
            stop_at_total(label or filled(row.cells)[0], self._place(row), self.faults)
        return False

    def _place(self, row: RawRow) -> str:
        return f"{self.table.place}, row {row.number}"

    def _has_life(self, row: RawRow) -> bool:
        return any(number_in(row.cells[p], mark) is not None for p in self.lives for mark in ".,")

    def _alone_lacks_a_name(self, row: RawRow) -> bool:
        lacking = [p for p in self.names if row.cells[p] is None]
        return bool(lacking) and all(each.cells[p] is not None for each in self.kept for p in lacking)

    def _are_sums(self, row: RawRow, positions: Sequence[int]) -> list[bool]:
        """For each number of the row in these columns, whether it sums the rows since the last total, or all above."""
        found = []
        for position in positions:
            readings = {mark: number for mark in ".," if (number := number_in(row.cells[position], mark))}
            if readings:
                found.append(any(self._is_sum(number, position, mark) for mark, number in readings.items()))
        return found

    def _is_sum(self, number: float, position: int, mark: str) -> bool:
        sums = self.running_sums.setdefault((position, mark), [0.0])
        for row in self.kept[len(sums) - 1 :]:
            sums.append(sums[-1] + (number_in(row.cells[position], mark) or 0))
        return any(math.isclose(number, sums[-1] - sums[start], rel_tol=1e-6) for start in (self.last_total, 0))

    def _is_whole_of_the_others(self, row: RawRow) -> bool:
        """Whether the row has several numbers, and each is what the other rows give in series: a sum or a product."""
        found = []
        for position in (*self.amounts, *self.lives):
            if own := number_in(row.cells[position]):
                others = [min(number_in(each.cells[position]) or 0, 1e100) for each in self.kept if each is not row]
                are_chances = position in self.lives and own < 1 and max(others) <= 1
                is_product = are_chances and math.isclose(own, math.prod(others), abs_tol=5e-4 * (1 - own))
                found.append(is_product or math.isclose(own, sum(others), rel_tol=1e-6))
        return len(found) > 1 and all(found)
