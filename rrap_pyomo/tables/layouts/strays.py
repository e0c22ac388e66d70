"""The cells of a sheet that its table did not take, and the sheets that are no table."""

import re
from collections.abc import Sequence
from typing import Any

from rrap_pyomo.tables.cells.units import is_unit
from rrap_pyomo.tables.cells.values import is_number
from rrap_pyomo.tables.files.grids import MAX_HEADER_ROW, Grid, Line, columns_named, filled, find_header, letter
from rrap_pyomo.tables.layouts.headers import match_headers
from rrap_pyomo.tables.ledger.entry import Entry
from rrap_pyomo.tables.ledger.resemblance import holds_a_number, judged, speaks_of_redundancy
from rrap_pyomo.tables.rows import Faults, RawTable, quoted
from rrap_pyomo.tables.schema import NUMERIC, SETTINGS, TABLES

Strays = dict[tuple[int, int], Any]  # (row number, column position) -> cell

_HOLD_ONLY_INPUTS = ("subsystems", "limits", "settings")
_NAMES_A_TIME = re.compile(r"(\w+ ){1,2}(hour|day|week|month|year|cycle)s?\b", re.I)  # as in "calendar years"
_RULE = re.compile(r".*\b(units|used|kinds)\(.*[<>=≤≥]")
_MOST_ROWS_NAMED = 8


def account_for_sheet(table: RawTable, grid: Grid, lines: list[Line], faults: Faults) -> None:
    """Take the units that stand beside values, and enter every other cell that the table left in the ledger."""
    strays = _strays(table, lines)
    if strays:
        _take_units(table, strays, faults)
        _report_columns(table, strays, faults)
        _report_rows(table, strays, faults)
    for how in dict.fromkeys(grid.marked_rows.values()):
        numbers = [*dict.fromkeys(row.number for row in table.rows if grid.marked_rows.get(row.number) == how)]
        if numbers:
            rows = f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_MOST_ROWS_NAMED]))}"
            place = f"{table.place}, {rows}{', ...' * (len(numbers) > _MOST_ROWS_NAMED)}"
            warning = f"what is {how} is read like the rest. Delete it if it is withdrawn."
            faults.enter(Entry(table.name, place, rows, table.name, remark=f"Read, though {how}.", warning=warning))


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


def _take_units(table: RawTable, strays: Strays, faults: Faults) -> None:
    """A unit in the next cell after a value, with no header of its own."""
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
            column = match_headers(SETTINGS, [str(row.cells[names.index("setting")])])[0][0]
        if column is None or column.kind not in (*NUMERIC, "times") or row.cells[value_at] is None:
            continue
        text, is_timed = cell.strip("()[]"), column.kind in ("time", "times", "rate")
        is_word = (text.islower() or table.name == "settings") and (" " not in text or _NAMES_A_TIME.match(text))
        if (is_timed and is_word) or (is_unit(text) and (column.kind != "count" or column.name == "years")):
            table.units_beside[indices[number], value_at] = text
            del strays[number, position]


def _report_columns(table: RawTable, strays: Strays, faults: Faults) -> None:
    """Cells in the table's own rows, under no header that it read."""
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
        span = f"{letter(position)}{rows[0]}" + (f" to {letter(position)}{rows[-1]}" if len(rows) > 1 else "")
        span = f"cell{'s' * (len(rows) > 1)} {span}"
        entry = Entry(table.name, f"{table.place}, {span}", header or str(cells[0]), cells=len(cells))
        faults.enter(judged(entry, cells, "" if header else span))


def _report_rows(table: RawTable, strays: Strays, faults: Faults) -> None:
    """Titles, notes and totals."""
    rows: dict[int, dict[int, Any]] = {}
    for (number, position), cell in strays.items():
        rows.setdefault(number, {})[position] = cell
    first = min((row.number for row in table.rows), default=0)
    for number, cells in rows.items():
        where = f"row {number}" if len(cells) > 1 else f"cell {letter(min(cells))}{number}"
        is_total = number in table.totals
        line = list(cells.values())
        is_among_inputs = table.name in _HOLD_ONLY_INPUTS and number > first and any(map(holds_a_number, line))
        is_budget = len(line) > 1 and is_number(line[1]) and "limit" in columns_named(TABLES["limits"], line[:1])
        looks_meant = not is_total and (is_among_inputs or is_budget or _sets_something(line))
        is_notable = is_total or looks_meant or any(is_number(c) or is_unit(str(c).strip("()[]")) for c in line)
        remark = "Taken for a row of totals." if is_total else "Outside the table." if is_notable else "A note."
        place, text = f"{table.place}, {where}", " | ".join(map(str, line))[:200]
        brief = f"{where} of {table.name} ({quoted(str(cells[min(cells)])[:30])})" * is_notable
        warning = "a number here is not used. Move it into its table, or delete it." if looks_meant else ""
        faults.enter(Entry(table.name, place, text, cells=len(cells), remark=remark, brief=brief, warning=warning))


def report_sheet(grid: Grid, is_quiet: bool, faults: Faults) -> None:
    """Enter a sheet that is not read in the ledger, and warn if it is shaped like one of the tables."""
    if is_quiet:
        faults.enter(Entry("", grid.place, grid.title, cells=0, remark="A sheet of notes."))
        return
    lines = grid.load(True)[:MAX_HEADER_ROW]
    cells = [cell for _, line in lines for cell in filled(line)]
    meant = shaped_like(lines)
    if meant:
        advice = f'If it is that table, name it "{meant}". If not, start its name with an underscore.'
        faults.doubt(grid.place, f"the sheet is not read, though it is shaped like the {meant} table. {advice}")
    is_notable = bool(meant) or any(map(is_number, cells))
    remark = "Its name is not that of a table." if is_notable else "A sheet of notes."
    brief = f"the sheet {quoted(grid.title)}" * is_notable
    if cells:
        faults.enter(Entry("", grid.place, grid.title, cells=len(cells), remark=remark, brief=brief))


def shaped_like(lines: list[Line]) -> str:
    if any(_sets_something(cells) for _, cells in lines):
        return "settings"
    if any(type(cell) is str and len(cell) < 500 and _RULE.match(cell) for _, cells in lines for cell in cells[:3]):
        return "rules"
    scores = {}
    for name, table in TABLES.items() if lines else ():
        top, is_complete = find_header(table, lines)
        named = columns_named(table, lines[top][1])
        below = [cell for _, cells in lines[top + 1 :] for cell in cells]
        is_of_spares = name == "subsystems" and any(map(speaks_of_redundancy, below))
        if is_complete and name != "settings" and (is_of_spares or (len(named) > 1 and any(map(is_number, below)))):
            scores[name] = len(named)
    return max(scores, key=scores.__getitem__, default="")


def _sets_something(cells: Sequence[Any]) -> bool:
    """Whether the line is the name of a setting and then a value for it."""
    name, value, *_ = [*filled(cells), None]
    column = match_headers(SETTINGS, [name])[0][0] if type(name) is str and len(name) < 200 else None
    if column is None or column.kind in ("name", "text") or column.name == "format" or len(name) < 4:
        return False
    return is_number(value) or str(value).casefold() in column.choices
