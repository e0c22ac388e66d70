"""Components on their side, as textbooks print them: a row for each measure, and a column for each part."""

from rrap_pyomo.tables.cells.headers import LIFE_COLUMNS
from rrap_pyomo.tables.cells.phrases import described
from rrap_pyomo.tables.cells.values import is_number
from rrap_pyomo.tables.files.grids import MAX_HEADER_ROW, Grid, Line, columns_named, letter
from rrap_pyomo.tables.layouts.totals import ONLY_TOTAL
from rrap_pyomo.tables.rows import RawRow, RawTable
from rrap_pyomo.tables.schema import TABLES

_COMPONENTS = TABLES["components"]


def sideways_lines(lines: list[Line]) -> tuple[int, list[Line]]:
    """The column of the headers and the lines of the table, if it lies on its side."""
    for index, (_, cells) in enumerate(lines if len(lines) <= MAX_HEADER_ROW else ()):
        start = next(position for position, cell in enumerate(cells) if cell is not None)
        if not columns_named(_COMPONENTS, cells[start : start + 1]) & {"subsystem", "component"}:
            continue
        if len(columns_named(_COMPONENTS, cells)) > 1:
            break
        block = [line for line in lines[index:] if len(line[1]) > start + 1 and type(line[1][start]) is str]
        for _, line in block:
            names = columns_named(_COMPONENTS, [line[start]]) | {described(line[start])[0]}
            if names & {*LIFE_COLUMNS} and any(map(is_number, line[start + 1 :])):
                return start, block
    return 0, []


def sideways_table(grid: Grid, lines: list[Line]) -> RawTable | None:
    start, block = sideways_lines(lines)
    if not block:
        return None
    places = [f"{grid.place}, cell {letter(start)}{number}" for number, _ in block]
    table = RawTable("components", grid.place, [cells[start] for _, cells in block], [], places)
    table.taken = {(number, start) for number, _ in block}
    is_grouped, name = "subsystem" in columns_named(_COMPONENTS, table.headers[:1]), None
    for position in range(start + 1, max(len(cells) for _, cells in block)):
        first, *others = (cells[position] if position < len(cells) else None for _, cells in block)
        if any(map(is_number, others)) and not ONLY_TOTAL.fullmatch(str(first)):
            name = name if first is None and is_grouped else first
            cells = tuple(f"{letter(position)}{number}" for number, _ in block)
            table.rows.append(RawRow(block[0][0], [name, *others], cells))
            table.taken.update((number, position) for number, _ in block)
    return table
