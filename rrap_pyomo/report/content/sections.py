"""The tables of a report, in the order in which a reader needs them."""

from collections.abc import Sequence
from typing import NamedTuple

from rrap_pyomo.report.content import basis, compliance, importance, purchase, safety
from rrap_pyomo.report.content.assemblies import tree_table
from rrap_pyomo.report.content.figure_tables import decision_tables, evidence_tables
from rrap_pyomo.report.content.parts_lists import roll_up_table
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.summary import before_and_after
from rrap_pyomo.report.content.tabular import Table


class Sections(NamedTuple):
    """The tables of a result. The block diagram stands after `decision`, and studies after `evidence`."""

    decision: Sequence[Table]  # what to buy, and what changes
    evidence: Sequence[Table]  # how well the design does
    inputs: Sequence[Table]  # which a workbook leaves out, since it holds the problem itself
    assumptions: Sequence[Table]


def sections_of(report: Report) -> Sections:
    """The tables that apply to this result."""
    design, before, data = report.design, report.before, report.data
    if design is None:
        return Sections((), (), (), _filled([basis.ledger(data)]))
    decision = [purchase.bill_of_materials(design, report.existing), tree_table(design), roll_up_table(design, data)]
    decision += decision_tables(report)
    if before:
        decision += [before_and_after(report, before), purchase.changes(design, before)]
    evidence = [*evidence_tables(report), compliance.resource_use(design), compliance.rule_check(design)]
    if design.system.measure == "pfd":  # its table of groups has the shares of importance already
        evidence.insert(0, safety.terms_table(report.quick_figures["voted_groups"]).without_empty_columns())
    else:
        evidence.append(importance.importance_table(design))
    inputs = [basis.part_data(design, data), basis.gates(data)]
    assumptions = [basis.models(design, data), basis.ledger(data)]
    return Sections(*map(_filled, (decision, evidence, inputs, assumptions)))


def further_studies(studies: Sequence[Table]) -> list[Table]:
    """The studies without that of importance, which every report of a design has."""
    return [table for table in studies if table.title != importance.TITLE]


def _filled(tables: Sequence[Table]) -> list[Table]:
    return [table for table in tables if table.rows]
