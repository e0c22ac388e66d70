"""A checked problem as plain, immutable data: all that a solver sees."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from rrap_pyomo.errors import Origin
from rrap_pyomo.problem.expressions.formula import Formula
from rrap_pyomo.problem.structure.topology import Structure
from rrap_pyomo.reliability.chance import loss_of
from rrap_pyomo.reliability.lifetimes import Life

TOLERANCE = 1e-12  # relative: on a limit, on 1 - target, and between equally cheap designs
MAX_UNITS = 10_000  # of one part in one subsystem
HUGE_AMOUNT = 1e200  # a limit that shuts out no sensible design, for where a limit must be finite

Strategy = Literal["active", "cold", "warm", "best"]
Row = tuple[int, int]  # a components row: the subsystem's position, and the part's position in it


@dataclass(frozen=True, slots=True)
class Part:
    """A components row. `unreliability` and `reliability` are of one unit, each to full precision.

    Where the unit reliability is a decision, they hold the worst end of `reliability_range`.
    """

    name: str
    unreliability: float
    reliability: float
    amounts: tuple[float, ...]  # per unit, for each resource of the system; 0 where the resource has a formula
    life: Life | None = None  # None for a bare reliability, a range or an availability
    reliability_range: tuple[float, float] | None = None
    min_units: int = 0
    max_units: int | None = None
    columns: Mapping[str, float | str] = field(default_factory=dict)  # by `column_key`, for formulas and rules
    origin: Origin = field(default=Origin(), compare=False)


@dataclass(frozen=True, slots=True)
class Subsystem:
    name: str
    parts: tuple[Part, ...]
    required: int = 1
    min_units: int = 1
    max_units: int | None = None
    mixing: bool = True
    strategy: Strategy = "active"
    switch: float = 1.0
    switch_model: Literal["each", "once"] = "each"
    common_cause: float = 0.0
    origin: Origin = field(default=Origin(), compare=False)

    @property
    def can_mix(self) -> bool:
        """Whether some design may hold two different parts here."""
        return self.mixing and len(self.parts) > 1 and self.strategy in ("active", "best") and not self.common_cause

    @property
    def is_parallel(self) -> bool:
        """Whether its unreliability is simply the product of its units'."""
        return self.required == 1 and self.strategy == "active" and not self.common_cause

    @property
    def is_continuous(self) -> bool:
        return self.parts[0].reliability_range is not None

    def with_part(self, position: int, part: Part) -> "Subsystem":
        return replace(self, parts=(*self.parts[:position], part, *self.parts[position + 1 :]))


@dataclass(frozen=True, slots=True)
class Resource:
    name: str  # spelled as the user did
    limit: float = math.inf
    formula: Formula | None = None
    unit: str = ""
    origin: Origin = field(default=Origin(), compare=False)

    @property
    def ceiling(self) -> float:
        """The most that counts as within the limit."""
        return self.limit * (1 + TOLERANCE)


@dataclass(frozen=True, slots=True)
class Target:
    """Minimise the resource at this position, among designs at least this reliable. A reliability of 0 is no target."""

    resource: int
    unreliability: float = 1.0
    reliability: float = 0.0

    @property
    def most_loss(self) -> float:
        """The largest -ln R that counts as meeting the target."""
        allowance = self.unreliability * TOLERANCE
        return loss_of(self.unreliability + allowance, self.reliability - allowance)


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
    """Amounts, one per resource, that are used once if any of the rows has a unit."""

    part: str
    rows: tuple[Row, ...]
    amounts: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class System:
    subsystems: tuple[Subsystem, ...]
    resources: tuple[Resource, ...] = ()
    target: Target | None = None  # None: maximise reliability
    structure: Structure | None = None  # None: all in series
    rules: tuple[Rule, ...] = ()
    fixed_charges: tuple[FixedCharge, ...] = ()
    mission_time: float | None = None  # hours
    measure: Literal["reliability", "availability"] = "reliability"
    name: str = ""

    @property
    def is_continuous(self) -> bool:
        return any(subsystem.is_continuous for subsystem in self.subsystems)

    @property
    def is_coupled(self) -> bool:
        """Whether rules, stock or fixed charges tie subsystems together, so that dominated options may be needed."""
        return bool(self.rules or self.fixed_charges)

    @property
    def deciding_resources(self) -> list[int]:
        """The positions of the resources that have a limit or are minimised. The rest are only reported."""
        minimised = self.target.resource if self.target else None
        return [j for j, resource in enumerate(self.resources) if resource.limit < math.inf or j == minimised]

    def with_limits(self, limits: Mapping[int, float]) -> "System":
        """A copy with other limits on the resources at these positions."""
        resources = (replace(old, limit=limits.get(j, old.limit)) for j, old in enumerate(self.resources))
        return replace(self, resources=tuple(resources))

    def with_budget(self, amount: float) -> "System":
        """A copy that may use at most this much of its minimised resource, and no more than its own limit."""
        assert self.target is not None
        j = self.target.resource
        return self.with_limits({j: min(amount, self.resources[j].limit)})

    def with_subsystem(self, position: int, subsystem: Subsystem) -> "System":
        return replace(self, subsystems=(*self.subsystems[:position], subsystem, *self.subsystems[position + 1 :]))
