"""Spares that wait, cold or warm, behind a switch that can fail."""

import math

import numpy as np

from rrap_pyomo.reliability.chance import Floats, complement
from rrap_pyomo.reliability.lifetimes import Erlang, Exponential, Life, event_counts
from rrap_pyomo.reliability.weibull_renewals import weibull_renewals


def standby(
    life: Life, most_units: int, required: int, switch: float, each_changeover: bool, warm: bool
) -> tuple[Floats, Floats]:
    """(Q, R) for 0 to `most_units` units, of which `required` run and the rest wait.

    With P_j the chance of surviving with exactly j changeovers, and s the switch:

        R = sum of s^j P_j             if each changeover can fail
        R = P_0 + s (P_1 + P_2 + ...)  if the switch works or fails once for all
    """
    q, r = np.ones(most_units + 1), np.zeros(most_units + 1)
    size = most_units - required + 1
    if size <= 0:
        return q, r
    if isinstance(life, Exponential):
        hazard, dormant = required * life.hazard, life.dormant_hazard if warm else 0.0
        if each_changeover:
            q[required:], r[required:] = _exponential_each(hazard, dormant, size, switch)
            return q, r
        masses, tails = event_counts(hazard, dormant, size)
    elif isinstance(life, Erlang):
        masses, tails = event_counts(life.hazard, 0.0, size * life.phases)
        masses, tails = masses.reshape(size, -1).sum(axis=1), tails[life.phases - 1 :: life.phases]
    else:
        masses, tails = weibull_renewals(life.hazard, life.shape, size)
    attempts = np.arange(size) if each_changeover else np.minimum(np.arange(size), 1)
    passes = switch**attempts
    fails = np.concatenate([[0.0], np.cumsum(passes[:-1] * np.diff(attempts))]) * complement(switch)
    q[required:] = np.minimum(tails + np.cumsum(fails * masses), 1.0)
    r[required:] = np.minimum(np.cumsum(passes * masses), 1.0)
    return q, r


def _exponential_each(hazard: float, dormant: float, size: int, switch: float) -> tuple[Floats, Floats]:
    """Failures whose changeover would fail are a Poisson stream of their own, so they factor out:

    R = exp(-(1 - s) H) x (R of a perfect switch at hazard s H)
    """
    if math.isinf(hazard):
        return np.ones(size), np.zeros(size)
    fatal = complement(switch) * hazard
    masses, tails = event_counts(switch * hazard, dormant, size)
    spared = math.exp(-fatal)
    return np.minimum(spared * tails - math.expm1(-fatal), 1.0), np.minimum(spared * np.cumsum(masses), 1.0)
