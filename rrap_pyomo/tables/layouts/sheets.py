"""Which table each sheet of a workbook, file of a folder or key of a JSON file holds."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.tables.cells.headers import LIFE_COLUMNS
from rrap_pyomo.tables.cells.phrases import described
from rrap_pyomo.tables.cells.values import is_number
from rrap_pyomo.tables.directions import Directions, ignore_flag, rename_flag
from rrap_pyomo.tables.entry import Entry
from rrap_pyomo.tables.files.grids import MAX_HEADER_ROW, Grid, columns_named, filled, find_header
from rrap_pyomo.tables.files.records import raw_table
from rrap_pyomo.tables.files.sources import Grids, Source
from rrap_pyomo.tables.layouts.layout import table_in
from rrap_pyomo.tables.layouts.totals import stop_at_named_totals
from rrap_pyomo.tables.layouts.wide_headers import wide_header
from rrap_pyomo.tables.names import fold, is_identifier, is_note
from rrap_pyomo.tables.rows import Faults, RawTable, quoted
from rrap_pyomo.tables.schema import TABLES, table_named

_COMMON_TITLES = ("demand", "targets", "gates", "design")  # that a sheet of plain text may have too


def name_sheets(grids: Sequence[Grid], directions: Directions) -> None:
    """Give each sheet the name that it is read under, and mark those that a report added to its problem."""
    of_report = _report_sheets(grids)
    for grid in grids:
        grid.name = directions.name_for(grid.title) if len(grids) > 1 else grid.title
        grid.is_of_report = grid.title in of_report


def settings_sheet(grids: Sequence[Grid], directions: Directions) -> list[RawTable]:
    """The settings table alone, if there is one."""
    name_sheets(grids, directions)
    found = [grid for grid in _exact_names_first(grids) if _table_of(grid) == "settings" and len(grids) > 1]
    return [table_in(grid, "settings", directions, Faults()) for grid in found[:1]]


def tables_of_sheets(grids: Sequence[Grid], directions: Directions, place: str, faults: Faults) -> list[RawTable]:
    """The tables that the sheets hold. Every other sheet goes in the ledger."""
    if len(grids) == 1:
        return [table_in(grids[0], "components", directions, faults)]
    assigned = _assign(grids, place, faults)
    raws = [table_in(grid, name, directions, faults) for name, grid in assigned]
    for grid in grids:
        name = next((name for name, each in assigned if each is grid), None)
        if name is None:
            _enter_unread(grid, faults)
        elif fold(name) not in fold(grid.title):
            brief = f"the sheet {quoted(grid.title)} as {name}"
            faults.enter(Entry(name, grid.place, grid.title, name, cells=0, brief=brief))
    return raws


def tables_of_records(tables: Any, directions: Directions, file: str, faults: Faults, only: str = "") -> list[RawTable]:
    """`tables` maps names to rows, and a bare list of rows is the components. `only` asks for one table alone."""
    if isinstance(tables, list):
        tables = {"components": tables}
    if not isinstance(tables, Mapping):
        raise InputError("The file holds no tables.", 'Write it like {"components": [{"subsystem": ...}]}.', file)
    raws: dict[str, RawTable] = {}
    for key, rows in tables.items():
        name = directions.name_for(str(key))
        table = None if is_note(name) else table_named(name)
        place = f"{file}, table {quoted(key)}" if file else f"table {quoted(key)}"
        if only and (table is None or table.name != only):
            continue
        if table is None:
            if not (is_note(name) or is_identifier(name) or name in ("$schema", "//")):
                fix = f"The tables are {', '.join(TABLES)}. If it is a note, add {ignore_flag(str(key))}."
                faults.add(f"{quoted(key)} is not a table.", faults.suggest(name, TABLES, fix), file)
            faults.enter(Entry("", place, str(key), remark="A note.", is_ignored=name != key))
        elif table.name in raws:
            faults.add(f"The {table.name} table is given twice.", "Keep one of them.", place)
        elif rows is not None:
            raws[table.name] = raw_table(table.name, rows, place)
            directions.follow(raws[table.name])
            stop_at_named_totals(raws[table.name], faults)
    return list(raws.values())


def design_table(source: Source, faults: Faults) -> list[RawTable]:
    """The design table of a problem, a report or a result, or a file that holds nothing else."""
    content, directions = source.open(), Directions()
    if isinstance(content, Grids):
        name_sheets(content, directions)
        grids = [grid for grid in content if _table_of(grid) == "design"]
        grids = grids or [grid for grid in content if find_header(TABLES["design"], grid.load(True))[1]][:1]
        if not grids and len(content) == 1:
            grids = content
        return [table_in(grid, "design", directions, faults) for grid in grids]
    if isinstance(content, Mapping):
        content = next((rows for key, rows in content.items() if fold(key) == "design"), None)
    return [raw_table("design", content or [], source.place)]


def _table_of(grid: Grid) -> str | None:
    if grid.is_of_report or is_note(grid.name):
        return None
    table = table_named(re.sub(r"^\d+[.)]?[ _-]+", "", grid.name))
    return table.name if table else None


def _exact_names_first(grids: Sequence[Grid]) -> list[Grid]:
    return sorted(grids, key=lambda grid: fold(grid.name) not in TABLES)


def _assign(grids: Sequence[Grid], place: str, faults: Faults) -> list[tuple[str, Grid]]:
    """Each sheet that holds a table, after that table's name."""
    named: list[tuple[str, Grid]] = []
    others = []
    for grid in _exact_names_first(grids):
        name = _table_of(grid)
        first = next((each for table, each in named if table == name), None)
        if name is None or (name in _COMMON_TITLES and _is_plain_text(grid, name)):
            others.append(grid)
        elif first is None or fold(grid.title) == "publisheddesigns":
            named.append((name, grid))
        elif find_header(TABLES[name], grid.load(True))[1]:
            fix = f"Keep one of them, or add {ignore_flag(grid.title)}."
            faults.add(f"This is a second {name} table, after {quoted(first.title)}.", fix, grid.place)
    if any(name == "components" for name, _ in named):
        return named
    others = [grid for grid in others if not grid.is_of_report and not is_note(grid.name)]
    found = [grid for grid in others if _describes_lives(grid)]
    found = found or [grid for name, grid in named if name in ("parts", "subsystems") and _describes_lives(grid)]
    if len(found) != 1:
        titles = ", ".join(quoted(grid.title) for grid in (found or grids)[:20])
        cause = f"No table is named components, and {'several' if found else 'none'} could be it: {titles}."
        example = rename_flag((found or grids)[0].title, "components")
        raise InputError(cause, f"Name the one with the candidate parts, as with {example}.", place)
    return [("components", found[0]), *(pair for pair in named if pair[1] is not found[0])]


def _enter_unread(grid: Grid, faults: Faults) -> None:
    if grid.is_of_report or is_note(grid.name):
        is_ignored = not grid.is_of_report and grid.name != grid.title
        remark = "A sheet of the report." if grid.is_of_report else "A sheet of notes."
        faults.enter(Entry("", grid.place, grid.title, cells=0, remark=remark, is_ignored=is_ignored))
        return
    lines = grid.load(True)
    if len(lines) >= MAX_HEADER_ROW and not _has_numbers(grid):
        lines = grid.load(False)
    if count := sum(len(filled(cells)) for _, cells in lines):
        entry = Entry("", grid.place, grid.title, cells=count, leftover="sheet", values=lines, other_fix=grid.other_fix)
        faults.enter(entry)


def _report_sheets(grids: Sequence[Grid]) -> set[str]:
    """The titles of the sheets that a report adds to its problem, which its summary lists.

    The problem's own sheets have the names of their tables, in lower case. The earliest reports have no list.
    """
    by_title = {fold(grid.title): grid for grid in grids}
    if "summary" not in by_title:
        return set()
    titles = {grid.title for grid in grids} - TABLES.keys()
    listed = {cells[0] for _, cells in by_title["summary"].load(False)}
    if "Written by" in listed:
        return (titles & listed) | {by_title["summary"].title}
    return titles if "billofmaterials" in by_title else set()


def _has_numbers(grid: Grid) -> bool:
    return any(is_number(cell) for _, cells in grid.load(True) for cell in cells)


def _is_plain_text(grid: Grid, name: str) -> bool:
    return not _has_numbers(grid) and not find_header(TABLES[name], grid.load(True))[1]


def _describes_lives(grid: Grid) -> bool:
    """Whether the sheet could be the components: a header such as "MTBF" stands near its top, and it has numbers."""
    lines = grid.load(True)
    headers = [cell for _, cells in lines[:20] if len(cells) > 1 for cell in cells if type(cell) is str]
    names = {described(header)[0] for header in headers if len(header) < 200}
    names |= columns_named(TABLES["components"], headers)
    return bool(names & {*LIFE_COLUMNS} or wide_header(lines)) and _has_numbers(grid)
