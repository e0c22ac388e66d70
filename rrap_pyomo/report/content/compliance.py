"""A design against what is required of it: limits and rules."""

import math
from typing import Any

from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.system import Rule
from rrap_pyomo.report.content.digits import cell_text, finite
from rrap_pyomo.report.content.labels import resource_label
from rrap_pyomo.report.content.tabular import Column, Table, last_cells
from rrap_pyomo.tolerances import TOLERANCE


def resource_use(design: Design) -> Table:
    system, broken = design.system, {each.name for each in design.violations if each.kind == "limit"}
    rows: list[list[Any]] = []
    for j, (resource, amount) in enumerate(zip(system.resources, design.amounts, strict=True)):
        title, limit = resource_label(system, resource), resource.limit
        if math.isinf(limit) or not math.isfinite(amount):
            free = "minimised" if system.minimised == j else "no limit"
            rows.append([title, finite(amount), finite(limit), None, None, free if amount < limit else "broken"])
            continue
        reached = math.isclose(amount, limit, rel_tol=1e-9 if system.is_continuous else TOLERANCE)
        state = _state(resource.name in broken, reached)
        rows.append([title, amount, limit, 0 if reached else limit - amount, amount / limit if limit else None, state])
    amounts = [Column(title, "amount") for title in ("used", "limit", "left")]
    columns = [Column("resource"), *amounts, Column("share of limit", "share", bar=True), Column("state")]
    return _table_of_states("Resource use", columns, rows, "What the design uses, against each limit.")


def rule_check(design: Design) -> Table:
    rows = []
    for rule in design.system.rules:
        value = design.rule_value(rule)
        broken = any(each.kind == "rule" and each.name == rule.name for each in design.violations)
        reached = any(math.isclose(value, side, rel_tol=TOLERANCE) for side in (rule.lower, rule.upper))
        state = _state(broken, reached)
        rows.append([rule.name, None if rule.text == rule.name else rule.text, value, _allowed(rule), state])
    columns = [Column("name"), Column("rule"), Column("value", "amount"), Column("allowed"), Column("state")]
    note = "Each rule and stock, with its terms gathered on the left and its constants on the right."
    return _table_of_states("Rule check", columns, rows, note)


def _state(is_broken: bool, is_reached: bool) -> str:
    if is_broken:
        return "broken"
    return "reached" if is_reached else "met"


def _table_of_states(title: str, columns: list[Column], rows: list[list[Any]], note: str) -> Table:
    return Table(title, columns, rows, note, marked=last_cells(rows, "broken"), row_kinds=["amount"] * len(rows))


def _allowed(rule: Rule) -> str:
    lower, upper = (cell_text(side + 0.0, "given") for side in (rule.lower, rule.upper))
    if rule.lower == -math.inf:
        return f"at most {upper}"
    if rule.upper == math.inf:
        return f"at least {lower}"
    return f"exactly {upper}" if rule.lower == rule.upper else f"{lower} to {upper}"
