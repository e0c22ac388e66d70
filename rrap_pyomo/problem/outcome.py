"""What every solver returns, and the one place where the word `optimal` is given out."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from rrap_pyomo.problem.design import Design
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
    inf says that the problem is proven infeasible. A solver leaves `route` and `stop` to `concluded`.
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

    def concluded(self, run: Run) -> "Outcome":
        """A copy that holds the route which the run took, and the reason why it stopped."""
        return replace(self, route=tuple(run.route), stop=self._stop_reason(run))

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


@dataclass(frozen=True)
class ModelOutcome:
    """Of a model with an objective of the user's, which is `name` and is minimised after `sign` multiplies it."""

    name: str
    sign: float
    value: float | None  # of the best solution, if there is one
    bound: float | None
    gap: float | None  # with no solution and a bound of inf, the model is proven infeasible

    @property
    def status(self) -> Status:
        if self.value is None:
            return "infeasible" if self.bound == math.inf else "unknown"
        return "optimal" if self.gap is not None and self.gap <= PROOF_GAP else "feasible"


INFEASIBLE = Outcome(bound=math.inf)

Solver = Callable[[System, Run], Outcome]


@dataclass(frozen=True)
class Answer:
    """An outcome with what a report needs beside it."""

    system: System
    outcome: Outcome
    method: str
    seconds: float

    @property
    def objective(self) -> str:
        return self.system.objective_name

    def bounds(self) -> tuple[float | None, float | None]:
        """`bound` and `unreliability_bound` in the user's terms."""
        design, bound = self.outcome.design, self.outcome.bound
        if bound is None or (design is None and bound == math.inf):
            return None, None
        meets = design is not None and bound >= design.objective
        if self.system.minimises:
            return (design.objective if design and meets else bound), None
        q, r = (design.unreliability, design.reliability) if design and meets else self.system.chances_at(bound)
        return (max(r, design.reliability), min(q, design.unreliability)) if design else (r, q)

    def to_dict(self) -> dict[str, Any]:
        system, outcome, design = self.system, self.outcome, self.outcome.design
        bound, unreliability_bound = self.bounds()
        usage = design.usage if design else {}
        return {
            "name": system.name,
            "method": self.method,
            "seconds": self.seconds,
            "objective": self.objective,
            "measure": system.measure,
            "status": outcome.status,
            "reliability": design.reliability if design else None,
            "unreliability": design.unreliability if design else None,
            "bound": bound,
            "unreliability_bound": unreliability_bound,
            "gap": outcome.gap,
            "usage": {name: amount if math.isfinite(amount) else None for name, amount in usage.items()},
            "design": design.to_rows() if design else [],
            "message": outcome.message,
        } | ({"prices": dict(outcome.prices)} if outcome.prices else {})
