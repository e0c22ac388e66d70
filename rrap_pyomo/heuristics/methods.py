"""The published methods in one list, each with what it supports. A method's module is imported when it runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.black_box.support import ON_THE_BOX
from rrap_pyomo.heuristics.parameters import checked_parameters
from rrap_pyomo.presolve.trial_budgets import within_budget
from rrap_pyomo.problem.design import best_of
from rrap_pyomo.problem.features import Feature, features_of, unsupported
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System


@dataclass(frozen=True)
class Method:
    """The function `name` of the module `module` is the method.

    It is f(system, run, *, ...) -> Outcome, or for a black box f(box, rng, *, ...), which needs no trial budget.
    """

    name: str
    module: str
    takes: tuple[Feature, ...]
    is_black_box: bool = False

    @property
    def function(self) -> Callable[..., Any]:
        function: Callable[..., Any] = getattr(import_module(f"rrap_pyomo.heuristics.{self.module}"), self.name)
        return function

    def refusal(self, system: System) -> str | None:
        """The first thing in the system that the method cannot take."""
        return unsupported(features_of(system), self.takes)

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
        run.took(self.name)
        outcome = Outcome()
        with run.until_stopped():
            if self.is_black_box:
                from rrap_pyomo.heuristics.black_box.driver import search_box

                outcome = search_box(self.function, system, run, checked)
            else:
                outcome = within_budget(partial(self.function, **checked), system, run)
        design = best_of(outcome.design, run.start)
        if design is None and outcome.status == "unknown" and not outcome.message:
            stopped = "was stopped before it had a design. Allow more time, or give a start."
            failed = 'found no feasible design. The method "auto" finds one or proves there is none.'
            return replace(outcome, message=f'"{self.name}" {stopped if run.expired() else failed}')
        return replace(outcome, design=design, message=outcome.message if design is outcome.design else "")


_ONE_PART_EACH: tuple[Feature, ...] = ("fixed", "kinds", "formulas")
_MENUS_IN_SERIES: tuple[Feature, ...] = (*_ONE_PART_EACH, "minimising", "parts", "pfd")

METHODS = [
    Method("dp", "dp", _MENUS_IN_SERIES),
    Method("lagrangian", "lagrangian", _MENUS_IN_SERIES),
    Method("greedy", "greedy", (*_MENUS_IN_SERIES, "network")),
    Method("sharma", "sharma", _ONE_PART_EACH),
    Method("rapid", "rapid", _ONE_PART_EACH),
    Method("precision", "precision", ("fixed",)),
    Method("integrated", "integrated", ("ranges", "formulas")),
    Method("bbbc", "big_bang", ON_THE_BOX, is_black_box=True),
    Method("pbbbc", "big_bang", ON_THE_BOX, is_black_box=True),
]
