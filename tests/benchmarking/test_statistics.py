import itertools
import math

import numpy as np
import pytest

from rrap_pyomo.benchmarking.statistics import friedman, holm, rank_sum_test, ranks, signed_rank_test


def test_the_rank_sum_test_against_every_split_of_the_ranks():
    ours, theirs = np.array([1.0, 2, 4, 7]), np.array([3.0, 5, 6, 8, math.inf])
    as_low = np.mean([sum(some) <= 1 + 2 + 4 + 7 for some in itertools.combinations(range(1, 10), 4)])
    assert rank_sum_test(ours, theirs) == (pytest.approx(2 * as_low), True)
    assert rank_sum_test(theirs, ours) == (pytest.approx(2 * as_low), False)
    assert rank_sum_test(np.ones(3), np.ones(4))[0] == 1


@pytest.mark.parametrize(("pairs", "critical"), [(6, 0), (8, 3), (10, 8), (15, 25), (20, 52), (30, 137)])
def test_wilcoxon_against_its_table_of_critical_values(pairs, critical):
    def p_value(rank_sum):
        differences = np.arange(1.0, pairs + 1)
        for rank in range(pairs, 0, -1):
            if rank <= rank_sum:
                differences[rank - 1] *= -1
                rank_sum -= rank
        return signed_rank_test(differences)

    assert p_value(critical) <= 0.05 < p_value(critical + 1)


@pytest.mark.parametrize("seed", range(10))
def test_wilcoxon_with_ties_and_zeros_against_every_assignment_of_signs(seed):
    differences = np.random.default_rng(seed).integers(-2, 5, 10).astype(float)
    kept = [d for d in differences if d]
    places = [sum(abs(o) < abs(d) for o in kept) + (sum(abs(o) == abs(d) for o in kept) + 1) / 2 for d in kept]
    seen = abs(np.dot(np.sign(kept), places))
    extreme = [abs(np.dot(signs, places)) >= seen for signs in itertools.product((-1, 1), repeat=len(kept))]
    assert signed_rank_test(differences) == pytest.approx(np.mean(extreme))


def test_wilcoxon_on_many_equal_sizes_is_the_sign_test():
    binomial = 2 * sum(math.comb(1000, k) for k in range(471)) / 2**1000
    assert signed_rank_test(np.array([1.0] * 530 + [-1.0] * 470)) == pytest.approx(binomial, rel=0.1, abs=0)
    assert signed_rank_test(np.zeros(5)) == 1


def test_friedman_against_the_textbook_formula():
    table = np.random.default_rng(0).random((12, 4)) + np.array([0, 0.1, 0.3, 0.5])
    sums = (table.argsort().argsort() + 1).sum(axis=0)
    result = friedman(table)
    assert result.statistic == pytest.approx(12 / (12 * 4 * 5) * (sums**2).sum() - 3 * 12 * 5)
    assert result.mean_ranks == pytest.approx(sums / 12)


def test_friedman_with_ties():
    """With two methods it is the sign test's (wins - losses)^2 / (wins + losses), which ignores ties."""
    assert friedman(np.array([[0, 1]] * 7 + [[1, 0]] * 2 + [[1, 1]] * 5)).statistic == pytest.approx(25 / 9)
    assert friedman(np.ones((3, 3))).p_value == 1
    assert ranks(np.array([5, 1, 5, 2])).tolist() == [3.5, 1, 3.5, 2]


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
