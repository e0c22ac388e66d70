"""The formulation `textbook`: the nonlinear model as a paper prints it, with no reduction, scaling or cap of ours."""

import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import pyomo.environ as pyo

from rrap_pyomo.errors import InputError
from rrap_pyomo.models.assembly import distinct
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.expressions.formula import Arithmetic, fold
from rrap_pyomo.problem.structure.evaluation import modules_of
from rrap_pyomo.problem.structure.modules import Block, Module, bottom_up
from rrap_pyomo.problem.system import Part, Row, Subsystem, System
from rrap_pyomo.reliability.bdd.diagram import Diagram

MAX_TEXTBOOK_TERMS = 10_000  # of a network's polynomial

_FUNCTIONS = ("exp", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan")
# A solver meets a limit only within its tolerance. These shares of 1 - r are tried, to move its answer back inside.
_NUDGES = [1e-12 * 2**k for k in range(27)]


def _power(base: Any, exponent: Any) -> Any:
    """SCIP takes a variable exponent only on a base whose bounds show it to be positive."""
    if pyo.is_constant(base) or pyo.is_constant(exponent):
        return base**exponent
    return pyo.exp(exponent * pyo.log(base))


_ON_PYOMO: Arithmetic = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
    "neg": operator.neg,
    "ln": pyo.log,
    "min": lambda a, b: (a + b - abs(a - b)) / 2,
    "max": lambda a, b: (a + b + abs(a - b)) / 2,
    **{name: getattr(pyo, name) for name in _FUNCTIONS},
}


@dataclass(frozen=True)
class TextbookSource:
    """What a block was built from. A clone of the block shares it."""

    problem: Any
    system: System
    approximate: bool = False  # whether the user accepts what a solver alone makes of it

    def __deepcopy__(self, memo: Any) -> "TextbookSource":
        return self


@dataclass
class TextbookOrigin:
    """Kept on the block as `_rrap_textbook`: its members as they were built, so that changes can be told apart."""

    source: TextbookSource
    objective: Any = None  # the expression of the block's own objective, if it has one
    amounts: dict[str, Any] = field(default_factory=dict)  # the expression of each `usage` as it was built
    restrictions: list[str] = field(default_factory=list)  # the constraints' names and the variables' bounds
    held: tuple[Configuration, ...] = ()  # the design that `rrap.solve` last left in the block


def textbook_origin(block: Any) -> TextbookOrigin | None:
    origin = getattr(block, "_rrap_textbook", None)
    return origin if isinstance(origin, TextbookOrigin) and not block.is_indexed() else None


def add_textbook(block: Any, source: TextbookSource, with_objective: bool) -> None:
    """With n[s, p] units of part p in subsystem s, each of reliability r[s, p]:

    subsystem_reliability[s]    R[s] = 1 - product over p of (1 - r[s, p])^n[s, p]
    reliability                 R = product over s of R[s],  or the network's polynomial in them
    usage[j]                    sum over s, p of amount[j, s, p] n[s, p],  or of resource j's formula in n and r
    resource_limit[j]           usage[j] <= limit[j]
    target                      R >= the target
    objective                   maximise R,  or minimise usage[j]
    """
    system, origin = source.system, TextbookOrigin(source)
    _add_decisions(block, system)
    _add_unit_bounds(block, system)
    _add_reliability(block, system)
    _add_limits(block, system)
    origin.amounts = {name: usage.expr for name, usage in block.usage.items()}
    _add_rules(block, system)
    if system.most_loss < math.inf:
        block.target = pyo.Constraint(expr=block.reliability >= system.requirement.reliability)
    if with_objective:
        goal = block.usage[system.objective_name] if system.minimises else block.reliability
        block.objective = pyo.Objective(expr=goal, sense=pyo.minimize if system.minimises else pyo.maximize)
        origin.objective = block.objective.expr
    for component in block.component_objects((pyo.Constraint, pyo.Expression)):
        component._rule = None  # a local function would keep the block from being pickled
    origin.restrictions = _restrictions(block)
    block._rrap_textbook = origin


def _rows(system: System) -> Iterator[tuple[Subsystem, Part]]:
    return ((subsystem, part) for subsystem in system.subsystems for part in subsystem.parts)


def _index(system: System, row: Row) -> tuple[str, str]:
    subsystem = system.subsystems[row[0]]
    return subsystem.name, subsystem.parts[row[1]].name


def _least_units(subsystem: Subsystem, part: Part) -> int:
    return max(part.min_units, subsystem.min_units) if len(subsystem.parts) == 1 else part.min_units


def _add_decisions(block: Any, system: System) -> None:
    block.subsystems = pyo.Set(initialize=[each.name for each in system.subsystems])
    block.components = pyo.Set(dimen=2, initialize=[(each.name, part.name) for each, part in _rows(system)])
    block.units = pyo.Var(block.components, domain=pyo.NonNegativeIntegers, doc="n")
    for subsystem, part in _rows(system):
        most = min(subsystem.most_units, part.most_units)
        block.units[subsystem.name, part.name].bounds = (
            _least_units(subsystem, part),
            None if most == math.inf else most,
        )
    ranges = {each.name: each.parts[0].reliability_range for each in system.subsystems if each.is_continuous}
    if ranges:
        block.unit_reliability = pyo.Var(list(ranges), bounds=ranges, doc="r")


def _holds_more(block: Any, name: str, rows: list[tuple[str, str]], floor: int = 0) -> Any:
    """An expression that is 1 if these rows hold more than `floor` units in all, and else 0.

    Unless the rows' bounds settle it, it is a binary. Its rows need no big-M, since units may have no upper bound:

        used_if_held    (n - floor) (1 - used) <= 0
        held_if_used    n >= (floor + 1) used
    """
    if sum(block.units[row].lb for row in rows) > floor:
        return 1
    if block.component("used") is None:
        block.used = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)
        block.used_if_held, block.held_if_used = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    if name not in block.used:
        units, used = sum(block.units[row] for row in rows), block.used[name]
        block.used_if_held[name] = (units - floor) * (1 - used) <= 0
        block.held_if_used[name] = units >= (floor + 1) * used
    return block.used[name]


def _is_used(block: Any, rows: list[tuple[str, str]]) -> Any:
    return _holds_more(block, " or ".join(f"{part} in {subsystem}" for subsystem, part in rows), rows)


def _add_unit_bounds(block: Any, system: System) -> None:
    """For a subsystem of several parts:

    total_units    min_units <= sum over p of n[s, p] <= max_units
    one_part       sum over p of used[s, p] <= 1,  where parts may not be mixed
    """
    several = {each.name: each for each in system.subsystems if len(each.parts) > 1}
    unmixed = {
        s: [_is_used(block, [(s, p.name)]) for p in each.parts] for s, each in several.items() if not each.can_mix
    }
    if several:

        @block.Constraint(list(several))
        def total_units(b: Any, s: str) -> Any:
            return several[s].min_units, sum(b.units[s, part.name] for part in several[s].parts), several[s].max_units

    if unmixed:
        block.one_part = pyo.Constraint(list(unmixed), rule=lambda _, s: sum(unmixed[s]) <= 1)


def _add_reliability(block: Any, system: System) -> None:
    named = {each.name: each for each in system.subsystems}

    def all_fail(s: str, part: Part) -> Any:
        if part.reliability_range:
            return _power(1 - block.unit_reliability[s], block.units[s, part.name])
        if part.unreliability == 0:  # no solver takes 0^n
            return 1 - _is_used(block, [(s, part.name)])
        return part.unreliability ** block.units[s, part.name]

    failures = {s: math.prod(all_fail(s, part) for part in each.parts) for s, each in named.items()}
    block.subsystem_reliability = pyo.Expression(block.subsystems, rule=lambda _, s: 1 - failures[s])
    reliabilities = list(block.subsystem_reliability.values())
    if system.structure is None:
        block.reliability = pyo.Expression(expr=math.prod(reliabilities))
    else:
        block.reliability = pyo.Expression(expr=_polynomial(modules_of(system.structure), reliabilities))
    block.unreliability = pyo.Expression(expr=1 - block.reliability)


def _polynomial(top: Block, reliabilities: list[Any]) -> Any:
    """The reliability of a structure, from those of its subsystems."""
    found: dict[Block, Any] = {}
    for each in bottom_up(top):
        if not isinstance(each, Module):
            found[each] = reliabilities[each]
        elif each.diagram is not None:
            found[each] = _by_pivots(each.diagram, [found[one] for one in each.inputs])
        elif each.kind == "series":
            found[each] = math.prod(found[one] for one in each.inputs)
        else:
            found[each] = 1 - math.prod(1 - found[one] for one in each.inputs)
    return found[top]


def _by_pivots(diagram: Diagram, inputs: list[Any]) -> Any:
    """Pivotal decomposition on each input in turn:  R = R[i] R(if i works) + (1 - R[i]) R(if i fails)."""
    if _paths_through(diagram) > MAX_TEXTBOOK_TERMS:
        raise InputError(
            f"The polynomial of this network would have more than {MAX_TEXTBOOK_TERMS:,} terms, which is the limit.",
            'Use the formulation "choice", or solve the problem with the method "auto".',
        )
    values: list[Any] = [0, 1]
    for level in reversed(range(len(diagram.order))):
        own = inputs[diagram.order[level]]
        children = zip(diagram.if_failed[level].tolist(), diagram.if_working[level].tolist(), strict=True)
        values = [
            values[low] if low == high else own * values[high] + (1 - own) * values[low] for low, high in children
        ]
    return values[diagram.root]


def _paths_through(diagram: Diagram) -> int:
    """The number of disjoint products in the polynomial, if it is written out."""
    counts = [0, 1]
    for level in reversed(range(len(diagram.order))):
        children = zip(diagram.if_failed[level].tolist(), diagram.if_working[level].tolist(), strict=True)
        counts = [counts[low] if low == high else counts[low] + counts[high] for low, high in children]
    return counts[diagram.root]


def _add_limits(block: Any, system: System) -> None:
    amounts = {resource.name: _amount(block, system, j) for j, resource in enumerate(system.resources)}
    limits = {resource.name: resource.limit for resource in system.resources if resource.limit < math.inf}
    block.resources = pyo.Set(initialize=list(amounts))
    block.usage = pyo.Expression(block.resources, rule=lambda _, name: amounts[name])
    block.limit = pyo.Param(list(limits), initialize=limits, mutable=True, within=pyo.NonNegativeReals)
    block.resource_limit = pyo.Constraint(list(limits), rule=lambda b, name: b.usage[name] <= b.limit[name])


def _amount(block: Any, system: System, resource: int) -> Any:
    """What the units use of a resource, with the fixed charges that are due and the cost of failure."""
    terms = [_use_of_row(block, system, resource, *row) for row in _rows(system)]
    for charge in system.fixed_charges:
        if charge.amounts[resource]:
            rows = [_index(system, row) for row in charge.rows]
            terms.append(charge.amounts[resource] * _holds_more(block, f"new {charge.part}", rows, charge.installed))
    if failure_cost := system.resources[resource].failure_cost:
        terms.append(failure_cost * block.unreliability)
    return sum(terms)


def _use_of_row(block: Any, system: System, resource: int, subsystem: Subsystem, part: Part) -> Any:
    units, formula = block.units[subsystem.name, part.name], system.resources[resource].formula
    if formula is None:
        return part.amounts[resource] * units
    # A row with no units uses nothing, whatever its formula gives at n = 0, where it may even be undefined.
    used = _is_used(block, [(subsystem.name, part.name)])
    n = units if pyo.is_constant(used) else units + 1 - used
    r = block.unit_reliability[subsystem.name] if part.reliability_range else part.reliability
    names = {"active": n, "required": 1, **part.columns, "n": n, "r": r, "mission_time": system.mission_time}
    return used * fold(formula.tree, names, _ON_PYOMO)


def _add_rules(block: Any, system: System) -> None:
    if not system.rules:
        return
    block.rule = pyo.Constraint(pyo.Any)
    for name, rule in zip(distinct(rule.name for rule in system.rules), system.rules, strict=True):
        total: Any = 0
        for term in rule.terms:
            rows = [_index(system, row) for row in term.rows]
            value = sum(block.units[row] for row in rows) if term.kind == "units" else _is_used(block, rows)
            total += term.coefficient * value
        if not pyo.is_constant(total):
            block.rule[name] = rule.lower, total, rule.upper
        elif rule.excess(total):
            block.rule[name] = pyo.Constraint.Infeasible


def has_own_objective(block: Any) -> bool:
    """Whether the problem's own objective is active on the block, as it was built."""
    origin, objective = block._rrap_textbook, block.component("objective")
    if objective is None or objective.is_indexed() or not objective.active or objective.expr is not origin.objective:
        return False
    system = origin.source.system
    if not system.minimises:
        return not objective.is_minimizing()
    return (
        objective.is_minimizing() and block.usage[system.objective_name].expr is origin.amounts[system.objective_name]
    )


def states_only_its_problem(model: Any) -> bool:
    """Whether the model is one textbook model that holds no constraint, bound or fixed variable of the user's."""
    origin = textbook_origin(model)
    if origin is None or any(usage.expr is not origin.amounts[name] for name, usage in model.usage.items()):
        return False
    return _restrictions(model) == origin.restrictions


def _restrictions(block: Any) -> list[str]:
    rows = [row.local_name for row in block.component_data_objects(pyo.Constraint, active=True)]
    return rows + [f"{each.bounds} {each.fixed}" for each in block.component_data_objects(pyo.Var)]


def textbook_system(block: Any) -> System:
    """The block's system as far as the block still states it: with its present limits, and what is still active."""
    system: System = block._rrap_textbook.source.system
    limits = {}
    for j, resource in enumerate(system.resources):
        is_active = resource.name in block.resource_limit and block.resource_limit[resource.name].active
        # Where the user has added to the usage, the limit is no longer one on the design alone.
        is_as_built = block.usage[resource.name].expr is block._rrap_textbook.amounts[resource.name]
        limits[j] = float(pyo.value(block.limit[resource.name])) if is_active and is_as_built else math.inf
    named = zip(distinct(rule.name for rule in system.rules), system.rules, strict=True)
    rules = tuple(rule for name, rule in named if name not in block.rule or block.rule[name].active)
    requirement = system.requirement
    if block.component("target") is not None and not block.target.active:
        requirement = requirement.without_target()
    unchanged = all(limits[j] == each.limit for j, each in enumerate(system.resources))
    if unchanged and rules == system.rules and requirement is system.requirement:
        return system
    return replace(system.with_limits(limits), rules=rules, requirements=(requirement,))


def textbook_design(block: Any) -> Design:
    """The design that a solver has left in the block, whose units must all have values.

    If its unit reliabilities pass a limit or miss the target by a solver's tolerance, they are moved back inside.
    """
    system, choices = textbook_system(block), []
    for each in system.subsystems:
        counts = tuple(round(block.units[each.name, part.name].value) for part in each.parts)
        r = block.unit_reliability[each.name].value if each.is_continuous and sum(counts) else None
        choices.append(Configuration(counts, (), r))
    shares = [0.0]
    if system.is_continuous:
        shares += [sign * nudge for nudge in _NUDGES for sign in (-1, 1)]
    designs = (_nudged(system, choices, share) for share in shares)
    return next((design for design in designs if design.feasible), _nudged(system, choices, 0.0))


def _nudged(system: System, choices: list[Configuration], share: float) -> Design:
    """The design with each unit reliability r raised by this share of 1 - r, within its range and in 15 digits."""
    moved = []
    for subsystem, choice in zip(system.subsystems, choices, strict=True):
        span, r = subsystem.parts[0].reliability_range, choice.reliability
        if span is not None and r is not None:
            r = min(max(float(f"{r + share * (1 - r):.15g}"), span[0]), span[1])
        moved.append(choice._replace(reliability=r))
    return Design(system, moved)


def hold_textbook_design(block: Any, design: Design) -> None:
    """Leave a design that `rrap.solve` has rechecked in the block."""
    block._rrap_textbook.held = design.choices
    for subsystem, choice in zip(design.system.subsystems, design.choices, strict=True):
        for part, units in zip(subsystem.parts, choice.counts, strict=True):
            block.units[subsystem.name, part.name].set_value(units)
        if choice.reliability is not None:
            block.unit_reliability[subsystem.name].set_value(choice.reliability)
