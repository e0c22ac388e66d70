"""Solving a system by one of the Pyomo formulations alone, with or without a user's additions."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from rrap_pyomo.exact.milp.search import Search
from rrap_pyomo.models.additions import judged, values_of
from rrap_pyomo.models.editable import additions_by, editable_of
from rrap_pyomo.models.formulations import can_do_without_menus, check_expressible
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.relations import Additions
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System


def solve_formulated(
    system: System,
    run: Run,
    formulation: str = "choice",
    customize: Callable[[Any], object] | None = None,
    excluded: Sequence[Design] = (),
) -> Outcome:
    """The best design that is not among `excluded`, which count by their units alone.

    `customize` adds to a model such as `build_model` gives. Needs no `within_budget`, and rechecks `run.start`.
    """
    check_expressible(system, formulation)
    additions = additions_by(customize, system) if customize else Additions()
    return solve_amended(system, run, formulation, additions, excluded)


def solve_model(model: Any, run: Run) -> Outcome:
    """Solve a model from `build_model` with all that was added to it, and leave the values there."""
    editable = editable_of(model)
    additions, variables = editable.additions()
    outcome = solve_amended(editable.source.system, run, editable.source.formulation, additions)
    if outcome.design is not None:
        editable.hold(outcome.design, variables)
    elif outcome.status == "infeasible" and additions:
        return replace(outcome, message="No design meets the problem together with what was added to the model.")
    return outcome


def solve_amended(
    system: System, run: Run, formulation: str, additions: Additions, excluded: Sequence[Design] = ()
) -> Outcome:
    """With the formulation "auto", by `choice` unless its menus are too long."""
    if formulation == "auto":
        try:
            return solve_amended(system, run, "choice", additions, excluded)
        except MenuTooLarge:
            if not can_do_without_menus(system):
                raise
            formulation = "piecewise"
    outcome = Search(system, formulation, additions, excluded, run).solve()
    cheapest = outcome.design
    if system.minimised is None or cheapest is None or outcome.status != "optimal":
        return outcome
    # The least amount is proven. Of the designs that use it, the most reliable is wanted.
    as_cheap = system.with_budget(cheapest.objective).maximising()
    start = judged(as_cheap, additions, cheapest.choices, values_of(cheapest))
    tie = Search(as_cheap, formulation, additions, excluded, run.aside(start=start)).solve()
    design = tie.design and judged(system, additions, tie.design.choices, values_of(tie.design))
    if design is not None and design.feasible:
        met = outcome.bound is not None and outcome.bound >= cheapest.objective
        outcome = replace(outcome, design=design, bound=design.objective if met else outcome.bound)
    if tie.status != "optimal":
        return replace(outcome, message="The amount is proven least, but an equally cheap design may be more reliable.")
    return outcome
