"""Parametric search (after Eisner and Severance 1976) for the hazard of a part at which the optimum first changes.

The hazard is raised step by step with an exact solve at each step. Once a rival wins, the hazard at which the two
designs tie is found by evaluating them alone. A solve there either confirms that the design is still best, or gives
a rival that overtakes it sooner. Last, the stretch up to there is searched for a rival that wins between the steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from rrap_pyomo.analysis.resolving import Resolver, is_better
from rrap_pyomo.analysis.sensitivity.decline import Decline, Unproven, crossing, with_hazard
from rrap_pyomo.analysis.sensitivity.rivals import finds_every_lapse, suspected_lapses
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.features import Feature
from rrap_pyomo.problem.system import Part, Row, System
from rrap_pyomo.tolerances import HAZARD_PRECISION, LEAST_GAIN

SUPPORTED: tuple[Feature, ...] = ("fixed", "minimising", "parts", "kinds", "formulas", "network", "rules")
SUPPORTED += ("failure_cost", "failure_limit", "installed_charges")
LOWEST_RELIABILITY = 0.01  # of a unit: the search ends here
_MOST_STEPS = 12  # from the part's hazard to that end
_NO_HAZARD = 1e-20  # stands for 0, which cannot be doubled


@dataclass(frozen=True)
class Margin:
    lowest: Part | None  # the part at its worst with the design still best; None if it stays best throughout
    rival: Design | None  # what wins just past that; None if no design is feasible there
    proven: bool  # at each step, and at the crossing
    proven_between_steps: bool = False


def margin_of(system: System, design: Design, rows: Sequence[Row], resolver: Resolver) -> Margin:
    """How much worse a part can get with `design` still the optimum. The part is in these rows, and declines in all."""
    try:
        return _margin(Decline(system, design, rows, resolver))
    except Unproven:
        return Margin(None, None, False)


def _margin(decline: Decline) -> Margin:
    part = decline.part
    first = max(part.unit.hazard, _NO_HAZARD)
    last = crossing(1.0, 1e6, lambda hazard: with_hazard(part, hazard).reliability < LOWEST_RELIABILITY)[1]
    safe, rival = _by_steps(decline, first, last)
    while first < safe and (lapse := _lapse(decline, first, safe)):
        safe, rival = _between(decline, first, *lapse)
    lowest = None
    if safe < last:
        lowest = part if safe <= first else with_hazard(part, safe)
    return Margin(lowest, rival, True, finds_every_lapse(decline))


def _lapse(decline: Decline, low: float, high: float) -> tuple[float, Design | None] | None:
    """A hazard between these at which a solve confirms that the design is beaten, and the winner there."""
    for hazard in suspected_lapses(decline, low, high):
        if hazard < high and (defeat := decline.defeat(hazard)):
            return hazard, defeat.design
    return None


def _by_steps(decline: Decline, low: float, last: float) -> tuple[float, Design | None]:
    """Raise the hazard in steps up to `last`. Returns the highest at which the design is best, and what wins past
    it.
    """
    factor = max(2.0, (last / low) ** (1 / _MOST_STEPS))
    while low < last:
        high = min(low * factor, last)
        if defeat := decline.defeat(high):
            return _between(decline, low, high, defeat.design)
        low = high
    return low, None


def _between(decline: Decline, low: float, high: float, rival: Design | None) -> tuple[float, Design | None]:
    """The last hazard at which the design is best, and what wins past it. It is best at `low`, and not at `high`."""
    while True:
        if _loses(decline, rival, high):
            safe, high = crossing(low, high, partial(_loses, decline, rival))
        else:
            safe, high = crossing(low, high, lambda hazard: decline.defeat(hazard) is not None)
        if safe == low or (defeat := decline.defeat(safe)) is None:
            break
        high, rival = safe, defeat.design
    past = decline.at(high * (1 + 100 * HAZARD_PRECISION))
    if rival is None or not (decline.moved(decline.design, past).feasible and _loses(decline, rival, high)):
        rival = decline.resolver.solve(past).design
    return safe, rival


def _loses(decline: Decline, rival: Design | None, hazard: float) -> bool:
    """Whether the design is infeasible at this hazard, or worse than the rival. It takes no solve."""
    system = decline.at(hazard)
    mine, theirs = decline.moved(decline.design, system), rival and decline.moved(rival, system)
    return not mine.feasible or bool(theirs and theirs.feasible and is_better(theirs, mine, LEAST_GAIN))
