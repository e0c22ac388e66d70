"""From the rows of a design table to a Design."""

from collections.abc import Sequence

from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.system import MAX_UNITS, Subsystem, System
from rrap_pyomo.reliability.redundancy.best import BestStrategy
from rrap_pyomo.reliability.redundancy.kind import Decided
from rrap_pyomo.reliability.redundancy.standby import Standby
from rrap_pyomo.tables.names import Lookup
from rrap_pyomo.tables.rows import Faults, Row, quoted
from rrap_pyomo.tables.subsystems import find_subsystem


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
    name, kind = quoted(subsystem.name), subsystem.kind
    is_best = isinstance(kind, BestStrategy)
    allowed = (
        ("active", "cold") if is_best else (("cold", "warm")[kind.warm] if isinstance(kind, Standby) else "active",)
    )
    given = [row for row in rows if "strategy" in row]
    for row in given:
        if row["strategy"] not in allowed:
            cause = f"strategy is {row['strategy']}, but subsystem {name} is {' or '.join(allowed)}."
            faults.add(cause, "Correct it, here or in the problem.", row.origin.at("strategy"))
        elif row["strategy"] != given[0]["strategy"]:
            faults.add(f"Subsystem {name} has two strategies.", "Give all its rows one.", row.origin.at("strategy"))
    if not is_best:
        return ()
    if not given and len(rows) == 1 and rows[0]["units"] > subsystem.required and "strategy" not in rows[0].faulty:
        cause = f"The strategy of subsystem {name} is a decision, but the design gives none."
        faults.add(cause, "Fill in the column strategy with active or cold.", rows[0].origin.at("strategy"))
    return (float(bool(given) and given[0]["strategy"] == "cold"),)
