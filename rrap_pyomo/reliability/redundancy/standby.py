"""Spares that wait through a mission, cold or warm, behind a switch that can fail."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pyomo.reliability.chance import Chances, Floats, Ints, chance_of, complement, loss_of
from rrap_pyomo.reliability.lifetimes import Erlang, Weibull, event_counts
from rrap_pyomo.reliability.redundancy.common_cause import shared_causes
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

    def assumptions(self, units: Sequence[Unit], decided: Decided) -> list[str]:
        said = [f"Spares wait {'warm, and can fail' if self.warm else 'cold, and do not fail'} until they are needed."]
        if self.switch < 1:
            when = "at each changeover" if self.each_changeover else "once for all changeovers"
            said.append(f"The switch works with a chance of {self.switch:g}, {when}.")
        said += ["The life is taken to be exponential."] * any(unit.life is None for unit in units)
        return said + failures_to_start(units) + shared_causes(units)

    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        failing, working = np.ones(len(counts)), np.zeros(len(counts))
        for unit, held in zip(units, counts.T, strict=True):
            if (rows := held >= self.required).any():
                own = unit.with_hazard((1 - unit.common_cause) * min(unit.hazard, 1e300)) if unit.common_cause else unit
                q, r = self._of_part(own, held[rows], decided[rows])
                lost, spared = chance_of(unit.common_cause * unit.hazard) if unit.common_cause else (0.0, 1.0)
                failing[rows], working[rows] = np.minimum(lost + spared * q, 1.0), spared * r
        return failing, working

    def _of_part(self, unit: Unit, held: Ints, decided: Floats) -> Chances:
        spares = held - self.required
        q, r = (thinned(each, unit.fail_to_start) for each in self._by_spares(unit, int(spares.max()) + 1))
        return q[spares], r[spares]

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
        q, r = max(unit[:2], dormant, key=lambda pair: loss_of(*pair))
        return enough_units(self.required, q + r * unit.fail_to_start, r * (1 - unit.fail_to_start))

    def running(self, counts: Ints, decided: Floats) -> Ints:
        return np.minimum(counts, self.required)

    def notes(self, decided: Decided) -> list[str]:
        return [*super().notes(decided), f"{'warm' if self.warm else 'cold'} standby"]

    def describe(self, total: int, decided: Decided) -> str:
        return super().describe(total, decided) + f", {self.notes(decided)[-1]}" * (total > self.required)


def thinned(by_spares: Floats, fail_to_start: float) -> Floats:
    """A spare that will not start might as well be absent, so the number of spares that count is binomial."""
    if not fail_to_start:
        return by_spares
    found, starts = np.empty_like(by_spares), complement(fail_to_start)
    for spares in range(found.shape[-1]):
        found[..., spares] = by_spares[..., 0]
        by_spares = fail_to_start * by_spares[..., :-1] + starts * by_spares[..., 1:]
    return found


def failures_to_start(units: Sequence[Unit]) -> list[str]:
    chances = dict.fromkeys(unit.fail_to_start for unit in units if unit.fail_to_start)
    return [f"A spare fails to start with a chance of {chance:g}, and the next is then tried." for chance in chances]
