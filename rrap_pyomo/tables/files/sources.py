"""What a problem is read from: a file of any kind, a folder of CSV files, or tables in memory."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.tables.files.delimited import csv_grid, decode
from rrap_pyomo.tables.files.grids import Grid
from rrap_pyomo.tables.files.open_psa import fault_tree_tables
from rrap_pyomo.tables.files.records import parse_json, raw_table
from rrap_pyomo.tables.files.workbooks import SAVE_AS_XLSX, workbook_grids
from rrap_pyomo.tables.names import is_note
from rrap_pyomo.tables.rows import quoted
from rrap_pyomo.tables.schema import table_named
from rrap_pyomo.tables.sizes import MAX_FILE_BYTES, MAX_SHEETS, check_size

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # how .xls files and encrypted workbooks start
_NOT_READ = (".xls", ".ods", ".fods", ".xlsb", ".numbers")


class Grids(list[Grid]):
    """The sheets of a workbook or the files of a folder, as distinct from a JSON list."""


@dataclass(frozen=True)
class Source:
    """The bytes or the tables that a problem came from. `replace` reads them again, even if the file has changed
    since.
    """

    place: str = ""
    name: str = ""  # of the problem, unless a setting gives one
    files: Mapping[Path, bytes] = field(default_factory=dict)
    is_folder: bool = False
    tables: Mapping[str, Any] = field(default_factory=dict)  # those in memory

    def open(self) -> Any:
        """`Grids` for a workbook or CSV files, and otherwise the rows of each table by its name."""
        if self.is_folder:
            files = self.files.items()
            return Grids(csv_grid(decode(data, str(path)), _title(path), str(path)) for path, data in files)
        for path, data in self.files.items():
            return _content(data, path.suffix.casefold(), self.place)
        return self.tables


def source_in_memory(tables: Mapping[str, Any]) -> Source:
    """A copy of the tables, which later changes to the caller's rows do not reach."""
    held = {}
    for key, rows in tables.items():
        table = table_named(key)
        if table and rows is not None and not is_note(key):
            held[key] = raw_table(table.name, rows, f"table {quoted(key)}")
        else:
            held[key] = copy.copy(rows)
    return Source(tables=held)


def source_at(path: Path) -> Source:
    try:
        if path.is_dir():
            return _folder(path)
        return Source(str(path), path.stem, {path: _bytes(path)})
    except OSError as error:
        fix = "If it is open in Excel, close it. Otherwise check that you may read it."
        raise InputError(f"It cannot be read: {error.strerror}.", fix, str(error.filename or path)) from None


def _bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    check_size("bytes in the file", len(data), MAX_FILE_BYTES, str(path))
    return data


def _folder(folder: Path) -> Source:
    paths = [path for path in sorted(folder.iterdir()) if path.suffix.casefold() in (".csv", ".tsv") and path.is_file()]
    paths = [path for path in paths if not path.name.startswith((".", "~$"))]
    if not paths:
        raise InputError("The folder holds no CSV file.", "Name a file, or a folder with components.csv.", str(folder))
    check_size("CSV files in the folder", len(paths), MAX_SHEETS, str(folder))
    check_size("bytes in its CSV files", sum(path.stat().st_size for path in paths), MAX_FILE_BYTES, str(folder))
    return Source(str(folder), folder.resolve().name, {path: _bytes(path) for path in paths}, is_folder=True)


def _title(path: Path) -> str:
    return path.stem.rpartition(" - ")[2]  # spreadsheets export "<workbook> - <sheet>.csv"


def _content(data: bytes, extension: str, place: str) -> Any:
    """What one file holds. A workbook is known by its first bytes, and anything else by its extension."""
    if data.startswith(b"PK"):
        return Grids(workbook_grids(data, place))
    if data.startswith(_COMPOUND_FILE) and (extension != ".xls" or "EncryptedPackage".encode("utf-16-le") in data):
        cause = "The workbook is protected by a password, or is an old .xls file under another name."
        raise InputError(cause, "Save a copy as .xlsx, without a password.", place)
    if extension in _NOT_READ:
        raise InputError(f"{extension} files are not read.", SAVE_AS_XLSX, place)
    if not data.strip():
        raise InputError("The file is empty.", "`rrap template` writes a workbook to fill in.", place)
    if extension in (".xlsx", ".xlsm"):
        fix = f"{SAVE_AS_XLSX} If it is CSV, rename it."
        raise InputError("The file is no workbook, despite its name.", fix, place)
    if extension == ".xml":
        return fault_tree_tables(data, place)
    text = decode(data, place)
    is_json = extension == ".json" or (extension not in (".csv", ".tsv") and text.lstrip().startswith(("{", "[")))
    return parse_json(text, place) if is_json else Grids([csv_grid(text, "", place)])
