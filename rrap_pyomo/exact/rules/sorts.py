"""The sorts of rule that solvers treat apart, and relaxations of a system with rules."""

import math
from dataclasses import replace

from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.problem.system import Resource, Row, Rule, System, Term


def is_local(rule: Rule) -> bool:
    """Whether it names the rows of only one subsystem."""
    return len({i for term in rule.terms for i, _ in term.rows}) == 1


def is_a_resource(rule: Rule) -> bool:
    """Whether it only caps a weighted sum of units, as a stock does."""
    counts_up = all(term.kind == "units" and term.coefficient >= 0 for term in rule.terms)
    return counts_up and rule.lower == -math.inf and rule.upper > 0


def stock_of(system: System, rows: tuple[Row, ...]) -> float:
    """The most units, as a whole number, that a rule on just these rows allows them, or inf."""
    own = (Term("units", rows),)
    stocks = (math.ceil(rule.upper) for rule in system.rules if rule.terms == own and is_a_resource(rule))
    return min(stocks, default=math.inf)


def without_rules(system: System) -> System:
    """The system with no rules or fixed charges. It keeps their caps, since stock may be all that bounds a part."""
    caps = unit_caps(system).units
    capped = system.with_parts(lambda row, part: replace(part, max_units=caps[row[0]][row[1]]))
    return replace(capped, rules=(), fixed_charges=())


def with_resource(system: System, rule: Rule) -> System:
    """The system with a rule such as stock as one more limited resource."""
    amounts: dict[Row, float] = {}
    for term in rule.terms:
        for row in term.rows:
            amounts[row] = amounts.get(row, 0.0) + term.coefficient
    using = system.with_parts(lambda row, part: replace(part, amounts=(*part.amounts, amounts.get(row, 0.0))))
    return replace(using, resources=(*system.resources, Resource(rule.name, rule.upper)))
