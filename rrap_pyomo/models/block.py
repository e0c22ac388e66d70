"""The block that users hold: a system's decisions, with its amounts, losses, limits, rules and target by name."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from rrap_pyomo.models import decisions
from rrap_pyomo.models.assembly import distinct
from rrap_pyomo.models.programme import Programme, Solution
from rrap_pyomo.models.scaling import ROW_SIZE, SCALE, for_target, limit_scale, power_of_ten
from rrap_pyomo.models.scope import WIDEST_RANGE, Scope
from rrap_pyomo.presolve.unit_totals import MOST_LOSS
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.relations import (
    FLAGS,
    Additions,
    Quantity,
    Terms,
    overall,
    own_amount,
    own_objective,
    risk_kind,
    rule_relation,
    system_risk,
    target_relations,
)
from rrap_pyomo.tolerances import NEGLIGIBLE, SUM_ROUNDING, TARGET_EASING


@dataclass(frozen=True)
class BlockOrigin:
    """What a block was built from. A clone of the block shares it."""

    problem: Any
    formulation: str  # as it was asked for
    scope: Scope
    design: Design | None = None  # the good design to which the block is scaled
    approximate: bool = False  # whether the user accepts what a solver alone makes of it

    def __deepcopy__(self, memo: Any) -> "BlockOrigin":
        return self


class Meaning(NamedTuple):
    """A named expression of the block, and the quantity that it stands for.

    `plain` is its body as it was built, and `present` its body as `hold` last left it.
    """

    expression: Any
    quantity: Quantity
    plain: Any
    present: Any


@dataclass
class Built:
    """Kept on the block as `_rrap`: its members as they were built, so that later changes can be told apart."""

    source: BlockOrigin
    meanings: list[Meaning] = field(default_factory=list)
    components: dict[str, Any] = field(default_factory=dict)
    bodies: dict[str, list[tuple[Any, Any]]] = field(default_factory=dict)  # of the rows and the other expressions
    variables: list[tuple[Any, Any]] = field(default_factory=list)
    held: Design | None = None  # the design that `rrap.solve` last left in the block
    holds_exact_answer: bool = False  # false again once another solver has read the block


def state_of(variable: Any) -> tuple[Any, ...]:
    """What a user may change about a variable."""
    return variable.fixed, variable.bounds, variable.is_integer()


def add_members(block: Any, source: BlockOrigin, with_objective: bool, guard: type = pyo.Constraint) -> None:
    """Fill an empty block. `guard` is the class of its constraint `zero_is_read`, which every solver reads."""
    scope, built = source.scope, Built(source)
    with PauseGC():
        decisions.add_decisions(block, scope)
        _add_losses(block, scope, built)
        _add_limits(block, scope, built)
        _add_rules(block, scope)
        _add_target(block, scope)
        if with_objective:
            _add_objective(block, scope)
        decisions.finish(block, scope)
        _set_stated_bounds(block, scope)
        block.zero_is_read = guard(expr=block.zero >= 0, doc="Has every solver reset `zero`")
        for component in block.component_objects((pyo.Constraint, pyo.Expression)):
            component._rule = None  # a local function would keep the block from being pickled
        built.components = dict(block.component_map().items())
        with_bodies = [*block.component_objects((pyo.Constraint, pyo.Objective)), block.usage, block.unreliability]
        built.bodies = {member.local_name: [(each, each.expr) for each in member.values()] for member in with_bodies}
        built.variables = [(each, state_of(each)) for each in block.component_data_objects(pyo.Var)]
    block._rrap = built


def _set_stated_bounds(block: Any, scope: Scope) -> None:
    """`units` shows only the caps that the problem states. Those that its limits imply are in the rows."""
    for leaf in scope.system.leaves:
        for part in leaf.parts:
            most = min(leaf.most_units, part.most_units)
            block.units[leaf.name, part.name].setub(None if most == math.inf else most)


def _expression(block: Any, scope: Scope, terms: Terms) -> Any:
    """A sum of quantities, written in the block's own members. A loss is taken as `capped_loss`."""

    def member(quantity: Quantity) -> Any:
        kind, of, _ = quantity
        if kind == "units":
            return block.units[scope.index(of)]
        if kind in FLAGS:
            return decisions.flag_of(block, scope, quantity)
        if kind == "use":
            return block.use[scope.system.resources[of].name]
        return block.component("capped_loss" if kind == "loss" else kind)[of]

    return pyo.quicksum(coefficient * member(quantity) for quantity, coefficient in terms.items())


def _add_losses(block: Any, scope: Scope, built: Built) -> None:
    """In series, -ln R adds up over the subsystems under each condition. For each requirement k:

    subsystem_loss[s]    -ln R of subsystem s, where there is one condition
    loss                 their sum
    capped_loss[k]       such a sum, in which an option far worse than a good design counts as less bad than it is
    failure[k]           1 - R, by chords in series and by flows in a network
    unreliability        that of the system: the worst of the overall requirements
    """
    system = scope.system
    if system.has_one_condition:

        @block.Expression(block.subsystems, doc="-ln R of each subsystem")
        def subsystem_loss(b: Any, s: str) -> Any:
            return decisions.loss_of_subsystem(b, scope, s)

        _note(built, "subsystem_loss", dict(enumerate(block.subsystem_loss.values())))
    if system.has_one_condition and system.structure is None:
        block.loss = pyo.Expression(expr=pyo.quicksum(block.subsystem_loss.values()), doc="-ln R of the system")
        _note(built, "loss", {0: block.loss})
    losses = {
        c: block.loss if system.has_one_condition else decisions.series_loss(block, scope, c) for c in scope.breakpoints
    }
    most = WIDEST_RANGE * max(scope.loss_size or 0.0, NEGLIGIBLE)
    is_wide = any((each.true_losses > most).any() for each in scope.listed.values())
    requirements = range(len(system.requirements))
    is_loss = risk_kind(system, overall(system)) == "loss" and (not system.minimises or len(overall(system)) > 1)

    @block.Expression(overall(system) if is_loss else [], doc="The loss as the objective sees it")
    def capped_loss(b: Any, k: int) -> Any:
        if system.has_one_condition and not is_wide:
            return b.loss
        return decisions.requirement_loss(b, scope, k, lambda losses: np.minimum(losses, most))

    failures = decisions.add_failures(block, scope, losses)
    block.failure = pyo.Expression(requirements, rule=dict(enumerate(failures)), doc="1 - R under each requirement")
    _note(built, "loss", block.capped_loss)
    _note(built, "failure", block.failure)
    if len(overall(system)) > 1:
        _add_worst(block, scope)
        _note(built, "worst", block.worst)
    unreliability = _expression(block, scope, {system_risk(system, "failure"): 1})
    block.unreliability = pyo.Expression(expr=unreliability, doc="1 - R of the system")


def _note(built: Built, kind: Any, expressions: Any) -> None:
    """Record that these expressions, each under its position, stand for quantities of this kind."""
    built.meanings += [Meaning(each, Quantity(kind, of), each.expr, each.expr) for of, each in expressions.items()]


def _worst_unit(scope: Scope, kind: str) -> float:
    """The unit in which the worst case is measured. That of 1 - R has a floor, or its rows' entries would be huge."""
    return max(power_of_ten(scope.loss_size or 1.0), 0.0 if kind == "loss" else 1 / SCALE) / ROW_SIZE


def _add_worst(block: Any, scope: Scope) -> None:
    """above_each:  worst["failure"] >= the unreliability in each scenario,  and the same for their losses."""
    system = scope.system
    unit = {kind: _worst_unit(scope, kind) for kind in ("failure", risk_kind(system, overall(system)))}
    kinds = list(unit)
    block.scaled_worst = pyo.Var(kinds, domain=pyo.NonNegativeReals)
    block.worst = pyo.Expression(
        kinds, rule=lambda b, kind: unit[kind] * b.scaled_worst[kind], doc="Over the scenarios"
    )

    @block.Constraint(kinds, overall(system), doc="The worst case is no better than any scenario")
    def above_each(b: Any, kind: Any, k: int) -> Any:
        return b.scaled_worst[kind] >= _expression(b, scope, {Quantity(kind, k): 1}) / unit[kind]


def _add_limits(block: Any, scope: Scope, built: Built) -> None:
    """usage[r] is what the units use of resource r, with the fixed charges of the parts that are used.

        resource_limit    usage[r] <= limit[r]

    Both sides are multiplied by a power of ten where a solver's tolerance would blur the row as it is.
    """
    system = scope.system
    position = {resource.name: j for j, resource in enumerate(system.resources)}
    limits = {resource.name: resource.limit for resource in system.resources}
    block.resources = pyo.Set(initialize=list(position))
    block.limit = pyo.Param(block.resources, initialize=limits, mutable=True, within=pyo.NonNegativeReals)

    @block.Expression(block.resources, doc="What the units alone use")
    def use(b: Any, r: str) -> Any:
        return decisions.use_of(b, scope, position[r])

    @block.Expression(block.resources, doc="The amount used. The limit applies to whatever is added to it")
    def usage(b: Any, r: str) -> Any:
        return _expression(b, scope, own_amount(system, position[r]))

    for resource, amount in zip(system.resources, block.usage.values(), strict=True):
        if resource.purchase is not None:  # what is added to the cost of purchase is part of the life-cycle cost too
            name = system.resources[resource.purchase].name
            amount.expr = amount.expr + (block.usage[name] - block.usage[name].expr)

    @block.Constraint(block.resources, doc="Each resource is within its limit")
    def resource_limit(b: Any, r: str) -> Any:
        scale = limit_scale(b.usage[r], limits[r])
        return scale * b.usage[r] <= scale * b.limit[r]

    _note(built, "use", dict(enumerate(block.use.values())))


def _add_rules(block: Any, scope: Scope) -> None:
    rules = dict(zip(distinct(rule.name for rule in scope.system.rules), scope.system.rules, strict=True))

    @block.Constraint(list(rules), doc="The rules of the problem, and each part's stock")
    def rule(b: Any, name: str) -> Any:
        _, terms, lower, upper = rule_relation(rules[name])
        total = _expression(b, scope, terms) if terms else b.zero
        return total == lower if lower == upper else (lower, total, upper)


def _add_target(block: Any, scope: Scope) -> None:
    """target:  loss <= -ln(target)  in series, and else  unreliability <= 1 - target,  both scaled to about 1e6."""
    relations = target_relations(scope.system)
    requirements = dict(zip(distinct(row.name for row in relations.values()), relations, strict=True))

    @block.Constraint(list(requirements), doc="The system is as reliable as is asked")
    def target(b: Any, name: str) -> Any:
        k, most = requirements[name], relations[requirements[name]].upper
        risk, scale = b.failure[k], SCALE / power_of_ten(max(most, NEGLIGIBLE))
        if risk_kind(scope.system, [k]) == "loss":
            risk = decisions.requirement_loss(b, scope, k, lambda losses: for_target(losses, most))
        return scale * (0 * b.zero if isinstance(risk, int) else risk) <= scale * most * (1 + TARGET_EASING)


def _add_objective(block: Any, scope: Scope) -> None:
    system = scope.system
    if system.minimised is None:
        scale = SCALE / power_of_ten(max(min(scope.loss_size or 0.0, 1.0), NEGLIGIBLE))
        goal = scale * _expression(block, scope, own_objective(system, Additions()))
    else:
        usage = block.usage[system.objective_name]
        goal = limit_scale(usage, math.inf) * usage
    block.objective = pyo.Objective(expr=goal, doc="The problem's own objective, scaled")


def hold(block: Any, design: Design) -> None:
    """Leave a design in the block, so that every expression has its true value.

    The variables alone cannot always do that: chords and tangents understate, and a design found under a raised
    limit may be on no menu. So whatever an expression lacks is added to it as a multiple of the variable `zero`,
    which is then set to 1. Its bounds are 0, so the next solver sets it back and sees the model as it was built.
    """
    built: Built = block._rrap
    truth = Solution(Programme((design.system,)), [design.choices])
    built.held, built.holds_exact_answer = design, True
    decisions.write_design(block, built.source.scope, design)
    if block.component("scaled_worst") is not None:
        for kind, variable in block.scaled_worst.items():
            worst = min(truth.value(Quantity("worst", kind)), MOST_LOSS)
            variable.set_value(worst / _worst_unit(built.source.scope, kind))
    block.zero.set_value(0)
    for k, (expression, quantity, plain, _) in enumerate(built.meanings):
        true, body = truth.value(quantity), plain
        if math.isfinite(true) and abs(missing := true - pyo.value(plain)) > SUM_ROUNDING * true:
            block.zero.set_value(1, skip_validation=True)
            body = plain + missing * block.zero
        expression.expr = body
        built.meanings[k] = Meaning(expression, quantity, plain, expression.expr)
