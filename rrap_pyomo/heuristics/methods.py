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
    """One published method. Its code is the function `name` in the module `module` of this folder.

    That function is f(system, run, *, parameters) -> Outcome, or for a black box f(box, rng, *, parameters).
    `takes` lists the features of a problem that it supports. Any other is refused by name.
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
        """Run the method. The design that it returns is feasible, and no worse than `run.start`."""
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
        if design is not outcome.design:  # the message is about a design that the start has replaced
            outcome = replace(outcome, design=design, message="")
        if outcome.status == "unknown" and not outcome.message:
            outcome = replace(outcome, message=self._why_no_design(run))
        return outcome.concluded(run)

    def _why_no_design(self, run: Run) -> str:
        if run.stop_reason:
            return f'"{self.name}" was stopped before it had a design. Allow more time, or give a start.'
        return f'"{self.name}" found no feasible design. The method "auto" finds one or proves there is none.'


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
