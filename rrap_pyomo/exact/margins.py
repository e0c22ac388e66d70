"""How much worse a part can get before the best design is another one.

The part's hazard, which for most lives is -ln r, is raised step by step with an exact solve at each step.
Once a rival wins, the hazard at which the two designs tie is found by evaluating them alone. A solve there
either confirms that the design is still best, or gives a rival that overtakes it sooner.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from rrap_pyomo.exact.resolving import Resolver, is_better
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import PROOF_GAP, Outcome
from rrap_pyomo.problem.system import Part, Row, System
from rrap_pyomo.reliability.chance import chance_of, loss_of

LOWEST_RELIABILITY = 0.01  # of a unit: the search ends here
_MOST_STEPS = 12
_TIE = 1e-11
_PRECISION = 1e-8  # of the hazard, relatively
_NO_HAZARD = 1e-20  # stands for 0, which cannot be doubled


@dataclass(frozen=True)
class Margin:
    lowest: Part | None  # the part at its worst with the design still best; None if it stays best throughout
    rival: Design | None  # what wins just past that; None if no design is feasible there
    proven: bool


class _Unproven(Exception):
    pass


@dataclass
class _Search:
    system: System
    design: Design
    rows: Sequence[Row]
    resolver: Resolver

    @property
    def part(self) -> Part:
        return self.system.subsystems[self.rows[0][0]].parts[self.rows[0][1]]

    def at(self, hazard: float) -> System:
        subsystems = list(self.system.subsystems)
        for i, p in self.rows:
            parts = list(subsystems[i].parts)
            parts[p] = _with_hazard(parts[p], hazard)
            subsystems[i] = replace(subsystems[i], parts=tuple(parts))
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

    def defeat(self, hazard: float) -> Outcome | None:
        """The solve at this hazard, unless the design is still best there."""
        system = self.at(hazard)
        mine = self.moved(self.design, system)
        outcome = self.resolver.solve(system, mine)
        if outcome.status not in ("optimal", "infeasible"):
            raise _Unproven
        best = outcome.design
        # A design that looks better than the optimum is one that the user's constraints rule out.
        ties = best and mine.feasible and not is_better(best, mine, PROOF_GAP) and not is_better(mine, best, PROOF_GAP)
        return None if ties else outcome

    def loses(self, hazard: float, rival: Design | None) -> bool:
        system = self.at(hazard)
        mine, theirs = self.moved(self.design, system), rival and self.moved(rival, system)
        return not mine.feasible or bool(theirs and theirs.feasible and is_better(theirs, mine, _TIE))

    def margin(self) -> Margin:
        low, last = max(_hazard(self.part), _NO_HAZARD), _last_hazard(self.part)
        factor = max(2.0, (last / low) ** (1 / _MOST_STEPS))
        while low < last:
            high = min(low * factor, last)
            if defeat := self.defeat(high):
                return self.between(low, high, defeat.design)
            low = high
        return Margin(None, None, True)

    def between(self, low: float, high: float, rival: Design | None) -> Margin:
        while True:
            if self.loses(high, rival):
                safe, high = _crossing(low, high, partial(self.loses, rival=rival))
            else:
                safe, high = _crossing(low, high, lambda hazard: self.defeat(hazard) is not None)
            if safe == low or (defeat := self.defeat(safe)) is None:
                break
            high, rival = safe, defeat.design
        past = self.at(high * (1 + 100 * _PRECISION))
        if rival is None or not (self.moved(self.design, past).feasible and self.loses(high, rival)):
            rival = self.resolver.solve(past).design
        return Margin(
            self.part if safe <= max(_hazard(self.part), _NO_HAZARD) else _with_hazard(self.part, safe), rival, True
        )


def margin_of(system: System, design: Design, rows: Sequence[Row], resolver: Resolver) -> Margin:
    """`design` is the optimum, and the rows are one part, which gets worse in all of them together."""
    try:
        return _Search(system, design, rows, resolver).margin()
    except _Unproven:
        return Margin(None, None, False)


def _crossing(low: float, high: float, loses: Callable[[float], bool]) -> tuple[float, float]:
    while high > low * (1 + _PRECISION):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (low, middle) if loses(middle) else (middle, high)
    return low, high


def _hazard(part: Part) -> float:
    return part.life.hazard if part.life else loss_of(part.unreliability, part.reliability)


def _with_hazard(part: Part, hazard: float) -> Part:
    life = part.life and replace(part.life, hazard=hazard)
    q, r = life.chance() if life else chance_of(hazard)
    return replace(part, life=life, unreliability=q, reliability=r)


def _last_hazard(part: Part) -> float:
    return _crossing(1.0, 1e6, lambda hazard: _with_hazard(part, hazard).reliability < LOWEST_RELIABILITY)[1]
