"""From the raw tables of a source, and the caller's changes, to clean tables in the format that the source has."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

from rrap_pyomo.tables.changes import with_changes
from rrap_pyomo.tables.cleaning import clean_tables, resource_names
from rrap_pyomo.tables.formats import has_later_names, later_headers, needs_of_format_2
from rrap_pyomo.tables.names import bare
from rrap_pyomo.tables.rows import Faults, Settings, Source, Tables, quoted
from rrap_pyomo.tables.schema import TABLES


def load(source: Source, limits: Mapping[str, Any] | None, settings: Mapping[str, Any], faults: Faults) -> Tables:
    """A source with no stated format has format 2 only if format 1 would refuse it."""
    asked = with_changes({"settings": Settings()}, None, settings, Faults())["settings"]
    typed = clean_tables([raw for raw in source.tables if raw.name == "settings"], Faults(), partly=True)["settings"]
    stated = asked.format or typed.format
    named = [*map(str, limits if isinstance(limits, Mapping) else ()), *filter(None, [asked.get("minimize")])]
    resources = resource_names(source.tables, typed) | set(map(bare, named))
    needs = [(f"The {raw.name} table", raw.place) for raw in source.tables if raw.rows and TABLES[raw.name].since > 1]
    if stated != 2 and not needs and (source.later_sheets or has_later_names(source.tables)):
        trial = clean_tables(source.tables, Faults(), resources=resources, partly=True)
        needs += islice(needs_of_format_2(trial if stated else with_changes(trial, limits, settings, Faults())), 1)
    version = 2 if needs else stated or 1
    raws = source.tables + ([read(faults) for read in source.later_sheets.values()] if version > 1 else [])
    tables = clean_tables(raws, faults, version, resources)
    if stated == 1:
        for what, place in needs or islice(needs_of_format_2(tables), 1):
            faults.add(f"{what} needs format 2, and the file has format 1.", "Set format to 2.", place)
    if version == 1:
        _warn_of_later_names(source, resources, faults)
    return with_changes(tables, limits, settings, faults)


def _warn_of_later_names(source: Source, resources: set[str], faults: Faults) -> None:
    found = [
        f"{quoted(header)} in {raw.name} is {'read as min_units' if column.name == 'installed' else 'a note'}"
        for raw in source.tables
        if raw.name != "design"
        for header, column in later_headers(raw.name, raw.headers).items()
        if bare(header) not in resources and any(row.cells[raw.headers.index(header)] is not None for row in raw.rows)
    ]
    found += [f"the sheet {quoted(title)} is a note" for title in source.later_sheets]
    if found:
        fix = "To give these names their meaning, set format to 2 in the settings. Otherwise rename them."
        faults.doubts.append(f"{source.place or 'The tables'}: in format 1, {', '.join(found)}. {fix}")
