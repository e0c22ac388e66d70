"""The model that users hold: building it, reading what they added, and giving it the answer."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.repn import generate_standard_repn

from rrap_pyomo.errors import Fault, InputError, raise_faults
from rrap_pyomo.models.additions import values_of
from rrap_pyomo.models.assembly import Assembly
from rrap_pyomo.models.formulations import check_expressible, most_mixes, refusals
from rrap_pyomo.models.linear import LARGEST, ROW_SIZE, Linear, power_of_ten, weighted
from rrap_pyomo.models.rules import (
    LOSS,
    ONE,
    Additions,
    Quantity,
    Relation,
    Terms,
    Variable,
    combined,
    own_amount,
    rule_relation,
    used,
)
from rrap_pyomo.models.scope import Scope, list_menus, risk_of, worst_finite_total
from rrap_pyomo.problem.caps import Caps, implied_caps, unit_caps
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.mixes import MenuTooLarge
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import MAX_UNITS, System

_ROOMY_MENUS = 300_000  # options in all, beyond which `auto` prefers a model without them
_HARMLESS = {"Block", "BuildAction", "BuildCheck", "Constraint", "Expression", "Objective", "Param", "RangeSet"}
_HARMLESS |= {"Set", "SetOf", "Suffix", "Var", "BooleanVar"}
_OFFERED = "Use only units, used, usage, loss and variables of your own."


@dataclass(frozen=True)
class Source:
    """What a model was built from. A clone of the model shares it."""

    system: System
    formulation: str
    problem: Any = None

    def __deepcopy__(self, memo: Any) -> "Source":
        return self


def _state(variable: Any) -> tuple[Any, ...]:
    return variable.bounds, variable.is_integer(), variable.fixed


class Editable:
    """Kept on the model, with the model as it was built, so that later changes can be told apart.

    A search builds its own scaled and reduced models, and carries the additions over to each.
    """

    def __init__(self, source: Source, scope: Scope) -> None:
        self.source, system = source, source.system
        self.assembly = assembly = Assembly(scope)
        self.model = model = assembly.model
        assembly.expose()
        self.rows = {
            (i, p): (subsystem.name, part.name)
            for i, subsystem in enumerate(system.subsystems)
            for p, part in enumerate(subsystem.parts)
        }
        for (i, p), index in self.rows.items():
            model.units[index].domain = pyo.NonNegativeIntegers
            stated = [each.max_units for each in (system.subsystems[i], system.subsystems[i].parts[p])]
            model.units[index].setub(min((most for most in stated if most is not None), default=scope.caps[i][p]))
        model.scaled = pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals)
        self.units_of_use = [self._add_total(j) for j in range(len(system.resources))]
        model.usage = pyo.Expression(
            [resource.name for resource in system.resources],
            initialize={each.name: self.units_of_use[j] * model.scaled[j] for j, each in enumerate(system.resources)},
        )
        assembly.rows.equate("loss", Linear.sum_of([model.scaled["loss"]]), assembly.loss)
        if system.structure is None:
            model.loss = pyo.Expression(expr=scope.loss_unit * model.scaled["loss"])
        self._add_limits_and_goal()
        self.constraints = [(each, each.expr) for each in model.component_data_objects(pyo.Constraint)]
        self.variables = [(each, _state(each)) for each in model.component_data_objects(pyo.Var)]
        self.goals = [(each, each.expr) for each in (model.objective, model.component("loss")) if each is not None]
        self.usage = [(model.usage[each.name], model.usage[each.name].expr) for each in system.resources]
        model._rrap = self

    def _add_total(self, j: int) -> float:
        """Tie a variable to the amount of a resource, and give the unit in which it measures."""
        resource = self.source.system.resources[j]
        amount = self.assembly.linear(own_amount(self.source.system, j))
        largest = max(amount.coefficients, default=0.0)
        size = resource.limit if 0 < resource.limit < math.inf else largest
        unit = power_of_ten(max(size, 10 * largest * ROW_SIZE / LARGEST)) / ROW_SIZE
        total = Linear.sum_of([self.model.scaled[j]])
        self.assembly.rows.equate(f"usage {resource.name}", total, weighted([(1 / unit, amount)]))
        return unit

    def _add_limits_and_goal(self) -> None:
        system, model, rows = self.source.system, self.model, self.assembly.rows
        for resource, unit in zip(system.resources, self.units_of_use, strict=True):
            if resource.limit < math.inf:
                model.row[f"limit of {resource.name}"] = model.usage[resource.name] / unit <= resource.limit / unit
        for relation in map(rule_relation, system.rules):
            rows.add_scaled(relation.name, self.assembly.linear(relation.terms), relation.lower, relation.upper)
        if system.target is None:
            model.objective = pyo.Objective(expr=model.scaled["loss"])
            return
        if system.target.most_loss < math.inf:
            most = risk_of(system, system.target.most_loss) / self.assembly.scope.loss_unit
            rows.add("target", Linear.sum_of([model.scaled["loss"]]), upper=most)
        j = system.target.resource
        model.objective = pyo.Objective(expr=model.usage[system.resources[j].name] / self.units_of_use[j])

    def additions(self) -> tuple[Additions, list[Any]]:
        """What the user added, and the user's variables in the order that it has them."""
        reader = _Reader(self)
        own = ComponentSet(constraint for constraint, _ in self.constraints)
        constraints = self.model.component_data_objects(pyo.Constraint, active=True)
        relations = [reader.relation(each) for each in constraints if each not in own]
        usage = {}
        for j, (expression, built) in enumerate(self.usage):
            if expression.expr is not built:
                usage[j] = reader.terms(expression.expr, expression.name)
        for variable, built in self.variables:
            if _state(variable) != built:
                relations += reader.restrictions(variable, built[0])
        raise_faults([*self._changes(), *reader.faults])
        return Additions(tuple(reader.described), tuple(relations), usage), reader.variables

    def _changes(self) -> Iterator[Fault]:
        """What was done to the model that a search cannot carry over."""
        model = self.model
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        kept = len(objectives) == 1 and objectives[0] is self.goals[0][0] and objectives[0].is_minimizing()
        if not kept or any(each.expr is not built or each.parent_block() is None for each, built in self.goals):
            yield Fault(
                "The model's objective was replaced or changed, and the proof holds only for the one that was built.",
                "Keep it. To minimise something else, make it a resource, add to model.usage of that resource, "
                "and name it in the setting minimize.",
            )
        active = ComponentSet(model.component_data_objects(pyo.Constraint, active=True))
        for constraint, built in self.constraints:
            if constraint not in active or constraint.expr is not built:
                yield Fault(
                    f"The model's own constraint {constraint.name} was changed or taken out.",
                    "Only add to a model. For other limits or rules, build one from problem.replace(...).",
                )
        for (expression, _), resource in zip(self.usage, self.source.system.resources, strict=True):
            if expression.parent_component() is not model.component("usage") or expression.parent_block() is None:
                yield Fault("model.usage was replaced.", f'Add to it, as in model.usage["{resource.name}"] += ...')
        for component in model.component_objects(active=True):
            if component.ctype.__name__ not in _HARMLESS:
                yield Fault(
                    f"{component.name} is a {component.ctype.__name__}, which HiGHS cannot take.",
                    "Write it as linear constraints, or have a Pyomo transformation do so.",
                )

    def hold(self, design: Design, variables: list[Any]) -> None:
        """Leave a design's values in the model."""
        model, system = self.model, self.source.system
        self.assembly.write(design.choices)
        for (i, p), index in self.rows.items():
            model.units[index].set_value(design.choices[i].counts[p], skip_validation=True)
        for j, amount in enumerate(Design(system, design.choices).amounts):
            model.scaled[j].set_value(amount / self.units_of_use[j])
        model.scaled["loss"].set_value(risk_of(system, design.loss) / self.assembly.scope.loss_unit)
        for variable, value in zip(variables, values_of(design), strict=True):
            variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)


class _Reader:
    """Turns a user's Pyomo expressions into terms."""

    def __init__(self, editable: Editable) -> None:
        model, system = editable.model, editable.source.system
        self.faults: list[Fault] = []
        self.variables: list[Any] = []
        self.described: list[Variable] = []
        self.model, self.private = model, ComponentSet(variable for variable, _ in editable.variables)
        self.meanings = ComponentMap()
        for row, index in editable.rows.items():
            self.meanings[model.units[index]] = {Quantity("units", row): 1.0}
            self.meanings[model.used[index]] = {used([row]): 1.0}
        self.scales = ComponentMap((model.scaled[j], unit) for j, unit in enumerate(editable.units_of_use))
        for j in range(len(system.resources)):
            self.meanings[model.scaled[j]] = own_amount(system, j)
        if system.structure is None:
            self.meanings[model.scaled["loss"]] = {LOSS: 1.0}
            self.scales[model.scaled["loss"]] = editable.assembly.scope.loss_unit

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


def _widest_caps(system: System) -> Caps:
    """The caps of a model that knows no design. A resource that is minimised counts as bounding what uses it."""
    target = system.target
    if target is None:
        return unit_caps(system)
    limit = min(system.resources[target.resource].limit, 1e300)
    caps = implied_caps(system.with_limits({target.resource: limit}))
    if math.inf in (cap for units in caps.units for cap in units):
        return unit_caps(system.with_limits({target.resource: limit}))
    return replace(caps, units=[tuple(min(cap, MAX_UNITS) for cap in units) for units in caps.units])


def plain_scope(system: System, formulation: str) -> Scope:
    """Every design, on a scale that comes from the data alone."""
    check_expressible(system, "choice" if formulation == "auto" else formulation)
    caps = _widest_caps(system)
    if formulation == "auto":
        can_count = system.structure is None and not refusals(system, "piecewise")
        formulation = "piecewise" if can_count and not _menus_are_small(system, caps) else "choice"
    menus = list_menus(system, formulation, caps, "all", Run())
    aimed = system.target.most_loss if system.target else math.inf
    size = aimed if aimed < math.inf else worst_finite_total(system, menus)
    return Scope(system, formulation, caps.units, menus, loss_size=size)


def _menus_are_small(system: System, caps: Caps) -> bool:
    if sum(map(most_mixes, system.subsystems, caps.units)) <= _ROOMY_MENUS:
        return True
    try:
        return sum(len(menu or ()) for menu in list_menus(system, "choice", caps, "all", Run())) <= _ROOMY_MENUS
    except MenuTooLarge:
        return False


def build_editable(system: System, formulation: str, problem: Any = None) -> Editable:
    scope = plain_scope(system, formulation)
    return Editable(Source(system, scope.formulation, problem), scope)


def editable_of(model: Any) -> Editable:
    editable = getattr(model, "_rrap", None)
    if not isinstance(editable, Editable) or editable.model is not model:
        raise InputError("This is not a model that build_model made.", "Start from rrap.build_model(problem).")
    return editable
