"""Rules, stock and fixed charges. The problem without them is a relaxation, and is solved first.

If its optimum breaks a rule, a series system goes to branch and price. With several conditions or a cost of failure it
goes to a short branch and bound, and then to a Pyomo model.
A network, or a system with reliability ranges, goes to branch and bound.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

from rrap_pyomo.exact.rules.branch_and_bound import branch_on_rules
from rrap_pyomo.exact.rules.sorts import is_a_resource, with_resource, without_rules
from rrap_pyomo.exact.second_stage import most_reliable_of_cheapest
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.presolve.trial_budgets import needs_trial_budgets, within_budget
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.features import features_of
from rrap_pyomo.problem.incumbent import DesignIncumbent
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome, Solver
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import Part, Subsystem, System
from rrap_pyomo.reliability.kinds.active import Active
from rrap_pyomo.reliability.unit import Unit

_NOT_LINEAR = ("conditions", "failure_cost", "failure_limit")  # branch and price needs sums over the options
_MANY_ROWS = 100  # from here on, a Pyomo model may take long to find its first design
_FEW_CHARGES = 10  # with more, the relaxation leaves out too much to be worth delaying the first design
_MOST_RESOURCES = 4  # the fast solvers slow down with each one
_MOST_NEEDED = 30  # units of a row, beyond which the rules are not tested alone
_BRANCHING_STEPS = 6_000  # of work, before a small problem goes to the Pyomo model
_RELAXED_STEPS, _STEPS_A_SUBSYSTEM = 1_000, 5  # a relaxation that takes more work is no short cut
_SECOND_TRY = 10  # times as much, for a relaxation whose design so far keeps the rules


def solve_coupled(system: System, run: Run, solve_uncoupled: Solver) -> Outcome:
    # No budget helps rules that contradict each other, and trying ever larger ones would take long to show it.
    if system.minimises and system.rules and not run.start and needs_trial_budgets(system):
        alone = _rules_alone(system)
        if alone and _solve_capped(alone, run.aside(gap=1.0), solve_uncoupled).status == "infeasible":
            return INFEASIBLE
    return within_budget(partial(_solve_capped, solve_uncoupled=solve_uncoupled), system, run)


def _rules_alone(system: System) -> System | None:
    """A small system that is feasible exactly if the unit bounds and the rules can be met, or None if none is known.

    It has no resources, and a row may hold just enough units to fill the whole bound of a rule. More never help,
    unless a rule sets units against units.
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
    """Solve a system whose units all have finite caps."""
    if system.structure is not None or system.is_continuous:
        return branch_on_rules(system, run, solve_uncoupled)
    is_linear = features_of(system).keys().isdisjoint(_NOT_LINEAR)
    if is_linear and len(system.fixed_charges) > _FEW_CHARGES:
        return _solve_linear(system, run)
    quick, is_settled = _by_relaxation(system, run, solve_uncoupled)
    if is_settled:
        return quick
    run = replace(run, start=quick.design)
    outcome = _solve_linear(system, run) if is_linear else _solve_not_linear(system, run, solve_uncoupled)
    return outcome.together_with(quick)


def _by_relaxation(system: System, run: Run, solve_uncoupled: Solver) -> tuple[Outcome, bool]:
    """What a little work on the problem without rules shows, and whether that settles the problem.

    A stock that the relaxation's design overdraws is made a resource, and the relaxation is solved again.
    """
    relaxed, incumbent = without_rules(system), DesignIncumbent(run)
    steps = _RELAXED_STEPS + _STEPS_A_SUBSYSTEM * len(system.subsystems)
    is_second_try = False
    while True:
        aside = run.aside(steps=_SECOND_TRY * steps if is_second_try else steps)
        found = solve_uncoupled(relaxed, aside)
        if found.bound == math.inf and found.design is None:
            return found, True
        design = found.design and Design(system, found.design.choices)
        incumbent.offer_design(design)
        incumbent.raise_bound(found.bound or 0.0)
        if design and design.feasible and found.design and design.objective == found.design.objective:
            is_settled = found.status == "optimal" and not aside.expired()
            if is_settled or is_second_try:
                return incumbent.outcome(), is_settled
            is_second_try = True
            continue
        stocks = [rule for rule in system.rules if design and is_a_resource(rule) and design.breaks(rule)]
        if not stocks or len(relaxed.deciding_resources) + len(stocks) > _MOST_RESOURCES:
            return incumbent.outcome(), False
        for rule in stocks:
            relaxed = with_resource(relaxed, rule)


def _solve_not_linear(system: System, run: Run, solve_uncoupled: Solver) -> Outcome:
    """By a Pyomo model. Before it, a small problem gets a short branch and bound, and a large one a first design."""
    from rrap_pyomo.exact.rules.linearisation import any_design

    early = Outcome()
    if sum(len(each.parts) for each in system.subsystems) < _MANY_ROWS:
        aside = run.aside(start=run.start, steps=_BRANCHING_STEPS, gap=run.gap)
        early = branch_on_rules(system, aside, solve_uncoupled)
        if _is_enough(early, run) and not aside.expired():
            return early
    elif run.start is None:
        with suppress(MenuTooLarge):
            early = Outcome(best_of(any_design(system, run).design))
    run = replace(run, start=best_of(run.start, early.design))
    run.report(early.value, early.bound)
    try:
        return _by_model(system, run).together_with(early)
    except MenuTooLarge:
        return branch_on_rules(system, run, solve_uncoupled).together_with(early)


def _is_enough(outcome: Outcome, run: Run) -> bool:
    """Whether the outcome is proven, or within the gap that the run asks for."""
    return outcome.is_proven or (outcome.gap is not None and outcome.gap <= run.gap)


def _solve_linear(system: System, run: Run) -> Outcome:
    return most_reliable_of_cheapest(_least_objective(system, run), run, _least_objective)


def _least_objective(system: System, run: Run) -> Outcome:
    """By branch and price. A Pyomo model takes over if that has too many options, or stops short of a proof."""
    from rrap_pyomo.exact.rules.branch_and_price import branch_and_price

    try:
        found = branch_and_price(system, run)
    except MenuTooLarge:
        return _by_model(system, run)
    if _is_enough(found, run) or run.expired():
        return found
    with suppress(MenuTooLarge):
        return _by_model(system, replace(run, start=found.design)).together_with(found)
    return found


def _by_model(system: System, run: Run) -> Outcome:
    with run.until_stopped():
        run.check()  # importing Pyomo takes a while
        from rrap_pyomo.exact.milp.driver import solve_formulated

        return solve_formulated(system, run, "auto")
    return Outcome(run.start)
