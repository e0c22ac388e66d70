"""Finding a table in a sheet as people lay it out: under a title, with a row of units, or with no header."""

from typing import Any

from rrap_pyomo.tables.data_rows import DataRows, filled, is_note_row, number_in
from rrap_pyomo.tables.grids import Grid, Line, columns_named, find_header, letter
from rrap_pyomo.tables.headers import NOTE_HEADERS
from rrap_pyomo.tables.names import fold, split_unit
from rrap_pyomo.tables.rows import Faults, RawRow, RawTable, Unreadable
from rrap_pyomo.tables.schema import SETTINGS, TABLES
from rrap_pyomo.tables.sizes import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_size
from rrap_pyomo.tables.values import as_text, means_nothing
from rrap_pyomo.tables.wide import wide_table


def table_in(grid: Grid, name: str, faults: Faults) -> RawTable:
    table = _table_in(grid, name, faults)
    table.has_semicolons = grid.separator == ";"
    check_size("rows in the table", len(table.rows), MAX_ROWS, grid.place)
    return table


def _table_in(grid: Grid, name: str, faults: Faults) -> RawTable:
    lines = grid.load(False)
    if not lines:
        return RawTable(name, grid.place, [])
    check_size("columns in the table", max(len(cells) for _, cells in lines), MAX_COLUMNS, grid.place)
    if name == "components" and (wide := wide_table(grid, lines)):
        return wide
    top, _ = find_header(TABLES[name], lines)
    number, header = lines[top]
    body = lines[top + 1 :]
    if _lacks_header(name, header, body[0][1] if len(lines) == 2 and body else ["-"]):
        return _pairs(name, grid, lines)
    if body and name != "settings" and _continues_header(name, header, body[0][1]):
        header, body = _joined(header, body[0][1]), body[1:]
    positions = [position for position, cell in enumerate(header) if cell is not None]
    headers = [str(cell) if isinstance(cell := header[p], str) else as_text(cell) for p in positions]
    for index, text in enumerate(headers):
        if fold(text) in NOTE_HEADERS and text in headers[:index]:
            headers[index] = f"{text} {letter(positions[index])}"
    letters = tuple(map(letter, positions))
    table = RawTable(name, grid.place, headers, [], [f"{grid.place}, cell {each}{number}" for each in letters])
    for position, place in zip(positions, table.header_places, strict=True):
        if isinstance(cell := header[position], Unreadable) and cell.is_missing:
            faults.add(f"The header {cell.cause}", cell.fix, place)
    check_size("cells in the table", len(body) * len(positions), MAX_CELLS, grid.place)
    width, is_compact = len(header), len(positions) == len(header)
    for row_number, cells in body:
        if len(cells) != width:
            if grid.separator and cells[width:].count(None) < len(cells[width:]) and not is_note_row(cells):
                cause = f"The row has {len(cells)} fields, and the header has {width}."
                fix = "Put quotes around a value that holds the separator, as a decimal comma may."
                faults.add(cause, fix, f"{grid.place}, row {row_number}")
                continue
            cells = (cells + [None] * width)[:width]
        row = cells if is_compact else [cells[position] for position in positions]
        if row.count(None) < len(row) and row != headers:
            table.rows.append(RawRow(row_number, row, letters))
    if name != "settings":
        table.rows = DataRows(table, faults).kept()
    return table


def _lacks_header(name: str, header: list[Any], below: list[Any]) -> bool:
    """Settings and limits may be bare pairs of a name and a value."""
    if name == "settings":
        return len(columns_named(TABLES[name], header)) < 2
    return (
        name == "limits"
        and "resource" not in columns_named(TABLES[name], header)
        and (len(filled(header)) <= 2 or _lies_across(name, header, below))
    )


def _pairs(name: str, grid: Grid, lines: list[Line]) -> RawTable:
    table = RawTable(name, grid.place, [column.name for column in TABLES[name].columns[:2]])
    if len(lines) == 2 and _lies_across(name, lines[0][1], lines[1][1]):
        for position, pair in enumerate(zip(lines[0][1], lines[1][1], strict=False)):
            if None not in pair:
                table.rows.append(RawRow(lines[1][0], pair, (letter(position),) * 2))
        return table
    for number, cells in lines:
        start = next(position for position, cell in enumerate(cells) if cell is not None)
        key, value = [*cells, None][start : start + 2]
        is_header = not table.rows and number < lines[-1][0] and columns_named(TABLES[name], [value])
        if value is not None and not (is_header and not SETTINGS.column(str(key))):
            table.rows.append(RawRow(number, [key, value], (letter(start), letter(start + 1))))
    return table


def _lies_across(name: str, upper: list[Any], lower: list[Any]) -> bool:
    """Whether one line holds the names and the next their values."""
    if name == "settings":
        return len(columns_named(SETTINGS, upper)) == len(filled(upper)) > 1 > len(columns_named(SETTINGS, lower))
    return all(number_in(cell) is None for cell in upper) and all(number_in(c) is not None for c in filled(lower))


def _continues_header(name: str, header: list[Any], below: list[Any]) -> bool:
    """Whether the next line holds units, or the lower half of a header of two lines."""
    if name not in ("components", "parts", "scenarios") or any(number_in(cell) is not None for cell in below):
        return False
    pairs = [(TABLES[name].column(a), a, b) for a, b in zip(header, below, strict=False) if type(a) is str]
    if any(column and column.kind == "name" and b not in (None, a, "-") for column, a, b in pairs):
        return False
    return all(type(cell) is str and len(cell) < 30 for cell in filled(below)) and any(b for _, _, b in pairs)


def _joined(header: list[Any], below: list[Any]) -> list[Any]:
    size = max(len(header), len(below))
    joined = []
    for upper, lower in zip((header + [None] * size)[:size], (below + [None] * size)[:size], strict=True):
        unit = "" if means_nothing(lower) or lower == upper else lower.strip("()[]")
        joined.append(
            lower if upper is None else f"{upper} ({unit})" if unit and not split_unit(str(upper))[1] else upper
        )
    return joined
