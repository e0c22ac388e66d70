"""Clean tables under the headers and in the units in which they were typed, so that they read back the same."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

from rrap_pyomo.tables.cells.headers import match_headers, match_setting
from rrap_pyomo.tables.cells.units import factor_of
from rrap_pyomo.tables.cells.values import BadValue, converter, list_text
from rrap_pyomo.tables.layouts.plain_english import read_plain_english
from rrap_pyomo.tables.names import split_unit
from rrap_pyomo.tables.rows import Faults, RawRow, RawTable, Settings, Tables, headers_of
from rrap_pyomo.tables.schema import SETTINGS, TABLES, ColumnSpec
from rrap_pyomo.tables.writing.plain import Notes, plain_value, saved_settings

_HOURS = {"time": "h", "rate": "per h"}


def tables_as_typed(tables: Tables) -> dict[str, list[dict[str, Any]]]:
    """The rows of each table, the settings too, with every column in every row. Each time and rate states its unit."""
    settings, notes = tables["settings"], Notes(tables)
    given = {name: tables[name] for name in TABLES if name != "settings" and tables.get(name)}
    headers = _headers(given, settings, notes)
    typed = {}
    for name in TABLES:
        if name == "settings":
            typed[name] = _settings_rows(settings, notes)
        elif name in given:
            cells = {key: _cell_writer(_column(name, key), _unit(name, key, settings)) for key in headers[name]}
            typed[name] = [
                {header: cells[key](row[key]) if key in row else None for key, header in headers[name].items()}
                for row in given[name]
            ]
    return typed


def _column(table: str, key: str) -> ColumnSpec | None:
    """The column of the schema that a key stands for, or None. A scenario's <component>.<column> counts as that
    column.
    """
    if table == "settings":
        return SETTINGS.by_name[key]
    if table == "scenarios" and "." in key and not key.startswith("_"):
        column = TABLES["parts"].by_name.get(key.rpartition(".")[2])
        return replace(column, name=key) if column and column.kind not in ("name", "amount") else None
    return TABLES[table].by_name.get(key)


def _unit(table: str, key: str, settings: Settings) -> str:
    column = _column(table, key)
    return (settings.units.get((table, key)) or _HOURS.get(column.item_kind, "")) if column else ""


def _spellings(table: str, key: str, settings: Settings) -> list[str]:
    """The headers to try for one of our columns: the typed one first, and last our own name, which always reads
    back.
    """
    typed, unit = settings.headers.get((table, key), key), _unit(table, key, settings)
    in_brackets = f" ({unit})" if unit else ""
    return [typed, split_unit(typed)[0] + in_brackets, key + in_brackets]


def _headers(tables: dict[str, Any], settings: Settings, notes: Notes) -> dict[str, dict[str, str]]:
    """The header of each column. A header's meaning can depend on the others, so all are read back until none is
    misread.
    """
    order = {key: position for position, key in enumerate(settings.headers)}
    options: dict[str, dict[str, list[str]]] = {}
    for name, rows in tables.items():
        keys = sorted(headers_of(rows), key=lambda key: order.get((name, key), len(order)))
        options[name] = {
            key: _spellings(name, key, settings)
            if key in TABLES[name].by_name
            else [_own_header(name, key, settings, notes)]
            for key in keys
        }
    while misread := _misread(tables, options, settings):
        for spellings in misread:
            del spellings[0]
    return {name: {key: spellings[0] for key, spellings in columns.items()} for name, columns in options.items()}


def _own_header(table: str, key: str, settings: Settings, notes: Notes) -> str:
    unit = _unit(table, key, settings)
    return f"{key} ({unit})" if unit else notes.header(table, key)


def _misread(tables: dict[str, Any], options: dict[str, dict[str, list[str]]], settings: Settings) -> list[list[str]]:
    """Read the headers back, and return the list of spellings of each column that comes out wrong."""
    raws = []
    for name, columns in options.items():
        headers = [spellings[0] if key in TABLES[name].by_name else key for key, spellings in columns.items()]
        rows = [RawRow(0, [row.get(key) for key in columns]) for row in tables[name]]
        raws.append(RawTable(name, "", headers, rows))
    read_plain_english(raws, Faults())
    misread = []
    for raw in raws:
        matched = match_headers(TABLES[raw.name], raw.headers)
        uses = Counter(spellings[0] for spellings in options[raw.name].values())
        for (key, spellings), (column, unit) in zip(options[raw.name].items(), matched, strict=False):
            is_right = column and column.name == key and unit == _unit(raw.name, key, settings)
            if len(spellings) > 1 and (not is_right or uses[spellings[0]] > 1):
                misread.append(spellings)
    return misread


def _settings_rows(settings: Settings, notes: Notes) -> list[dict[str, Any]]:
    rows = []
    for key, value in saved_settings(settings, notes).items():
        column, unit = SETTINGS.by_name[key], _unit("settings", key, settings)
        spellings = _spellings("settings", key, settings) if key not in ("ignore", "format") else [key]
        name = next((each for each in spellings if match_setting(each) == (column, unit)), spellings[-1])
        rows.append({"setting": name, "value": _cell_writer(column, unit)(value)})
    return rows


def _cell_writer(column: ColumnSpec | None, unit: str) -> Callable[[Any], Any]:
    """The function that turns a value into a cell in this unit."""
    if column is None or not unit or column.item_kind not in (*_HOURS, "probability"):
        return plain_value
    factor = float(factor_of(column.item_kind, unit) or 1)
    if factor == 1:
        return plain_value
    each = replace(column, kind=column.item_kind)
    convert = converter(each, unit, ".")

    def number_cell(value: float) -> Any:
        for number in (float(f"{value / factor:.15g}"), value / factor):
            with suppress(BadValue):
                if convert(number) == value:
                    return int(number) if number.is_integer() and abs(number) < 1e15 else number
        # No number in this unit gives the value to its last digit, so the cell has a unit of its own.
        if each.kind == "probability":
            return f"{Decimal(repr(value)).scaleb(2):f}%"
        return f"{value:.16e} {_HOURS[each.kind]}"

    def list_cell(values: Sequence[float]) -> Any:
        cells = tuple(map(number_cell, values))
        return "; ".join(f"{value:.16e} h" for value in values) if str in map(type, cells) else list_text(cells)

    return list_cell if column.kind == "times" else number_cell
