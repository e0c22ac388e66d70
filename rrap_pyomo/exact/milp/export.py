"""A model that is exact by itself, with no search around it: scaled to the optimum, and tried before it leaves."""

import math
from dataclasses import replace

from rrap_pyomo.errors import Fault, InputError, raise_faults
from rrap_pyomo.exact.milp.driver import solve_amended
from rrap_pyomo.exact.milp.space import Space
from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.highs.milp import solve_milp
from rrap_pyomo.models.additions import completed, most_loss_allowed, only_forbids, values_of, with_own_limits
from rrap_pyomo.models.assembly import Assembly
from rrap_pyomo.models.formulations import check_expressible, needs_tangents
from rrap_pyomo.models.plain import plain_scope
from rrap_pyomo.models.scope import SCALE, Scope, loss_size_for, worst_finite_total
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import relative_gap
from rrap_pyomo.problem.relations import Additions
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import PROOF_GAP

_SECONDS = 15.0  # for finding the scale, and again for the trial
_MOST_OPTIONS_TRIED = 20_000
_MOST_EXCLUSIONS = 50
_LOSS_ROOM = 100.0  # how many times the optimum a subsystem's loss may be, so that the file bears more constraints
_AMOUNT_ROOM = 2.0


def standalone(system: System, formulation: str, additions: Additions) -> tuple[Assembly, list[str]]:
    """The model, and notes on how to read it."""
    check_expressible(system, formulation)
    raise_faults(
        Fault(
            f'The formulation "{formulation}" is exact for the mixed parts of subsystem "{subsystem.name}" only '
            "with tangents that are added while it is solved, which a file cannot do.",
            'Export the formulation "choice", or set mixing to false.',
            subsystem.origin.at("mixing") or subsystem.parts[0].origin.at("subsystem"),
        )
        for subsystem in [each for each in system.subsystems if needs_tangents(system, each, formulation)][:1]
    )
    quick = Run().aside(_SECONDS)
    outcome = (
        solve_amended(system, quick, formulation, additions)
        if additions
        else solve_exactly(system, replace(quick, gap=0.05))
    )
    if outcome.status == "unknown":
        raise InputError(
            f"No design was found in {_SECONDS:g} s, and the model's numbers are scaled to one.",
            "Take the unscaled model from rrap.build_model, and write it with Pyomo.",
        )
    scope = replace(_scope(system, formulation, additions, outcome.design), in_digits=True)
    assembly = _tried(scope, outcome.design)
    return assembly, _notes(assembly, outcome.design)


def _scope(system: System, formulation: str, additions: Additions, best: Design | None) -> Scope:
    target = system.minimises
    if best is None:
        return replace(plain_scope(system, formulation), additions=additions)
    within = system.with_budget(_AMOUNT_ROOM * best.objective) if target else system
    space = Space.of(with_own_limits(within, additions, Run()), formulation, Run(), not only_forbids(additions), False)
    most = min(most_loss_allowed(additions), system.most_loss if target else _LOSS_ROOM * best.loss)
    if system.structure is None:
        space = space.within(most)
    size = loss_size_for(system, additions, space.menus, most) if target else best.loss
    if size == math.inf and system.structure is None:
        size = worst_finite_total(system, space.menus)
    return Scope(
        system, formulation, space.caps, space.menus, additions, size, most, best.objective if target else None
    )


def _tried(scope: Scope, best: Design | None) -> Assembly:
    """Solve the model as it stands, and exclude each design that only a solver's tolerance lets in."""
    run = Run().aside(_SECONDS)
    for _ in range(_MOST_EXCLUSIONS):
        assembly = Assembly(scope)
        assembly.expose()
        assembly.complete()
        if sum(len(menu or ()) for menu in scope.menus) > _MOST_OPTIONS_TRIED:
            return assembly
        warm = best is not None and assembly.write(best.choices, values_of(best))
        milp = solve_milp(assembly.model, run, warm)
        if milp.objective is None or not milp.finished:
            return assembly
        choices, _values = assembly.read()
        found, _ = completed(scope.system, scope.additions, choices, Run())
        if found is None:
            scope = replace(scope, excluded=[*scope.excluded, choices])
        elif best is None or relative_gap(found.objective, best.objective) <= PROOF_GAP:
            return assembly
        else:
            break
    raise InputError(
        "No formulation of this problem is exact within the usual tolerances of a solver: "
        "its designs lie too close to a limit, the target or each other.",
        "Solve it with rrap, which rechecks each design, or round the numbers of the problem.",
    )


def _notes(assembly: Assembly, best: Design | None) -> list[str]:
    system, scope = assembly.system, assembly.scope
    target = system.minimises
    goal = "the minimised resource" if target else "-ln R" if system.structure is None else "1 - R"
    notes = [
        f"Formulation {scope.formulation}. The design is in the variables units(subsystem,component).",
        f"The objective times {assembly.objective_unit!r} is {goal}. Solve with a relative gap of 0.",
    ]
    if best is None or math.isinf(best.objective):
        return notes
    room = _AMOUNT_ROOM if target else _LOSS_ROOM if system.structure is None else 1.0
    reach = room * (best.objective / assembly.objective_unit if target else SCALE)
    return [*notes, f"It covers every design with an objective up to {reach:.6g}."]
