"""What it would take to reach an impossible claim: one exact solve for each limit."""

import math
from dataclasses import dataclass

from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.studies.check.claims import Claim

SIDE_SOLVE_STEPS = 10_000  # of work, about 10 s: the verdict is known by then, and only its reasons wait


@dataclass(frozen=True)
class NeededLimit:
    """`needed` is the least limit at which the claim can be met, the other limits staying as they are.

    Unless `proven`, a lower one may do. If None and proven, no limit is enough.
    """

    resource: str
    limit: float
    needed: float | None
    proven: bool
    best_without_limit: float | None = None  # the reliability or PFD, where no limit is enough and that is proven

    @property
    def rise(self) -> float | None:
        return None if self.needed is None else self.needed - self.limit


def figure_of(design: Design) -> float:
    """The design in its system's measure: the reliability, the availability or the PFD."""
    return design.unreliability if design.system.measure == "pfd" else design.reliability


def side_solve(system: System, run: Run, start: Design | None = None) -> Outcome:
    """A solve that only explains a verdict. If it is refused or runs out of time, the explanation is left out."""
    try:
        return solve_exactly(system, run.aside(start=start, steps=SIDE_SOLVE_STEPS))
    except (InputError, OutOfTime):
        return Outcome()


def reaching_claim(system: System, claim: Claim, resource: int) -> System:
    """Minimise the resource, among designs whose reliability prints as the claim or better."""
    return system.minimising(resource, claim.as_target)


def needed_limits(system: System, claim: Claim, run: Run) -> list[NeededLimit]:
    """For each limit, how far it alone must rise for the claim to be reached."""
    limited = [j for j, resource in enumerate(system.resources) if resource.limit < math.inf]
    if not claim.is_amount:
        return [_needed(reaching_claim(system, claim, j), run) for j in limited]
    held = system.with_budget(float(claim.lowest + claim.step))
    return [_needed(held.minimising(j), run) for j in limited if j != system.minimised]


def _needed(system: System, run: Run) -> NeededLimit:
    """The least limit on the system's minimised resource at which its target, the claim, can be met.

    The most reliable design with no such limit is found first. If it misses the claim, no limit is enough.
    Otherwise it is the start of the search for the least amount.
    """
    j = system.minimised_position
    resource, reaching = system.resources[j], system.with_limits({j: math.inf})
    if system.requirement.reliability and system.most_loss == math.inf:  # the target is within its tolerance of 0
        return NeededLimit(resource.name, resource.limit, None, False)
    best = side_solve(reaching.maximising(), run)
    if (best.bound or 0.0) > system.most_loss:
        figure = figure_of(best.design) if best.design and best.status == "optimal" else None
        return NeededLimit(resource.name, resource.limit, None, True, figure)
    least = side_solve(reaching, run, best_of(best.design and Design(reaching, best.design.choices)))
    needed = least.design.objective if least.design else None
    return NeededLimit(resource.name, resource.limit, needed, least.is_proven)
