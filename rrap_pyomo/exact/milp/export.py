"""A model that is exact by itself, with no search around it: scaled to the optimum, and tried before it leaves."""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.milp.completion import completed
from rrap_pyomo.exact.milp.driver import HIGHS, search
from rrap_pyomo.exact.milp.search import MilpSearch
from rrap_pyomo.exact.milp.space import Space, limited
from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.highs.milp import MilpOutcome, solve_milp
from rrap_pyomo.models.assembly import Assembly
from rrap_pyomo.models.formulations import check_expressible, needs_tangents
from rrap_pyomo.models.programme import Choices, Programme, Solution
from rrap_pyomo.models.propagation import Spans
from rrap_pyomo.models.scope import Scope
from rrap_pyomo.models.whole_scope import whole_scope
from rrap_pyomo.problem.relations import FLAGS, overall, risk_kind
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import COARSE_MODEL_NOISE, PROOF_GAP

_STEPS = 15_000  # of work, about 15 s: for finding the scale, and again for the trial
_MOST_OPTIONS_TRIED = 20_000
_MOST_TRIALS = 50
_LOSS_ROOM = 100.0  # how many times the optimum a design's loss may be, so that the file bears more constraints
_AMOUNT_ROOM = 2.0
_EVEN_BREAKPOINTS = 8


def standalone(programme: Programme) -> tuple[Assembly, list[str]]:
    """A model of the programme that is exact without a search around it, and notes on how to read its answer."""
    for system, formulation in zip(programme.systems, programme.formulations, strict=True):
        check_expressible(system, formulation)
        _refuse_tangents(system, formulation)
    found = _scaled(programme)
    if found.scale is None:
        return _unscaled(programme), _notes(programme, None, None)
    is_loss = programme.is_own and not programme.systems[0].minimises
    if not is_loss:
        room = _AMOUNT_ROOM
    elif programme.systems[0].structure is None:
        room = _LOSS_ROOM
    else:
        room = 1 + PROOF_GAP  # a network's flows are accurate only on the scale of the best design
    assembly = _tried(found, room)
    return assembly, _notes(programme, assembly, found.cutoff(room - 1)[0].upper)


def _refuse_tangents(system: System, formulation: str) -> None:
    for subsystem in system.subsystems:
        if needs_tangents(system, subsystem, formulation):
            raise InputError(
                f'The formulation "{formulation}" is exact for the mixed parts of subsystem "{subsystem.name}" only '
                "with tangents that are added while it is solved, which a file cannot do.",
                'Export the formulation "choice", or set mixing to false.',
                subsystem.origin.at("mixing") or subsystem.parts[0].origin.at("subsystem"),
            )


def _scaled(programme: Programme) -> MilpSearch:
    """A short search, whose best solution gives the model its scale. It has none only if none is feasible."""
    run = Run().aside(steps=_STEPS)
    if programme.additions or any(quantity.kind == "failure" for quantity in programme.quantities):
        found = search(programme, run, HIGHS)
    else:
        found, outcome = MilpSearch(programme, run, HIGHS), solve_exactly(programme.systems[0], replace(run, gap=0.05))
        found.bound = math.inf if outcome.status == "infeasible" else found.bound
        if outcome.design:
            found.judge([outcome.design.choices])
    if found.best is None and not found.is_done:
        raise InputError(
            "A short search found no design, and the model's numbers are scaled to one.",
            "Take the model from rrap.build_model, and write it with Pyomo.",
        )
    return found


def _unscaled(programme: Programme) -> Assembly:
    """The model of every design, for a programme in which no design is feasible or none can work."""
    scopes = [
        replace(whole_scope(*pair, None), flags=programme.mentioned(b, *FLAGS))
        for b, pair in enumerate(zip(programme.systems, programme.formulations, strict=True))
    ]
    return Assembly(programme, scopes, Spans(programme.additions, []), Run(), in_digits=True)


def _tried(found: MilpSearch, room: float) -> Assembly:
    """The model, once a trial solve of it returns the optimum.

    It covers the solutions within `room` times the best objective. Whenever the trial returns another solution,
    the model is made exact at that one or excludes it, and is tried again.
    """
    programme, best, run = found.programme, found.best, Run().aside(steps=_STEPS)
    assert best is not None
    cutoff = found.cutoff(room - 1)
    spans = Spans(programme.additions, [*programme.relations, *cutoff])
    blocks = range(len(programme.systems))
    whole = [Space.listed(programme, b, limited(programme, b, spans, cutoff, run), Run(), False) for b in blocks]
    spaces = [space.narrowed(spans, None, Run())[0] for space in whole]
    excluded: list[tuple[Choices, ...]] = []
    found.refine(whole, best)
    for _ in range(_MOST_TRIALS):
        scopes = [_for_a_file(space.scope(whole[space.block], spans, found.exact_at, True)) for space in spaces]
        assembly = Assembly(programme, scopes, spans, Run(), best, found.scale, excluded, True, cutoff[0].upper)
        milp = MilpOutcome()
        if assembly.options <= _MOST_OPTIONS_TRIED:
            milp = solve_milp(assembly.model, run, assembly.write(best))
        if milp.objective is None or not milp.finished:
            _refuse_untried_chords(assembly)
            return assembly
        choices = assembly.read()[0]
        solution, _ = completed(programme, choices, Run())
        if solution is not None and solution.objective <= best.objective + PROOF_GAP * (found.scale or 0.0):
            is_flattered = solution.objective > assembly.unscaled(milp.objective + COARSE_MODEL_NOISE)
            if not (is_flattered and _has_chords(assembly) and found.refine(whole, solution)):
                return assembly
            continue
        if not found.refine(whole, Solution(programme, choices)):
            if solution is not None:
                break
            excluded.append(choices)
    raise InputError(
        "No formulation of this problem is exact within the usual tolerances of a solver: "
        "its designs lie too close to a limit, the target or each other.",
        "Solve it with rrap, which rechecks each design, or round the numbers of the problem.",
    )


def _has_chords(assembly: Assembly) -> bool:
    return any(scope.breakpoints and scope.system.measure != "pfd" for scope in assembly.scopes)


def _refuse_untried_chords(assembly: Assembly) -> None:
    """Only a finished trial shows that the chords flatter no other design enough to take the optimum's place."""
    if _has_chords(assembly):
        raise InputError(
            "A file states this model's unreliability by chords, and the model is too large to confirm that they give "
            f"the true optimum: the limits are {_MOST_OPTIONS_TRIED:,} options, and about 15 s of solving.",
            "Solve it with rrap, or write the approximation: rrap.build_model(problem, approximate=True).write(path).",
        )


def _for_a_file(scope: Scope) -> Scope:
    """The scope with `units` for every row, and with more breakpoints, since no search will add any."""
    points = {
        c: [*known, *np.linspace(min(known), min(max(known), 4.0), _EVEN_BREAKPOINTS).clip(min(known), max(known))]
        for c, known in scope.breakpoints.items()
        if scope.system.measure != "pfd"
    }
    return replace(scope, is_exposed=True, breakpoints={**scope.breakpoints, **points})


def _own_goal(system: System) -> str:
    if system.minimises:
        return "the minimised resource"
    if risk_kind(system, overall(system)) != "loss":
        return "1 - R"
    return "the PFD" if system.measure == "pfd" else "-ln R"


def _notes(programme: Programme, assembly: Assembly | None, reach: float | None) -> list[str]:
    system = programme.systems[0]
    notes = [f"Formulation {programme.formulations[0]}. The design is in the variables units(subsystem,component)."]
    if assembly is None or reach is None:
        return [*notes, "The problem has no feasible design that can work."]
    goal = _own_goal(system) if programme.is_own else "the model's objective, as one to minimise"
    shift = f", plus {assembly.origin!r}," if assembly.origin else ""
    notes.append(f"The objective times {assembly.unit!r}{shift} is {goal}. Solve with a relative gap of 0.")
    notes.append(f"It covers every design with an objective up to {(reach - assembly.origin) / assembly.unit:.6g}.")
    if _has_chords(assembly):
        notes.append(
            "The unreliability is stated by chords, which are exact at the optimum and understate it elsewhere."
        )
    return notes
