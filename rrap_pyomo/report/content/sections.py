"""The tables of a report, in the order in which a reader needs them."""

from collections.abc import Sequence
from typing import NamedTuple

from rrap_pyomo.report.content import basis, compliance, importance, purchase
from rrap_pyomo.report.content.figure_tables import decision_tables, evidence_tables
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.summary import before_and_after
from rrap_pyomo.report.content.tabular import Table


class Sections(NamedTuple):
    """The block diagram stands after `decision`."""

    decision: Sequence[Table] = ()
    evidence: Sequence[Table] = ()
    basis: Sequence[Table] = ()


def sections_of(report: Report, studies: Sequence[Table] = ()) -> Sections:
    design, before, data = report.design, report.before, report.data
    if design is None:
        return Sections((), studies, _filled([basis.ledger(data)]))
    decision = [purchase.bill_of_materials(design, before, report.existing == design), *decision_tables(report)]
    if before:
        decision += [before_and_after(report, before), purchase.changes(design, before)]
    evidence = [*evidence_tables(report), compliance.resource_use(design), compliance.rule_check(design)]
    if design.system.measure != "pfd":  # whose own table has the shares
        evidence.append(importance.importance_table(design))
    others = [table for table in studies if table.title != importance.TITLE]
    grounds = [basis.part_data(design, data), basis.models(design, data), basis.ledger(data)]
    return Sections(_filled(decision), [*_filled(evidence), *others], _filled(grounds))


def _filled(tables: Sequence[Table]) -> list[Table]:
    return [table for table in tables if table.rows]
