"""The tables of Kumar and Sankar's study: copies of a whole system against copies of its stages."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from rrap_pyomo.problem.design import Design
from rrap_pyomo.report.content.design_words import chance_columns, holdings
from rrap_pyomo.report.content.labels import resource_label
from rrap_pyomo.report.content.tabular import Column, Table

WHOLE, STAGES = "copies of the whole system", "copies of each stage"


class CopyPlan(NamedTuple):
    """So many copies of each stage. Copies of the whole system have one number."""

    copies: tuple[int, ...]
    amount: float
    reliability: float
    unreliability: float
    status: str = "optimal"


@dataclass(frozen=True)
class CopiesStudy:
    """What it takes to reach `goal` by copying the design `base` whole, and by copying its stages."""

    base: Design
    base_status: str
    resource: str
    goal: float
    whole: list[CopyPlan]  # by rising number of copies; the last is the first to reach the goal
    by_budget: list[tuple[float, CopyPlan]]
    stages_at_goal: CopyPlan

    @property
    def resource_label(self) -> str:
        system = self.base.system
        return next(resource_label(system, each) for each in system.resources if each.name == self.resource)

    def verdict(self) -> str:
        whole, stages = self.whole[-1], self.stages_at_goal
        unproven = "" if stages.status == "optimal" else ", which is not proven least"
        return (
            f"To reach {self.goal!r}, {whole.copies[0]:,} {'copy' if whole.copies[0] == 1 else 'copies'} of the whole "
            f"system: {self.resource} {whole.amount:,.10g}. Copies of each stage: {stages.amount:,.10g}{unproven}."
        )

    def tables(self) -> list[Table]:
        """The design that is copied, the two ways of copying it, and what each takes to reach the goal."""
        base, system = self.base, self.base.system
        figures = [Column(f"total {self.resource}", "amount", heading=self.resource_label), *chance_columns(system)]
        filled = zip(system.subsystems, base.choices, base.subsystem_chances, strict=True)
        stages = [(each.name, holdings(each, choice), r, q) for each, choice, (q, r) in filled]
        whole = [(plan.copies[0], plan.amount, plan.reliability, plan.unreliability) for plan in self.whole]
        by_budget = [(budget, *_cells(plan)) for budget, plan in self.by_budget]
        plans = [Column("copies"), *figures, Column("status")]
        goal = [(WHOLE, *_cells(self.whole[-1])), (STAGES, *_cells(self.stages_at_goal))]
        return [
            Table(
                "Design that is copied",
                [Column("stage"), Column("parts"), *chance_columns(system)],
                stages,
                "" if self.base_status != "feasible" else "This design is not proven optimal.",
                total=("system", None, base.reliability, base.unreliability),
            ),
            Table("Copies of the whole system", [Column("copies", "count"), *figures], whole),
            Table("Copies of each stage", [Column("budget", "amount"), *plans], by_budget),
            Table("Reaching the goal", [Column("way"), *plans], goal, self.verdict()),
        ]


def _cells(plan: CopyPlan) -> tuple[Any, ...]:
    return " ".join(map(str, plan.copies)), plan.amount, plan.reliability, plan.unreliability, plan.status
