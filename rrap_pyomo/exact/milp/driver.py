"""Solving systems by the Pyomo formulations, with or without what a user added to them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.milp.search import MilpSearch
from rrap_pyomo.highs.other import MilpSolver
from rrap_pyomo.models.block import BlockOrigin, add_members
from rrap_pyomo.models.formulations import can_do_without_menus, check_expressible
from rrap_pyomo.models.programme import Programme, Solution
from rrap_pyomo.models.reading import ModelReading
from rrap_pyomo.models.whole_scope import hollow_scope
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import TIE_NOT_PROVEN, Outcome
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
    """The best design that is not among `excluded`, which count by their units alone.

    `customize` adds to a model such as `build_model` gives. Needs no `within_budget`, and rechecks `run.start`.
    """
    check_expressible(system, formulation)
    additions = Additions()
    if customize:
        system, additions = _customized(system, customize)
    programme = Programme((system,), (formulation,), additions, tuple(design.choices for design in excluded))
    return solve_own(programme, run, solver)[0]


def _customized(system: System, customize: Callable[[Any], object]) -> tuple[System, Additions]:
    """The model that the function gets is never solved, so it is spared its options."""
    model = pyo.ConcreteModel()
    add_members(model, BlockOrigin(None, "choice", hollow_scope(system)), with_objective=True)
    customize(model)
    programme = ModelReading(model).programme
    if not programme.is_own:
        raise InputError("customize changed the objective, which a study cannot follow.", "Only add constraints.")
    return programme.systems[0], programme.additions


def solve_own(programme: Programme, run: Run, solver: MilpSolver) -> tuple[Outcome, Solution | None]:
    """For one system and its own objective. Of the designs that use the least amount, the most reliable is wanted."""
    found = search(programme, run, solver)
    outcome, best = _outcome(found), found.best
    system = programme.systems[0]
    if not system.minimises or best is None or outcome.status != "optimal":
        return outcome, best
    if system.resources[system.minimised_position].failure_cost:  # the amount already rewards reliability
        return outcome, best
    as_cheap = replace(found.programme, systems=(system.with_budget(best.objective).minimising(None),))
    tie = MilpSearch(as_cheap, run.aside(), solver).solve(Solution(as_cheap, best.choices, best.values))
    rival = tie.best and Solution(programme, tie.best.choices, tie.best.values)
    if rival is not None and rival.feasible:
        met = outcome.bound is not None and outcome.bound >= best.objective
        best = rival
        outcome = replace(outcome, design=rival.designs[0], bound=rival.objective if met else outcome.bound)
    if _outcome(tie).status != "optimal":
        outcome = replace(outcome, message=TIE_NOT_PROVEN)
    return outcome, best


def search(programme: Programme, run: Run, solver: MilpSolver) -> MilpSearch:
    """The formulation "auto" is `choice`, unless its menus are too long."""
    try:
        return _search(_formulated(programme, lambda _: "choice"), run, solver)
    except MenuTooLarge:
        other = _formulated(programme, lambda system: "piecewise" if can_do_without_menus(system) else "choice")
        if other.formulations == _formulated(programme, lambda _: "choice").formulations:
            raise
    return _search(other, run, solver)


def _formulated(programme: Programme, auto: Callable[[System], str]) -> Programme:
    pairs = zip(programme.systems, programme.formulations, strict=True)
    return replace(programme, formulations=tuple(auto(system) if name == "auto" else name for system, name in pairs))


def _search(programme: Programme, run: Run, solver: MilpSolver) -> MilpSearch:
    """A search for any solution comes first if the objective may be unbounded, and last if no design can work."""
    found, start = MilpSearch(programme, run, solver), Solution(programme, [run.start.choices]) if run.start else None
    anything = MilpSearch(programme.with_objective({}), run.aside(), solver)
    if found.floor == -math.inf:
        if anything.solve(start).best is None:
            found.bound, found.message = anything.bound if anything.done else found.bound, anything.message
            return found
        start = anything.best
    found.solve(start)
    needs_finite_loss = any(quantity.kind.endswith("loss") or quantity.of == "loss" for quantity in programme.objective)
    if found.best is None and found.done and needs_finite_loss and not found.spans.is_empty:
        if (failing := anything.solve().best) is not None:
            found.offer(failing.choices, failing.values)
        elif not anything.done or anything.doubt < math.inf:
            found.bound, found.message = found.floor, anything.message
    return found


def _outcome(found: MilpSearch) -> Outcome:
    (bound, is_closed), design = found.final_bound(), found.best.designs[0] if found.best else None
    bound = design.objective if design and is_closed else found.programme.reported(bound)
    system = found.programme.systems[0]
    figures = statistics(found, lambda bound: bound if system.minimises else system.chances_at(bound)[1])
    return Outcome(design, bound, found.message, found.passes, statistics=figures)


def statistics(found: MilpSearch, in_users_units: Callable[[float], float]) -> dict[str, Any]:
    """The size and the root bound are those of the last model, and the nodes those of all."""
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
