"""The settings table, and settings that a caller gives."""

from dataclasses import replace
from typing import Any

from rrap_pyomo.errors import InputError, Origin
from rrap_pyomo.tables.cells.unit_choice import header_unit, outer_unit
from rrap_pyomo.tables.cells.values import SIL, BadValue, as_text, converter, typed_unit, warn_of_two_readings
from rrap_pyomo.tables.layouts.headers import match_headers
from rrap_pyomo.tables.ledger.entry import Entry
from rrap_pyomo.tables.ledger.resemblance import report_empty, report_unused
from rrap_pyomo.tables.names import bare, split_unit
from rrap_pyomo.tables.rows import Faults, RawTable, Settings, quoted
from rrap_pyomo.tables.schema import FORMAT, SETTINGS, SETTINGS_1, ColumnSpec, TableSpec

# The settings of every format, since none of them can be a note.
_ANY_FORMAT = replace(SETTINGS, columns=tuple(SETTINGS_1.by_name.get(c.name, c) for c in SETTINGS.columns))


def clean_settings(
    raw: RawTable, columns: list[ColumnSpec | None], marks: str, faults: Faults, version: int
) -> Settings:
    keys = [column.name if column else bare(header) for column, header in zip(columns, raw.headers, strict=True)]
    keys = ["unit" if key == "units" else key for key in keys]
    empty: list[str] = []
    for position, key in enumerate(keys):
        if key not in ("setting", "value", "unit"):
            column_cells = [row.cells[position] for row in raw.rows]
            empty += [raw.headers[position]] * (column_cells.count(None) == len(column_cells))
            report_unused("settings", raw.headers[position], column_cells, raw.header_place(position), faults)
    schema = SETTINGS if version > 1 else _ANY_FORMAT
    settings, value_at = Settings(), keys.index("value")
    rows = [{key: cell for key, cell in zip(keys, row.cells, strict=True) if cell is not None} for row in raw.rows]
    for index in sorted(range(len(rows)), key=lambda index: bare(str(rows[index].get("setting"))) != "format"):
        row, cells = raw.rows[index], rows[index]
        origin = Origin(raw.place, row.number, dict(zip(keys, row.letters, strict=False)))
        typed = name = str(cells.get("setting", ""))
        place = origin.at("value") if row.number else f"{raw.place}, {quoted(name)}"
        beside = str(cells.get("unit", "")) or raw.units_beside.get((index, value_at), "")
        if "value" not in cells:
            empty.append(f"{name} ({beside})" if beside else name)
            continue
        if "unit" in cells and not split_unit(name)[1]:
            name = f"{name} ({beside})"
        column, in_name = match_headers(schema, [name])[0]
        if column and column.name in settings.places:
            if column.name != "description":
                faults.add(f"The setting {column.name} is given twice.", "Keep one of them.", place)
            faults.enter(Entry("settings", settings.at(column.name), column.name, remark="A later one holds."))
        set_setting(settings, name, cells["value"], place, faults, marks, origin.at("setting"), schema, beside)
        if column:
            unit = settings.units.get(("settings", column.name), "")
            faults.enter(read_entry("settings", place, typed, column, unit or beside, unit != in_name, 1))
            warn_of_two_readings(column, [cells["value"]], marks, place, faults)
    report_empty("settings", raw.place, empty, faults)
    return settings


def read_entry(table: str, place: str, text: str, column: ColumnSpec, unit: str, is_outer: bool, cells: int) -> Entry:
    """The notice names a header that was read under another name, or in a unit that it does not show."""
    own = bare(column.name)
    name = "" if bare(text).startswith(own) and (unit or bare(text) == own) else f" as {column.name}"
    is_converted = column.kind in ("time", "times", "rate", "probability")
    how = name + (f" with the unit {quoted(unit)}" if is_outer and unit and is_converted else "")
    return Entry(table, place, text, column.name, unit, cells, brief=how and quoted(text) + how)


def set_setting(
    settings: Settings,
    name: str,
    cell: Any,
    place: str,
    faults: Faults,
    marks: str = "",
    name_place: str = "",
    schema: TableSpec = _ANY_FORMAT,
    beside: str = "",
) -> None:
    """Check one setting and put it in. None takes it out. `beside` is a unit in the next cell."""
    column, unit = match_headers(schema, [name])[0]
    if column and column.name == "target" and type(cell) is str and SIL.fullmatch(cell):
        column = SETTINGS.by_name["sil"]
    if column is None:
        fix = f"The settings are {', '.join(SETTINGS.by_name)}. Limits go in the limits table."
        faults.add(
            f"{quoted(name)} is not a setting.", faults.suggest(name, SETTINGS.by_name, fix), name_place or place
        )
        return
    settings.pop(column.name, None)
    settings.places[column.name] = place
    settings.units.pop(("settings", column.name), None)
    try:
        own = typed_unit(cell, marks) if column.kind in ("amount", "time") else ""
        unit = outer_unit(column, unit, beside or getattr(cell, "unit", ""), place, faults)
        unit = header_unit(column, unit or own * (column.kind == "amount"), place, faults)
        value = None if cell is None else converter(column, unit, marks)(cell)
    except BadValue as error:
        faults.add(f"{column.name} {error.cause}", error.fix, place)
        return
    if value is None:
        del settings.places[column.name]
    elif column.name == "format" and value > FORMAT:
        cause = f"The file has format {as_text(value)}, and this release reads up to format {FORMAT}."
        raise InputError(cause, "Read it with a later release.", place)
    elif column.name == "format":
        settings.format = value
    else:
        settings[column.name] = value
        if own or unit:
            settings.units["settings", column.name] = own or unit
