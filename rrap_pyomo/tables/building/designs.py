"""From the rows of a design table to a Design."""

from collections.abc import Sequence

import numpy as np

from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.system import MAX_UNITS, Subsystem, System
from rrap_pyomo.reliability.kinds.kind import Decided, DesignColumn
from rrap_pyomo.tables.building.assemblies import assembled_choice
from rrap_pyomo.tables.building.subsystems import find_subsystem
from rrap_pyomo.tables.cells.free_columns import free_number
from rrap_pyomo.tables.cells.values import BadValue
from rrap_pyomo.tables.names import Lookup, bare
from rrap_pyomo.tables.rows import Faults, Row, quoted


def build_design(system: System, rows: Sequence[Row], faults: Faults) -> Design:
    """A subsystem with no row has no units. Breaking a limit is no fault here: the Design reports that."""
    names = Lookup(subsystem.name for subsystem in system.all_subsystems)
    groups: dict[str, list[Row]] = {}
    for row in rows:
        if (position := find_subsystem(row, names, faults)) is not None:
            groups.setdefault(system.all_subsystems[position].name, []).append(row)
    of_leaves = {leaf.name: _choice(leaf, groups.get(leaf.name, []), faults) for leaf in system.leaves}
    return Design(system, [assembled_choice(each, groups, of_leaves, faults) for each in system.subsystems])


def _choice(subsystem: Subsystem, rows: list[Row], faults: Faults) -> Configuration:
    used = {position: row for position, row in _rows_by_part(subsystem, rows, faults).items() if row["units"]}
    counts = tuple(used[p]["units"] if p in used else 0 for p in range(len(subsystem.parts)))
    reliability = _unit_reliability(subsystem, used[0], faults) if subsystem.is_continuous and used else None
    choice = Configuration(counts, _decisions(subsystem, counts, list(used.values()), faults), reliability)
    _check_restated_cells(subsystem, choice, used, faults)
    return choice


def _rows_by_part(subsystem: Subsystem, rows: list[Row], faults: Faults) -> dict[int, Row]:
    """The rows of the design, by the position of their part in the subsystem."""
    name, parts = quoted(subsystem.name), Lookup(part.name for part in subsystem.parts)
    only_part = 0 if len(subsystem.parts) == 1 else None
    found: dict[int, Row] = {}
    for row in rows:
        place = row.origin.at("component")
        position = parts.find(row["component"]) if "component" in row else only_part
        if position is None:
            what = f"has no part {quoted(row['component'])}" if "component" in row else "has several parts to name"
            faults.add(f"Subsystem {name} {what}.", faults.suggest(row.get("component", ""), parts.positions), place)
        elif position in found:
            cause = f"The design lists {quoted(subsystem.parts[position].name)} twice in subsystem {name}."
            faults.add(cause, "Give one row with all its units.", place)
        elif row["units"] > MAX_UNITS:
            cause = f"units is {row['units']:,}, and the limit is {MAX_UNITS:,}."
            faults.add(cause, "Lower it.", row.origin.at("units"))
        else:
            found[position] = row
    return found


def _unit_reliability(subsystem: Subsystem, row: Row, faults: Faults) -> float | None:
    if "reliability" not in row and "reliability" not in row.faulty:
        cause = f"The unit reliability of subsystem {quoted(subsystem.name)} is a decision, but the design gives none."
        faults.add(cause, "Fill in the column reliability.", row.origin.at("reliability"))
    return row.get("reliability")


def _decisions(subsystem: Subsystem, counts: tuple[int, ...], rows: list[Row], faults: Faults) -> Decided:
    """The kind's decisions, from the columns that it declares. One may be left out where it has only one value."""
    kind = subsystem.kind
    if not kind.decisions:
        return ()
    given = [_given_value(subsystem, column, rows, faults) for column in kind.design_columns]
    ways = kind.ways(subsystem.units(), np.array([counts]))[1] if rows and None in given else np.zeros((0, len(given)))
    decided = []
    for k, (column, value, values) in enumerate(zip(kind.design_columns, given, kind.values(sum(counts)), strict=True)):
        if value is None:
            possible = set(ways[:, k].tolist())
            if len(possible) > 1 and not (column.optional_in_a_mix and len(rows) > 1):
                _ask_for(subsystem, column, rows[0], faults)
            value = min(possible, default=values[0])
        decided.append(float(value))
    return tuple(decided)


def _given_value(subsystem: Subsystem, column: DesignColumn, rows: list[Row], faults: Faults) -> float | None:
    """The value that the subsystem's rows give to a decision, on which they must agree."""
    found = None
    for row in rows:
        if (header := _header_of(column, row)) is None:
            continue
        try:
            value = _value_of(subsystem, column, row[header])
        except BadValue as error:
            faults.add(f"{column.name} {error.cause}", error.fix, row.origin.at(header))
            return 0.0
        if found not in (None, value):
            what = "strategies" if column.name == "strategy" else f"values of {column.name}"
            cause = f"Subsystem {quoted(subsystem.name)} has two {what}."
            faults.add(cause, "Give all its rows one.", row.origin.at(header))
        found = value
    return found


def _header_of(column: DesignColumn, row: Row) -> str | None:
    """A column that the schema does not have keeps the user's spelling."""
    return next((header for header in row if bare(header) == bare(column.name)), None)


def _value_of(subsystem: Subsystem, column: DesignColumn, cell: object) -> float:
    if not column.words:
        return free_number(cell, signed=True)
    for position, word in enumerate(column.words):
        if word.casefold() == str(cell).casefold():
            return float(position)
    cause = f"is {cell}, but subsystem {quoted(subsystem.name)} is {' or '.join(column.words)}."
    raise BadValue(cause, "Correct it, here or in the problem.")


def _ask_for(subsystem: Subsystem, column: DesignColumn, row: Row, faults: Faults) -> None:
    if column.name not in row.faulty:
        cause = f"The {column.name} of subsystem {quoted(subsystem.name)} is a decision, but the design gives none."
        words = f" with {' or '.join(column.words)}" if column.words else ""
        faults.add(cause, f"Fill in the column {column.name}{words}.", row.origin.at(column.name))


def _check_restated_cells(subsystem: Subsystem, choice: Configuration, rows: dict[int, Row], faults: Faults) -> None:
    """A design may restate what the problem has settled, such as the strategy. It must then agree."""
    kind = subsystem.kind
    decided = {column.name for column in kind.design_columns}
    for position, row in rows.items():
        settled: dict[str, str | int] = {"strategy": kind.strategy_name, "required": kind.required}
        if "active" in row:
            settled["active"] = int(kind.running(*choice.arrays)[0, position])
        for column, value in settled.items():
            if column not in decided and row.get(column, value) != value:
                has = value if column == "strategy" else f"set to {value}"
                cause = f"{column} is {row[column]}, but subsystem {quoted(subsystem.name)} is {has}."
                faults.add(cause, "Correct it, here or in the problem.", row.origin.at(column))
