"""The mixed strategy (Ardakan and Hamadani, 2014): some units run from the start, and the rest wait cold.

With a units running and k needed, the first changeover comes at the time T when fewer than k are left. From then on
k run, and the phases that they use up are a Poisson stream N. With f the density of T, and the mission as 1:

    P(exactly j changeovers) = integral over u in (0, 1) of  f(u) P(j - 1 lives are used up by N(1 - u))

Every term is positive, and Gauss-Legendre quadrature is refined until two grids agree.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.reliability.chance import Bools, Chances, Floats, Ints
from rrap_pyomo.reliability.kinds.active import Active, binomial
from rrap_pyomo.reliability.kinds.kind import Decided
from rrap_pyomo.reliability.kinds.standby import Standby, thinned
from rrap_pyomo.reliability.lifetimes import Erlang, event_counts
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tolerances import MIXED_ACCURACY, NEGLIGIBLE

MAX_MIXED_UNITS = 300
MAX_MIXED_PHASES = 1_000  # of the Erlang lives of all the spares that a mission could use

_PANELS = [2**power for power in range(12)]


@dataclass(frozen=True)
class MixedStrategy(Standby):
    decisions = ("active",)
    strategy_name = "mixed"

    @property
    def most_units(self) -> float:
        return MAX_MIXED_UNITS

    def assumptions(self, units: Sequence[Unit], decided: Decided) -> list[str]:
        first = f"{decided[0]:g} of the units run from the start. A spare is called when too few are left."
        return [first, *super().assumptions(units, decided)]

    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        has_spares = (decided[:, 0] < counts.sum(axis=1)).any()
        if has_spares or any(unit.common_cause for unit in units):
            return super().evaluate(units, counts, decided)
        return Active(self.required).evaluate(units, counts, decided)  # the same, ten times as fast

    def _of_part(self, unit: Unit, hazard: Floats, held: Ints, decided: Floats) -> Chances:
        running = np.clip(decided[:, 0].astype(np.int64), self.required, held)
        actives, row = np.unique(running, return_inverse=True) if len(hazard) == 1 else (running, np.arange(len(held)))
        spares, phases = held - running, unit.life.phases if isinstance(unit.life, Erlang) else 1
        # At least k run throughout, so the units last no longer than they would in cold standby.
        is_hopeless = event_counts(self.required * hazard, 0.0, int(held.max()) * phases)[0].sum(axis=1) < NEGLIGIBLE
        hazard = np.where(is_hopeless, 0.0, hazard)
        masses, tails = event_counts(hazard, 0.0, phases)
        alone = binomial(tails[:, -1], masses.sum(axis=1), actives, self.required)
        masses, tails = self._changeovers(hazard, phases, actives, int(spares.max()))
        masses, tails = np.column_stack([alone[:, -1], masses]), np.column_stack([alone[:, :-1].sum(axis=1), tails])
        q, r = (thinned(each, unit.fail_to_start)[row, spares] for each in self.switched(masses, tails))
        return np.where(is_hopeless, 1.0, q), np.where(is_hopeless, 0.0, r)

    def _changeovers(self, hazard: Floats, phases: int, actives: Ints, most: int) -> Floats:
        """[2, active units, j]: the chances of exactly j changeovers and of more, for j from 1 to `most`."""
        found = np.zeros((2, len(actives), most))
        most = min(most, _most_events(self.required * float(hazard.max())) // phases + 1)
        if most * phases > MAX_MIXED_PHASES:
            raise InputError(
                f"the mixed strategy takes up to {MAX_MIXED_PHASES:,} phases of life in all its spares together, "
                f"and here {most} spares of {phases} phases could be used.",
                "Lower max_units, or choose another strategy.",
            )
        found[:, :, :most] = self._on_finer_grids(hazard, phases, actives, most) if most else 0.0
        return found

    def _on_finer_grids(self, hazard: Floats, phases: int, actives: Ints, most: int) -> Floats:
        found, unsettled = np.full((2, len(actives), most), -1.0), np.arange(len(actives))
        for panels in _PANELS:
            if len(hazard) == 1:
                fine = self._on_grid(hazard, actives[unsettled], phases, most, panels)
            else:  # each row has a table of its own, so the finer grids take fewer rows at a time
                batches = np.array_split(unsettled, min(len(unsettled), 1 + len(unsettled) * panels // 1024))
                fine = np.hstack([self._on_grid(hazard[rows], actives[rows], phases, most, panels) for rows in batches])
            agree = np.isclose(found[:, unsettled], fine, rtol=MIXED_ACCURACY, atol=NEGLIGIBLE * 1e10).all(axis=(0, 2))
            found[:, unsettled], unsettled = fine, unsettled[~agree]
            if not len(unsettled):
                return found
        raise InputError(
            f"the mixed strategy cannot be computed to {MIXED_ACCURACY:g} at a hazard of {hazard.max():g}.",
            "Check the life and mission_time, or choose another strategy.",
        )

    def _on_grid(self, hazard: Floats, actives: Ints, phases: int, most: int, panels: int) -> Floats:
        """The integral in the module's header, by Gauss-Legendre quadrature on this many equal panels."""
        k, hazard, (nodes, weights) = self.required, hazard[:, None], _gauss_legendre()
        u, weights = ((np.arange(panels)[:, None] + nodes) / panels).ravel(), np.tile(weights / panels, panels)
        masses, tails = event_counts(hazard * u, 0.0, phases)
        q, r, failing = tails[..., -1], masses.sum(axis=2), hazard * masses[..., -1]
        ways = np.array([float(k * math.comb(active, k)) for active in actives.tolist()])
        density = (ways[:, None] * q ** (actives[:, None] - k) * r ** (k - 1) * failing * weights)[:, None]
        masses, tails = event_counts(k * hazard * (1 - u), 0.0, most * phases)
        exactly = masses.reshape(len(hazard), len(u), most, phases).sum(axis=3)
        return np.array([density @ exactly, density @ tails[..., phases - 1 :: phases]])[:, :, 0]

    def values(self, most_units: int) -> list[Sequence[float]]:
        return [range(self.required, max(most_units, self.required) + 1)]

    def allows(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Bools:
        return (self.required <= decided[:, 0]) & (decided[:, 0] <= np.maximum(counts.sum(axis=1), self.required))

    def running(self, counts: Ints, decided: Floats) -> Ints:
        return np.minimum(counts, decided.astype(np.int64)) if decided.size else counts

    def notes(self, decided: Decided) -> list[str]:
        return [*super().notes(decided)[:-1], f"{decided[0]:g} active"]

    def describe(self, total: int, decided: Decided) -> str:
        vote, waiting = super(Standby, self).describe(total, decided), total - int(decided[0])
        if waiting and total > self.required:
            return f"{vote}, {decided[0]:g} active and {waiting} in cold standby"
        return vote


def _most_events(mean: float) -> int:
    """A Poisson count passes this with a chance under NEGLIGIBLE, by Bernstein's inequality."""
    depth = -math.log(NEGLIGIBLE)
    return math.ceil(mean + depth / 3 + math.sqrt(depth**2 / 9 + 2 * depth * mean))


@cache
def _gauss_legendre() -> tuple[Floats, Floats]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    return (nodes + 1) / 2, weights / 2
