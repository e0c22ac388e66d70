"""What it would take to reach an impossible claim: one exact solve for each limit."""

import math
from dataclasses import dataclass, replace

from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.auto import solve_exactly
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import System, Target
from rrap_pyomo.studies.check_claims import Claim

SIDE_SOLVE_SECONDS = 20.0


@dataclass(frozen=True)
class NeededLimit:
    """`needed` is the least limit at which the claim can be met, the other limits staying as they are.

    Unless `proven`, a lower one may do. If None and proven, no limit is enough.
    """

    resource: str
    limit: float
    needed: float | None
    proven: bool
    best_without_limit: float | None = None  # the reliability, where no limit is enough and that is proven

    @property
    def rise(self) -> float | None:
        return None if self.needed is None else self.needed - self.limit


def side_solve(system: System, run: Run) -> Outcome:
    """A solve that only explains a verdict. If it is refused or runs out of time, the explanation is left out."""
    try:
        return solve_exactly(system, run.aside(SIDE_SOLVE_SECONDS))
    except (InputError, OutOfTime):
        return Outcome()


def target_of(claim: Claim, resource: int) -> Target:
    """Minimise the resource, among designs whose reliability prints as the claim or more."""
    return Target(resource, float(1 - claim.lowest), float(claim.lowest))


def needed_limits(system: System, claim: Claim, run: Run) -> list[NeededLimit]:
    limited = [j for j, resource in enumerate(system.resources) if resource.limit < math.inf]
    if claim.lowest == 1 and not claim.is_amount:
        return []
    if not claim.is_amount:
        return [_needed(system, target_of(claim, j), run) for j in limited]
    assert system.target is not None
    minimised = system.target.resource
    allowed = min(float(claim.lowest + claim.step), system.resources[minimised].limit)
    held = system.with_limits({minimised: allowed})
    return [_needed(held, replace(system.target, resource=j), run) for j in limited if j != minimised]


def _needed(system: System, target: Target, run: Run) -> NeededLimit:
    resource, freed = system.resources[target.resource], system.with_limits({target.resource: math.inf})
    outcome = side_solve(replace(freed, target=target), run)
    if outcome.design is not None:
        return NeededLimit(resource.name, resource.limit, outcome.design.objective, outcome.status == "optimal")
    if outcome.status != "infeasible":
        return NeededLimit(resource.name, resource.limit, None, False)
    best = side_solve(replace(freed, target=None), run)
    reliability = best.design.reliability if best.design and best.status == "optimal" else None
    return NeededLimit(resource.name, resource.limit, None, True, reliability)
