"""A design against what is required of it: limits and rules."""

import math
from typing import Any

from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.system import Rule
from rrap_pyomo.report.content.design_words import resource_title
from rrap_pyomo.report.content.digits import finite
from rrap_pyomo.report.content.tabular import Column, Table, cell_text, last_cells
from rrap_pyomo.tolerances import TOLERANCE


def resource_use(design: Design) -> Table:
    system, broken = design.system, {each.name for each in design.violations if each.kind == "limit"}
    rows: list[list[Any]] = []
    for j, (resource, amount) in enumerate(zip(system.resources, design.amounts, strict=True)):
        title, limit = resource_title(resource), resource.limit
        if math.isinf(limit) or not math.isfinite(amount):
            free = "minimised" if system.minimised == j else "no limit"
            rows.append([title, finite(amount), finite(limit), None, None, free if amount < limit else "broken"])
            continue
        reached = math.isclose(amount, limit, rel_tol=1e-9 if system.is_continuous else TOLERANCE)
        state = "broken" if resource.name in broken else "reached" if reached else "met"
        rows.append([title, amount, limit, 0 if reached else limit - amount, amount / limit if limit else None, state])
    amounts = [Column(title, "amount") for title in ("used", "limit", "left")]
    columns = [Column("resource"), *amounts, Column("share of limit", "share", bar=True), Column("state")]
    return _states("Resource use", columns, rows, "What the design uses, against each limit.")


def rule_check(design: Design) -> Table:
    rows = []
    for rule in design.system.rules:
        value = design.rule_value(rule)
        broken = any(each.kind == "rule" and each.name == rule.name for each in design.violations)
        reached = any(math.isclose(value, side, rel_tol=TOLERANCE) for side in (rule.lower, rule.upper))
        state = "broken" if broken else "reached" if reached else "met"
        rows.append([rule.name, None if rule.text == rule.name else rule.text, value, _allowed(rule), state])
    columns = [Column("name"), Column("rule"), Column("value", "amount"), Column("allowed"), Column("state")]
    note = "Each rule and stock, with its terms gathered on the left and its constants on the right."
    return _states("Rule check", columns, rows, note)


def _states(title: str, columns: list[Column], rows: list[list[Any]], note: str) -> Table:
    return Table(title, columns, rows, note, marked=last_cells(rows, "broken"), row_kinds=["amount"] * len(rows))


def _allowed(rule: Rule) -> str:
    lower, upper = (cell_text(side + 0.0, "given") for side in (rule.lower, rule.upper))
    if rule.lower == -math.inf:
        return f"at most {upper}"
    if rule.upper == math.inf:
        return f"at least {lower}"
    return f"exactly {upper}" if rule.lower == rule.upper else f"{lower} to {upper}"
