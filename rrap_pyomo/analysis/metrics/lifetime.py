"""A design's reliability as a function of time, and the lives that follow from it.

    MTTF = integral of R(t) from 0 to infinity,    R(B10) = 0.9

The integral is the trapezoidal rule after the double-exponential substitution t = B10 exp(u - exp(-u))
(Takahasi and Mori, 1974), with the step halved until two sums agree.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rrap_pyomo.analysis.metrics.conditions import own_requirement
from rrap_pyomo.problem.conditions import level_chances, level_weights
from rrap_pyomo.problem.configuration import Placed
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.requirements import Condition, Requirement
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.reliability.chance import Chances, Floats, complement, loss_of, losses_of
from rrap_pyomo.reliability.kinds.active import Active
from rrap_pyomo.reliability.kinds.best import BestStrategy
from rrap_pyomo.reliability.kinds.standby import Standby
from rrap_pyomo.reliability.lifetimes import Exponential
from rrap_pyomo.reliability.unit import Unit

_B10_LOSS = -math.log(0.9)
_ACCURACY = 1e-5  # between two sums; halving the step about squares the error, so the later one is far closer
_FIRST_STEP, _MOST_HALVINGS = 0.5, 9
_LONGEST = 1e18  # hours: a system that lasts so long is taken never to fail
_GRACE = 0.4  # seconds past the time limit
_ROWS_AT_ONCE = 1_000  # between two looks at the clock
_KINDS_OF_A_HAZARD = (Active, BestStrategy, Standby)  # for one exponential part, they need only its reliability
_HIGHEST_HAZARD = 700.0  # beyond it, a unit's reliability underflows, though its spares may last

Curve = Callable[[Floats], Floats]  # from times in hours to [2, time]: Q and R


def why_no_lifetime(design: Design) -> str:
    """Why the design's reliability is not known at other times, or nothing if it is."""
    system = design.system
    if system.measure != "reliability" or not system.mission_time:
        return "The problem has no mission."
    for subsystem, choice in zip(system.subsystems, design.choices, strict=True):
        for part, units in zip(subsystem.parts, choice.counts, strict=True):
            if units and choice.reliability is None and not all(unit.life for unit in part.variants or [part.unit]):
                return f'The part "{part.name}" of subsystem "{subsystem.name}" has a reliability, but no life.'
    return ""


def curve_of(design: Design, requirement: Requirement, run: Run | None = None) -> Curve:
    """The design's chances under the requirement's scenarios and demand, at any times. It may raise OutOfTime."""
    terms = [(weight, _curve_under(design, condition, run or Run())) for condition, weight in requirement.weights]
    return lambda times: sum((weight * np.array(curve(times)) for weight, curve in terms), np.zeros(1))


def _curve_under(design: Design, condition: Condition, run: Run) -> Callable[[Floats], Any]:
    system = design.system

    def under_demand(time: float) -> Floats:
        run.check()
        return np.asarray(level_weights(condition) @ level_chances(system, replace(condition, time=time), design.held))

    if condition.demand:
        return lambda times: np.hstack([under_demand(time) for time in times.tolist()])
    held = [_units_in_use(*pair, condition, system) for pair in zip(system.subsystems, design.choices, strict=True)]
    parallel = [(i, unit, n) for i, each in enumerate(system.subsystems) if each.is_parallel for unit, n in held[i]]
    others = [i for i, each in enumerate(system.subsystems) if held[i] and not each.is_parallel]

    def chances(times: Floats) -> Chances:
        q, r = _parallel_chances(parallel, len(held), times, run)
        for i in others:
            subsystem = system.subsystems[i]
            units = [unit for unit, _ in held[i]] if subsystem.is_continuous else subsystem.units(condition)
            q[i], r[i] = _chances_over_time(subsystem, units, design.choices[i], times, run)
        if system.structure is None:
            loss = losses_of(q, r).sum(axis=0)
            return -np.expm1(-loss), np.exp(-loss)
        from rrap_pyomo.problem.structure.evaluation import network_chances

        return network_chances(system.structure, q.T, r.T)

    return chances


def _parallel_chances(rows: list[tuple[int, Unit, int]], subsystems: int, times: Floats, run: Run) -> Chances:
    """(Q, R) as [subsystem, time], from each row's subsystem, unit and count. A subsystem with no row has Q = 1.

    There may be thousands, so they are scored together: ln Q is the sum of ln q over the units.
    """
    logs, hours = np.zeros((subsystems, len(times))), times.tolist()
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        run.check()
        some = rows[first : first + _ROWS_AT_ONCE]
        units = np.array([[unit.life.chances(t, unit.age) for t in hours] for _, unit, _ in some if unit.life])
        log_q = -losses_of(units[..., 1], units[..., 0]) * [[n] for *_, n in some]
        np.add.at(logs, [i for i, *_ in some], log_q)
    return np.exp(logs), -np.expm1(logs)


def _chances_over_time(
    subsystem: Subsystem, units: list[Unit], choice: Configuration, times: Floats, run: Run
) -> Chances:
    """(Q, R) of one subsystem at each time. `units` has a unit of each of its parts."""
    if not any(choice.counts):
        return np.ones(len(times)), np.zeros(len(times))
    if subsystem.members:
        assembly, loss = Placed(subsystem, choice), np.zeros(len(times))
        for member, (_, parts, _) in zip(assembly.members, subsystem.member_columns(), strict=True):
            loss += losses_of(*_chances_over_time(member.subsystem, units[parts], member.choice, times, run))
        return subsystem.copies.of_copies(loss, np.full(len(times), assembly.units))
    kind, (counts, decided) = subsystem.kind, choice.arrays
    held = np.flatnonzero(choice.counts)
    unit = units[held[0]]
    if len(held) == 1 and isinstance(kind, _KINDS_OF_A_HAZARD) and isinstance(unit.life, Exponential):
        hazards = unit.life.hazard(1.0) * times
        if not unit.dormant_rate and hazards.max() < _HIGHEST_HAZARD:
            # Time enters only through the unit's reliability, so one call serves all the times.
            run.check()
            counts, decided = np.tile(counts[:, held], (len(times), 1)), np.tile(decided, (len(times), 1))
            return kind.evaluate_range(unit, counts, decided, -np.expm1(-hazards), np.exp(-hazards))
    q, r = np.empty((2, len(times)))
    for k, time in enumerate(times.tolist()):
        run.check()
        q[k : k + 1], r[k : k + 1] = kind.evaluate([unit.at(time) for unit in units], counts, decided)
    return q, r


def _units_in_use(
    subsystem: Subsystem, choice: Configuration, condition: Condition, system: System
) -> list[tuple[Unit, int]]:
    """A unit and the count of each part that is held. A unit reliability that is a decision is read as an
    exponential life.
    """
    held = [(unit, n) for unit, n in zip(subsystem.units(condition), choice.counts, strict=True) if n]
    if choice.reliability is None:
        return held
    life = Exponential(unit_hazard(choice.reliability), system.mission_time or 1.0)
    return [(unit._replace(life=life), n) for unit, n in held]


def unit_hazard(reliability: float) -> float:
    return loss_of(complement(reliability), reliability)


def lives(design: Design, spare_seconds: float = math.inf) -> dict[str, float]:
    """The MTTF and the B10 life in hours, or neither if the design never works or may never fail.

    They are also left out if they take longer than what a solve has left of its time limit, and a short grace.
    """
    run = Run().aside(spare_seconds + _GRACE)
    with suppress(OutOfTime):
        curve = curve_of(design, own_requirement(design), run)
        b10 = _b10(curve, design.system.mission_time or 1.0)
        mttf = b10 and _mttf(curve, b10)
        if mttf and b10:
            return {"mttf": mttf, "b10": b10}
    return {}


def _b10(curve: Curve, guess: float) -> float | None:
    """The time at which R = 0.9, or None if there is none.

    It is found by regula falsi, in its Illinois form, on ln(-ln R) against ln t, which is a straight line for a
    Weibull life.
    """

    def excess(u: float) -> float:
        loss = float(losses_of(*curve(np.exp([u])))[0])
        return math.log(min(max(loss / _B10_LOSS, 1e-30), 1e30))

    a = math.log(guess)
    at_a = excess(a)
    step = -math.copysign(1.0, at_a)
    while (at_b := excess(b := a + step)) * at_a > 0:
        a, at_a, step = b, at_b, 1.5 * step
        if abs(a) > math.log(_LONGEST):
            return None
    while abs(at_b) > 1e-10 and abs(b - a) > 1e-12:
        u = b - at_b * (b - a) / (at_b - at_a)
        at_u = excess(u)
        a, at_a = (b, at_b) if at_u * at_b < 0 else (a, at_a / 2)
        b, at_b = u, at_u
    return math.exp(b)


def _mttf(curve: Curve, b10: float) -> float | None:
    """The integral of R, or None if R does not die away."""

    def terms(u: Floats) -> Floats:
        times = b10 * np.exp(u - np.exp(-u))
        return curve(times)[1] * times * (1 + np.exp(-u))

    step, first, last = _FIRST_STEP, -3.5, 0.5  # below the first, t is under 1e-15 of B10
    found = terms(np.arange(first, last + step / 2, step))
    total = found.sum()
    while found[-1] > 1e-12 * total:
        if b10 * math.exp(last) > _LONGEST:
            return None
        found = terms(last + step * np.arange(1, 3))
        total, last = total + found.sum(), last + 2 * step
    for _ in range(_MOST_HALVINGS):
        between = terms(np.arange(first + step / 2, last, step)).sum()
        agree = abs(between - total) <= _ACCURACY * total
        total, step = total + between, step / 2
        if agree:
            break
    return float(total * step)
