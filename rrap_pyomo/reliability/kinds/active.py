"""Units that all run from the start and fail independently: parallel, and k-out-of-n."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pyomo.reliability.chance import Chances, Floats, Ints, losses_of
from rrap_pyomo.reliability.kinds.kind import Decided, Redundancy, enough_units
from rrap_pyomo.reliability.unit import Unit

LOG_OF_ZERO = -1e4  # stands in for ln 0, since 0 units times -inf is not a number
_MANY_UNITS = 64  # with more, and a unit reliability for each count, adding units one by one is slow


@dataclass(frozen=True)
class Active(Redundancy):
    @property
    def one_part_reason(self) -> str:
        return ""

    @property
    def is_parallel(self) -> bool:
        return self.required == 1

    @property
    def follows_demand(self) -> bool:
        return False

    def assumptions(self, units: Sequence[Unit], decided: Decided) -> list[str]:
        said = ["All units run from the start, and fail independently."]
        if any(unit.mttr is not None for unit in units):
            said.append("Each has a repair crew of its own.")
        return said

    def working_units(self, unit: Unit, held: Ints, decided: Floats, running: int, top: int) -> Floats:
        return self._row(unit, np.array(unit.unreliability), np.array(unit.reliability), held, top)

    def _row(self, unit: Unit, q: Floats, r: Floats, held: Ints, top: int) -> Floats:
        return binomial(q, r, held, top)

    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        q, r = np.array([unit[:2] for unit in units]).T
        return self._of(units, q, r, counts)

    def evaluate_range(self, unit: Unit, counts: Ints, decided: Floats, q: Floats, r: Floats) -> Chances:
        return self._of([unit], q[:, None], r[:, None], counts)

    def _of(self, units: Sequence[Unit], q: Floats, r: Floats, counts: Ints) -> Chances:
        if self.is_parallel:
            return parallel(q, r, counts)
        rows = (self._row(unit, q[..., p], r[..., p], counts[:, p], self.required) for p, unit in enumerate(units))
        return k_out_of_n(rows)

    def saturation(self, unit: Unit) -> float:
        # R is at most n r, so active units that cannot work gain nothing in any number.
        return enough_units(self.required, *unit[:2]) if unit.reliability else self.required


def parallel(q: Floats, r: Floats, counts: Ints) -> Chances:
    """(Q, R) for each row of `counts`, when one working unit is enough: Q = product of q[p]^n[p].

    The last axis of q and r is the part. Their other axes broadcast against the rows of `counts`.
    """
    log_q = np.maximum(-losses_of(r, q), LOG_OF_ZERO)
    exponent = counts @ log_q if log_q.ndim == 1 else np.einsum("...p,...p->...", log_q, counts.astype(float))
    return np.exp(exponent), -np.expm1(exponent) + 0.0


def k_out_of_n(rows: Iterable[Floats]) -> Chances:
    """(Q, R) from each row's chances of 0, 1, ..., k - 1 and of more working units, when k must work.

    The distribution of the total is kept likewise, by sums of products alone, so nothing cancels.
    """
    working, *others = rows
    required = working.shape[1] - 1
    for added in others:
        working = _together(working, added, in_full=added is not others[-1])
    return np.minimum(working[:, :required].sum(axis=1), 1.0), np.minimum(working[:, required], 1.0)


def _together(working: Floats, added: Floats, in_full: bool = True) -> Floats:
    """The distribution of the sum of two such numbers. If not `in_full`, all that are too few count as 0."""
    required, total = working.shape[1] - 1, np.zeros_like(working)
    total[:, required] = (working * np.cumsum(added[:, ::-1], axis=1)).sum(axis=1)
    if not in_full:
        total[:, 0] = (working[:, :required] * np.cumsum(added[:, :required], axis=1)[:, ::-1]).sum(axis=1)
    for before in range(required if in_full else 0):
        total[:, before:required] += working[:, before, None] * added[:, : required - before]
    return total


def binomial(q: Floats, r: Floats, counts: Ints, required: int) -> Floats:
    """For each count, the chance of 0, 1, ..., required - 1 and of more working units."""
    q, r = np.reshape(q, (-1, 1)), np.reshape(r, (-1, 1))
    state = np.zeros((len(q), required + 1))
    state[:, 0] = 1.0
    found, units = np.empty((len(counts), required + 1)), 0
    many = counts > (_MANY_UNITS + 8 * required if len(q) == len(counts) else np.inf)
    if many.any():  # by repeated squaring
        found[many], left, power = state[many], counts[many], np.roll(state[many], 1, axis=1) * r[many]
        power[:, 0] = q[many, 0]
        while left.any():
            found[many] = np.where(left[:, None] & 1, _together(found[many], power), found[many])
            left, power = left >> 1, _together(power, power)
    for count in np.unique(counts[~many]).tolist():
        for _ in range(count - units):
            gained = state[:, :-1] * r
            state[:, :-1] *= q
            state[:, 1:] += gained
        units = count
        rows = counts == count
        found[rows] = state if len(state) == 1 else state[rows]
    return found
