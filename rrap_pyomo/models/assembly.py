"""The scaled Pyomo model that one pass of a search solves: a block for each system, and the rows that tie them."""

import math
import time
from collections.abc import Iterable, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from rrap_pyomo.models import decisions
from rrap_pyomo.models.exclusions import differences
from rrap_pyomo.models.programme import Choices, Programme, Solution
from rrap_pyomo.models.propagation import Spans
from rrap_pyomo.models.scaling import SCALE, add_digits, measure_of, scaled_objective, scaled_rows
from rrap_pyomo.models.scope import Scope
from rrap_pyomo.problem.relations import FLAGS, RISKS, Quantity, Terms
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.tolerances import COARSE_MODEL_NOISE, REAL_MODEL_NOISE, WHOLE_MODEL_NOISE

_SECONDS_AN_OPTION = 1e-4  # to build it and hand it to the solver, which no time limit can cut short


class Assembly:
    """The scaled model of a programme over some scopes, with the means to write and to read a solution.

    `best` is the best solution known, and `size` is what its gap is relative to. The objective is exact up to
    `reach`, which by default is that of `best`; a higher one may be understated. With `in_digits`, the limits are
    also stated in whole numbers, which no tolerance blurs.
    """

    def __init__(
        self,
        programme: Programme,
        scopes: Sequence[Scope],
        spans: Spans,
        run: Run,
        best: Solution | None = None,
        size: float | None = None,
        excluded: Sequence[tuple[Choices, ...]] = (),
        in_digits: bool = False,
        reach: float | None = None,
    ) -> None:
        self.programme, self.scopes, self._run, self._began = programme, scopes, run, time.perf_counter()
        self.options = sum(len(each) for scope in scopes for each in scope.listed.values())
        if self.options * _SECONDS_AN_OPTION > run.remaining() + 0.5:
            raise OutOfTime
        self.model = model = pyo.ConcreteModel("rrap")
        self._expressions: dict[Quantity, Any] = {Quantity("one"): 1.0}
        self._measures: dict[Quantity, tuple[Any, float, float]] = {}
        with PauseGC():
            model.zero = pyo.Var(bounds=(0, 0), initialize=0, doc="Stands for an empty sum")
            self._add_variables(spans, best)
            model.system = pyo.Block(range(len(scopes)))
            for b, scope in enumerate(scopes):
                decisions.add_decisions(model.system[b], scope)
            self._add_relations(in_digits)
            self._add_exclusions(excluded)
            self._add_objective(best.objective if best else math.inf, size, reach)
            for b, scope in enumerate(scopes):
                decisions.finish(model.system[b], scope)

    def _add_variables(self, spans: Spans, best: Solution | None) -> None:
        """Add the user's variables and each worst case. A real one gets an origin and a unit that suit its span."""
        additions = self.programme.additions
        free = sorted(each for each in self.programme.quantities if each.kind in ("variable", "worst"))
        names = distinct(additions.variables[of].name if kind == "variable" else f"worst {of}" for kind, of, _ in free)
        if not free:
            return
        self.model.variable = pyo.Var(names)
        for quantity, variable in zip(free, self.model.variable.values(), strict=True):
            span, origin, unit = spans[quantity], 0.0, 1.0
            if additions.is_whole(quantity):
                variable.domain = pyo.Integers
            else:
                origin, unit = measure_of(*span, best.value(quantity) if best else 0.0)
            variable.bounds = tuple((end - origin) / unit if math.isfinite(end) else None for end in span)
            self._measures[quantity] = variable, origin, unit
            self._expressions[quantity] = origin + unit * variable

    def _expression(self, quantity: Quantity) -> Any:
        """The quantity as a linear expression. The variables and rows that it needs are added on first use."""
        if quantity not in self._expressions:
            kind, of, b = quantity
            block, scope = self.model.system[b], self.scopes[b]
            if kind == "units":
                found = block.units[scope.index(of)]
            elif kind in FLAGS:
                found = decisions.flag_of(block, scope, quantity)
            elif kind == "use":
                found = decisions.use_of(block, scope, of)
            elif kind == "subsystem_loss":
                found = decisions.loss_of_subsystem(block, scope, scope.system.subsystems[of].name)
            elif kind == "loss":
                found = decisions.requirement_loss(block, scope, of)
            else:
                losses = {c: decisions.series_loss(block, scope, c) for c in scope.breakpoints}
                for k, failure in enumerate(decisions.add_failures(block, scope, losses)):
                    self._expressions[Quantity("failure", k, b)] = failure
                return self._expressions[quantity]
            self._expressions[quantity] = found
        return self._expressions[quantity]

    def _sum(self, terms: Terms) -> Any:
        # Handing the model to the solver takes about as long again as building it, and cannot be stopped.
        if self._run.expired() or 2 * (time.perf_counter() - self._began) > self._run.remaining() + 0.5:
            raise OutOfTime
        return pyo.quicksum(coefficient * self._expression(quantity) for quantity, coefficient in terms.items())

    def _add_relations(self, in_digits: bool) -> None:
        model, names, rows = self.model, [], []
        if in_digits:
            model.in_digits = pyo.Block(pyo.Any)
        for name, terms, least, most in self.programme.relations:
            total, is_real = self._sum(terms), self.programme.additions.is_real_variable
            eased = not any(each.kind == "worst" or is_real(each) for each in terms)
            for lower, body, upper in scaled_rows(total, least, most, eased):
                names.append(name)
                rows.append((model.zero if body is None else body, lower, upper))
            if in_digits and eased and most < math.inf:
                add_digits(model.in_digits[distinct([*model.in_digits, name])[-1]], total, most)
        named = dict(zip(distinct(names), rows, strict=True))

        @model.Constraint(list(named), doc="A limit, a rule, a target or a constraint of the user's")
        def relation(_: Any, name: str) -> Any:
            body, lower, upper = named[name]
            return body == lower if lower == upper else (lower, body, upper)

    def _add_exclusions(self, excluded: Sequence[tuple[Choices, ...]]) -> None:
        barred = self.programme.barred
        solutions = [*((choices,) for choices in barred), *excluded]
        if solutions:
            by_system = [
                differences(self.model.system[b], scope, [each[b] for each in solutions], len(barred))
                for b, scope in enumerate(self.scopes)
            ]

            @self.model.Constraint(range(len(solutions)), doc="Some subsystem differs from a design that is shut out")
            def excluded_design(m: Any, e: int) -> Any:
                return sum(each[e] for each in by_system) + m.zero >= 1

    def _add_objective(self, best: float, size: float | None, reach: float | None) -> None:
        total = self._sum(self.programme.objective)
        reach = best if reach is None else reach
        goal, self.origin, self.unit, is_whole = scaled_objective(total, best, size, reach)
        self.model.objective = pyo.Objective(expr=goal + self.model.zero if pyo.is_constant(goal) else goal)
        self.noise = WHOLE_MODEL_NOISE if is_whole else REAL_MODEL_NOISE
        self._fine_from = math.inf if size is None else 0.45 * min(size / self.unit, SCALE)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        rows, columns = (sum(map(len, self.model.component_objects(kind))) for kind in (pyo.Constraint, pyo.Var))
        return rows, columns

    @property
    def understates(self) -> bool:
        """Whether a solution's objective may be higher than the model says."""
        pieces = any(scope.mixed or scope.breakpoints for scope in self.scopes)
        return pieces and any(quantity.kind in RISKS for quantity in self.programme.objective)

    def unscaled(self, objective: float) -> float:
        """A value of the model's objective, in the programme's units."""
        return self.origin + objective * self.unit

    def proven(self, bound: float) -> float:
        """The solver's bound in the programme's units, less its noise."""
        if math.isinf(bound):
            return bound
        noise = self.noise if bound > self._fine_from else COARSE_MODEL_NOISE + abs(bound) / SCALE
        return self.unscaled(bound - noise)

    def read(self) -> tuple[tuple[Choices, ...], list[float]]:
        """The designs and the values of the user's variables in the solved model.

        Each value is moved inside its bounds, and rounded if its variable is an integer.
        """
        additions = self.programme.additions
        values = [min(max(0.0, each.lower), each.upper) for each in additions.variables]
        for quantity, (variable, origin, unit) in self._measures.items():
            if quantity.kind == "variable":
                value = variable.value if variable.value is not None else variable.lb or min(variable.ub or 0.0, 0.0)
                lower, upper = additions.span(quantity)
                value = min(max(origin + unit * value, lower), upper)
                values[quantity.of] = float(round(value)) if variable.is_integer() else value
        return tuple(decisions.read_choices(self.model.system[b], scope) for b, scope in enumerate(self.scopes)), values

    def write(self, solution: Solution) -> bool:
        """Put a solution into the model. False if the model does not cover it."""
        for quantity, (variable, origin, unit) in self._measures.items():
            variable.set_value((solution.value(quantity) - origin) / unit, skip_validation=True)
        blocks = zip(self.model.system.values(), self.scopes, solution.designs, strict=True)
        covered = [decisions.write_design(*each) for each in blocks]
        return all(covered)


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a number after each repeat."""
    taken: dict[str, None] = {}
    for name in names:
        taken[f"{name} #{len(taken)}" if name in taken else name] = None
    return list(taken)
