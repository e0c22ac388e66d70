"""CSV files in any usual encoding and with any usual separator."""

import csv
import io
import re
from functools import partial
from itertools import islice
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.tables.files.grids import MAX_HEADER_ROW, Grid, Line, columns_named
from rrap_pyomo.tables.names import tidy
from rrap_pyomo.tables.rows import Unreadable
from rrap_pyomo.tables.schema import SETTINGS, TABLES
from rrap_pyomo.tables.sizes import MAX_CELLS, MAX_COLUMNS, MAX_LINES, check_size

# Text that a spreadsheet takes for a formula or an error. Leading apostrophes count, so that reading undoes the guard.
NEEDS_GUARD = re.compile(r"'*(?:[=+\-@\t\r]|#[A-Z#]{2}|#N/A)")
_ERROR = re.compile(r"#(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!|CALC!|#{2,})")


def decode(data: bytes, place: str) -> str:
    from bs4 import UnicodeDammit

    decoded = UnicodeDammit(data, user_encodings=["utf-8", "windows-1252"])
    text = decoded.unicode_markup
    if text is None or decoded.contains_replacement_characters or "\0" in text:
        raise InputError("The file is not text in UTF-8, UTF-16 or Windows-1252.", 'Save it as "CSV UTF-8".', place)
    return text


def error_cell(text: str) -> Unreadable:
    return Unreadable.because(text, f"is the error {text}.", "Correct the formula, or enter the value.", True)


def csv_grid(text: str, title: str, place: str) -> Grid:
    if len(text) > csv.field_size_limit():
        csv.field_size_limit(len(text))
    declared = re.match(r'"?sep=([^"\r\n ])"?[,;]*(?:\r\n?|\n)', text, re.I)
    separator = declared[1] if declared else _separator(text[:50_000])
    return Grid(
        title, place, partial(_lines, text[declared.end() :] if declared else text, separator, place), separator
    )


def _lines(text: str, separator: str, place: str, top_only: bool) -> list[Line]:
    if top_only:
        return _parse(text[:50_000], separator, place, strict=False)
    # Excel writes a line of separators for each row that is only formatted.
    text = text[: len(text.rstrip(f"{separator}\r\n "))]
    check_size("cells in the table", text.count(separator), MAX_CELLS, place)
    check_size("lines in the file", text.count("\n") or text.count("\r"), MAX_LINES, place)
    return _parse(text, separator, place, strict=True)


def _separator(start: str) -> str:
    """The separator under which some line names the most columns, or else the one that splits the most lines."""

    def score(separator: str) -> tuple[int, int]:
        rows = list(islice(csv.reader(io.StringIO(start, newline=""), delimiter=separator), MAX_HEADER_ROW))
        split = [row for row in rows if len(row) > 1]
        named = (len(columns_named(table, row)) for table in (*TABLES.values(), SETTINGS) for row in split[:30])
        return max(named, default=0), len(split)

    scores = {separator: score(separator) for separator in ";\t,|" if separator in start}
    best = max(scores, key=scores.__getitem__, default=",")
    is_one_column = start.split(maxsplit=1)[:1] in (["rule"], ["Rule"]) and not scores.get(best, (0,))[0]
    return "\x1f" if is_one_column else best


def _parse(text: str, separator: str, place: str, strict: bool) -> list[Line]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict)
    lines: list[Line] = []
    number = 0
    try:
        for number, fields in enumerate(reader, 1):
            if strict and len(fields) > MAX_COLUMNS:
                check_size("columns in the table", len(fields) - fields.count(""), MAX_COLUMNS, place)
            row = [_cell(field) if field else None for field in fields] if any(fields) else []
            if row.count(None) < len(row):
                lines.append((number, row))
    except csv.Error as error:
        if "expected after" in str(error) and not re.search(r'"[^"\n]*\n[^"]*"[^\s",;|]', text[:1_000_000]):
            return _parse(text, separator, place, strict=False)  # such as a space after a closing quote
        fix = 'Close the quote, or double it if it is part of the text: "12"" pipe".'
        raise InputError("A quote opens here and is not closed.", fix, f"{place}, row {number + 1}") from None
    return lines


def _cell(field: str) -> Any:
    text = tidy(field)
    if text[:1] not in "'=#":
        return text
    if text[:1] == "'" and NEEDS_GUARD.match(text):
        return text[1:]
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1].strip() or None
    return error_cell(text) if _ERROR.fullmatch(text) else text or None
