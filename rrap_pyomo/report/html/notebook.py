"""Problems, results and studies as they show in Jupyter."""

import math
from collections.abc import Iterable

from markupsafe import Markup

from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content.design_words import chance_columns, resource_columns
from rrap_pyomo.report.content.digits import finite
from rrap_pyomo.report.content.facts import Fact, resource_fact
from rrap_pyomo.report.content.labels import resource_name, sentences
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.sections import sections_of
from rrap_pyomo.report.content.tabular import Column, Table
from rrap_pyomo.report.diagram.block_diagram import design_diagram, problem_diagram
from rrap_pyomo.report.html.markup import diagram_section, fragment, section
from rrap_pyomo.report.html.opening import problem_opening, report_opening

_MOST_ROWS, _MOST_BLOCKS = 200, 60


def report_html(report: Report) -> str:
    """A result without its inputs and assumptions, which a notebook has in its own cells."""
    sections = sections_of(report)
    diagram = [diagram_section(*design_diagram(report, _MOST_BLOCKS))] if report.design else []
    return fragment([report_opening(report), *_sections(sections.decision), *diagram, *_sections(sections.evidence)])


def study_html(tables: Iterable[Table]) -> str:
    return fragment(_sections(tables))


def problem_html(system: System) -> str:
    facts = [
        Fact("Subsystems", len(system.leaves), "count"),
        Fact("Candidate parts", sum(len(each.parts) for each in system.leaves), "count"),
    ]
    for resource in system.resources:
        if resource.limit < math.inf:
            limit = resource_fact(system, resource, resource.limit)
            facts.append(limit._replace(title=f"Limit on {resource_name(resource)}"))
    rules = Table("Rules", [Column("name"), Column("rule")], [(rule.name, rule.text) for rule in system.rules])
    tables = _sections(table for table in (_candidates(system), rules) if table.rows)
    return fragment([problem_opening(system, facts), diagram_section(*problem_diagram(system, _MOST_BLOCKS)), *tables])


def _sections(tables: Iterable[Table]) -> list[Markup]:
    return [section(table.with_headings(), _MOST_ROWS) for table in tables if not table.is_detail]


def _candidates(system: System) -> Table:
    per_unit = [j for j, resource in enumerate(system.resources) if not resource.formula]
    rows = []
    for subsystem in system.leaves:
        for part in subsystem.parts:
            span = part.reliability_range
            chances = (
                [f"{span[0]} to {span[1]}", None] if span else [finite(part.reliability), finite(part.unreliability)]
            )
            shown = [None, None] if system.measure == "pfd" else chances
            rows.append([subsystem.name, part.name, *shown, *(part.amounts[j] for j in per_unit)])
    amounts = [resource_columns(system)[j] for j in per_unit]
    columns = [Column("subsystem"), Column("component"), *chance_columns(system), *amounts]
    formulas = [f"The {resource_name(each)} follows a formula." for each in system.resources if each.formula]
    return Table("Candidate parts", columns, rows, sentences("Figures are for one unit.", *formulas))
