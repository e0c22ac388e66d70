"""Units that all run from the start: parallel, k-out-of-n and common cause."""

import numpy as np

from rrap_pyomo.reliability.chance import Floats, Ints, losses_of

_LOG_OF_ZERO = -1e4  # stands in for ln 0, since 0 units times -inf is not a number


def parallel(q: Floats, r: Floats, counts: Ints) -> tuple[Floats, Floats]:
    """(Q, R) for each row of `counts`, when one working unit is enough: Q = product of q[p]^n[p].

    The last axis of q and r is the part. Their other axes broadcast against the rows of `counts`.
    """
    log_q = np.maximum(-losses_of(r, q), _LOG_OF_ZERO)
    exponent = counts @ log_q if log_q.ndim == 1 else np.einsum("...p,...p->...", log_q, counts.astype(float))
    return np.exp(exponent), -np.expm1(exponent) + 0.0


def k_out_of_n(q: Floats, r: Floats, counts: Ints, required: int) -> tuple[Floats, Floats]:
    """(Q, R) for each row of `counts`, when `required` units must work.

    The number of working units is a sum of binomials. Its distribution is kept for 0 to
    required - 1 and for "enough", by sums of products alone, so nothing cancels.
    """
    if required == 1:
        return parallel(q, r, counts)
    working = _working_units(q[..., 0], r[..., 0], counts[:, 0], required)
    for part in range(1, counts.shape[1]):
        added = _working_units(q[..., part], r[..., part], counts[:, part], required)
        at_least = np.cumsum(added[:, ::-1], axis=1)
        total = np.zeros_like(working)
        for before in range(required):
            total[:, before:required] += working[:, before, None] * added[:, : required - before]
        total[:, required] = (working * at_least).sum(axis=1)
        working = total
    return np.minimum(working[:, :required].sum(axis=1), 1.0), np.minimum(working[:, required], 1.0)


def _working_units(q: Floats, r: Floats, counts: Ints, required: int) -> Floats:
    """For each count, the chance of 0, 1, ..., required - 1 and of more working units."""
    q, r = np.reshape(q, (-1, 1)), np.reshape(r, (-1, 1))
    state = np.zeros((len(q), required + 1))
    state[:, 0] = 1.0
    found = np.empty((len(counts), required + 1))
    units = 0
    for count in np.unique(counts).tolist():
        for _ in range(count - units):
            gained = state[:, :-1] * r
            state[:, :-1] *= q
            state[:, 1:] += gained
        units = count
        rows = counts == count
        found[rows] = state if len(state) == 1 else state[rows]
    return found


def with_common_cause(q: Floats, r: Floats, counts: Ints, required: int, beta: float) -> tuple[Floats, Floats]:
    """The beta-factor model for rows that hold one part: R = r^b P(`required` of n work, each with r^(1 - b))."""
    hazard = np.minimum(losses_of(q, r), -_LOG_OF_ZERO)
    own = (1 - beta) * hazard
    own_q, own_r = k_out_of_n(-np.expm1(-own), np.exp(-own), counts, required)
    shared = beta * ((counts > 0) * hazard).sum(axis=1)
    return np.minimum(-np.expm1(-shared) + np.exp(-shared) * own_q, 1.0), np.exp(-shared) * own_r
