"""Caps on units, copies and use. Those of a system with assemblies follow from the caps of its leaves."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rrap_pyomo.errors import Fault, raise_faults
from rrap_pyomo.problem.system import MAX_COPIES, Subsystem, System
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import ROUNDING, SUM_ROUNDING


@dataclass(frozen=True)
class Caps:
    """What no feasible design exceeds. For a part inside an assembly, `units` covers the copies above it too, so
    that `units` alone says whether every count in the system is bounded.
    """

    units: list[tuple[int, ...]]  # most units of each part, per subsystem
    least: Floats  # [subsystem, resource]: no choice uses less
    room: Floats  # [subsystem, resource]: the limit, less the least that all other subsystems use
    copies: Mapping[str, int] = field(default_factory=dict)  # the most copies of each assembly, by name
    leaves: "Caps | None" = None  # with assemblies: the caps of `system.leaves`, for one copy


def room_within(ceilings: Floats, least: Floats) -> Floats:
    """[subsystem, resource]: each ceiling, less the least that all other subsystems use. It is -1 if that overflows."""
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(ceilings - (least.sum(axis=0) - least), nan=-1.0, posinf=np.inf, neginf=-1.0)


def leaves_in_series(system: System, leaves: Sequence[Subsystem] | None = None) -> System:
    """The system's leaves, or those given in their place, as a system without assemblies."""
    return replace(system.rearranged(system.leaves if leaves is None else leaves), structure=None)


def tree_caps(system: System, caps_of: Callable[[System], Caps]) -> Caps:
    """The caps of a system with assemblies. `caps_of` gives those of a system without any."""
    leaf_caps = as_stated = caps_of(leaves_in_series(system))
    if any(each.members and not each.min_units for each in system.all_subsystems):
        # What stands in an assembly that may be left out takes no room from the others.
        leaves = [leaf for each in system.subsystems for leaf in _leaves_as_needed(each, is_optional=False)]
        leaf_caps = caps_of(leaves_in_series(system, leaves))
    names = [leaf.name for leaf in system.leaves]
    least, leaf_units = dict(zip(names, as_stated.least, strict=True)), dict(zip(names, leaf_caps.units, strict=True))
    least_of_copy = {}
    for each in reversed(system.all_subsystems):
        if each.members:
            least_of_copy[each.name] = np.sum([least[member.name] for member in each.members], axis=0)
            least[each.name] = each.min_units * least_of_copy[each.name]

    top_least = np.array([least[each.name] for each in system.subsystems])
    ceilings = np.array([resource.ceiling for resource in system.resources]) * (1 + ROUNDING)
    rooms = room_within(ceilings, top_least)
    copies = {
        each.name: _most_copies(each, least_of_copy[each.name], room)
        for top, room in zip(system.subsystems, rooms, strict=True)
        for each in top.walk()
        if each.members
    }

    def units_of(subsystem: Subsystem) -> tuple[int, ...]:
        if not subsystem.members:
            return leaf_units[subsystem.name]
        return tuple(max(cap, copies[subsystem.name]) for member in subsystem.members for cap in units_of(member))

    return Caps([units_of(each) for each in system.subsystems], top_least, rooms, copies, leaf_caps)


def _leaves_as_needed(subsystem: Subsystem, is_optional: bool) -> Iterator[Subsystem]:
    """Its leaves, with no least number of units where an assembly above them may have no copies."""
    if subsystem.members:
        for member in subsystem.members:
            yield from _leaves_as_needed(member, is_optional or not subsystem.min_units)
    elif is_optional:
        yield replace(subsystem, min_units=0, parts=tuple(replace(part, min_units=0) for part in subsystem.parts))
    else:
        yield subsystem


def _most_copies(assembly: Subsystem, least_of_copy: Floats, room: Floats) -> int:
    """The most copies that its max_units and the room allow. It is inf if nothing bounds them."""
    is_used = least_of_copy > 0
    with np.errstate(over="ignore"):
        affordable = (room[is_used] / least_of_copy[is_used] * (1 + SUM_ROUNDING)).min(initial=math.inf)
    most = max(min(affordable, assembly.most_units), 0)
    return int(most) if most < math.inf else most  # type: ignore[return-value]


def refuse_many_copies(system: System, caps: Caps) -> None:
    """Raise an InputError for each assembly that may have more than MAX_COPIES copies."""
    raise_faults(
        Fault(
            f'The limits allow more than {MAX_COPIES:,} copies of the assembly "{each.name}".'
            if caps.copies[each.name] < math.inf
            else f'Nothing bounds the copies of the assembly "{each.name}": it has no cap, and no limit stops it.',
            "Give it a max_units, or limit a resource that it uses.",
            each.origin.at("max_units"),
        )
        for each in system.all_subsystems
        if each.members and caps.copies[each.name] > MAX_COPIES
    )
