"""Kumar and Sankar's study (2013): to reach a goal, copy the whole system, or copy each of its stages?"""

import math
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.inputs import ProblemLike, as_problem, data_of, read_design
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.features import Feature, features_of, unsupported
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.requirements import NO_TARGET, Requirement
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import subsystem_usage
from rrap_pyomo.problem.system import MAX_UNITS, Part, Resource, Subsystem, System
from rrap_pyomo.reliability.chance import chance_of, complement, loss_of
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.report.content.copies import CopiesStudy, CopyPlan
from rrap_pyomo.report.content.tabular import thinned
from rrap_pyomo.report.files import Document
from rrap_pyomo.report.plots.copies import plot_copies
from rrap_pyomo.report.text.tables import table_text
from rrap_pyomo.solve import interruptible_run
from rrap_pyomo.tables.building.resources import resource_position
from rrap_pyomo.tables.problem_data import ProblemData
from rrap_pyomo.tolerances import TOLERANCE

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from rrap_pyomo.tables.building.design_forms import DesignLike

_SUPPORTED: tuple[Feature, ...] = ("fixed", "ranges", "minimising", "parts", "kinds", "formulas", "network")
_MOST_WHOLE_ROWS = 100  # a longer table is thinned
_MOST_USUAL_BUDGETS = 8  # each takes a solve and a bar of the plot
_SOLVE_GRACE = 0.2  # seconds for the design to copy, without which there is no study


class CopiesComparison:
    """What `compare_copies` found, as three DataFrames, a dict and four plots."""

    def __init__(self, study: CopiesStudy) -> None:
        self._study = study

    @property
    def design(self) -> Design:
        """The design that is copied."""
        return self._study.base

    @property
    def whole(self) -> "pd.DataFrame":
        """1, 2, ... copies of the whole system in parallel, up to the goal."""
        return self._frame(1)

    @property
    def stages(self) -> "pd.DataFrame":
        """The best copies of each stage, for each budget."""
        return self._frame(2)

    @property
    def summary(self) -> "pd.DataFrame":
        """What each way takes to reach the goal."""
        return self._frame(3)

    def _frame(self, table: int) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._study.tables()[table].records())

    def to_dict(self) -> dict[str, Any]:
        """The findings as plain data, as `--json` prints them."""
        study = self._study
        names = [subsystem.name for subsystem in study.base.system.subsystems]
        whole = [plan._asdict() | {"copies": plan.copies[0]} for plan in study.whole]

        def by_stage(plan: CopyPlan) -> dict[str, Any]:
            return plan._asdict() | {"copies": dict(zip(names, plan.copies, strict=True))}

        return {
            "name": study.base.system.name,
            "goal": study.goal,
            "resource": study.resource,
            "design": study.base.to_rows(),
            "design_status": study.base_status,
            "whole": whole,
            "stages": [{"budget": budget, **by_stage(plan)} for budget, plan in study.by_budget],
            "whole_at_goal": whole[-1],
            "stages_at_goal": by_stage(study.stages_at_goal),
        }

    def plot(self, axes: Any = None) -> list[Any]:
        """The four plots, on new axes unless four are given."""
        return plot_copies(self._study, axes)

    def _document(self, data: ProblemData) -> Document:
        tables = self._study.tables()
        rows = [{"table": table.title, **record} for table in tables[1:] for record in table.records()]
        return Document(data, None, lambda: tables, self.to_dict, lambda: rows, draw=self._draw)

    def _draw(self, figure: "Figure") -> None:
        figure.set_size_inches(11, 8)
        self.plot(figure.subplots(2, 2))

    def __str__(self) -> str:
        return "\n\n".join(table_text(table.with_headings()) for table in self._study.tables())

    def __repr__(self) -> str:
        return f"<CopiesComparison: {self._study.verdict()}>"

    def _repr_html_(self) -> str:
        from rrap_pyomo.report.html.notebook import study_html

        return study_html(self._study.tables())


def compare_copies(
    problem: ProblemLike,
    goal: float | None = None,
    resource: str | None = None,
    budgets: Iterable[float] | None = None,
    design: "DesignLike | None" = None,
    time_limit: float | None = None,
) -> CopiesComparison:
    """Compare two ways to take a design to a reliability: copies of the whole system, and copies of each stage.

    The limits and the unit caps of the problem do not bind the copies.

    Parameters
    ----------
    problem : Problem, str or path
        The problem.
    goal : float, optional
        The reliability to reach. By default it is the problem's target, or else the design's next nine.
    resource : str, optional
        What the two ways are compared by. By default it is the minimised resource, or else the first.
    budgets : list of float, optional
        The amounts at which the best copies of each stage are found. By default they are what whole copies use.
    design : optional
        The design to copy, in any form that `evaluate` takes. By default it is the most reliable within the limits, or
        the cheapest if `resource` is minimised and has no limit.
    time_limit : float, optional
        Seconds for the whole study.

    Returns
    -------
    CopiesComparison

    Examples
    --------
    >>> found = rrap.compare_copies("kumar-levels", goal=0.9).to_dict()
    >>> found["stages_at_goal"]["amount"] <= found["whole_at_goal"]["amount"]
    True
    """
    problem = as_problem(problem)
    system = data_of(problem).system
    _check_supported(system)
    if not system.resources:
        raise InputError("There is no resource to compare the copies by.", "Name one in the limits table.")
    if goal is not None and not (isinstance(goal, Real) and 0 < goal < 1):
        raise InputError(f"The goal is {goal!r}.", "Give a reliability between 0 and 1, such as 0.9.")
    j = resource_position(system, resource) if resource is not None else system.minimised or 0
    if system.resources[j].failure_cost:
        cause = f"The comparison of copies does not support a cost of failure (in {system.resources[j].name})."
        raise InputError(cause, "Compare them by another resource.")
    with interruptible_run(time_limit) as run:
        base, status = _base_design(system, j, run) if design is None else (read_design(problem, design), "given")
        if goal is None and system.minimises and 0 < system.requirement.reliability < 1:
            goal = system.requirement.reliability
        goal = _next_nine(base) if goal is None else float(goal)
        target = Requirement(complement(goal), goal)
        whole = _whole_copies(base, j, target)
        stages = _stage_system(base, j, target)
        at_goal = _stage_copies(_evenly_copied(stages, whole[-1].copies[0]), run)
        by_budget = []
        for budget in _budgets(budgets, base.amounts[j], at_goal.amount):
            within = stages.with_limits({0: budget}).maximising()
            by_budget.append((budget, _stage_copies(_evenly_copied(within, 1), run)))
    return CopiesComparison(CopiesStudy(base, status, system.resources[j].name, goal, whole, by_budget, at_goal))


def _check_supported(system: System) -> None:
    refusal = unsupported(features_of(system), _SUPPORTED)
    if any(part.installed for subsystem in system.subsystems for part in subsystem.parts):
        refusal = "installed units"
    if refusal:
        fix = "The study gives each stage one reliability and one price, for all its copies. Leave that out of it."
        raise InputError(f"The comparison of copies does not support {refusal}.", fix)


def _base_design(system: System, j: int, run: Run) -> tuple[Design, str]:
    cheapest = system.minimises and system.resources[j].limit == math.inf
    aim = system.minimising(j if cheapest else None, NO_TARGET)
    outcome = solve_exactly(aim, replace(run, deadline=run.deadline + _SOLVE_GRACE))
    if outcome.design is None:
        cause = "no design meets the limits" if outcome.status == "infeasible" else "none was found in time"
        raise InputError(f"There is no design to copy: {cause}.", "See what rrap solve says of the problem.")
    return outcome.design, outcome.status


def _next_nine(base: Design) -> float:
    """The first of 0.9, 0.99, 0.999 and so on that the design does not reach."""
    nines = math.floor(-math.log10(max(base.unreliability, 1e-14)) + 1e-9) + 1
    return float("0." + "9" * nines)


def _whole_copies(base: Design, j: int, target: Requirement) -> list[CopyPlan]:
    """k copies in parallel fail with probability Q^k."""
    gain = loss_of(base.reliability, base.unreliability)
    needed = -math.log(target.unreliability * (1 + TOLERANCE))
    if needed > gain * MAX_UNITS:
        raise InputError(
            f"The design to copy has a reliability of {base.reliability:.3g}, so more than {MAX_UNITS:,} "
            f"copies would be needed to reach {target.reliability!r}.",
            "Raise the limits, or lower the goal.",
        )
    counts = [k + 1 for k in thinned(max(1, math.ceil(needed / gain)), _MOST_WHOLE_ROWS)]
    return [CopyPlan((k,), k * base.amounts[j], *chance_of(k * gain)) for k in counts]


def _stage_system(base: Design, j: int, target: Requirement) -> System:
    """The design's stages as parts, each in a parallel subsystem of its own."""
    system, stages = base.system, []
    for subsystem, choice, (q, r) in zip(system.subsystems, base.choices, base.subsystem_chances, strict=True):
        amount = float(subsystem_usage(system, subsystem, *choice.arrays, choice.reliability)[0, j])
        most = None
        if not r or not q:
            most = 1
        elif not amount:  # a free stage gets copies until its failure no longer shows beside the goal's
            most = math.ceil(min(MAX_UNITS, -math.log(target.unreliability * TOLERANCE) / loss_of(r, q)))
        stages.append(Subsystem(subsystem.name, (Part(subsystem.name, Unit(q, r), (amount,)),), max_units=most))
    return System(tuple(stages), (Resource(system.resources[j].name),), 0, system.structure, requirements=(target,))


def _evenly_copied(stages: System, copies: int) -> Design:
    """This many copies of every stage, or as many as a stage can use."""
    return Design(stages, [Configuration((min(copies, each.max_units or MAX_UNITS),)) for each in stages.subsystems])


def _stage_copies(start: Design, run: Run) -> CopyPlan:
    """The best number of copies of each stage. `start` is feasible, so that there is an answer at any time limit."""
    outcome = Outcome(start) if run.expired() else solve_exactly(start.system, run.aside(start=start))
    design = outcome.design or start
    copies = tuple(choice.counts[0] for choice in design.choices)
    return CopyPlan(copies, design.amounts[0], design.reliability, design.unreliability, outcome.status)


def _budgets(given: Iterable[float] | None, least: float, at_goal: float) -> list[float]:
    """The budgets that were given, or else multiples of what one copy uses (`least`) up to what the goal takes."""
    if given is None:
        multiples = math.ceil(at_goal / least * (1 - TOLERANCE)) if least else 1
        return [(k + 1) * least for k in thinned(multiples, _MOST_USUAL_BUDGETS)]
    budgets = list(given) if isinstance(given, Iterable) else [given]
    if not budgets:
        raise InputError("The list of budgets is empty.", "Give one or more, or leave the argument out.")
    for budget in budgets:
        if not (isinstance(budget, Real) and least <= float(budget) * (1 + TOLERANCE) < math.inf):
            raise InputError(f"A budget is {budget!r}.", f"Give numbers of at least {least:.10g}, which one copy uses.")
    return [float(budget) for budget in budgets]
