"""Telling the data under a header from headings and notes."""

import re
from collections.abc import Sequence
from typing import Any

from rrap_pyomo.tables.cells.headers import column_names
from rrap_pyomo.tables.cells.numbers import number_in
from rrap_pyomo.tables.files.grids import filled, position_of
from rrap_pyomo.tables.layouts.totals import without_totals
from rrap_pyomo.tables.names import fold
from rrap_pyomo.tables.rows import Faults, RawRow, RawTable
from rrap_pyomo.tables.schema import TABLES

_NOTE = re.compile(r"(notes?|sources?|remarks?|comments?|nb) ?:|(#|\*+|//) (?!\d)|[*†]\w+ ", re.I)
# Under the table, a signature starts a note too.
_CAPTION = re.compile(_NOTE.pattern + r"|.*:$|((prepared|checked|approved|reviewed) by|date)$", re.I)
_NEEDS_TWO_CELLS = ("components", "design", "paths", "published")
_DITTO = (None, '"', "〃")


def data_rows(table: RawTable, faults: Faults) -> list[RawRow]:
    """The rows without notes, totals and headings, and with the names filled in that are left blank below the first."""
    rows = table.rows[: _end_of_data(table)]
    rows = [row for row in rows if not _is_remark(row.cells)]
    rows = without_totals(table, rows, faults)
    columns, carried = column_names(table), TABLES[table.name].carried_down
    return _filled_down(table, rows, columns.index(carried)) if carried and carried in columns else rows


def is_note_row(cells: Sequence[Any], start: re.Pattern[str] = _NOTE) -> bool:
    first, *others = filled(cells)
    return type(first) is str and bool(start.match(first)) and all(number_in(c) is None for c in others)


def _is_remark(cells: Sequence[Any]) -> bool:
    """Whether the row is a note of its own, or the line of dashes under a header."""
    if type(cells[0]) is str and cells[0][0].isalnum() and ":" not in cells[0]:  # as in most rows, and quick to see
        return False
    first, *others = filled(cells)
    is_rule = all(type(cell) is str and len(cell) > 2 and not cell.strip("-=_:") for cell in (first, *others))
    return is_rule or (is_note_row(cells) and (not others or first.startswith("# ")))


def _end_of_data(table: RawTable) -> int:
    """The position of the first of the notes under the table."""
    rows = table.rows
    end = len(rows)
    for index in range(len(rows) - 1, 0, -1):
        text, *others = filled(rows[index].cells)
        is_caption = is_note_row(rows[index].cells, _CAPTION)
        if type(text) is not str or (others and not is_caption):
            break
        if table.name == "rules" and re.search(r"[<>=≤≥]|\w\(", text):
            break
        is_apart = rows[index].number > rows[index - 1].number + 1
        is_prose = " " in text and (text.endswith(".") or ": " in text or text.count(" ") > (2 if is_apart else 4))
        is_no_row = table.name in _NEEDS_TWO_CELLS and (is_prose or (is_apart and " " in text))
        if is_caption or is_no_row or (is_apart and (is_prose or fold(text) in ("note", "notes"))):
            end = index
    return end


def _filled_down(table: RawTable, rows: list[RawRow], position: int) -> list[RawRow]:
    """An empty cell in this column repeats the one above. A name alone in its row is a heading over those below."""
    kept, name = [], None
    for index, row in enumerate(rows):
        if row.cells[position] in _DITTO:
            kept.append(row._replace(cells=[*row.cells[:position], name, *row.cells[position + 1 :]]))
            continue
        name = row.cells[position]
        is_alone = row.cells.count(None) == len(row.cells) - 1 > 0
        if is_alone and index + 1 < len(rows) and rows[index + 1].cells[position] in (None, name):
            table.taken.add((row.number, position_of(row.letters[position])))
        else:
            kept.append(row)
    return kept
