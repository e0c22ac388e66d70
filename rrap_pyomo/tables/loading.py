"""From the raw tables of a source, and the caller's changes, to clean tables in the format that the source has."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from rrap_pyomo.tables.building.changes import with_changes
from rrap_pyomo.tables.building.descriptions import settle_lives
from rrap_pyomo.tables.cells.cleaning import clean_tables, resource_names
from rrap_pyomo.tables.layouts.plain_english import (
    find_beta_factors,
    find_lives,
    find_stronger_headers,
    one_subsystem_a_row,
)
from rrap_pyomo.tables.ledger.entry import Entry
from rrap_pyomo.tables.names import bare
from rrap_pyomo.tables.rows import Faults, RawTable, Source, Tables, quoted
from rrap_pyomo.tables.schema import FORMAT, TABLES
from rrap_pyomo.tables.upgrade import has_later_names, later_headers, needs_of_format_2


def load(source: Source, limits: Mapping[str, Any] | None, settings: Mapping[str, Any], faults: Faults) -> Tables:
    """A source with no stated format has format 2 only if format 1 would refuse it."""

    def trial() -> Faults:
        return Faults(faults.correcting)

    typed = clean_tables([raw for raw in source.tables if raw.name == "settings"], trial(), partly=True)["settings"]
    given = with_changes({"settings": typed}, None, settings, trial())["settings"]
    _read_plain_english(source.tables, given.get("measure", "reliability"), faults)
    resources = resource_names(source.tables, typed) | resource_names((), given)
    if limits is not None and hasattr(limits, "items"):  # `with_changes` refuses anything else
        resources |= {bare(str(name)) for name, _ in limits.items()}
    own = set(map(bare, re.split("[,;]", given.get("own_columns", ""))))
    needs = [(f"The {raw.name} table", raw.place) for raw in source.tables if raw.rows and TABLES[raw.name].since > 1]
    if given.format != 2 and not needs and (source.later_sheets or has_later_names(source.tables)):
        tables = clean_tables(source.tables, trial(), FORMAT, resources, own, partly=True)
        needs += islice(
            needs_of_format_2(tables if given.format else with_changes(tables, limits, settings, trial())), 1
        )
    version = 2 if needs else given.format or 1
    raws = source.tables + ([read(faults) for read in source.later_sheets.values()] if version > 1 else [])
    tables = clean_tables(raws, faults, version, resources, own)
    if given.format == 1:
        for what, place in needs or islice(needs_of_format_2(tables), 1):
            faults.add(f"{what} needs format 2, and the file has format 1.", "Set format to 2.", place)
    if version == 1:
        _warn_of_later_names(source, resources, faults)
    tables = with_changes(tables, limits, settings, faults)
    settle_lives(tables, typed.get("mission_time", given.get("mission_time")), faults)
    tables["settings"].pop("own_columns", None)  # the rows' keys tell, and `save` works it out again
    tables["settings"].places.pop("own_columns", None)
    tables["settings"].ledger = tuple(faults.ledger)
    return tables


def _read_plain_english(raws: Sequence[RawTable], measure: str, faults: Faults) -> None:
    find_lives(raws, measure != "reliability", faults)
    for raw in raws:
        if measure == "pfd":
            find_beta_factors(raw, faults)
        if not raw.header_places:  # that of a sheet was found with its layout
            find_stronger_headers(raw, faults)
        if raw.name == "components" and one_subsystem_a_row(raw):
            remark = "There is no column of subsystems, so each row is one."
            faults.enter(Entry(raw.name, raw.place, "each row", "subsystem", "", 0, remark, "each row as a subsystem"))


def _warn_of_later_names(source: Source, resources: set[str], faults: Faults) -> None:
    found = [
        f"{quoted(header)} in {raw.name} is {'read as min_units' if column.name == 'installed' else 'a note'}"
        for raw in source.tables
        if raw.name != "design"
        for header, column in later_headers(raw.name, raw.headers).items()
        if bare(header) not in resources and any(row.cells[raw.headers.index(header)] is not None for row in raw.rows)
    ]
    for title in source.later_sheets:
        sheet = f"the sheet {quoted(title)}"
        found.append(f"{sheet} is a note")
        faults.enter(Entry("", source.place, title, cells=0, remark="A table of format 2.", brief=sheet))
    if found:
        fix = "To give these names their meaning, set format to 2 in the settings. Otherwise rename them."
        faults.doubt(source.place or "The tables", f"in format 1, {', '.join(found)}. {fix}")
