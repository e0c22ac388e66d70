"""The model that users hold: building it, reading what they added, and giving it the answer."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet

from rrap_pyomo.errors import Fault, InputError, raise_faults
from rrap_pyomo.models.additions import values_of
from rrap_pyomo.models.assembly import Assembly
from rrap_pyomo.models.linear import LARGEST, ROW_SIZE, Linear, power_of_ten, weighted
from rrap_pyomo.models.plain import hollow_scope, plain_scope
from rrap_pyomo.models.reading import Reader
from rrap_pyomo.models.scope import SCALE, Scope, risk_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.relations import (
    LOSS,
    Additions,
    Quantity,
    own_amount,
    rule_relation,
    used,
)
from rrap_pyomo.problem.system import System

_HARMLESS = {"Block", "BuildAction", "BuildCheck", "Constraint", "Expression", "Objective", "Param", "RangeSet"}
_HARMLESS |= {"Set", "SetOf", "Suffix", "Var", "BooleanVar"}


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
        model.scaled_total = pyo.Var(pyo.Any, dense=False, domain=pyo.NonNegativeReals)
        self.units_of_use = [self._add_total(j) for j in range(len(system.resources))]
        model.usage = pyo.Expression(
            [resource.name for resource in system.resources],
            initialize={
                each.name: self.units_of_use[j] * model.scaled_total[j] for j, each in enumerate(system.resources)
            },
        )
        self.unit_of_loss = scope.loss_unit * SCALE / ROW_SIZE
        assembly.rows.equate(
            "loss", Linear.sum_of([model.scaled_total["loss"]]), weighted([(ROW_SIZE / SCALE, assembly.loss)])
        )
        if system.structure is None:
            model.loss = pyo.Expression(expr=self.unit_of_loss * model.scaled_total["loss"])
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
        total = Linear.sum_of([self.model.scaled_total[j]])
        self.assembly.rows.equate(f"usage {resource.name}", total, weighted([(1 / unit, amount)]))
        return unit

    def _add_limits_and_goal(self) -> None:
        system, model, rows = self.source.system, self.model, self.assembly.rows
        for resource, unit in zip(system.resources, self.units_of_use, strict=True):
            if resource.limit < math.inf:
                model.named_row[f"limit of {resource.name}"] = (
                    model.usage[resource.name] / unit <= resource.limit / unit
                )
        for relation in map(rule_relation, system.rules):
            rows.add_scaled(relation.name, self.assembly.linear(relation.terms), relation.lower, relation.upper)
        if system.minimised is None:
            model.objective = pyo.Objective(expr=SCALE / ROW_SIZE * model.scaled_total["loss"])
            return
        if system.most_loss < math.inf:
            most = risk_of(system, system.most_loss) / self.unit_of_loss
            rows.add("target", Linear.sum_of([model.scaled_total["loss"]]), upper=most)
        j = system.minimised_position
        model.objective = pyo.Objective(expr=model.usage[system.resources[j].name] / self.units_of_use[j])

    def _reader(self) -> Reader:
        model, system = self.model, self.source.system
        meanings, scales = ComponentMap(), ComponentMap()
        for row, index in self.rows.items():
            meanings[model.units[index]] = {Quantity("units", row): 1.0}
            meanings[model.used[index]] = {used([row]): 1.0}
        for j, unit in enumerate(self.units_of_use):
            meanings[model.scaled_total[j]], scales[model.scaled_total[j]] = own_amount(system, j), unit
        if system.structure is None:
            meanings[model.scaled_total["loss"]], scales[model.scaled_total["loss"]] = {LOSS: 1.0}, self.unit_of_loss
        return Reader(model, (variable for variable, _ in self.variables), meanings, scales)

    def additions(self) -> tuple[Additions, list[Any]]:
        """What the user added, and the user's variables in the order that it has them."""
        reader = self._reader()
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
            model.scaled_total[j].set_value(amount / self.units_of_use[j])
        model.scaled_total["loss"].set_value(risk_of(system, design.loss) / self.unit_of_loss)
        for variable, value in zip(variables, values_of(design), strict=True):
            variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)


def build_editable(system: System, formulation: str, problem: Any) -> Editable:
    return Editable(Source(system, formulation, problem), plain_scope(system, formulation))


def additions_by(customize: Callable[[Any], object], system: System) -> Additions:
    """What a function adds to a model. That model is never solved, so it is spared its options."""
    editable = Editable(Source(system, "choice"), hollow_scope(system))
    customize(editable.model)
    return editable.additions()[0]


def editable_of(model: Any) -> Editable:
    editable = getattr(model, "_rrap", None)
    if not isinstance(editable, Editable) or editable.model is not model:
        raise InputError("This is not a model that build_model made.", "Start from rrap.build_model(problem).")
    return editable
