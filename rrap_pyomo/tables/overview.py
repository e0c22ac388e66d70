"""The subsystems and the limits of a problem as plain rows, with their defaults filled in."""

from collections.abc import Iterator, Sequence
from typing import Any

from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.tables.names import Lookup, bare
from rrap_pyomo.tables.rows import Tables
from rrap_pyomo.tables.schema import TABLES
from rrap_pyomo.tables.writing.plain import plain_value

LIMIT_COLUMNS = ["resource", "limit", "unit", "formula"]


def subsystem_overview(tables: Tables, system: System) -> list[dict[str, Any]]:
    """An assembly comes before its members."""
    subsystems = list(_with_members(system.subsystems))
    names, known = Lookup(each.name for each in subsystems), TABLES["subsystems"].by_name
    own_rows = {names.find(row["subsystem"]): row for row in tables.get("subsystems", ())}
    defaults = {name: value for name, value in tables["settings"].items() if name in known}
    rows = []
    for position, each in enumerate(subsystems):
        row = {"subsystem": each.name, "components": len(each.parts), "required": each.required}
        row |= {"min_units": each.min_units, "max_units": each.max_units}
        stated = {**({} if each.members else defaults), **own_rows.get(position, {})}
        rows.append(row | {name: plain_value(value) for name, value in stated.items() if name not in row})
    return rows


def _with_members(subsystems: Sequence[Subsystem]) -> Iterator[Subsystem]:
    for subsystem in subsystems:
        yield subsystem
        yield from _with_members(subsystem.members)


def limit_overview(tables: Tables, system: System) -> list[tuple[Any, ...]]:
    formulas = {bare(row["resource"]): row.get("formula") for row in tables.get("limits", ())}
    return [(each.name, each.limit, each.unit, formulas.get(bare(each.name))) for each in system.resources]
