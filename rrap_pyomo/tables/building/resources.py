"""The resources of a problem: its limits, their formulas, and the columns that they draw on."""

import math
import re
from collections.abc import Iterable, Sequence

from rrap_pyomo.errors import InputError, Origin
from rrap_pyomo.problem.expressions.formula import Formula, parse_formula
from rrap_pyomo.problem.system import Resource, System
from rrap_pyomo.tables.cells.numbers import PLAIN
from rrap_pyomo.tables.names import bare, formula_name, same_unit, split_unit
from rrap_pyomo.tables.rows import Faults, Row, Settings, Tables, quoted
from rrap_pyomo.tables.schema import NUMERIC, RESOURCE_SYNONYMS, TABLES
from rrap_pyomo.tables.sizes import MAX_RESOURCES, check_size

LIFE_CYCLE_COST, SPURIOUS_TRIPS = "life_cycle_cost", "spurious_trips"

_OWN_NAMES = {"n": "the number of units", "r": "the unit reliability"}


def find_name(name: str, names: Iterable[str], columns: Iterable[str] = ()) -> int | None:
    """The position of a resource or column among `names`, whatever its case and unit.

    Failing that, a synonym does, unless the name is one of `columns` and so a resource of its own.
    """
    keys = [bare(each) for each in names]
    if bare(name) in keys:
        return keys.index(bare(name))
    alike = [position for position, key in enumerate(keys) if _meaning(key) == _meaning(bare(name))]
    return alike[0] if len(alike) == 1 and bare(name) not in map(bare, columns) else None


def _meaning(key: str) -> str:
    word = key.removeprefix("unit").removesuffix("perunit").removesuffix("each")
    return RESOURCE_SYNONYMS.get(word, word)


def resource_position(system: System, name: str) -> int:
    """The position of the resource that a user names."""
    names = [resource.name for resource in system.resources]
    position = find_name(name, names, system.subsystems[0].parts[0].columns)
    if position is None:
        fix = Faults().suggest(name, names) if names else "Add it to the limits table; its limit may be empty."
        raise InputError(f"{quoted(name)} is not a resource of this problem.", fix)
    return position


def fixed_resource(header: str) -> str:
    """The resource that a column such as fixed_cost charges, or ""."""
    key = bare(header)
    return key.removeprefix("fixed") if key.startswith("fixed") else ""


def charged_position(header: str, resources: Sequence[str], columns: Iterable[str]) -> int | None:
    """Which of the resources the column charges, if it is one such as fixed_cost."""
    charged = fixed_resource(header)
    if not charged or bare(header) in map(bare, resources):
        return None
    own = find_name(charged, resources)
    # A limit on "budget" may draw on the column "cost", and is then the one that fixed_cost charges.
    return own if own is not None and find_name(charged, columns) == find_name(resources[own], columns) else None


def derived_resources(tables: Tables, headers: Sequence[str]) -> list[str]:
    """The resources that the problem's model works out. A column or formula of such a name keeps its meaning."""
    settings = tables["settings"]
    own = {
        bare(name) for name in (*headers, *(row["resource"] for row in tables.get("limits", ()) if "formula" in row))
    }
    names = []
    if bare(settings.get("minimize", "")) == bare(LIFE_CYCLE_COST):
        names.append(LIFE_CYCLE_COST)
    if settings.get("measure") == "pfd":
        names.append(SPURIOUS_TRIPS)
    return [name for name in names if bare(name) not in own]


def names_in_formulas(tables: Tables) -> set[str]:
    """Every word in the formulas of the limits, spelt as `formula_name` spells a column."""
    text = " ".join(row.get("formula", "") for row in tables.get("limits", ()))
    return {formula_name(word) for word in re.findall(r"(?<![\w.])[^\W\d]\w*", text)}


def decisions_of_own_models(tables: Tables) -> set[str]:
    """The names, as formulas spell them, of what the user's own models in this problem decide."""
    settings: Settings = tables["settings"]
    in_use = {values["model"] for values in (settings, *tables.get("subsystems", ())) if "model" in values}
    return {formula_name(name) for each in in_use for name in getattr(settings.models.get(each), "decisions", ())}


def build_resources(tables: Tables, headers: Sequence[str], faults: Faults) -> list[tuple[Resource, str | None]]:
    """Each resource, with the column of components or parts that holds its use per unit, if one does."""
    settings: Settings = tables["settings"]
    rows: list[Row] = list(tables.get("limits", ()))
    check_size("resources", len(rows), MAX_RESOURCES, rows[0].origin.table if rows else "")
    derived = derived_resources(tables, headers)
    wanted = [("cost", settings.at("minimize"))] if LIFE_CYCLE_COST in derived else []
    if "minimize" in settings:
        wanted.append((settings["minimize"], settings.at("minimize")))
    if SPURIOUS_TRIPS in derived:
        wanted.append((SPURIOUS_TRIPS, ""))
    for name, place in wanted:
        columns = () if name == "cost" and LIFE_CYCLE_COST in derived else headers
        if find_name(name, (row["resource"] for row in rows), columns) is None:
            rows.append(Row({"resource": name}, Origin(place)))
    found: dict[str, tuple[Resource, str | None]] = {}
    for row in rows:
        name, place = row["resource"], row.origin.at("resource")
        if bare(name) in found:
            faults.add(f"The resource {quoted(name)} is listed twice.", "Keep one of its rows.", place)
            continue
        formula, header = None, None
        charges = [each for each in headers if charged_position(each, [name], headers) is not None]
        if "formula" in row:
            with faults.gathering():
                formula = _formula(row, headers, tables, faults)
        elif own := next((each for each in derived if bare(each) == bare(name)), None):
            name = own
        elif "formula" not in row.faulty:
            header = _column(name, headers, bool(charges), place, faults)
        units = [unit_of(each, settings) for each in ([header, *charges] if header else charges)]
        unit = _unit(row, units, faults)
        if formula and not unit and not split_unit(name)[1] and (same := find_name(name, headers)) is not None:
            unit = unit_of(headers[same], settings)
        found[bare(name)] = Resource(name, float(row.get("limit", math.inf)), formula, unit, row.origin), header
    return list(found.values())


def _column(name: str, headers: Sequence[str], is_charged: bool, place: str, faults: Faults) -> str | None:
    known = TABLES["parts"].by_name
    usable = [each for each in headers if each != "subsystem" and (each not in known or known[each].kind in NUMERIC)]
    position = find_name(name, usable)
    if position is not None:
        return usable[position]
    if is_charged:
        return None
    needs = {bare(LIFE_CYCLE_COST): f"minimize is {LIFE_CYCLE_COST}", bare(SPURIOUS_TRIPS): "measure is pfd"}
    if bare(name) in needs:
        cause = f"The resource {quoted(name)} exists only where {needs[bare(name)]}."
        faults.add(cause, "Set that, or remove it.", place)
    else:
        free = [header for header in usable if header not in known]
        fix = "Add it to components, or give the resource a formula."
        close = faults.suggest(name, free, fix + (f" There are {', '.join(map(quoted, free[:12]))}." if free else ""))
        faults.add(f"The resource {quoted(name)} has no column in components.", close, place)
    return None


def unit_of(header: str, settings: Settings) -> str:
    """That of a column. The format's own amounts, such as capacity, keep theirs in the settings."""
    column = TABLES["parts"].by_name.get(header)
    if column and column.kind == "amount":
        return settings.units.get(("components", header)) or settings.units.get(("parts", header), "")
    return split_unit(header)[1]


def _unit(row: Row, of_columns: Sequence[str], faults: Faults) -> str:
    """The resource's unit, unless its name already shows it."""
    name, in_name = split_unit(row["resource"])
    if PLAIN.fullmatch(row.get("unit", "")) and "limit" not in row:
        cause = f"The unit of {name} is the number {row['unit']}, and its limit is empty."
        faults.stop(cause, "Move the number to the column limit, or delete it.", row.origin.at("unit"))
    units = [unit for unit in (in_name, row.get("unit"), *of_columns) if unit]
    for unit in units:
        if not same_unit(unit, units[0]):
            cause = f"{name} is in {quoted(units[0])} in one place and {quoted(unit)} in another."
            faults.add(cause, "Use one unit; resources are not converted.", row.origin.at("resource"))
    return units[0] if units and not in_name else ""


def _formula(row: Row, headers: Sequence[str], tables: Tables, faults: Faults) -> Formula | None:
    settings, place = tables["settings"], row.origin.at("formula")
    names = [formula_name(header) for header in headers if header not in ("subsystem", "component")]
    formula = parse_formula(row["formula"], place, names)
    before = len(faults.found)
    for name, position in formula.names.items():
        at = f"In the formula, at character {position + 1},"
        if name in _OWN_NAMES:
            if name in names:
                cause = f"{at} {name} could be {_OWN_NAMES[name]} or the column {quoted(name)}."
                faults.add(cause, "Rename the column.", place)
        elif name == "mission_time":
            if settings.lacks(name):
                faults.add(f"{at} mission_time is used, but it is not set.", "Add the setting mission_time.", place)
        elif name not in names and name not in ("active", "required", "installed", *decisions_of_own_models(tables)):
            if name == "test_interval" and settings.get("measure") == "pfd":
                continue
            fix = faults.suggest(name, [*names, *_OWN_NAMES, "mission_time"])
            faults.add(f"{at} {quoted(name)} is not a column of components.", fix, place)
    return formula if len(faults.found) == before else None
