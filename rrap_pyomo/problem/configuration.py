"""What one subsystem holds, and the walk through an assembly and its members."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rrap_pyomo.problem.system import Subsystem
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.reliability.kinds.kind import Decided


class Configuration(NamedTuple):
    """What one subsystem holds.

    For an assembly, `counts` are those of all its members in one copy, and `decisions` are the number of copies,
    followed by the decisions of each member.
    """

    counts: tuple[int, ...]  # the units of each part
    decisions: Decided = ()  # a value for each decision of the subsystem's kind
    reliability: float | None = None  # of one unit, where that is a decision variable

    @property
    def arrays(self) -> tuple[Ints, Floats]:
        """The counts and the decisions, as a batch of one configuration."""
        return np.array([self.counts]), np.array([self.decisions], dtype=float)


def assembled(copies: int, members: Sequence[Configuration]) -> Configuration:
    """The configuration of an assembly, from its number of copies and what each member holds in one copy."""
    counts = tuple(units for member in members for units in member.counts)
    return Configuration(counts, (float(copies), *(value for member in members for value in member.decisions)))


class Placed(NamedTuple):
    """A subsystem at its place in the tree of assemblies, with what it holds in one copy of its parent."""

    subsystem: Subsystem
    choice: Configuration
    parents: tuple[str, ...] = ()  # the names of the assemblies above it, from the top down
    copies_above: int = 1  # how often the system holds it: the product of the copies of those assemblies

    @property
    def units(self) -> int:
        """The copies of an assembly, or else the units of all parts together."""
        return int(self.choice.decisions[0]) if self.subsystem.members else sum(self.choice.counts)

    @property
    def members(self) -> list["Placed"]:
        """The members of an assembly. Any other subsystem has none."""
        if not self.subsystem.members:
            return []
        counts, decided = self.choice.counts, self.choice.decisions
        parents, copies = (*self.parents, self.subsystem.name), self.copies_above * self.units
        return [
            Placed(member, Configuration(counts[parts], decided[decisions]), parents, copies)
            for member, parts, decisions in self.subsystem.member_columns()
        ]

    def walk(self) -> Iterator["Placed"]:
        """Itself and all below it, each assembly before its members. An assembly with no copies has nothing below."""
        yield self
        if self.subsystem.members and self.units:
            for member in self.members:
                yield from member.walk()
