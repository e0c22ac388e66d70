"""A whole Pyomo model: a block for each subsystem, and the rows that tie them together."""

import math
import time
from collections.abc import Sequence
from typing import Any

import pyomo.environ  # noqa: F401  (registers the writers and solvers that a user's model expects)
from pyomo.core import Any as AnyIndex
from pyomo.core import Binary, Block, ConcreteModel, Integers, NonNegativeIntegers, Objective, Reals, Set, Var
from pyomo.repn import generate_standard_repn

from rrap_pyomo.models.binary import ChordedInBits, ListedInBits, MixedInBits
from rrap_pyomo.models.choice import Listed
from rrap_pyomo.models.fill import Fill
from rrap_pyomo.models.linear import ROW_SIZE, Linear, Rows, clipped, power_of_ten, span_of, weighted
from rrap_pyomo.models.piecewise import Chorded, Mixed, has_chords
from rrap_pyomo.models.scope import NOISE, SCALE, Choices, Scope, loss_from, risk_of, too_many_options
from rrap_pyomo.problem.relations import Quantity, Terms, Variable, own_amount, parts_by_subsystem, relations_of
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import Row

MAX_MODEL_OPTIONS = 1_000_000

_COARSE_NOISE = 1.0
_SECONDS_AN_OPTION = 2e-4  # to build it and hand it to HiGHS, which no time limit can cut short


def declare(model: Any, variables: Sequence[Variable]) -> list[Any]:
    """A user's variables, in another model."""
    model.own_variable = Var(AnyIndex, dense=False)
    declared: list[Any] = []
    for name, lower, upper, integer in variables:
        declared.append(
            variable := model.own_variable[f"{name} {len(declared)}" if name in model.own_variable else name]
        )
        variable.domain = Integers if integer else Reals
        variable.bounds = None if lower == -math.inf else lower, None if upper == math.inf else upper
    return declared


class Assembly:
    """The model of a scope, with the means to put a design into it and to take one out."""

    def __init__(self, scope: Scope, run: Run | None = None) -> None:
        self.scope, self.system = scope, scope.system
        self._run, self._began = run, time.perf_counter()
        options = sum(len(menu or ()) for menu in scope.menus)
        if options > MAX_MODEL_OPTIONS:
            raise too_many_options(self.system, scope.formulation, MAX_MODEL_OPTIONS)
        if run and options * _SECONDS_AN_OPTION > run.remaining() + 0.5:
            raise OutOfTime
        self.model = model = ConcreteModel(self.system.name or "rrap")
        rows = [(subsystem.name, part.name) for subsystem in self.system.subsystems for part in subsystem.parts]
        model.components_rows = Set(initialize=rows, dimen=2)
        model.units = Var(model.components_rows, dense=False, domain=NonNegativeIntegers)
        model.used = Var(model.components_rows, dense=False, domain=Binary)
        model.used_any_of = Var(AnyIndex, dense=False, domain=Binary)
        model.subsystem_block = Block([subsystem.name for subsystem in self.system.subsystems])
        self.rows = Rows(model)
        self.added = declare(model, scope.additions.variables)
        self.fills = [self._fill(i) for i in range(len(scope.menus))]
        self.flags: dict[tuple[Row, ...], Any] = {}
        self.noise, self.objective_unit = max(fill.noise for fill in self.fills), 1.0
        self.loss = self._loss()

    def _check_time(self) -> None:
        """Handing the model to HiGHS takes about as long again as building it, and cannot be stopped."""
        run = self._run
        if run and (run.expired() or 2 * (time.perf_counter() - self._began) > run.remaining() + 0.5):
            raise OutOfTime

    def _fill(self, position: int) -> Fill:
        self._check_time()
        scope, menu = self.scope, self.scope.menus[position]
        in_bits = scope.formulation == "binary"
        if menu is None:
            return (MixedInBits if in_bits else Mixed)(self.model, scope, position)
        if scope.formulation != "choice" and has_chords(scope, menu):
            return (ChordedInBits if in_bits else Chorded)(self.model, scope, position, menu)
        return (ListedInBits if in_bits else Listed)(self.model, scope, position, menu)

    def _loss(self) -> Linear:
        """In loss units: the sum of the subsystems' losses, or a network's chance of failing."""
        if self.system.structure is None:
            return weighted((1, fill.loss) for fill in self.fills)
        listed = [fill for fill in self.fills if isinstance(fill, Listed)]
        if self.scope.loss_size is None or not all(len(fill.menu) for fill in listed):
            return Linear()
        from rrap_pyomo.models.network_flow import add_failure

        self.model.network_block = Block()
        menus, picks = [fill.menu for fill in listed], [fill.picks for fill in listed]
        failure, noise = add_failure(self.model.network_block, self.system, menus, picks, self.scope.loss_unit * SCALE)
        self.noise = max(self.noise, noise)
        terms = generate_standard_repn(failure, quadratic=False)
        return Linear(list(terms.linear_coefs), list(terms.linear_vars), terms.constant)

    def flag(self, rows: tuple[Row, ...]) -> Any:
        """A binary that is 1 exactly if some row has a unit.

        flag >= the share that the rows have of each subsystem,   flag <= their units in all
        """
        if rows not in self.flags:
            self._check_time()
            names = [(self.system.subsystems[i].name, self.system.subsystems[i].parts[p].name) for i, p in rows]
            label = " ".join(names[0]) + (f" and {len(rows) - 1} more {len(self.flags)}" if len(rows) > 1 else "")
            self.flags[rows] = self.model.used_any_of[label] if len(rows) > 1 else self.model.used[names[0]]
            flag = Linear.sum_of([self.flags[rows]])
            found = [self.fills[i].presence(parts) for i, parts in parts_by_subsystem(rows).items()]
            for share, _ in found:
                self.rows.at_most(f"used if held {label}", share, flag)
            self.rows.at_most(f"held if used {label}", flag, weighted((1, held) for _, held in found))
        return self.flags[rows]

    def quantity(self, quantity: Quantity) -> Linear:
        self._check_time()
        kind, of = quantity
        if kind == "units":
            return self.fills[of[0]].units(of[1])
        if kind == "use":
            return weighted((1, fill.use(of)) for fill in self.fills)
        if kind == "loss":
            return weighted([(self.scope.loss_unit, self.loss)])
        if kind == "one":
            return Linear(constant=1.0)
        return Linear.sum_of([self.flag(of) if kind == "used" else self.added[of]])

    def linear(self, terms: Terms) -> Linear:
        return weighted((coefficient, self.quantity(quantity)) for quantity, coefficient in terms.items())

    def expose(self) -> None:
        """Give every components row its `units` and `used`."""
        for i, fill in enumerate(self.fills):
            for p in range(len(fill.subsystem.parts)):
                fill.units(p)
                self.flag(((i, p),))

    def complete(self) -> "Assembly":
        """Add the limits, the rules, the target, the exclusions and the objective."""
        scope, system = self.scope, self.system
        for relation in relations_of(self.system, scope.additions):
            self.rows.add_scaled(relation.name, self.linear(relation.terms), relation.lower, relation.upper)
        if system.most_loss < math.inf:
            most = risk_of(self.system, system.most_loss) / scope.loss_unit
            self.rows.add(
                "target", weighted([(ROW_SIZE / SCALE, self.loss)]), upper=(most + self.noise) * ROW_SIZE / SCALE
            )
        if scope.in_digits:
            self._add_in_digits()
        for any_strategy, designs in ((False, scope.excluded), (True, scope.excluded_counts)):
            for choices in designs:
                pairs = zip(self.fills, choices, strict=True)
                differences = weighted((1, fill.difference(choice, any_strategy)) for fill, choice in pairs)
                self.rows.add("excluded", differences, lower=1)
        goal = self._objective()
        goal = goal if goal.variables else self.rows.zero()._replace(constant=goal.constant)
        self.model.objective = Objective(expr=goal.expression())
        return self

    def _add_in_digits(self) -> None:
        system, scope = self.system, self.scope
        for j, resource in enumerate(system.resources):
            if resource.limit < math.inf and j not in scope.additions.usage:
                self.rows.add_in_digits(f"limit {resource.name}", self.linear(own_amount(system, j)), resource.ceiling)
        listed = system.structure is None and all(isinstance(fill, Listed) for fill in self.fills)
        if listed and system.most_loss < math.inf:
            # A menu's losses may differ from those of a design in the last digits.
            self.rows.add_in_digits("target", self.loss, system.most_loss * (1 + 2e-14) / scope.loss_unit)

    def _objective(self) -> Linear:
        scope, system = self.scope, self.system
        if system.minimised is None:
            self.objective_unit = scope.loss_unit
            return self.loss
        self.noise = NOISE
        amount = self.linear(scope.additions.amount(self.system, system.minimised))
        if scope.amount_size:
            amount = clipped(amount, scope.amount_size)  # what is dearer than a known design need only stay so
        largest = max(map(abs, amount.coefficients), default=0.0)
        size = max(scope.amount_size, largest / 1e3) if scope.amount_size else largest
        self.objective_unit = power_of_ten(size) / SCALE
        return weighted([(1 / self.objective_unit, amount)])

    def proven(self, bound: float) -> float:
        """HiGHS's bound in the problem's units, less its noise. Far under the model's scale, it is trusted less."""
        noise = self.noise if bound > 0.45 * SCALE else max(self.noise, _COARSE_NOISE)
        return self.in_problem_units(bound - noise)

    def in_problem_units(self, objective: float) -> float:
        value = objective * self.objective_unit
        return value if self.system.minimises else loss_from(self.system, value)

    def read(self) -> tuple[Choices, tuple[float, ...]]:
        """The design and the user's variables, as the model holds them."""
        return tuple(fill.read() for fill in self.fills), tuple(map(settled_value, self.added))

    def write(self, choices: Choices, values: Sequence[float] = ()) -> bool:
        """Put a design into the model. False if the model does not cover it."""
        covered = [fill.write(choice) for fill, choice in zip(self.fills, choices, strict=True)]
        for rows, flag in self.flags.items():
            flag.set_value(int(any(choices[i].counts[p] for i, p in rows)), skip_validation=True)
        for variable, value in zip(self.added, values, strict=False):
            variable.set_value(value, skip_validation=True)
        return all(covered)


def settled_value(variable: Any) -> float:
    """Its value within its bounds, and whole if it must be. One that no row holds has no value yet."""
    lower, upper = span_of(variable)
    value = min(max(float(variable.value or 0.0), lower), upper)
    return float(round(value)) if variable.is_integer() else value
