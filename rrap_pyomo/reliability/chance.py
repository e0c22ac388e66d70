"""A probability is carried as a pair (q, r) of failure and survival, since 1 - r loses the digits of a small q."""

import math
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Chances = tuple[Floats, Floats]  # (Q, R)


def complement(typed: float) -> float:
    """1 - x for the decimal that was typed: 1e-9 for 0.999999999, where floats give 9.99999972e-10."""
    return float(1 - Decimal(repr(float(typed))))


def loss_of(q: float, r: float) -> float:
    """-ln r, from whichever of the pair holds more digits."""
    if q < 0.5:
        return -math.log1p(-q) + 0.0
    return -math.log(r) if r > 0 else math.inf


def losses_of(q: ArrayLike, r: ArrayLike) -> Floats:
    """`loss_of` for arrays."""
    q, r = np.broadcast_arrays(np.asarray(q, dtype=float), r)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.asarray(np.log1p(-q))
        np.log(r, out=logs, where=~(q < 0.5))
    return 0.0 - logs


def chance_of(loss: float) -> tuple[float, float]:
    """The pair (q, r) whose loss is given."""
    return -math.expm1(-loss) + 0.0, math.exp(-loss)


def products_of_others(factors: Floats) -> Floats:
    """For each factor along the first axis, the product of all the others. Dividing the whole would fail at a factor
    of 0.
    """
    products = np.ones_like(factors)
    products[1:] = np.cumprod(factors[:-1], axis=0)
    products[:-1] *= np.cumprod(factors[:0:-1], axis=0)[::-1]
    return products
