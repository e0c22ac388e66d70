"""Finding a table in a sheet as people lay it out: titles, a row of units, blank-below names, totals and notes."""

import math
import re
from collections.abc import Sequence
from typing import Any

from rrap_pyomo.tables.grids import Grid, Line, columns_named, find_header, letter
from rrap_pyomo.tables.headers import LIFE_COLUMNS, match_headers
from rrap_pyomo.tables.names import fold, split_unit
from rrap_pyomo.tables.numbers import AmbiguousNumber, read_number
from rrap_pyomo.tables.rows import Faults, RawRow, RawTable, Unreadable, quoted
from rrap_pyomo.tables.schema import NUMERIC, SETTINGS, TABLES
from rrap_pyomo.tables.values import as_text, means_nothing
from rrap_pyomo.tables.wide import wide_table

_TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|sum|summe|gesamt|totaal|totale|Σ|∑)\b|.* (sub-?)?totals?:?$", re.I)
_NOTE = re.compile(r"(notes?|sources?|remarks?|comments?|nb) ?:|(#|\*+|//) |[*†]\w+ ", re.I)
_NEEDS_TWO_CELLS = ("components", "design", "paths", "published")


def table_in(grid: Grid, name: str, faults: Faults) -> RawTable:
    lines = grid.load(False)
    if not lines:
        return RawTable(name, grid.place, [])
    if name == "components" and (wide := wide_table(grid, lines)):
        return wide
    top, _ = find_header(TABLES[name], lines)
    number, header = lines[top]
    if _lacks_header(name, header):
        return _pairs(name, grid, lines)
    body = lines[top + 1 :]
    if body and name != "settings" and _continues_header(name, header, body[0][1]):
        header, body = _joined(header, body[0][1]), body[1:]
    positions = [position for position, cell in enumerate(header) if cell is not None]
    headers = [str(cell) if isinstance(cell := header[p], str) else as_text(cell) for p in positions]
    letters = tuple(map(letter, positions))
    table = RawTable(name, grid.place, headers, [], [f"{grid.place}, cell {each}{number}" for each in letters])
    for position, place in zip(positions, table.header_places, strict=True):
        if isinstance(cell := header[position], Unreadable) and cell.is_missing:
            faults.add(f"The header {cell.cause}", cell.fix, place)
    width, is_compact = len(header), len(positions) == len(header)
    for row_number, cells in body:
        if len(cells) != width:
            if grid.is_csv and cells[width:].count(None) < len(cells[width:]) and not _is_note(cells):
                cause = f"The row has {len(cells)} fields, and the header has {width}."
                fix = "Put quotes around a value that holds the separator, as a decimal comma may."
                faults.add(cause, fix, f"{grid.place}, row {row_number}")
                continue
            cells = (cells + [None] * width)[:width]
        row = cells if is_compact else [cells[position] for position in positions]
        if row.count(None) < len(row) and row != headers:
            table.rows.append(RawRow(row_number, row, letters))
    if name != "settings":
        table.rows = _DataRows(table, faults).kept()
    return table


def _lacks_header(name: str, header: list[Any]) -> bool:
    """Settings and limits may be bare pairs of a name and a value."""
    if name == "settings":
        return len(columns_named(TABLES[name], header)) < 2
    return name == "limits" and "resource" not in columns_named(TABLES[name], header) and len(_filled(header)) <= 2


def _pairs(name: str, grid: Grid, lines: list[Line]) -> RawTable:
    table = RawTable(name, grid.place, [column.name for column in TABLES[name].columns[:2]])
    for number, cells in lines:
        start = next(position for position, cell in enumerate(cells) if cell is not None)
        key, value = [*cells, None][start : start + 2]
        is_header = not table.rows and number < lines[-1][0] and columns_named(TABLES[name], [value])
        if value is not None and not (is_header and not SETTINGS.column(str(key))):
            table.rows.append(RawRow(number, [key, value], (letter(start), letter(start + 1))))
    return table


def _filled(cells: Sequence[Any]) -> list[Any]:
    return [cell for cell in cells if cell is not None]


def _continues_header(name: str, header: list[Any], below: list[Any]) -> bool:
    """Whether the next line holds units, or the lower half of a header of two lines."""
    if name not in ("components", "parts", "scenarios") or any(_number(cell) is not None for cell in below):
        return False
    pairs = [(TABLES[name].column(a), a, b) for a, b in zip(header, below, strict=False) if type(a) is str]
    if any(column and column.kind == "name" and b not in (None, a, "-") for column, a, b in pairs):
        return False
    return all(type(cell) is str and len(cell) < 30 for cell in _filled(below)) and any(b for _, _, b in pairs)


def _joined(header: list[Any], below: list[Any]) -> list[Any]:
    size = max(len(header), len(below))
    joined = []
    for upper, lower in zip((header + [None] * size)[:size], (below + [None] * size)[:size], strict=True):
        unit = "" if means_nothing(lower) or lower == upper else lower.strip("()[]")
        joined.append(
            lower if upper is None else f"{upper} ({unit})" if unit and not split_unit(str(upper))[1] else upper
        )
    return joined


def _number(cell: Any, marks: str = ".") -> float | None:
    if not isinstance(cell, str):
        return cell
    try:
        typed = read_number(cell, marks)
    except AmbiguousNumber:
        return None
    return float(typed.value) if typed else None


def _is_note(cells: Sequence[Any]) -> bool:
    filled = _filled(cells)
    return type(filled[0]) is str and bool(_NOTE.match(filled[0])) and all(_number(c) is None for c in filled[1:])


class _DataRows:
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
        self.rows: list[RawRow] = []
        self.since = 0  # where the rows after the last subtotal start

    def kept(self) -> list[RawRow]:
        rows = self.table.rows
        end = self._end_of_data()
        name, labels = None, {cell for row in rows for p in self.names if type(cell := row.cells[p]) is str}
        totals, notes = ({label for label in labels if pattern.match(label)} for pattern in (_TOTAL, _NOTE))
        for index, row in enumerate(rows[:end]):
            cells = row.cells
            is_plain = all(
                cells[p] is not None and cells[p] not in totals and cells[p] not in notes for p in self.names
            )
            if not is_plain and (self._is_total(row, totals, index == end - 1) or self._is_remark(cells)):
                self.since = len(self.rows)
                continue
            if self.carried is not None:
                if cells[self.carried] is None or cells[self.carried] in ('"', "〃"):
                    row = row._replace(cells=[name if p == self.carried else cell for p, cell in enumerate(cells)])
                else:
                    name = cells[self.carried]
                    below = rows[index + 1].cells[self.carried] if index + 1 < end else False
                    if below in (None, name) and len(cells) > 1 and len(_filled(cells)) == 1:
                        continue  # a heading over the rows of its subsystem
            self.rows.append(row)
        return self.rows

    def _is_remark(self, cells: Sequence[Any]) -> bool:
        """A note in a row of its own, or the line of dashes under a header."""
        is_rule = all(type(cell) is str and len(cell) > 2 and not cell.strip("-=_:") for cell in _filled(cells))
        return is_rule or (_is_note(cells) and len(_filled(cells)) == 1)

    def _end_of_data(self) -> int:
        """The position of the first of the notes under the table."""
        rows, name = self.table.rows, self.table.name
        start = len(rows)
        while start > 1 and (len(_filled(rows[start - 1].cells)) == 1 or _is_note(rows[start - 1].cells)):
            start -= 1
        end = len(rows)
        for index in range(len(rows) - 1, start - 1, -1):
            text = _filled(rows[index].cells)[0]
            if type(text) is not str or (name == "rules" and re.search(r"[<>=≤≥]|\w\(", text)):
                break
            is_apart = rows[index].number > rows[index - 1].number + 1
            is_prose = " " in text and (text.endswith(".") or ": " in text or text.count(" ") > 4)
            if name in _NEEDS_TWO_CELLS:  # one cell alone is no row of these tables
                is_note = is_prose or (is_apart and " " in text)
            else:
                is_note = is_apart and is_prose
            if is_note or _is_note(rows[index].cells) or (is_apart and fold(text) in ("note", "notes")):
                end = index
        return end

    def _is_total(self, row: RawRow, labels: set[str], is_last: bool) -> bool:
        names = [row.cells[p] for p in self.names if not means_nothing(row.cells[p])]
        label = next((name for name in names if name in labels), None)
        lives = [number for p in self.lives if (number := _number(row.cells[p])) is not None]
        if label is None:
            has_label = any(type(cell) is str and _TOTAL.fullmatch(cell.rstrip(":")) for cell in row.cells)
            return not names and (has_label or (is_last and not lives)) and (has_label or self._adds_up(row))
        is_exact = bool(re.fullmatch(r"[\w-]+|grand totals?", label.rstrip(": ").casefold()))
        if self.table.name == "design":
            return len(names) == 1 or (is_exact and self._adds_up(row))
        if self.table.name not in ("components", "parts"):
            numbers = any(_number(row.cells[p]) is not None for p in self.numbers)
            return is_exact and len(names) == 1 and (not numbers or self._adds_up(row) or self.table.name == "limits")
        if len(names) > 1:
            return not lives and self._adds_up(row)
        if not lives or ((is_exact or is_last) and self._adds_up(row)):
            return is_exact or self._adds_up(row)
        if is_exact and self.rows:
            place = f"{self.table.place}, row {row.number}"
            fix = "Delete the row if it is a total. Otherwise name its component, or rename it."
            self.faults.add(f"{quoted(label)} could be a part or a row of totals.", fix, place)
        return is_exact and bool(self.rows)

    def _adds_up(self, row: RawRow) -> bool:
        """Whether some cell is the sum of those above it, from the last subtotal or from the top."""
        for rows in (self.rows[self.since :], self.rows):
            for position in self.numbers:
                for marks in ".,":
                    total = _number(row.cells[position], marks)
                    if total and rows and abs(total) < 1e100:
                        above = sum(min(_number(each.cells[position], marks) or 0, 1e100) for each in rows)
                        if math.isclose(total, above, rel_tol=1e-6):
                            return True
        return False
