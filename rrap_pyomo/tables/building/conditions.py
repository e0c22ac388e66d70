"""The conditions that one design must meet: a demand, targets at other times, or every scenario."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from rrap_pyomo.problem.requirements import Condition, Demand, Requirement
from rrap_pyomo.problem.structure.topology import Gate, leaves_of
from rrap_pyomo.problem.system import Part, Subsystem, System
from rrap_pyomo.reliability.chance import complement
from rrap_pyomo.reliability.kinds.repairable import Repairable
from rrap_pyomo.tables.building.changes import Scenarios
from rrap_pyomo.tables.cells.headers import LIFE_COLUMNS
from rrap_pyomo.tables.cells.values import means_nothing
from rrap_pyomo.tables.entry import EACH_ROW, Entry
from rrap_pyomo.tables.rows import Faults, Row, Settings, Tables, place_of, quoted
from rrap_pyomo.tolerances import TOLERANCE

_OF_A_LIFE = (*LIFE_COLUMNS, "life", "shape", "dormant_rate", "mttr", "duty")
_ROUNDING_OF_SHARES = 0.0101  # three of 0.33 are thirds


def with_conditions(system: System, tables: Tables, faults: Faults, build: Callable[[Tables], System]) -> System:
    """`build` gives the system of a scenario's tables."""
    settings: Settings = tables["settings"]
    places = {
        "a demand": settings.at("demand") if "demand" in settings else place_of(tables, "demand"),
        "targets at other times": place_of(tables, "targets"),
        "robust": place_of(tables, "settings", "robust"),
    }
    asked = {what: place for what, place in places.items() if place is not None}
    if system.measure == "pfd" and system.structure is not None:
        place = settings.at("structure") or settings.at("source") or settings.at("measure")
        faults.add("There is no model for a network in a safety function.", "Put the subsystems in series.", place)
    others = {
        "in a safety function": system.measure == "pfd",
        "with a reliability range": asked and system.is_continuous,
    }
    for what, place in asked.items():
        for other in filter(others.get, others):
            faults.add(f"There is no model for {what} {other}.", "Leave one of them out.", place)
    if not asked or faults.found:
        return system
    if "robust" in asked:
        if tables.get("targets"):
            faults.add("There is no model for robust with targets.", "Make the other times scenarios.", asked["robust"])
        return _robust(system, tables, faults, build)
    demand = _demand(system, tables, faults, asked["a demand"]) if "a demand" in asked else None
    own = Requirement(weights=((Condition(demand=demand), 1.0),))
    return replace(system, requirements=(own, *_at_other_times(system, tables, demand, faults)))


def _parts(system: System) -> Iterator[Part]:
    return (part for subsystem in system.subsystems for part in subsystem.parts)


def _weights(rows: list[Row], column: str, unit: str, faults: Faults) -> list[float]:
    """Any weights, or equal ones, made to add up to 1."""
    if any(column in row for row in rows):
        for row in rows:
            if column not in row and column not in row.faulty:
                faults.add(f"{column} is empty, but other rows have one.", "Fill it in.", row.origin.at(column))
    weights = [float(row.get(column, 1)) for row in rows]
    if not (total := math.fsum(weights)):
        faults.add(f"Every {column} is 0.", "Give at least one above 0.", rows[0].origin.at(column))
    are_shares = unit == "%" or (max(weights) <= 1 and min(weights) < 1)
    if total and are_shares and not math.isclose(total, 100 if unit == "%" else 1, rel_tol=_ROUNDING_OF_SHARES):
        percent = "%" if unit == "%" else ""
        cause = f"The values of {column} add up to {total:.6g}{percent}, and not to {'100%' if percent else 1}."
        fix = "Give each row its own share, with a row for the rest. Or give weights above 1, such as hours."
        faults.stop(cause, fix, rows[0].origin.at(column))
    return [weight / (total or 1) for weight in weights]


def _demand(system: System, tables: Tables, faults: Faults, place: str) -> Demand:
    settings = tables["settings"]
    if "demand" in settings and tables.get("demand"):
        faults.add("The demand is both a setting and a table.", "Keep one of them.", place)
    rows = [Row({"level": settings["demand"]})] if "demand" in settings else tables["demand"]
    partial_credit, shares = bool(settings.get("partial_credit")), dict[float, float]()
    for row, share in zip(
        rows, _weights(rows, "share", settings.units.get(("demand", "share"), ""), faults), strict=True
    ):
        if share and (row["level"] or not partial_credit):
            shares[float(row["level"])] = shares.get(float(row["level"]), 0.0) + share
    if not any(shares) and not faults.found:
        faults.add("The demand is 0 throughout.", "Give a level above 0, or remove the demand.", place)
    _check_capacities(system, "paths" in tables, faults, place)
    levels = tuple(sorted(shares))
    _stop_at_rounded_capacities(system, levels, settings, faults)
    if len(system.subsystems) > 1 and any(entry.text == EACH_ROW for entry in settings.ledger):
        cause = "There is no column of subsystems, so the rows are in series, and each would carry the whole demand."
        faults.stop(cause, "Add the column subsystem, with one name for the rows that share the demand.", place)
    if not faults.found and not faults.stops and (most := _most_carried(system)) < levels[-1] * (1 - TOLERANCE):
        top = max(rows, key=lambda row: row["level"])
        where, cause = top.origin.at("level") or place, f"The demand of {top['level']:,.10g} cannot be carried"
        cause += f": with every unit that max_units allows, and all of them working, the most is {most:,.10g}."
        fix = "Lower the demand, or allow more or larger units."
        if most < levels[0] * (1 - TOLERANCE) and not partial_credit:
            faults.add(cause, fix, where)
        else:
            brief = f"the demand of {top['level']:,.10g} (it can never be met in full)"
            faults.enter(Entry("demand", where, "level", cells=0, remark=cause, brief=brief))
    return Demand(levels, tuple(shares[level] for level in levels), partial_credit)


def _stop_at_rounded_capacities(system: System, levels: Sequence[float], settings: Settings, faults: Faults) -> None:
    """Three units of 33.3% fall short of 100% only by the digits that were not typed."""
    unit = settings.units.get(("components", "capacity"), settings.units.get(("parts", "capacity"), ""))
    wholes = levels if unit == "%" else [level for level in levels if not unit and level in (1, 100)]
    for capacity, part in {part.unit.capacity: part for part in _parts(system)}.items() if wholes else ():
        if not capacity:
            continue
        last_digit = 10.0 ** min(0, int(Decimal(repr(capacity)).normalize().as_tuple().exponent))
        for level in wholes:
            units = round(level / capacity)
            if units > 1 and level * TOLERANCE < level - units * capacity < min(units * last_digit, 0.025 * level):
                cause = f"{units} units with a capacity of {capacity:g} fall just short of the demand of {level:g}."
                fix = f"If they carry it, round the capacity up, to {capacity + last_digit:.12g}. If not, lower it."
                faults.stop(cause, fix, part.origin.at("capacity"))


def _most_carried(system: System) -> float:
    def of(node: Gate | int) -> float:
        if isinstance(node, Gate):
            return sum(map(of, node.inputs)) if node.required == 1 else min(map(of, node.inputs))
        return of_subsystem(system.subsystems[node])

    def of_subsystem(subsystem: Subsystem) -> float:
        if subsystem.members:
            one_copy = min(map(of_subsystem, subsystem.members))
            return one_copy * subsystem.most_units if one_copy and subsystem.most_units else 0.0
        amounts = []
        left = subsystem.most_units
        for part in sorted(subsystem.parts, key=lambda part: -(part.unit.capacity or 0)):
            units = min(left, part.most_units)
            capacity = math.inf if part.unit.capacity is None else part.unit.capacity
            amounts.append(units * capacity if units and capacity else 0.0)
            left -= units if subsystem.can_mix and left < math.inf else 0
        return sum(amounts) if subsystem.can_mix else max(amounts)

    return of(system.structure) if isinstance(system.structure, Gate) else min(map(of, range(len(system.subsystems))))


def _check_capacities(system: System, has_paths: bool, faults: Faults, place: str) -> None:
    if all(part.unit.capacity is None for part in _parts(system)):
        faults.add("There is a demand, but no part has a capacity.", "Add the column capacity to components.", place)
    for each in system.leaves:
        lacking = [part for part in each.parts if part.unit.capacity is None]
        if 0 < len(lacking) < len(each.parts):
            cause = f"Subsystem {quoted(each.name)} has capacities on some of its rows only."
            faults.add(cause, "Give all of its rows a capacity, or none.", lacking[0].origin.at("capacity"))
        if each.kind.follows_demand and system.measure != "availability":
            cause = f"Subsystem {quoted(each.name)}: standby with a demand needs the measure availability."
            faults.add(cause, "Set measure to availability, or strategy to active.", each.origin.at("strategy"))
    structure = system.structure
    if structure is not None and (has_paths or not isinstance(structure, Gate) or not _is_series_parallel(structure)):
        cause = "There is no model for a demand with links, paths, atleast or a subsystem that is named twice."
        faults.add(cause, "Give a structure of series(...) and parallel(...) only.", place)


def _is_series_parallel(gate: Gate) -> bool:
    leaves, gates = list(leaves_of(gate)), [each for each in gate.inputs if isinstance(each, Gate)]
    return (
        len(leaves) == len(set(leaves))
        and gate.required in (1, len(gate.inputs))
        and all(map(_is_series_parallel, gates))
    )


def _at_other_times(system: System, tables: Tables, demand: Demand | None, faults: Faults) -> Iterator[Requirement]:
    rows: list[Row] = tables.get("targets", [])
    if rows and system.measure == "availability":
        cause = "There is no model for targets at other times with availability."
        faults.add(cause, "Availability has no mission: remove it.", rows[0].origin.table)
    elif one_shot := next((part for part in _parts(system) if part.unit.life is None), None):
        # A bare reliability is that of a one-shot item, and the same at every time up to the end of the mission.
        for row in rows:
            if row["mission_time"] > (system.mission_time or 0):
                cause = (
                    f"{quoted(one_shot.name)} has a bare reliability, which holds only up to the setting mission_time."
                )
                fix = "Set mission_time to the latest time, or give the part a failure_rate, mtbf or distribution."
                faults.add(cause, fix, row.origin.at("mission_time"))
    for row in rows:
        time, name = float(row["mission_time"]), f"at {row['mission_time']:,.10g} h"
        yield Requirement(
            complement(row["target"]), row["target"], name, ((Condition(name, time, None, demand), 1.0),), False
        )


def _robust(system: System, tables: Tables, faults: Faults, build: Callable[[Tables], System]) -> System:
    settings, scenarios = tables["settings"], Scenarios(tables, faults)
    if not scenarios.rows:
        faults.add("robust is set, but there are no scenarios.", "Add a scenarios table.", settings.at("robust"))
    others = [*scenarios.limits, *(h for h, (_, column) in scenarios.overrides.items() if column not in _OF_A_LIFE)]
    for row in scenarios.rows.values():
        for header in (*others, "target", "strategy", "mixing"):
            if not means_nothing(row.get(header)):
                cause = f"With robust, a scenario cannot change {quoted(header)}: one design serves them all."
                fix = "Change only lives, repair times, mission_time, rate_factor and demand."
                faults.add(cause, fix, row.origin.at(header))
    faults.raise_any()
    variants = [scenarios.built(name, build) for name in scenarios.rows]
    conditions = [
        Condition(name, None, k, variant.conditions[0].demand)
        for k, (name, variant) in enumerate(zip(scenarios.rows, variants, strict=True))
    ]
    if settings["robust"] == "worst":
        requirements = [Requirement(name=f"in {quoted(each.name)}", weights=((each, 1.0),)) for each in conditions]
    else:
        unit = settings.units.get(("scenarios", "probability"), "")
        weights = _weights(list(scenarios.rows.values()), "probability", unit, faults)
        requirements = [Requirement(weights=tuple(zip(conditions, weights, strict=True)))]
    subsystems = []
    for i, each in enumerate(system.leaves):
        units = zip(*(variant.leaves[i].units() for variant in variants), strict=True)
        parts = tuple(replace(part, variants=own) for part, own in zip(each.parts, units, strict=True))
        # A scenario may give a rate to a bare availability, and so need a kind that can take both.
        kinds = [each.kind, *(variant.leaves[i].kind for variant in variants)]
        subsystems.append(
            replace(each, parts=parts, kind=next((k for k in kinds if isinstance(k, Repairable)), each.kind))
        )
    return replace(system.with_leaves(subsystems), requirements=tuple(requirements))
