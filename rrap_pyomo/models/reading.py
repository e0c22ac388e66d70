"""Reading a user's Pyomo constraints as plain linear relations."""

import math
from collections.abc import Iterable
from typing import Any

from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.repn import generate_standard_repn

from rrap_pyomo.errors import Fault
from rrap_pyomo.problem.relations import ONE, Quantity, Relation, Terms, Variable, combined

_OFFERED = "Use only units, used, usage, loss and variables of your own."


class Reader:
    """Turns a user's Pyomo expressions into terms."""

    def __init__(self, model: Any, own: Iterable[Any], meanings: ComponentMap, scales: ComponentMap) -> None:
        """Of the model's `own` variables, those with a meaning are offered. Some measure it in a unit, their scale."""
        self.model, self.private, self.meanings, self.scales = model, ComponentSet(own), meanings, scales
        self.faults: list[Fault] = []
        self.variables: list[Any] = []
        self.described: list[Variable] = []

    def terms(self, expression: Any, name: str) -> Terms:
        try:
            linear = generate_standard_repn(expression, quadratic=False)
        except (ValueError, TypeError, ArithmeticError) as error:
            self.faults.append(Fault(f"{name} cannot be evaluated: {error}", "Give each parameter a value."))
            return {}
        if not linear.is_linear():
            self.faults.append(Fault(f"{name} is not linear.", "Write it with linear terms and binary variables."))
        found = [(ONE, float(linear.constant))]
        for coefficient, variable in zip(linear.linear_coefs, linear.linear_vars, strict=True):
            weight = coefficient / self.scales.get(variable, 1.0)
            found += [(quantity, weight * value) for quantity, value in self._meaning(variable, name).items()]
        if not all(math.isfinite(value) for _, value in found):
            self.faults.append(Fault(f"{name} has a number that is infinite or undefined.", "Correct that number."))
        return combined(found)

    def _meaning(self, variable: Any, name: str) -> Terms:
        if variable in self.meanings:
            return self.meanings[variable]
        if variable in self.private:
            self.faults.append(Fault(f"{name} uses {variable.name}, which is internal to the formulation.", _OFFERED))
        elif variable.model() is not self.model:
            self.faults.append(Fault(f"{name} uses {variable.name}, which is of another model.", _OFFERED))
        elif not (variable.is_integer() or variable.is_continuous()):
            self.faults.append(Fault(f"{variable.name} is neither real nor integer.", "Give it such a domain."))
        lower, upper = _sides(*variable.bounds)
        self.meanings[variable] = {Quantity("variable", len(self.variables)): 1.0}
        self.variables.append(variable)
        self.described.append(Variable(variable.name, lower, upper, variable.is_integer()))
        return self.meanings[variable]

    def relation(self, constraint: Any) -> Relation:
        terms = self.terms(constraint.body, f"The constraint {constraint.name}")
        try:
            sides = _sides(constraint.lb, constraint.ub)
        except ValueError as error:
            self.faults.append(Fault(f"The constraint {constraint.name} has an unusable side: {error}", "Correct it."))
            sides = _sides(None, None)
        return Relation(constraint.name, terms, *sides)

    def restrictions(self, variable: Any, built: tuple[Any, Any]) -> list[Relation]:
        """What fixing one of the model's own variables, or changing its bounds, asks for."""
        if variable not in self.meanings or variable in self.scales:
            self.faults.append(Fault(f"{variable.name} is internal to the formulation, and was changed.", _OFFERED))
            return []
        changed = [None if now == then else now for now, then in zip(variable.bounds, built, strict=True)]
        relations = [Relation(f"bounds of {variable.name}", self.meanings[variable], *_sides(*changed))]
        if variable.fixed and variable.value is None:
            self.faults.append(Fault(f"{variable.name} is fixed, but has no value.", "Give it one, as in fix(2)."))
        elif variable.fixed:
            value = float(variable.value)
            relations.append(Relation(f"fixed {variable.name}", self.meanings[variable], value, value))
        return relations


def _sides(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
