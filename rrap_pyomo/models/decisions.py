"""The variables of one system in any formulation, and the expressions that every model is made of."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from rrap_pyomo.models import binary, choice, piecewise
from rrap_pyomo.models.chords import add_chords, exponential_rise, set_chords
from rrap_pyomo.models.network_flow import add_flows
from rrap_pyomo.models.programme import Choices
from rrap_pyomo.models.scaling import dot
from rrap_pyomo.models.scope import MAX_MODEL_OPTIONS, Scope, condition_losses, too_many_options
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.relations import Quantity, floor_of, parts_by_subsystem
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import ROUNDING

Shape = Callable[[Floats], Floats]


def add_decisions(block: Any, scope: Scope) -> None:
    """Add the variables of every subsystem in the scope's formulation, and `units` and `used` where they are needed."""
    if sum(len(each) for each in scope.listed.values()) > MAX_MODEL_OPTIONS:
        raise too_many_options(scope.system, scope.formulation, MAX_MODEL_OPTIONS)
    caps = {row: scope.named[s].caps[p] for row, (s, p) in scope.places.items()}
    if scope.is_exposed:
        block.subsystems = pyo.Set(initialize=list(scope.named))
        counted = flagged = block.components = pyo.Set(dimen=2, initialize=list(caps), doc="(subsystem, component)")
    else:
        asked = set(map(scope.index, scope.counted_rows))
        counted = [row for row, (s, _) in scope.places.items() if row in asked or s not in scope.listed]
        flagged = [scope.index(flag.of[0]) for flag in scope.flags if flag[:2] not in scope.groups]
    block.units = pyo.Var(counted, domain=pyo.NonNegativeIntegers, doc="The units of a component in a subsystem")
    if flagged:
        block.used = pyo.Var(flagged, domain=pyo.Binary, doc="1 if the subsystem has a unit of the component")
    block.zero = pyo.Var(bounds=(0, 0), initialize=0, doc="Stands for an empty sum")
    for row, units in block.units.items():
        units.setub(caps[row])
    if scope.listed:
        choice.add_options(block, scope)
    if scope.convex:
        piecewise.add_count_chords(block, scope)
    if scope.mixed:
        piecewise.add_totals(block, scope)
    if scope.mixed and scope.loss_size is not None:
        piecewise.add_tangents(block, scope)
    if scope.mixed and scope.system.has_formulas:
        piecewise.add_levels(block, scope)
    if scope.formulation == "binary":
        binary.add_bits(block, scope)
    if scope.is_exposed:
        _add_used(block, caps)
    if scope.is_exposed and scope.system.has_assemblies:
        choice.add_copies(block, scope)
    if scope.flags:
        _add_flags(block, scope)


def _add_used(block: Any, caps: dict[tuple[str, str], int]) -> None:
    """used[s, p] <= units[s, p] <= cap[s, p] used[s, p]."""

    @block.Constraint(block.components, doc="A component with a unit is used, and has no more than fit")
    def used_if_held(b: Any, s: str, p: str) -> Any:
        return b.units[s, p] <= caps[s, p] * b.used[s, p]

    @block.Constraint(block.components, doc="A component that is used has a unit")
    def held_if_used(b: Any, s: str, p: str) -> Any:
        return b.used[s, p] <= b.units[s, p]


def _add_flags(block: Any, scope: Scope) -> None:
    """A flag is 1 exactly if one of its rows has a unit or, for a fixed charge, a unit beyond those installed.

        flag_if_held    flag[g] >= the options of subsystem s that raise it, or its rows' share of the units there
        held_if_flag    flag[g] <= the sum over s of those options, or units

    These rows are tighter than the ones that every `used` has.
    """
    flags, names = scope.flags, list(scope.named)
    block.used_any = pyo.Var(list(scope.groups.values()), domain=pyo.Binary, doc="1 if any row of a group has a unit")
    share: dict[tuple[int, str], Any] = {}
    held: list[list[Any]] = [[] for _ in flags]
    # For each flag and subsystem, `share` is at most 1 and is positive if the flag must be raised.
    for g, flag in enumerate(flags):
        for i, parts in parts_by_subsystem(flag.of).items():
            each, floor = scope.candidates[i], floor_of(scope.system, flag._replace(of=[(i, p) for p in parts]))
            if (s := names[i]) in scope.listed:
                share[g, s] = choice.over_options(block, scope, s, each.options.counts[:, parts].sum(axis=1) > floor)
                held[g].append(share[g, s])
            else:
                held[g].append(sum(block.units[scope.index((i, p))] for p in parts) - floor)
                most = max(sum(each.caps[p] for p in parts) - floor, 1)
                share[g, s] = held[g][-1] / most if floor else piecewise.share_of_units(block, scope, s, parts)

    @block.Constraint(list(share), doc="A group with a unit in this subsystem is used")
    def flag_if_held(b: Any, g: int, s: str) -> Any:
        return share[g, s] <= flag_of(b, scope, flags[g])

    @block.Constraint(range(len(flags)), doc="A group that is used has a unit somewhere")
    def held_if_flag(b: Any, g: int) -> Any:
        return flag_of(b, scope, flags[g]) <= pyo.quicksum(held[g])


def flag_of(block: Any, scope: Scope, flag: Quantity) -> Any:
    """The binary that stands for a flag."""
    group = scope.groups.get(flag[:2])
    return block.used[scope.index(flag.of[0])] if group is None else block.used_any[group]


def use_of(block: Any, scope: Scope, resource: int) -> Any:
    """What the units use of a resource, as a linear expression.

    It is amount x `units` where that holds and the block has `units`, which reads best. Otherwise it is a sum
    over the options, or over the counts of a mixed part.
    """
    amounts, units, others = [], [], []
    for s, each in scope.named.items():
        own = [part.amounts[resource] for part in each.subsystem.parts]
        if s in scope.listed:
            use = each.options.usage[:, resource]
            if not (scope.is_exposed and np.allclose(use, each.options.counts @ own, rtol=ROUNDING, atol=0)):
                others.append(choice.over_options(block, scope, s, use))
                continue
        elif s in scope.mixed and scope.system.resources[resource].formula:
            others.append(piecewise.use_by_levels(block, scope, s, resource))
            continue
        amounts += own
        units += [block.units[row] for row in each.rows]
    return pyo.quicksum([dot(amounts, units), *others] if units else others)


def loss_of_subsystem(block: Any, scope: Scope, s: str, condition: int = 0, shaped: Shape | None = None) -> Any:
    """-ln R of subsystem s under a condition, as a linear expression that is never above the true value.

    `shaped` may replace the losses of a listed subsystem's options by others, such as capped ones.
    """
    if s not in scope.listed:
        return piecewise.loss_above_pieces(block, scope, s)
    each = scope.listed[s]
    losses = shaped(each.true_losses[:, condition]) if shaped else each.losses[:, condition]
    return choice.over_options(block, scope, s, losses)


def series_loss(block: Any, scope: Scope, condition: int, shaped: Shape | None = None) -> Any:
    return pyo.quicksum(loss_of_subsystem(block, scope, s, condition, shaped) for s in scope.named)


def requirement_loss(block: Any, scope: Scope, requirement: int, shaped: Shape | None = None) -> Any:
    """-ln R of a series under a requirement that has a single condition. It is 0 if no option can fail that."""
    return sum(series_loss(block, scope, c, shaped) for c in scope.weights[requirement].nonzero()[0].tolist())


def add_failures(block: Any, scope: Scope, losses: Mapping[int, Any]) -> list[Any]:
    """1 - R of each requirement, never above the truth. A network has flows, and a series has chords:

    failure[k] = sum over conditions c of weight[k, c] (1 - exp(-losses[c]))
    """
    if scope.system.structure is not None:
        return [add_flows(block, scope) if all(map(len, scope.candidates)) else block.zero]
    rise = _capped_rise if scope.system.measure == "pfd" else exponential_rise
    chances = add_chords(block, losses, scope.breakpoints, scope.is_users, rise)
    return [pyo.quicksum(weights[c] * chances[c] for c in chances if weights[c]) for weights in scope.weights.tolist()]


def _capped_rise(low: float, high: float) -> float:
    """A safety function's PFD is its loss, up to 1."""
    return min(high, 1.0) - min(low, 1.0)


def finish(block: Any, scope: Scope) -> None:
    """The last step of building a block, once every row has been scaled."""
    if scope.formulation == "binary":
        binary.relax_counts(block, scope)


def read_choices(block: Any, scope: Scope) -> Choices:
    """The design that a solver left in the block."""
    return tuple(
        (choice.read_option(block, scope, s) if s in scope.listed else None)
        or Configuration(read_counts(block, scope, s))
        for s in scope.named
    )


def read_counts(block: Any, scope: Scope, s: str) -> tuple[int, ...]:
    return tuple(round(block.units[row].value or 0) for row in scope.named[s].rows)


def write_design(block: Any, scope: Scope, design: Design) -> bool:
    """Give the variables the values that stand for a design. False if the model does not cover it."""
    choices = dict(zip(scope.named, design.choices, strict=True))
    covered = []
    for s, held in choices.items():
        write = choice.write_option if s in scope.listed else piecewise.write_counts
        covered.append(write(block, scope, s, held))
    counts = {row: choices[s].counts[p] for row, (s, p) in scope.places.items()}
    for row, units in block.units.items():
        units.set_value(counts[row], skip_validation=True)
    if block.component("used") is not None:
        for row, flag in block.used.items():
            flag.set_value(int(counts[row] > 0))
    if block.component("copies") is not None:
        for s, each in scope.listed.items():
            for name, column in each.copy_columns.items():
                block.copies[name].set_value(int(choices[s].decisions[column]))
    for g in scope.groups.values():
        block.used_any[g].set_value(int(design.units_of(scope.flags[g].of) > floor_of(scope.system, scope.flags[g])))
    if scope.formulation == "binary":
        binary.write_bits(block, scope, choices)
    if scope.breakpoints and (losses := condition_losses(scope.candidates, design)):
        set_chords(block, {c: losses[c] for c in scope.breakpoints}, scope.breakpoints)
    return all(covered)
