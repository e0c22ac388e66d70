"""A problem and its best design as one part gets worse, by the part's hazard, which for most lives is -ln r."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from rrap_pyomo.analysis.resolving import Resolver, is_better
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.system import Part, Row, System
from rrap_pyomo.tolerances import HAZARD_PRECISION, PROOF_GAP


class Unproven(Exception):
    """A solve ended without a proof, so the margin is not known."""


@dataclass
class Decline:
    """The optimum `design` of `system`, and the `rows` of the part that gets worse."""

    system: System
    design: Design
    rows: Sequence[Row]
    resolver: Resolver

    @property
    def part(self) -> Part:
        return self.system.subsystems[self.rows[0][0]].parts[self.rows[0][1]]

    def at(self, hazard: float) -> System:
        """The system in which the part has this hazard."""
        subsystems = list(self.system.subsystems)
        for i, p in self.rows:
            subsystems[i] = subsystems[i].with_part(p, unit=subsystems[i].parts[p].unit.with_hazard(hazard))
        return replace(self.system, subsystems=tuple(subsystems))

    def moved(self, design: Design, system: System) -> Design:
        """The design in another system, keeping what the user's constraints add to its use."""
        moved = Design(system, design.choices)
        if self.resolver.customize:
            own = Design(design.system, design.choices).amounts
            moved.amounts = tuple(
                new + old - bare for new, old, bare in zip(moved.amounts, design.amounts, own, strict=True)
            )
        return moved

    def proven(self, system: System, start: Design | None) -> Outcome:
        outcome = self.resolver.solve(system, start)
        if not outcome.is_proven:
            raise Unproven
        return outcome

    def defeat(self, hazard: float) -> Outcome | None:
        """The outcome of a solve at this hazard if the design is no longer best there, and otherwise None."""
        system = self.at(hazard)
        mine = self.moved(self.design, system)
        outcome = self.proven(system, mine)
        best = outcome.design
        # A design that looks better than the optimum is one that the user's constraints rule out.
        ties = best and mine.feasible and not is_better(best, mine, PROOF_GAP) and not is_better(mine, best, PROOF_GAP)
        return None if ties else outcome


def crossing(low: float, high: float, is_past: Callable[[float], bool]) -> tuple[float, float]:
    """Two hazards close together, between which `is_past` turns true. It is false at `low` and true at `high`."""
    while high > low * (1 + HAZARD_PRECISION):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (low, middle) if is_past(middle) else (middle, high)
    return low, high


def with_hazard(part: Part, hazard: float) -> Part:
    return replace(part, unit=part.unit.with_hazard(hazard))
