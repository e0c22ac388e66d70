"""Limits and settings as bare pairs of a name and a value, down a sheet or across it."""

from itertools import pairwise
from typing import Any

from rrap_pyomo.tables.cells.headers import match_headers
from rrap_pyomo.tables.cells.values import is_number
from rrap_pyomo.tables.files.grids import Grid, Line, columns_named, filled, letter
from rrap_pyomo.tables.layouts.data_rows import number_in
from rrap_pyomo.tables.names import is_identifier
from rrap_pyomo.tables.rows import RawRow, RawTable
from rrap_pyomo.tables.schema import SETTINGS, TABLES

_SIGNS = ("<=", "≤", "=", ":")


def lacks_header(name: str, header: list[Any], below: list[Any]) -> bool:
    if name == "settings":
        return len(columns_named(TABLES[name], header)) < 2
    if name != "limits" or "resource" in columns_named(TABLES[name], header):
        return False
    if len(filled(header)) <= 2 or _lies_across(name, header, below):
        return True
    _, second, third, *_ = filled(header)
    return is_number(third if second in _SIGNS else second)


def _empty_table(name: str, grid: Grid) -> RawTable:
    return RawTable(name, grid.place, [column.name for column in TABLES[name].columns[:2]])


def _across(table: RawTable, upper: Line, lower: Line, start: int = 0) -> RawTable:
    for position, pair in enumerate(zip(upper[1], lower[1], strict=False)):
        if position >= start and None not in pair:
            table.rows.append(RawRow(lower[0], pair, (letter(position),) * 2))
            table.taken.add((upper[0], position))
    return table


def pairs(name: str, grid: Grid, lines: list[Line]) -> RawTable:
    table = _empty_table(name, grid)
    if len(lines) == 2 and _lies_across(name, lines[0][1], lines[1][1]):
        return _across(table, lines[0], lines[1])
    for number, cells in lines:
        start, *others = (position for position, cell in enumerate(cells) if cell is not None)
        if others[1:] and cells[others[0]] in _SIGNS:
            table.taken.add((number, others.pop(0)))
        if not others:
            continue
        key, value = cells[start], cells[others[0]]
        is_header = not table.rows and number < lines[-1][0] and columns_named(TABLES[name], [value])
        setting = SETTINGS.column(str(key)) if name == "settings" else None
        if is_header and not (setting and setting.kind in ("name", "text")):  # the name may be "Value"
            continue
        is_adjacent = others[0] == start + 1
        if is_adjacent or _is_pair(name, key, value):
            table.rows.append(RawRow(number, [key, value], (letter(start), letter(others[0]))))
    return table


def _is_pair(name: str, key: Any, value: Any) -> bool:
    """Whether a cell that stands apart from a name is its value, and no remark."""
    if name == "limits":
        return type(key) is str and is_number(value) and not is_identifier(key)
    column = match_headers(SETTINGS, [str(key)])[0][0]
    return column is not None and (is_number(value) or " " not in str(value) or column.kind == "text")


def _lies_across(name: str, upper: list[Any], lower: list[Any]) -> bool:
    """Whether one line holds the names and the next their values."""
    if name == "settings":
        return len(columns_named(SETTINGS, upper)) == len(filled(upper)) > 1 > len(columns_named(SETTINGS, lower))
    return all(number_in(cell) is None for cell in upper) and all(number_in(c) is not None for c in filled(lower))


def labelled_across(name: str, grid: Grid, lines: list[Line]) -> RawTable | None:
    """The table on its side: a line of names, and under it a line that starts with "Limit" or "Value"."""
    schema = TABLES[name]
    names, values = ({column.name} for column in schema.columns[:2])
    for upper, lower in pairwise(lines[:10]):
        start = next(position for position, cell in enumerate(lower[1]) if cell is not None)
        corner, over = [*upper[1][start : start + 1], None][0], filled(upper[1][start + 1 :])
        has_corner = corner is None or columns_named(schema, [corner]) == names
        if columns_named(schema, [lower[1][start]]) != values or not has_corner or columns_named(schema, over):
            continue
        are_names = over and all(type(cell) is str and not is_number(cell) for cell in over)
        has_values = any(map(is_number, lower[1][start + 1 :])) or name == "settings"
        if are_names and has_values:
            table = _across(_empty_table(name, grid), upper, lower, start + 1)
            table.taken |= {(upper[0], start), (lower[0], start)}
            return table
    return None
