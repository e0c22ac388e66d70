"""What the user gets from `solve` and `evaluate`."""

import html
import math
import os
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome, Status
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.tabular import Table
from rrap_pyomo.report.files import Document
from rrap_pyomo.report.text.terminal import report_text
from rrap_pyomo.report.text.user_objective import objective_findings, user_objective_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_STATISTICS_OF_A_MILP = ("solver", "rows", "columns", "passes", "nodes", "root_bound")


class SolvedModel(NamedTuple):
    """The Pyomo model that a result comes from. It may hold constraints that the problem does not."""

    system: System  # that of its first block, with the limits that the model had at the solve
    name: str = ""
    blocks: int = 1


class Result:
    """A design, if there is one, and what is proven about it. `solve` and `evaluate` return it.

    For a Pyomo model with an objective of your own, `objective_value`, `bound`, `gap` and `status` refer to that
    objective. If the model has several blocks there is no `design`, and `design_of` gives that of each block.

    Attributes
    ----------
    status : str
        `optimal` and `infeasible` are proven. `feasible` and `unknown` are not, and `message` says why.
    design : Design or None
        Which parts go where.
    reliability, unreliability : float or None
        Those of the design, in the problem's `measure`.
    usage : dict of str to float
        The amount that the design uses of each resource.
    bound, gap : float or None
        The best value of the objective that is not ruled out, and how far the design is from it.
    figures : dict
        Downtime, MTTF, life-cycle costs and the like, where they apply.

    Examples
    --------
    >>> result = rrap.solve("singh")
    >>> result.status, result.design.feasible
    ('optimal', True)
    >>> result.to_html("report.html")
    """

    def __init__(
        self, problem: Problem, outcome: Outcome, method: str, seconds: float, model: SolvedModel | None = None
    ) -> None:
        if outcome.design:
            outcome.design.check_models_hold()
        self._problem, self._outcome, self._model = problem, outcome, model
        system = model.system if model else None
        self._report = Report(data_of(problem), _of_the_design_alone(outcome), method, seconds, system)

    @property
    def name(self) -> str:
        """The name of the problem, or that of a model with several blocks."""
        return self._model.name if self._model and self._model.blocks > 1 else self._report.system.name

    @property
    def method(self) -> str:
        """The method that was asked for, or `evaluate`."""
        return self._report.method

    @property
    def seconds(self) -> float:
        """How long the solve took."""
        return self._report.seconds

    @property
    def objective(self) -> str:
        """`reliability`, the name of the minimised resource, or that of a model's own objective."""
        own = self._outcome.objective
        return own.name if own else self._report.system.objective_name

    @property
    def objective_value(self) -> float | None:
        """The reliability, the amount of the minimised resource, or the value of a model's own objective."""
        if own := self._outcome.objective:
            return None if own.value is None else own.sign * own.value + 0.0
        if self.design is None:
            return None
        return self.design.objective if self._report.system.minimises else self.design.reliability

    @property
    def measure(self) -> str:
        """`reliability`, `availability` or `pfd`."""
        return self._report.system.measure

    @property
    def status(self) -> Status:
        """`optimal` and `infeasible` are proven; `feasible` and `unknown` are not."""
        return self._outcome.status

    @property
    def design(self) -> Design | None:
        """The design, or None if there is none."""
        return self._outcome.design

    @property
    def reliability(self) -> float | None:
        """The design's reliability or availability."""
        return self.design.reliability if self.design else None

    @property
    def unreliability(self) -> float | None:
        """1 - reliability, to full relative precision. For a safety function it is the PFD."""
        return self.design.unreliability if self.design else None

    @property
    def bound(self) -> float | None:
        """The best value of the objective that is not ruled out, or None if the method gives no bound."""
        own, bound = self._outcome.objective, self._outcome.bound
        if own is None:
            return self._report.bounds()[0]
        return None if bound is None or self.status == "infeasible" else own.sign * bound + 0.0

    @property
    def unreliability_bound(self) -> float | None:
        """Where reliability is maximised, 1 - bound to full relative precision."""
        return self._report.bounds()[1]

    @property
    def gap(self) -> float | None:
        """The distance to the bound, relative to the design's -ln R or amount."""
        return self._outcome.gap

    @property
    def usage(self) -> dict[str, float]:
        """The amount that the design uses of each resource."""
        return self.design.usage if self.design else {}

    @property
    def figures(self) -> dict[str, Any]:
        """Downtime, MTTF, life-cycle costs and the like, where they apply. Times are in hours."""
        return deepcopy(self._report.figures)

    @property
    def message(self) -> str:
        """Why there is no design or no proof, and what would help."""
        return self._outcome.message

    @property
    def prices(self) -> dict[str, float]:
        """From `lagrangian`: the -ln R or amount that one more unit of each limit saves in the relaxation."""
        return dict(self._outcome.prices)

    @property
    def statistics(self) -> dict[str, Any]:
        """How the answer was found: the `route`, the algorithms that ran (`steps`), and why it stopped (`stop`).

        Where the route had a Pyomo model, it also has that model's solver, rows, columns, passes, nodes and root bound.
        """
        outcome = self._outcome
        return {
            "route": "search" if self.method == "auto" else self.method,
            "steps": list(outcome.route),
            "stop": outcome.stop,
            **dict.fromkeys(_STATISTICS_OF_A_MILP),
            **outcome.statistics,
        }

    @property
    def trace(self) -> "pd.DataFrame":
        """The method's steps, one a row."""
        import pandas as pd

        return pd.DataFrame(list(self._outcome.trace))

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, as `--json` prints it."""
        record = self._report.to_dict()
        if figures := self.figures:
            record["figures"] = figures
        if self._outcome.objective:
            for key in ("name", "objective", "objective_value", "status", "bound", "gap", "message"):
                value = getattr(self, key)
                record[key] = None if value in (math.inf, -math.inf) else value
        return record

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write a report as a workbook. It holds the problem too, so that it can be solved again or checked.

        Parameters
        ----------
        path : str or path
            The file to write. It is written whole or not at all, and never over an input.
        """
        self._document().to_excel(path)

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write a report as one page that works offline, in which a slider shows the designs around this one.

        Parameters
        ----------
        path : str or path
            The file to write. It is written whole or not at all, and never over an input.
        """
        self._document().to_html(path)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each subsystem's unreliability, with a line at the system's.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib Axes
        """
        from rrap_pyomo.report.plots.results import plot_design

        return plot_design(self._report_of_one_design(), ax)

    def plot_convergence(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the best unreliability against the evaluations, for `bbbc` and `pbbbc`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib Axes
        """
        from rrap_pyomo.report.plots.results import plot_convergence

        return plot_convergence(self._outcome.trace, ax)

    def _report_of_one_design(self) -> Report:
        if self._model and self._model.blocks > 1:
            raise InputError(
                f"The model has {self._model.blocks} blocks, and a report is of one design.",
                "Take one block's from rrap.evaluate(problem, block).",
            )
        return self._report

    def _document(self, studies: Callable[[], Sequence[Table]] = tuple) -> Document:
        """The result with the tables of some studies, ready to be written."""
        report, rows = self._report_of_one_design(), self.design.to_rows if self.design else list
        return Document(report.data, report, studies, self.to_dict, rows, lambda: self._nearby_frontier(studies()))

    def _nearby_frontier(self, studies: Sequence[Table]) -> list[Table]:
        """The frontier around the design, unless the studies have one.

        The result of a Pyomo model gets none, since the frontier would ignore what was added to the model.
        """
        from rrap_pyomo.analysis.pareto.around_design import front_around
        from rrap_pyomo.report.content.front_tables import FrontierTable, nearby_table, within_models

        if self.design is None or self._model or any(isinstance(table, FrontierTable) for table in studies):
            return []
        front = front_around(self.design)
        if front is None or not (front := within_models(front)).designs:
            return []
        return [nearby_table(front, self.design)]

    def __str__(self) -> str:
        if self._outcome.objective:
            return user_objective_text(self._outcome, self._model.blocks if self._model else 1)
        return report_text(self._report)

    def __repr__(self) -> str:
        found = ""
        if self._outcome.objective and self.objective_value is not None:
            found = f", {self.objective} {self.objective_value:.6g}"
        elif self.design:
            found = f", unreliability {self.design.unreliability:.6g}"
        return f"<Result: {self.status}{found}>"

    def _repr_html_(self) -> str:
        if self._outcome.objective:
            return f"<pre>{html.escape(str(self))}</pre>"
        from rrap_pyomo.report.html.notebook import report_html

        return report_html(self._report)


def _of_the_design_alone(outcome: Outcome) -> Outcome:
    """What a report may say. Under a user's objective the design is only feasible, and the message says the rest."""
    if outcome.objective is None:
        return outcome
    message = f"{'; '.join(objective_findings(outcome))}. {outcome.message}".strip()
    return replace(outcome, objective=None, bound=None, message=message)
