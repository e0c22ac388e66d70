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
        """`working_units` of one row, whose unit has these chances."""
        return binomial(q, r, held, top)

    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        q, r = np.array([unit[:2] for unit in units]).T
        return self._of(units, q, r, counts)

    def evaluate_range(self, unit: Unit, counts: Ints, decided: Floats, q: Floats, r: Floats) -> Chances:
        return self._of([unit], q[:, None], r[:, None], counts)

    def _of(self, units: Sequence[Unit], q: Floats, r: Floats, counts: Ints) -> Chances:
        """(Q, R) of each configuration, from the chances of a unit of each part along the last axis of q and r."""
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
    """(Q, R) when k units must work, from each row's chances of 0, 1, ..., k - 1 and of k or more working units.

    The distribution of the total is kept in the same form, by sums of products alone, so nothing cancels.
    """
    working, *others = rows
    required = working.shape[1] - 1
    for added in others[:-1]:
        working = _together(working, added)
    if not others:
        return np.minimum(working[:, :required].sum(axis=1), 1.0), np.minimum(working[:, required], 1.0)
    # With the last row, only too few and enough matter, which takes k times less work.
    too_few = (working[:, :required] * np.cumsum(others[-1][:, :required], axis=1)[:, ::-1]).sum(axis=1)
    return np.minimum(too_few, 1.0), np.minimum(_enough(working, others[-1]), 1.0)


def _enough(working: Floats, added: Floats) -> Floats:
    """The chance that two such numbers of working units add up to k or more."""
    return np.asarray((working * np.cumsum(added[:, ::-1], axis=1)).sum(axis=1))


def _together(working: Floats, added: Floats) -> Floats:
    """The distribution of the sum of two such numbers of working units."""
    required, total = working.shape[1] - 1, np.zeros_like(working)
    total[:, required] = _enough(working, added)
    for before in range(required):
        total[:, before:required] += working[:, before, None] * added[:, : required - before]
    return total


def binomial(q: Floats, r: Floats, counts: Ints, required: int) -> Floats:
    """[count, w]: the chance that w of so many like units work. The last column is for `required` or more.

    q and r are those of one unit, for all counts or for each.
    """
    q, r = np.reshape(q, (-1, 1)), np.reshape(r, (-1, 1))
    found = np.empty((len(counts), required + 1))
    many = counts > (_MANY_UNITS + 8 * required if len(q) == len(counts) else np.inf)
    if many.any():
        found[many] = _by_doubling(q[many], r[many], counts[many], required)
    state, units = np.zeros((len(q), required + 1)), 0  # the distribution with so many units, added one by one
    state[:, 0] = 1.0
    for count in np.unique(counts[~many]).tolist():
        for _ in range(count - units):
            gained = state[:, :-1] * r
            state[:, :-1] *= q
            state[:, 1:] += gained
        units = count
        rows = counts == count
        found[rows] = state if len(state) == 1 else state[rows]
    return found


def _by_doubling(q: Floats, r: Floats, counts: Ints, required: int) -> Floats:
    """The same from the distributions of 1, 2, 4, ... units, by the binary digits of each count."""
    found, power = np.zeros((2, len(counts), required + 1))
    found[:, 0], power[:, :1], power[:, 1:2] = 1.0, q, r
    while counts.any():
        found = np.where(counts[:, None] % 2, _together(found, power), found)
        counts, power = counts // 2, _together(power, power)
    return found
