"""Spares that wait through a mission, cold or warm, behind a switch that can fail."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pyomo.reliability.chance import Chances, Floats, Ints, chance_of, complement, loss_of, losses_of
from rrap_pyomo.reliability.kinds.common_cause import shared_causes
from rrap_pyomo.reliability.kinds.kind import Decided, Redundancy, enough_units
from rrap_pyomo.reliability.lifetimes import Erlang, Weibull, event_counts
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.reliability.weibull_renewals import weibull_renewals

_BATCH_CELLS = 16_000  # configurations times units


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
        if any(unit.life is None for unit in units):
            said.append("The life is taken to be exponential.")
        return said + failures_to_start(units) + shared_causes(units)

    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        failing, working = np.ones(len(counts)), np.zeros(len(counts))
        for unit, held in zip(units, counts.T, strict=True):
            if (rows := held >= self.required).any():
                failing[rows], working[rows] = self._of_row(unit, np.array([unit.hazard]), held[rows], decided[rows])
        return failing, working

    def evaluate_range(self, unit: Unit, counts: Ints, decided: Floats, q: Floats, r: Floats) -> Chances:
        """Configurations with a similar number of units are computed together, since a batch needs one table with a
        column for each number of spares.
        """
        failing, working, held, hazard = np.ones(len(counts)), np.zeros(len(counts)), counts[:, 0], losses_of(q, r)
        sizes = np.where(held < self.required, 0, 4 ** np.ceil(np.log2(np.maximum(held, 16)) / 2).astype(np.int64))
        for size in np.unique(sizes[sizes > 0]).tolist():
            alike = np.flatnonzero(sizes == size)
            for rows in np.array_split(alike, min(1 + len(alike) * size // _BATCH_CELLS, len(alike))):
                failing[rows], working[rows] = self._of_row(unit, hazard[rows], held[rows], decided[rows])
        return failing, working

    def _of_row(self, unit: Unit, hazard: Floats, held: Ints, decided: Floats) -> Chances:
        """(Q, R) of these numbers of units, with their common cause. `hazard` is one for all, or one for each."""
        hazard = np.minimum(hazard, 1e200)
        q, r = self._of_part(unit, (1 - unit.common_cause) * hazard, held, decided)
        return _in_series(unit.common_cause * hazard, q, r)

    def _of_part(self, unit: Unit, hazard: Floats, held: Ints, decided: Floats) -> Chances:
        """As `_of_row`, but for the failures of single units alone."""
        spares = held - self.required
        tables = self._by_spares(unit, self.required * hazard, int(spares.max()) + 1)
        q, r = (thinned(each, unit.fail_to_start)[np.arange(len(hazard)), spares] for each in tables)
        return q, r

    def _by_spares(self, unit: Unit, hazard: Floats, size: int) -> Chances:
        """(Q, R) as [hazard, spares], with 0 to size - 1 spares."""
        life, dormant = unit.life, self._dormant_hazard(unit)
        if isinstance(life, Erlang):
            masses, tails = event_counts(hazard, 0.0, size * life.phases)
            return self.switched(masses.reshape(1, size, -1).sum(axis=2), tails[:, life.phases - 1 :: life.phases])
        if isinstance(life, Weibull):
            return self.switched(*np.atleast_2d(*weibull_renewals(unit.hazard, life.shape, size)))
        if not self.each_changeover:
            return self.switched(*event_counts(hazard, dormant, size))
        # Failures whose changeover would fail are a Poisson stream of their own, so they factor out:
        # R = exp(-(1 - s) H) x (R of a perfect switch at hazard s H).
        masses, tails = event_counts(self.switch * hazard, dormant, size)
        return _in_series(complement(self.switch) * hazard[:, None], tails, np.cumsum(masses, axis=1))

    def _dormant_hazard(self, unit: Unit) -> float:
        return unit.dormant_rate * unit.time if self.warm else 0.0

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
        dormant = chance_of(self._dormant_hazard(unit))
        q, r = max(unit[:2], dormant, key=lambda pair: loss_of(*pair))
        return enough_units(self.required, q + r * unit.fail_to_start, r * (1 - unit.fail_to_start))

    def running(self, counts: Ints, decided: Floats) -> Ints:
        return np.minimum(counts, self.required)

    @property
    def strategy_name(self) -> str:
        return "warm" if self.warm else "cold"

    def notes(self, decided: Decided) -> list[str]:
        return [*super().notes(decided), f"{self.strategy_name} standby"]

    def describe(self, total: int, decided: Decided) -> str:
        vote = super().describe(total, decided)
        return f"{vote}, {self.strategy_name} standby" if total > self.required else vote


def _in_series(loss: Floats, q: Floats, r: Floats) -> Chances:
    spared = np.exp(-loss)
    return np.minimum(spared * q - np.expm1(-loss), 1.0), np.minimum(spared * r, 1.0)


def thinned(by_spares: Floats, fail_to_start: float) -> Floats:
    """A table by the number of spares, corrected for those that fail to start.

    Such a spare might as well be absent, so the number of spares that count is binomial.
    """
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
