"""A frontier as tables."""

import time

from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.pareto.driver import Front, find_front
from rrap_pyomo.exact.resolving import CUT_SHORT, Resolver
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.report import contents
from rrap_pyomo.report.tabular import Chart, Column, Table, cell_text

TITLE = "Frontier"
_QUICK_SECONDS = 4.0
_MOST_CELLS, _MOST_COLUMNS = 300_000, 1_000


def main_resource(system: System) -> int:
    """What a frontier is drawn against unless the user says: the minimised resource, or the first with a limit."""
    if not system.resources:
        raise InputError("The problem has no resource to trade against reliability.", "Add one to the limits table.")
    return system.minimised_position if system.minimises else next(iter(system.deciding_resources), 0)


def quick_frontier(design: Design) -> list[Table]:
    """As much of the frontier around a design as a few seconds allow, or nothing if the problem has none."""
    system, resolver = design.system, Resolver(Run(time.perf_counter() + _QUICK_SECONDS))
    try:
        front = find_front(system, [main_resource(system)], resolver, outline=True)
    except InputError:
        return []
    return [points_table(front, design)] if front.designs else []


def front_message(front: Front) -> str:
    """What the points are, and how much of that is proven."""
    system, count = front.system, len(front.designs)
    names = " and ".join(system.resources[j].name for j in front.traded)
    points = f"{count:,} design" + "s" * (count != 1)
    if front.complete and not count:
        said = "No design meets the limits."
    elif not front.complete:
        doubt = f", but for {len(front.unproven)} marked feasible" if front.unproven else ""
        said = f"{CUT_SHORT} Points may be missing. {points} found"
        said += (
            f", each proven the most reliable for its {names}{doubt}."
            if count > len(front.unproven)
            else ", none proven."
        )
    elif front.grid:
        axes = "; ".join(
            f"{len(levels)} limits on {system.resources[j].name} from {cell_text(levels[0], 'amount')} "
            f"to {cell_text(levels[-1], 'amount')}"
            for j, levels in zip(front.traded, front.grid, strict=True)
        )
        said = f"{points}, each proven the most reliable at a point of an even grid: {axes}."
    else:
        said = f"Every undominated trade-off of {system.measure} against {names}: {points}, proven."
    limits = [
        f"{each.name} {cell_text(each.limit, 'amount')}" for each in system.resources if each.limit < float("inf")
    ]
    return " ".join([said, *([f"Limits held: {', '.join(limits)}."] if limits else []), *front.remarks])


def points_table(front: Front, chosen: Design | None = None) -> Table:
    system, designs, single = front.system, front.designs, len(front.traded) == 1
    columns = [Column("point", "count"), *contents.design_columns(system)]
    rows = [[k + 1, *contents.design_cells(system, design)] for k, design in enumerate(designs)]
    if front.unproven:
        columns.append(Column("status"))
        for k, row in enumerate(rows):
            row.append("feasible" if k in front.unproven else "optimal")
    if single and not front.grid:
        columns.append(Column("change from the point before"))
        for k, row in enumerate(rows):
            row.append(contents.differences(designs[k - 1], designs[k]) if k else None)
    first = front.traded[0]
    mark = (chosen.amounts[first], chosen.unreliability) if chosen and chosen.unreliability > 0 else None
    if single:
        chart = Chart("line" if front.grid or not front.complete else "steps", 3 + first, 2, mark=mark)
    else:
        chart = Chart("scatter", 3 + first, 2, colour=3 + front.traded[1], mark=mark)
    return Table(TITLE, columns, rows, front_message(front), chart=chart)


def front_tables(front: Front, chosen: Design | None = None) -> list[Table]:
    """The points and, if they fit a sheet, their designs."""
    subsystems = front.system.subsystems
    if not 0 < len(subsystems) * len(front.designs) <= _MOST_CELLS or len(subsystems) > _MOST_COLUMNS:
        return [points_table(front, chosen)]
    rows = [[k + 1, *map(contents.holdings, subsystems, design.choices)] for k, design in enumerate(front.designs)]
    columns = [Column("point", "count"), *(Column(each.name) for each in subsystems)]
    note = "What each subsystem holds at each point of the frontier."
    return [points_table(front, chosen), Table("Frontier designs", columns, rows, note, is_detail=True)]
