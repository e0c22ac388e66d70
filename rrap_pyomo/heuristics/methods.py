"""The published methods in one list, each with what it supports. A method's module is imported when it runs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any, Literal

from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.parameters import checked_parameters
from rrap_pyomo.presolve.trial_budgets import within_budget
from rrap_pyomo.problem.design import best_of
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import System

Feature = Literal["network", "ranges", "fixed", "rules", "minimising", "parts", "kinds", "formulas"]


def _features(system: System) -> Iterator[tuple[Feature, str]]:
    """What the system has that some method cannot take, in the user's words."""
    if system.structure is not None:
        yield "network", "a network or other structure (it needs subsystems in series)"
    if not system.is_continuous:
        yield "fixed", "a problem in which no unit reliability is a decision (reliability_min, reliability_max)"
    if system.rules:
        yield "rules", f'rules or stock ("{system.rules[0].name}")'
    if system.fixed_charges:
        yield "rules", f'fixed charges (part "{system.fixed_charges[0].part}")'
    if system.target:
        yield "minimising", f"minimising {system.resources[system.target.resource].name} (it maximises reliability)"
    for each in system.subsystems:
        if each.is_continuous:
            yield "ranges", f'unit reliability as a decision (subsystem "{each.name}")'
        if len(each.parts) > 1:
            yield "parts", f'a choice of parts (subsystem "{each.name}" has {len(each.parts)})'
        if not each.is_parallel:
            yield "kinds", f'standby, k-out-of-n or a common cause (subsystem "{each.name}")'
    for j in system.deciding_resources:
        if system.resources[j].formula:
            yield "formulas", f"a limit with a formula ({system.resources[j].name})"


@dataclass(frozen=True)
class Method:
    """The function `name` of the module `module` is the method.

    It is f(system, run, *, ...) -> Outcome, or for a black box f(box, rng, *, ...), which needs no trial budget.
    """

    name: str
    summary: str
    module: str
    refuses: tuple[Feature, ...] = ()
    is_black_box: bool = False

    @property
    def function(self) -> Callable[..., Any]:
        function: Callable[..., Any] = getattr(import_module(f"rrap_pyomo.heuristics.{self.module}"), self.name)
        return function

    def refusal(self, system: System) -> str | None:
        """The first thing in the system that the method cannot take."""
        return next((words for feature, words in _features(system) if feature in self.refuses), None)

    def supports(self, system: System) -> bool:
        return self.refusal(system) is None

    def parameters(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters, checked and converted."""
        return checked_parameters(self.name, self.function, given)

    def run(self, system: System, run: Run, params: Mapping[str, Any] | None = None) -> Outcome:
        """Solve a system as it is: the method sees to its own trial budgets."""
        if refusal := self.refusal(system):
            others = ["auto", *(method.name for method in METHODS if method.supports(system))]
            raise InputError(f'The method "{self.name}" does not support {refusal}.', f"Use {', '.join(others)}.")
        checked = self.parameters(params or {})
        try:
            if self.is_black_box:
                from rrap_pyomo.heuristics.black_box.driver import search_box

                outcome = search_box(self.function, system, run, checked)
            else:
                outcome = within_budget(partial(self.function, **checked), system, run)
        except OutOfTime:
            outcome = Outcome()
        design = best_of(outcome.design, run.start)
        if design is None and outcome.status == "unknown" and not outcome.message:
            stopped = "was stopped before it had a design. Allow more time, or give a start."
            failed = 'found no feasible design. The method "auto" finds one or proves there is none.'
            return replace(outcome, message=f'"{self.name}" {stopped if run.expired() else failed}')
        return replace(outcome, design=design, message=outcome.message if design is outcome.design else "")


_MENUS_IN_SERIES: tuple[Feature, ...] = ("network", "ranges", "rules")
_ONE_PART_EACH: tuple[Feature, ...] = (*_MENUS_IN_SERIES, "minimising", "parts")

METHODS = [
    Method("dp", "Dynamic programming over stages (Kumar and Sankar); exact", "dp", _MENUS_IN_SERIES),
    Method("lagrangian", "Lagrangian relaxation with repair; gives a bound and prices", "lagrangian", _MENUS_IN_SERIES),
    Method("greedy", "Largest gain per priced resource, then exchanges", "greedy", ("ranges", "rules")),
    Method("sharma", "Add to the least reliable subsystem (Sharma and Venkateswaran)", "sharma", _ONE_PART_EACH),
    Method("rapid", "Start in proportion to unreliability (Narasimhalu and Sivaramakrishnan)", "rapid", _ONE_PART_EACH),
    Method("precision", "Round the continuous optimum (Shu)", "precision", (*_ONE_PART_EACH, "kinds", "formulas")),
    Method(
        "integrated",
        "Counts and unit reliabilities together (Venkateswarlu and others)",
        "integrated",
        ("network", "fixed", "rules", "minimising", "parts", "kinds"),
    ),
    Method("bbbc", "Big Bang-Big Crunch with one population", "big_bang", is_black_box=True),
    Method("pbbbc", "Big Bang-Big Crunch with several populations (Singh and Kumar)", "big_bang", is_black_box=True),
]
