"""The settings table, and settings that a caller gives."""

from collections.abc import Sequence
from typing import Any

from rrap_pyomo.errors import InputError, Origin
from rrap_pyomo.tables.cells.headers import match_setting
from rrap_pyomo.tables.cells.unit_choice import header_unit, outer_unit
from rrap_pyomo.tables.cells.units import TIME_UNITS, factor_of
from rrap_pyomo.tables.cells.values import SIL, BadValue, as_text, converter, stop_at_two_readings, typed_unit
from rrap_pyomo.tables.directions import ignore_flag
from rrap_pyomo.tables.entry import Entry
from rrap_pyomo.tables.names import bare, is_identifier, is_note, split_unit
from rrap_pyomo.tables.rows import Faults, RawTable, Settings, quoted
from rrap_pyomo.tables.schema import FORMAT, SETTINGS, ColumnSpec


def clean_settings(raw: RawTable, columns: list[ColumnSpec | None], marks: str, faults: Faults) -> Settings:
    keys = [column.name if column else bare(header) for column, header in zip(columns, raw.headers, strict=True)]
    keys = ["unit" if key == "units" else key for key in keys]
    empty = _enter_other_columns(raw, keys, faults)
    settings, value_at = Settings(), keys.index("value")
    rows = [{key: cell for key, cell in zip(keys, row.cells, strict=True) if cell is not None} for row in raw.rows]
    # The format comes first, since a file of a later release may have any settings.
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
        column, in_name = match_setting(name)
        if column is None:
            _enter_unknown(typed, cells["value"], origin.at("setting") if row.number else place, faults)
            continue
        if column.name in settings.places:
            if column.name != "description":
                faults.add(f"The setting {column.name} is given twice.", "Keep one of them.", place)
            faults.enter(Entry("settings", settings.at(column.name), column.name, remark="A later one holds."))
        set_setting(settings, name, cells["value"], place, faults, marks, beside)
        key = "settings", column.name
        unit, settings.headers[key] = settings.units.get(key, ""), typed
        faults.enter(read_entry("settings", place, typed, column, unit or beside, unit != in_name, 1))
        if raw.is_sheet and not unit and column.item_kind in TIME_UNITS and index not in raw.in_hours:
            settings.unitless.append(key)
    enter_empty("settings", raw.place, empty, faults)
    return settings


def _enter_other_columns(raw: RawTable, keys: Sequence[str], faults: Faults) -> list[str]:
    """Leave what stands beside the names, values and units to the ledger. Returns the empty headers."""
    empty = []
    for position, key in enumerate(keys):
        if key in ("setting", "value", "unit"):
            continue
        header = raw.headers[position]
        if cells := [cell for cell in raw.cells_of(position) if cell is not None]:
            place, typed = raw.header_place(position), raw.typed_header(position)
            faults.enter(Entry("settings", place, typed, cells=len(cells), key=header, leftover="column", values=cells))
        else:
            empty.append(header)
    return empty


def _enter_unknown(name: str, value: Any, place: str, faults: Faults) -> None:
    if is_note(name) or is_identifier(name, [value]):
        faults.enter(Entry("settings", place, name.lstrip("_"), remark="A note.", is_ignored=is_note(name)))
    else:
        _refuse_unknown(name, place, faults, f" If it is a note, add {ignore_flag(name)}.")


def _refuse_unknown(name: str, place: str, faults: Faults, other_fix: str = "") -> None:
    fix = f"The settings are {', '.join(SETTINGS.by_name)}. Limits go in the limits table."
    faults.add(f"{quoted(name)} is not a setting.", faults.suggest(name, SETTINGS.by_name, fix) + other_fix, place)


def enter_empty(table: str, place: str, names: Sequence[str], faults: Faults) -> None:
    """One entry for all the headers or settings that have no value, as most do in a template."""
    if names:
        entry = Entry(table, place, ", ".join(names), cells=0, remark="Left empty.", leftover="line", values=names)
        faults.enter(entry)


def read_entry(table: str, place: str, text: str, column: ColumnSpec, unit: str, is_outer: bool, cells: int) -> Entry:
    """The notice names a header that was read under another name, or in a unit that it does not show."""
    own, how = bare(column.name), ""
    if bare(text) != own and not (unit and bare(text).startswith(own)):
        how += f" as {column.name}"
    kind = column.item_kind
    if is_outer and unit and kind in (*TIME_UNITS, "probability") and factor_of(kind, unit) != 1:
        how += f" with the unit {quoted(unit)}"
    return Entry(table, place, text, column.name, unit, cells, brief=quoted(text) + how if how else "")


def set_setting(
    settings: Settings, name: str, cell: Any, place: str, faults: Faults, marks: str = "", beside: str = ""
) -> None:
    """Check one setting and put it in. None takes it out. `beside` is a unit in the next cell."""
    column, unit = match_setting(name)
    if column is None:
        _refuse_unknown(name, place, faults)
        return
    if column.name == "target" and type(cell) is str and SIL.fullmatch(cell):
        column = SETTINGS.by_name["sil"]
    if settings.pop(column.name, None) is not None and cell is None:
        settings.emptied.add(column.name)
    settings.places[column.name] = place
    settings.inferred.discard(column.name)
    settings.units.pop(("settings", column.name), None)
    settings.stops = {stop: setting for stop, setting in settings.stops.items() if setting != column.name}
    doubts = Faults()
    try:
        in_cell = typed_unit(cell, marks) if column.kind == "amount" or column.item_kind == "time" else ""
        unit = outer_unit(column, unit, beside or getattr(cell, "unit", ""), place, doubts)
        unit = header_unit(column, (unit or in_cell) if column.kind == "amount" else unit, place, doubts)
        value = None if cell is None else converter(column, unit, marks)(cell)
    except BadValue as error:
        faults.add(f"{column.name} {error.cause}", error.fix, place)
        return
    if value is None:
        del settings.places[column.name]
        return
    if column.name == "format" and value > FORMAT:
        cause = f"The file has format {as_text(value)}, and this release reads up to format {FORMAT}."
        raise InputError(cause, "Read it with a later release.", place)
    if column.name == "rename" and (odd := next((text for text in value if "=" not in text.strip("=")), None)):
        faults.add(f"rename has {quoted(odd)}, which is not two names.", "Write it like Existing=installed.", place)
        return
    stop_at_two_readings(column, [cell], marks, place, doubts)
    settings.stops |= dict.fromkeys(doubts.stops, column.name)
    settings[column.name] = value
    if in_cell or unit:
        settings.units["settings", column.name] = in_cell or unit
