"""What to buy, and how one design differs from another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rrap_pyomo.problem.configuration import Placed
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content.assemblies import unreliabilities_by_name
from rrap_pyomo.report.content.design_words import (
    arrangement,
    chance_columns,
    changed_places,
    held_text,
    leaves_in_use,
    per_copy_note,
    resource_columns,
    tree_by_name,
)
from rrap_pyomo.report.content.digits import finite
from rrap_pyomo.report.content.labels import sentences
from rrap_pyomo.report.content.tabular import Column, Table
from rrap_pyomo.tables.building.resources import SPURIOUS_TRIPS


class Purchase(NamedTuple):
    """A row of the bill: the new units of one part in one subsystem, or a part's fixed charge."""

    subsystem: str | None  # None for a fixed charge
    part: str
    units: int | None
    arrangement: str
    reliability: float | None  # of one unit
    amounts: Sequence[float]  # of each resource, for all the units


def kept_units(design: Design, before: Design | None) -> dict[str, tuple[int, ...]]:
    """For each subsystem in use and each of its parts, the design's units that are already there, over all copies."""
    there = tree_by_name(before) if before else {}
    kept = {}
    for new in leaves_in_use(design):
        name, counts = new.subsystem.name, new.choice.counts
        old = there.get(name)
        if old is None or old.choice.reliability != new.choice.reliability:  # another reliability is another unit
            kept[name] = (0,) * len(counts)
        else:
            pairs = zip(counts, old.choice.counts, strict=True)
            kept[name] = tuple(min(now * new.copies_above, was * old.copies_above) for now, was in pairs)
    return kept


def purchases(design: Design, before: Design | None) -> list[Purchase]:
    """What must be bought for the design, beyond what `before` holds. Units count every copy of an assembly."""
    system, kept, bought = design.system, kept_units(design, before), []
    for placed in leaves_in_use(design):
        subsystem, choice = placed.subsystem, placed.choice
        for p, (part, old) in enumerate(zip(subsystem.parts, kept[subsystem.name], strict=True)):
            if new := choice.counts[p] * placed.copies_above - old:
                reliability = finite(part.reliability) if choice.reliability is None else choice.reliability
                arranged = ", ".join(arrangement(system, subsystem, choice))
                if placed.copies_above > 1:
                    arranged += f", in each of {placed.copies_above:,} copies"
                amounts = _added_use(system, placed, p, old)
                bought.append(Purchase(subsystem.name, part.name, new, arranged, reliability, amounts))
    for charge in system.fixed_charges:
        if design.pays(charge) and not (before and before.pays(charge)):
            bought.append(Purchase(None, charge.part, None, "fixed charge", None, charge.amounts))
    return bought


def amounts_bought(design: Design, before: Design | None) -> Sequence[float]:
    """What the purchases use of each resource."""
    if before is None:
        return design.amounts
    bought = purchases(design, before)
    return [sum(each.amounts[j] for each in bought) for j in range(len(design.amounts))]


def bill_of_materials(design: Design, existing: Design | None) -> Table:
    """The parts to add to the `existing` plant. Where that is the design itself, all its parts."""
    system = design.system
    before = None if existing == design else existing
    bought = purchases(design, before)
    columns = [
        Column("subsystem"),
        Column("component"),
        Column("new units" if before else "units", "count"),
        Column("arrangement"),
        Column(f"unit {system.measure}", "reliability"),
        *resource_columns(system),
    ]
    rows = [[*each[:-1], *map(finite, each.amounts)] for each in bought]
    # Units of different parts do not add up to anything, so only the resources have totals.
    total = ["Total", None, None, None, None, *map(finite, amounts_bought(design, before))]
    note = _bill_note(design, existing, bought)
    table = Table("Bill of materials", columns, rows, note, total if system.resources else None)
    # A safety function has its votes in a table of their own.
    described = [0, 1, 2] if system.measure == "pfd" else [0, 1, 2, 3, 4]
    return table.with_columns([*described, *(5 + j for j in bought_resources(system))])


def _bill_note(design: Design, existing: Design | None, bought: list[Purchase]) -> str:
    if existing is None:
        notes = ["What to buy."]
    elif existing == design:
        notes = ["The parts of the design."]
    else:
        notes = ["What to buy, leaving out the units that are already there."]
    if design.system.has_assemblies:
        notes.append("Units are totals, over all copies of every assembly.")
    if design.system.resources:
        notes.append("Amounts are for all the units of a row.")
    if any(each.subsystem is None for each in bought):
        notes.append("A fixed charge counts once, wherever its part is used.")
    return " ".join(notes)


def bought_resources(system: System) -> list[int]:
    """The positions of the resources that parts bring with them: not a life-cycle cost, nor spurious trips."""
    return [
        j
        for j, resource in enumerate(system.resources)
        if resource.purchase is None and not (system.measure == "pfd" and resource.name == SPURIOUS_TRIPS)
    ]


def _added_use(system: System, placed: Placed, p: int, kept: int) -> list[float]:
    """What the units of part `p` use in all copies, less what those that are `kept` would use alone."""
    subsystem, choice, copies = placed.subsystem, placed.choice, placed.copies_above
    # The kept units are spread evenly over the copies, so some copies have one more of them than the others.
    each, with_one_more = divmod(kept, copies)
    units, decided = np.array([choice.counts[p], each, each + 1]), choice.arrays[1].repeat(3, axis=0)
    now, was, was_more = part_usage(system, subsystem, subsystem.parts[p], units, decided, choice.reliability)
    added = (copies - with_one_more) * (now - was)
    return list(map(float, added + with_one_more * (now - was_more) if with_one_more else added))


def changes(design: Design, before: Design, names: tuple[str, str] = ("before", "after")) -> Table:
    """The subsystems that differ between two designs, which the headers call by these `names`."""
    was, now, rows = unreliabilities_by_name(before), unreliabilities_by_name(design), []
    for old, new in changed_places(before, design):
        name = new.subsystem.name
        rows.append([name, held_text(old), held_text(new), was[name], now[name]])
    failing = chance_columns(design.system)[1].title
    columns = [Column("subsystem"), *map(Column, names)]
    columns += [Column(f"{failing}, {name}", "unreliability") for name in names]
    note = sentences("The subsystems that change. The others stay as they are.", per_copy_note(design.system))
    return Table("Changes", columns, rows, note)
