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
from rrap_pyomo.reliability.lifetimes import Erlang
from rrap_pyomo.reliability.redundancy.active import binomial
from rrap_pyomo.reliability.redundancy.kind import Decided
from rrap_pyomo.reliability.redundancy.standby import Standby, thinned
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tolerances import NEGLIGIBLE

MAX_MIXED_UNITS = 300

_ACCURACY = 1e-12  # relative: the finer of two grids that agree to this is far better still
_PANELS = (1, 2, 4, 8, 16, 32, 64, 128, 256)
_SURE_TO_FAIL = 1e5  # a hazard at which no number of spares matters


@dataclass(frozen=True)
class MixedStrategy(Standby):
    decisions = ("active",)
    most_units = MAX_MIXED_UNITS

    def assumptions(self, units: Sequence[Unit], decided: Decided) -> list[str]:
        first = f"{decided[0]:g} of the units run from the start. A spare is called when too few are left."
        return [first, *super().assumptions(units, decided)]

    def _of_part(self, unit: Unit, held: Ints, decided: Floats) -> Chances:
        running = np.clip(decided[:, 0].astype(np.int64), self.required, held)
        actives, row = np.unique(running, return_inverse=True)
        spares = held - running
        if unit.hazard > _SURE_TO_FAIL:
            return np.ones(len(held)), np.zeros(len(held))
        masses, tails = self._changeovers(unit, actives, int(spares.max()))
        alone = binomial(np.array(unit.unreliability), np.array(unit.reliability), actives, self.required)
        masses, tails = np.column_stack([alone[:, -1], masses]), np.column_stack([alone[:, :-1].sum(axis=1), tails])
        q, r = (thinned(each, unit.fail_to_start) for each in self.switched(masses, tails))
        return q[row, spares], r[row, spares]

    def _changeovers(self, unit: Unit, actives: Ints, most: int) -> Floats:
        """[2, active units, j]: the chances of exactly j changeovers and of more, for j from 1 to `most`."""
        if not most or not unit.hazard:
            return np.zeros((2, len(actives), most))
        coarse = self._on_grid(unit, actives, most, _PANELS[0])
        for panels in _PANELS[1:]:
            fine = self._on_grid(unit, actives, most, panels)
            if np.allclose(coarse, fine, rtol=_ACCURACY, atol=NEGLIGIBLE * 1e10):
                return fine
            coarse = fine
        raise InputError(
            f"the mixed strategy cannot be computed to {_ACCURACY:g} at a hazard of {unit.hazard:g}.",
            "Check the life and mission_time, or choose another strategy.",
        )

    def _on_grid(self, unit: Unit, actives: Ints, most: int, panels: int) -> Floats:
        k, hazard, phases = self.required, unit.hazard, unit.life.phases if isinstance(unit.life, Erlang) else 1
        nodes, weights = _gauss_legendre()
        u, weights = ((np.arange(panels)[:, None] + nodes) / panels).ravel(), np.tile(weights / panels, panels)
        masses, tails = _poisson(hazard * u, phases)
        q, r, failing = tails[:, -1], masses.sum(axis=1), hazard * masses[:, -1]
        ways = np.array([float(k * math.comb(active, k)) for active in actives.tolist()])
        density = ways[:, None] * q ** (actives[:, None] - k) * r ** (k - 1) * failing * weights
        masses, tails = _poisson(k * hazard * (1 - u), most * phases)
        return np.array(
            [density @ masses.reshape(len(u), most, -1).sum(axis=2), density @ tails[:, phases - 1 :: phases]]
        )

    def values(self, most_units: int) -> list[Sequence[float]]:
        return [range(self.required, max(most_units, self.required) + 1)]

    def allows(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Bools:
        return (self.required <= decided[:, 0]) & (decided[:, 0] <= np.maximum(counts.sum(axis=1), self.required))

    def running(self, counts: Ints, decided: Floats) -> Ints:
        return np.minimum(counts, decided.astype(np.int64)) if decided.size else counts

    def cells(self, decided: Decided) -> dict[str, str | float]:
        return {"active": int(decided[0])}

    def notes(self, decided: Decided) -> list[str]:
        return [*super().notes(decided)[:-1], f"{decided[0]:g} active"]

    def describe(self, total: int, decided: Decided) -> str:
        vote, waiting = super(Standby, self).describe(total, decided), total - int(decided[0])
        return vote + f", {decided[0]:g} active and {waiting} in cold standby" * (
            waiting != 0 and total > self.required
        )


@cache
def _gauss_legendre() -> tuple[Floats, Floats]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    return (nodes + 1) / 2, weights / 2


def _poisson(means: Floats, size: int) -> tuple[Floats, Floats]:
    """[mean, j]: P(N = j) and P(N > j) for j < size. A small tail is the sum of its own terms."""
    length = size + 40 + int(12 * math.sqrt(size))
    logs = np.cumsum(np.log(means[:, None] / np.arange(1, length)), axis=1)
    masses = np.exp(np.column_stack([np.zeros(len(means)), logs]) - means[:, None])
    heads, tails = np.cumsum(masses, axis=1)[:, :size], np.cumsum(masses[:, :0:-1], axis=1)[:, ::-1][:, :size]
    return masses[:, :size], np.where(heads < 0.5, 1 - heads, tails)
