"""The system's chances under each condition and requirement, for many designs at once."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.requirements import Condition, Demand, Requirement
from rrap_pyomo.problem.scoring import naming_the_subsystem, subsystem_chances
from rrap_pyomo.problem.structure.topology import Gate
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.reliability.capacity import Output, in_parallel, in_series
from rrap_pyomo.reliability.chance import Chances, Floats, Ints, losses_of


class Held(NamedTuple):
    """What one subsystem holds in each design."""

    counts: Ints
    decided: Floats
    unit: Chances | None = None  # where the unit reliability is a decision variable


def level_groups(system: System, condition: Condition) -> list[Ints]:
    """The positions of the levels of demand, grouped so that within a group the same units are meant to run."""
    if condition.demand is None:
        return [np.zeros(1, dtype=np.int64)]
    levels = np.array(condition.demand.levels)
    patterns = np.zeros(len(levels))
    for subsystem in system.subsystems:
        if subsystem.kind.follows_demand:
            patterns += subsystem.kind.running_patterns(subsystem.units(), levels)
    return np.split(np.arange(len(levels)), np.flatnonzero(np.diff(patterns)) + 1)


def subsystem_output(subsystem: Subsystem, condition: Condition, group: Ints, held: Held) -> Output:
    """What a subsystem delivers at a group of levels of demand. Without a demand, it delivers 0 or 1."""
    if condition.demand is None:
        return Output(np.array([0.0, 1.0]), np.array(subsystem_chances(subsystem, *held, condition)))
    level = condition.demand.levels[group[-1]] or 1.0  # a demand of 0 is met in any case
    if subsystem.members:
        members = (
            subsystem_output(member, condition, group, Held(held.counts[:, parts], held.decided[:, decisions]))
            for member, parts, decisions in subsystem.member_columns()
        )
        copies = held.decided[:, 0].astype(np.int64)
        return subsystem.copies.output_of_copies(reduce(in_series, members), copies, level)
    try:
        return subsystem.kind.delivered(subsystem.units(condition), held.counts, held.decided, level)
    except InputError as error:
        raise naming_the_subsystem(error, subsystem) from None


def system_chances(system: System, demand: Demand | None, group: Ints, outputs: Sequence[Output]) -> Chances:
    """[level, design]: (Q, R) at a group of levels, from what each subsystem delivers."""
    if demand is None:
        q, r = np.array([output.masses for output in outputs]).transpose(1, 2, 0)
        if system.structure is None:
            loss = losses_of(q, r).sum(axis=1)
            return -np.expm1(-loss)[None], np.exp(-loss)[None]
        from rrap_pyomo.problem.structure.evaluation import network_chances

        failing, working = network_chances(system.structure, q, r)
        return failing[None], working[None]
    levels = np.array(demand.levels)[group]

    def output_of(node: Gate | int) -> Output:
        if not isinstance(node, Gate):
            return outputs[node]
        join = partial(in_parallel, level=levels[-1] or 1.0) if node.required == 1 else in_series
        return reduce(join, map(output_of, node.inputs))

    output = output_of(system.structure) if isinstance(system.structure, Gate) else reduce(in_series, outputs)
    return output.shortfalls(levels) if demand.partial_credit else output.short_of(levels)


def level_chances(system: System, condition: Condition, held: Sequence[Held]) -> Floats:
    """[2, level, design]: Q and R at each level of the condition's demand, or in one row without one."""
    found = []
    for group in level_groups(system, condition):
        filled = zip(system.subsystems, held, strict=True)
        outputs = [subsystem_output(subsystem, condition, group, own) for subsystem, own in filled]
        found.append(system_chances(system, condition.demand, group, outputs))
    return np.concatenate(found, axis=1)


def level_weights(condition: Condition) -> Floats:
    """The weight of each row of `level_chances`."""
    return condition.demand.weights if condition.demand else np.ones(1)


def requirement_chances(system: System, requirement: Requirement, held: Sequence[Held]) -> Floats:
    """[2, design]: Q and R under a requirement, which is their weighted mean over its conditions and levels."""
    terms = (weight * level_weights(each) @ level_chances(system, each, held) for each, weight in requirement.weights)
    return np.minimum(sum(terms, np.zeros(1)), 1.0)
