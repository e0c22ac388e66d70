"""What every study returns, and what every study does with its arguments."""

import os
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from rrap_pyomo.analysis.resolving import CUT_SHORT, Customize, Resolver, is_better
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, ProblemLike, as_problem, data_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import proof_gap
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content.tabular import Table
from rrap_pyomo.report.files import REPORT_EXTENSIONS, Document
from rrap_pyomo.report.text.tables import table_text
from rrap_pyomo.result import Result
from rrap_pyomo.solve import interruptible_run

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Study:
    """The findings of a study, such as a frontier or a ranking. The study functions return it.

    Attributes
    ----------
    designs : list of Design
        The designs that the study found.
    complete : bool
        Whether nothing is missing, and all of it is proven.
    message : str
        What was done, and what is not proven.

    Examples
    --------
    >>> study = rrap.top("singh", k=3)
    >>> study.complete, len(study.designs), list(study.to_frame()["rank"])
    (True, 3, [1, 2, 3])
    """

    def __init__(
        self,
        problem: Problem,
        designs: Sequence[Design],
        complete: bool,
        message: str,
        tables: Callable[[], list[Table]],
        data: Callable[[], dict[str, Any]],
    ) -> None:
        for design in designs:
            design.check_models_hold()
        self.designs, self.complete, self.message = list(designs), complete, message
        # A frontier has thousands of designs, so they are put into words only when asked for.
        self._problem, self._make_tables, self._make_data = problem, tables, data

    @cached_property
    def _tables(self) -> list[Table]:
        return self._make_tables()

    def to_dict(self) -> dict[str, Any]:
        """The findings as plain data, as `--json` prints them."""
        return {"name": self._problem.name, "complete": self.complete, "message": self.message, **self._make_data()}

    def to_frame(self) -> "pd.DataFrame":
        """The main table, as the reports show it."""
        import pandas as pd

        table = self._tables[0]
        return pd.DataFrame(table.rows, columns=table.titles())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the chart of the main table.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib Axes
        """
        from rrap_pyomo.report.plots.results import plot_table

        return plot_table(self._tables[0], ax)

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write a workbook with the tables, their charts and the problem.

        Parameters
        ----------
        path : str or path
            The file to write. It is written whole or not at all, and never over an input.
        """
        self._document().to_excel(path)

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write the tables and their charts as one page that works offline.

        Parameters
        ----------
        path : str or path
            The file to write. It is written whole or not at all, and never over an input.
        """
        self._document().to_html(path)

    def _document(self) -> Document:
        data = data_of(self._problem)
        return Document(
            data, None, lambda: self._tables, self.to_dict, lambda: self._tables[0].records(), draw=self._draw
        )

    def _draw(self, figure: "Figure") -> None:
        from rrap_pyomo.report.plots.images import draw_chart

        draw_chart(self._tables[0], figure)

    def __str__(self) -> str:
        return table_text(self._tables[0].with_headings())

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.message}>"

    def _repr_html_(self) -> str:
        from rrap_pyomo.report.html.notebook import study_html

        return study_html(self._tables)


def save_report(path: str | os.PathLike[str], result: Result, *studies: Study) -> None:
    """Write a result and studies of it as one report.

    Parameters
    ----------
    path : str or path
        The file to write, ending in `.xlsx` or `.html`.
    result : Result
        What `solve` or `evaluate` returned.
    *studies : Study
        The studies to add after it.

    Examples
    --------
    >>> result = rrap.solve("singh")
    >>> rrap.save_report("report.html", result, rrap.top(result, k=3))
    """
    if not isinstance(result, Result) or not all(isinstance(study, Study) for study in studies):
        raise InputError("A report takes a Result and then studies.", "Write save_report(path, result, study, ...).")
    result._document(lambda: [table for study in studies for table in study._tables]).write(path, REPORT_EXTENSIONS)


Subject = ProblemLike | Result  # what a study can be asked about


def subject(given: Subject, customize: Customize | None) -> tuple[Problem, Design | None]:
    """The problem to study, and the design of it that the user has in hand if they gave a result."""
    if customize is not None and not callable(customize):
        raise InputError("customize is not a function.", "Give a function that adds constraints to a Pyomo model.")
    by_function = "Give the problem, and put what you add to the model in a function: customize=add_constraints."
    if hasattr(given, "component_objects"):
        raise InputError(f"A study needs a Problem or a Result, not a {type(given).__name__}.", by_function)
    if not isinstance(given, Result):
        return as_problem(given), None
    if given._model and customize is None:
        raise InputError("The result is of a Pyomo model, whose added constraints a study cannot see.", by_function)
    return given._problem, given.design


def design_in(result: Result, study: str) -> Design:
    """The design of a result, for a study that describes it and solves nothing."""
    if not isinstance(result, Result):
        raise InputError(f"{study} takes a Result, not a {type(result).__name__}.", "Solve or evaluate first.")
    if result.design is None:
        raise InputError(f"{study} needs a design, but the result is {result.status}.", result.message)
    return result.design


def run_study(
    study: Callable[[Problem, Design | None, Resolver], Study],
    given: Subject,
    customize: Customize | None,
    time_limit: float | None,
) -> Study:
    """Call a study with the problem, the design in hand, and a resolver that ends at the time limit or on Ctrl-C."""
    problem, held = subject(given, customize)
    with interruptible_run(time_limit) as run:
        return study(problem, held, Resolver(run, customize))


def optimum_for(study: str, problem: Problem, held: Design | None, resolver: Resolver) -> tuple[Design | None, str]:
    """The proven optimum that a study starts from, and a remark for the study's message.

    If the design that the user has in hand is as good as the optimum, the study is of that design.
    """
    system = data_of(problem).system
    outcome = resolver.solve(system, held)
    best = outcome.design
    if outcome.status == "infeasible":
        raise InputError(f"{study} needs a design, but the problem is infeasible.", "Solve it to see why.")
    if best is None or outcome.status != "optimal":
        return None, "The optimum to start from was not proven."
    if held is None or held == best:
        return best, ""
    if resolver.customize is None and held.feasible and not is_better(best, held, proof_gap(system)):
        return held, ""
    return best, "The study is of the proven optimum, which is not the design given."


def study_message(resolver: Resolver, *sentences: str) -> str:
    """Join the sentences. If some solve had no proof, the message says so first."""
    if not resolver.proven:
        sentences = (CUT_SHORT, *sentences)
    return " ".join(sentence for sentence in sentences if sentence)


def design_data(design: Design | None) -> dict[str, Any]:
    """A design in JSON, under the keys of a result."""
    return {
        "reliability": design.reliability if design else None,
        "unreliability": design.unreliability if design else None,
        "usage": design.usage if design else {},
        "design": design.to_rows() if design else [],
    }


def objective_column(system: System) -> int:
    """Where the objective stands among `design_columns`: the reliability, the unreliability, and each resource."""
    return 2 + system.minimised_position if system.minimises else 1
