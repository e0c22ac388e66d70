"""All that is said about one result, for the terminal, the page and the workbook to show."""

from functools import cached_property

from rrap_pyomo.analysis.metrics.headline import Figures, figures_of, life_figures
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Answer
from rrap_pyomo.tables.problem_data import ProblemData


class Report:
    """Nothing is worked out until it is asked for."""

    def __init__(self, answer: Answer, source: ProblemData) -> None:
        self.answer, self.source = answer, source
        self.system, self.design = answer.system, answer.outcome.design

    @cached_property
    def quick_figures(self) -> Figures:
        return figures_of(self.design) if self.design else {}

    @cached_property
    def figures(self) -> Figures:
        return life_figures(self.design) | self.quick_figures if self.design else {}

    @cached_property
    def as_it_is(self) -> Design | None:
        from rrap_pyomo.report.content.purchase import as_it_is

        return as_it_is(self.source, self.design) if self.design else None

    @property
    def before(self) -> Design | None:
        """The plant as it is, if the design changes it."""
        return self.as_it_is if self.design and self.as_it_is != self.design else None
