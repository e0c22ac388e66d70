"""Continuous relaxation and rounding: Shu's precision method (IEEE Conference on Systems Engineering, 1989)."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rrap_pyomo.heuristics.real_counts import IdealCounts
from rrap_pyomo.heuristics.single_part_series import MOST_SUBSYSTEM_COLUMNS, SeriesState, unit_bounds
from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import MAX_UNITS, System
from rrap_pyomo.reliability.chance import Bools, Floats, chance_of, losses_of
from rrap_pyomo.tolerances import TOLERANCE

_MOST_TRIED_BOTH_WAYS = 14  # counts; all 2^14 roundings are scored


def precision(system: System, run: Run) -> Outcome:
    """Find the real-valued optimum under each limit alone, then under the active limits together, and round it.

    The real-valued optimum is a bound, since -ln(1 - q^m) is convex in m.
    """
    low = np.array([max(unit_bounds(subsystem)[0], 1) for subsystem in system.subsystems], dtype=float)
    if not _design(system, low).feasible:
        return SeriesState(system, run).outcome()  # its message says what the fewest units break
    problem = _RealProblem(system, low)
    ideal = problem.ideal_under(problem.shares.sum(axis=0))
    alone = problem.under_each_limit_alone(run)
    unlimited = np.zeros(0), problem.caps
    strictest, its_counts = max(alone, key=lambda found: ideal.losses(found[1]).sum(), default=unlimited)
    multipliers = ideal.together(strictest, run)
    counts = ideal.counts(multipliers)
    whole = _rounded(replace(ideal, high=problem.caps), counts, multipliers, run)

    trace = [
        problem.row(f"{problem.names[k]} alone", own_counts, float(own_multipliers[k]), bool(multipliers[k] > 0))
        for k, (own_multipliers, own_counts) in enumerate(alone)
    ]
    if not np.allclose(its_counts, counts, rtol=1e-12, atol=0):
        trace.append(problem.row("active limits together", counts))
    design = _design(system, whole)
    return Outcome(
        design if design.feasible else _design(system, low),
        bound=max(0.0, ideal.bound(multipliers, 2 * TOLERANCE) * (1 - TOLERANCE)),
        trace=[*trace, problem.row("rounded", whole)],
        prices=dict(zip(problem.names, (multipliers / problem.limits).tolist(), strict=True)),
    )


class _RealProblem:
    """A system in the paper's terms, with counts that may be any real number from `low` up."""

    def __init__(self, system: System, low: Floats) -> None:
        self.system, self.low = system, low
        parts = [subsystem.parts[0] for subsystem in system.subsystems]
        limited = [j for j in system.deciding_resources if system.resources[j].limit > 0]
        self.names = [system.resources[j].name for j in limited]
        self.limits = np.array([system.resources[j].limit for j in limited])
        self.shares = np.array([part.amounts for part in parts], dtype=float).T[limited] / self.limits[:, None]
        q, r = np.array([(part.unreliability, part.reliability) for part in parts]).T
        self.gain = losses_of(r, q).clip(1e-100, 700)  # -ln q
        self.stated_caps = np.array([min(unit_bounds(each)[1], 100.0 * MAX_UNITS) for each in system.subsystems])
        self.caps = np.maximum(np.ravel(unit_caps(system).units), low)  # those that the limits imply

    def ideal_under(self, used: Floats) -> IdealCounts:
        """As in the paper, only the stated caps bind a subsystem that uses the limits in question."""
        return IdealCounts(self.gain, self.shares, self.low, np.where(used > 0, self.stated_caps, self.caps))

    def under_each_limit_alone(self, run: Run) -> list[tuple[Floats, Floats]]:
        """For each limit, the multipliers and the counts of the optimum that heeds no other."""
        found = []
        for limit, used in enumerate(self.shares):
            run.check()
            ideal = self.ideal_under(used)
            multipliers = ideal.balanced(np.zeros(len(self.limits)), limit)
            found.append((multipliers, ideal.counts(multipliers)))
        return found

    def row(
        self, step: str, counts: Floats, multiplier: float | None = None, is_active: bool | None = None
    ) -> dict[str, Any]:
        """A row of the trace."""
        loss = float(IdealCounts(self.gain, self.shares, self.low, self.caps).losses(counts).sum())
        row = {"step": step, "C": multiplier, "reliability": chance_of(loss)[1]}
        if len(counts) <= MOST_SUBSYSTEM_COLUMNS:
            row |= {f"m[{each.name}]": m for each, m in zip(self.system.subsystems, counts.tolist(), strict=True)}
        totals = zip(self.names, (self.limits * (self.shares @ counts)).tolist(), strict=True)
        return row | {f"total {name}": total for name, total in totals} | {"active": is_active}


def _design(system: System, counts: Floats) -> Design:
    return Design(system, (Configuration((units,)) for units in counts.astype(int).tolist()))


def _rounded(ideal: IdealCounts, counts: Floats, multipliers: Floats, run: Run) -> Floats:
    """The best way to round each count down or up, then any further units that fit.

    With many subsystems, the clear cases go by saving per price and only the closest are tried both ways.
    """
    whole = np.minimum(np.floor(counts), ideal.high)
    if not _fits(ideal.shares @ whole):  # the multipliers were cut short
        whole = ideal.low.copy()
    prices = multipliers @ ideal.shares + 1e-300
    with np.errstate(over="ignore"):
        _round_some_up(ideal, whole, prices)
        while not run.expired():
            has_room = _fits((ideal.shares @ whole)[:, None] + ideal.shares)
            worth = np.where(has_room, _savings(ideal, whole) / prices, 0.0)
            if not worth.max() > 0:
                break
            whole[worth.argmax()] += 1
    return whole


def _round_some_up(ideal: IdealCounts, whole: Floats, prices: Floats) -> None:
    """Add 1 to some counts, in place. In the order of saving per price, the close calls lie where the room ends."""
    shares, savings = ideal.shares, _savings(ideal, whole)
    order = np.argsort(-savings / prices, kind="stable")[: (savings > 0).sum()]
    fitting = int(_fits((shares @ whole)[:, None] + shares[:, order].cumsum(axis=1)).sum())
    clear = max(0, min(fitting - _MOST_TRIED_BOTH_WAYS // 2, len(order) - _MOST_TRIED_BOTH_WAYS))
    whole[order[:clear]] += 1
    close = order[clear : clear + _MOST_TRIED_BOTH_WAYS]
    roundings = (np.arange(2 ** len(close))[:, None] >> np.arange(len(close))) & 1  # every row of 0s and 1s
    fits = _fits((shares @ whole + roundings @ shares[:, close].T).T)
    whole[close] += roundings[np.where(fits, roundings @ savings[close], -math.inf).argmax()]


def _savings(ideal: IdealCounts, whole: Floats) -> Floats:
    """The -ln R that one more unit would save in each subsystem."""
    return np.where(whole < ideal.high, ideal.losses(whole) - ideal.losses(whole + 1), 0.0)


def _fits(shares_used: Floats) -> Bools:
    """Whether every limit holds. The first axis is the limit, and a share of 1 uses it up."""
    return np.asarray((shares_used <= 1 + TOLERANCE / 2).all(axis=0))
