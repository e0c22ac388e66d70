"""A frontier as tables."""

from dataclasses import dataclass, replace
from math import inf

from rrap_pyomo.analysis.pareto.around_design import rows_near
from rrap_pyomo.analysis.pareto.driver import Front
from rrap_pyomo.analysis.resolving import CUT_SHORT
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content.design_words import (
    design_cells,
    design_columns,
    differences,
    holdings_by_name,
    models_hold,
    per_copy_note,
)
from rrap_pyomo.report.content.digits import cell_text
from rrap_pyomo.report.content.facts import measure_name, resource_fact
from rrap_pyomo.report.content.labels import plural, resource_name, sentences
from rrap_pyomo.report.content.tabular import Chart, Column, Line, Table
from rrap_pyomo.tolerances import TOLERANCE

TITLE = "Frontier"
_MOST_CELLS, _MOST_COLUMNS = 300_000, 1_000
_UNRELIABILITY, _FIRST_RESOURCE = 2, 3  # columns of the table of points


@dataclass(frozen=True, kw_only=True)
class FrontierTable(Table):
    """A row for each design of `front`. It keeps the designs, so that a page can show any of them in full."""

    front: Front
    stated: System  # with the target and the limits, which a frontier may set aside
    chosen: Design | None


def within_models(front: Front) -> Front:
    """The frontier without the points for which the equations of a safety function no longer hold."""
    kept = [k for k, design in enumerate(front.designs) if models_hold(design)]
    left_out = len(front.designs) - len(kept)
    if not left_out:
        return front
    remark = f"Left out, since λDU × T′ is too large for the equations: {plural(left_out, 'design')}."
    unproven = frozenset(new for new, old in enumerate(kept) if old in front.unproven)
    return replace(front, designs=[front.designs[k] for k in kept], unproven=unproven, remarks=[*front.remarks, remark])


def front_message(front: Front) -> str:
    """What the points are, and how much of that is proven."""
    system, count = front.system, len(front.designs)
    names, points = traded_names(front), plural(count, "design")
    if front.complete and not count:
        said = "No design meets the limits."
    elif not front.complete and count == len(front.unproven):
        said = f"{CUT_SHORT} Points may be missing. {points} found, none proven."
    elif not front.complete:
        doubt = f", but for {len(front.unproven)} marked feasible" if front.unproven else ""
        said = (
            f"{CUT_SHORT} Points may be missing. {points} found, each proven the most reliable for its {names}{doubt}."
        )
    elif front.grid:
        axes = "; ".join(
            f"{len(levels)} limits on {resource_name(system.resources[j])} from {cell_text(levels[0], 'amount')} "
            f"to {cell_text(levels[-1], 'amount')}"
            for j, levels in zip(front.traded, front.grid, strict=True)
        )
        said = f"{points}, each proven the most reliable at a point of an even grid: {axes}."
    else:
        said = f"Every undominated trade-off of {measure_name(system)} against {names}: {points}, proven."
    return sentences(said, _limits_held(system), *front.remarks)


def traded_names(front: Front) -> str:
    return " and ".join(resource_name(front.system.resources[j]) for j in front.traded)


def _limits_held(system: System) -> str:
    limits = [
        f"{resource_name(each)} {resource_fact(system, each, each.limit)._replace(kind='given').text}"
        for each in system.resources
        if each.limit < inf
    ]
    return sentences(
        f"Limits held: {', '.join(limits)}." if limits else "",
        "" if all(each.overall for each in system.requirements) else "Targets at other times are held.",
    )


def nearby_table(front: Front, chosen: Design) -> FrontierTable:
    """The part of a frontier around a design, which goes past the design's own limit."""
    system, j = chosen.system, front.traded[0]
    resource = system.resources[j]
    name, which = resource_name(resource), "Each but those marked feasible" if front.unproven else "Each"
    note = sentences(
        f"What more or less {name} would give: {len(front.designs):,} designs around the chosen one.",
        f"{which} is proven the most reliable for its {name}.",
        "There may be others between them." if front.grid or not front.complete else "",
        _where_it_lies(front, chosen),
        _limits_held(system.with_limits({j: inf})),
    )
    table = points_table(front, system, chosen)
    assert table.chart is not None
    lines = list(table.chart.lines)
    if front.designs[-1].amounts[j] > resource.limit:
        lines.append(Line("x", resource.limit, f"Limit on {name}"))
    return replace(table, note=note, chart=replace(table.chart, lines=lines, most_rows=None))


def _where_it_lies(front: Front, chosen: Design) -> str:
    """Why the chosen design is not on the curve, if it is not. The chart has the unreliability upwards."""
    j = front.traded[0]
    affordable = [each for each in front.designs if each.amounts[j] <= chosen.amounts[j] * (1 + TOLERANCE)]
    best = min((each.unreliability for each in affordable), default=inf)
    if best < chosen.unreliability * (1 - 1e-9):
        system, said = (
            chosen.system,
            "The chosen design lies above the curve: one of these is more reliable for no more",
        )
        said += f" {resource_name(system.resources[j])}."
        if system.minimises and system.minimised != j:
            said += f" It was chosen for its {resource_name(system.resources[system.minimised_position])}."
        return said
    if best > chosen.unreliability * (1 + 1e-9):
        why = "it falls between two of them" if chosen.feasible else "it need not meet the requirements that they do"
        return f"The chosen design lies below the curve: {why}."
    return ""


def points_table(front: Front, stated: System, chosen: Design | None) -> FrontierTable:
    """The figures of each point. `stated` is the system with its target, which the frontier sets aside."""
    system, designs = front.system, front.designs
    columns = [Column("point", "count"), *design_columns(system)]
    rows = [[k + 1, *design_cells(system, design)] for k, design in enumerate(designs)]
    if front.unproven:
        columns.append(Column("status"))
        for k, row in enumerate(rows):
            row.append("feasible" if k in front.unproven else "optimal")
    if len(front.traded) == 1 and not front.grid:
        columns.append(Column("change from the point before"))
        for k, row in enumerate(rows):
            row.append(differences(designs[k - 1], designs[k]) if k else None)
    own_rows = [k for k, design in enumerate(designs) if chosen and design.choices == chosen.choices]
    return FrontierTable(
        TITLE,
        columns,
        rows,
        front_message(front),
        chart=_chart(front, stated, chosen),
        marked=frozenset((k, j) for k in own_rows for j in range(len(columns))),
        front=front,
        stated=stated,
        chosen=chosen,
    )


def _chart(front: Front, stated: System, chosen: Design | None) -> Chart:
    first, *others = front.traded
    mark = (chosen.amounts[first], chosen.unreliability) if chosen and chosen.unreliability > 0 else None
    target = stated.requirement.unreliability if stated.requirement.reliability else 0.0
    lines = [Line("y", target, "Target")] if target else []
    # Whole units improve in steps, and a sloping line between two points would promise designs that do not exist.
    chart = Chart(
        "line" if stated.is_continuous else "steps", _FIRST_RESOURCE + first, _UNRELIABILITY, None, mark, lines
    )
    if others:
        return replace(chart, kind="scatter", colour=_FIRST_RESOURCE + others[0])
    # Past a target, a frontier can fall by dozens of decades that nobody wants.
    last = rows_near(front, target).stop if target else len(front.designs)
    return replace(chart, most_rows=last) if last < len(front.designs) else chart


def front_tables(front: Front, stated: System, chosen: Design | None) -> list[Table]:
    """The points and, if they fit a sheet, their designs."""
    subsystems, points = front.system.all_subsystems, points_table(front, stated, chosen)
    if not 0 < len(subsystems) * len(front.designs) <= _MOST_CELLS or len(subsystems) > _MOST_COLUMNS:
        return [points]
    rows = [[k + 1, *holdings_by_name(design).values()] for k, design in enumerate(front.designs)]
    columns = [Column("point", "count"), *(Column(each.name, heading=each.name) for each in subsystems)]
    note = sentences("What each subsystem holds at each point of the frontier.", per_copy_note(front.system))
    return [points, Table("Frontier designs", columns, rows, note, is_detail=True)]
