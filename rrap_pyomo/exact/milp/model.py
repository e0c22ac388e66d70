"""Solving a user's Pyomo model, and leaving the answer in it."""

import math
from collections import defaultdict
from dataclasses import replace

from pyomo.common.gc_manager import PauseGC

from rrap_pyomo.exact.milp.driver import HIGHS, outcome_for_user, search, solve_own
from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.exact.textbook import TextbookReading, solve_textbook
from rrap_pyomo.highs.other import MilpSolver
from rrap_pyomo.models.block import hold
from rrap_pyomo.models.programme import Programme, Solution
from rrap_pyomo.models.reading import ModelReading
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.relations import ONE, Relation
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import Row, Rule, System, Term


def solve_reading(reading: ModelReading | TextbookReading, run: Run, solver: MilpSolver | None) -> Outcome:
    """Solve a model that has been read, and put the best solution into its blocks and the user's variables."""
    if isinstance(reading, TextbookReading):
        return solve_textbook(reading, run, solver).concluded(run)
    programme = reading.programme
    if solver is None and (ruled := _with_additions_as_rules(programme)):
        outcome, best = _by_own_search(programme, ruled, run)
    elif programme.is_own:
        outcome, best = solve_own(programme, run, solver or HIGHS)
    else:
        found = search(programme, run, solver or HIGHS)
        outcome, best = outcome_for_user(found, reading.objective.name, float(reading.objective.sense)), found.best
    if best is not None:
        for block, design in zip(reading.blocks, best.designs, strict=True):
            with PauseGC():
                hold(block, design)
        for variable, value in zip(reading.variables, best.values, strict=True):
            variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
    return outcome.concluded(run)


def _with_additions_as_rules(programme: Programme) -> System | None:
    """The system with the user's constraints as its rules, or None if they cannot all be rules.

    Constraints on `units` and `used` alone can be, and the default method solves those far faster than a MILP
    does.
    """
    additions = programme.additions
    if programme.formulations != ("auto",) or not programme.is_own or additions.variables or additions.usage:
        return None
    if any(quantity.kind not in ("units", "used", "one") for each in additions.relations for quantity in each.terms):
        return None
    if any(not each.terms.keys() - {ONE} for each in additions.relations):
        return None
    system = programme.systems[0]
    return replace(system, rules=(*system.rules, *map(_as_rule, additions.relations)))


def _as_rule(relation: Relation) -> Rule:
    """A relation on `units` and `used` as a rule. One of the form  -x >= -b  is turned round to  x <= b."""
    if relation.upper == math.inf and all(value < 0 for quantity, value in relation.terms.items() if quantity != ONE):
        relation = next(iter(relation.sides()), relation)
    counted: dict[float, list[Row]] = defaultdict(list)
    for (kind, row, _), value in relation.terms.items():
        if kind == "units":
            counted[value].append(row)
    terms = [Term("units", tuple(rows), value) for value, rows in counted.items()]
    terms += [Term("used", rows, value) for (kind, rows, _), value in relation.terms.items() if kind == "used"]
    constant = relation.terms.get(ONE, 0.0)
    return Rule(relation.name, relation.name, tuple(terms), relation.lower - constant, relation.upper - constant)


def _by_own_search(programme: Programme, ruled: System, run: Run) -> tuple[Outcome, Solution | None]:
    start = run.start and Design(ruled, run.start.choices)
    outcome = solve_exactly(ruled, replace(run, start=start if start and start.feasible else None))
    best = Solution(programme, [outcome.design.choices]) if outcome.design else None
    return replace(outcome, design=best.designs[0] if best else None), best
