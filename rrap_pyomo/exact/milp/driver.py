"""Solving systems by the Pyomo formulations, with or without what a user added to them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.milp.search import MilpSearch
from rrap_pyomo.exact.second_stage import most_reliable_of_cheapest
from rrap_pyomo.exact.textbook import solve_by_textbook
from rrap_pyomo.highs.other import MilpSolver
from rrap_pyomo.models.block import BlockOrigin, add_members
from rrap_pyomo.models.formulations import TEXTBOOK, can_do_without_menus, check_expressible
from rrap_pyomo.models.programme import Programme, Solution
from rrap_pyomo.models.reading import ModelReading
from rrap_pyomo.models.whole_scope import hollow_scope
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome, UserObjective
from rrap_pyomo.problem.relations import Additions
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System

HIGHS = MilpSolver()


def solve_formulated(
    system: System,
    run: Run,
    formulation: str = "choice",
    customize: Callable[[Any], object] | None = None,
    excluded: Sequence[Design] = (),
    solver: MilpSolver = HIGHS,
) -> Outcome:
    """Solve a system by a Pyomo formulation.

    `customize` is a user's function that adds to a model such as `build_model` gives. No design is returned that
    has the same units as one in `excluded`. The search finds its own caps, so the caller need not try budgets.
    """
    if formulation == "auto" and system.is_continuous and "scip" in solver.name:
        formulation = TEXTBOOK  # no linear formulation takes a range
    check_expressible(system, formulation)
    if formulation == TEXTBOOK:
        return solve_by_textbook(system, run, solver)
    additions = Additions()
    if customize:
        system, additions = _customized(system, customize)
    programme = Programme((system,), (formulation,), additions, tuple(design.choices for design in excluded))
    return solve_own(programme, run, solver)[0]


def _customized(system: System, customize: Callable[[Any], object]) -> tuple[System, Additions]:
    """The system as `customize` leaves it, and what it adds.

    `customize` gets a model with the members that users see. That model is only read, so it lists no options.
    """
    model = pyo.ConcreteModel()
    add_members(model, BlockOrigin(None, "choice", hollow_scope(system)), with_objective=True)
    customize(model)
    programme = ModelReading(model).programme
    if not programme.is_own:
        raise InputError("customize changed the objective, which a study cannot follow.", "Only add constraints.")
    return programme.systems[0], programme.additions


def solve_own(programme: Programme, run: Run, solver: MilpSolver) -> tuple[Outcome, Solution | None]:
    """Solve a programme of one system under its own objective, with the second stage if it minimises a resource.

    It returns the outcome, and the best solution, which also holds the values of the user's variables.
    """
    found = search(programme, run, solver)
    solutions = [found.best] if found.best else []

    def second_stage(as_cheap: System, aside: Run) -> Outcome:
        cheapest, tied = solutions[0], replace(found.programme, systems=(as_cheap,))
        tie = MilpSearch(tied, aside, solver).solve(Solution(tied, cheapest.choices, cheapest.values))
        if tie.best is not None:
            solutions.append(Solution(programme, tie.best.choices, tie.best.values))
        return _own_outcome(tie)

    outcome = most_reliable_of_cheapest(_own_outcome(found), run, second_stage, lambda _: solutions[-1].designs[0])
    return outcome, next((each for each in solutions if each.designs[0] is outcome.design), None)


def search(programme: Programme, run: Run, solver: MilpSolver) -> MilpSearch:
    """Search a programme to its end. A formulation "auto" is `choice`, or `piecewise` if the menus are too long."""
    listing = _formulated(programme, lambda _: "choice")
    try:
        return _search(listing, run, solver)
    except MenuTooLarge:
        other = _formulated(programme, lambda system: "piecewise" if can_do_without_menus(system) else "choice")
        if other.formulations == listing.formulations:
            raise
    return _search(other, run, solver)


def _formulated(programme: Programme, auto: Callable[[System], str]) -> Programme:
    """The programme with each formulation "auto" replaced by the one that `auto` names for that system."""
    pairs = zip(programme.systems, programme.formulations, strict=True)
    return replace(programme, formulations=tuple(auto(system) if name == "auto" else name for system, name in pairs))


def _search(programme: Programme, run: Run, solver: MilpSolver) -> MilpSearch:
    """Search for the best solution. In two cases, also search for any solution at all, with no objective.

    That comes first if the objective may be unbounded, which matters only if some solution is feasible. It comes
    last if no solution has a finite loss, since a design that cannot work may still be feasible.
    """
    found = MilpSearch(programme, run, solver)
    start = Solution(programme, [run.start.choices]) if run.start else None
    anything = MilpSearch(programme.with_objective({}), run.aside(), solver)
    if found.floor == -math.inf:
        start = anything.solve(start).best
        if start is None:
            found.bound, found.message = math.inf if anything.is_done else found.bound, anything.message
            return found
    found.solve(start)
    needs_finite_loss = any(quantity.kind.endswith("loss") or quantity.of == "loss" for quantity in programme.objective)
    if found.best is None and found.is_done and needs_finite_loss and not found.spans.is_empty:
        if (failing := anything.solve().best) is not None:
            found.judge(failing.choices, failing.values)
        elif not anything.is_done or anything.doubt < math.inf:
            found.bound, found.message = found.floor, anything.message
    return found


def _own_outcome(found: MilpSearch) -> Outcome:
    system, design = found.programme.systems[0], found.best.designs[0] if found.best else None
    figures = _statistics(found, lambda bound: bound if system.minimises else system.chances_at(bound)[1])
    return Outcome(design, found.proven_bound, found.message, found.passes, statistics=figures, stop=found.stop)


def outcome_for_user(found: MilpSearch, name: str, sign: float) -> Outcome:
    """The outcome of a search under the user's objective `name`, which was minimised after `sign` multiplied it.

    It has a design only if the model has a single block.
    """
    best, bound = found.best, found.proven_bound if found.proven_bound > -math.inf else None
    gap = found.gap_to(bound) if best and bound is not None else None
    signed = ("objective", "root_bound", "bound")
    trace = [row | {key: sign * row[key] for key in signed if row[key] is not None} for row in found.passes]
    return Outcome(
        best.designs[0] if best and len(best.designs) == 1 else None,
        bound,
        found.message,
        trace,
        statistics=_statistics(found, lambda value: sign * value),
        objective=UserObjective(name, sign, best.objective if best else None, gap),
        stop=found.stop,
    )


def _statistics(found: MilpSearch, in_users_units: Callable[[float], float]) -> dict[str, Any]:
    """The figures for `Result.statistics`. The size and the root bound are of the last model, and the nodes of all."""
    last, nodes = found.passes[-1] if found.passes else {}, [each["nodes"] for each in found.passes]
    root = last.get("root_bound")
    return {
        "route": ", ".join(dict.fromkeys(found.programme.formulations)),
        "solver": found.solver.name,
        "rows": last.get("rows"),
        "columns": last.get("columns"),
        "passes": len(found.passes),
        "nodes": None if None in nodes else sum(nodes),
        "root_bound": None if root is None else in_users_units(root),
    }
