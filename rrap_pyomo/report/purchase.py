"""What to buy, and how the design differs from the plant as it is."""

from typing import Any

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.report.contents import arrangement, chance_columns, holdings, resource_columns
from rrap_pyomo.report.digits import finite
from rrap_pyomo.report.source import Source
from rrap_pyomo.report.tabular import Column, Table
from rrap_pyomo.tables.designs import build_design
from rrap_pyomo.tables.rows import Faults


def as_it_is(source: Source) -> Design | None:
    """The problem's own design, if its table holds just one that is nobody's claim."""
    rows = [row for row in source._tables.get("design", ()) if "source" not in row]
    if not rows or len({(row.get("scenario"), row.get("run")) for row in rows}) > 1:
        return None
    faults = Faults()
    try:
        design = build_design(source._system, rows, faults)
        faults.raise_any()
    except InputError:
        return None
    return design


def kept_units(design: Design, before: Design | None) -> list[tuple[int, ...]]:
    """For each subsystem and part, the design's units that are already there."""
    if before is None:
        return [(0,) * len(choice.counts) for choice in design.choices]
    return [
        tuple(
            min(now, was) * (new.reliability == old.reliability)
            for now, was in zip(new.counts, old.counts, strict=True)
        )
        for new, old in zip(design.choices, before.choices, strict=True)
    ]


def bill_of_materials(design: Design, before: Design | None) -> Table:
    """With a design that is already there, only the units that are added to it."""
    system = design.system
    rows: list[list[Any]] = []
    for subsystem, choice, kept in zip(system.subsystems, design.choices, kept_units(design, before), strict=True):
        for p, part in enumerate(subsystem.parts):
            if new := choice.counts[p] - kept[p]:
                reliability = part.reliability if choice.reliability is None else choice.reliability
                use = _added_use(system, subsystem, choice, p, kept[p])
                rows.append([subsystem.name, part.name, new, arrangement(subsystem, choice), reliability, *use])
    charged = [
        charge
        for charge in system.fixed_charges
        if design.units_of(charge.rows) and not (before and before.units_of(charge.rows))
    ]
    rows.extend([None, charge.part, None, "fixed charge", None, *charge.amounts] for charge in charged)
    totals = design.amounts
    if before:
        totals = tuple(sum(row[5 + j] or 0.0 for row in rows) for j in range(len(system.resources)))
    columns = [Column("subsystem"), Column("component"), Column("new units" if before else "units", "count")]
    columns += [Column("arrangement"), Column(f"unit {system.measure}", "reliability"), *resource_columns(system)]
    return Table(
        "Bill of materials",
        columns,
        rows,
        ("What to buy, leaving out the units that are already there." if before else "What to buy.")
        + " Amounts are for all the units of a row." * bool(system.resources)
        + " A fixed charge counts once, wherever its part is used." * bool(charged),
        ["Total", None, sum(row[2] or 0 for row in rows), None, None, *map(finite, totals)],
    )


def _added_use(system: System, subsystem: Subsystem, choice: Configuration, p: int, kept: int) -> list[float | None]:
    units, decided = np.array([choice.counts[p], kept]), choice.arrays[1].repeat(2, axis=0)
    now, was = part_usage(system, subsystem, subsystem.parts[p], units, decided, choice.reliability).tolist()
    return [finite(a - b) for a, b in zip(now, was, strict=True)]


def changes(design: Design, before: Design) -> Table:
    system, rows = design.system, []
    for i, subsystem in enumerate(system.subsystems):
        if before.choices[i] != design.choices[i]:
            held = [holdings(subsystem, each.choices[i]) for each in (before, design)]
            rows.append([subsystem.name, *held, before.subsystem_chances[i][0], design.subsystem_chances[i][0]])
    failing = chance_columns(system)[1].title
    columns = [Column("subsystem"), Column("before"), Column("after")]
    columns += [Column(f"{failing} {when}", "unreliability") for when in ("before", "after")]
    return Table("Changes", columns, rows, "The subsystems that change. The others stay as they are.")
