"""The cells of a sheet that its table did not take."""

import re
from typing import Any

from rrap_pyomo.tables.cells.headers import match_headers, match_setting
from rrap_pyomo.tables.cells.units import is_unit
from rrap_pyomo.tables.cells.values import is_number
from rrap_pyomo.tables.entry import Entry
from rrap_pyomo.tables.files.grids import Grid, Line, letter
from rrap_pyomo.tables.rows import Faults, RawTable, quoted
from rrap_pyomo.tables.schema import NUMERIC, TABLES

Strays = dict[tuple[int, int], Any]  # (row number, column position) -> cell

_NAMES_A_TIME = re.compile(r"(\w+ ){1,2}(hour|day|week|month|year|cycle)s?\b", re.I)  # as in "calendar years"


def account_for_sheet(table: RawTable, grid: Grid, lines: list[Line], faults: Faults) -> None:
    """Take the units that stand beside values, and enter every other cell that the table left in the ledger."""
    strays = _strays(table, lines)
    _enter_rows_left_out(table, strays, faults)
    strays = {address: cell for address, cell in strays.items() if not grid.struck.get(address)}
    if strays:
        _take_units(table, strays)
        _enter_columns(table, strays, faults)
        _enter_lines(table, strays, faults)


def _strays(table: RawTable, lines: list[Line]) -> Strays:
    held: dict[int, tuple[str, ...]] = {}
    for number, _, letters in table.rows:
        held[number] = held[number] + letters if number in held else letters
    from_a = tuple(map(letter, range(len(table.headers))))
    strays: Strays = {}
    for number, cells in lines:
        letters = held.get(number, ())
        if letters == from_a and len(cells) <= len(letters):
            continue
        for position, cell in enumerate(cells):
            if cell is not None and letter(position) not in letters and (number, position) not in table.taken:
                strays[number, position] = cell
    return strays


def _take_units(table: RawTable, strays: Strays) -> None:
    """Move to the table each unit that stands in the next cell after a value, with no header of its own."""
    columns = [column for column, _ in match_headers(TABLES[table.name], table.headers)]
    names = [column.name if column else "" for column in columns]
    indices = {row.number: index for index, row in enumerate(table.rows)}
    for (number, position), cell in list(strays.items()):
        if type(cell) is not str or not position or number not in indices or is_number(cell):
            continue
        row = table.rows[indices[number]]
        if letter(position - 1) not in row.letters:
            continue
        value_at = row.letters.index(letter(position - 1))
        column = columns[value_at]
        if column and column.name == "value" and "setting" in names:
            column = match_setting(str(row.cells[names.index("setting")]))[0]
        if column is None or column.kind not in (*NUMERIC, "times") or row.cells[value_at] is None:
            continue
        text, is_timed = cell.strip("()[]"), column.kind in ("time", "times", "rate")
        is_word = (text.islower() or table.name == "settings") and (" " not in text or _NAMES_A_TIME.match(text))
        if (is_timed and is_word) or (is_unit(text) and (column.kind != "count" or column.name == "years")):
            table.units_beside[indices[number], value_at] = text
            del strays[number, position]


def _by_row(strays: Strays) -> dict[int, dict[int, Any]]:
    rows: dict[int, dict[int, Any]] = {}
    for (number, position), cell in strays.items():
        rows.setdefault(number, {})[position] = cell
    return rows


def _text_of(cells: dict[int, Any]) -> str:
    return " | ".join(map(str, cells.values()))[:200]


def _enter_rows_left_out(table: RawTable, strays: Strays, faults: Faults) -> None:
    """Enter the totals, and the rows that are struck out or hidden."""
    rows = _by_row(strays) if table.left_out else {}
    for number, why in table.left_out.items():
        cells = rows.get(number, {})
        for position in cells:
            del strays[number, position]
        text = _text_of(cells)
        brief = f"row {number} of {table.name} ({quoted(text.partition(' | ')[0][:30])})"
        faults.enter(Entry(table.name, f"{table.place}, row {number}", text, cells=len(cells), remark=why, brief=brief))


def _enter_columns(table: RawTable, strays: Strays, faults: Faults) -> None:
    """Enter the cells that stand in the table's rows but outside its columns, a column at a time."""
    numbers = {row.number for row in table.rows}
    by_position: dict[int, list[int]] = {}
    for number, position in strays:
        if number in numbers:
            by_position.setdefault(position, []).append(number)
    for position, rows in by_position.items():
        cells = [strays.pop((number, position)) for number in rows]
        top = table.rows[0].number
        above = next((key for key in ((top - n, position) for n in (1, 2, 3)) if type(strays.get(key)) is str), None)
        header = strays.pop(above) if above else ""
        first, last = (f"{letter(position)}{number}" for number in (rows[0], rows[-1]))
        place = f"{table.place}, " + (f"cells {first} to {last}" if len(rows) > 1 else f"cell {first}")
        text = header or str(cells[0])
        faults.enter(Entry(table.name, place, text, cells=len(cells), key=header, leftover="column", values=cells))


def _enter_lines(table: RawTable, strays: Strays, faults: Faults) -> None:
    """Enter what stands above and below the table, a row at a time."""
    for number, cells in _by_row(strays).items():
        where = f"row {number}" if len(cells) > 1 else f"cell {letter(min(cells))}{number}"
        place, values = f"{table.place}, {where}", list(cells.values())
        faults.enter(Entry(table.name, place, _text_of(cells), cells=len(cells), leftover="line", values=values))
