"""All that ties subsystems together, as linear relations in plain data: limits, rules, targets and users' rows."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from rrap_pyomo.problem.system import Row, Rule, System
from rrap_pyomo.tolerances import TOLERANCE

FLAGS = ("used", "bought")
RISKS = ("loss", "subsystem_loss", "failure", "worst")  # the kinds of quantity that a model may understate


class Quantity(NamedTuple):
    """Something that every formulation can give as a linear expression, for the system in position `block`.

    units           of a components row
    used            of a tuple of rows: 1 if any has a unit
    bought          of a tuple of rows: 1 if any has more units than are installed there
    use             of a resource, by position: what the units use, without fixed charges or the cost of failure
    loss            of a requirement, by position: -ln R, where that adds up over the subsystems
    subsystem_loss  of a subsystem, by position, where there is one condition
    failure         of a requirement, by position: 1 - R
    worst           of "loss" or "failure": the greatest over the overall requirements
    variable        of a user's, by position
    """

    kind: Literal["units", "used", "bought", "use", "loss", "subsystem_loss", "failure", "worst", "variable", "one"]
    of: Any = None
    block: int = 0


ONE = Quantity("one")

Terms = Mapping[Quantity, float]


def combined(terms: Iterable[tuple[Quantity, float]]) -> Terms:
    total: dict[Quantity, float] = defaultdict(float)
    for quantity, coefficient in terms:
        total[quantity] += coefficient
    return {quantity: coefficient for quantity, coefficient in total.items() if coefficient}


def times(factor: float, terms: Terms) -> list[tuple[Quantity, float]]:
    return [(quantity, factor * coefficient) for quantity, coefficient in terms.items()]


class Relation(NamedTuple):
    """lower <= sum of terms <= upper."""

    name: str
    terms: Terms
    lower: float = -math.inf
    upper: float = math.inf

    def sides(self) -> list["Relation"]:
        """The same as one or two relations with only an upper side."""
        above = Relation(self.name, self.terms, upper=self.upper)
        below = [Relation(self.name, dict(times(-1, self.terms)), upper=-self.lower)] if self.lower > -math.inf else []
        return [above, *below] if self.upper < math.inf else below


class Variable(NamedTuple):
    name: str
    lower: float
    upper: float
    integer: bool


@dataclass(frozen=True)
class Additions:
    """What a user added. `usage` holds the whole amount of each (block, resource) that was added to."""

    variables: tuple[Variable, ...] = ()
    relations: tuple[Relation, ...] = ()
    usage: Mapping[tuple[int, int], Terms] = field(default_factory=dict)
    objective: Terms | None = None  # to be minimised; None for that of the one system

    def __bool__(self) -> bool:
        return bool(self.relations or self.usage) or self.objective is not None

    def amount(self, system: System, resource: int, block: int = 0) -> Terms:
        added = self.usage.get((block, resource))
        return own_amount(system, resource, block) if added is None else added

    def span(self, quantity: Quantity) -> tuple[float, float]:
        """The least and the most that the quantity can be."""
        if quantity.kind == "variable":
            return self.variables[quantity.of].lower, self.variables[quantity.of].upper
        is_share = quantity.kind in (*FLAGS, "failure") or quantity.of == "failure"
        return (1.0, 1.0) if quantity.kind == "one" else (0.0, 1.0 if is_share else math.inf)

    def least(self, terms: Terms) -> float:
        return sum(value * self.span(quantity)[value < 0] for quantity, value in terms.items())

    def is_whole(self, quantity: Quantity) -> bool:
        return (
            self.variables[quantity.of].integer if quantity.kind == "variable" else quantity.kind in ("units", *FLAGS)
        )

    def is_real_variable(self, quantity: Quantity) -> bool:
        return quantity.kind == "variable" and not self.variables[quantity.of].integer


def used(rows: Iterable[Row], block: int = 0) -> Quantity:
    return Quantity("used", tuple(sorted(rows)), block)


def floor_of(system: System, flag: Quantity) -> int:
    """The units that its rows can hold in all without raising the flag."""
    return sum(system.subsystems[i].parts[p].installed for i, p in flag.of) if flag.kind == "bought" else 0


def parts_by_subsystem(rows: Iterable[Row]) -> dict[int, list[int]]:
    grouped = defaultdict(list)
    for i, p in rows:
        grouped[i].append(p)
    return grouped


def own_amount(system: System, resource: int, block: int = 0) -> Terms:
    """What the units use, each fixed charge that is due, and the cost of failure."""
    terms = [(Quantity("use", resource, block), 1.0)]
    for charge in system.fixed_charges:
        flag = used(charge.rows, block)
        terms.append((flag._replace(kind="bought") if charge.installed else flag, charge.amounts[resource]))
    return combined([*terms, (system_risk(system, "failure", block), system.resources[resource].failure_cost)])


def rule_relation(rule: Rule, block: int = 0) -> Relation:
    terms = []
    for term in rule.terms:
        if term.kind == "used":
            terms.append((used(term.rows, block), term.coefficient))
        else:
            terms += [(Quantity("units", row, block), term.coefficient) for row in term.rows]
    return Relation(f"rule {rule.name}", combined(terms), rule.lower, rule.upper)


def relations_of(system: System, additions: Additions, block: int = 0) -> list[Relation]:
    """A system's limits and rules."""
    relations = []
    for j, resource in enumerate(system.resources):
        amount = additions.amount(system, j, block)
        if resource.limit < math.inf:
            relations.append(Relation(f"limit {resource.name}", amount, upper=resource.limit))
        if additions.least(amount) < 0:
            relations.append(Relation(f"never negative {resource.name}", amount, lower=0.0))
    return [*relations, *(rule_relation(rule, block) for rule in system.rules)]


def overall(system: System) -> list[int]:
    """The positions of the requirements of which the worst is the system's own unreliability."""
    return [k for k, requirement in enumerate(system.requirements) if requirement.overall]


def risk_kind(system: System, requirements: Iterable[int]) -> Literal["loss", "failure"]:
    """What these are linear in: the loss where each asks one thing of a series, and else the chance of failing."""
    for k in requirements:
        (condition, _), *others = system.requirements[k].weights
        demand = condition.demand
        if others or system.structure is not None or (demand and (len(demand.levels) > 1 or demand.partial_credit)):
            return "failure"
    return "loss"


def system_risk(system: System, kind: Literal["loss", "failure"], block: int = 0) -> Quantity:
    first, *others = overall(system)
    return Quantity("worst", kind, block) if others else Quantity(kind, first, block)


def own_objective(system: System, additions: Additions) -> Terms:
    if system.minimised is not None:
        return additions.amount(system, system.minimised)
    return {system_risk(system, risk_kind(system, overall(system))): 1.0}


def target_relations(system: System, block: int = 0) -> dict[int, Relation]:
    """By requirement. As with a limit, a relative TOLERANCE more than the upper side counts as meeting it."""
    relations = {}
    for k, requirement in enumerate(system.requirements):
        if (most := system.most_loss_of(requirement)) < math.inf:
            kind = risk_kind(system, [k])
            upper = (most if kind == "loss" else system.chances_at(most)[0]) / (1 + TOLERANCE)
            relations[k] = Relation(requirement.name, {Quantity(kind, k, block): 1.0}, upper=upper)
    return relations
