"""Finding a table in a sheet as people lay it out: under a title, with a row of units, or with no header."""

from rrap_pyomo.tables.cells.values import as_text
from rrap_pyomo.tables.files.grids import Grid, Line, find_header, letter
from rrap_pyomo.tables.layouts.data_rows import DataRows, is_note_row
from rrap_pyomo.tables.layouts.header_rows import continues_header, joined, with_units_above
from rrap_pyomo.tables.layouts.headers import NOTE_HEADERS
from rrap_pyomo.tables.layouts.pairs import labelled_across, lacks_header, pairs
from rrap_pyomo.tables.layouts.plain_english import find_stronger_headers
from rrap_pyomo.tables.layouts.sideways import sideways_table
from rrap_pyomo.tables.layouts.strays import account_for_sheet
from rrap_pyomo.tables.layouts.wide import wide_table
from rrap_pyomo.tables.names import fold
from rrap_pyomo.tables.rows import Faults, RawRow, RawTable, Unreadable
from rrap_pyomo.tables.schema import TABLES
from rrap_pyomo.tables.sizes import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_size


def table_in(grid: Grid, name: str, faults: Faults) -> RawTable:
    lines = grid.load(False)
    table = _table_in(grid, lines, name, faults)
    table.has_semicolons = grid.separator == ";"
    check_size("rows in the table", len(table.rows), MAX_ROWS, grid.place)
    account_for_sheet(table, grid, lines, faults)
    return table


def _table_in(grid: Grid, lines: list[Line], name: str, faults: Faults) -> RawTable:
    if not lines:
        return RawTable(name, grid.place, [])
    check_size("columns in the table", max(len(cells) for _, cells in lines), MAX_COLUMNS, grid.place)
    if name == "components" and (wide := wide_table(grid, lines, faults) or sideways_table(grid, lines, faults)):
        return wide
    if name in ("limits", "settings") and (across := labelled_across(name, grid, lines, faults)):
        return across
    top, _ = find_header(TABLES[name], lines)
    number, header = lines[top]
    body = lines[top + 1 :]
    if lacks_header(name, header, body[0][1] if len(lines) == 2 and body else ["-"], grid.place, faults):
        return pairs(name, grid, lines, faults)
    typed, taken = header, {(number, position) for position in range(len(header))}
    if body and name != "settings" and continues_header(name, header, body[0][1]):
        taken |= {(body[0][0], position) for position in range(len(body[0][1]))}
        header, body = joined(name, header, body[0][1], f"{grid.place}, row {body[0][0]}", faults), body[1:]
        typed = header
    if top and lines[top - 1][0] == number - 1:
        header, used = with_units_above(name, header, lines[top - 1], grid.place, faults)
        taken |= {(number - 1, position) for position in used}
    positions = [position for position, cell in enumerate(header) if cell is not None]
    headers = [str(cell) if isinstance(cell := header[p], str) else as_text(cell) for p in positions]
    may_repeat = (*NOTE_HEADERS, "unit", "units") if name in ("components", "parts") else NOTE_HEADERS
    for index, text in enumerate(headers):
        if fold(text) in may_repeat and text in headers[:index]:
            headers[index] = f"{text} {letter(positions[index])}"
    letters = tuple(map(letter, positions))
    table = RawTable(name, grid.place, headers, [], [f"{grid.place}, cell {each}{number}" for each in letters])
    table.typed_headers = {index: str(typed[p]) for index, p in enumerate(positions) if typed[p] is not header[p]}
    table.taken = taken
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
        if row == headers:
            taken.update((row_number, position) for position in positions)
        elif row.count(None) < len(row):
            table.rows.append(RawRow(row_number, row, letters))
    if name != "settings":
        find_stronger_headers(table, faults)
        table.rows = DataRows(table, faults).kept()
    return table
