"""The stated limits on the size of input."""

import re

from rrap_pyomo.errors import InputError

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 400_000_000  # of a workbook, formatted empty rows included
MAX_FILLED_BYTES = 100_000_000  # of one part of a workbook, up to its last filled cell
MAX_INDEX_BYTES = 10_000_000  # of the styles of a workbook, or its list of sheets
MAX_SHEETS = 200
MAX_ROWS = 200_000
MAX_LINES = MAX_ROWS + 1_000  # of a CSV file, or objects of a JSON file: counted without parsing
MAX_COLUMNS = 1_000
MAX_CELLS = 3_000_000
MAX_JSON_DEPTH = 20
MAX_RESOURCES = 100
MAX_RULES = 1_000


def check_size(what: str, size: int, limit: int, place: str) -> None:
    if size > limit:
        fix = "Remove what the problem does not need."
        raise InputError(f"There are more than {limit:,} {what}, which is the limit.", fix, place)


def check_shape(rows: int, columns: int, place: str) -> None:
    check_size("rows in the table", rows, MAX_ROWS, place)
    check_size("columns in the table", columns, MAX_COLUMNS, place)
    check_size("cells in the table", rows * columns, MAX_CELLS, place)


_JSON_TEXT = re.compile(rb'"(?:[^"\\]++|\\.)*+"?')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def check_json_size(text: str, place: str) -> None:
    """Refuse by counting marks, before the text becomes objects many times its size."""
    check_size("values in the file", text.count(","), MAX_CELLS, place)
    check_size("objects and lists in the file", text.count("{") + text.count("["), MAX_LINES, place)
    brackets = _JSON_TEXT.sub(b"", text.encode()).translate(bytes.maketrans(b"{}", b"[]"), _NOT_BRACKETS)
    for _ in range(MAX_JSON_DEPTH):
        brackets = brackets.replace(b"[]", b"")
    if b"[]" in brackets or b"[" * (MAX_JSON_DEPTH + 1) in brackets:
        raise InputError(f"The JSON is nested more than {MAX_JSON_DEPTH} deep.", "Use flat rows.", place)
