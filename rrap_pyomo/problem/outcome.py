"""What every solver returns, and the one place where the word `optimal` is given out."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.run import Run, StopReason
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import CONTINUOUS_PROOF_GAP, NEGLIGIBLE, PROOF_GAP

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
TIE_NOT_PROVEN = "The amount is proven least, but an equally cheap design may be more reliable."


def proof_gap(system: System) -> float:
    """The largest gap that counts as a proof."""
    return CONTINUOUS_PROOF_GAP if system.is_continuous else PROOF_GAP


def wanted_gap(system: System, run: Run) -> float:
    """The gap at which a search may stop. With reliability ranges, a run may ask for less than a proof needs."""
    return max(run.gap, PROOF_GAP) if run.gap else proof_gap(system)


def relative_gap(objective: float, bound: float) -> float:
    """How far the bound lies under the objective, as a share of the objective."""
    if bound >= objective or objective - bound < NEGLIGIBLE:
        return 0.0
    return 1.0 if math.isinf(objective) else (objective - bound) / objective


@dataclass(frozen=True)
class UserObjective:
    """The objective of a user's Pyomo model, where that is not the problem's own. Solvers minimise `sign` times it."""

    name: str
    sign: float  # 1 if the user minimises, and -1 if the user maximises
    value: float | None  # `sign` times the objective, in the best solution; None if no solution was found
    gap: float | None  # between `value` and the outcome's bound, relative to the objective's terms that can vary


@dataclass(frozen=True)
class Outcome:
    """A feasible design, if one was found, and a proven lower bound on the objective, if there is one.

    The objective is `Design.objective`, unless `objective` holds a user's own. No solution together with a bound of
    inf says that the problem is proven infeasible. A solver leaves the last three fields to `concluded`.
    """

    design: Design | None = None
    bound: float | None = None
    message: str = ""
    trace: Sequence[Mapping[str, Any]] = ()  # a row per step
    prices: Mapping[str, float] = field(default_factory=dict)  # objective saved per unit of each resource
    statistics: Mapping[str, Any] = field(default_factory=dict)  # of a solve that went through a Pyomo model
    objective: UserObjective | None = None
    route: tuple[str, ...] = ()  # the algorithms that ran, in the order in which they first did
    stop: StopReason = "finished"
    spare_seconds: float = math.inf  # what was left of the time limit, which slow figures such as the MTTF may use

    @property
    def value(self) -> float | None:
        """What is minimised, in the best solution. None if there is no solution."""
        if self.objective is not None:
            return self.objective.value
        return None if self.design is None else self.design.objective

    @property
    def gap(self) -> float | None:
        if self.objective is not None:
            return self.objective.gap
        if self.design is None or self.bound is None:
            return None
        return relative_gap(self.design.objective, self.bound)

    @property
    def status(self) -> Status:
        if self.value is None:
            return "infeasible" if self.bound == math.inf else "unknown"
        largest_gap = PROOF_GAP
        if self.objective is None and self.design is not None:
            if not self.design.feasible:
                return "infeasible"
            largest_gap = proof_gap(self.design.system)
        return "optimal" if self.gap is not None and self.gap <= largest_gap else "feasible"

    @property
    def is_proven(self) -> bool:
        return self.status in ("optimal", "infeasible")

    def together_with(self, other: "Outcome") -> "Outcome":
        """A copy with the better design and the higher bound of two outcomes of the same problem."""
        design, bound = best_of(self.design, other.design), max(self.bound or 0.0, other.bound or 0.0)
        return replace(self, design=design, bound=min(bound, design.objective) if design else bound)

    def concluded(self, run: Run) -> "Outcome":
        """A copy that holds the route which the run took, the reason why it stopped, and its time to spare."""
        return replace(self, route=tuple(run.route), stop=self._stop_reason(run), spare_seconds=run.remaining())

    def _stop_reason(self, run: Run) -> StopReason:
        if self.stop != "finished":
            return self.stop
        if run.interrupted.is_set():
            return "interrupted"
        if self.is_proven and TIE_NOT_PROVEN not in self.message:
            return "finished"
        if self.status == "feasible" and self.gap is not None and self.gap <= run.gap:
            return "gap"
        return run.stop_reason or "finished"


INFEASIBLE = Outcome(bound=math.inf)

Solver = Callable[[System, Run], Outcome]
