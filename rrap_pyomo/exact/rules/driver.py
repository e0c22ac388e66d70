"""Rules, stock and fixed charges. Without them, a problem is a relaxation that the fast drivers solve."""

import math
from dataclasses import replace
from functools import partial

from rrap_pyomo.exact.rules.branch_and_bound import branch_on_rules, is_a_resource, with_resource
from rrap_pyomo.presolve.trial_budgets import needs_trial_budgets, within_budget
from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome, Solver
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import Part, Subsystem, System
from rrap_pyomo.reliability.redundancy.active import Active
from rrap_pyomo.reliability.unit import Unit

_MOST_RESOURCES = 4  # the fast drivers slow down with each one
_MOST_NEEDED = 30  # units
_RELAXED_SECONDS = 2.0  # a relaxation that takes longer is no short cut


def solve_coupled(system: System, run: Run, solve_uncoupled: Solver) -> Outcome:
    # No budget helps rules that contradict each other, and trying ever larger ones would take long to show it.
    if system.minimises and system.rules and not run.start and needs_trial_budgets(system):
        alone = _rules_alone(system)
        if alone and _solve_capped(alone, replace(run.aside(), gap=1.0), solve_uncoupled).status == "infeasible":
            return INFEASIBLE
    return within_budget(partial(_solve_capped, solve_uncoupled=solve_uncoupled), system, run)


def _rules_alone(system: System) -> System | None:
    """The system with only its unit bounds and rules, and only as many units as those can need, if that is known.

    It is, unless a rule sets units against units: a row that fills a rule's whole bound needs no more.
    """
    needed = 1.0
    for rule in system.rules:
        weights = [term.coefficient for term in rule.terms if term.kind == "units" and term.coefficient]
        if weights:
            if min(weights) < 0 < max(weights):
                return None
            bounds = [abs(side) for side in (rule.lower, rule.upper) if math.isfinite(side)]
            reach = max(bounds) + sum(abs(term.coefficient) for term in rule.terms if term.kind == "used")
            needed = max(needed, reach / min(map(abs, weights)))
    if needed > _MOST_NEEDED:
        return None

    def bare(part: Part, each: Subsystem) -> Part:
        most = max(math.ceil(needed), part.min_units, each.min_units)
        most = most if part.max_units is None else min(most, part.max_units)
        return Part(part.name, Unit(0.5, 0.5), (), min_units=part.min_units, max_units=most)

    subsystems = (
        Subsystem(
            each.name, tuple(bare(p, each) for p in each.parts), Active(), each.min_units, each.max_units, each.can_mix
        )
        for each in system.subsystems
    )
    return System(tuple(subsystems), rules=system.rules)


def _solve_capped(system: System, run: Run, solve_uncoupled: Solver) -> Outcome:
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
        stocks = [rule for rule in system.rules if design and is_a_resource(rule) and design.breaks(rule)]
        if not stocks or len(relaxed.deciding_resources) + len(stocks) > _MOST_RESOURCES:
            break
        for rule in stocks:
            relaxed = with_resource(relaxed, rule)
    run = replace(run, start=best)
    if system.structure is None and not system.is_continuous:
        outcome = _by_model(system, run)
    else:
        outcome = branch_on_rules(system, relaxed, run, solve_uncoupled)
    design = best_of(outcome.design, best)
    return replace(outcome, design=design, bound=max(bound, outcome.bound or 0.0))


def _by_model(system: System, run: Run) -> Outcome:
    from rrap_pyomo.exact.milp.driver import solve_amended
    from rrap_pyomo.problem.relations import Additions

    try:
        return solve_amended(system, run, "auto", Additions())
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
