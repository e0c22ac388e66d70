"""From clean tables to the System that solvers see, with every check that spans cells or tables."""

from dataclasses import replace

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.expressions.rules import RowIndex, parse_rule
from rrap_pyomo.problem.system import System
from rrap_pyomo.tables.building.assemblies import AssemblyTree
from rrap_pyomo.tables.building.catalogue import Catalogue
from rrap_pyomo.tables.building.conditions import with_conditions
from rrap_pyomo.tables.building.derived_resources import with_derived_resources
from rrap_pyomo.tables.building.objective import with_objective
from rrap_pyomo.tables.building.parts_lists import rolled_up
from rrap_pyomo.tables.building.resources import build_resources, charged_position, find_name
from rrap_pyomo.tables.building.structures import build_structure, check_structure
from rrap_pyomo.tables.building.subsystems import (
    SubsystemBuilder,
    group_components,
    stop_at_look_alikes,
    subsystem_rows,
)
from rrap_pyomo.tables.names import Lookup, is_note
from rrap_pyomo.tables.rows import Faults, Tables, headers_of, part_headers, quoted
from rrap_pyomo.tables.schema import TABLES
from rrap_pyomo.tables.sizes import MAX_RULES, check_size

_ONLY_OBJECTIVE = {"name", "description", "reference", "minimize", "target"}


def build_system(tables: Tables, faults: Faults, place: str = "") -> System:
    """Raises every fault: those already gathered, and its own."""
    if not tables.get("components"):
        faults.raise_any()
        raise InputError("There are no components.", "Give a components table, with a row per candidate part.", place)
    settings, typed = tables["settings"], tables
    tables = rolled_up(typed, faults)
    catalogue = Catalogue(tables, faults)
    drawn = build_resources(tables, catalogue.headers, faults)
    resources = tuple(resource for resource, _ in drawn)
    _check_misplaced(tables, catalogue, [resource.name for resource in resources], faults)
    groups = group_components(tables["components"], faults)
    names = Lookup(groups)
    tree = AssemblyTree(tables, groups, faults)
    own_rows = subsystem_rows(tree.leaf_tables, names, faults)
    builder = SubsystemBuilder(tables, catalogue, drawn, faults)
    subsystems = tuple(builder.subsystem(name, rows, own_rows.get(i)) for i, (name, rows) in enumerate(groups.items()))
    stock, charges = catalogue.couplings(subsystems, resources)
    rules, index = [], RowIndex(subsystems if tables.get("rules") else ())
    for row in tables.get("rules", ()):
        check_size("rules", len(tables["rules"]), MAX_RULES, row.origin.table)
        with faults.gathering():
            rules.append(parse_rule(row["rule"], row.get("name", ""), index, row.origin))
    system = System(
        subsystems,
        resources,
        None,
        build_structure(tables, tree.top_rows, tree.top_names, faults),
        (*rules, *stock),
        tuple(charges),
        float(settings["mission_time"]) if "mission_time" in settings else None,
        settings.get("measure", "reliability"),
        settings.get("name", ""),
    )
    if not faults.found:
        system = with_derived_resources(system, tables, catalogue, faults)
    system = with_conditions(tree.folded(system), typed, faults, lambda scenario: _of_scenario(scenario, faults))
    system = with_objective(system, settings, faults)
    faults.raise_any()
    for header in dict.fromkeys(["subsystem", *builder.in_rules]):
        stop_at_look_alikes([*tables["components"], *catalogue.rows], header, faults)
    _stop_at_free_ranges(system, faults)
    if system.structure:
        check_structure(system.structure, system.subsystems, faults)
    return system


def _of_scenario(tables: Tables, faults: Faults) -> System:
    """The system of one scenario of a robust problem, whose stops are those of the problem too."""
    own = Faults()
    system = build_system(tables, own)
    faults.stops |= own.stops
    return system


def with_other_objective(system: System, before: Tables, tables: Tables, faults: Faults) -> System | None:
    """The system of changed tables, sharing its subsystems, if only limits or the objective differ. Otherwise None."""
    old, new = before["settings"], tables["settings"]
    changed = {name for name in (*old, *new) if old.get(name) != new.get(name)}
    shared = all(tables.get(name) is before.get(name) for name in ("components", "parts", "demand"))
    # In a safety function, the stops and the barriers depend on the limits and the objective.
    is_plain = system.measure != "pfd" and all(each.purchase is None for each in system.resources)
    if not (changed <= _ONLY_OBJECTIVE and shared and is_plain):
        return None
    trial = Faults()
    resources = tuple(resource for resource, _ in build_resources(tables, part_headers(tables), trial))
    if trial.found or [each.name for each in resources] != [each.name for each in system.resources]:
        return None
    resources = tuple(replace(a, limit=b.limit) for a, b in zip(system.resources, resources, strict=True))
    system = with_objective(replace(system, resources=resources, name=new.get("name", "")), new, faults)
    faults.raise_any()
    return system


def _stop_at_free_ranges(system: System, faults: Faults) -> None:
    if not system.resources or "r" in system.formula_names:
        return
    for subsystem in system.subsystems:
        part = subsystem.parts[0]
        if part.reliability_range and part.reliability_range[0] < part.reliability_range[1]:
            cause = "No resource depends on the unit reliability, so the top of its range costs nothing."
            fix = "Use r in a formula of the limits table, or give one reliability."
            faults.stop(cause, fix, part.origin.at("reliability_max"))
            return


def _check_misplaced(tables: Tables, catalogue: Catalogue, resources: list[str], faults: Faults) -> None:
    """A column that names a resource is no note, so it must stand where it counts."""
    for header in catalogue.own_headers:
        if not is_note(header) and charged_position(header, resources, catalogue.headers) is not None:
            cause = f"{quoted(header)} is a column of the parts table, and has no meaning in components."
            faults.add(cause, "Move it to parts, or rename it if it is a note.", tables["components"][0].origin.table)
    for header in headers_of(tables.get("subsystems", ())):
        if (
            find_name(header, resources) is not None
            and header not in TABLES["subsystems"].by_name
            and not is_note(header)
        ):
            cause = f"{quoted(header)} is a resource, and has no meaning in subsystems."
            faults.add(
                cause, "Move it to components, or rename it if it is a note.", tables["subsystems"][0].origin.table
            )
