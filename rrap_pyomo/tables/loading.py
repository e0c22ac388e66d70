"""From a source to clean tables: the steps of reading, in their order."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.tables.building.descriptions import settle_lives
from rrap_pyomo.tables.building.subsystems import subsystems_with_own_model
from rrap_pyomo.tables.cells.cleaning import clean_tables, resource_names
from rrap_pyomo.tables.cells.plausibility import stop_at_absurd_hours
from rrap_pyomo.tables.cells.settings import set_setting
from rrap_pyomo.tables.directions import Directions
from rrap_pyomo.tables.files.python_cells import plain_cell
from rrap_pyomo.tables.files.sources import Grids, Source
from rrap_pyomo.tables.layouts.plain_english import read_plain_english
from rrap_pyomo.tables.layouts.sheets import name_sheets, settings_sheet, tables_of_records, tables_of_sheets
from rrap_pyomo.tables.layouts.subsystem_columns import merge_subsystem_rows, split_off_subsystem_columns
from rrap_pyomo.tables.names import bare
from rrap_pyomo.tables.rows import Faults, RawTable, Settings, Tables, quoted
from rrap_pyomo.tables.schema import FORMAT
from rrap_pyomo.tables.upgrade import upgrade_headers, upgrade_sheets, upgrade_values

# The settings that say how a source is read, so that a change to one of them reads it again.
READING_SETTINGS = ("ignore", "rename", "hidden_rows", "format")


def is_for_reading(setting: str) -> bool:
    return bare(setting) in map(bare, READING_SETTINGS)


def load(source: Source, given: Settings, resources: Sequence[str], faults: Faults) -> Tables:
    """The clean tables of a source. `given` has the caller's settings, and `resources` the names that it limits."""
    content = source.open()
    typed = _typed_settings(content, source.place, given)
    version = given.get("format", typed.get("format", FORMAT))
    directions = _directions(typed, given)
    if isinstance(content, Grids):
        name_sheets(content, directions)
        upgrade_sheets(content, version, faults)
        raws = tables_of_sheets(content, directions, source.place, faults)
    else:
        raws = tables_of_records(content, directions, source.place, faults)
    for raw in raws:
        upgrade_headers(raw, version)
    read_plain_english(raws, faults)
    named = resource_names(raws, typed) | resource_names((), given) | {bare(name) for name in resources}
    tables = clean_tables(split_off_subsystem_columns(raws, named), faults, named)
    merge_subsystem_rows(tables, faults)
    upgrade_values(tables, version)
    settings: Settings = tables["settings"]
    stop_at_absurd_hours(tables, subsystems_with_own_model(tables | {"settings": settings | given}), faults)
    settle_lives(tables, settings.get("mission_time", given.get("mission_time")), faults)
    _stop_at_idle_directions(given, directions, source.place, faults)
    for name in READING_SETTINGS:
        settings.pop(name, None)
        settings.places.pop(name, None)
    if directions.ignore:
        settings["ignore"] = tuple(directions.ignore)
    settings.ledger, faults.ledger = tuple(faults.ledger), []
    settings.stops, faults.stops = settings.stops | dict.fromkeys(faults.stops, ""), {}
    return tables


def callers_settings(changes: Sequence[Mapping[str, Any]]) -> Settings:
    """The settings that these calls of `read` and `replace` give. A later one wins, but `ignore` and `rename` add
    up.
    """
    settings, faults = Settings(), Faults()
    for change in changes:
        for name, value in change.items():
            before = settings.copy()
            if name == "rename" and isinstance(value, Mapping):
                value = [f"{old}={new}" for old, new in value.items()]
            set_setting(settings, name, plain_cell(value), "", faults if is_for_reading(name) else Faults())
            if name in ("ignore", "rename") and name in settings:
                settings[name] = (*before.get(name, ()), *settings[name])
    faults.raise_any()
    return settings


def _typed_settings(content: Any, place: str, given: Settings) -> Settings:
    """Read the settings alone, since some say how the rest is read. Their faults are reported by the full reading."""
    directions, raws = _directions(Settings(), given), list[RawTable]()
    with suppress(InputError):
        if isinstance(content, Grids):
            raws = settings_sheet(content, directions)
        else:
            raws = tables_of_records(content, directions, place, Faults(), only="settings")
    return clean_tables(raws, Faults(), partly=True)["settings"]


def _directions(typed: Settings, given: Settings) -> Directions:
    ignore = list(dict.fromkeys([*typed.get("ignore", ()), *given.get("ignore", ())]))
    pairs = (text.rpartition("=") for text in (*typed.get("rename", ()), *given.get("rename", ())))
    rename = {old.strip(): new.strip() for old, _, new in pairs}
    return Directions(ignore, rename, given.get("hidden_rows", typed.get("hidden_rows", "")))


def _stop_at_idle_directions(given: Settings, directions: Directions, place: str, faults: Faults) -> None:
    """Stop at a name in `ignore` or `rename` that matches nothing. If it is misspelt, the real column still counts."""
    own = _directions(Settings(), given)
    texts = [entry.text for entry in faults.ledger]
    for entry in faults.ledger:
        if entry.leftover in ("line", "column"):  # outside a table, which the ledger judges later
            directions.ignores(entry.text, re.split("[:=≤<|]", entry.text)[0])
    for setting, names in (("ignore", own.ignore), ("rename", own.rename)):
        for name in names:
            if name not in directions.followed:
                cause = f"{setting} names {quoted(name)}, but no column, sheet or setting is called so."
                faults.stop(cause, faults.suggest(name, texts, "Correct the name, or leave it out."), place)
