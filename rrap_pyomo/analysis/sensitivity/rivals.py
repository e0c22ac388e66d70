"""Rivals that win somewhere between two hazards, although the design is best at both.

Let the part stand in one subsystem of active parallel units, with unreliability q. In any structure, a design with
m units of it has Q = a + b q^m, with b >= 0. If the best design has n units, then:

- for m <= n, its lead over the rival is concave in q^m, so it holds between any two points at which it holds;
- for m > n, the lead is convex in q^n, so it has one least point. Such rivals are lines in q^m, so one that is the
  best of them at two points is the best of them in between.

Elsewhere the same search finds rivals, but does not prove that there are none.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rrap_pyomo.analysis.sensitivity.decline import Decline, crossing
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.system import Row, System
from rrap_pyomo.tolerances import HAZARD_PRECISION, PROOF_GAP

_SAMPLES = 12  # of a lead, before zooming in on the least


def finds_every_lapse(decline: Decline) -> bool:
    """Whether the argument above holds, so that no rival can win unseen between two hazards."""
    system = decline.system
    # A price that follows the part's reliability changes which designs are feasible.
    repriced = "r" in system.formula_names or system.prices_failure
    return len(decline.rows) == 1 and system.subsystems[decline.rows[0][0]].is_parallel and not repriced


def suspected_lapses(decline: Decline, low: float, high: float) -> Iterator[float]:
    """Hazards between these two at which a design with more units of the part is more reliable, and no dearer."""
    # A cost of failure moves with the hazard, so rivals cannot be told by their use at one hazard.
    if decline.system.prices_failure:
        return
    for i, p in decline.rows:
        subsystem = decline.system.subsystems[i]
        for units in itertools.count(decline.design.choices[i].counts[p] + 1):
            if units > min(subsystem.most_units, subsystem.parts[p].most_units):
                break
            first = _Rivals(decline, (i, p), units, subsystem.parts[p].max_units).best(low)
            rivals = _Rivals(decline, (i, p), units, units)
            if first is None or not rivals.may_win(first, low, high):
                break
            at_low = first if first.choices[i].counts[p] == units else rivals.best(low)
            if at_low and rivals.may_win(at_low, low, high):
                yield from rivals.wins(low, at_low, high, rivals.best(high) or at_low)


@dataclass
class _Rivals:
    """The designs with so many units of one row, that use no more of a minimised resource than the best design."""

    decline: Decline
    row: Row
    min_units: int
    max_units: int | None

    def at(self, hazard: float) -> System:
        system, (i, p) = self.decline.at(hazard), self.row
        if system.minimises:
            system = system.with_budget(self.decline.design.objective).maximising()
        bounded = system.subsystems[i].with_part(p, min_units=self.min_units, max_units=self.max_units)
        return system.with_subsystem(i, bounded)

    def best(self, hazard: float) -> Design | None:
        return self.decline.proven(self.at(hazard), None).design

    def scored(self, design: Design, hazard: float) -> Design:
        return Design(self.decline.at(hazard), design.choices)

    def beats(self, design: Design, other: Design, hazard: float) -> bool:
        return self.scored(design, hazard).loss < self.scored(other, hazard).loss * (1 - PROOF_GAP)

    def may_win(self, rival: Design, low: float, high: float) -> bool:
        """Whether the rival could win anywhere between the two hazards.

        No design gains from a worse part, so it cannot if even its loss at `low` is no less than the design's at
        `high`.
        """
        return self.scored(rival, low).loss < self.scored(self.decline.design, high).loss * (1 - PROOF_GAP)

    def wins(self, low: float, at_low: Design, high: float, at_high: Design) -> Iterator[float]:
        """Hazards between the two at which one of these rivals wins. The best of them is `at_low` and `at_high` at
        the ends.
        """
        if not self.may_win(at_low, low, high):
            return
        if not self.beats(at_high, at_low, high):
            yield from self.win_of(at_low, low, high)
            return
        _, middle = crossing(low, high, lambda hazard: self.beats(at_high, at_low, hazard))
        third = self.best(middle) if middle < high else None
        if third and self.beats(third, at_high, middle):
            yield from self.wins(low, at_low, middle, third)
            yield from self.wins(middle, third, high, at_high)
        else:
            yield from self.win_of(at_low, low, middle)
            yield from self.win_of(at_high, middle, high)

    def win_of(self, rival: Design, low: float, high: float) -> Iterator[float]:
        """A hazard between the two at which this rival wins, if there is one. It is sought where the design's lead
        is least.
        """
        mine = self.decline.design
        while high > low * (1 + HAZARD_PRECISION) and self.may_win(rival, low, high):
            hazards = np.geomspace(low, high, _SAMPLES).tolist()
            leads = [self.scored(rival, h).unreliability - self.scored(mine, h).unreliability for h in hazards]
            least = int(np.argmin(leads))
            if self.beats(rival, mine, hazards[least]):
                yield hazards[least]
                return
            low, high = hazards[max(least - 1, 0)], hazards[min(least + 1, _SAMPLES - 1)]
