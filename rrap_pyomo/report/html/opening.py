"""The top of a page: the title, the goal and, for a result, the summary."""

from collections.abc import Sequence

from markupsafe import Markup

from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content import summary
from rrap_pyomo.report.content.facts import Fact
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.html.markup import render


def problem_opening(system: System, facts: Sequence[Fact] = (), ignored: str = "") -> Markup:
    title, goal = summary.title(system), summary.goal(system)
    return render("opening.html", title=title, goal=goal, verdict="", facts=facts, ignored=ignored)


def report_opening(report: Report) -> Markup:
    return render(
        "opening.html",
        title=summary.title(report.system),
        goal=summary.goal(report.system),
        status=report.outcome.status,
        decision=summary.decision(report),
        verdict="\n".join([summary.verdict(report), *summary.remarks(report)]),
        facts=list(summary.facts(report)),
        ignored=summary.ignored(report.data),
    )
