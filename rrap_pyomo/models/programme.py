"""What a search solves, in plain data: systems, a user's additions and one objective; and a judged solution of it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby

from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.relations import (
    FLAGS,
    RISKS,
    Additions,
    Quantity,
    Relation,
    Terms,
    floor_of,
    overall,
    own_objective,
    relations_of,
    risk_kind,
    target_relations,
)
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import loss_of
from rrap_pyomo.tolerances import TOLERANCE, VARIABLE_ROW_SLACK

Choices = tuple[Configuration, ...]


@dataclass(frozen=True)
class Programme:
    """Systems, what a user added to them, and one objective to minimise."""

    systems: tuple[System, ...]
    formulations: tuple[str, ...] = ()  # of each system
    additions: Additions = field(default_factory=Additions)
    barred: tuple[Choices, ...] = ()  # designs of the one system, which count by their units alone

    @property
    def is_own(self) -> bool:
        """Whether the objective is that of the one system, and not a user's."""
        return self.additions.objective is None

    @cached_property
    def objective(self) -> Terms:
        given = self.additions.objective
        return own_objective(self.systems[0], self.additions) if given is None else given

    def with_objective(self, terms: Terms) -> "Programme":
        return replace(self, additions=replace(self.additions, objective=terms))

    def reported(self, objective: float) -> float:
        """A value of the objective as `Design.objective` would give it. They differ for 1 - R, which becomes -ln R."""
        if not self.is_own or self.systems[0].minimises or objective <= 0:
            return objective
        if risk_kind(self.systems[0], overall(self.systems[0])) == "loss":
            return objective
        return loss_of(min(objective, 1.0), max(1 - objective, 0.0))

    @cached_property
    def relations(self) -> list[Relation]:
        """Every relation that a solution must meet: limits, rules, targets, the user's rows, and each worst case.

        Of a user's equation that defines a variable by a loss, only the side that caps the loss is kept.
        """
        relations = []
        for b, system in enumerate(self.systems):
            relations += [*relations_of(system, self.additions, b), *target_relations(system, b).values()]
        relations = [kept for each in (*relations, *self.additions.relations) for kept in _without_floor_on_risks(each)]
        for worst in _of_kind("worst", [self.objective, *(relation.terms for relation in relations)]):
            system = self.systems[worst.block]
            for k in overall(system):
                relations.append(Relation(f"worst {k}", {Quantity(worst.of, k, worst.block): 1, worst: -1}, upper=0))
        return relations

    @cached_property
    def barred_vectors(self) -> set[tuple[int, ...]]:
        return {tuple(Design(self.systems[0], choices).to_vector()) for choices in self.barred}

    @cached_property
    def quantities(self) -> set[Quantity]:
        return set(self.objective).union(*(relation.terms for relation in self.relations))

    def mentioned(self, block: int, *kinds: str) -> list[Quantity]:
        """The quantities of these kinds, of one block, that a relation or the objective names."""
        return [quantity for kind in kinds for quantity in self._by_kind.get((block, kind), ())]

    @cached_property
    def _by_kind(self) -> dict[tuple[int, str], list[Quantity]]:
        ordered = sorted(self.quantities, key=lambda quantity: (quantity.block, quantity.kind, quantity.of))
        return {key: list(group) for key, group in groupby(ordered, lambda quantity: (quantity.block, quantity.kind))}

    @cached_property
    def wanted(self) -> set[Quantity]:
        """The quantities of which more can help, since the objective or some relation gains when they rise."""
        sides = [self.objective, *(side.terms for relation in self.relations for side in relation.sides())]
        return {quantity for terms in sides for quantity, coefficient in terms.items() if coefficient < 0}


def _of_kind(kind: str, sums: Iterable[Terms]) -> list[Quantity]:
    return sorted({quantity for terms in sums for quantity in terms if quantity.kind == kind})


def _without_floor_on_risks(relation: Relation) -> list[Relation]:
    """The relation, without any side that puts a floor under a loss.

    A model may understate a loss, so such a side would cut off true solutions. `monotony.py` has shown it to be
    needless.
    """
    if not any(quantity.kind in RISKS for quantity in relation.terms):
        return [relation]
    return [side for side in relation.sides() if all(c > 0 for each, c in side.terms.items() if each.kind in RISKS)]


class AmendedDesign(Design):
    """A design to some of whose amounts a user has added terms."""

    def __init__(self, system: System, choices: Iterable[Configuration], amended: Mapping[int, float]) -> None:
        super().__init__(system, choices)
        self._amended = amended

    @cached_property
    def amounts(self) -> tuple[float, ...]:
        return tuple(self._amended.get(j, amount) for j, amount in enumerate(super().amounts))


class Solution:
    """A design for each system and a value for each of the user's variables, judged from the data alone."""

    def __init__(self, programme: Programme, choices: Iterable[Choices], values: Sequence[float] = ()) -> None:
        self.programme, self.choices = programme, tuple(choices)
        self.values = tuple(values) or (0.0,) * len(programme.additions.variables)
        self._plain = [Design(*pair) for pair in zip(programme.systems, self.choices, strict=True)]

    def value(self, quantity: Quantity) -> float:
        kind, of, block = quantity
        if kind in ("variable", "one"):
            return 1.0 if of is None else self.values[of]
        design = self._plain[block]
        if kind == "units":
            return design.units_of([of])
        if kind in FLAGS:
            return float(design.units_of(of) > floor_of(design.system, quantity))
        if kind == "use":
            return self._uses[block][of]
        if kind == "subsystem_loss":
            return loss_of(*design.subsystem_chances[of])
        if kind == "worst" or design.system.has_one_condition:
            return design.loss if "loss" in (kind, of) else design.unreliability
        return loss_of(*design.requirement_chances[of]) if kind == "loss" else design.requirement_chances[of][0]

    @cached_property
    def _uses(self) -> list[tuple[float, ...]]:
        return [_units_alone(design).amounts for design in self._plain]

    def total(self, terms: Terms) -> tuple[float, float]:
        """The value of a sum, and the size of its largest term, against which its rounding is judged."""
        values = [coefficient * self.value(quantity) for quantity, coefficient in terms.items()]
        return math.fsum(values), max((abs(value) for value in values if math.isfinite(value)), default=0.0)

    @cached_property
    def designs(self) -> list[Design]:
        """The designs, with the amounts that the user's terms give wherever the user has added to a usage."""
        amended: dict[int, dict[int, float]] = {}
        for (block, j), terms in self.programme.additions.usage.items():
            total, size = self.total(terms)
            amended.setdefault(block, {})[j] = 0.0 if abs(total) <= TOLERANCE * size else total
        return [
            AmendedDesign(plain.system, plain.choices, amended[b]) if b in amended else plain
            for b, plain in enumerate(self._plain)
        ]

    @cached_property
    def objective(self) -> float:
        if self.programme.is_own and self.programme.systems[0].minimises:
            return self.designs[0].objective
        return self.total(self.programme.objective)[0]

    def meets(self, relation: Relation) -> bool:
        total, size = self.total(relation.terms)
        real = [abs(c) for each, c in relation.terms.items() if self.programme.additions.is_real_variable(each)]
        allowed = VARIABLE_ROW_SLACK * (size or max(real)) if real else TOLERANCE * size
        return relation.lower - allowed <= total <= relation.upper + allowed

    @cached_property
    def feasible(self) -> bool:
        programme = self.programme
        if programme.barred and tuple(self._plain[0].to_vector()) in programme.barred_vectors:
            return False
        return all(design.feasible for design in self.designs) and all(map(self.meets, programme.additions.relations))

    def beats(self, other: "Solution | None") -> bool:
        if not self.feasible or other is None:
            return self.feasible
        return self.designs[0].beats(other.designs[0]) if self.programme.is_own else self.objective < other.objective


def _units_alone(design: Design) -> Design:
    """The design without fixed charges or a cost of failure, so that its amounts are what its units use."""
    system = design.system
    if not system.fixed_charges and not any(resource.failure_cost for resource in system.resources):
        return design
    return Design(replace(system.without_failure_costs(), fixed_charges=()), design.choices)
