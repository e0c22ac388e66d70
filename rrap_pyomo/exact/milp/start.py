"""A warm start and prices for a series system without its rules. A proof needs neither to be good."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.lagrangian import lagrangian
from rrap_pyomo.models.formulations import most_mixes
from rrap_pyomo.models.programme import Choices
from rrap_pyomo.presolve.menus import build_menus
from rrap_pyomo.presolve.series import Series
from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.presolve.unit_totals import PricedTotal, gains_of, totals_of
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.relaxation.lagrangian import relax
from rrap_pyomo.reliability.chance import Floats

_QUICK_MENU = 5_000  # mixes of one subsystem
_ROUNDS = 3


class Guess(NamedTuple):
    choices: Choices | None = None
    prices: Floats | None = None  # loss per unit of each resource
    bound: float = 0.0  # on the loss, for a search that has no time for its own


def first_guess(system: System, run: Run, priced: bool) -> Guess:
    """A design and prices from the Lagrangian heuristic, which ignores rules and fixed charges.

    A subsystem with too many mixes to list is at first allowed only one part at a time. In later rounds it may
    mix the few parts that are best at the prices. When minimising, prices are found only if `priced` asks for
    them.
    """
    if system.structure is not None or not system.has_one_condition or system.has_assemblies:
        return Guess()
    free = replace(system.without_failure_costs(), rules=(), fixed_charges=())
    caps = unit_caps(system).units
    large = [most_mixes(*pair) > _QUICK_MENU for pair in zip(system.subsystems, caps, strict=True)]
    best: Design | None = None
    prices, bound = None, 0.0
    for _ in range(_ROUNDS if any(large) else 1):
        subsystems = (
            _sampled(each, own, prices) if many and not run.expired() else each
            for each, own, many in zip(system.subsystems, caps, large, strict=True)
        )
        sample = replace(free, subsystems=tuple(subsystems))
        try:
            outcome = lagrangian(sample, run.aside())
            if system.minimised is None:
                bound = outcome.bound if outcome.design and outcome.bound and not any(large) else 0.0
                prices = np.array([outcome.prices.get(resource.name, 0.0) for resource in system.resources])
            elif priced or any(large):
                prices = _prices(sample, run)
        except (InputError, OutOfTime):  # only the rules bound some part, or the best so far must do
            break
        best = best_of(best, outcome.design and Design(free, outcome.design.choices))
    return Guess(best.choices if best else None, prices, bound)


def _prices(system: System, run: Run) -> Floats | None:
    """The Lagrangian prices of the resources when reliability is maximised, or None if some menu is empty."""
    most_reliable = system.maximising()
    menus = build_menus(most_reliable, "enough", run)
    if not all(map(len, menus)):
        return None
    prices = np.zeros(len(system.resources))
    prices[most_reliable.deciding_resources] = relax(Series.of(most_reliable, menus).most_reliable(), run).prices
    return prices


def _sampled(subsystem: Subsystem, caps: tuple[int, ...], prices: Floats | None) -> Subsystem:
    """The subsystem, cut down so that its menu is short: to the best-priced parts, or with no prices to no mixing."""
    totals = totals_of(subsystem, caps, math.inf)
    if prices is None or not totals or not subsystem.is_parallel:
        return replace(subsystem, mixing=False)
    gains, each = gains_of(subsystem), np.array([part.amounts for part in subsystem.parts]) @ prices
    priced = [PricedTotal(total, gains, each) for total in totals]
    with_one_unit = np.min([(total.bounds[:, None] + total.extra).max(axis=0) for total in priced], axis=0)
    most = min(sum(caps), min(priced, key=lambda total: total.bound).total.most + 2)
    trimmed = replace(subsystem, max_units=min(most, subsystem.max_units or most))
    kept = [cap if part.min_units else 0 for part, cap in zip(subsystem.parts, caps, strict=True)]
    for p in np.argsort(with_one_unit).tolist():
        if any(kept) and most_mixes(trimmed, [*kept[:p], caps[p], *kept[p + 1 :]]) > _QUICK_MENU:
            break
        kept[p] = caps[p]
    parts = tuple(replace(part, max_units=cap) for part, cap in zip(subsystem.parts, kept, strict=True))
    return replace(trimmed, parts=parts)
