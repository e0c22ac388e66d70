"""What studies that solve a problem again and again have in common."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.presolve.knapsack import amount_step
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import TOLERANCE

CUT_SHORT = "Incomplete: the study stopped, or a solve ended without a proof."

Customize = Callable[[Any], object]


@dataclass
class Resolver:
    """Solves variants of a problem on one clock, with the user's constraints if there are any."""

    run: Run
    customize: Customize | None = None
    solves: int = 0
    proven: bool = True  # whether every solve so far ended in a proof

    def solve(self, system: System, start: Design | None = None, excluded: tuple[Design, ...] = ()) -> Outcome:
        """The best design that is not among `excluded`. `start` may be of any variant, and is used if it is feasible
        here.
        """
        start = start and Design(system, start.choices)
        run = self.run.aside(start=start if start and start.feasible else None)
        outcome = Outcome()
        if not run.expired():
            self.solves += 1
            outcome = self._solve(system, run, excluded)
        self.proven &= outcome.is_proven
        return outcome

    def _solve(self, system: System, run: Run, excluded: tuple[Design, ...]) -> Outcome:
        if self.customize is None and not excluded:
            return solve_exactly(system, run)
        from rrap_pyomo.exact.milp.driver import solve_formulated

        try:
            return solve_formulated(system, run, "choice", self.customize, excluded)
        except OutOfTime:
            return Outcome()

    def just_under(self, system: System, resource: int, amount: float) -> float:
        """A limit that forbids this amount and allows every smaller one. It lies half a step lower, which suits
        solvers best.
        """
        step = 0.0 if self.customize else amount_step(system, resource)
        return amount - max(step / 2, 3 * TOLERANCE * amount)


def furthest_reached(attempt: Callable[[float], float | None], reached: float, missed: float, step: float) -> float:
    """Bisection for the value nearest to `missed` that some design has, to within a relative `step`.

    `attempt(x)` gives the value of a design that reaches x, or None. Designs are discrete, so every other attempt asks
    for just a step more than is reached, which ends the search if it fails.
    """
    while True:
        beyond = reached * (1 + math.copysign(step, missed - reached)) or missed * step
        if (missed - beyond) * (missed - reached) <= 0 or (found := attempt(beyond)) is None:
            return reached
        reached, middle = found, (found + missed) / 2
        found = attempt(middle)
        reached, missed = (reached, middle) if found is None else (found, missed)


def is_better(rival: Design, design: Design, margin: float) -> bool:
    """Whether the rival wins by more than this relative margin: in the objective, or at equal amounts in -ln R."""
    if design.system.minimises and math.isclose(rival.objective, design.objective, rel_tol=TOLERANCE):
        return rival.loss < design.loss * (1 - margin)
    return rival.objective < design.objective * (1 - margin)
