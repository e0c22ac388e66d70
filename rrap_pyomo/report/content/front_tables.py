"""A frontier as tables."""

from dataclasses import replace
from math import inf
from typing import Literal

from rrap_pyomo.analysis.pareto.around_design import rows_near
from rrap_pyomo.analysis.pareto.driver import Front
from rrap_pyomo.analysis.resolving import CUT_SHORT
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content import design_words as contents
from rrap_pyomo.report.content.facts import measure_name
from rrap_pyomo.report.content.tabular import Chart, Column, Line, Table, cell_text

TITLE = "Frontier"
_MOST_CELLS, _MOST_COLUMNS = 300_000, 1_000


def front_message(front: Front) -> str:
    """What the points are, and how much of that is proven."""
    system, count = front.system, len(front.designs)
    names = " and ".join(system.resources[j].name for j in front.traded)
    points = contents.plural(count, "design")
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
        said = f"Every undominated trade-off of {measure_name(system)} against {names}: {points}, proven."
    return " ".join([said, *_limits_held(system), *front.remarks])


def _limits_held(system: System) -> list[str]:
    limits = [f"{each.name} {cell_text(each.limit, 'given')}" for each in system.resources if each.limit < inf]
    targets = ["Targets at other times are held."] * any(not each.overall for each in system.requirements)
    return [f"Limits held: {', '.join(limits)}."] * bool(limits) + targets


def nearby_table(front: Front, chosen: Design) -> Table:
    """The frontier around a design, which goes past the design's own limit."""
    table, system, j = points_table(front, chosen.system, chosen), chosen.system, front.traded[0]
    resource, count = system.resources[j], len(front.designs)
    proof = "Each is proven the best" if not front.unproven else "Each but those marked feasible is proven the best"
    note = f"What more or less {resource.name} would give: {count:,} designs around this one."
    note += f" {proof} for its {resource.name}."
    if front.grid or not front.complete:
        note += " There may be others between them."
    if system.minimises and system.minimised != j:
        note += " This design may lie above them, since it was chosen for its life-cycle cost."
    assert table.chart is not None
    is_passed = front.designs[-1].amounts[j] > resource.limit
    limit = [Line("x", resource.limit, f"limit on {resource.name}")] * is_passed
    kind: Literal["line", "steps"] = "line" if system.is_continuous else "steps"
    chart = replace(table.chart, kind=kind, lines=[*table.chart.lines, *limit], most_rows=None)
    return replace(table, note=" ".join([note, *_limits_held(system.with_limits({j: inf}))]), chart=chart)


def points_table(front: Front, stated: System, chosen: Design | None) -> Table:
    """`stated` is the system with its target, which the frontier sets aside."""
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
    target = stated.requirement.unreliability if stated.requirement.reliability else 0.0
    lines = [Line("y", target, "target")] if target else []
    if single:
        # Past a target, a frontier can fall by dozens of decades that nobody wants.
        last = rows_near(front, target).stop if target else len(rows)
        kind: Literal["line", "steps"] = "line" if front.grid or not front.complete else "steps"
        chart = Chart(kind, 3 + first, 2, mark=mark, lines=lines, most_rows=last if last < len(rows) else None)
    else:
        chart = Chart("scatter", 3 + first, 2, colour=3 + front.traded[1], mark=mark, lines=lines)
    own = [k for k, design in enumerate(designs) if chosen and design.choices == chosen.choices]
    marked = frozenset((k, j) for k in own for j in range(len(columns)))
    return Table(TITLE, columns, rows, front_message(front), chart=chart, marked=marked)


def front_tables(front: Front, stated: System, chosen: Design | None) -> list[Table]:
    """The points and, if they fit a sheet, their designs."""
    subsystems, points = front.system.subsystems, points_table(front, stated, chosen)
    if not 0 < len(subsystems) * len(front.designs) <= _MOST_CELLS or len(subsystems) > _MOST_COLUMNS:
        return [points]
    rows = [[k + 1, *map(contents.holdings, subsystems, design.choices)] for k, design in enumerate(front.designs)]
    columns = [Column("point", "count"), *(Column(each.name) for each in subsystems)]
    note = "What each subsystem holds at each point of the frontier."
    return [points, Table("Frontier designs", columns, rows, note, is_detail=True)]
