"""What the user gets from `solve` and `evaluate`."""

import os
from copy import deepcopy
from typing import TYPE_CHECKING, Any

from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Answer, Status
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.text.terminal import report_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from rrap_pyomo.analysis.pareto.driver import Front

_OF_A_MILP = ("solver", "rows", "columns", "passes", "nodes", "root_bound")


class Result:
    """A design, if there is one, and what is proven about it."""

    def __init__(self, problem: Problem, answer: Answer, from_model: bool = False) -> None:
        self._problem, self._answer = problem, answer
        self._report = Report(answer, data_of(problem))
        self._from_model = from_model  # if so, it obeys constraints that `problem` does not hold

    @property
    def name(self) -> str:
        return self._answer.system.name

    @property
    def method(self) -> str:
        return self._answer.method

    @property
    def seconds(self) -> float:
        return self._answer.seconds

    @property
    def objective(self) -> str:
        """`reliability`, or the name of the minimised resource."""
        return self._answer.objective

    @property
    def objective_value(self) -> float | None:
        """The reliability, or the amount of the minimised resource."""
        if self.design is None:
            return None
        return self.design.objective if self._answer.system.minimises else self.design.reliability

    @property
    def measure(self) -> str:
        return self._answer.system.measure

    @property
    def status(self) -> Status:
        """`optimal` and `infeasible` are proven; `feasible` and `unknown` are not."""
        return self._answer.outcome.status

    @property
    def design(self) -> Design | None:
        return self._answer.outcome.design

    @property
    def reliability(self) -> float | None:
        return self.design.reliability if self.design else None

    @property
    def unreliability(self) -> float | None:
        """1 - reliability, to full relative precision."""
        return self.design.unreliability if self.design else None

    @property
    def bound(self) -> float | None:
        """The highest reliability, or the least amount of the minimised resource, that is not ruled out."""
        return self._answer.bounds()[0]

    @property
    def unreliability_bound(self) -> float | None:
        return self._answer.bounds()[1]

    @property
    def gap(self) -> float | None:
        """The distance to the bound, relative to the design's -ln R or amount."""
        return self._answer.outcome.gap

    @property
    def usage(self) -> dict[str, float]:
        return self.design.usage if self.design else {}

    @property
    def figures(self) -> dict[str, Any]:
        """Downtime, MTTF, life-cycle costs and the like, where they apply. Times are in hours."""
        return deepcopy(self._report.figures)

    @property
    def message(self) -> str:
        return self._answer.outcome.message

    @property
    def prices(self) -> dict[str, float]:
        """From `lagrangian`: the -ln R or amount that one more unit of each limit saves in the relaxation."""
        return dict(self._answer.outcome.prices)

    @property
    def statistics(self) -> dict[str, Any]:
        """The `route` taken. Where that had a Pyomo model: its solver, rows, columns, passes, nodes and root bound."""
        route = "search" if self.method == "auto" else self.method
        return {"route": route, **dict.fromkeys(_OF_A_MILP), **self._answer.outcome.statistics}

    @property
    def trace(self) -> "pd.DataFrame":
        """The method's steps, one a row."""
        import pandas as pd

        return pd.DataFrame(list(self._answer.outcome.trace))

    def to_dict(self) -> dict[str, Any]:
        return self._answer.to_dict() | ({"figures": figures} if (figures := self.figures) else {})

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write a report that holds the problem too, so that it can be solved again or checked."""
        from rrap_pyomo.report.excel.workbook import write_report_workbook

        write_report_workbook(path, self._report_to_show())

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write a report as one self-contained page."""
        from rrap_pyomo.report.html.page import write_report_page

        write_report_page(path, self._report_to_show(), self._front())

    def _report_to_show(self) -> Report:
        """What the workbook, the page and the plot draw. A result that is not of one design refuses here."""
        return self._report

    def _front(self) -> "Front | None":
        """The frontier around the design. That of a model would ignore what was added to it."""
        from rrap_pyomo.analysis.pareto.around_design import front_around

        return front_around(self.design) if self.design and not self._from_model else None

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        from rrap_pyomo.report.plots.results import plot_design

        return plot_design(self._report_to_show().answer, ax)

    def plot_convergence(self, ax: "Axes | None" = None) -> "Axes":
        """The best unreliability against evaluations, for `bbbc` and `pbbbc`."""
        from rrap_pyomo.report.plots.results import plot_convergence

        return plot_convergence(self._answer.outcome.trace, ax)

    def __str__(self) -> str:
        return report_text(self._report)

    def __repr__(self) -> str:
        found = f", unreliability {self.design.unreliability:.6g}" if self.design else ""
        return f"<Result: {self.status}{found}>"

    def _repr_html_(self) -> str:
        from rrap_pyomo.report.html.page import report_html

        return report_html(self._report)
