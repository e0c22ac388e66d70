"""Rules, stock and fixed charges. The problem without them is a relaxation, and is solved first.

If its optimum breaks a rule, a series system goes to branch and price, or with several conditions or a cost of failure
to a Pyomo model. A network, or a system with reliability ranges, goes to branch and bound.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

from rrap_pyomo.exact.rules.branch_and_bound import branch_on_rules
from rrap_pyomo.exact.rules.sorts import is_a_resource, with_resource
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.presolve.trial_budgets import needs_trial_budgets, within_budget
from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.features import features_of
from rrap_pyomo.problem.outcome import INFEASIBLE, TIE_NOT_PROVEN, Outcome, Solver
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import Part, Subsystem, System
from rrap_pyomo.reliability.kinds.active import Active
from rrap_pyomo.reliability.unit import Unit

_NOT_LINEAR = ("conditions", "failure_cost", "failure_limit")  # in the options, as branch and price needs
_MANY_ROWS = 100  # from here on, a Pyomo model may take long to find its first design
_FEW_CHARGES = 10  # with more, the relaxation leaves out too much to be worth delaying the first design
_MOST_RESOURCES = 4  # the fast solvers slow down with each one
_MOST_NEEDED = 30  # units
_RELAXED_SECONDS, _SECONDS_A_ROW = 0.2, 5e-5  # a relaxation that takes longer is no short cut
_SECOND_TRY = 10  # times as long, for a relaxation whose design so far keeps the rules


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
        most = int(min(max(math.ceil(needed), part.min_units, each.min_units), part.most_units))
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
    if system.structure is not None or system.is_continuous:
        return branch_on_rules(system, relaxed, run, solve_uncoupled)
    is_linear = features_of(system).keys().isdisjoint(_NOT_LINEAR)
    if is_linear and len(system.fixed_charges) > _FEW_CHARGES:
        return _solve_linear(system, run)
    quick, is_settled = _by_relaxation(system, relaxed, run, solve_uncoupled)
    if is_settled:
        return quick
    run = replace(run, start=quick.design)
    outcome = _solve_linear(system, run) if is_linear else _solve_not_linear(system, relaxed, run, solve_uncoupled)
    return _together(outcome, quick)


def _together(outcome: Outcome, other: Outcome) -> Outcome:
    design = best_of(outcome.design, other.design)
    return replace(outcome, design=design, bound=max(outcome.bound or 0.0, other.bound or 0.0))


def _by_relaxation(system: System, relaxed: System, run: Run, solve_uncoupled: Solver) -> tuple[Outcome, bool]:
    """What the problem without rules shows in a short time, and whether that settles the problem."""
    best, bound = run.start, 0.0
    seconds = first = _RELAXED_SECONDS + _SECONDS_A_ROW * sum(len(each.parts) for each in system.subsystems)
    while True:
        aside = run.aside(seconds)
        found = solve_uncoupled(relaxed, aside)
        if found.bound == math.inf and found.design is None:
            return found, True
        bound, is_cut_short = max(bound, found.bound or 0.0), aside.expired()
        design = found.design and Design(system, found.design.choices)
        if seconds == first or not is_cut_short:  # or else a longer limit could lose a design that a shorter one has
            best = best_of(best, design)
        run.report(best.objective if best else None, bound)
        if design and design.feasible and found.design and design.objective == found.design.objective:
            if not is_cut_short and found.status == "optimal":
                return Outcome(best, bound), True
            if seconds > first:
                break
            seconds *= _SECOND_TRY
            continue
        stocks = [rule for rule in system.rules if design and is_a_resource(rule) and design.breaks(rule)]
        if not stocks or len(relaxed.deciding_resources) + len(stocks) > _MOST_RESOURCES:
            break
        for rule in stocks:
            relaxed = with_resource(relaxed, rule)
    return Outcome(best, bound), False


def _solve_not_linear(system: System, relaxed: System, run: Run, solve_uncoupled: Solver) -> Outcome:
    from rrap_pyomo.exact.rules.linearisation import any_design

    early = None
    if run.start is None and sum(len(each.parts) for each in system.subsystems) >= _MANY_ROWS:
        with suppress(MenuTooLarge):
            early = best_of(any_design(system, run).design)
        run.report(early.objective if early else None)
    try:
        outcome = _by_model(system, run)
    except MenuTooLarge:
        outcome = branch_on_rules(system, relaxed, replace(run, start=run.start or early), solve_uncoupled)
    return replace(outcome, design=best_of(outcome.design, early))


def _solve_linear(system: System, run: Run) -> Outcome:
    cheapest = _least_objective(system, run)
    if not system.minimises or cheapest.design is None or cheapest.status != "optimal" or run.gap >= 1:
        return cheapest
    # The least amount is proven. Of the designs that use it, the most reliable is wanted.
    as_cheap = system.with_budget(cheapest.design.objective).maximising()
    tie = _least_objective(as_cheap, run.aside(start=Design(as_cheap, cheapest.design.choices)))
    design = best_of(tie.design and Design(system, tie.design.choices), cheapest.design)
    assert design is not None
    message = "" if tie.status == "optimal" else TIE_NOT_PROVEN
    return Outcome(design, design.objective if cheapest.gap == 0 else cheapest.bound, message)


def _least_objective(system: System, run: Run) -> Outcome:
    """By branch and price. A Pyomo model takes over if that has too many options, or stops short of a proof."""
    from rrap_pyomo.exact.rules.branch_and_price import branch_and_price

    found, started = Outcome(run.start, 0.0), False
    with suppress(MenuTooLarge):
        found, started = branch_and_price(system, run), True
    if found.is_proven or run.expired() or (found.gap is not None and found.gap <= run.gap):
        return found
    try:
        outcome = _by_model(system, replace(run, start=found.design))
    except MenuTooLarge:
        if started:
            return found
        raise
    return _together(outcome, found)


def _by_model(system: System, run: Run) -> Outcome:
    with run.until_stopped():
        run.check()  # importing Pyomo takes a while
        from rrap_pyomo.exact.milp.driver import solve_formulated

        return solve_formulated(system, run, "auto")
    return Outcome(run.start)


def _without_rules(system: System) -> System:
    """Stock may be all that bounds a part, so the relaxation keeps the caps that the rules imply."""
    caps = unit_caps(system).units
    capped = system.with_parts(lambda row, part: replace(part, max_units=caps[row[0]][row[1]]))
    return replace(capped, rules=(), fixed_charges=())
