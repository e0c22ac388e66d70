"""Rank tests for several methods on the same blocks. Smaller values are better."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rrap_pyomo.reliability.chance import Floats

MOST_PAIRS_EXACT = 200


class Friedman(NamedTuple):
    mean_ranks: Floats
    statistic: float
    p_value: float


def ranks(values: Floats) -> Floats:
    """1 for the smallest. Equal values share the mean of their ranks."""
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right") + 1) / 2


def chi_square_tail(x: float, degrees: int) -> float:
    """P(X >= x). With h = x / 2, it is the sum of e^-h h^a / a! over a = degrees/2 - 1, degrees/2 - 2, ... >= 0,
    plus erfc(sqrt h) where `degrees` is odd.
    """
    if x <= 0:
        return 1.0
    half, odd = x / 2, degrees % 2
    powers = (k + odd / 2 for k in range(degrees // 2))
    terms = [math.exp(a * math.log(half) - half - math.lgamma(a + 1)) for a in powers]
    return min(1.0, math.fsum(terms) + odd * math.erfc(math.sqrt(half)))


def friedman(table: Floats) -> Friedman:
    """Friedman's test on [block, method], corrected for ties. For n blocks, k methods and ranks r:

    statistic = (k - 1) * sum over j of (sum over i of d[i, j])^2 / sum of d^2,  with d = r - (k + 1) / 2
    """
    ranked = np.array([ranks(block) for block in table])
    methods = ranked.shape[1]
    centred = ranked - (methods + 1) / 2
    spread = float((centred**2).sum())
    statistic = (methods - 1) * float((centred.sum(axis=0) ** 2).sum()) / spread if spread else 0.0
    return Friedman(ranked.mean(axis=0), statistic, chi_square_tail(statistic, methods - 1))


def signed_rank_test(differences: Floats) -> float:
    """The two-sided p-value of Wilcoxon's test. Zeros are left out.

    Up to MOST_PAIRS_EXACT it counts all assignments of signs to the ranks, ties included; beyond, it is normal.
    """
    differences = differences[differences != 0]
    doubled = (2 * ranks(np.abs(differences))).astype(np.int64)
    total = int(doubled.sum())
    smaller = min(int(doubled[differences > 0].sum()), int(doubled[differences < 0].sum()))
    if len(doubled) > MOST_PAIRS_EXACT:
        deviation = math.sqrt(float((doubled.astype(float) ** 2).sum()) / 4)
        return math.erfc((total / 2 - smaller) / deviation / math.sqrt(2))
    chances = np.zeros(total + 1)
    chances[0] = 1.0
    for rank in doubled.tolist():
        chances[rank:] = chances[rank:] + chances[:-rank]
        chances /= 2
    return min(1.0, 2 * float(chances[: smaller + 1].sum()))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's adjustment, which holds the chance of any false rejection among these tests."""
    adjusted, floor = [1.0] * len(p_values), 0.0
    for step, k in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        adjusted[k] = floor = max(floor, min(1.0, (len(p_values) - step) * p_values[k]))
    return adjusted
