"""Many whole designs as arrays, and where each subsystem stands in those arrays."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rrap_pyomo.problem.configuration import Configuration
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.reliability.chance import Bools, Floats, Ints


class DesignBatch(NamedTuple):
    """Each array has a row for each design."""

    counts: Floats  # a column for each components row; inside an assembly, for one copy
    scored_counts: Floats  # the same, but simpler in a leaf that its model cannot work out; see `Restriction`
    positions: Floats  # a column for each decision: the position of its value among those that it can take
    decided: Floats  # the same columns, with the values themselves
    unit_reliability: Floats  # a column for each subsystem where that is a decision variable
    disallowed: Bools | None  # a column for each leaf: its kind does not allow it; None where no kind restricts


class Span(NamedTuple):
    """A subsystem with its columns in a batch. Those of an assembly include its members'."""

    subsystem: Subsystem
    parts: slice
    decisions: slice

    def held(self, counts: Floats, decided: Floats) -> tuple[Ints, Floats]:
        """Its own counts and decisions, as its kind takes them."""
        return counts[:, self.parts].astype(np.int64), decided[:, self.decisions]


class BatchColumns:
    """The columns of a system's batches. A leaf is a subsystem with components rows, at any level."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.tops: list[Span] = []  # one for each of `system.subsystems`
        self.spans: list[Span] = []  # one for each of `system.all_subsystems`
        first_part = first_decision = 0
        for subsystem in system.subsystems:
            spans = list(_spans(subsystem, first_part, first_decision))
            self.tops.append(spans[0])
            self.spans += spans
            first_part, first_decision = spans[0].parts.stop, spans[0].decisions.stop
        self.leaves = [span for span in self.spans if not span.subsystem.members]
        self.assemblies = [span for span in self.spans if span.subsystem.members]
        self.parts = [part for subsystem in system.subsystems for part in subsystem.parts]
        self.leaf_starts = np.array([span.parts.start for span in self.leaves])
        self.leaf_of_part = np.repeat(np.arange(len(self.leaves)), [len(leaf.parts) for leaf in system.leaves])
        # The positions of the subsystems whose unit reliability is a decision variable, and their one part's column.
        self.ranged = [i for i, subsystem in enumerate(system.subsystems) if subsystem.is_continuous]
        self.ranged_parts = np.array([self.tops[i].parts.start for i in self.ranged], dtype=np.int64)

    def copies_above(self, batch: DesignBatch) -> Floats:
        """[design, part]: how often the system holds each row, which is the product of the copies above it."""
        copies = np.ones_like(batch.counts)
        for assembly in self.assemblies:
            copies[:, assembly.parts] *= batch.decided[:, assembly.decisions.start, None]
        return copies

    def design(self, batch: DesignBatch, row: int) -> Design:
        counts, decided = batch.counts[row].astype(np.int64).tolist(), batch.decided[row].tolist()
        reliabilities = dict(zip(self.ranged, batch.unit_reliability[row].tolist(), strict=True))
        choices = [
            Configuration(tuple(counts[top.parts]), tuple(decided[top.decisions]), reliabilities.get(i))
            for i, top in enumerate(self.tops)
        ]
        return Design(self.system, choices)


def _spans(subsystem: Subsystem, first_part: int, first_decision: int) -> Iterator[Span]:
    """The span of the subsystem, followed by those of all below it."""
    parts = slice(first_part, first_part + len(subsystem.parts))
    yield Span(subsystem, parts, slice(first_decision, first_decision + len(subsystem.kind.decisions)))
    if subsystem.members:
        for member, own_parts, own_decisions in subsystem.member_columns():
            yield from _spans(member, first_part + own_parts.start, first_decision + own_decisions.start)
