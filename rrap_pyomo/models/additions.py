"""Judging a design by what a user added to the model, outside the solver."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from pyomo.core import Any as AnyIndex
from pyomo.core import ConcreteModel, NonNegativeReals, Objective, Var

from rrap_pyomo.highs.milp import MilpOutcome, solve_milp
from rrap_pyomo.models.assembly import declare, settled_value
from rrap_pyomo.models.linear import Linear, Rows, power_of_ten, weighted
from rrap_pyomo.models.scope import FAILED, SCALE
from rrap_pyomo.problem.design import Configuration, Design, Violation
from rrap_pyomo.problem.relations import LOSS, Additions, Quantity, Relation, Terms, combined, own_amount, relations_of
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import TOLERANCE

_WITH_REAL_VARIABLES = 1e-9  # the tolerance of a constraint whose variables come out of a linear programme
_TIGHT = {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}


class AmendedDesign(Design):
    """A design with the values of a user's variables. Its amounts and violations include the additions."""

    def __init__(
        self, system: System, choices: Iterable[Configuration], additions: Additions, values: Sequence[float] = ()
    ) -> None:
        super().__init__(system, choices)
        self._additions, self._values = additions, tuple(values)
        self._uses = Design(replace(system, fixed_charges=()), self.choices).amounts

    def _value(self, quantity: Quantity) -> float:
        kind, of = quantity
        if kind == "units":
            return self.units_of([of])
        if kind == "used":
            return float(self.units_of(of) > 0)
        if kind == "use":
            return self._uses[of]
        if kind == "variable":
            return self._values[of]
        return self.loss if kind == "loss" else 1.0

    def _sum(self, terms: Terms) -> tuple[float, float]:
        """The total, and the size against which rounding in it is judged."""
        values = [coefficient * self._value(quantity) for quantity, coefficient in terms.items()]
        return math.fsum(values), max((abs(value) for value in values if math.isfinite(value)), default=0.0)

    @cached_property
    def amounts(self) -> tuple[float, ...]:
        sums = (self._sum(self._additions.amount(self.system, j)) for j in range(len(self.system.resources)))
        return tuple(0.0 if abs(total) <= TOLERANCE * size else total for total, size in sums)

    def _excess(self, relation: Relation) -> float:
        total, size = self._sum(relation.terms)
        variables = self._additions.variables
        real = [
            abs(coefficient)
            for (kind, of), coefficient in relation.terms.items()
            if kind == "variable" and not variables[of].integer
        ]
        allowed = _WITH_REAL_VARIABLES * (size or max(real)) if real else TOLERANCE * size
        if relation.lower - allowed <= total <= relation.upper + allowed:
            return 0.0
        return relation.lower - total if total < relation.lower else total - relation.upper

    @cached_property
    def violations(self) -> tuple[Violation, ...]:
        broken = [
            Violation("rule", relation.name, excess, f'the constraint "{relation.name}" is broken by {excess:.6g}')
            for relation in self._additions.relations
            if (excess := self._excess(relation))
        ]
        return (*super().violations, *broken)


def judged(
    system: System, additions: Additions, choices: Iterable[Configuration], values: Sequence[float] = ()
) -> Design:
    return AmendedDesign(system, choices, additions, values) if additions else Design(system, choices)


def values_of(design: Design) -> tuple[float, ...]:
    return design._values if isinstance(design, AmendedDesign) else ()


class _SideModel:
    """A user's variables and some relations, with no subsystems behind the other quantities."""

    def __init__(self, additions: Additions, stand_in: Callable[[Quantity], Linear]) -> None:
        self.model = ConcreteModel()
        self.rows, self.added = Rows(self.model), declare(self.model, additions.variables)
        self._stand_in = stand_in

    def linear(self, terms: Terms) -> Linear:
        return weighted(
            (value, Linear.sum_of([self.added[each.of]]) if each.kind == "variable" else self._stand_in(each))
            for each, value in terms.items()
        )

    def minimise(self, terms: Terms, relations: Iterable[Relation], run: Run) -> tuple[MilpOutcome, float]:
        """The outcome, and the unit of its objective."""
        for relation in relations:
            self.rows.add_scaled(relation.name, self.linear(relation.terms), relation.lower, relation.upper)
        objective = self.linear(terms)
        unit = power_of_ten(max(map(abs, objective.coefficients), default=0)) / SCALE
        anchored = weighted([(1 / unit, objective), (1, self.rows.zero())])
        self.model.objective = Objective(expr=anchored.expression())
        return solve_milp(self.model, run, options=_TIGHT), unit


def completed(
    system: System, additions: Additions, choices: Sequence[Configuration], run: Run
) -> tuple[Design | None, bool]:
    """The design with the best values for the user's variables, if it is feasible; and whether that is certain."""
    design = judged(system, additions, choices, [0.0] * len(additions.variables))
    if not isinstance(design, AmendedDesign) or not additions.variables:
        return design if design.feasible else None, True
    fixed = design
    side = _SideModel(additions, lambda quantity: Linear(constant=min(fixed._value(quantity), FAILED**3)))
    free = [each for each in relations_of(system, additions) if any(kind == "variable" for kind, _ in each.terms)]
    goal = additions.amount(system, system.minimised_position) if system.minimises else {}
    milp, _ = side.minimise(goal, free, run)
    if milp.objective is None:
        return None, milp.finished
    design = AmendedDesign(system, choices, additions, [settled_value(variable) for variable in side.added])
    if design.feasible:
        return design, milp.finished
    # HiGHS met the relations with variables, so only a fault in some other one settles the matter.
    doubtful = {relation.name for relation in free}
    return None, any(not {fault.name, f"limit {fault.name}"} & doubtful for fault in design.violations)


def _least_added(system: System, additions: Additions, resource: int) -> float:
    own = [(quantity, -value) for quantity, value in own_amount(system, resource).items()]
    return additions.least(combined([*additions.amount(system, resource).items(), *own]))


def with_own_limits(system: System, additions: Additions, run: Run) -> System:
    """The system with limits on what its units alone use. A discount or a credit lets that pass the stated limit."""
    limits = {}
    for j in additions.usage:
        if system.resources[j].limit < math.inf and (least := _least_added(system, additions, j)) < 0:
            plain = system.resources[j].limit - least
            limits[j] = (plain if plain < math.inf else _most_use(system, additions, j, run)) * (1 + 1e-9)
    return system.with_limits(limits)


def _most_use(system: System, additions: Additions, resource: int, run: Run) -> float:
    """A bound on what the units use, from a model in which they are free but for the relations."""
    stand_ins: dict[Quantity, Linear] = {}

    def stand_in(quantity: Quantity) -> Linear:
        if quantity.kind == "one":
            return Linear(constant=1.0)
        if quantity.kind == "use" and system.resources[quantity.of].formula is None:
            rows = [((i, p), part) for i, each in enumerate(system.subsystems) for p, part in enumerate(each.parts)]
            return weighted((part.amounts[quantity.of], stand_in(Quantity("units", row))) for row, part in rows)
        if quantity not in stand_ins:
            variable = side.model.free[len(stand_ins)]
            variable.setub(1 if quantity.kind == "used" else None)
            stand_ins[quantity] = Linear.sum_of([variable])
        return stand_ins[quantity]

    side = _SideModel(additions, stand_in)
    side.model.free = Var(AnyIndex, dense=False, domain=NonNegativeReals)
    milp, unit = side.minimise({Quantity("use", resource): -1.0}, relations_of(system, additions), run)
    return max(0.0, -milp.bound * unit) * (1 + 1e-6) if math.isfinite(milp.bound) else math.inf


def only_forbids(additions: Additions) -> bool:
    """Whether taking units away, short of the last and at no loss, never breaks a relation or adds to an amount."""
    amounts = [Relation("", terms, upper=0.0) for terms in additions.usage.values()]
    floors = [Relation("", terms, lower=0.0) for terms in additions.usage.values() if additions.least(terms) < 0]
    return not any(
        relation.needs(quantity)
        for relation in (*additions.relations, *amounts, *floors)
        for quantity in relation.terms
        if quantity.kind in ("units", "use")
    )


def most_loss_allowed(additions: Additions) -> float:
    """The highest loss that the user's constraints leave possible."""
    most = math.inf
    for relation in additions.relations:
        if relation.caps(LOSS):
            upward = relation if relation.terms[LOSS] > 0 else relation.negated()
            rest = additions.least({each: value for each, value in upward.terms.items() if each != LOSS})
            most = min(most, max(0.0, upward.upper - rest) / upward.terms[LOSS] * (1 + 1e-9))
    return most
