"""Reading a user's Pyomo model as a programme in plain data, and refusing by name what a search cannot honour."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import ExpressionReplacementVisitor
from pyomo.repn import generate_standard_repn

from rrap_pyomo.errors import Fault, InputError, raise_faults
from rrap_pyomo.models.block import Built, state_of
from rrap_pyomo.models.monotony import gains_from_loss
from rrap_pyomo.models.programme import Programme
from rrap_pyomo.problem.relations import (
    ONE,
    Additions,
    Quantity,
    Relation,
    Terms,
    Variable,
    combined,
    target_relations,
    times,
    used,
)
from rrap_pyomo.problem.system import System

_HARMLESS = {"Block", "BuildAction", "BuildCheck", "Constraint", "Expression", "Objective", "Param", "RangeSet"}
_HARMLESS |= {"Set", "SetOf", "Suffix", "Var", "BooleanVar"}
_DROPPABLE = ("resource_limit", "target", "rule")  # the rows that a user may deactivate
_REPLACEABLE = (*_DROPPABLE, "objective")
_OPEN = (*_REPLACEABLE, "usage")  # every member that a user may change
_OFFERED = "Use only units, used, usage, subsystem_loss, loss, unreliability and variables of your own."


def built_of(block: Any) -> Built | None:
    """The record of how a block was built, or None if it is not a linear block of ours."""
    built = getattr(block, "_rrap", None)
    return built if isinstance(built, Built) and not block.is_indexed() else None


def blocks_in(model: Any) -> list[Any]:
    """The model's active blocks from `rrap.block` or `build_model`."""
    if model.is_indexed():
        raise InputError(f"{model.name} is an indexed block.", "Give one of its members, or the whole model.")
    blocks = [block for block in model.block_data_objects(active=True) if built_of(block)]
    if not blocks:
        raise InputError(
            "The model has no active block of a problem.", "Add one from rrap.block, or start from rrap.build_model."
        )
    return blocks


def variable_quantities(built: Built) -> Iterator[tuple[Any, Quantity]]:
    """Each variable of a block that has a meaning beyond its formulation, with that meaning."""
    scope = built.source.scope
    for g in scope.groups.values():
        yield built.components["used_any"][g], scope.flags[g]
    rows = [(i, p) for i, each in enumerate(scope.system.subsystems) for p in range(len(each.parts))]
    for row, units, flag in zip(
        rows, built.components["units"].values(), built.components["used"].values(), strict=True
    ):
        yield units, Quantity("units", row)
        yield flag, used([row])


def _stands(block: Any, member: Any, body: Any) -> bool:
    """Whether a constraint, objective or expression is in force on the block as it was built."""
    return member.parent_block() is block and getattr(member, "active", True) and member.expr is body


def present_system(block: Any) -> System:
    """The block's system with its limits as they are, and without the rows that were deactivated or rewritten."""
    built: Built = block._rrap
    system = built.source.scope.system
    standing = {name: [_stands(block, *each) for each in built.bodies[name]] for name in _DROPPABLE}
    limits = [pyo.value(limit) for limit in built.components["limit"].values()]
    limits = [limit if stands else math.inf for limit, stands in zip(limits, standing["resource_limit"], strict=True)]
    if limits == [resource.limit for resource in system.resources] and all(standing["rule"] + standing["target"]):
        return system
    dropped = {k for k, stands in zip(target_relations(system), standing["target"], strict=True) if not stands}
    return replace(
        system.with_limits(dict(enumerate(map(float, limits)))),
        rules=tuple(rule for rule, stands in zip(system.rules, standing["rule"], strict=True) if stands),
        requirements=tuple(
            each.without_target() if k in dropped else each for k, each in enumerate(system.requirements)
        ),
    )


def the_objective(model: Any) -> Any:
    """The model's one active objective."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if not objectives:
        raise InputError("The model has no active objective.", "Add a pyo.Objective, or use rrap.build_model.")
    if len(objectives) > 1:
        names = ", ".join(each.name for each in objectives[:5])
        raise InputError(f"The model has more than one active objective: {names}.", "Deactivate all but one.")
    return objectives[0]


class ModelReading:
    """A user's Pyomo model, read as a `programme`. It raises an InputError that names all that cannot be read.

    `blocks` and `variables` are the model's own, in the programme's order, so that a solution can be put back.
    """

    def __init__(self, model: Any) -> None:
        self.model, self.blocks = model, blocks_in(model)
        self.problems = [block._rrap.source.problem for block in self.blocks]
        self.variables: list[Any] = []
        self._described: list[Variable] = []
        self._faults: list[Fault] = []
        self._meanings: dict[int, Terms] = {}
        self._own: set[int] = set()  # the constraints and the objective that stand as they were built
        self._stand_ins: dict[int, Any] = {}  # a variable for each named expression, so that it is not expanded
        self._spare = pyo.ConcreteModel()
        self._replacer = ExpressionReplacementVisitor(self._stand_ins, remove_named_expressions=True)
        for b, block in enumerate(self.blocks):
            self._learn(b, block)
        relations = [each for block in self.blocks for each in self._restrictions(block)]
        constraints = model.component_data_objects(pyo.Constraint, active=True)
        relations += [self._relation(each) for each in constraints if id(each) not in self._own]
        usage = {(b, j): terms for b, block in enumerate(self.blocks) for j, terms in self._amounts(block)}
        self.objective = the_objective(model)
        goal = None
        if len(self.blocks) > 1 or id(self.objective) not in self._own or not self.objective.is_minimizing():
            terms = self._terms(self.objective.expr, f"The objective {self.objective.name}")
            goal = dict(times(float(self.objective.sense), terms))
        additions = Additions(tuple(self._described), tuple(relations), usage, goal)
        raise_faults([*self._faults, *self._unusable_components(), *self._ignored_parent()])
        raise_faults(gains_from_loss(additions, self.objective.name))
        formulations = tuple(block._rrap.source.formulation for block in self.blocks)
        self.systems = tuple(map(present_system, self.blocks))
        self.programme = Programme(self.systems, formulations, additions)
        self.is_own = self.programme.is_own

    def _learn(self, b: int, block: Any) -> None:
        """Note what the block's members mean, and which have been changed."""
        built: Built = block._rrap
        changed = [name for name, each in built.components.items() if block.component(name) is not each]
        changed = [name for name in changed if name not in _REPLACEABLE]
        for name, bodies in built.bodies.items():
            standing = [id(member) for member, body in bodies if _stands(block, member, body)]
            self._own.update(standing)
            if len(standing) < len(bodies) and name not in _OPEN:
                changed.append(name)
        self._spare.add_component(f"block_{b}", stand_ins := pyo.Var(range(len(built.meanings))))
        for (expression, quantity, _, present), stand_in in zip(built.meanings, stand_ins.values(), strict=True):
            self._stand_ins[id(expression)] = stand_in
            self._meanings[id(stand_in)] = {quantity._replace(block=b): 1.0}
            if not _stands(block, expression, present):
                changed.append(expression.local_name)
        self._faults += [
            Fault(
                f"The block's own member {name} was changed, deactivated or replaced.",
                "Only resource_limit, target and rule may be deactivated, and only usage added to. "
                "Give your own components other names.",
                "" if block is self.model else block.name,
            )
            for name in changed
        ]
        for variable, quantity in variable_quantities(built):
            self._meanings[id(variable)] = {quantity._replace(block=b): 1.0}

    def _terms(self, expression: Any, name: str) -> Terms:
        """An expression as a sum of quantities. `name` says where it stands, for a fault."""
        try:
            linear = generate_standard_repn(self._replacer.walk_expression(expression), quadratic=False)
        except (ValueError, TypeError, ArithmeticError) as error:
            self._faults.append(Fault(f"{name} cannot be evaluated: {error}", "Give each parameter a value."))
            return {}
        if not linear.is_linear():
            self._faults.append(Fault(f"{name} is not linear.", "Write it with linear terms and binary variables."))
        found = [(ONE, float(linear.constant))]
        for coefficient, variable in zip(linear.linear_coefs, linear.linear_vars, strict=True):
            found += times(float(coefficient), self._meaning(variable, name))
        if not all(math.isfinite(value) for _, value in found):
            self._faults.append(Fault(f"{name} has a number that is infinite or undefined.", "Correct that number."))
        return combined(found)

    def _meaning(self, variable: Any, name: str) -> Terms:
        """The quantity that a variable stands for. A variable of the user's is registered on first sight."""
        if id(variable) in self._meanings:
            return self._meanings[id(variable)]
        owner = variable.parent_block()
        if variable.model() is not self.model.model():
            self._faults.append(Fault(f"{name} uses {variable.name}, which is of another model.", _OFFERED))
        elif (built := built_of(owner)) and any(
            variable.parent_component() is each for each in built.components.values()
        ):
            inside = any(owner is block for block in self.blocks)
            why = "internal to the formulation" if inside else "of a block that is deactivated or not being solved"
            self._faults.append(Fault(f"{name} uses {variable.parent_component().name}, which is {why}.", _OFFERED))
            return {}
        elif not (variable.is_integer() or variable.is_continuous()):
            self._faults.append(Fault(f"{variable.name} is neither real nor integer.", "Give it such a domain."))
        self._meanings[id(variable)] = {Quantity("variable", len(self.variables)): 1.0}
        self.variables.append(variable)
        self._described.append(Variable(variable.name, *_sides(*variable.bounds), variable.is_integer()))
        return self._meanings[id(variable)]

    def _relation(self, constraint: Any) -> Relation:
        terms = self._terms(constraint.body, f"The constraint {constraint.name}")
        try:
            sides = _sides(constraint.lb, constraint.ub)
        except ValueError as error:
            self._faults.append(Fault(f"The constraint {constraint.name} has an unusable side: {error}", "Correct it."))
            sides = _sides(None, None)
        return Relation(constraint.name, terms, *sides)

    def _amounts(self, block: Any) -> Iterator[tuple[int, Terms]]:
        """For each resource to whose usage the user has added, its position and its whole amount."""
        usage = list(block._rrap.components["usage"].values())
        for j, resource in enumerate(block._rrap.source.scope.system.resources):
            if any(id(usage[k]) not in self._own for k in (j, resource.purchase) if k is not None):
                yield j, self._terms(usage[j].expr, usage[j].name)

    def _restrictions(self, block: Any) -> Iterator[Relation]:
        """A relation for each of the block's variables that the user has fixed, or given other bounds."""
        for variable, built in block._rrap.variables:
            if state_of(variable) == built:
                continue
            terms = self._meanings.get(id(variable))
            if terms is None:
                self._faults.append(
                    Fault(f"{variable.name} is internal to the formulation, and was changed.", _OFFERED)
                )
            elif not variable.is_integer():
                self._faults.append(Fault(f"{variable.name} was given a domain that is not whole.", "Keep it integer."))
            elif variable.fixed and variable.value is None:
                self._faults.append(Fault(f"{variable.name} is fixed, but has no value.", "Give it one, as in fix(2)."))
            else:
                lower, upper = variable.bounds
                if state_of(variable)[1:] != built[1:]:
                    yield Relation(f"bounds of {variable.name}", terms, *_sides(lower or None, upper))
                if variable.fixed:
                    yield Relation(f"fixed {variable.name}", terms, float(variable.value), float(variable.value))

    def _unusable_components(self) -> Iterator[Fault]:
        for component in self.model.component_objects(active=True):
            if component.ctype.__name__ not in _HARMLESS:
                yield Fault(
                    f"{component.name} is a {component.ctype.__name__}, which a linear model cannot hold.",
                    "Write it as linear constraints, or have a Pyomo transformation do so.",
                )

    def _ignored_parent(self) -> Iterator[Fault]:
        """A fault if the block being solved is part of a model whose own constraints or objective would be ignored."""
        top = self.model.model()
        if top is self.model:
            return
        kinds = pyo.Constraint, pyo.Objective
        known = {id(each) for each in self.model.component_data_objects(kinds)}
        for block in filter(built_of, top.block_data_objects()):
            known |= {id(each) for bodies in block._rrap.bodies.values() for each, _ in bodies}
        for each in top.component_data_objects(kinds, active=True):
            if id(each) not in known:
                yield Fault(
                    f"{self.model.name} is part of a model whose {each.ctype.__name__.lower()} {each.name} is active, "
                    "and solving the block alone would ignore that.",
                    "Solve the whole parent model, or deactivate what should not count.",
                )
                return


def _sides(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
