"""A frontier as a part of a page, in which a slider or a click shows any of its designs."""

from markupsafe import Markup

from rrap_pyomo.problem.design import Design
from rrap_pyomo.report.content.front_tables import FrontierTable
from rrap_pyomo.report.content.labels import sentences
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.what_if import FrontierPoint, WhatIf
from rrap_pyomo.report.html.markup import MOST_ROWS_UNFOLDED, grid, is_worth_a_chart, render
from rrap_pyomo.report.plots.images import chart_svg
from rrap_pyomo.tables.problem_data import ProblemData

_MOST_ROWS_OF_A_POINT = 100


class WhatIfSection:
    """It can be drawn again with fewer points at little cost, since it keeps its chart and the points that it drew."""

    def __init__(self, table: FrontierTable, data: ProblemData, report: Report | None) -> None:
        self._table = table
        self._is_of_the_report = report is not None and table.chosen is not None and table.chosen == report.design
        status = report.outcome.status if report and self._is_of_the_report else _plain_status(table.chosen)
        self._what_if = WhatIf(table, data, status)
        self._chart = chart_svg(table) if is_worth_a_chart(table) else None
        self._panels: dict[int | None, Markup] = {}

    def html(self, most_points: int) -> Markup:
        points = self._what_if.points(most_points)
        for point in points:
            if point.number not in self._panels:
                self._panels[point.number] = self._panel(point)
        return render(
            "what_if.html",
            table=self._table,
            note=sentences(self._table.note, self._what_if.thinning_note(points)),
            chart=Markup(self._chart.svg) if self._chart else None,
            panels=[self._panels[point.number] for point in points],
            first=self._what_if.first_shown(points),
            overview=grid(self._what_if.overview(points).with_headings()),
            is_folded=len(points) > MOST_ROWS_UNFOLDED,
        )

    def _panel(self, point: FrontierPoint) -> Markup:
        view, design = self._what_if.view(point), point.design
        amount = design.amounts[self._table.front.traded[0]]
        return render(
            "point.html",
            view=view,
            style="infeasible" if view.breaks else point.status,
            tables=[(table, grid(table.with_headings(), _MOST_ROWS_OF_A_POINT)) for table in view.tables],
            place=self._chart.place_of(amount, design.unreliability) if self._chart else None,
            repeats_the_report=point.is_chosen and self._is_of_the_report,
        )


def _plain_status(design: Design | None) -> str:
    """All that is known of a design without its result."""
    return "feasible" if design and design.feasible else "infeasible"
