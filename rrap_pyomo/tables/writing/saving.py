"""Writing tables as a workbook, JSON or a folder of CSV files, so that they read back the same."""

import io
import json
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.tables.rows import Tables, headers_of
from rrap_pyomo.tables.schema import TABLES
from rrap_pyomo.tables.writing.as_typed import tables_as_typed
from rrap_pyomo.tables.writing.output import PathLike, atomic_output, check_extension, check_output, write_csv
from rrap_pyomo.tables.writing.plain import plain_tables

MAX_CELL_LENGTH = 32_767  # Excel's own limit

# XML cannot hold these characters, so workbooks spell them _x0007_, and guard text that looks like that spelling.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def set_cell(cell: Any, value: Any) -> None:
    """Put a value in an openpyxl cell: text stays text, and a number keeps every digit."""
    if hasattr(value, "item"):
        value = value.item()
    if value is None or isinstance(value, bool):
        cell.value = value
    elif isinstance(value, (int, float)) and math.isfinite(value):
        # openpyxl writes 16 digits of a float, but passes text through.
        cell.value = value if float(f"{value:.16g}") == value else repr(value)
        cell.data_type = "n"
    elif value == value:
        text = _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found.group()):04X}_", str(value))
        if len(text) > MAX_CELL_LENGTH:
            cause = f"A text of {len(text):,} characters does not fit a cell, which holds {MAX_CELL_LENGTH:,}."
            raise InputError(cause, "Write JSON or CSV instead.")
        cell.value = text
        cell.data_type = "s"


def add_sheet(workbook: Any, title: str, rows: Iterable[Mapping[str, Any]], headers: Sequence[str] = ()) -> Any:
    """Add and return a sheet of the rows, under a bold, frozen header in row 1, with columns wide enough."""
    from openpyxl.styles import Font, PatternFill
    from openpyxl.utils import get_column_letter

    records = [dict(row) for row in rows]
    sheet = workbook.create_sheet(title)
    for position, header in enumerate(headers or headers_of(records), 1):
        top = sheet.cell(1, position)
        set_cell(top, header)
        top.font = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
        top.fill = PatternFill("solid", fgColor="1F4E79")
        for number, row in enumerate(records, 2):
            if row.get(header) is not None:
                set_cell(sheet.cell(number, position), row[header])
        widest = max(len(str(value)) for value in (header, *(row.get(header) for row in records[:1000])))
        sheet.column_dimensions[get_column_letter(position)].width = min(max(widest + 3, 10), 70)
    sheet.freeze_panes = "A2"
    return sheet


def add_problem_sheets(workbook: Any, tables: Tables) -> None:
    """Add a sheet for each table, under the headers and in the units that were typed."""
    from openpyxl.styles import Alignment

    for name, rows in tables_as_typed(tables).items():
        sheet = add_sheet(workbook, name, rows)
        if name == "settings":
            for cell in sheet["B"]:
                cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)


def new_workbook() -> Any:
    """An openpyxl workbook with no sheet."""
    from openpyxl import Workbook

    workbook = Workbook()
    workbook.remove(workbook.active)
    workbook.properties.creator = "rrap-pyomo"
    return workbook


def save_workbook(workbook: Any, path: Path) -> None:
    """Pack it in memory first: where openpyxl fails to write, it leaves an open archive that complains at exit."""
    packed = io.BytesIO()
    workbook.save(packed)
    path.write_bytes(packed.getbuffer())


def save_tables(tables: Tables, path: PathLike, inputs: Sequence[Path] = ()) -> None:
    """Write .xlsx, .json, or, for a path with no extension, a folder of CSV files."""
    savers = {".xlsx": _save_as_workbook, ".json": _save_as_json, "": _save_folder}
    extension = "" if os.path.isdir(path) else check_extension(path, savers, "A problem")
    savers[extension](tables, path, inputs)


def _save_as_workbook(tables: Tables, path: PathLike, inputs: Sequence[Path]) -> None:
    with atomic_output(path, inputs) as temporary:
        workbook = new_workbook()
        add_problem_sheets(workbook, tables)
        save_workbook(workbook, temporary)


def _save_as_json(tables: Tables, path: PathLike, inputs: Sequence[Path]) -> None:
    with atomic_output(path, inputs) as temporary:
        temporary.write_text(_json_text(plain_tables(tables)), encoding="utf-8")


def _json_text(tables: dict[str, Any]) -> str:
    """JSON with a row a line."""
    blocks = []
    for name, table in tables.items():
        if name == "settings":
            body = json.dumps(table, ensure_ascii=False)
        else:
            body = "[\n" + ",\n".join(f"    {json.dumps(row, ensure_ascii=False)}" for row in table) + "\n  ]"
        blocks.append(f'  "{name}": {body}')
    return "{\n" + ",\n".join(blocks) + "\n}\n"


def _save_folder(tables: Tables, path: PathLike, inputs: Sequence[Path]) -> None:
    folder = Path(path).expanduser()
    files = {folder / f"{name}.csv": rows for name, rows in tables_as_typed(tables).items()}
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder cannot be made: {error.strerror}.", "Write elsewhere.", str(folder)) from None
    for stale in (folder / f"{name}.csv" for name in TABLES):
        if stale in files:
            check_output(stale, inputs)
        elif stale.exists():
            fix = "Delete it, or save to an empty folder."
            raise InputError(
                "This file would be read as part of the problem, which has no such table.", fix, str(stale)
            )
    for file, rows in files.items():
        write_csv(file, [{header: _with_one_reading(cell) for header, cell in row.items()} for row in rows], inputs)


def _with_one_reading(cell: Any) -> Any:
    """As text, 1.125 could be read as a thousand and more, so it gets a further digit."""
    return f"{cell}0" if isinstance(cell, float) and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", str(cell)) else cell
