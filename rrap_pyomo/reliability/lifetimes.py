"""Life distributions, with times in hours. `hazard(time)` is the one number through which time enters each."""

import math
from dataclasses import dataclass

import numpy as np

from rrap_pyomo.reliability.chance import Floats, chance_of, loss_of
from rrap_pyomo.tolerances import SERIES_REST


@dataclass(frozen=True, slots=True)
class Exponential:
    """R = exp(-hazard), at a rate of `failures` in `hours`. So a rate and an MTBF both stay as they were typed."""

    failures: float
    hours: float = 1.0

    def hazard(self, time: float) -> float:
        return float(self.failures * time / self.hours)

    def with_hazard(self, hazard: float, time: float) -> "Exponential":
        return Exponential(hazard, time)

    def faster(self, factor: float) -> "Exponential":
        return Exponential(self.failures * factor, self.hours)

    def chances(self, time: float, age: float = 0.0) -> tuple[float, float]:
        """(q, r) over `time`, for a unit that works at `age`: r = S(age + time) / S(age)."""
        return chance_of(self.hazard(time))


@dataclass(frozen=True, slots=True)
class Erlang:
    """R = P(fewer than `phases` events of a Poisson variable with mean hazard)^factor."""

    rate: float
    phases: int
    factor: float = 1.0

    def hazard(self, time: float) -> float:
        return float(self.rate * time)

    def with_hazard(self, hazard: float, time: float) -> "Erlang":
        return Erlang(hazard / time, self.phases, self.factor)

    def faster(self, factor: float) -> "Erlang":
        return Erlang(self.rate, self.phases, self.factor * factor)

    def chances(self, time: float, age: float = 0.0) -> tuple[float, float]:
        masses, tails = event_counts(self.hazard(time), 0.0, self.phases)
        q, r = float(tails[-1]), float(masses.sum())
        if self.hazard(age):  # weigh each number of phases that are already behind the unit
            logs = np.cumsum(np.log(self.hazard(age) / np.maximum(np.arange(self.phases), 1)))
            behind = np.exp(logs - logs.max())[::-1]
            q, r = float(behind @ tails / behind.sum()), float(behind @ np.cumsum(masses) / behind.sum())
        return (min(q, 1.0), min(r, 1.0)) if self.factor == 1 else chance_of(self.factor * loss_of(q, r))


@dataclass(frozen=True, slots=True)
class Weibull:
    """R = exp(-hazard), where hazard = factor x (time / scale)^shape."""

    scale: float
    shape: float
    factor: float = 1.0

    def hazard(self, time: float) -> float:
        try:
            return float(self.factor * (time / self.scale) ** self.shape)
        except OverflowError:
            return math.inf

    def with_hazard(self, hazard: float, time: float) -> "Weibull":
        return Weibull(time, self.shape, hazard)

    def faster(self, factor: float) -> "Weibull":
        return Weibull(self.scale, self.shape, self.factor * factor)

    def chances(self, time: float, age: float = 0.0) -> tuple[float, float]:
        recent = -math.expm1(-self.shape * math.log1p(time / age)) if age else 1.0  # the mission's share of the hazard
        return chance_of(self.hazard(age + time) * recent)


Life = Exponential | Erlang | Weibull


def event_counts(hazard: Floats | float, dormant: float, size: int) -> tuple[Floats, Floats]:
    """P(N = j) and P(N > j) for j < size along a last axis, where N counts the spares that a mission uses up.

    With H = hazard and d = dormant, N is negative binomial, and Poisson at d = 0:

        P(N = 0) = exp(-H),   P(N = j) = P(N = j - 1) (H + (j - 1) d) (1 - exp(-d)) / (d j)

    Small tails are sums of their own terms, never 1 minus the head.
    """
    hazards = np.minimum(np.reshape(hazard, (-1, 1)), 1e300)
    thinning = -math.expm1(-dormant) / dormant if dormant else 1.0

    def masses_up_to(length: int, hazards: Floats) -> Floats:
        j, logs = np.arange(1, length), np.zeros((len(hazards), length))
        with np.errstate(divide="ignore"):
            np.cumsum(np.log((hazards + (j - 1) * dormant) * (thinning / j)), axis=1, out=logs[:, 1:])
        return np.exp(logs - hazards)

    masses, any_event = masses_up_to(size, hazards), -np.expm1(-hazards[:, 0])
    beyond = any_event - masses[:, 1:].sum(axis=1)
    small, length = np.flatnonzero(beyond < 0.01 * any_event), size + size // 2 + 24
    while len(small):
        rest = masses_up_to(length, hazards[small])[:, size:]
        beyond[small] = rest.sum(axis=1)
        small, length = small[rest[:, -1] * length > SERIES_REST * beyond[small]], 2 * length
    tails = np.cumsum(np.column_stack([beyond, masses[:, :0:-1]]), axis=1)[:, ::-1]
    return masses.reshape(*np.shape(hazard), size), np.minimum(tails, 1.0).reshape(*np.shape(hazard), size)
