"""The exact solvers in one list, each with what it supports. A solver's module is imported when it runs."""

from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import get_args

from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.few_chains import design_with_few_chains, may_run_out_of_time
from rrap_pyomo.presolve.trial_budgets import within_budget
from rrap_pyomo.problem.design import best_of
from rrap_pyomo.problem.features import Feature, features_of, unsupported
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System


@dataclass(frozen=True)
class ExactSolver:
    """`function` is f(system, run) -> Outcome. One that `relaxes` a feature also gets a solver for the rest, and
    sees to its own trial budgets.
    """

    name: str  # its step in `Outcome.route`
    function: str  # as module:name, under rrap_pyomo.exact
    supports: tuple[Feature, ...]
    relaxes: Feature | None = None

    def solve(self, system: System, run: Run) -> Outcome:
        run.took(self.name)
        module, name = self.function.split(":")
        function = getattr(import_module(f"rrap_pyomo.exact.{module}"), name)
        outcome: Outcome = function(system, run, _solve_capped) if self.relaxes else function(system, run)
        return outcome


_ON_MENUS: tuple[Feature, ...] = ("fixed", "minimising", "parts", "kinds", "formulas")
_OF_SUMS: tuple[Feature, ...] = (*_ON_MENUS, "conditions", "failure_cost", "failure_limit")
_OF_ONE_CONDITION: tuple[Feature, ...] = (*_ON_MENUS, "pfd", "network", "ranges")

# The first that supports every feature of a system solves it.
SOLVERS = [
    ExactSolver("series", "series.driver:solve_series", (*_ON_MENUS, "pfd")),
    ExactSolver("network", "network.growing_caps:solve_network", (*_ON_MENUS, "network")),
    ExactSolver("ranges", "continuous.driver:solve_continuous", (*_ON_MENUS, "network", "ranges")),
    ExactSolver("weighted sums", "conditions.series:solve_sums", _OF_SUMS),
    ExactSolver(
        "failure cost by chords",
        "conditions.failure_cost:solve_by_chords",
        (*_ON_MENUS, "ranges", "failure_cost"),
        "failure_cost",
    ),
    ExactSolver(
        "failure cost by budgets",
        "conditions.failure_cost:solve_by_budgets",
        (*_OF_ONE_CONDITION, "failure_cost"),
        "failure_cost",
    ),
    ExactSolver("structure under conditions", "conditions.structures:solve_structure", (*_OF_SUMS, "network")),
    ExactSolver(
        "rules", "rules.driver:solve_coupled", (*_OF_SUMS, *_OF_ONE_CONDITION, "rules", "installed_charges"), "rules"
    ),
    ExactSolver("assemblies", "assemblies.driver:solve_assemblies", get_args(Feature), "assemblies"),
]


def solver_for(system: System) -> ExactSolver:
    features = features_of(system)
    eligible = (solver for solver in SOLVERS if solver.relaxes in (None, *features))
    closest = min(eligible, key=lambda solver: len(features.keys() - solver.supports))
    if refusal := unsupported(features, closest.supports):
        raise InputError(f"No exact method supports {refusal} in this problem.", "Leave it out, or use a heuristic.")
    return closest


def solve_exactly(system: System, run: Run) -> Outcome:
    """Never worse than `run.start`, and never raises OutOfTime."""
    if not may_run_out_of_time(system, run):
        return _by_its_solver(system, run)
    # It is no start, since a dear start would widen the first trial budget, and with it the chains.
    in_reserve = design_with_few_chains(system, run, _by_its_solver)
    outcome = _by_its_solver(system, run)
    return outcome if in_reserve is None or outcome.is_proven else outcome.together_with(Outcome(in_reserve))


def _by_its_solver(system: System, run: Run) -> Outcome:
    solver = solver_for(system)
    if solver.relaxes:
        return settled(solver.solve(system, run), run)
    return settled(within_budget(partial(_solve_capped, solver=solver), system, run), run)


def settled(outcome: Outcome, run: Run) -> Outcome:
    """The outcome with the better of its design and the start, and with no design that fails its recheck."""
    design = best_of(outcome.design, run.start)
    if design is None and outcome.design is not None:
        broken = "; ".join(map(str, outcome.design.violations))
        outcome = replace(outcome, message=f"The solver's design failed its recheck: {broken}.")
    return replace(outcome, design=design).concluded(run)


def _solve_capped(system: System, run: Run, solver: ExactSolver | None = None) -> Outcome:
    with run.until_stopped():
        return (solver or solver_for(system)).solve(system, run)
    return Outcome(run.start)
