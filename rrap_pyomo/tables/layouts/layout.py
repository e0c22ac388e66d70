"""Finding a table in a sheet as people lay it out: under a title, with a row of units, or with no header."""

from rrap_pyomo.tables.cells.headers import NOTE_HEADERS
from rrap_pyomo.tables.cells.values import as_text
from rrap_pyomo.tables.directions import Directions
from rrap_pyomo.tables.files.grids import Grid, Line, find_header, letter
from rrap_pyomo.tables.layouts.data_rows import data_rows, is_note_row
from rrap_pyomo.tables.layouts.header_rows import continues_header, joined, with_units_above
from rrap_pyomo.tables.layouts.marked_rows import leave_out_marked_rows
from rrap_pyomo.tables.layouts.pairs import lacks_header, pairs_across, pairs_down
from rrap_pyomo.tables.layouts.sideways import sideways_table
from rrap_pyomo.tables.layouts.strays import account_for_sheet
from rrap_pyomo.tables.layouts.wide import wide_table
from rrap_pyomo.tables.names import fold
from rrap_pyomo.tables.rows import Faults, RawRow, RawTable, Unreadable
from rrap_pyomo.tables.schema import OF_PARTS, TABLES
from rrap_pyomo.tables.sizes import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_size


def table_in(grid: Grid, name: str, directions: Directions, faults: Faults) -> RawTable:
    """The table of that name in the grid. The cells that it does not take go in the ledger."""
    lines = grid.load(False)
    check_size("columns in the table", max((len(cells) for _, cells in lines), default=0), MAX_COLUMNS, grid.place)
    table = _laid_out_otherwise(grid, lines, name, directions, faults)
    if table is None:
        table = _under_its_header(grid, lines, name, faults)
        directions.follow(table)
        if name != "settings":
            table.rows = data_rows(table, faults)
    else:
        directions.follow(table)
    table.is_sheet, table.has_semicolons = True, grid.separator == ";"
    check_size("rows in the table", len(table.rows), MAX_ROWS, grid.place)
    leave_out_marked_rows(table, grid, directions, faults)
    account_for_sheet(table, grid, lines, faults)
    return table


def _laid_out_otherwise(
    grid: Grid, lines: list[Line], name: str, directions: Directions, faults: Faults
) -> RawTable | None:
    """The table, unless it has the usual form of a header with rows under it."""
    if not lines:
        return RawTable(name, grid.place, [])
    if name == "components":
        return wide_table(grid, lines, faults) or sideways_table(grid, lines)
    if name not in ("limits", "settings"):
        return None
    if across := pairs_across(name, grid, lines):
        return across
    top, _ = find_header(TABLES[name], lines)
    header = [directions.renamed(cell) if type(cell) is str else cell for cell in lines[top][1]]
    return pairs_down(name, grid, lines) if lacks_header(name, header) else None


def _under_its_header(grid: Grid, lines: list[Line], name: str, faults: Faults) -> RawTable:
    top, _ = find_header(TABLES[name], lines)
    (number, header), body = lines[top], lines[top + 1 :]
    typed, taken = header, {(number, position) for position in range(len(header))}
    if body and name != "settings" and continues_header(name, header, body[0][1]):
        taken |= {(body[0][0], position) for position in range(len(body[0][1]))}
        header, body = joined(name, header, body[0][1], f"{grid.place}, row {body[0][0]}", faults), body[1:]
        typed = header
    if top and lines[top - 1][0] == number - 1:
        header, used = with_units_above(name, header, lines[top - 1], body, grid.place, faults)
        taken |= {(number - 1, position) for position in used}
    positions = [position for position, cell in enumerate(header) if cell is not None]
    headers = [str(cell) if isinstance(cell := header[p], str) else as_text(cell) for p in positions]
    may_repeat = (*NOTE_HEADERS, "unit", "units") if name in OF_PARTS else NOTE_HEADERS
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
    _add_rows(table, body, positions, len(header), bool(grid.separator), faults)
    return table


def _add_rows(
    table: RawTable, body: list[Line], positions: list[int], width: int, is_csv: bool, faults: Faults
) -> None:
    """`positions` are those of the headers, in a line of `width` cells."""
    letters = tuple(map(letter, positions))
    for number, cells in body:
        if len(cells) != width:
            if is_csv and cells[width:].count(None) < len(cells[width:]) and not is_note_row(cells):
                cause = f"The row has {len(cells)} fields, and the header has {width}."
                fix = "Put quotes around a value that holds the separator, as a decimal comma may."
                faults.add(cause, fix, f"{table.place}, row {number}")
                table.taken.update((number, position) for position in range(len(cells)))
                continue
            cells = (cells + [None] * width)[:width]
        row = cells if len(positions) == width else [cells[position] for position in positions]
        if row == table.headers:
            table.taken.update((number, position) for position in positions)
        elif row.count(None) < len(row):
            table.rows.append(RawRow(number, row, letters))
