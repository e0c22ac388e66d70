"""A checked problem as plain, immutable data: all that a solver sees."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from rrap_pyomo.errors import Origin
from rrap_pyomo.problem.expressions.formula import Formula
from rrap_pyomo.problem.requirements import BASE, NO_TARGET, Condition, Requirement
from rrap_pyomo.problem.structure.topology import Structure
from rrap_pyomo.reliability.chance import chance_of, loss_of
from rrap_pyomo.reliability.kinds.active import Active
from rrap_pyomo.reliability.kinds.kind import Redundancy
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tolerances import TOLERANCE

MAX_UNITS = 10_000  # of one part in one subsystem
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
        unit = self.unit if condition.scenario is None else self.variants[condition.scenario]
        return unit if condition.time is None else unit.at(condition.time)


@dataclass(frozen=True, slots=True)
class Subsystem:
    name: str
    parts: tuple[Part, ...]
    kind: Redundancy = field(default_factory=Active)
    min_units: int = 1
    max_units: int | None = None
    mixing: bool = True
    origin: Origin = field(default=Origin(), compare=False)

    @property
    def required(self) -> int:
        return self.kind.required

    @property
    def most_units(self) -> float:
        return math.inf if self.max_units is None else self.max_units

    @property
    def fewest_units(self) -> int:
        """What its own min_units and those of its parts ask for."""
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

    def units(self, condition: Condition = BASE) -> list[Unit]:
        return [part.under(condition) for part in self.parts]

    def with_part(self, position: int, **changes: Any) -> "Subsystem":
        part = replace(self.parts[position], **changes)
        return replace(self, parts=(*self.parts[:position], part, *self.parts[position + 1 :]))


@dataclass(frozen=True, slots=True)
class Resource:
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
    subsystems: tuple[Subsystem, ...]
    resources: tuple[Resource, ...] = ()
    minimised: int | None = None  # the position of a resource; None: maximise reliability
    structure: Structure | None = None  # None: all in series
    rules: tuple[Rule, ...] = ()
    fixed_charges: tuple[FixedCharge, ...] = ()
    mission_time: float | None = None  # hours
    measure: Literal["reliability", "availability", "pfd"] = "reliability"
    name: str = ""
    requirements: tuple[Requirement, ...] = (Requirement(),)  # the first is overall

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
        """That on the system's own reliability."""
        return self.requirements[0]

    @property
    def most_loss(self) -> float:
        """The largest -ln R that meets `requirement`; inf without a target."""
        return self.most_loss_of(self.requirement)

    def most_loss_of(self, requirement: Requirement) -> float:
        allowance = requirement.unreliability * TOLERANCE
        return self.loss_at(requirement.unreliability + allowance, requirement.reliability - allowance)

    def loss_at(self, q: float, r: float) -> float:
        """What adds up over a series: -ln R, or for a safety function the PFD itself."""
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
        changed = (replace(old, unreliability=q, reliability=r) if old.overall else old for old in self.requirements)
        return replace(self, minimised=resource, requirements=tuple(changed))

    def maximising(self) -> "System":
        return self.minimising(None, NO_TARGET)

    @cached_property
    def has_formulas(self) -> bool:
        return any(resource.formula for resource in self.resources)

    @cached_property
    def formula_names(self) -> frozenset[str]:
        return frozenset(name for resource in self.resources if resource.formula for name in resource.formula.names)

    @cached_property
    def use_follows_decisions(self) -> bool:
        """Whether a formula names something that no column holds, such as the number of active units."""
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

    def with_parts(self, changed: Callable[[Row, Part], Part]) -> "System":
        """A copy in which each components row is what the function makes of it."""
        subsystems = (
            replace(each, parts=tuple(changed((i, p), part) for p, part in enumerate(each.parts)))
            for i, each in enumerate(self.subsystems)
        )
        return replace(self, subsystems=tuple(subsystems))
