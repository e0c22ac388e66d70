"""What to buy, and how the design differs from the plant as it is."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rrap_pyomo.analysis.metrics.conditions import subsystem_chances
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.report.content.design_words import arrangement, chance_columns, holdings, resource_columns
from rrap_pyomo.report.content.digits import finite
from rrap_pyomo.report.content.tabular import Column, Table
from rrap_pyomo.tables.building.resources import SPURIOUS_TRIPS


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


def purchases(design: Design, before: Design | None) -> list[tuple[list[Any], list[float]]]:
    """The first cells of each row of the bill, and what the row uses of each resource."""
    system, rows = design.system, []
    for subsystem, choice, kept in zip(system.subsystems, design.choices, kept_units(design, before), strict=True):
        for p, part in enumerate(subsystem.parts):
            if new := choice.counts[p] - kept[p]:
                reliability = part.reliability if choice.reliability is None else choice.reliability
                cells = [subsystem.name, part.name, new, ", ".join(arrangement(system, subsystem, choice)), reliability]
                rows.append((cells, _added_use(system, subsystem, choice, p, kept[p])))
    for charge in system.fixed_charges:
        if design.pays(charge) and not (before and before.pays(charge)):
            rows.append(([None, charge.part, None, "fixed charge", None], list(charge.amounts)))
    return rows


def amounts_bought(design: Design, before: Design | None) -> Sequence[float]:
    if before is None:
        return design.amounts
    uses = [use for _, use in purchases(design, before)]
    return [sum(use[j] for use in uses) for j in range(len(design.amounts))]


def bill_of_materials(design: Design, before: Design | None, is_there: bool = False) -> Table:
    """With a design that is already there, only the units that are added to it. `is_there`: this one is."""
    system = design.system
    lead = "The parts of the design." if is_there else "What to buy."
    rows = [[*cells, *map(finite, use)] for cells, use in purchases(design, before)]
    columns = [Column("subsystem"), Column("component"), Column("new units" if before else "units", "count")]
    columns += [Column("arrangement"), Column(f"unit {system.measure}", "reliability"), *resource_columns(system)]
    note = "What to buy, leaving out the units that are already there." if before else lead
    note += " Amounts are for all the units of a row." * bool(system.resources)
    note += " A fixed charge counts once, wherever its part is used." * any(row[0] is None for row in rows)
    total = ["Total", None, sum(row[2] or 0 for row in rows), None, None, *map(finite, amounts_bought(design, before))]
    table = Table("Bill of materials", columns, rows, note, total)
    # The life-cycle cost and the figures of a safety function are not bought, and have tables of their own.
    is_safety = system.measure == "pfd"
    bought = [each.purchase is None and not (is_safety and each.name == SPURIOUS_TRIPS) for each in system.resources]
    return table.with_columns([j for j, kept in enumerate([*[True] * 3, *[not is_safety] * 2, *bought]) if kept])


def _added_use(system: System, subsystem: Subsystem, choice: Configuration, p: int, kept: int) -> list[float]:
    units, decided = np.array([choice.counts[p], kept]), choice.arrays[1].repeat(2, axis=0)
    now, was = part_usage(system, subsystem, subsystem.parts[p], units, decided, choice.reliability).tolist()
    return [a - b for a, b in zip(now, was, strict=True)]


def changes(design: Design, before: Design) -> Table:
    system, rows = design.system, []
    was, now = subsystem_chances(before), subsystem_chances(design)
    for i, subsystem in enumerate(system.subsystems):
        if before.choices[i] != design.choices[i]:
            held = [holdings(subsystem, each.choices[i]) for each in (before, design)]
            rows.append([subsystem.name, *held, was[i][0], now[i][0]])
    failing = chance_columns(system)[1].title
    columns = [Column("subsystem"), Column("before"), Column("after")]
    columns += [Column(f"{failing} {when}", "unreliability") for when in ("before", "after")]
    return Table("Changes", columns, rows, "The subsystems that change. The others stay as they are.")
