"""The best solution of a search so far, its bound, and what a solution must beat to be worth finding."""

import math
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.tolerances import GRID_ROUNDING, LEAST_GAIN, NEGLIGIBLE, SUM_ROUNDING

Found = TypeVar("Found")

_JUST_UNDER = 0.999  # of a gap or a step, so that rounding cannot carry a threshold past it
_HIGHEST_LOSS = -math.log(NEGLIGIBLE)  # a system with a higher loss counts as one that never works


@dataclass(eq=False)
class Incumbent(Generic[Found]):
    """The record that every exact search keeps while it minimises. `Found` is the search's own form of a solution.

    A search looks only for solutions whose objective is at most `wanted`, and may prune all others. It hands each one
    that it finds to `offer`, says by `rule_out` how far it has searched, and ends once `is_done`.
    """

    run: Run
    tie: float = LEAST_GAIN  # a solution that is better by less than this share is a tie. Keep it under PROOF_GAP
    step: float = 0.0  # if not 0, every value of the objective is a multiple of this
    ceiling: float = math.inf  # a solution with a higher objective counts as infeasible
    least_gap: float = 0.0  # the search may leave this gap even if the run asks for less. It shows in the bound
    bound: float = 0.0  # proven; inf says that there is no solution
    best: Found | None = field(default=None, init=False)  # None also while `objective` is that of a start
    objective: float = field(default=math.inf, init=False)
    has_design: bool = field(default=False, init=False)

    @property
    def size(self) -> float:
        """That to which ties and gaps are relative."""
        return abs(self.objective)

    @property
    def proving_bound(self) -> float:
        """A bound this high proves the best solution optimal, since anything between the two would be a tie."""
        if not self.has_design:
            return math.nextafter(self.ceiling, math.inf)
        if self.objective == math.inf:
            return _HIGHEST_LOSS
        return min(self.objective - max(self.tie * self.size, NEGLIGIBLE / 2), self._just_above_next_step)

    @property
    def _just_above_next_step(self) -> float:
        """A little more than the largest multiple of `step` under the objective. A start need not be a multiple."""
        if not self.step:
            return self.objective
        steps = self.objective / self.step
        return self.step * (math.ceil(steps - SUM_ROUNDING * abs(steps)) - _JUST_UNDER)

    @property
    def wanted(self) -> float:
        """Only a solution with at most this objective is worth finding. It never rises."""
        if self.objective == math.inf:
            return self.proving_bound
        gap = max(_JUST_UNDER * self.run.gap, self.least_gap)
        return min(self.proving_bound, self.objective - gap * self.size)

    @property
    def is_done(self) -> bool:
        """Whether the bound shows that nothing worth finding is left."""
        return self.bound >= self.wanted

    def offer(self, found: Found | None, objective: float) -> bool:
        """Keep a feasible solution if it is the best so far, and say whether it was.

        `found` is None for a start that the search cannot put in its own form. Its objective still prunes.
        """
        if objective > self.ceiling or (self.has_design and not objective < self.objective):
            return False
        self._keep(found, objective)
        return True

    def _keep(self, found: Found | None, objective: float) -> None:
        self.best, self.objective, self.has_design = found, float(objective), True
        self.bound = min(self.bound, self.objective)
        self.run.report(self.objective)
        if self.is_done:  # the bound that was known may prove the new solution
            self.rule_out(self.bound)

    def rule_out(self, bound: float) -> None:
        """Record that no solution worth finding has an objective under `bound`. Pass inf when none is left.

        Solutions above `wanted` may have been pruned unseen, so the proven bound is never taken past that.
        """
        self.raise_bound(min(bound, self.wanted))

    def raise_bound(self, bound: float) -> None:
        """Record that no solution at all has an objective under `bound`, as a relaxation of the whole problem shows."""
        bound = float(bound)
        if self.step and 0 < bound < math.inf:
            bound = max(bound, self.step * math.ceil(bound / self.step * (1 - GRID_ROUNDING)))
        if bound >= self.proving_bound:
            bound = self.objective
        self.bound = max(self.bound, bound)
        if self.bound < math.inf:
            self.run.report(bound=self.bound)


class DesignIncumbent(Incumbent[Design]):
    """The incumbent of a search whose solutions are whole designs. It begins with the run's start."""

    def __init__(self, run: Run, tie: float = LEAST_GAIN, step: float = 0.0, least_gap: float = 0.0) -> None:
        super().__init__(run, tie, step, least_gap=least_gap)
        self.offer_design(run.start)

    def offer_design(self, design: Design | None) -> bool:
        """Keep a design if it is feasible and the best so far. Of two equally cheap ones, the more reliable stays."""
        if design is None or not design.beats(self.best):
            return False
        self._keep(design, design.objective)
        return True

    def outcome(self) -> Outcome:
        return Outcome(self.best, self.bound)
