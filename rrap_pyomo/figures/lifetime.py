"""A design's reliability as a function of time, and the lives that follow from it.

    MTTF = integral of R(t) from 0 to infinity,    R(B10) = 0.9

The integral is the trapezoidal rule after the double-exponential substitution t = B10 exp(u - exp(-u))
(Takahasi and Mori, 1974), with the step halved until two sums agree.
"""

import math

import numpy as np

from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.system import Subsystem
from rrap_pyomo.reliability.chance import Chances, Floats, complement, loss_of, losses_of
from rrap_pyomo.reliability.lifetimes import Exponential
from rrap_pyomo.reliability.unit import Unit

_B10_LOSS = -math.log(0.9)
_ACCURACY = 1e-7  # between two sums; the later one is far closer than that
_FIRST_STEP, _MOST_HALVINGS = 0.5, 9
_LONGEST = 1e18  # hours: a system that lasts so long is taken never to fail


def why_no_lifetime(design: Design) -> str:
    """Why the design's reliability is not known at other times, or nothing if it is."""
    system = design.system
    if system.measure != "reliability" or not system.mission_time:
        return "The problem has no mission."
    for subsystem, choice in zip(system.subsystems, design.choices, strict=True):
        for part, units in zip(subsystem.parts, choice.counts, strict=True):
            if units and not part.unit.life and choice.reliability is None:
                return f'The part "{part.name}" of subsystem "{subsystem.name}" has a reliability, but no life.'
    return ""


def chances_over_time(design: Design, times: Floats) -> Chances:
    """(Q, R) of the system at each time. A unit reliability that is a decision is read as an exponential life."""
    system = design.system
    filled = zip(system.subsystems, design.choices, strict=True)
    q, r = np.array([_subsystem_over_time(*pair, system.mission_time or 0.0, times) for pair in filled]).swapaxes(0, 1)
    if system.structure is None:
        loss = losses_of(q, r).sum(axis=0)
        return -np.expm1(-loss), np.exp(-loss)
    from rrap_pyomo.problem.structure.evaluation import network_chances

    return network_chances(system.structure, q.T, r.T)


def _subsystem_over_time(subsystem: Subsystem, choice: Configuration, mission_time: float, times: Floats) -> Chances:
    held = [p for p, units in enumerate(choice.counts) if units]
    if not held:
        return np.ones(len(times)), np.zeros(len(times))
    units: list[Unit] = [subsystem.parts[p].unit for p in held]
    if choice.reliability is not None:
        units = [units[0]._replace(life=Exponential(unit_hazard(choice.reliability), mission_time))]
    counts, decided = choice.arrays
    chances = [
        subsystem.kind.evaluate([unit.at(t) for unit in units], counts[:, held], decided) for t in times.tolist()
    ]
    q, r = np.reshape(chances, (-1, 2)).T
    return q, r


def unit_hazard(reliability: float) -> float:
    return loss_of(complement(reliability), reliability)


def lives(design: Design) -> tuple[float, float] | None:
    """The MTTF and the B10 life in hours, or None if the design never works or may never fail."""
    b10 = _b10(design)
    mttf = b10 and _mttf(design, b10)
    return (mttf, b10) if mttf and b10 else None


def _b10(design: Design) -> float | None:
    """Regula falsi, in its Illinois form, on ln(-ln R) against ln t, which is a straight line for a Weibull life."""

    def excess(u: float) -> float:
        loss = float(losses_of(*chances_over_time(design, np.exp([u])))[0])
        return math.log(min(max(loss / _B10_LOSS, 1e-30), 1e30))

    a = math.log(design.system.mission_time or 1.0)
    at_a = excess(a)
    step = -math.copysign(1.0, at_a)
    while (at_b := excess(b := a + step)) * at_a > 0:
        a, at_a, step = b, at_b, 1.5 * step
        if abs(a) > math.log(_LONGEST):
            return None
    while abs(at_b) > 1e-11 and abs(b - a) > 1e-12:
        u = b - at_b * (b - a) / (at_b - at_a)
        at_u = excess(u)
        a, at_a = (b, at_b) if at_u * at_b < 0 else (a, at_a / 2)
        b, at_b = u, at_u
    return math.exp(b)


def _mttf(design: Design, b10: float) -> float | None:
    def terms(u: Floats) -> Floats:
        times = b10 * np.exp(u - np.exp(-u))
        return chances_over_time(design, times)[1] * times * (1 + np.exp(-u))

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
