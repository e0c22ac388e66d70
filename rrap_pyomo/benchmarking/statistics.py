"""Rank tests for comparing methods. Smaller values are better.

scipy is imported inside each function, since importing it beside Pyomo would slow the start of a solve.
"""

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
    """Along the last axis, 1 for the smallest. Equal values share the mean of their ranks."""
    if values.shape[-1] == 1:  # a bench of one method need not wait for scipy
        return np.ones(values.shape)
    from scipy import stats

    return np.asarray(stats.rankdata(values, axis=-1), dtype=float)


def friedman(table: Floats) -> Friedman:
    """Friedman's test on [block, method], corrected for ties."""
    from scipy import stats

    mean_ranks = ranks(table).mean(axis=0)
    if (table == table[:, :1]).all():
        return Friedman(mean_ranks, 0.0, 1.0)
    if table.shape[1] == 2:  # scipy's needs three methods; for two, it is the chi-square test of wins against losses
        test = stats.chisquare([(table[:, 0] < table[:, 1]).sum(), (table[:, 0] > table[:, 1]).sum()])
    else:
        test = stats.friedmanchisquare(*table.T)
    return Friedman(mean_ranks, float(test.statistic), float(test.pvalue))


def rank_sum_test(ours: Floats, theirs: Floats) -> tuple[float, bool]:
    """The two-sided p-value of Wilcoxon's rank-sum (Mann-Whitney) test, and whether ours tend to be smaller."""
    from scipy import stats

    together = ranks(np.concatenate([ours, theirs]))
    if (together == together[0]).all():
        return 1.0, False
    test = stats.mannwhitneyu(together[: len(ours)], together[len(ours) :])
    return float(test.pvalue), bool(test.statistic < len(ours) * len(theirs) / 2)


def signed_rank_test(differences: Floats) -> float:
    """The two-sided p-value of Wilcoxon's signed-rank test. Zeros are left out. It is exact up to MOST_PAIRS_EXACT."""
    from scipy import stats

    differences = differences[differences != 0]
    if not len(differences):
        return 1.0
    if len(differences) > MOST_PAIRS_EXACT:
        return float(stats.wilcoxon(differences).pvalue)
    if len(np.unique(np.abs(differences))) == len(differences):
        return float(stats.wilcoxon(differences, method="exact").pvalue)
    return _signed_rank_test_with_ties(differences)


def _signed_rank_test_with_ties(differences: Floats) -> float:
    """Counts all assignments of signs to the ranks. With ties, scipy is exact only up to 13 pairs."""
    doubled = (2 * ranks(np.abs(differences))).astype(np.int64)  # a shared rank may end in a half
    smaller_sum = min(doubled[differences > 0].sum(), doubled[differences < 0].sum())
    chance_of_sum = np.zeros(doubled.sum() + 1)
    chance_of_sum[0] = 1.0
    for rank in doubled.tolist():
        chance_of_sum[rank:] = chance_of_sum[rank:] + chance_of_sum[:-rank]
        chance_of_sum /= 2
    return min(1.0, 2 * float(chance_of_sum[: smaller_sum + 1].sum()))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's adjustment, which holds the chance of any false rejection among these tests."""
    adjusted, highest = [1.0] * len(p_values), 0.0
    for step, k in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = max(highest, min(1.0, (len(p_values) - step) * p_values[k]))
        adjusted[k] = highest
    return adjusted
