"""What a design can break, and the checks that concern one subsystem alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from rrap_pyomo.problem.configuration import Configuration, Placed
from rrap_pyomo.problem.system import Subsystem


@dataclass(frozen=True)
class Violation:
    """One thing that a design breaks. It prints as a sentence."""

    kind: str  # limit, target, units, mixing, range or rule
    name: str  # of the resource, target, subsystem or rule
    excess: float  # by how much
    message: str

    def __str__(self) -> str:
        return self.message


def misfits(placed: Placed) -> Iterator[Violation]:
    """What a subsystem's configuration breaks of its own bounds and model. An assembly's members are not looked at."""
    subsystem, choice, total = placed.subsystem, placed.choice, placed.units
    if not subsystem.min_units <= total <= subsystem.most_units:
        held = "copies" if subsystem.members else "units"
        yield _out_of_bounds(subsystem, total, held, subsystem.min_units, subsystem.max_units)
    if subsystem.members:
        return
    for part, units in zip(subsystem.parts, choice.counts, strict=True):
        if not part.min_units <= units <= part.most_units:
            least_name = "installed" if part.installed == part.min_units else "min_units"
            held = f'units of "{part.name}"'
            yield _out_of_bounds(subsystem, units, held, part.min_units, part.max_units, least_name)
    if total:
        yield from _against_its_kind(subsystem, choice)
        yield from _out_of_range(subsystem, choice)


def _out_of_bounds(
    subsystem: Subsystem, number: int, held: str, least: int, most: int | None, least_name: str = "min_units"
) -> Violation:
    name, bound = ("max_units", most) if most is not None and number > most else (least_name, least)
    text = f'subsystem "{subsystem.name}" has {number} {held}, but {name} is {bound}'
    return Violation("units", subsystem.name, abs(number - bound), text)


def _against_its_kind(subsystem: Subsystem, choice: Configuration) -> Iterator[Violation]:
    name, kind = subsystem.name, subsystem.kind
    parts_held = len(choice.counts) - choice.counts.count(0)
    if parts_held > 1 and not (subsystem.can_mix and (not choice.decisions or kind.may_mix(choice.arrays[1])[0])):
        text = f'subsystem "{name}" mixes {parts_held} parts, but may hold only one'
        yield Violation("mixing", name, parts_held - 1, text)
    if kind.restricts and not kind.allows(subsystem.units(), *choice.arrays)[0]:
        objections = kind.objections(subsystem.units(), *choice.arrays)
        for objection in objections:
            yield Violation("units", name, 1, f'subsystem "{name}": {objection}')
        if not objections:
            way = ", ".join(kind.notes(choice.decisions))
            yield Violation("units", name, 1, f'subsystem "{name}" cannot run {sum(choice.counts)} units as {way}')


def _out_of_range(subsystem: Subsystem, choice: Configuration) -> Iterator[Violation]:
    if (span := subsystem.parts[0].reliability_range) is None:
        return
    (lowest, highest), chosen = span, choice.reliability
    excess = math.inf if chosen is None else max(lowest - chosen, chosen - highest)
    if excess > 0:
        text = f'subsystem "{subsystem.name}" has a unit reliability of {chosen}, outside {lowest} to {highest}'
        yield Violation("range", subsystem.name, excess, text)
