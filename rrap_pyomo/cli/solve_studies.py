"""The studies that `rrap solve` adds to its result on request."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from rrap_pyomo.analysis.resolving import Resolver
from rrap_pyomo.cli.study_output import working
from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.result import Result
from rrap_pyomo.solve import interruptible_run
from rrap_pyomo.studies.frontier import frontier_study, with_resources
from rrap_pyomo.studies.importance import importance
from rrap_pyomo.studies.margins import check_fixed, margins_study
from rrap_pyomo.studies.over_time import check_mission, over_time
from rrap_pyomo.studies.ranking import check_count, top_study
from rrap_pyomo.studies.rules import rule_study
from rrap_pyomo.studies.study import Study
from rrap_pyomo.studies.worth import worth_study


@dataclass(frozen=True)
class Requests:
    importance: bool = False
    over_time: bool = False
    top: int | None = None
    worth: bool = False
    margins: bool = False
    rule_costs: bool = False
    frontier: list[str] | None = None

    def check(self, problem: Problem) -> None:
        """Refuse what cannot be done before the solve, not after it."""
        if self.over_time:
            check_mission(data_of(problem).system)
        if self.top is not None:
            check_count(self.top)
        if self.margins:
            check_fixed(data_of(problem).system)
        with_resources(problem, self.frontier or ())

    def studies(self, result: Result, deadline: float | None) -> Iterator[tuple[str, Study]]:
        """Carry out each study, and give it with its key in the JSON. They share what is left of the time limit."""
        problem, design = result._problem, result.design
        if design is None:
            return
        works = {
            "top": (self.top, lambda resolver: top_study(problem, resolver, self.top or 1)),
            "limit_worth": (self.worth, lambda resolver: worth_study(problem, design, resolver)),
            "rule_costs": (self.rule_costs, lambda resolver: rule_study(problem, design, resolver)),
            "frontier": (self.frontier, lambda resolver: frontier_study(problem, design, resolver, self.frontier)),
            "margins": (self.margins, lambda resolver: margins_study(problem, design, resolver)),
        }
        asked = {key: work for key, (wanted, work) in works.items() if wanted}
        if self.importance:
            yield "importance", importance(result)
        if self.over_time:
            yield "over_time", over_time(result)
        left = None if deadline is None else max(0.0, deadline - time.perf_counter())
        if result._outcome.stop == "interrupted":
            left = 0.0
        with interruptible_run(left) as run, working():
            for done, (key, work) in enumerate(asked.items()):
                yield key, work(Resolver(run.aside(run.remaining() / (len(asked) - done))))
