"""When a resource is minimised, it may be all that bounds a part. A trial limit on it then gives the caps."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.presolve.configurations import has_many_mixes
from rrap_pyomo.presolve.menus import build_menu
from rrap_pyomo.presolve.unit_bounds import Caps, implied_caps, unit_caps
from rrap_pyomo.presolve.weighted_sums import weighted_sums
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import Outcome, Solver
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.problem.structure.evaluation import network_chances
from rrap_pyomo.problem.system import HUGE_AMOUNT, MAX_COPIES, MAX_UNITS, Part, Row, System
from rrap_pyomo.tolerances import KIND_ROUNDING, TOLERANCE

_FEW_UNITS = 16  # with caps up to here, menus are short without a trial budget
_NEARLY_ALL = 1.01  # budgets are tried up to this factor from the largest that the limit on units allows


class BudgetTooLarge(InputError):
    """No design is within `ruled_out`, and a larger budget would pass the limit on the units of a part."""

    def __init__(self, system: System, ruled_out: float, most_units: float, last_trial: System) -> None:
        self.last_trial = last_trial
        self.limit = f"a larger amount allows more than {most_units:,} units of one part, which is the limit"
        super().__init__(
            f"No design meets the target with {system.objective_name} up to {ruled_out:.6g}, and {self.limit}.",
            "Lower the target, or set max_units to learn the best that so many units reach.",
            system.resources[system.minimised_position].origin.at("resource"),
        )


def needs_trial_budgets(system: System) -> bool:
    """Whether a resource is minimised, and some part has no low cap without a limit on it."""
    return system.minimises and max(map(max, implied_caps(system).units)) > _FEW_UNITS


def trial_budgets(system: System, start: Design | None = None) -> Iterator[System]:
    """The system under ever larger limits on its minimised resource. The last one shuts out no useful design.

    A design that is best under a trial limit is best without it, since all that the limit shuts out is dearer.
    """
    if not needs_trial_budgets(system):
        yield system
        return
    j = system.minimised_position
    widest = implied_caps(system.with_budget(HUGE_AMOUNT))
    failure_cost = system.resources[j].failure_cost
    unavoidable = failure_cost * _least_failure(system, widest) if failure_cost else 0.0
    if start is not None:
        yield _trial(system, min(start.objective, system.resources[j].limit), unavoidable)
        return
    limit, spent = system.resources[j].limit, _first_budget(system, widest)
    growth, tried, last_trial = 2.0, 0.0, system
    while unavoidable + spent < min(limit, HUGE_AMOUNT):
        trial = _trial(system, unavoidable + spent, unavoidable)
        if tried and (most := _passed_limit(trial)):
            if spent <= _NEARLY_ALL * tried:
                raise BudgetTooLarge(system, unavoidable + tried, most, last_trial)
            spent, growth = math.sqrt(tried) * math.sqrt(spent), 2.0
            continue
        caps, last_trial = unit_caps(trial).units, trial
        yield trial
        if caps == widest.units and unavoidable + spent >= _dearest(system, caps):
            return
        tried, spent, growth = spent, spent * growth, growth**1.3
    if unavoidable or limit > HUGE_AMOUNT:
        system = _trial(system, min(limit, HUGE_AMOUNT), unavoidable)
    yield system


def _first_budget(system: System, widest: Caps) -> float:
    """Twice what the subsystems need at the least, or the price of one unit if that is more, and all fixed charges."""
    j, single = system.minimised_position, np.array([1])
    prices = [part_usage(system, each, part, single)[0, j] for each in system.leaves for part in each.parts]
    budget = max(2 * float(widest.least[:, j].sum()), min((p for p in prices if 0 < p < math.inf), default=1.0))
    return budget + sum(charge.amounts[j] for charge in system.fixed_charges)


def _trial(system: System, budget: float, unavoidable: float) -> System:
    """The system under this budget. What every design must pay for failures buys no units, so it lowers their caps."""
    j = system.minimised_position
    trial = system.with_limits({j: budget})
    if not unavoidable:
        return trial
    caps = implied_caps(system.with_limits({j: budget * (1 + 2 * TOLERANCE) - unavoidable}), every_design=True).units

    def capped(row: Row, part: Part) -> Part:
        cap = max(caps[row[0]][row[1]], part.min_units)
        return replace(part, max_units=int(cap)) if cap < part.most_units else part

    return trial.with_parts(capped)


def _least_failure(system: System, widest: Caps) -> float:
    """An unreliability that no design gets under, whatever it spends.

    A subsystem that can hold only a few units counts with its most reliable option, and every other as perfect.
    """
    if system.structure is not None and not system.has_one_condition:
        return 0.0
    menus = {}
    for i, (each, units) in enumerate(zip(system.subsystems, widest.units, strict=True)):
        if max(units) <= _FEW_UNITS and not (each.is_continuous or each.members or has_many_mixes(each, units)):
            menus[i] = build_menu(system, i, widest, "all")
    if not menus or not all(map(len, menus.values())):
        return 0.0
    if system.structure is not None:
        q, r = np.zeros((1, len(system.subsystems))), np.ones((1, len(system.subsystems)))
        for i, menu in menus.items():
            q[0, i], r[0, i] = menu.unreliability.min(), menu.reliability.max()
        least = network_chances(system.structure, q, r)[0][0]
    else:
        bounded = replace(system, subsystems=tuple(system.subsystems[i] for i in menus))
        sums = weighted_sums(bounded, list(menus.values()), Run())
        chances = sums.weights @ -np.expm1(-sum(losses.min(axis=0) for losses in sums.losses))
        least = chances[[each.overall for each in system.requirements]].max()
    return float(least) * (1 - KIND_ROUNDING)


def _passed_limit(system: System) -> float:
    """The limit on the units of a part that the caps pass, or 0."""
    limits = (min(MAX_COPIES if each.members else MAX_UNITS, each.kind.most_units) for each in system.subsystems)
    return next((most for most, units in zip(limits, implied_caps(system).units, strict=True) if max(units) > most), 0)


def _dearest(system: System, caps: list[tuple[int, ...]]) -> float:
    """No design within the caps uses more of the minimised resource."""
    j = system.minimised_position
    total = system.resources[j].failure_cost + sum(charge.amounts[j] for charge in system.fixed_charges)
    for subsystem, units in zip(system.subsystems, caps, strict=True):
        if subsystem.members or (subsystem.can_mix and subsystem.kind.restricts and system.use_follows_decisions):
            return HUGE_AMOUNT  # its use is no sum over its rows alone
        for part, cap in zip(subsystem.parts, units, strict=True):
            if part.reliability_range and system.resources[j].formula:
                return HUGE_AMOUNT
            rows, decided = subsystem.kind.ways([part.unit], np.arange(min(cap, MAX_UNITS) + 1)[:, None])
            total += float(np.nanmax(part_usage(system, subsystem, part, rows, decided)[:, j], initial=0.0))
    return total


def within_budget(solver: Solver, system: System, run: Run) -> Outcome:
    """Run a solver under trial limits until it finds a design, so that it always has finite caps."""
    outcome, ruled_out = Outcome(), None
    try:
        for trial in trial_budgets(system, run.start):
            if trial is system:
                return solver(system, run)
            budget = trial.resources[system.minimised_position].limit
            outcome = solver(trial, replace(run, start=run.start and Design(trial, run.start.choices)))
            if outcome.bound is not None:
                ruled_out = min(outcome.bound, budget)
            if outcome.design is not None or run.expired():
                design = best_of(outcome.design and Design(system, outcome.design.choices), run.start)
                return replace(outcome, design=design, bound=ruled_out)
    except BudgetTooLarge as error:
        if (design := _best_within_caps(solver, system, error.last_trial, run)) is None:
            raise
        message = f"A proof would have to consider dearer designs, and {error.limit}. Set max_units."
        return Outcome(design, ruled_out, message, stop="size limit")
    return outcome if outcome.bound == math.inf else replace(outcome, bound=ruled_out)


def _best_within_caps(solver: Solver, system: System, trial: System, run: Run) -> Design | None:
    """The best design with no more units than the trial allows. Its cost of failure may take it over that budget."""
    if not system.resources[system.minimised_position].failure_cost:
        return None
    caps = unit_caps(trial).units
    capped = system.with_parts(lambda row, part: replace(part, max_units=caps[row[0]][row[1]]))
    design = solver(capped, run.aside(gap=run.gap)).design
    return design and Design(system, design.choices)
