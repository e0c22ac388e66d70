"""Spares that wait through a mission, cold or warm, behind a switch that can fail."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pyomo.reliability.chance import Chances, Floats, Ints, chance_of, complement
from rrap_pyomo.reliability.lifetimes import Erlang, Weibull, event_counts
from rrap_pyomo.reliability.redundancy.kind import Decided, Redundancy, enough_units
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.reliability.weibull_renewals import weibull_renewals


@dataclass(frozen=True)
class Standby(Redundancy):
    """`required` units run, and the rest wait. A bare reliability is read as an exponential life."""

    warm: bool = False
    switch: float = 1.0
    each_changeover: bool = True  # whether the switch can fail every time, or once for all

    @property
    def one_part_reason(self) -> str:
        return "standby"

    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        failing, working = np.ones(len(counts)), np.zeros(len(counts))
        for unit, held in zip(units, counts.T, strict=True):
            if (rows := held >= self.required).any():
                spares = held[rows] - self.required
                q, r = self._by_spares(unit, int(spares.max()) + 1)
                failing[rows], working[rows] = q[spares], r[spares]
        return failing, working

    def _by_spares(self, unit: Unit, size: int) -> Chances:
        """(Q, R) with 0 to size - 1 spares."""
        life, hazard, dormant = unit.life, self.required * unit.hazard, unit.dormant_rate * unit.time * self.warm
        if isinstance(life, Erlang):
            masses, tails = event_counts(hazard, 0.0, size * life.phases)
            return self.switched(masses.reshape(size, -1).sum(axis=1), tails[life.phases - 1 :: life.phases])
        if isinstance(life, Weibull):
            return self.switched(*weibull_renewals(hazard, life.shape, size))
        if not self.each_changeover or math.isinf(hazard):
            return self.switched(*event_counts(hazard, dormant, size))
        # Failures whose changeover would fail are a Poisson stream of their own, so they factor out:
        # R = exp(-(1 - s) H) x (R of a perfect switch at hazard s H).
        lost, spared = chance_of(complement(self.switch) * hazard)
        masses, tails = event_counts(self.switch * hazard, dormant, size)
        return np.minimum(spared * tails + lost, 1.0), np.minimum(spared * np.cumsum(masses), 1.0)

    def switched(self, masses: Floats, tails: Floats) -> Chances:
        """From the chance P_j that a mission needs exactly j changeovers, and more than j, with s the switch:

        R = sum of s^j P_j             if each changeover can fail
        R = P_0 + s (P_1 + P_2 + ...)  if the switch works or fails once for all
        """
        attempts = np.minimum(np.arange(size := masses.shape[-1]), size if self.each_changeover else 1)
        passes = self.switch**attempts
        fails = np.concatenate([[0.0], np.cumsum(passes[:-1] * np.diff(attempts))]) * complement(self.switch)
        failing, working = tails + np.cumsum(fails * masses, axis=-1), np.cumsum(passes * masses, axis=-1)
        return np.minimum(failing, 1.0), np.minimum(working, 1.0)

    def saturation(self, unit: Unit) -> float:
        """A spare lasts at least as well as a unit that runs, or waits, throughout."""
        dormant = chance_of(unit.dormant_rate * unit.time * self.warm)
        return max(enough_units(self.required, *unit[:2]), enough_units(self.required, *dormant))

    def running(self, counts: Ints, decided: Floats) -> Ints:
        return np.minimum(counts, self.required)

    def notes(self, decided: Decided) -> list[str]:
        return [*super().notes(decided), f"{'warm' if self.warm else 'cold'} standby"]

    def describe(self, total: int, decided: Decided) -> str:
        return super().describe(total, decided) + f", {self.notes(decided)[-1]}" * (total > self.required)
