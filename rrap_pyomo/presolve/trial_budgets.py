"""When a resource is minimised, it may be all that bounds a part. A trial limit on it then gives the caps."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.presolve.unit_bounds import implied_caps, unit_caps
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import Outcome, Solver
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.problem.system import HUGE_AMOUNT, MAX_UNITS, System

_FEW_UNITS = 16  # with caps up to here, menus are short without a trial budget
_NEARLY_ALL = 1.01  # budgets are tried up to this factor from the largest that the limit on units allows


def needs_trial_budgets(system: System) -> bool:
    return system.minimises and max(map(max, implied_caps(system).units)) > _FEW_UNITS


def trial_budgets(system: System, start: Design | None = None) -> Iterator[System]:
    """The system under ever larger limits on its minimised resource. The last one shuts out no useful design.

    A design that is best under a trial limit is best without it, since all that the limit shuts out is dearer.
    """
    if not needs_trial_budgets(system):
        yield system
        return
    j = system.minimised_position
    limit = system.resources[j].limit
    if start is not None:
        yield system.with_budget(start.objective)
        return
    widest = implied_caps(system.with_budget(HUGE_AMOUNT))
    single = np.array([1])
    prices = [part_usage(system, each, part, single)[0, j] for each in system.subsystems for part in each.parts]
    budget = max(2 * float(widest.least[:, j].sum()), min((p for p in prices if 0 < p < math.inf), default=1.0))
    budget += sum(charge.amounts[j] for charge in system.fixed_charges)
    growth, tried = 2.0, 0.0
    while budget < min(limit, HUGE_AMOUNT):
        trial = system.with_limits({j: budget})
        if tried and (most := _passed_limit(trial)):
            if budget <= _NEARLY_ALL * tried:
                raise InputError(
                    f"No design meets the target with {system.objective_name} up to {tried:.6g}, and a larger amount "
                    f"allows more than {most:,} units of one part, which is the limit.",
                    "Lower the target, or set max_units to learn the best that so many units reach.",
                    system.resources[j].origin.at("resource"),
                )
            budget, growth = math.sqrt(tried) * math.sqrt(budget), 2.0
            continue
        caps = unit_caps(trial).units
        yield trial
        if caps == widest.units and budget >= _dearest(system, caps):
            return
        tried, budget, growth = budget, budget * growth, growth**1.3
    yield system.with_limits({j: HUGE_AMOUNT}) if limit > HUGE_AMOUNT else system


def _passed_limit(system: System) -> float:
    """The limit on the units of a part that the caps pass, or 0."""
    limits = (min(MAX_UNITS, each.kind.most_units) for each in system.subsystems)
    return next((most for most, units in zip(limits, implied_caps(system).units, strict=True) if max(units) > most), 0)


def _dearest(system: System, caps: list[tuple[int, ...]]) -> float:
    """No design within the caps uses more of the minimised resource."""
    j = system.minimised_position
    total = system.resources[j].failure_cost + sum(charge.amounts[j] for charge in system.fixed_charges)
    for subsystem, units in zip(system.subsystems, caps, strict=True):
        for part, cap in zip(subsystem.parts, units, strict=True):
            if part.reliability_range and system.resources[j].formula:
                return HUGE_AMOUNT
            rows, decided = subsystem.kind.ways([part.unit], np.arange(min(cap, MAX_UNITS) + 1)[:, None])
            total += float(np.nanmax(part_usage(system, subsystem, part, rows, decided)[:, j], initial=0.0))
    return total


def within_budget(solver: Solver, system: System, run: Run) -> Outcome:
    """Run a solver under trial limits until it finds a design, so that it always has finite caps."""
    outcome, ruled_out = Outcome(), None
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
    return outcome if outcome.bound == math.inf else replace(outcome, bound=ruled_out)
