"""All that ties subsystems together, as linear relations in plain data: limits, rules and users' constraints."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from rrap_pyomo.problem.system import Row, Rule, System


class Quantity(NamedTuple):
    """Something that every formulation can give as a linear expression.

    `units` is of one row, and `used` of a tuple of rows. `use` is of a resource, by position and without
    fixed charges. `loss` is -ln R in series and 1 - R in a network. `variable` is a user's, by position.
    """

    kind: Literal["units", "used", "use", "loss", "variable", "one"]
    of: Any = None


LOSS, ONE = Quantity("loss"), Quantity("one")

Terms = Mapping[Quantity, float]


def combined(terms: Iterable[tuple[Quantity, float]]) -> Terms:
    total: dict[Quantity, float] = defaultdict(float)
    for quantity, coefficient in terms:
        total[quantity] += coefficient
    return {quantity: coefficient for quantity, coefficient in total.items() if coefficient}


class Relation(NamedTuple):
    """lower <= sum of terms <= upper."""

    name: str
    terms: Terms
    lower: float = -math.inf
    upper: float = math.inf

    def caps(self, quantity: Quantity) -> bool:
        """Whether more of the quantity can break it."""
        coefficient = self.terms.get(quantity, 0)
        return (coefficient > 0 and self.upper < math.inf) or (coefficient < 0 and self.lower > -math.inf)

    def needs(self, quantity: Quantity) -> bool:
        """Whether less of the quantity can break it."""
        return self._replace(lower=-self.upper, upper=-self.lower).caps(quantity)

    def negated(self) -> "Relation":
        return Relation(self.name, {each: -value for each, value in self.terms.items()}, -self.upper, -self.lower)


class Variable(NamedTuple):
    name: str
    lower: float
    upper: float
    integer: bool


@dataclass(frozen=True)
class Additions:
    """What a user added to a model. `usage` holds the whole amount of each resource that was added to."""

    variables: tuple[Variable, ...] = ()
    relations: tuple[Relation, ...] = ()
    usage: Mapping[int, Terms] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.relations or self.usage)

    def amount(self, system: System, resource: int) -> Terms:
        return self.usage[resource] if resource in self.usage else own_amount(system, resource)

    def span(self, quantity: Quantity) -> tuple[float, float]:
        """The least and the most that the quantity can be."""
        if quantity.kind == "variable":
            return self.variables[quantity.of].lower, self.variables[quantity.of].upper
        return {"one": (1.0, 1.0), "used": (0.0, 1.0)}.get(quantity.kind, (0.0, math.inf))

    def least(self, terms: Terms) -> float:
        return sum(value * self.span(quantity)[value < 0] for quantity, value in terms.items())


def used(rows: Iterable[Row]) -> Quantity:
    return Quantity("used", tuple(sorted(rows)))


def parts_by_subsystem(rows: Iterable[Row]) -> dict[int, list[int]]:
    grouped = defaultdict(list)
    for i, p in rows:
        grouped[i].append(p)
    return grouped


def own_amount(system: System, resource: int) -> Terms:
    """What the units use, and each fixed charge if its part is used."""
    charges = [(used(charge.rows), charge.amounts[resource]) for charge in system.fixed_charges]
    return combined([(Quantity("use", resource), 1.0), *charges])


def rule_relation(rule: Rule) -> Relation:
    terms = []
    for term in rule.terms:
        quantities = [used(term.rows)] if term.kind == "used" else [Quantity("units", row) for row in term.rows]
        terms += [(quantity, term.coefficient) for quantity in quantities]
    return Relation(f"rule {rule.name}", combined(terms), rule.lower, rule.upper)


def relations_of(system: System, additions: Additions) -> list[Relation]:
    """Everything that a design must meet, but for the target and what concerns one subsystem alone."""
    relations = []
    for j, resource in enumerate(system.resources):
        amount = additions.amount(system, j)
        if resource.limit < math.inf:
            relations.append(Relation(f"limit {resource.name}", amount, upper=resource.limit))
        if additions.least(amount) < 0:
            relations.append(Relation(f"never negative {resource.name}", amount, lower=0.0))
    return [*relations, *map(rule_relation, system.rules), *additions.relations]
