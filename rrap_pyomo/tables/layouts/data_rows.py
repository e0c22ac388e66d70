"""Telling the data under a header from totals, headings and notes."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from rrap_pyomo.tables.cells.headers import LIFE_COLUMNS, match_headers
from rrap_pyomo.tables.cells.numbers import read_number
from rrap_pyomo.tables.cells.phrases import described
from rrap_pyomo.tables.cells.values import means_nothing
from rrap_pyomo.tables.files.grids import filled, position_of
from rrap_pyomo.tables.names import fold
from rrap_pyomo.tables.rows import Faults, RawRow, RawTable, quoted
from rrap_pyomo.tables.schema import NUMERIC, TABLES

_BARE_TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|sum|summe|gesamt|totaal|totale|average|mean|Σ|∑) ?:?$", re.I)
_TOTAL = re.compile(_BARE_TOTAL.pattern + r"|(sub-?)?totals? .*|.* (sub-?)?totals?:?$", re.I)  # or "Total station"
BARE_OVERALL = re.compile(r"overall( system)?:?|(whole|entire) (system|plant):?|sub-?totals?\b.*", re.I)
_OVERALL = re.compile(r"\b(overall|whole|entire|system|all|(sub)?totals?|sum|gesamt\w*)\b", re.I)
_MOST_ROWS_SUMMED = 200  # in search of a total with no such name
_NOTE = re.compile(r"(notes?|sources?|remarks?|comments?|nb) ?:|(#|\*+|//) (?!\d)|[*†]\w+ ", re.I)
_CAPTION = re.compile(_NOTE.pattern + "|.*:$", re.I)  # under the table, "Checked by:" starts a note too
TOTALS = "Taken for a row of totals."
_MAY_HAVE_TOTALS = ("components", "parts", "design", "limits", "subsystems")
_NEEDS_TWO_CELLS = ("components", "design", "paths", "published")


def number_in(cell: Any, marks: str = ".") -> float | None:
    """`marks` is one decimal mark, so no number is ambiguous."""
    if not isinstance(cell, str):
        return cell
    typed = read_number(cell, marks)
    return float(typed.value) if typed else None


def is_note_row(cells: Sequence[Any], start: re.Pattern[str] = _NOTE) -> bool:
    first, *others = filled(cells)
    return type(first) is str and bool(start.match(first)) and all(number_in(c) is None for c in others)


def stop_at_total(label: Any, place: str, faults: Faults) -> None:
    fix = "Delete the row if it is a total. Otherwise give it another name."
    faults.stop(f"{quoted(label)} could be a part or a row of totals.", fix, place)


class DataRows:
    """Leaves out totals and notes, and fills in names that are left blank below the first."""

    def __init__(self, table: RawTable, faults: Faults) -> None:
        self.table, self.faults = table, faults
        schema = TABLES[table.name]
        columns = [column for column, _ in match_headers(schema, table.headers)]
        found = {column.name: position for position, column in enumerate(columns) if column}
        self.carried = found.get(schema.carried_down)
        self.names = [p for p, column in enumerate(columns) if column and column.kind == "name"]
        self.numbers = [p for p, column in enumerate(columns) if column is None or column.kind in NUMERIC]
        self.lives = [found[column] for column in LIFE_COLUMNS if column in found]
        if not self.lives:
            self.lives = [p for p, header in enumerate(table.headers) if described(header)[0] in LIFE_COLUMNS]
        self.rates = [
            p for p in self.lives if p == found.get("failure_rate") or described(table.headers[p])[0] == "failure_rate"
        ]
        self.rows: list[RawRow] = []
        self.running: dict[tuple[int, str], list[float]] = {}
        self.since = 0  # where the rows after the last subtotal start

    def kept(self) -> list[RawRow]:
        rows = self.table.rows
        end = self._end_of_data()
        name, labels = None, {cell for row in rows for p in self.names if type(cell := row.cells[p]) is str}
        totals, notes = ({label for label in labels if pattern.match(label)} for pattern in (_TOTAL, _NOTE))
        for index, row in enumerate(rows[:end]):
            cells = row.cells
            is_plain = (self.names or self.table.name != "components") and all(
                cells[p] is not None and cells[p] not in totals and cells[p] not in notes for p in self.names
            )
            is_total = not is_plain and self._is_total(row, totals, index == end - 1)
            if is_total or (not is_plain and self._is_remark(cells)):
                if is_total:
                    self.table.left_out[row.number] = TOTALS
                    self._stop_if_no_sum(row)
                self.since = len(self.rows)
                continue
            if self.carried is not None:
                if cells[self.carried] is None or cells[self.carried] in ('"', "〃"):
                    row = row._replace(cells=[name if p == self.carried else cell for p, cell in enumerate(cells)])
                else:
                    name = cells[self.carried]
                    below = rows[index + 1].cells[self.carried] if index + 1 < end else False
                    if below in (None, name) and len(cells) > 1 and len(filled(cells)) == 1:
                        self.table.taken.add((row.number, position_of(row.letters[self.carried])))
                        continue  # a heading over the rows of its subsystem
            self.rows.append(row)
        if self.table.name == "components" and len(self.rows) > 2:
            self._stop_at_totals({label for label in labels if _OVERALL.search(label)})
        return self.rows

    def _stop_at_totals(self, labels: set[str]) -> None:
        """Stop at a row that would be read as a part, though it is named like a total or adds up like one."""
        rows, subsystem = self.rows, self.carried or 0
        named = [i for i, row in enumerate(rows if labels else ()) if any(row.cells[p] in labels for p in self.names)]
        ends = [0, len(rows) - 1] if len(rows) < _MOST_ROWS_SUMMED else []
        for index in dict.fromkeys([*named[:5], *named[-5:], *ends]):
            row, above = rows[index], rows[:index] or rows[1:]
            names = [cell for p in self.names if type(cell := row.cells[p]) is str]
            groups = [above, [each for each in above if each.cells[subsystem] == row.cells[subsystem]]]
            checks = [
                self._totals(row, group)
                for group in (groups if index in named else groups[:1])
                if 1 < len(group) < _MOST_ROWS_SUMMED
            ]
            is_sum = any(any(sums) if index in named else len(sums) > 1 and all(sums) for sums in checks)
            if is_sum or any(map(BARE_OVERALL.fullmatch, names)):
                label = next((name for name in names if name in labels), row.cells[subsystem])
                stop_at_total(label, f"{self.table.place}, row {row.number}", self.faults)

    def _totals(self, row: RawRow, parts: Sequence[RawRow]) -> list[bool]:
        """For each amount and life of the row, whether it is that of these parts in series."""
        found = []
        for position in self.numbers:
            if own := number_in(row.cells[position]):
                each = [min(number_in(part.cells[position]) or 0, 1e100) for part in parts]
                is_product = own < 1 >= max(each) and math.isclose(own, math.prod(each), abs_tol=5e-4 * (1 - own))
                found.append(math.isclose(own, sum(each), rel_tol=1e-6) or (position in self.lives and is_product))
        return found

    def _stop_if_no_sum(self, row: RawRow) -> None:
        """A total that is no sum may be a budget. Where there are quantities, it is seldom a plain sum."""
        has_quantities = any(re.search("qty|quantity|qpa|installed", header, re.I) for header in self.table.headers)
        is_mean = any(re.match("average|mean", str(cell), re.I) for cell in row.cells)
        if self.table.name == "components" and set(self._sums(row)) == {False} and not (has_quantities or is_mean):
            fix = "If it is a limit, move it to the limits table. Otherwise correct or delete the row."
            self.faults.stop(
                "This total is not the sum of the rows above.", fix, f"{self.table.place}, row {row.number}"
            )

    def _is_remark(self, cells: Sequence[Any]) -> bool:
        """A note in a row of its own, or the line of dashes under a header."""
        is_rule = all(type(cell) is str and len(cell) > 2 and not cell.strip("-=_:") for cell in filled(cells))
        return is_rule or (is_note_row(cells) and (len(filled(cells)) == 1 or filled(cells)[0][:2] == "# "))

    def _end_of_data(self) -> int:
        """The position of the first of the notes under the table."""
        rows, name = self.table.rows, self.table.name
        start = len(rows)
        while start > 1 and (len(filled(rows[start - 1].cells)) == 1 or is_note_row(rows[start - 1].cells, _CAPTION)):
            start -= 1
        end = len(rows)
        for index in range(len(rows) - 1, start - 1, -1):
            text = filled(rows[index].cells)[0]
            if type(text) is not str or (name == "rules" and re.search(r"[<>=≤≥]|\w\(", text)):
                break
            is_apart = rows[index].number > rows[index - 1].number + 1
            is_prose = " " in text and (text.endswith(".") or ": " in text or text.count(" ") > (2 if is_apart else 4))
            is_no_row = name in _NEEDS_TWO_CELLS and (is_prose or (is_apart and " " in text))
            is_note = is_no_row or (is_apart and is_prose)
            if is_note or is_note_row(rows[index].cells, _CAPTION) or (is_apart and fold(text) in ("note", "notes")):
                end = index
        return end

    def _is_total(self, row: RawRow, labels: set[str], is_last: bool) -> bool:
        """A label alone does not make a total where the row could be a part: its amounts must be sums too."""
        if self.table.name not in _MAY_HAVE_TOTALS:
            return False
        names = [row.cells[p] for p in self.names if not means_nothing(row.cells[p])]
        has_life = any(number_in(row.cells[p], marks) is not None for p in self.lives for marks in ".,")
        if not names:
            first = filled(row.cells)[0]
            if type(first) is str and _TOTAL.match(first):
                return not has_life or self._adds_up(row) or self._is_sum_of_rates(row)
            may_be_unlabelled = self.table.name not in ("limits", "subsystems") and len(self.rows) > 1
            return may_be_unlabelled and is_last and not has_life and self._adds_up(row)
        label = next((name for name in names if name in labels), None)
        if label is None:
            return is_last and len(names) == 1 and self._stands_out(row) and self._refuse_as_doubtful(row, names[0])
        is_bare = bool(_BARE_TOTAL.match(label))
        if len(names) > 1:  # such as "pump", "Total", or a total that counts the parts
            is_sum = is_bare and len(self.rows) > 1 and self._adds_up(row)
            return is_sum and (not has_life or self._refuse_as_doubtful(row, label))
        if self.table.name in ("limits", "subsystems"):
            has_text = any(type(cell) is str and number_in(cell) is None for cell in row.cells if cell != label)
            sums = set(self._sums(row)) or {self.table.name == "limits"}
            return is_bare and is_last and not has_text and sums == {True}
        if not has_life or self.table.name == "design":
            return is_bare or self._adds_up(row)
        if is_bare and self._is_sum_of_rates(row):
            return True
        if len(self.rows) > 1 and self._adds_up(row):
            return is_bare or is_last or self._refuse_as_doubtful(row, label)
        return is_bare and bool(self.rows) and self._refuse_as_doubtful(row, label)

    def _adds_up(self, row: RawRow) -> bool:
        return set(self._sums(row)) == {True}

    def _is_sum_of_rates(self, row: RawRow) -> bool:
        return len(self.rows) > 1 and all(self._sums(row)) and any(self._sums(row, self.rates))

    def _stands_out(self, row: RawRow) -> bool:
        """Whether only this row of components lacks a name, and its amounts are sums: a total under any label."""
        named = (all(each.cells[p] is not None for p in self.names) for each in self.rows)
        return self.table.name == "components" and len(self.rows) > 1 and all(named) and self._adds_up(row)

    def _refuse_as_doubtful(self, row: RawRow, label: str) -> bool:
        fix = "Delete the row if it is a total. Otherwise rename it, or fill in its component."
        place = f"{self.table.place}, row {row.number}"
        self.faults.add(f"{quoted(label)} could be a part or a row of totals.", fix, place)
        return True

    def _sums(self, row: RawRow, lives: Sequence[int] | None = None) -> Iterator[bool]:
        """For each amount in the row, whether it is the sum of those above, since the last subtotal or the top."""
        for position in [p for p in self.numbers if p not in self.lives] if lives is None else lives:
            totals = {marks: number_in(row.cells[position], marks) for marks in ".,"}
            if any(totals.values()):
                yield any(
                    math.isclose(total, running[-1] - running[start], rel_tol=1e-6)
                    for marks, total in totals.items()
                    if total and (running := self._running_sums(position, marks))
                    for start in (self.since, 0)
                )

    def _running_sums(self, position: int, marks: str) -> list[float]:
        sums = self.running.setdefault((position, marks), [0.0])
        for row in self.rows[len(sums) - 1 :]:
            sums.append(sums[-1] + (number_in(row.cells[position], marks) or 0))
        return sums
