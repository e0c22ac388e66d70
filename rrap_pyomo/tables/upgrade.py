"""Which format a file has. A file keeps the meaning that it had, so a later name is a note until it is turned on."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import compress
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.expressions.formula import parse_formula
from rrap_pyomo.tables.building.resources import LIFE_CYCLE_COST, derived_resources
from rrap_pyomo.tables.layouts.headers import LIFE_COLUMNS, match_headers
from rrap_pyomo.tables.names import Lookup, bare, formula_name, loosely
from rrap_pyomo.tables.rows import RawTable, Row, Tables, headers_of, part_headers, quoted
from rrap_pyomo.tables.schema import FORMAT_1, SETTINGS, TABLES, ColumnSpec

_LATER_LIVES = tuple(name for name in LIFE_COLUMNS if name not in FORMAT_1["components"].by_name)
_LATER_FORMULA_NAMES = ("active", "required", "installed", "test_interval")

Need = tuple[str, str]  # something that format 1 refuses, and its place


def later_headers(name: str, headers: Sequence[str]) -> dict[str, ColumnSpec]:
    """The headers that are columns of format 2 only."""
    matched = zip(headers, match_headers(TABLES[name], headers), strict=True)
    return {header: column for header, (column, _) in matched if column and column.since > 1}


def has_later_names(raws: Sequence[RawTable]) -> bool:
    """Whether the formats might read these tables differently."""
    changed = (header.rpartition(".")[2] for raw in raws if raw.name == "scenarios" for header in raw.headers)
    return any(later_headers(raw.name, raw.headers) for raw in raws) or bool(later_headers("parts", list(changed)))


def _headers(tables: Tables) -> Iterator[tuple[str, str]]:
    """Each header of the clean tables, after the name of its table."""
    return ((name, header) for name, rows in tables.items() if name != "settings" for header in headers_of(rows))


def lowest_format(tables: Tables) -> int:
    """The lowest format that holds these clean tables. A later table shows by its columns, which are all later."""
    columns = (TABLES[name].by_name.get(header) for name, header in _headers(tables))
    return 2 if any(column and column.since > 1 for column in columns) or any(needs_of_format_2(tables)) else 1


def own_columns(tables: Tables) -> list[str]:
    """The user's own columns that format 2 would take for its own, unless the setting own_columns lists them."""
    own = (later_headers(name, [header]) for name, header in _headers(tables) if header not in TABLES[name].by_name)
    return list(dict.fromkeys(column.name for later in own for column in later.values()))


def needs_of_format_2(tables: Tables) -> Iterator[Need]:
    """What these clean tables hold that format 1 could not take for a note."""
    settings = tables["settings"]
    for name in {**settings.places, **settings}:
        column = SETTINGS.by_name[name]
        if column.since > 1:
            yield f"The setting {name}", settings.at(name)
        elif settings.get(name) in column.later_choices:
            yield f"{name} = {settings[name]}", settings.at(name)
    headers = part_headers(tables)
    yield from _in_resources(tables, headers)
    yield from _in_subsystems(tables)
    yield from _in_parts(tables, headers)
    yield from _in_scenarios(tables, headers)


def _in_resources(tables: Tables, headers: Sequence[str]) -> Iterator[Need]:
    if LIFE_CYCLE_COST in derived_resources(tables, headers):
        yield f"minimize = {LIFE_CYCLE_COST}", tables["settings"].at("minimize")
    columns = [formula_name(header) for header in headers if header != "installed"]
    for row in tables.get("limits", ()):
        with suppress(InputError):
            formula = parse_formula(row.get("formula", "0"), "", columns)
            later = [name for name in formula.names if name in _LATER_FORMULA_NAMES and name not in columns]
            for name in (*formula.later_words, *later):
                yield f"{name} in a formula", row.origin.at("formula")


def _in_subsystems(tables: Tables) -> Iterator[Need]:
    """The combinations for which format 1 has no model."""
    settings = tables["settings"]
    own: dict[str, Row] = {row["subsystem"]: row for row in tables.get("subsystems", ())}
    if not any("strategy" in each or "common_cause" in each for each in (settings, *own.values())):
        return
    rows, lookup, is_repaired = list(own.values()), Lookup(own), settings.get("measure") == "availability"
    components = tables.get("components", ())
    ranged = {row["subsystem"] for row in compress(components, _rows_with(tables, ["reliability_min"]))}
    for name in dict.fromkeys(row["subsystem"] for row in components):
        row = None if (position := lookup.find(name)) is None else rows[position]
        values: dict[str, Any] = {**settings, **(row or {})}
        strategy, beta = values.get("strategy", "active"), values.get("common_cause")
        place = row.origin.at() if row else settings.at("strategy") or settings.at("common_cause")
        if strategy == "mixed":
            yield "strategy = mixed", place
        elif strategy != "active" and (is_repaired or beta or name in ranged):
            other = "availability" if is_repaired else "common_cause" if beta else "a reliability range"
            yield f"Standby (strategy {strategy}) with {other}", place
        elif beta and is_repaired:
            yield "common_cause with availability", place


def _rows_with(tables: Tables, columns: Sequence[str]) -> Iterator[bool]:
    """For each components row, whether it fills one of the columns, or inherits it."""

    def fills(row: Row) -> bool:
        return any(column in row or column in row.faulty for column in columns)

    listed = {loosely(row["component"]) for row in tables.get("parts", ()) if fills(row)}
    return (fills(row) or loosely(row.get("component", "")) in listed for row in tables.get("components", ()))


def _in_parts(tables: Tables, headers: Sequence[str]) -> Iterator[Need]:
    rows = [*tables.get("components", ()), *tables.get("parts", ())]
    if "common_cause" in headers:
        row = next(row for row in rows if "common_cause" in row)
        yield "common_cause for one part", row.origin.at("common_cause")
    earlier = [name for name in LIFE_COLUMNS if name not in _LATER_LIVES]
    filled = {*headers, *(name for row in rows for name in row.faulty)}
    for name in filter(filled.__contains__, _LATER_LIVES):
        lives = _rows_with(tables, earlier), _rows_with(tables, [name])
        for row, has_earlier, has_later in zip(tables.get("components", ()), *lives, strict=True):
            if has_later and not has_earlier:
                yield f"{name} as the only life of a part", row.origin.at(name)


def _in_scenarios(tables: Tables, headers: Sequence[str]) -> Iterator[Need]:
    own = {bare(name) for name in (*headers, *(row["resource"] for row in tables.get("limits", ())))}
    for row in tables.get("scenarios", ()):
        for header in (*row, *row.faulty):
            column = TABLES["scenarios"].by_name.get(header) or TABLES["components"].column(header.rpartition(".")[2])
            if column and column.since > 1 and bare(column.name) not in own:
                yield f"{quoted(header)} in scenarios", row.origin.at(header)
