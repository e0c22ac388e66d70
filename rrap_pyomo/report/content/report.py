"""The read-only view of one result from which the terminal, the page, the workbook and the JSON are all made."""

import math
from functools import cached_property
from typing import Any

from rrap_pyomo.analysis.metrics.headline import Figures, figures_of, life_figures
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content.digits import finite
from rrap_pyomo.report.content.existing_plant import existing_design
from rrap_pyomo.tables.problem_data import ProblemData


class Report:
    """A solver's outcome beside the problem that it answers. No figure is worked out until it is asked for.

    `system` is needed only where it is not that of `data`, as when the limits of a Pyomo model were changed.
    """

    def __init__(
        self, data: ProblemData, outcome: Outcome, method: str = "", seconds: float = 0, system: System | None = None
    ) -> None:
        self.data, self.outcome, self.method, self.seconds = data, outcome, method, seconds
        self.system, self.design = system or data.system, outcome.design

    @cached_property
    def quick_figures(self) -> Figures:
        """All the figures but the MTTF and the B10 life, which take an integral over time."""
        return figures_of(self.design) if self.design else {}

    @cached_property
    def figures(self) -> Figures:
        return (life_figures(self.design, self.outcome.spare_seconds) | self.quick_figures) if self.design else {}

    @cached_property
    def existing(self) -> Design | None:
        """The plant as it is today, if the problem describes one."""
        return existing_design(self.data, self.design) if self.design else None

    @property
    def before(self) -> Design | None:
        """The plant as it is today, if the design changes it."""
        return self.existing if self.design and self.existing != self.design else None

    def bounds(self) -> tuple[float | None, float | None]:
        return stated_bounds(self.system, self.outcome)

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON, without its `figures`."""
        system, outcome, design = self.system, self.outcome, self.design
        bound, unreliability_bound = self.bounds()
        record = {
            "name": system.name,
            "method": self.method,
            "seconds": self.seconds,
            "objective": system.objective_name,
            "measure": system.measure,
            "status": outcome.status,
            "reliability": design.reliability if design else None,
            "unreliability": design.unreliability if design else None,
            "bound": bound,
            "unreliability_bound": unreliability_bound,
            "gap": outcome.gap,
            "usage": {name: finite(amount) for name, amount in design.usage.items()} if design else {},
            "design": design.to_rows() if design else [],
            "message": outcome.message,
        }
        if outcome.prices:
            record["prices"] = dict(outcome.prices)
        return record


def stated_bounds(system: System, outcome: Outcome) -> tuple[float | None, float | None]:
    """Turn a solver's bound on -ln R, or on an amount, into the user's `bound` and `unreliability_bound`.

    Where a resource is minimised, the first is its least amount and the second is None.
    """
    design, bound = outcome.design, outcome.bound
    if bound is None or (design is None and bound == math.inf):
        return None, None
    if system.minimises:
        return (min(bound, design.objective) if design else bound), None
    if design is None:
        q, r = system.chances_at(bound)
        return r, q
    if bound >= design.objective:
        return design.reliability, design.unreliability
    q, r = system.chances_at(bound)
    # Rounding must not put the bound on the wrong side of the design.
    return max(r, design.reliability), min(q, design.unreliability)
