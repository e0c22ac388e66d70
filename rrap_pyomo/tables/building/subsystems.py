"""Subsystems and their parts, from the components and subsystems tables."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from rrap_pyomo.problem.expressions.scanner import column_key
from rrap_pyomo.problem.system import MAX_UNITS, Part, Resource, Subsystem
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tables.building.catalogue import Catalogue
from rrap_pyomo.tables.building.kind_reader import KindReader, SubsystemDraft, Values
from rrap_pyomo.tables.building.kinds import reader_for
from rrap_pyomo.tables.building.lives import OF_ITS_SUBSYSTEM, BadRow, NoMissionTime
from rrap_pyomo.tables.cells.free_columns import free_number
from rrap_pyomo.tables.cells.headers import LIFE_COLUMNS
from rrap_pyomo.tables.cells.values import BadValue
from rrap_pyomo.tables.directions import set_flag
from rrap_pyomo.tables.names import Lookup, formula_name, split_unit, without_punctuation
from rrap_pyomo.tables.rows import Faults, Row, Settings, Tables, Unreadable, quoted
from rrap_pyomo.tables.schema import TABLES

_UNKNOWN_UNIT = Unit(0.5, 0.5)  # stands in for a refused row while the other faults are gathered


def group_components(rows: Sequence[Row], faults: Faults) -> dict[str, dict[str, Row]]:
    """The components rows by subsystem and component name."""
    groups: dict[str, dict[str, Row]] = {}
    for row in rows:
        group = groups.setdefault(row["subsystem"], {})
        name = row.get("component") or str(len(group) + 1)
        if name in group:
            cause = (
                f"Subsystem {quoted(row['subsystem'])} has the part {quoted(name)} twice; "
                f"the first is in row {group[name].origin.row}."
            )
            faults.add(cause, "Delete one of the rows, or give them different names.", row.origin.at("component"))
        else:
            group[name] = row
    return groups


def subsystem_rows(tables: Tables, names: Lookup, faults: Faults) -> dict[int, Row]:
    """The rows of the subsystems table, by the subsystem's position."""
    rows: dict[int, Row] = {}
    for row in tables.get("subsystems", ()):
        position = find_subsystem(row, names, faults)
        if position in rows:
            cause = f"Subsystem {quoted(row['subsystem'])} is listed twice."
            faults.add(cause, "Keep one of its rows.", row.origin.at("subsystem"))
        elif position is not None:
            rows[position] = row
    return rows


def find_subsystem(row: Row, names: Lookup, faults: Faults) -> int | None:
    position = names.find(row["subsystem"])
    if position is None:
        fix = faults.suggest(row["subsystem"], names.positions)
        faults.add(f"{quoted(row['subsystem'])} is not a subsystem of components.", fix, row.origin.at("subsystem"))
    return position


def named_in_rules(tables: Tables, headers: Sequence[str]) -> list[str]:
    text = column_key(" ".join(row["rule"] for row in tables.get("rules", ())))
    return [h for h in headers if re.search(rf"[(,;\"'“]_?{re.escape(formula_name(h))}[\"'”]?_?[=,;)]", text)]


def stop_at_look_alikes(rows: Sequence[Row], header: str, faults: Faults) -> None:
    """Values that differ only in case or punctuation would count as different, which is seldom meant."""
    first: dict[str, str] = {}
    for value, row in {row[header]: row for row in rows if isinstance(row.get(header), str)}.items():
        if (other := first.setdefault(without_punctuation(value), value)) != value:
            cause = (
                f"{header} is {quoted(value)} here and {quoted(other)} above, which differ only in case or punctuation."
            )
            faults.stop(cause, "Spell them alike if they are the same, and less alike if not.", row.origin.at(header))


def subsystems_with_own_model(tables: Tables) -> set[str]:
    """The names, as components spells them, of the subsystems that have a model of the user's own."""
    rows = [row for row in tables.get("subsystems", ()) if "model" in row]
    if not rows and "model" not in tables["settings"]:
        return set()
    names = list(dict.fromkeys(row["subsystem"] for row in tables.get("components", ())))
    if "model" in tables["settings"]:
        return set(names)
    lookup = Lookup(names)
    return {names[position] for row in rows if (position := lookup.find(row["subsystem"])) is not None}


class SubsystemBuilder:
    def __init__(
        self, tables: Tables, catalogue: Catalogue, resources: Sequence[tuple[Resource, str | None]], faults: Faults
    ) -> None:
        self.settings: Settings = tables["settings"]
        self.catalogue, self.faults = catalogue, faults
        self.defaults = {name: value for name, value in self.settings.items() if name in TABLES["subsystems"].by_name}
        self.amount_headers = [header for _, header in resources]
        self.names = {h: formula_name(h) for h in catalogue.headers if h not in ("subsystem", "component")}
        in_formulas = {name for resource, _ in resources if resource.formula for name in resource.formula.names}
        self.parameters = [h for h, name in self.names.items() if name in in_formulas and h != "installed"]
        self.counts_installed = "installed" in in_formulas - {self.names[header] for header in self.parameters}
        self.in_rules = named_in_rules(tables, catalogue.headers)
        self.lacks_mission_time = False
        known = TABLES["components"].by_name
        self.unit_columns = [header for header in catalogue.headers if header in known and known[header].kind != "name"]
        self.units: dict[tuple[Any, ...], Unit] = {}  # a catalogue repeats its lives

    def subsystem(self, name: str, rows: Mapping[str, Row], own: Row | None) -> Subsystem:
        values = self.defaults | (own or {})
        reader = reader_for(values, self.settings)
        full = [self.catalogue.inherit(row, part) for part, row in rows.items()]
        parts = tuple(
            self._part(part, typed, row, self._unit(part, row, values, reader))
            for (part, typed), row in zip(rows.items(), full, strict=True)
        )
        # After a fault in its rows, what the kind would refuse may be only an echo of that fault.
        is_sound = not (own and own.faulty) and all(part.unit is not _UNKNOWN_UNIT for part in parts)
        draft = SubsystemDraft(name, values, parts, full, own, self.settings, self.faults if is_sound else Faults())
        kind = reader.kind(draft)
        least, most = reader.unit_range(kind, values)
        origin = own.origin if own else parts[0].origin
        subsystem = Subsystem(name, parts, kind, least, most, values.get("mixing", True), origin)
        if not (own and own.faulty):
            self._check_units(subsystem, draft)
        if len(parts) > 1 and (ranged := [part for part in parts if part.reliability_range]):
            cause = f"A row with a reliability range must be alone in its subsystem, but {quoted(name)} has other rows."
            fix = "Remove the others, or fix this reliability."
            self.faults.add(cause, fix, ranged[0].origin.at("reliability_min"))
        return subsystem

    def _part(self, name: str, typed: Row, row: Row, unit: Unit) -> Part:
        """`row` is the row as `typed`, with what it inherits."""
        is_ranged = unit is not _UNKNOWN_UNIT and "reliability_min" in row
        span = (row["reliability_min"], row["reliability_max"]) if is_ranged else None
        amounts = []
        for header in self.amount_headers:
            value = row.get(header) if header else 0.0
            is_plain = (type(value) is float or type(value) is int) and 0 <= value < 1e100
            amounts.append(float(value) if is_plain else self._needed(row, typed, name, header or ""))  # type: ignore[arg-type]
        names = self.names
        columns = {names[header]: _plain(value) for header, value in row.items() if header in names}
        for header in self.parameters:
            columns[names[header]] = self._needed(row, typed, name, header, signed=True)
        for header in self.in_rules:
            if isinstance(value := row.get(header), Unreadable) and value.is_missing:
                self.faults.add(f"{header} {value.cause}", value.fix, self.catalogue.place(typed, name, header))
        installed, most = row.get("installed", 0), row.get("max_units")
        if self.counts_installed:
            columns["installed"] = float(installed)
        if least := max(row.get("min_units", 0), installed):
            column = "installed" if least == installed else "min_units"
            self._check_bounds(column, least, most, self.catalogue.place(typed, name, column))
        if unit.age and least > installed:
            cause = "A row with an age holds only its installed units, but min_units asks for more."
            self.faults.add(cause, "Put the new units in a row of their own.", row.origin.at("min_units"))
        most = installed if unit.age else most
        return Part(name, unit, tuple(amounts), span, least, most, columns, row.origin, installed)

    def _unit(self, name: str, row: Row, values: Values, reader: KindReader) -> Unit:
        if row.faulty or ("measure" not in self.settings and not self.settings.lacks("measure")):
            return _UNKNOWN_UNIT
        try:
            if reader.reads_whole_rows:
                whole = row.changed(self._under_typed_names(row) if "model" in values else {}).changed(
                    {"component": name}
                )
                return self._under_stress(reader.unit(whole, values, self.settings))
            key = (reader, *map(row.get, self.unit_columns), *map(values.get, OF_ITS_SUBSYSTEM))
            if key not in self.units:
                self.units[key] = self._under_stress(reader.unit(row, values, self.settings))
            return self.units[key]
        except BadRow as error:
            column = error.column
            if column == "reliability" and column not in row:
                column = next((each for each in LIFE_COLUMNS if each in row.origin.letters), column)
            self.faults.add(error.cause, error.fix, row.origin.at(column))
        except NoMissionTime as error:
            if self.settings.lacks("mission_time") and not self.lacks_mission_time:
                fix = f"Add the setting mission_time, as with {set_flag('mission_time', '1 year')}."
                self.faults.add(f"{error} needs a mission time, and none is set.", fix, row.origin.at(str(error)))
            self.lacks_mission_time = True
        return _UNKNOWN_UNIT

    def _under_typed_names(self, row: Row) -> dict[str, Any]:
        """A function of the user's may read a column by the name that was typed, though it is a synonym of ours."""
        typed = {
            key: header for (table, key), header in self.settings.headers.items() if table in ("components", "parts")
        }
        names = {split_unit(typed[key])[0]: value for key, value in row.items() if key in typed}
        return {name: value for name, value in names.items() if name not in TABLES["components"].by_name}

    def _under_stress(self, unit: Unit) -> Unit:
        return unit.faster(self.settings["rate_factor"]) if "rate_factor" in self.settings else unit

    def _needed(self, row: Row, typed: Row, name: str, header: str, signed: bool = False) -> float:
        try:
            if header in row or header in row.faulty:
                return free_number(row.get(header, 0), signed)
            raise BadValue("is empty, which could mean zero or unknown.", "Enter the number, or 0 for none.")
        except BadValue as error:
            self.faults.add(f"{header} {error.cause}", error.fix, self.catalogue.place(typed, name, header))
            return 0.0

    def _check_bounds(self, column: str, least: int, most: int | None, place: str) -> None:
        if most is not None and least > most:
            self.faults.add(f"{column} is {least}, above max_units, {most}.", "Lower it, or raise max_units.", place)
        elif least > MAX_UNITS:
            self.faults.add(f"{column} is {least:,}, and the limit is {MAX_UNITS:,}.", "Lower it.", place)

    def _check_units(self, subsystem: Subsystem, draft: SubsystemDraft) -> None:
        if subsystem.min_units > 1 or subsystem.required > 1 or subsystem.max_units == 0:
            column = "min_units" if "min_units" in draft.values else "required"
            self._check_bounds(column, subsystem.min_units, subsystem.max_units, draft.place(column, "max_units"))
            self._check_bounds("required", subsystem.required, None, draft.place("required"))


def _plain(value: Any) -> float | str:
    if type(value) is float or type(value) is str:
        return value
    if isinstance(value, (bool, str)):
        return str(value).lower() if isinstance(value, bool) else "".join(value)
    return float(value)
