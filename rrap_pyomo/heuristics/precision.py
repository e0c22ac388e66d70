"""Continuous relaxation and rounding: Shu's precision method (IEEE Conference on Systems Engineering, 1989)."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rrap_pyomo.heuristics.real_counts import IdealCounts
from rrap_pyomo.heuristics.single_part_series import MOST_SUBSYSTEM_COLUMNS, Ladders, unit_bounds
from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import MAX_UNITS, System
from rrap_pyomo.reliability.chance import Floats, chance_of, losses_of
from rrap_pyomo.tolerances import TOLERANCE

_MOST_TRIED_BOTH_WAYS = 14  # counts; all 2^14 roundings are scored


def precision(system: System, run: Run) -> Outcome:
    """Find the real-valued optimum under each limit alone, then under the active limits together, and round it.

    The real-valued optimum is a bound, since -ln(1 - q^m) is convex in m.
    """
    parts = [subsystem.parts[0] for subsystem in system.subsystems]
    low, given = np.array([unit_bounds(subsystem) for subsystem in system.subsystems]).T
    low = np.maximum(low, 1)
    if not _design(system, low).feasible:
        return Ladders(system, run).outcome()
    caps = np.maximum(np.ravel(unit_caps(system).units), low)
    limited = [j for j in system.deciding_resources if system.resources[j].limit > 0]
    names = [system.resources[j].name for j in limited]
    limits = np.array([system.resources[j].limit for j in limited])
    shares = np.array([part.amounts for part in parts], dtype=float).T[limited] / limits[:, None]
    gain = losses_of([part.reliability for part in parts], [part.unreliability for part in parts]).clip(1e-100, 700)

    def ideal_under(used: Floats) -> IdealCounts:
        """As in the paper, a limit is solved without the caps that other limits imply, where it can be."""
        return IdealCounts(gain, shares, low, np.where(used > 0, np.minimum(given, 100.0 * MAX_UNITS), caps))

    def row(step: str, counts: Floats, multiplier: float | None = None, active: bool | None = None) -> dict[str, Any]:
        found = {"step": step, "C": multiplier, "reliability": chance_of(float(ideal.losses(counts).sum()))[1]}
        if len(parts) <= MOST_SUBSYSTEM_COLUMNS:
            found |= {f"m[{each.name}]": m for each, m in zip(system.subsystems, counts.tolist(), strict=True)}
        totals = zip(names, (limits * (shares @ counts)).tolist(), strict=True)
        return found | {f"total {name}": total for name, total in totals} | {"active": active}

    ideal, multipliers = ideal_under(shares.sum(axis=0)), np.zeros(len(limited))
    alone = []
    for limit, used in enumerate(shares):
        run.check()
        single = ideal_under(used).balanced(multipliers, limit)
        alone.append((single, ideal_under(used).counts(single)))
    strictest, counts = max(alone, key=lambda pair: ideal.losses(pair[1]).sum(), default=(multipliers, caps))
    multipliers = ideal.together(strictest, run)
    trace = [
        row(f"{name} alone", alone[k][1], float(alone[k][0][k]), bool(multipliers[k] > 0))
        for k, name in enumerate(names)
    ]
    if not np.allclose(counts, counts := ideal.counts(multipliers), rtol=1e-12, atol=0):
        trace.append(row("active limits together", counts))
    whole = _rounded(replace(ideal, high=caps), counts, multipliers, run)
    design = _design(system, whole)
    return Outcome(
        design if design.feasible else _design(system, low),
        bound=max(0.0, ideal.bound(multipliers, 2 * TOLERANCE) * (1 - TOLERANCE)),
        trace=[*trace, row("rounded", whole)],
        prices=dict(zip(names, (multipliers / limits).tolist(), strict=True)),
    )


def _design(system: System, counts: Floats) -> Design:
    return Design(system, (Configuration((units,)) for units in counts.astype(int).tolist()))


def _rounded(ideal: IdealCounts, counts: Floats, multipliers: Floats, run: Run) -> Floats:
    """The best way to round each count down or up, then any further units that fit.

    With many subsystems, the clear cases go by saving per price and only the closest are tried both ways.
    """
    shares, most = ideal.shares, 1 + TOLERANCE / 2
    whole = np.minimum(np.floor(counts), ideal.high)
    if (shares @ whole > most).any():  # the multipliers were cut short
        whole = ideal.low.copy()
    prices = multipliers @ shares + 1e-300

    def savings() -> Floats:
        return np.where(whole < ideal.high, ideal.losses(whole) - ideal.losses(whole + 1), 0.0)

    with np.errstate(over="ignore"):
        order = np.argsort(-savings() / prices, kind="stable")[: (savings() > 0).sum()]
        fitting = int(((shares @ whole)[:, None] + shares[:, order].cumsum(axis=1) <= most).all(axis=0).sum())
        first = max(0, min(fitting - _MOST_TRIED_BOTH_WAYS // 2, len(order) - _MOST_TRIED_BOTH_WAYS))
        whole[order[:first]] += 1
        close = order[first : first + _MOST_TRIED_BOTH_WAYS]
        ups = (np.arange(2 ** len(close))[:, None] >> np.arange(len(close))) & 1
        fits = (shares @ whole + ups @ shares[:, close].T <= most).all(axis=1)
        whole[close] += ups[np.where(fits, ups @ savings()[close], -math.inf).argmax()]
        while not run.expired():
            worth = np.where(((shares @ whole)[:, None] + shares <= most).all(axis=0), savings() / prices, 0.0)
            if not worth.max() > 0:
                break
            whole[worth.argmax()] += 1
    return whole
