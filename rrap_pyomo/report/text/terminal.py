"""A result as plain text that a person can read."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rrap_pyomo.analysis.metrics.conditions import subsystem_chances
from rrap_pyomo.problem.design import Design
from rrap_pyomo.report.content.design_words import capitalised, failure_name
from rrap_pyomo.report.content.digits import amount_text, gap_text, reliability_text
from rrap_pyomo.report.content.facts import figure_facts, measure_name, target_text
from rrap_pyomo.report.content.figure_tables import decision_tables, evidence_tables
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.tabular import Column, Table, cell_text, text_width, with_unit
from rrap_pyomo.report.text.tables import grid_text, printable

MOST_SUBSYSTEMS_SHOWN = 200
_MOST_ROWS = 24  # of any other table


def report_text(report: Report) -> str:
    design = report.design
    blocks = [printable(report.system.name)] if report.system.name else []
    if design:
        blocks += [_design_table(design), _resource_table(report, design), *_figure_tables(report)]
    blocks.append("\n".join(_verdict(report)))
    return "\n\n".join(filter(None, blocks))


def trace_text(trace: Sequence[Mapping[str, Any]]) -> str:
    columns = list(dict.fromkeys(column for row in trace for column in row))
    rows = [[_cell(row.get(column)) for column in columns] for row in trace]
    return grid_text(Table("Trace", [Column(name, "given") for name in columns], rows))


def _cell(value: Any) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Columns padded to line up: the first `left` of them to the left, and the others to the right."""
    lines = [[printable(cell) for cell in line] for line in (header, *rows)]
    widths = [max(map(text_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - text_width(cell))
        return cell + padding if column < left else padding + cell

    return "\n".join("  ".join(padded(*pair) for pair in enumerate(line)).rstrip() for line in lines)


def leading_texts(table: Table) -> int:
    """How many columns stand before the first of numbers."""
    return next(j for j, column in enumerate(table.columns) if column.kind != "text")


def _design_table(design: Design) -> str:
    rows, system = [], design.system
    shown = slice(MOST_SUBSYSTEMS_SHOWN)
    for subsystem, choice, (q, _) in zip(
        system.subsystems[shown], design.choices[shown], subsystem_chances(design)[shown], strict=True
    ):
        held = zip(subsystem.parts, choice.counts, strict=True)
        parts = " + ".join(f'{n} x "{part.name}"' for part, n in held if n) or "none"
        notes = [] if choice.reliability is None else [f"r = {choice.reliability!r}"]
        notes += [] if system.measure == "pfd" else subsystem.kind.notes(choice.decisions)
        rows.append(
            [subsystem.name, ", ".join([parts, *notes]), str(sum(choice.counts)), cell_text(q, "unreliability")]
        )
    header = ["Subsystem", "Parts", "Units", capitalised(failure_name(system))][: 4 if rows[0][-1] else 3]
    columns = [Column(title, "text" if j < 2 else "given") for j, title in enumerate(header)]
    table = grid_text(Table("Design", columns, [row[: len(header)] for row in rows]))
    hidden = len(system.subsystems) - len(rows)
    return table + (f"\n... and {hidden:,} more subsystems. Use -o or --json for all of them." if hidden else "")


def _resource_table(report: Report, design: Design) -> str:
    rows, prices = [], report.outcome.prices
    for j, (resource, amount) in enumerate(zip(report.system.resources, design.amounts, strict=True)):
        name = with_unit(resource.name, resource.unit)
        if resource.limit < math.inf:
            left = 0.0 if resource.limit < amount <= resource.ceiling else resource.limit - amount
            limit = [amount_text(resource.limit), cell_text(left, "amount")]
        else:
            limit = ["minimised" if report.system.minimised == j else "none", ""]
        price = [f"{prices[resource.name]:.4g}" if resource.name in prices else ""] if prices else []
        is_short = math.isclose(amount, float(f"{amount:.10g}"), rel_tol=1e-14)
        rows.append([name, amount_text(amount) if is_short else cell_text(amount, "amount"), *limit, *price])
    titles = ["Used", "Limit", "Left", "Price"] if prices else ["Used", "Limit", "Left"]
    columns = [Column("Resource"), *(Column(title, "amount") for title in titles)]
    return grid_text(Table("Resources", columns, rows)) if rows else ""


def _figure_tables(report: Report) -> Iterator[str]:
    for table in (*decision_tables(report), *evidence_tables(report)):
        columns = [
            replace(each, title=capitalised(each.title)) if each.title[0].isascii() else each for each in table.columns
        ]
        yield f"{table.title}\n{grid_text(replace(table, columns=columns), _MOST_ROWS)}"


def _verdict(report: Report) -> list[str]:
    system, outcome, design = report.system, report.outcome, report.design
    lines = []
    is_safety, target = system.measure == "pfd", system.requirement
    if design:
        if not is_safety:
            lines.append(
                (capitalised(measure_name(system)), reliability_text(design.reliability, design.unreliability))
            )
        lines.append((capitalised(failure_name(system)), f"{design.unreliability:.6e}"))
        figures = report.figures if len(design.choices) <= MOST_SUBSYSTEMS_SHOWN else report.quick_figures
        lines += [(fact.title, fact.text) for fact in figure_facts(figures, report.data)]
        if is_safety:
            lines += [("Equations", figures["equations"]), ("Not assessed", figures["not_assessed"])]
    if target.reliability:
        text = reliability_text(target.reliability, target.unreliability)
        lines.append(("Target", f"PFDavg of at most {target_text(system, target)}" if is_safety else text))
    bound, unreliability_bound = report.bounds()
    if bound is not None and outcome.status != "optimal":
        if system.minimises:
            text = f"{system.objective_name} of at least {amount_text(bound)}"
        elif is_safety:
            text = f"PFDavg of at least {unreliability_bound:.6e}"
        else:
            text = f"at most {reliability_text(bound, unreliability_bound or 0.0)}"
        lines.append(("Bound", text if outcome.gap is None else f"{text} (gap {gap_text(outcome.gap)})"))
    if report.method == "evaluate":
        lines.append(("Status", outcome.status))
    else:
        proof = "proven" if outcome.is_proven else "not proven best" if design else "no design"
        lines.append(("Status", f"{outcome.status} ({proof}), by {report.method} in {report.seconds:.2f} s"))
    width = max(len(label) for label, _ in lines)
    return [
        printable(line) for line in (*(f"{label:<{width}}  {text}" for label, text in lines), outcome.message) if line
    ]
