"""From the rows of a design table to a Design."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.system import MAX_UNITS, Subsystem, System
from rrap_pyomo.reliability.kinds.best import BestStrategy
from rrap_pyomo.reliability.kinds.kind import Decided, Redundancy
from rrap_pyomo.reliability.kinds.repairable import Repairable
from rrap_pyomo.reliability.kinds.standby import Standby
from rrap_pyomo.tables.building.subsystems import find_subsystem
from rrap_pyomo.tables.names import Lookup
from rrap_pyomo.tables.rows import Faults, Row, quoted


def build_design(system: System, rows: Sequence[Row], faults: Faults) -> Design:
    """A subsystem with no row has no units. Breaking a limit is no fault here: the Design reports that."""
    names = Lookup(subsystem.name for subsystem in system.subsystems)
    groups: dict[int | None, list[Row]] = {}
    for row in rows:
        groups.setdefault(find_subsystem(row, names, faults), []).append(row)
    return Design(system, [_choice(each, groups.get(i, []), faults) for i, each in enumerate(system.subsystems)])


def _choice(subsystem: Subsystem, rows: list[Row], faults: Faults) -> Configuration:
    name = quoted(subsystem.name)
    parts = Lookup(part.name for part in subsystem.parts)
    held: dict[int, Row] = {}
    for row in rows:
        place = row.origin.at("component")
        position = parts.find(row["component"]) if "component" in row else 0 if len(subsystem.parts) == 1 else None
        if position is None:
            what = f"has no part {quoted(row['component'])}" if "component" in row else "has several parts to name"
            faults.add(f"Subsystem {name} {what}.", faults.suggest(row.get("component", ""), parts.positions), place)
        elif position in held:
            cause = f"The design lists {quoted(subsystem.parts[position].name)} twice in subsystem {name}."
            faults.add(cause, "Give one row with all its units.", place)
        elif row["units"] > MAX_UNITS:
            cause = f"units is {row['units']:,}, and the limit is {MAX_UNITS:,}."
            faults.add(cause, "Lower it.", row.origin.at("units"))
        else:
            held[position] = row
    counts = tuple(held[p]["units"] if p in held else 0 for p in range(len(subsystem.parts)))
    used = [row for row in held.values() if row["units"]]
    reliability = None
    if subsystem.is_continuous and used:
        reliability = used[0].get("reliability")
        if reliability is None and "reliability" not in used[0].faulty:
            cause = f"The unit reliability of subsystem {name} is a decision, but the design gives none."
            faults.add(cause, "Fill in the column reliability.", used[0].origin.at("reliability"))
    return Configuration(counts, _decisions(subsystem, used, faults), reliability)


def _decisions(subsystem: Subsystem, rows: list[Row], faults: Faults) -> Decided:
    """The kind's decisions, from their columns. A cell that decides nothing must agree with the problem."""
    name, kind = quoted(subsystem.name), subsystem.kind
    given: dict[str, Any] = {}
    for row, column in product(rows, ("strategy", "active", "required", "test_interval")):
        if column in row and given.setdefault(column, row[column]) != row[column] and column != "active":
            what = "strategies" if column == "strategy" else f"values of {column}"
            faults.add(f"Subsystem {name} has two {what}.", "Give all its rows one.", row.origin.at(column))
    counts = np.array([[sum(row["units"] for row in rows)]])
    ways = kind.ways(subsystem.units()[:1], counts)[1].tolist() if len(rows) == 1 else []
    decided = []
    for k, (decision, values) in enumerate(zip(kind.decisions, kind.values(int(counts.max())), strict=True)):
        column, open_values = "strategy" if decision == "standby" else decision, {way[k] for way in ways}
        if column in given:
            decided.append(float(given[column] == "cold" if column == "strategy" else given[column]))
            continue
        if len(open_values) > 1 and column not in rows[0].faulty:
            fix = f"Fill in the column {column}{' with active or cold' * (column == 'strategy')}."
            cause = f"The {column} of subsystem {name} is a decision, but the design gives none."
            faults.add(cause, fix, rows[0].origin.at(column))
        decided.append(float(min(open_values, default=values[0])))
    for row in rows:
        running = int(kind.running(np.array([[row["units"]]]), np.array([decided]))[0, 0])
        for column, allowed in (("strategy", _strategies(kind)), ("required", [kind.required]), ("active", [running])):
            if column in row and column not in kind.decisions and row[column] not in allowed:
                has = " or ".join(map(str, allowed)) if column == "strategy" else f"set to {allowed[0]}"
                cause = f"{column} is {row[column]}, but subsystem {name} is {has}."
                faults.add(cause, "Correct it, here or in the problem.", row.origin.at(column))
    return tuple(decided)


def _strategies(kind: Redundancy) -> list[Any]:
    if isinstance(kind, BestStrategy):
        return ["active", "cold"]
    if isinstance(kind, Standby):
        return ["mixed" if kind.decisions else "warm" if kind.warm else "cold"]
    return [kind.strategy if isinstance(kind, Repairable) else "active"]
