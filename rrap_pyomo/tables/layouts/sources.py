"""Raw tables from a path, whatever kind of file it is."""

import re
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from functools import partial
from pathlib import Path
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.tables.cells.values import is_number
from rrap_pyomo.tables.files.delimited import csv_grid, decode
from rrap_pyomo.tables.files.grids import Grid, columns_named, find_header
from rrap_pyomo.tables.files.records import parse_json, raw_table, raw_tables
from rrap_pyomo.tables.files.workbooks import SAVE_AS_XLSX, workbook_grids
from rrap_pyomo.tables.layouts.headers import LIFE_COLUMNS
from rrap_pyomo.tables.layouts.layout import table_in
from rrap_pyomo.tables.layouts.plain_english import described
from rrap_pyomo.tables.layouts.strays import report_sheet, shaped_like
from rrap_pyomo.tables.layouts.wide_headers import tagged_header, wide_header
from rrap_pyomo.tables.ledger.entry import Entry
from rrap_pyomo.tables.names import fold, near_miss
from rrap_pyomo.tables.rows import Faults, RawTable, Source, quoted
from rrap_pyomo.tables.schema import FORMAT_1, TABLES, table_named
from rrap_pyomo.tables.sizes import MAX_FILE_BYTES, MAX_SHEETS, check_size

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # how .xls files and encrypted workbooks start

# The columns by which a sheet of another name is known to be meant as a table.
_TELLTALES = {
    "limits": {"limit"},
    "settings": {"setting"},
    "subsystems": {"required", "minunits", "maxunits", "mixing", "strategy", "commoncause", "from"},
    "paths": {"path"},
    "rules": {"rule"},
    "parts": {"stock"},
    "scenarios": set(),
}


def read_problem_file(path: Path, faults: Faults) -> tuple[Source, list[Path]]:
    """The tables, and the files that were read."""
    content, files = _open(path)
    if not isinstance(content, _Grids):
        return Source(raw_tables(content, str(path), faults), str(path)), files
    assigned = _assign(content, str(path), faults)
    source = Source([table_in(grid, name, faults) for name, grid in assigned], str(path))
    in_report = _report_sheets(content)
    for grid in content:
        name = _table_of(grid)
        if any(grid is each for _, each in assigned):
            continue
        is_later = name and name not in FORMAT_1 and _has_numbers(grid)
        if name and is_later and shaped_like(grid.load(True)) in (name, ""):
            source.later_sheets[grid.title] = partial(table_in, grid, name)
        else:
            report_sheet(grid, grid.title in in_report or grid.title.startswith("_"), faults)
    for name, grid in assigned if len(content) > 1 else ():
        if fold(name) not in fold(grid.title):
            brief = f"the sheet {quoted(grid.title)} as {name}"
            faults.enter(Entry(name, grid.place, grid.title, name, cells=0, brief=brief))
        if grid.title.startswith("_"):  # names ignore underscores, so stored files may rely on this being read
            fix = f'Remove the underscore to keep it, or call it "_old {name}" to have it ignored.'
            faults.doubt(grid.place, f"this is read as the {name} table, although its name starts with _. {fix}")
    return source, files


def read_design_file(path: Path, faults: Faults) -> list[RawTable]:
    """The design table of a problem, a report or a result, or a file that holds nothing else."""
    content, _ = _open(path)
    if isinstance(content, _Grids):
        named = [grid for grid in content if _table_of(grid) == "design"]
        grids = named or [grid for grid in content if find_header(TABLES["design"], grid.load(True))[1]][:1]
        return [table_in(grid, "design", faults) for grid in grids or (content if len(content) == 1 else ())]
    if isinstance(content, Mapping):
        content = next((rows for key, rows in content.items() if fold(key) == "design"), None)
    return [raw_table("design", content or [], str(path))]


class _Grids(list[Grid]):
    """The sheets of a workbook or the files of a folder, as distinct from a JSON list."""


def _open(path: Path) -> tuple[Any, list[Path]]:
    try:
        if path.is_dir():
            return _open_folder(path)
        data = _bytes(path)
    except OSError as error:
        fix = "If it is open in Excel, close it. Otherwise check that you may read it."
        raise InputError(f"It cannot be read: {error.strerror}.", fix, str(error.filename or path)) from None
    place, suffix = str(path), path.suffix.casefold()
    if data.startswith(b"PK"):
        return _Grids(workbook_grids(data, place)), [path]
    if data.startswith(_COMPOUND_FILE) and (suffix != ".xls" or "EncryptedPackage".encode("utf-16-le") in data):
        cause = "The workbook is protected by a password, or is an old .xls file under another name."
        raise InputError(cause, "Save a copy as .xlsx, without a password.", place)
    if suffix in (".xls", ".ods", ".fods", ".xlsb", ".numbers"):
        raise InputError(f"{suffix} files are not read.", SAVE_AS_XLSX, place)
    if not data.strip():
        raise InputError("The file is empty.", "`rrap template` writes a workbook to fill in.", place)
    if suffix in (".xlsx", ".xlsm"):
        raise InputError(
            "The file is no workbook, despite its name.", f"{SAVE_AS_XLSX} If it is CSV, rename it.", place
        )
    text = decode(data, place)
    if suffix == ".json" or (suffix not in (".csv", ".tsv") and text.lstrip()[:1] in ("{", "[")):
        return parse_json(text, place), [path]
    return _Grids([csv_grid(text, "", place)]), [path]


def _bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    check_size("bytes in the file", len(data), MAX_FILE_BYTES, str(path))
    return data


def _open_folder(folder: Path) -> tuple[_Grids, list[Path]]:
    files = [path for path in sorted(folder.iterdir()) if path.suffix.casefold() in (".csv", ".tsv") and path.is_file()]
    files = [path for path in files if not path.name.startswith((".", "~$"))]
    if not files:
        raise InputError("The folder holds no CSV file.", "Name a file, or a folder with components.csv.", str(folder))
    check_size("CSV files in the folder", len(files), MAX_SHEETS, str(folder))
    check_size("bytes in its CSV files", sum(path.stat().st_size for path in files), MAX_FILE_BYTES, str(folder))
    grids = _Grids()
    for path in files:
        title = path.stem.rpartition(" - ")[2]  # spreadsheets export "<workbook> - <sheet>.csv"
        grids.append(csv_grid(decode(_bytes(path), str(path)), title, str(path)))
    return grids, [path for path, grid in zip(files, grids, strict=True) if _table_of(grid) or len(files) == 1]


def _table_of(grid: Grid) -> str | None:
    table = table_named(re.sub(r"^\d+[.)]?[ _-]+", "", grid.title))
    return table.name if table else None


def _assign(grids: Sequence[Grid], place: str, faults: Faults) -> list[tuple[str, Grid]]:
    """Which table each sheet holds. Sheets of other names are notes, unless they look meant as a table."""
    if len(grids) == 1:
        return [("components", grids[0])]
    named: list[tuple[str, Grid]] = []
    others = []
    for grid in sorted(grids, key=lambda grid: fold(grid.title) not in TABLES):
        name = _table_of(grid)
        first = next((each for table, each in named if table == name), None)
        if name is None or name not in FORMAT_1:
            others.append(grid)
        elif first is None or fold(grid.title) == "publisheddesigns":
            named.append((name, grid))
        elif find_header(TABLES[name], grid.load(True))[1]:
            faults.add(f"This is a second {name} table, after {quoted(first.title)}.", "Keep one of them.", grid.place)
    present = {name for name, _ in named}
    if "components" not in present:
        found = [grid for grid in others if _holds_components(grid)]
        found = found or [grid for name, grid in named if name in ("parts", "subsystems") and _holds_components(grid)]
        found = found or [grid for grid in others if not grid.title.startswith("_") and _describes_lives(grid)]
        if len(found) != 1:
            titles = ", ".join(quoted(grid.title) for grid in (found or grids)[:20])
            cause = f"No table is named components, and {'several' if found else 'none'} could be it: {titles}."
            raise InputError(cause, 'Name the one with the candidate parts "components".', place)
        named = [("components", found[0]), *(pair for pair in named if pair[1] is not found[0])]
        others = [grid for grid in others if grid is not found[0]]
    absent = [name for name in FORMAT_1 if name not in present and name != "components"]
    is_report = bool(_report_sheets(others))
    for grid in others:
        if meant := near_miss(grid.title, absent) if is_report else _meant_as(grid, absent):
            fix = f'Did you mean "{meant}"? If it is to be ignored, start its name with an underscore.'
            faults.add(f"{quoted(grid.title)} is not the name of a table.", fix, grid.place)
    return named


def _report_sheets(grids: Sequence[Grid]) -> set[str]:
    """The titles of the sheets that a report adds to its problem: those that its summary lists, or else all."""
    titles = {fold(grid.title): grid for grid in grids}
    listed = {cells[0] for _, cells in titles["summary"].load(True)} if "summary" in titles else set()
    if "Written by" in listed:
        return {grid.title for grid in grids if grid.title in listed or grid is titles["summary"]}
    return {grid.title for grid in grids} if {"summary", "billofmaterials"} <= titles.keys() else set()


def _has_numbers(grid: Grid) -> bool:
    return any(is_number(cell) for _, cells in grid.load(True) for cell in cells)


def _describes_lives(grid: Grid) -> bool:
    """Whether some line heads a life in plain English or by a later name, over numbers."""
    lines = grid.load(True)
    headers = [cell for _, cells in lines[:20] if len(cells) > 1 for cell in cells if type(cell) is str]
    names = {described(header)[0] for header in headers if len(header) < 200}
    names |= columns_named(TABLES["components"], headers)
    return bool(names & {*LIFE_COLUMNS} or tagged_header(lines)) and _has_numbers(grid)


def _holds_components(grid: Grid) -> bool:
    lines, schema = grid.load(True), FORMAT_1["components"]
    top, is_complete = find_header(schema, lines)
    named = columns_named(schema, lines[top][1]) if is_complete else set()
    is_named_so = near_miss(grid.title, ["components"])
    return not grid.title.startswith("_") and bool(named & {*LIFE_COLUMNS} or is_named_so or wide_header(lines))


def _meant_as(grid: Grid, absent: list[str]) -> str | None:
    if grid.title.startswith("_") or not (lines := grid.load(True)):
        return None
    if close := near_miss(grid.title, absent):
        return close
    for name in filter(_TELLTALES.__contains__, absent):
        top, is_complete = find_header(FORMAT_1[name], lines)
        header = lines[top][1]
        if not is_complete or (name == "subsystems" and "component" in columns_named(TABLES["components"], header)):
            continue
        if _TELLTALES[name] & {fold(cell) for cell in header if type(cell) is str}:
            return name
        if len(columns_named(FORMAT_1[name], header)) > 1 and _is_like(grid.title, name):
            return name
    return None


def _is_like(title: str, name: str) -> bool:
    """Whether the title holds the table's name, as "Cost limits" does, or is a few letters off."""
    return name.rstrip("s") in fold(title) or SequenceMatcher(None, fold(title), name).ratio() > 0.75
