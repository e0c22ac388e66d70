"""Solving the textbook model with SCIP, as an audit: its design and its bound owe nothing to our own solvers."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.continuous.driver import solve_continuous
from rrap_pyomo.highs.milp import MilpOutcome
from rrap_pyomo.highs.other import MilpSolver
from rrap_pyomo.models.reading import built_of, the_objective
from rrap_pyomo.models.textbook import (
    TextbookSource,
    add_textbook,
    has_own_objective,
    hold_textbook_design,
    states_only_its_problem,
    textbook_design,
    textbook_origin,
    textbook_system,
)
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import TIE_NOT_PROVEN, Outcome, UserObjective
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import CONTINUOUS_PROOF_GAP, PROOF_GAP

SCIP = MilpSolver("scip_direct")

_SCIP_OPTIONS = {
    "nlhdlr/signomial/enabled": False,  # with it, SCIP 10 often cuts off the optimum under the benchmarks' curves
    "nodeselection/bfs/stdpriority": 1_000_000,  # best bound first, since the bound is what takes the time
}
_SCIP_TOLERANCE = 1e-6  # on its objective, so its bound is lowered by as much
_RELIABILITY_SCALE = 1e3  # SCIP minimises 1 - R times this, since its tolerance would hide the last nines
_RANGE_GAP = CONTINUOUS_PROOF_GAP / 2
_MOST_EXCLUSIONS = 20


class TextbookReading:
    """A model whose blocks are textbook models. It has the members of `ModelReading` that `solve` needs."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.blocks = list(filter(textbook_origin, model.block_data_objects(active=True)))
        if any(map(built_of, model.block_data_objects(active=True))):
            raise InputError(
                'The model has blocks of the formulation "textbook" beside linear ones.',
                'Build them all as "textbook", or give the model straight to a nonlinear solver.',
            )
        if model.model() is not model:
            raise InputError(f"{model.name} is part of a larger model.", "Solve the whole parent model.")
        self.problems = [block._rrap_textbook.source.problem for block in self.blocks]
        self.systems = tuple(map(textbook_system, self.blocks))
        self.objective = the_objective(model)
        self.is_own = len(self.blocks) == 1 and has_own_objective(self.blocks[0])


def is_textbook_model(model: Any) -> bool:
    return not model.is_indexed() and any(map(textbook_origin, model.block_data_objects(active=True)))


def solve_by_textbook(system: System, run: Run, solver: MilpSolver | None) -> Outcome:
    model = pyo.ConcreteModel()
    add_textbook(model, TextbookSource(None, system), with_objective=True)
    return solve_textbook(TextbookReading(model), run, solver)


def solve_textbook(reading: TextbookReading, run: Run, solver: MilpSolver | None) -> Outcome:
    """Give the model to SCIP, recheck the designs from the data, and leave them in the model."""
    solver = _as_scip(solver or SCIP)
    run.took("textbook model")
    has_ranges = any(system.is_continuous for system in reading.systems)
    with _minimising(reading) as side:
        found = solver.solve(reading.model, run, gap=run.gap or (_RANGE_GAP if has_ranges else 0.0))
        outcome = _rechecked(reading, found)
        if outcome.design and reading.is_own and found.finished and not (has_ranges or run.gap):
            outcome = _by_exclusion(reading, side, outcome, run, solver)
    if has_ranges and outcome.bound is not None:
        outcome = _without_doubtful_bound(reading, outcome, run)
    if outcome.status == "feasible" and found.finished and not (outcome.message or run.gap or run.stop_reason):
        outcome = replace(outcome, message="SCIP finished, but its tolerances leave a wider gap than a proof allows.")
    rows, columns = (len(list(reading.model.component_data_objects(kind))) for kind in (pyo.Constraint, pyo.Var))
    statistics = {"route": "textbook", "solver": solver.name, "rows": rows, "columns": columns, "nodes": found.nodes}
    return replace(outcome, statistics=statistics)


def _rechecked(reading: TextbookReading, found: MilpOutcome) -> Outcome:
    designs = [] if found.objective is None else list(map(textbook_design, reading.blocks))
    if broken := [violation for design in designs for violation in design.violations]:
        return Outcome(message=f"SCIP's design is feasible only within its tolerances: {broken[0]}.")
    for block, design in zip(reading.blocks, designs, strict=False):
        hold_textbook_design(block, design)
    if reading.is_own:
        return Outcome(designs[0] if designs else None, _own_bound(reading.systems[0], found))
    return _for_users_objective(reading, designs, found)


def _without_doubtful_bound(reading: TextbookReading, outcome: Outcome, run: Run) -> Outcome:
    """With ranges, SCIP's bound is sometimes false. It stands only if our own solver finds no design beyond it."""
    system, objective = reading.systems[0], outcome.objective
    if reading.is_own and states_only_its_problem(reading.model) and not (system.is_coupled or system.prices_failure):
        ours = solve_continuous(system, run.aside(gap=PROOF_GAP))
        if ours.design is not None and ours.design.objective < (outcome.bound or 0.0):
            return replace(
                outcome, bound=None, message='SCIP\'s bound is false: the method "auto" finds a better design.'
            )
        if ours.is_proven:
            return replace(outcome, message=TIE_NOT_PROVEN if outcome.status == "optimal" and system.minimises else "")
    message = "With reliability ranges, SCIP's bound is not safe, and here it could not be checked. It is left out."
    return replace(outcome, bound=None, objective=objective and replace(objective, gap=None), message=message)


def _as_scip(solver: MilpSolver) -> MilpSolver:
    """A local solver's bound and its word `infeasible` prove nothing, and we know the tolerances of SCIP alone."""
    if solver.given == "highs" and not solver.options:  # the default, so no solver was chosen
        solver = replace(SCIP, tee=solver.tee)
    if "scip" not in solver.name:
        raise InputError(
            f'The textbook model is nonlinear, and rrap.solve runs it only in SCIP, not in "{solver.name}".',
            'Install pyscipopt and use the solver "scip_direct", or export the model as .nl for another solver.',
        )
    solver.check()
    return replace(solver, options={**_SCIP_OPTIONS, **solver.users_options})


@contextmanager
def _minimising(reading: TextbookReading) -> Iterator[Any]:
    """For the time of the solve, the model has one more block, whose objective is the model's own as a minimum."""
    side = pyo.Block(concrete=True)
    reading.model.add_component("_rrap_solve", side)
    if reading.is_own and not reading.systems[0].minimises:
        side.objective = pyo.Objective(expr=_RELIABILITY_SCALE * (1 - reading.objective.expr))
    else:
        side.objective = pyo.Objective(expr=int(reading.objective.sense) * reading.objective.expr)
    reading.objective.deactivate()
    try:
        yield side
    finally:
        reading.objective.activate()
        reading.model.del_component(side)


def _own_bound(system: System, found: MilpOutcome) -> float | None:
    """SCIP's bound on the amount or on the scaled 1 - R, less its tolerance, as a bound on `Design.objective`."""
    if math.isinf(found.bound):
        return math.inf if found.bound > 0 else None
    least = max(found.bound - _SCIP_TOLERANCE, 0.0)
    return least if system.minimises else system.loss_at(least / _RELIABILITY_SCALE, 1 - least / _RELIABILITY_SCALE)


def _by_exclusion(reading: TextbookReading, side: Any, outcome: Outcome, run: Run, solver: MilpSolver) -> Outcome:
    """Close the gap that SCIP's tolerance leaves on whole counts, by a bound on every design but those found.

        other_design    sum over the components of (n - its value in a design that was found)^2 >= 1

    The designs that were found are scored exactly, and the next best is seldom within the tolerance of the best.
    """
    (block,), best, bound = reading.blocks, outcome.design, outcome.bound or 0.0
    assert best is not None
    side.other_design = pyo.ConstraintList()
    variables = list(reading.model.component_data_objects(pyo.Var))
    values, latest = [each.value for each in variables], best
    for _ in range(_MOST_EXCLUSIONS):
        counts = zip(block.units.values(), latest.to_vector(), strict=True)
        side.other_design.add(sum((units - count) ** 2 for units, count in counts) >= 1)
        found = solver.solve(reading.model, run, gap=0)
        if found.objective is not None:
            latest = textbook_design(block)
            if latest.beats(best):
                best, values = latest, [each.value for each in variables]
        bound = max(bound, _own_bound(best.system, found) or 0.0)  # on the designs that have not been scored
        if bound >= best.objective or found.objective is None or not found.finished:
            break
    for variable, value in zip(variables, values, strict=True):
        variable.set_value(value, skip_validation=True)
    hold_textbook_design(block, best)
    outcome = Outcome(best, min(bound, best.objective))
    has_open_ties = outcome.status == "optimal" and best.system.minimises and bound < best.objective
    return replace(outcome, message=TIE_NOT_PROVEN) if has_open_ties else outcome


def _for_users_objective(reading: TextbookReading, designs: list[Design], found: MilpOutcome) -> Outcome:
    name, sign = reading.objective.name, float(reading.objective.sense)
    bound = None if found.bound == -math.inf else found.bound - _SCIP_TOLERANCE
    if not designs:
        return Outcome(bound=bound, objective=UserObjective(name, sign, None, None))
    value = sign * float(pyo.value(reading.objective))
    gap = None if bound is None else max(value - bound, 0.0) / (abs(value) or 1.0)
    objective = UserObjective(name, sign, value, gap)
    return Outcome(designs[0] if len(designs) == 1 else None, bound, objective=objective)
