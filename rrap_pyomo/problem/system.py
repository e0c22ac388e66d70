"""A checked problem as plain, immutable data: all that a solver sees."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from rrap_pyomo.errors import Origin
from rrap_pyomo.problem.expressions.formula import Formula
from rrap_pyomo.problem.requirements import BASE, NO_TARGET, Condition, Requirement
from rrap_pyomo.problem.structure.topology import Structure
from rrap_pyomo.reliability.chance import Floats, Ints, chance_of, loss_of
from rrap_pyomo.reliability.kinds.active import Active
from rrap_pyomo.reliability.kinds.copies import Copies
from rrap_pyomo.reliability.kinds.kind import Redundancy
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tolerances import TOLERANCE

MAX_UNITS = 10_000  # of one part in one subsystem
MAX_COPIES = 1_000  # of one assembly
HUGE_AMOUNT = 1e200  # a limit that shuts out no sensible design, for where a limit must be finite

Row = tuple[int, int]  # a components row: the subsystem's position, and the part's position in it


@dataclass(frozen=True, slots=True)
class Part:
    """A components row. Where the unit reliability is a decision variable, `unit` has the lowest of its range."""

    name: str
    unit: Unit
    amounts: tuple[float, ...]  # per unit, for each resource of the system; 0 where the resource has a formula
    reliability_range: tuple[float, float] | None = None
    min_units: int = 0
    max_units: int | None = None
    columns: Mapping[str, float | str] = field(default_factory=dict)  # by `column_key`, for formulas and rules
    origin: Origin = field(default=Origin(), compare=False)
    installed: int = 0  # `min_units` includes them
    variants: tuple[Unit, ...] = ()  # the unit in each scenario that a design must meet

    @property
    def unreliability(self) -> float:
        return self.unit.unreliability

    @property
    def reliability(self) -> float:
        return self.unit.reliability

    @property
    def most_units(self) -> float:
        return math.inf if self.max_units is None else self.max_units

    def under(self, condition: Condition) -> Unit:
        """Its unit in the condition's scenario, and at the condition's time."""
        unit = self.unit if condition.scenario is None else self.variants[condition.scenario]
        return unit if condition.time is None else unit.at(condition.time)


@dataclass(frozen=True, slots=True)
class Subsystem:
    """A place for units of some parts or, if it has `members`, an assembly: a place for copies of those members.

    An assembly is made by `assembly_of`. Its `parts` are those of all its members, one member after another, and its
    `min_units` and `max_units` bound its copies.
    """

    name: str
    parts: tuple[Part, ...]
    kind: Redundancy = field(default_factory=Active)
    min_units: int = 1
    max_units: int | None = None
    mixing: bool = True
    origin: Origin = field(default=Origin(), compare=False)
    members: tuple["Subsystem", ...] = ()
    # The counts and decisions of an assembly's options, once presolve has listed those that a solver must consider.
    options: tuple[Ints, Floats] | None = field(default=None, compare=False)

    @property
    def required(self) -> int:
        return self.kind.required

    @property
    def most_units(self) -> float:
        return math.inf if self.max_units is None else self.max_units

    @property
    def fewest_units(self) -> int:
        """What its own min_units and those of its parts ask for. For an assembly, the fewest copies."""
        if self.members:
            return self.min_units
        return max(self.min_units, sum(part.min_units for part in self.parts))

    @property
    def can_mix(self) -> bool:
        """Whether some design may hold two different parts here."""
        return self.mixing and len(self.parts) > 1 and not self.kind.one_part_reason

    @property
    def is_parallel(self) -> bool:
        return self.kind.is_parallel

    @property
    def is_continuous(self) -> bool:
        return self.parts[0].reliability_range is not None

    @property
    def copies(self) -> Copies:
        """The kind of an assembly."""
        assert isinstance(self.kind, Copies)
        return self.kind

    def units(self, condition: Condition = BASE) -> list[Unit]:
        """One unit of each part, under the condition."""
        return [part.under(condition) for part in self.parts]

    def with_part(self, position: int, **changes: Any) -> "Subsystem":
        """A copy in which these fields of one part are changed."""
        part = replace(self.parts[position], **changes)
        return self.with_parts((*self.parts[:position], part, *self.parts[position + 1 :]))

    def with_parts(self, parts: tuple[Part, ...]) -> "Subsystem":
        """A copy with as many other parts. An assembly hands them on to its members."""
        if not self.members:
            return replace(self, parts=parts)
        return self.with_members([member.with_parts(parts[own]) for member, own, _ in self.member_columns()])

    def with_members(self, members: Sequence["Subsystem"]) -> "Subsystem":
        """A copy of an assembly with other members."""
        kind = replace(self.copies, members=tuple((member.kind, len(member.parts)) for member in members))
        parts = tuple(part for member in members for part in member.parts)
        return replace(self, parts=parts, kind=kind, members=tuple(members), options=None)

    def member_columns(self) -> Iterator[tuple["Subsystem", slice, slice]]:
        """Each member of an assembly, with the places of its counts and of its decisions among the assembly's."""
        for member, columns in zip(self.members, self.copies.member_columns, strict=True):
            yield member, columns.parts, columns.decisions

    def walk(self) -> Iterator["Subsystem"]:
        """Itself and every subsystem below it, each assembly before its members."""
        yield self
        for member in self.members:
            yield from member.walk()

    def with_changed(self, changed: "Subsystem") -> "Subsystem":
        """A copy in which the subsystem of that name, which is this one or one below it, is `changed`."""
        if self.name == changed.name:
            return changed
        if not any(each.name == changed.name for each in self.walk()):
            return self
        return self.with_members([member.with_changed(changed) for member in self.members])

    def with_leaves(self, leaves: Iterator["Subsystem"]) -> "Subsystem":
        """A copy in which each subsystem that is no assembly is the next of `leaves`."""
        if not self.members:
            return next(leaves)
        return self.with_members([member.with_leaves(leaves) for member in self.members])


def assembly_of(
    name: str, members: Sequence[Subsystem], kind: Copies, min_units: int, max_units: int | None, origin: Origin
) -> Subsystem:
    """An assembly of these members. `kind` says how many copies are required, and their common cause."""
    return Subsystem(name, (), kind, min_units, max_units, False, origin).with_members(members)


@dataclass(frozen=True, slots=True)
class Resource:
    """Something that units use, such as cost or weight. A row uses its amount for each unit, or what `formula` says."""

    name: str  # spelled as the user did
    limit: float = math.inf
    formula: Formula | None = None
    unit: str = ""
    origin: Origin = field(default=Origin(), compare=False)
    purchase: int | None = None  # of a life-cycle cost: the position of the resource that it includes
    price_of_failure: float = 0.0  # of a life-cycle cost: its losses are this times the system's unreliability
    failure_cost: float = 0.0  # the same, unless the subsystems' use holds the losses already
    loss_price: float = 0.0  # times the system's -ln R, it adds to the use; only a solver's own subproblems have one

    @property
    def ceiling(self) -> float:
        """The most that counts as within the limit."""
        return self.limit * (1 + TOLERANCE)


@dataclass(frozen=True, slots=True)
class Term:
    """`coefficient` times the total units of the rows, or for `used` times 1 if that total is positive."""

    kind: Literal["units", "used"]
    rows: tuple[Row, ...]
    coefficient: float = 1.0


@dataclass(frozen=True, slots=True)
class Rule:
    """lower <= sum of terms <= upper. A part's stock is a rule too."""

    name: str
    text: str
    terms: tuple[Term, ...]
    lower: float = -math.inf
    upper: float = math.inf
    origin: Origin = field(default=Origin(), compare=False)

    def excess(self, value: float) -> float:
        """By how much this sum of terms breaks the rule; 0 if by no more than rounding."""
        excess = max(self.lower - value, value - self.upper)
        size = max(abs(value), *(abs(term.coefficient) for term in self.terms))
        return excess if excess > TOLERANCE * size else 0.0


@dataclass(frozen=True, slots=True)
class FixedCharge:
    """Amounts, one per resource, that are used once if the rows hold more units than are installed there."""

    part: str
    rows: tuple[Row, ...]
    amounts: tuple[float, ...]
    installed: int = 0


@dataclass(frozen=True, eq=False)
class System:
    """What may be chosen, within which limits and rules, and to what end."""

    subsystems: tuple[Subsystem, ...]  # those that have no parent
    resources: tuple[Resource, ...] = ()
    minimised: int | None = None  # the position of a resource; None: maximise reliability
    structure: Structure | None = None  # None: all in series
    rules: tuple[Rule, ...] = ()
    fixed_charges: tuple[FixedCharge, ...] = ()
    mission_time: float | None = None  # hours
    measure: Literal["reliability", "availability", "pfd"] = "reliability"
    name: str = ""
    requirements: tuple[Requirement, ...] = (Requirement(),)  # the first is overall

    @cached_property
    def has_assemblies(self) -> bool:
        return any(subsystem.members for subsystem in self.subsystems)

    @cached_property
    def all_subsystems(self) -> list[Subsystem]:
        """The subsystems at every level, each assembly before its members."""
        return [each for subsystem in self.subsystems for each in subsystem.walk()]

    @cached_property
    def leaves(self) -> list[Subsystem]:
        """The subsystems that have components rows, at every level. Without assemblies, that is all of them."""
        return [each for each in self.all_subsystems if not each.members]

    @property
    def minimises(self) -> bool:
        return self.minimised is not None

    @property
    def minimised_position(self) -> int:
        assert self.minimised is not None
        return self.minimised

    @property
    def objective_name(self) -> str:
        return "reliability" if self.minimised is None else self.resources[self.minimised].name

    @property
    def requirement(self) -> Requirement:
        """The requirement on the system's own reliability."""
        return self.requirements[0]

    @property
    def most_loss(self) -> float:
        """The largest -ln R that meets `requirement`; inf without a target."""
        return self.most_loss_of(self.requirement)

    def most_loss_of(self, requirement: Requirement) -> float:
        """The largest loss that meets the requirement. A tie meets a target, unless that is a SIL."""
        allowance = requirement.unreliability * (-TOLERANCE if requirement.sil else TOLERANCE)
        return self.loss_at(requirement.unreliability + allowance, requirement.reliability - allowance)

    def loss_at(self, q: float, r: float) -> float:
        """The system's loss at these chances: -ln R, or for a safety function the PFD itself."""
        return q if self.measure == "pfd" and r > 0 else loss_of(q, r)

    def chances_at(self, loss: float) -> tuple[float, float]:
        """(Q, R) of the system at this loss."""
        return (min(loss, 1.0), max(1 - loss, 0.0)) if self.measure == "pfd" else chance_of(loss)

    @cached_property
    def conditions(self) -> list[Condition]:
        return [condition for requirement in self.requirements for condition, _ in requirement.weights]

    @cached_property
    def has_one_condition(self) -> bool:
        """Whether all that is asked is that the system works through its mission, or in the steady state."""
        return self.conditions == [BASE]

    @cached_property
    def peak_demand(self) -> float:
        """The highest level under any condition; 0 without a demand."""
        return max((each.demand.levels[-1] for each in self.conditions if each.demand), default=0.0)

    def minimising(self, resource: int | None, target: tuple[float, float] | None = None) -> "System":
        """A copy that minimises this resource, under a target (q, r) on its reliability if one is given."""
        if target is None:
            return replace(self, minimised=resource)
        q, r = target
        changed = (old.with_target(q, r) if old.overall else old for old in self.requirements)
        return replace(self, minimised=resource, requirements=tuple(changed))

    def maximising(self) -> "System":
        """A copy that maximises its reliability, with no target on that."""
        return self.minimising(None, NO_TARGET)

    @cached_property
    def has_formulas(self) -> bool:
        return any(resource.formula for resource in self.resources)

    @cached_property
    def formula_names(self) -> frozenset[str]:
        return frozenset(name for resource in self.resources if resource.formula for name in resource.formula.names)

    @cached_property
    def use_follows_decisions(self) -> bool:
        """Whether a formula names something that depends on how units are run, such as the number that are active."""
        return bool(self.formula_names - {"n", "r", "mission_time", *self.subsystems[0].parts[0].columns})

    @cached_property
    def is_continuous(self) -> bool:
        return any(subsystem.is_continuous for subsystem in self.subsystems)

    @property
    def is_coupled(self) -> bool:
        """Whether rules, stock or fixed charges tie subsystems together, so that dominated options may be needed."""
        return bool(self.rules or self.fixed_charges)

    @property
    def deciding_resources(self) -> list[int]:
        """The positions of the resources that have a limit or are minimised. The rest are only reported."""
        return [j for j, resource in enumerate(self.resources) if resource.limit < math.inf or j == self.minimised]

    @property
    def prices_failure(self) -> bool:
        """Whether a resource that has a limit or is minimised holds a cost of failure."""
        return any(self.resources[j].failure_cost for j in self.deciding_resources)

    def without_failure_costs(self) -> "System":
        return replace(self, resources=tuple(replace(resource, failure_cost=0.0) for resource in self.resources))

    def with_limits(self, limits: Mapping[int, float]) -> "System":
        """A copy with other limits on the resources at these positions."""
        resources = (replace(old, limit=limits.get(j, old.limit)) for j, old in enumerate(self.resources))
        return replace(self, resources=tuple(resources))

    def with_budget(self, amount: float) -> "System":
        """A copy that may use at most this much of its minimised resource, and no more than its own limit."""
        j = self.minimised_position
        return self.with_limits({j: min(amount, self.resources[j].limit)})

    def with_subsystem(self, position: int, subsystem: Subsystem) -> "System":
        return replace(self, subsystems=(*self.subsystems[:position], subsystem, *self.subsystems[position + 1 :]))

    def with_changed(self, name: str, **changes: Any) -> "System":
        """A copy in which these fields of one subsystem, at any level, are changed."""
        changed = replace(next(each for each in self.all_subsystems if each.name == name), **changes)
        return replace(self, subsystems=tuple(each.with_changed(changed) for each in self.subsystems))

    def with_parts(self, changed: Callable[[Row, Part], Part]) -> "System":
        """A copy in which each components row is what the function makes of it."""
        subsystems = (
            each.with_parts(tuple(changed((i, p), part) for p, part in enumerate(each.parts)))
            for i, each in enumerate(self.subsystems)
        )
        return replace(self, subsystems=tuple(subsystems))

    def rearranged(self, subsystems: Sequence[Subsystem]) -> "System":
        """A copy with other subsystems. Rules and fixed charges follow theirs, by name, to their new positions."""
        positions = {subsystem.name: i for i, subsystem in enumerate(subsystems)}

        def moved(rows: tuple[Row, ...]) -> tuple[Row, ...]:
            return tuple((positions[self.subsystems[i].name], p) for i, p in rows)

        rules = (
            replace(rule, terms=tuple(replace(term, rows=moved(term.rows)) for term in rule.terms))
            for rule in self.rules
        )
        charges = (replace(charge, rows=moved(charge.rows)) for charge in self.fixed_charges)
        return replace(self, subsystems=tuple(subsystems), rules=tuple(rules), fixed_charges=tuple(charges))

    def with_leaves(self, leaves: Iterable[Subsystem]) -> "System":
        """A copy with these subsystems in place of `self.leaves`, in the same order."""
        remaining = iter(leaves)
        return replace(self, subsystems=tuple([each.with_leaves(remaining) for each in self.subsystems]))
