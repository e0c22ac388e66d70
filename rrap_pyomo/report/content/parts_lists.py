"""The roll-up of parts lists: the lines that make one unit, and how many pieces the design needs of each."""

import math
from typing import Any

from rrap_pyomo.problem.design import Design
from rrap_pyomo.report.content.assemblies import units_in_all
from rrap_pyomo.report.content.design_words import leaves_in_use, resource_columns
from rrap_pyomo.report.content.purchase import bought_resources
from rrap_pyomo.report.content.tabular import Column, Table
from rrap_pyomo.report.content.typed_units import part_unit
from rrap_pyomo.tables.building.parts_lists import ListedPart, listed_parts
from rrap_pyomo.tables.building.resources import find_name
from rrap_pyomo.tables.problem_data import ProblemData

_NOTE = (
    "The lines under a subsystem are together one unit of it. Rates and amounts are for a line's whole quantity, and "
    "add up to the unit's. The unit's MTTR is their mean, weighted by rate. \"In all\" counts the pieces in the design."
)


def lines_by_subsystem(data: ProblemData) -> dict[str, list[ListedPart]]:
    lists: dict[str, list[ListedPart]] = {}
    for line in listed_parts(data.tables):
        lists.setdefault(line.subsystem, []).append(line)
    return lists


def roll_up_table(design: Design, data: ProblemData) -> Table:
    """A row for one unit of each parts list in use, with its lines under it. Other subsystems have no row."""
    system, lists = design.system, lines_by_subsystem(data)
    summed = [j for j in bought_resources(system) if not system.resources[j].formula]
    rate_unit, size = part_unit(data, "failure_rate") or ("per million h", 1e-6)
    rows: list[list[Any]] = []
    depths: list[int] = []
    for placed in leaves_in_use(design):
        if not (lines := lists.get(placed.subsystem.name)):
            continue
        (part,), units = placed.subsystem.parts, units_in_all(placed)
        rates = [None if line.failure_rate is None else line.quantity * line.failure_rate / size for line in lines]
        rate = math.fsum(filter(None, rates)) if any(rates) else None
        rows.append([part.name, None, units, rate, part.unit.mttr, None, *(part.amounts[j] for j in summed)])
        for line, own_rate in zip(lines, rates, strict=True):
            mttr = line.row.get("mttr") if part.unit.mttr is not None else None
            amounts = [_amount(line, system.resources[j].name) for j in summed]
            rows.append([line.component, line.quantity, line.quantity * units, own_rate, mttr, line.share, *amounts])
        depths += [0, *[1] * len(lines)]
    columns = [Column("part"), Column("quantity", "count"), Column("in all", "count")]
    columns += [Column(f"failure rate ({rate_unit})", "amount"), Column("MTTR (h)", "figure")]
    columns += [Column("share of failures", "share", bar=True), *(resource_columns(system)[j] for j in summed)]
    return Table("Parts lists", columns, rows, _NOTE, depths=depths).without_empty_columns()


def _amount(line: ListedPart, resource: str) -> float | None:
    position = find_name(resource, line.row)
    each = None if position is None else list(line.row.values())[position]
    return line.quantity * each if isinstance(each, int | float) else None
