"""Clean tables with other limits or settings, and the scenarios table, which lists such changes."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any, TypeVar

from rrap_pyomo.errors import InputError, Origin
from rrap_pyomo.tables.building.objective import TARGETS
from rrap_pyomo.tables.building.resources import LIFE_CYCLE_COST, find_name, fixed_resource, unit_of
from rrap_pyomo.tables.building.subsystems import group_components
from rrap_pyomo.tables.cells.free_columns import free_number
from rrap_pyomo.tables.cells.headers import LIFE_COLUMNS, NOTE_HEADERS
from rrap_pyomo.tables.cells.settings import set_setting
from rrap_pyomo.tables.cells.values import BadValue, converter, means_nothing
from rrap_pyomo.tables.directions import ignore_flag
from rrap_pyomo.tables.files.python_cells import plain_cell
from rrap_pyomo.tables.names import Lookup, bare, is_note, same_unit, split_unit
from rrap_pyomo.tables.rows import (
    Faults,
    Numeral,
    Row,
    Settings,
    Tables,
    Unreadable,
    headers_of,
    part_headers,
    place_of,
    quoted,
    what_if_headers,
)
from rrap_pyomo.tables.schema import TABLES

Built = TypeVar("Built")

_OWN = TABLES["scenarios"].by_name
_SETTINGS = ("target", "mission_time", "strategy", "mixing")  # that a scenario replaces
_DEMANDS = (("settings", "demand"), ("demand", "level"), ("scenarios", "demand"))  # as (table, column)

# One description of a life replaces another.
_CHANCES = ("reliability", "unreliability", "availability", "unavailability")
_RATES = ("failure_rate", "mtbf")
_REPLACES = dict.fromkeys(_CHANCES, (*LIFE_COLUMNS, "life", "shape")) | dict.fromkeys(_RATES, (*_CHANCES, *_RATES))


def with_changes(
    tables: Tables,
    limits: Mapping[str, Any] | None,
    settings: Mapping[str, Any],
    faults: Faults,
    row: Row | None = None,
) -> Tables:
    """A copy that shares every unchanged table. `row` is the scenario that asks for the changes, if one does."""
    changed = {**tables, "settings": tables["settings"].copy()}
    for name, value in settings.items():
        set_setting(changed["settings"], name, _argument(value), row.origin.at(name) if row else "", faults)
    if "minimize" in settings and settings["minimize"] is None and not settings.keys() & {*TARGETS}:
        for name in TARGETS:
            set_setting(changed["settings"], name, None, "", faults)
    for name, value in {} if limits is None else limits.items():
        place = row.origin.at(name) if row else ""
        changed["limits"] = _with_limit(changed, str(name), _argument(value), place, faults)
    if "demand" in changed["settings"] and "demand" in map(bare, settings):
        changed.pop("demand", None)  # the one level replaces the table
    if bare(changed["settings"].get("minimize", "")) == "lcc":
        own = [*part_headers(changed), *(row["resource"] for row in changed.get("limits", ()))]
        if find_name("lcc", own) is None:
            changed["settings"]["minimize"] = LIFE_CYCLE_COST
    _infer_measure(changed)
    _check_demand_units(changed, faults)
    return {name: changed[name] for name in TABLES if name in changed}


def _infer_measure(tables: Tables) -> None:
    """Where nobody has stated the measure, take the only one for which the parts have data."""
    settings: Settings = tables["settings"]
    if "measure" in settings.inferred:
        del settings["measure"]
        settings.inferred.remove("measure")
    if not settings.lacks("measure"):
        return
    headers = {*part_headers(tables)}
    lives, what_ifs = headers & {*LIFE_COLUMNS}, what_if_headers(tables)
    has_mission = not settings.lacks("mission_time") or "mission_time" in what_ifs or "targets" in tables
    is_repaired = "mttr" in headers and lives and lives <= {*_RATES} and not has_mission
    if lives & {"availability", "unavailability"} or is_repaired:
        settings["measure"] = "availability"
    elif lives == {"lambda_du"}:
        settings["measure"] = "pfd"
    else:
        return
    settings.inferred.add("measure")


def _check_demand_units(tables: Tables, faults: Faults) -> None:
    """Capacity and demand must be in one unit. A bare number agrees with any but %, where 1 could be all or 1%."""
    places: dict[tuple[str, str], str] = {}
    for table, column in (*_DEMANDS, ("components", "capacity"), ("parts", "capacity")):
        if (table != "components" or places) and (place := place_of(tables, table, column)) is not None:
            places[table, column] = place
    for demand, capacity in combinations(places, 2):
        one, other = (tables["settings"].units.get(key, "") for key in (demand, capacity))
        if not same_unit(one, other) or (one == "%") != (other == "%"):
            first, second = (f"is in {unit}" if unit else "has no unit" for unit in (one, other))
            cause = f"{demand[1]} {first}, but {capacity[1]} in {capacity[0]} {second}."
            faults.add(cause, "Use one unit; amounts are not converted.", places[demand])


def _argument(value: Any) -> Any:
    """In a table NaN is an empty cell, but as an argument it is a mistake, and must not lift a limit."""
    if isinstance(value, float) and value != value:
        return Unreadable.because("nan", "is NaN, but it must be a number.", "Give None for none.")
    return plain_cell(value)


def _with_limit(tables: Tables, name: str, cell: Any, place: str, faults: Faults) -> list[Row]:
    rows: list[Row] = list(tables.get("limits", ()))
    names = [row["resource"] for row in rows]
    position = find_name(name, names, () if bare(name) in map(bare, names) else part_headers(tables))
    if position is None:
        position, minimised = len(rows), tables["settings"].get("minimize", "")
        rows.append(Row({"resource": minimised if bare(minimised) == bare(name) else name}, Origin(place)))
    row, unit = rows[position], split_unit(name)[1]
    known = split_unit(row["resource"])[1] or row.get("unit", "")
    try:
        if not same_unit(unit, known):
            raise BadValue(f"is in {quoted(known)} elsewhere.", "Use one unit; resources are not converted.")
        limit = None if cell is None else converter(TABLES["limits"].by_name["limit"], known or unit)(cell)
        rows[position] = row.changed({"limit": limit} | ({"unit": unit} if unit and not known else {}))
    except BadValue as error:
        faults.add(f"The limit on {name} {error.cause}", error.fix, place)
    return rows


class Scenarios:
    """The scenarios table, checked against the others."""

    def __init__(self, tables: Tables, faults: Faults) -> None:
        self.tables, self.faults = tables, faults
        self.rows: dict[str, Row] = {}
        self.resources = [row["resource"] for row in tables.get("limits", ()) if "formula" not in row]
        self.limits: list[str] = []
        self.overrides: dict[str, tuple[list[Row], str]] = {}  # header -> the components rows, and their column
        rows: list[Row] = tables.get("scenarios", [])
        for row in rows:
            if self.rows.setdefault(row["scenario"], row) is not row:
                cause = f"The scenario {quoted(row['scenario'])} is listed twice."
                faults.add(cause, "Rename one of them.", row.origin.at("scenario"))
        if rows and tables.get("components"):
            self._sort_headers(rows)

    def _sort_headers(self, rows: list[Row]) -> None:
        tables = self.tables
        columns = part_headers(tables)
        resources = [row["resource"] for row in tables.get("limits", ())]
        resources += [header for header in columns if header not in (*TABLES["parts"].by_name, "subsystem")]
        for header in headers_of(rows):
            filled = [row for row in rows if not means_nothing(row.get(header))]
            is_resource = any(find_name(header, [each]) is not None for each in resources)
            if header in _OWN or bare(header) in NOTE_HEADERS or not filled or _is_ignored(header, is_resource):
                continue
            place = filled[0].origin.at(header)
            if is_resource:
                self.limits.append(header)
                for row in filled:
                    _with_limit(tables, header, row[header], row.origin.at(header), self.faults)
            elif "." in split_unit(header)[0]:
                self._add_override(header, columns, place)
            else:
                fix = "Name a resource, target, mission_time or <component>.<column>."
                close = self.faults.suggest(header, [*resources, *_OWN], fix)
                fix = f"{close} If it is a note, add {ignore_flag(header)}."
                self.faults.add(f"A scenario cannot change {quoted(header)}.", fix, place)

    @cached_property
    def _rows_by_component(self) -> dict[str, list[Row]]:
        by_name: dict[str, list[Row]] = {}
        for group in group_components(self.tables["components"], Faults()).values():
            for part, row in group.items():
                by_name.setdefault(part, []).append(row)
        return by_name

    def _add_override(self, header: str, columns: list[str], place: str) -> None:
        name, unit = split_unit(header)
        component, _, column = (text.strip() for text in name.rpartition("."))
        by_name = self._rows_by_component
        known = [each for each in (*columns, *TABLES["parts"].by_name) if each not in ("subsystem", "component")]
        part_at, column_at = Lookup(by_name).find(component), find_name(column, known)
        if part_at is None:
            self.faults.add(f"{quoted(component)} is not a component.", self.faults.suggest(component, by_name), place)
        elif column_at is None:
            self.faults.add(
                f"{quoted(column)} is not a column of components.", self.faults.suggest(column, known), place
            )
        elif not same_unit(unit, unit_of(known[column_at], self.tables["settings"])):
            cause = f"{quoted(header)} differs in unit from {quoted(known[column_at])}."
            self.faults.add(cause, "Use one unit; resources are not converted.", place)
        else:
            self.overrides[header] = list(by_name.values())[part_at], known[column_at]

    def built(self, name: str, build: Callable[[Tables], Built]) -> Built:
        """What `build` makes of a scenario's tables, with the scenario named in any fault."""
        try:
            return build(self.tables_of(name))
        except InputError as error:
            place = self.rows[name].origin.at()
            error.faults = tuple(
                replace(fault, cause=f"In scenario {quoted(name)}: {fault.cause}", place=fault.place or place)
                for fault in error.faults
            )
            raise

    def tables_of(self, name: str) -> Tables:
        """The tables of one scenario, without scenarios, and with only its own claims."""
        row = self.rows[name]
        base = self.tables["settings"].get("name")
        settings = {column: row[column] for column in _SETTINGS if column in row}
        settings["robust"] = None
        if "rate_factor" in row:
            settings["rate_factor"] = row["rate_factor"] * self.tables["settings"].get("rate_factor", 1)
        if "demand" in row:
            unit = self.tables["settings"].units.get(("scenarios", "demand"))
            settings[f"demand ({unit})" if unit else "demand"] = row["demand"]
        settings["name"] = f"{base}, {name}" if base else name
        limits = {header: row[header] for header in self.limits if not means_nothing(row.get(header))}
        tables = with_changes(self.tables, limits, settings, self.faults, row)
        for header, (targets, column) in self.overrides.items():
            if not means_nothing(row.get(header)):
                self._override(tables, targets, column, row, header)
        tables["settings"].what_ifs = tuple(headers_of(tables.pop("scenarios")))
        for table in ("published", "design"):
            own = [each for each in tables.pop(table, ()) if each.get("scenario") == name or not _is_claimed(each)]
            if own:
                tables[table] = [each.changed({"scenario": None}) for each in own]
        return tables

    def _override(self, tables: Tables, targets: list[Row], column: str, row: Row, header: str) -> None:
        value, place, table = row[header], row.origin.at(header), "components"
        if column == "stock" or fixed_resource(column):
            names, table = {target.get("component") for target in targets}, "parts"
            targets = [each for each in tables.get("parts", ()) if each["component"] in names]
        is_amount = bool(fixed_resource(column)) or find_name(column, self.resources) is not None
        is_amount |= column in TABLES["parts"].by_name and TABLES["parts"].by_name[column].kind == "amount"
        try:
            if not targets:
                raise BadValue("has no row of parts to change.", "Give the component a row in parts.")
            if is_amount or isinstance(value, Numeral) or (isinstance(value, Unreadable) and value.is_missing):
                value = free_number(value, signed=not is_amount)
        except BadValue as error:
            self.faults.add(f"{header} {error.cause}", error.fix, place)
            return
        values = dict.fromkeys(_REPLACES.get(column, ())) | {column: value}
        origins = {id(target.origin) for target in targets}  # a row keeps its origin through earlier changes
        tables[table] = [each.changed(values) if id(each.origin) in origins else each for each in tables[table]]


def _is_ignored(header: str, is_resource: bool) -> bool:
    """A resource that has the name of a column of scenarios is marked like a note, and still counts."""
    return is_note(header) and not (is_resource and header[1:] in _OWN)


def _is_claimed(row: Row) -> bool:
    return "source" in row or "scenario" in row
