"""Rows that are struck out, hidden or filtered away."""

import re

from rrap_pyomo.tables.cells.headers import column_names
from rrap_pyomo.tables.cells.values import is_number
from rrap_pyomo.tables.directions import Directions, set_flag
from rrap_pyomo.tables.files.grids import Grid, position_of
from rrap_pyomo.tables.names import is_note
from rrap_pyomo.tables.rows import Faults, RawRow, RawTable
from rrap_pyomo.tables.schema import TABLES

_MOST_ROWS_NAMED = 8


def leave_out_marked_rows(table: RawTable, grid: Grid, directions: Directions, faults: Faults) -> None:
    if grid.struck:
        table.rows = [row for row in table.rows if not _is_withdrawn(table, row, grid, faults)]
        _stop_at_struck_headers(table, grid, faults)
    hidden = sorted({row.number for row in table.rows} & grid.hidden_rows)
    if hidden and directions.hidden_rows == "skip":
        table.rows = [row for row in table.rows if row.number not in grid.hidden_rows]
        table.left_out |= dict.fromkeys(hidden, "It is hidden.")
    elif hidden and not directions.hidden_rows:
        listed = ", ".join(map(str, hidden[:_MOST_ROWS_NAMED])) + (", ..." if len(hidden) > _MOST_ROWS_NAMED else "")
        cause = "A row that is hidden or filtered out could be withdrawn, or only folded away."
        fix = f"Say which with {set_flag('hidden_rows', 'skip')} or {set_flag('hidden_rows', 'read')}."
        faults.stop(cause, fix, f"{table.place}, {'rows' if len(hidden) > 1 else 'row'} {listed}")


def _addresses(row: RawRow) -> list[tuple[int, int]]:
    """The (row, column) of each cell. In a table on its side, the letters are whole addresses."""
    parts = (re.split(r"(?=\d)", letters, maxsplit=1) for letters in row.letters)
    return [(int(number[0]) if number else row.number, position_of(letters)) for letters, *number in parts]


def _is_withdrawn(table: RawTable, row: RawRow, grid: Grid, faults: Faults) -> bool:
    """A row is withdrawn if its name or all its cells are struck out. Any other struck input stops the run."""
    addresses = _addresses(row)
    if not any(address in grid.struck for address in addresses):
        return False
    columns = column_names(table)
    filled = [position for position, cell in enumerate(row.cells) if cell is not None]
    # The subsystem's cell may be shared with the rows below, and a wide layout has no cell for a part's name.
    shared = TABLES[table.name].carried_down or None
    own = [position for position in filled if columns[position] != shared]
    name = "component" if "component" in columns else TABLES[table.name].columns[0].name
    names = [p for p in filled if columns[p] == name and addresses.count(addresses[p]) == 1]
    if any(group and all(grid.struck.get(addresses[p]) for p in group) for group in (own, names)):
        table.left_out.setdefault(row.number, "It is struck out.")
        return True
    for position in filled:
        may_count = columns[position] or (is_number(row.cells[position]) and not is_note(table.headers[position]))
        if may_count and addresses[position] in grid.struck:
            letters = row.letters[position]
            place = f"{table.place}, cell {letters if letters[-1].isdigit() else f'{letters}{row.number}'}"
            fix = "Strike out the whole row to leave it out, or take the line away."
            faults.stop("Only a part of this row is struck out.", fix, place)
            break
    return False


def _stop_at_struck_headers(table: RawTable, grid: Grid, faults: Faults) -> None:
    for header, place in zip(table.headers, table.header_places, strict=False):
        cell = re.search(r"cell ([A-Z]+)(\d+)$", place)
        if cell and (int(cell[2]), position_of(cell[1])) in grid.struck and not is_note(header):
            fix = "Start it with _ to leave its column out, or take the line away."
            faults.stop("The header is struck out.", fix, place)
