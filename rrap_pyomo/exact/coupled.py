"""Rules, stock and fixed charges. Without them, a problem is a relaxation that the fast drivers solve."""

import math
from dataclasses import replace

from rrap_pyomo.exact.branching import branch_on_rules
from rrap_pyomo.problem.caps import unit_caps
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.mixes import MenuTooLarge
from rrap_pyomo.problem.outcome import Outcome, Solver
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import Resource, Rule, System

_MOST_RESOURCES = 4  # the fast drivers slow down with each one
_RELAXED_SECONDS = 2.0  # a relaxation that takes longer is no short cut


def solve_coupled(system: System, run: Run, solve_uncoupled: Solver) -> Outcome:
    relaxed = _without_rules(system)
    best, bound = run.start, 0.0
    while True:
        found = solve_uncoupled(relaxed, run.aside(min(_RELAXED_SECONDS, run.remaining() / 4)))
        bound = max(bound, found.bound or 0.0)
        design = found.design and Design(system, found.design.choices)
        best = best_of(best, design)
        run.report(best.objective if best else None, bound)
        if bound == math.inf and not design:
            return found
        if design and design.feasible and found.design and design.objective == found.design.objective:
            if found.status == "optimal":
                return Outcome(best, bound)
            break
        stocks = [rule for rule in system.rules if design and _is_a_resource(rule) and design.breaks(rule)]
        if not stocks or len(relaxed.deciding_resources) + len(stocks) > _MOST_RESOURCES:
            break
        for rule in stocks:
            relaxed = _with_resource(relaxed, rule)
    run = replace(run, start=best)
    if system.structure is None and not system.is_continuous:
        outcome = _by_model(system, run)
    else:
        outcome = branch_on_rules(system, relaxed, run, solve_uncoupled)
    design = best_of(outcome.design, best)
    return replace(outcome, design=design, bound=max(bound, outcome.bound or 0.0))


def _by_model(system: System, run: Run) -> Outcome:
    from rrap_pyomo.exact.formulated import solve_formulated

    try:
        return solve_formulated(system, run, "choice")
    except MenuTooLarge:
        if not system.mixes_only_in_parallel:
            raise
        return solve_formulated(system, run, "piecewise")
    except OutOfTime:
        return Outcome()


def _without_rules(system: System) -> System:
    """Stock may be all that bounds a part, so the relaxation keeps the caps that the rules imply."""
    caps = unit_caps(system).units
    subsystems = (
        replace(each, parts=tuple(replace(part, max_units=cap) for part, cap in zip(each.parts, own, strict=True)))
        for each, own in zip(system.subsystems, caps, strict=True)
    )
    return replace(system, subsystems=tuple(subsystems), rules=(), fixed_charges=())


def _is_a_resource(rule: Rule) -> bool:
    counts_up = all(term.kind == "units" and term.coefficient >= 0 for term in rule.terms)
    return counts_up and rule.lower == -math.inf and rule.upper > 0


def _with_resource(system: System, rule: Rule) -> System:
    """The system with a rule such as stock as one more limited resource."""
    amounts = [[0.0] * len(each.parts) for each in system.subsystems]
    for term in rule.terms:
        for i, p in term.rows:
            amounts[i][p] += term.coefficient
    subsystems = (
        replace(each, parts=tuple(replace(p, amounts=(*p.amounts, a)) for p, a in zip(each.parts, own, strict=True)))
        for each, own in zip(system.subsystems, amounts, strict=True)
    )
    return replace(system, subsystems=tuple(subsystems), resources=(*system.resources, Resource(rule.name, rule.upper)))
