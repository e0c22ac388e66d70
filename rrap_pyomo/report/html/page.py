"""A result as one self-contained page, and problems and results as they show in Jupyter."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from rrap_pyomo.analysis.pareto.driver import Front
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content import design_words as contents
from rrap_pyomo.report.content import summary
from rrap_pyomo.report.content.basis import ledger
from rrap_pyomo.report.content.front_tables import nearby_table
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.sections import sections_of
from rrap_pyomo.report.content.tabular import Column, Table, cell_text
from rrap_pyomo.report.diagram.block_diagram import MOST_BLOCKS, design_diagram, problem_diagram
from rrap_pyomo.report.diagram.drawing import Drawing, svg
from rrap_pyomo.report.html.markup import MOST_ROWS, document, fragment, paragraph, section
from rrap_pyomo.report.xml_text import escape
from rrap_pyomo.tables.problem_data import ProblemData
from rrap_pyomo.tables.writing.output import PathLike, atomic_output

NOTEBOOK_ROWS = 200
_NOTEBOOK_BLOCKS = 60
_SCROLLED_FROM = 40  # subsystems: more would push the tables out of sight


def write_report_page(
    path: PathLike,
    report: Report,
    front: Front | None = None,
    studies: Sequence[Table] = (),
    other_inputs: Sequence[Path] = (),
) -> None:
    """`front` is the frontier around the design."""
    nearby = [nearby_table(front, report.design)] if front and report.design else []
    decision, evidence, basis = sections_of(report, [*nearby, *studies])
    parts = _body(report, decision, [*evidence, *basis], MOST_ROWS, MOST_BLOCKS)
    if report.design:
        lines = "".join(f"<div>{role}, and date</div>" for role in summary.SIGNATURES)
        parts.append(f'<div class="signatures">{lines}</div>')
    _save(path, report.data, parts, other_inputs)


def write_study_page(path: PathLike, data: ProblemData, studies: Sequence[Table]) -> None:
    _save(path, data, [*_heading(data.system), *_sections([*studies, ledger(data)])])


def _save(path: PathLike, data: ProblemData, parts: Sequence[str], other_inputs: Sequence[Path] = ()) -> None:
    footer = "".join(f"<div>{label}: {escape(text)}</div>" for label, text in summary.provenance(data))
    with atomic_output(path, [*data.inputs, *other_inputs]) as temporary:
        page = document(summary.title(data.system), [*parts, f"<footer>{footer}</footer>"])
        Path(temporary).write_text(page, encoding="utf-8")


def report_html(report: Report) -> str:
    """Without the inputs and assumptions, which a notebook has in its own cells."""
    decision, evidence, _ = sections_of(report)
    return fragment(_body(report, decision, evidence, NOTEBOOK_ROWS, _NOTEBOOK_BLOCKS))


def _body(report: Report, above: Sequence[Table], below: Sequence[Table], rows: int, blocks: int) -> list[str]:
    """The opening, then the block diagram between two runs of tables, with at most so many rows and blocks."""
    diagram = _diagram(report.system, *design_diagram(report, blocks)) if report.design else ""
    return [*_opening(report), *_sections(above, rows), diagram, *_sections(below, rows)]


def study_html(tables: Sequence[Table]) -> str:
    return fragment(_sections(tables, NOTEBOOK_ROWS))


def _sections(tables: Iterable[Table], most_rows: int = MOST_ROWS) -> list[str]:
    return [section(table, most_rows) for table in tables if not table.is_detail]


def problem_html(system: System) -> str:
    figures = [
        ("Subsystems", f"{len(system.subsystems):,}"),
        ("Candidate parts", f"{sum(len(each.parts) for each in system.subsystems):,}"),
        *(
            (f"Limit on {contents.resource_title(resource)}", cell_text(resource.limit, "amount"))
            for resource in system.resources
            if resource.limit < math.inf
        ),
    ]
    parts = [*_heading(system), _figures(figures), _diagram(system, *problem_diagram(system, _NOTEBOOK_BLOCKS))]
    rules = Table("Rules", [Column("name"), Column("rule")], [(rule.name, rule.text) for rule in system.rules])
    return fragment([*parts, *(section(table, NOTEBOOK_ROWS) for table in (_candidates(system), rules) if table.rows)])


def _heading(system: System) -> list[str]:
    return [f"<h1>{escape(summary.title(system))}</h1>", paragraph(summary.goal(system))]


def _opening(report: Report) -> list[str]:
    decision = summary.decision(report)
    verdict = escape("\n".join([summary.verdict(report), *summary.remarks(report)]))
    lead = f"<b>{escape(decision)}</b>" if decision else ""
    figures = _figures((contents.capitalised(fact.title), fact.text) for fact in summary.facts(report))
    return [*_heading(report.system), f'<p class="verdict {report.outcome.status}">{lead}{verdict}</p>', figures]


def _figures(figures: Iterable[tuple[str, str]]) -> str:
    cards = "".join(f"<div>{escape(title)}<b>{escape(text)}</b></div>" for title, text in figures)
    return f'<div class="facts">{cards}</div>'


def _diagram(system: System, drawings: Sequence[Drawing], caption: str) -> str:
    scrolls = " tall" if drawings and len(system.subsystems) > _SCROLLED_FROM else ""
    pictures = f'<div class="diagram wide{scrolls}">{"".join(map(svg, drawings))}</div>'
    return f"<section><h2>Block diagram</h2>{paragraph(caption)}{pictures}</section>"


def _candidates(system: System) -> Table:
    per_unit = [j for j, resource in enumerate(system.resources) if not resource.formula]
    rows = []
    for subsystem in system.subsystems:
        for part in subsystem.parts:
            span = part.reliability_range
            chances = [f"{span[0]} to {span[1]}", None] if span else [part.reliability, part.unreliability]
            shown = [None, None] if system.measure == "pfd" else chances
            rows.append([subsystem.name, part.name, *shown, *(part.amounts[j] for j in per_unit)])
    amounts = [contents.resource_columns(system)[j] for j in per_unit]
    columns = [Column("subsystem"), Column("component"), *contents.chance_columns(system), *amounts]
    formulas = [f"{each.name} follows a formula." for each in system.resources if each.formula]
    return Table("Candidate parts", columns, rows, " ".join(["Figures are for one unit.", *formulas]))
