"""The cells of a sheet or CSV file, before anything is known of their layout."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from rrap_pyomo.tables.schema import TableSpec

MAX_HEADER_ROW = 100  # counted in filled rows

Line = tuple[int, list[Any]]  # a row's number, and its cells from column A on; None where empty


@dataclass
class Grid:
    title: str
    place: str
    load: Callable[[bool], list[Line]]  # the filled rows; if asked for the top only, at least those near the top
    separator: str = ""  # of a CSV file
    # Once it is loaded:
    hidden_rows: set[int] = field(default_factory=set)
    struck: dict[tuple[int, int], bool] = field(default_factory=dict)  # by (row, column): whether all of the cell is
    # Once the sheets are told apart:
    name: str = ""  # under which it is read
    is_of_report: bool = False  # one of those that a report adds to its problem
    other_fix: str = ""  # for the stop, if it is not read


@cache
def letter(position: int) -> str:
    """A for column 0."""
    return (letter(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)


@cache
def position_of(letters: str) -> int:
    """0 for column A."""
    if not (letters.isascii() and letters.isalpha() and len(letters) < 4):
        raise ValueError(f"{letters[:20]} is no column")
    return (position_of(letters[:-1]) + 1 if len(letters) > 1 else 0) * 26 + ord(letters[-1].upper()) - 65


def filled(cells: Sequence[Any]) -> list[Any]:
    return [cell for cell in cells if cell is not None]


def columns_named(table: TableSpec, cells: Iterable[Any]) -> set[str]:
    """The columns of the table that these cells would name as headers."""
    return {column.name for cell in cells if type(cell) is str and len(cell) < 200 and (column := table.column(cell))}


def find_header(table: TableSpec, lines: list[Line]) -> tuple[int, bool]:
    """The position of the line that is most like the table's header, and whether it has all that the table needs."""
    needed = {column.name for column in table.columns if column.required}
    best, best_score = 0, (False, 0, 0)
    for position, (_, cells) in enumerate(lines[:MAX_HEADER_ROW]):
        named, values = columns_named(table, cells), filled(cells)
        is_wide = len(values) > 1 and all(isinstance(cell, str) for cell in values)
        if is_wide and needed <= named and len(named) > 1:
            return position, True
        # Of two lines of one cell, such as a title "Rules" over a header "rule", the lower is the header.
        score = (needed <= named, 2 * len(named) + is_wide, position if named and len(values) == 1 else 0)
        if score > best_score:
            best, best_score = position, score
    return best, best_score[0]
