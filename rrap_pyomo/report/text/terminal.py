"""A result as plain text that a person can read."""

import math
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rrap_pyomo.analysis.metrics.conditions import subsystem_chances
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Answer
from rrap_pyomo.report.content.design_words import capitalised, failure_name
from rrap_pyomo.report.content.digits import amount_text, gap_text, reliability_text
from rrap_pyomo.report.content.facts import figure_facts, measure_name, target_text
from rrap_pyomo.report.content.figure_tables import decision_tables, evidence_tables
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.tabular import Table, cell_text, text_width, thinned, with_unit

MOST_SUBSYSTEMS_SHOWN = 200
_MOST_ROWS = 24  # of any other table


def report_text(report: Report) -> str:
    answer, design = report.answer, report.design
    blocks = [printable(answer.system.name)] if answer.system.name else []
    if design:
        blocks += [_design_table(design), _resource_table(answer, design), *_figure_tables(report)]
    blocks.append("\n".join(_verdict(report)))
    return "\n\n".join(filter(None, blocks))


def trace_text(trace: Sequence[Mapping[str, Any]]) -> str:
    columns = list(dict.fromkeys(column for row in trace for column in row))
    rows = [[_cell(row.get(column)) for column in columns] for row in trace]
    return text_table(columns, rows, left=0)


def _cell(value: Any) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def printable(text: str) -> str:
    """The text with spaces for control characters, which a terminal would obey."""
    return "".join(" " if unicodedata.category(letter) == "Cc" else letter for letter in text)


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


def thinned_texts(table: Table, most: int) -> tuple[list[list[str]], str]:
    """The cells of at most so many evenly spread rows and of the total, and a remark if rows are left out."""
    texts, count = table.texts(), len(table.rows)
    remark = f"These are {most} of {count:,} rows. Use -o or --json for all of them." if count > most else ""
    return [*(texts[i] for i in thinned(count, most)), *texts[count:]], remark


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
    table = text_table(header, [row[: len(header)] for row in rows], left=2)
    hidden = len(system.subsystems) - len(rows)
    return table + (f"\n... and {hidden:,} more subsystems. Use -o or --json for all of them." if hidden else "")


def _resource_table(answer: Answer, design: Design) -> str:
    rows, prices = [], answer.outcome.prices
    for j, (resource, amount) in enumerate(zip(answer.system.resources, design.amounts, strict=True)):
        name = with_unit(resource.name, resource.unit)
        if resource.limit < math.inf:
            left = 0.0 if resource.limit < amount <= resource.ceiling else resource.limit - amount
            limit = [amount_text(resource.limit), cell_text(left, "amount")]
        else:
            limit = ["minimised" if answer.system.minimised == j else "none", ""]
        price = [f"{prices[resource.name]:.4g}" if resource.name in prices else ""] if prices else []
        is_short = math.isclose(amount, float(f"{amount:.10g}"), rel_tol=1e-14)
        rows.append([name, amount_text(amount) if is_short else cell_text(amount, "amount"), *limit, *price])
    return text_table(["Resource", "Used", "Limit", "Left", *["Price"] * bool(prices)], rows) if rows else ""


def _figure_tables(report: Report) -> Iterator[str]:
    for table in (*decision_tables(report), *evidence_tables(report)):
        rows, remark = thinned_texts(table, _MOST_ROWS)
        header = [capitalised(each.title) if each.title[0].isascii() else each.title for each in table.columns]
        yield "\n".join(filter(None, [table.title, text_table(header, rows, leading_texts(table)), remark]))


def _verdict(report: Report) -> list[str]:
    answer = report.answer
    system, outcome, design = answer.system, answer.outcome, answer.outcome.design
    lines = []
    is_safety, target = system.measure == "pfd", system.requirement
    if design:
        if not is_safety:
            lines.append(
                (capitalised(measure_name(system)), reliability_text(design.reliability, design.unreliability))
            )
        lines.append((capitalised(failure_name(system)), f"{design.unreliability:.6e}"))
        figures = report.figures if len(design.choices) <= MOST_SUBSYSTEMS_SHOWN else report.quick_figures
        lines += [(fact.title, fact.text) for fact in figure_facts(figures, report.source)]
        if is_safety:
            lines += [("Equations", figures["equations"]), ("Not assessed", figures["not_assessed"])]
    if target.reliability:
        text = reliability_text(target.reliability, target.unreliability)
        lines.append(("Target", f"PFDavg of at most {target_text(system, target)}" if is_safety else text))
    bound, unreliability_bound = answer.bounds()
    if bound is not None and outcome.status != "optimal":
        if system.minimises:
            text = f"{system.objective_name} of at least {amount_text(bound)}"
        elif is_safety:
            text = f"PFDavg of at least {unreliability_bound:.6e}"
        else:
            text = f"at most {reliability_text(bound, unreliability_bound or 0.0)}"
        lines.append(("Bound", text if outcome.gap is None else f"{text} (gap {gap_text(outcome.gap)})"))
    if answer.method == "evaluate":
        lines.append(("Status", outcome.status))
    else:
        proof = "proven" if outcome.is_proven else "not proven best" if design else "no design"
        lines.append(("Status", f"{outcome.status} ({proof}), by {answer.method} in {answer.seconds:.2f} s"))
    width = max(len(label) for label, _ in lines)
    return [
        printable(line) for line in (*(f"{label:<{width}}  {text}" for label, text in lines), outcome.message) if line
    ]
