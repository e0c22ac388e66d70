"""Clean tables as plain lists and dicts, under our own names and in hours."""

import math
from collections.abc import Sequence
from typing import Any

from rrap_pyomo.tables.building.subsystems import subsystems_with_own_model
from rrap_pyomo.tables.cells.units import period_of
from rrap_pyomo.tables.cells.values import list_text
from rrap_pyomo.tables.directions import Directions, is_always_read
from rrap_pyomo.tables.names import bare, is_note
from rrap_pyomo.tables.rows import Settings, Tables, headers_of
from rrap_pyomo.tables.schema import FORMAT, OF_PARTS, SETTINGS, TABLES, TableSpec


class Notes:
    """Decides how ignored columns are saved.

    Usually one keeps its typed header and is listed in `ignore`. If that name would also match a column, sheet or
    setting that counts, it is saved with a leading _ instead.
    """

    def __init__(self, tables: Tables) -> None:
        self.settings: Settings = tables["settings"]
        self.resources = {bare(row["resource"]) for row in tables.get("limits", ())}
        columns = [(table, key) for table in tables if table != "settings" for key in headers_of(tables[table])]
        names = list(self.settings.get("ignore", ()))
        in_use = [*tables]  # the names that `ignore` must not match
        for table, key in [*columns, *(("settings", key) for key in self.settings)]:
            if self._was_marked_here(table, key):
                if not self._is_resource(table, key) and not Directions(names).ignores(key[1:]):
                    names.append(key[1:])
            elif not is_note(key) and not is_always_read(table, TABLES[table].by_name.get(key)):
                in_use += [key, self.settings.headers.get((table, key), key)]
        self.ignore = tuple(name for name in names if not Directions([name]).ignores(*in_use))

    def _was_marked_here(self, table: str, key: str) -> bool:
        """Whether the reader put the _ before this key, and not the user."""
        return key.startswith("_") and not is_note(self.settings.headers.get((table, key), key))

    def _is_resource(self, table: str, key: str) -> bool:
        """Whether a limit names it, which is enough to make it the user's own."""
        may_be_one = table in (*OF_PARTS, "scenarios") and key[1:] in TABLES[table].by_name
        return may_be_one and bare(key) in self.resources

    def header(self, table: str, key: str) -> str:
        if not self._was_marked_here(table, key):
            return key
        return key[1:] if self._is_resource(table, key) or Directions(self.ignore).ignores(key[1:]) else key


def saved_settings(settings: Settings, notes: Notes) -> dict[str, Any]:
    """Those that were stated, in the order of the schema. What was inferred is inferred again."""
    values = {**settings, "format": FORMAT, "ignore": notes.ignore}
    return {
        name: values[name] for name in SETTINGS.by_name if values.get(name, ()) != () and name not in settings.inferred
    }


def plain_tables(tables: Tables) -> dict[str, Any]:
    """The settings are one dict, and a row has only its filled cells."""
    plain: dict[str, Any] = {}
    settings, notes = tables["settings"], Notes(tables)
    has_own_models = bool(subsystems_with_own_model(tables))

    def header(table: str, schema: TableSpec, key: str) -> str:
        """Amounts are not converted, so they keep their unit, and a probability keeps the time that it is for."""
        column, unit = schema.by_name.get(key), settings.units.get((table, key))
        if column is None:
            return notes.header(table, key)
        if unit and column.kind == "amount":
            return f"{key} ({unit})"
        if unit and key.endswith("reliability") and (period := period_of(unit)):
            return f"{key} ({period:.12g} h)"
        typed = settings.headers.get((table, key), key)
        if has_own_models and table in OF_PARTS and not unit and schema.column(typed) is column:
            return typed  # by which the user's function may read it
        return key

    for name, schema in TABLES.items():
        if name == "settings":
            values = saved_settings(settings, notes)
            plain[name] = {header(name, SETTINGS, key): plain_value(value) for key, value in values.items()}
        elif tables.get(name):
            headers = {key: header(name, schema, key) for key in table_headers(name, tables[name])}
            plain[name] = [
                {h: plain_value(row[key]) for key, h in headers.items() if key in row} for row in tables[name]
            ]
    return plain


def plain_value(value: Any) -> Any:
    if type(value) is tuple:
        return list_text(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return "".join(value) if isinstance(value, str) and type(value) is not str else value


def table_headers(name: str, rows: Sequence[dict[str, Any]]) -> list[str]:
    """The schema's columns in its order, then the user's."""
    present, known = headers_of(rows), TABLES[name].by_name
    return [header for header in known if header in present] + [header for header in present if header not in known]


def tables_as_rows(tables: Tables) -> dict[str, list[dict[str, Any]]]:
    """As `plain_tables`, but the settings are rows too, and every row has every column."""
    plain = plain_tables(tables)
    plain["settings"] = [{"setting": name, "value": value} for name, value in plain["settings"].items()]
    for name, rows in plain.items():
        headers = table_headers(name, rows)
        plain[name] = [{header: row.get(header) for header in headers} for row in rows]
    return plain
