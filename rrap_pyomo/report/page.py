"""A result as one self-contained page, and problems and results as they show in Jupyter."""

import math
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Answer
from rrap_pyomo.problem.system import System
from rrap_pyomo.report import contents
from rrap_pyomo.report.diagram import MOST_BLOCKS, diagram
from rrap_pyomo.report.digits import reliability_text
from rrap_pyomo.report.markup import document, fragment, paragraph, section
from rrap_pyomo.report.tabular import Column, Table, cell_text
from rrap_pyomo.report.xml_text import escape
from rrap_pyomo.tables.output import atomic_output, check_output

NOTEBOOK_ROWS = 200
_NOTEBOOK_BLOCKS = 60
_SCROLLED_FROM = 40  # subsystems: more would push the tables out of sight


def write_page(
    path: str | PathLike[str],
    answer: Answer,
    inputs: Iterable[Any] = (),
    studies: Sequence[Table] = (),
    with_frontier: bool = True,
) -> None:
    """`with_frontier` adds a quick one unless the studies have theirs. It knows no constraints added to a model."""
    from rrap_pyomo.report.front_tables import TITLE, quick_frontier

    check_output(path, inputs)
    if with_frontier and answer.outcome.design and all(table.title != TITLE for table in studies):
        studies = [*quick_frontier(answer.outcome.design), *studies]
    sections = [section(table) for table in (*contents.result_tables(answer), *studies) if not table.is_detail]
    _save(path, answer.system, [*_overview(answer, MOST_BLOCKS), *sections], inputs)


def write_study_page(
    path: str | PathLike[str], system: System, studies: Sequence[Table], inputs: Iterable[Any] = ()
) -> None:
    _save(path, system, [*_heading(system), *(section(table) for table in studies if not table.is_detail)], inputs)


def _save(path: str | PathLike[str], system: System, parts: Sequence[str], inputs: Iterable[Any]) -> None:
    with atomic_output(path, inputs) as temporary:
        Path(temporary).write_text(document(_title(system), parts), encoding="utf-8", errors="replace")


def answer_html(answer: Answer) -> str:
    sections = [section(table, NOTEBOOK_ROWS) for table in contents.result_tables(answer)]
    return fragment([*_overview(answer, _NOTEBOOK_BLOCKS), *sections])


def study_html(tables: Sequence[Table]) -> str:
    return fragment(section(table, NOTEBOOK_ROWS) for table in tables if not table.is_detail)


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
    parts = [*_heading(system), _figures(figures), _drawing(system, None, _NOTEBOOK_BLOCKS)]
    rules = Table("Rules", [Column("name"), Column("rule")], [(rule.name, rule.text) for rule in system.rules])
    return fragment([*parts, *(section(table, NOTEBOOK_ROWS) for table in (_candidates(system), rules) if table.rows)])


def _title(system: System) -> str:
    return system.name or "Redundancy allocation"


def _heading(system: System) -> list[str]:
    return [f"<h1>{escape(_title(system))}</h1>", paragraph(contents.goal(system))]


def _overview(answer: Answer, most_blocks: int) -> list[str]:
    system, design = answer.system, answer.outcome.design
    verdict = "\n".join([contents.verdict(answer), *contents.remarks(answer)])
    figures = [
        (
            title,
            reliability_text(value, design.unreliability)
            if design and kind == "reliability"
            else cell_text(value, kind),
        )
        for title, value, kind in contents.facts(answer)
    ]
    parts = [*_heading(system), paragraph(verdict, f"verdict {answer.outcome.status}"), _figures(figures)]
    return [*parts, _drawing(system, design, most_blocks)] if design else parts


def _figures(figures: Iterable[tuple[str, str]]) -> str:
    cards = "".join(f"<div>{escape(title)}<b>{escape(text)}</b></div>" for title, text in figures)
    return f'<div class="facts">{cards}</div>'


def _drawing(system: System, design: Design | None, most_blocks: int) -> str:
    svg, caption = diagram(system, design, most_blocks)
    scrolls = " tall" if svg and len(system.subsystems) > _SCROLLED_FROM else ""
    return f'<h2>Block diagram</h2>{paragraph(caption)}<div class="wide{scrolls}">{svg}</div>'


def _candidates(system: System) -> Table:
    per_unit = [j for j, resource in enumerate(system.resources) if not resource.formula]
    rows = []
    for subsystem in system.subsystems:
        for part in subsystem.parts:
            span = part.reliability_range
            chances = [f"{span[0]} to {span[1]}", None] if span else [part.reliability, part.unreliability]
            rows.append([subsystem.name, part.name, *chances, *(part.amounts[j] for j in per_unit)])
    amounts = [contents.resource_columns(system)[j] for j in per_unit]
    columns = [Column("subsystem"), Column("component"), *contents.chance_columns(system), *amounts]
    formulas = [f"{each.name} follows a formula." for each in system.resources if each.formula]
    return Table("Candidate parts", columns, rows, " ".join(["Figures are for one unit.", *formulas]))
