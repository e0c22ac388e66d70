"""A result as plain text that a person can read."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rrap_pyomo.problem.configuration import Placed
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content.assemblies import units_in_all, unreliabilities_by_name
from rrap_pyomo.report.content.design_words import copies_text, failure_name, objective_name, per_copy_note
from rrap_pyomo.report.content.digits import amount_text, cell_text, gap_text, reliability_text
from rrap_pyomo.report.content.facts import figure_facts, measure_name, side_of_target, sil_text, target_text
from rrap_pyomo.report.content.figure_tables import decision_tables, evidence_tables
from rrap_pyomo.report.content.labels import capitalised, resource_label
from rrap_pyomo.report.content.parts_lists import roll_up_table
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.safety import route_caveat
from rrap_pyomo.report.content.tabular import Column, Table
from rrap_pyomo.report.text.tables import grid_text, printable

MOST_SUBSYSTEMS_SHOWN = 200
_MOST_ROWS = 24  # of any other table


def report_text(report: Report) -> str:
    design = report.design
    blocks = [printable(report.system.name)] if report.system.name else []
    if design:
        blocks += [_design_table(design), _resource_table(report, design), *_figure_tables(report, design)]
    blocks.append("\n".join(_verdict(report)))
    return "\n\n".join(filter(None, blocks))


def trace_text(trace: Sequence[Mapping[str, Any]]) -> str:
    columns = list(dict.fromkeys(column for row in trace for column in row))
    rows = [[_cell(row.get(column)) for column in columns] for row in trace]
    return grid_text(Table("Trace", [Column(name, "given") for name in columns], rows))


def _cell(value: Any) -> str:
    if value is None:
        return ""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _design_table(design: Design) -> str:
    """A row for each subsystem. The members of an assembly stand under it, and are given for one copy."""
    system, tree, chances = design.system, design.tree, unreliabilities_by_name(design)
    shown = tree[:MOST_SUBSYSTEMS_SHOWN]
    rows = []
    for placed in shown:
        name, in_all = placed.subsystem.name, str(units_in_all(placed)) if system.has_assemblies else None
        rows.append([name, _parts_text(system, placed), str(placed.units), in_all, chances[name]])
    columns = [Column("subsystem"), Column("parts"), Column("units", "count"), Column("in all", "count")]
    columns.append(Column(failure_name(system), "unreliability"))
    table = Table("Design", columns, rows, depths=[len(placed.parents) for placed in shown])
    lines = [grid_text(table.without_empty_columns().with_headings())]
    if hidden := len(tree) - len(shown):
        lines.append(f"... and {hidden:,} more subsystems. Use -o or --json for all of them.")
    return "\n".join(filter(None, [*lines, per_copy_note(system)]))


def _parts_text(system: System, placed: Placed) -> str:
    subsystem, choice = placed.subsystem, placed.choice
    if subsystem.members:
        needed = f", {subsystem.required} needed" if subsystem.required > 1 else ""
        return copies_text(placed.units) + needed
    held = zip(subsystem.parts, choice.counts, strict=True)
    words = [" + ".join(f'{n} x "{part.name}"' for part, n in held if n) or "none"]
    if choice.reliability is not None:
        words.append(f"r = {choice.reliability!r}")
    if system.measure != "pfd":  # a safety function has its votes in a table of their own
        words += subsystem.kind.notes(choice.decisions)
    return ", ".join(words)


def _resource_table(report: Report, design: Design) -> str:
    system, prices, rows = report.system, report.outcome.prices, []
    for j, (resource, amount) in enumerate(zip(system.resources, design.amounts, strict=True)):
        if resource.limit < math.inf:
            left = 0.0 if resource.limit < amount <= resource.ceiling else resource.limit - amount
            limit = [amount_text(resource.limit), cell_text(left, "amount")]
        else:
            limit = ["minimised" if system.minimised == j else "none", ""]
        has_few_digits = math.isclose(amount, float(f"{amount:.10g}"), rel_tol=1e-14)
        used = amount_text(amount) if has_few_digits else cell_text(amount, "amount")
        row = [resource_label(system, resource), used, *limit]
        if prices:
            row.append(f"{prices[resource.name]:.4g}" if resource.name in prices else "")
        rows.append(row)
    titles = ["Used", "Limit", "Left", "Price"] if prices else ["Used", "Limit", "Left"]
    columns = [Column("Resource"), *(Column(title, "amount") for title in titles)]
    return grid_text(Table("Resources", columns, rows)) if rows else ""


def _figure_tables(report: Report, design: Design) -> Iterator[str]:
    roll_up = roll_up_table(design, report.data)
    lists = [roll_up] if roll_up.rows else []
    for table in (*lists, *decision_tables(report), *evidence_tables(report)):
        yield f"{table.title}\n{grid_text(table.with_headings(), _MOST_ROWS)}"


def _verdict(report: Report) -> list[str]:
    """The figures, the target, the bound and the status, each after its label, and then the solver's message."""
    labelled = [*_figures(report), *_target(report.system), *_bound(report), ("Status", _status(report))]
    width = max(len(label) for label, _ in labelled)
    lines = [*(f"{label:<{width}}  {text}" for label, text in labelled), report.outcome.message]
    return [printable(line) for line in lines if line]


def _figures(report: Report) -> Iterator[tuple[str, str]]:
    system, design = report.system, report.design
    if design is None:
        return
    if system.measure != "pfd":
        yield capitalised(measure_name(system)), reliability_text(design.reliability, design.unreliability)
    yield capitalised(failure_name(system)), f"{design.unreliability:.6e}"
    figures = report.figures if len(system.leaves) <= MOST_SUBSYSTEMS_SHOWN else report.quick_figures
    yield from ((fact.title, fact.text) for fact in figure_facts(figures, report.data))
    if system.measure == "pfd":
        yield "SIL by PFD", sil_text(figures["sil_by_pfd"])
        yield "Equations", figures["equations"]
        if caveat := route_caveat(figures["voted_groups"]):
            yield "Architecture", caveat
        yield "Not assessed", figures["not_assessed"]


def _target(system: System) -> Iterator[tuple[str, str]]:
    target = system.requirement
    if not target.reliability:
        return
    if system.measure == "pfd":
        yield "Target", f"PFDavg {side_of_target(system)} {target_text(system, target)}"
    else:
        yield "Target", reliability_text(target.reliability, target.unreliability)


def _bound(report: Report) -> Iterator[tuple[str, str]]:
    system, outcome = report.system, report.outcome
    bound, unreliability_bound = report.bounds()
    if bound is None or outcome.status == "optimal":
        return
    if system.minimises:
        text = f"{objective_name(system)} of at least {amount_text(bound)}"
    elif system.measure == "pfd":
        text = f"PFDavg of at least {unreliability_bound:.6e}"
    else:
        text = f"at most {reliability_text(bound, unreliability_bound or 0.0)}"
    yield "Bound", text if outcome.gap is None else f"{text} (gap {gap_text(outcome.gap)})"


def _status(report: Report) -> str:
    outcome = report.outcome
    if report.method == "evaluate":
        return outcome.status
    proof = {"feasible": "not proven best", "unknown": "no design"}.get(outcome.status, "proven")
    return f"{outcome.status} ({proof}), by {report.method} in {report.seconds:.2f} s"
