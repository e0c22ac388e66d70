"""Limits and settings as bare pairs of a name and a value, down a sheet or across it."""

from itertools import pairwise
from typing import Any

from rrap_pyomo.tables.cells.headers import match_setting
from rrap_pyomo.tables.cells.values import is_number, means_nothing
from rrap_pyomo.tables.files.grids import Grid, Line, columns_named, filled, letter
from rrap_pyomo.tables.names import is_identifier
from rrap_pyomo.tables.rows import RawRow, RawTable
from rrap_pyomo.tables.schema import SETTINGS, TABLES

_SIGNS = ("<=", "≤", "=", ":")


def lacks_header(name: str, header: list[Any]) -> bool:
    """Whether the line that is most like a header is itself a name and a value."""
    named = columns_named(TABLES[name], header)
    if name == "settings":
        return len(named) < 2
    values = [cell for cell in filled(header)[1:] if cell not in _SIGNS]
    return "resource" not in named and (len(values) < 2 or is_number(values[0]))


def _empty_table(name: str, grid: Grid) -> RawTable:
    return RawTable(name, grid.place, [column.name for column in TABLES[name].columns[:2]])


def pairs_down(name: str, grid: Grid, lines: list[Line]) -> RawTable:
    """A name and its value in each line, perhaps with an empty cell or a sign such as <= between them."""
    table = _empty_table(name, grid)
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
    column = match_setting(str(key))[0]
    return column is not None and (is_number(value) or " " not in str(value) or column.kind == "text")


def pairs_across(name: str, grid: Grid, lines: list[Line]) -> RawTable | None:
    """A line of names over a line of values. Unless they are the only lines, the values follow "Limit" or "Value"."""
    schema, table = TABLES[name], _empty_table(name, grid)
    for (top, upper), (number, lower) in pairwise(lines[:10]):
        first = lower.index(filled(lower)[0])
        is_labelled = columns_named(schema, [lower[first]]) == {schema.columns[1].name}
        start = first + 1 if is_labelled else 0
        if (is_labelled or len(lines) == 2) and _are_names_over_values(name, upper[start:], lower[start:]):
            for position, pair in enumerate(zip(upper, lower, strict=False)):
                if position >= start and None not in pair:
                    table.rows.append(RawRow(number, pair, (letter(position),) * 2))
                    table.taken.add((top, position))
            table.taken |= {(top, first), (number, first)} if is_labelled else set()
            return table
    return None


def _are_names_over_values(name: str, upper: list[Any], lower: list[Any]) -> bool:
    names, values = filled(upper), filled(lower)
    if name == "settings":
        are_settings = all(match_setting(str(cell))[0] for cell in names)
        return bool(names and values) and are_settings and not columns_named(SETTINGS, values)
    are_resources = not any(map(is_number, names)) and "resource" not in columns_named(TABLES[name], names)
    return bool(names and values) and are_resources and all(is_number(cell) or means_nothing(cell) for cell in values)
