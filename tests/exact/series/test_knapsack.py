"""The knapsack proof by each of its routes, against enumeration."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from rrap_pyomo.exact.series import core_algorithm as exact
from rrap_pyomo.exact.series import core_join, core_search
from rrap_pyomo.models.knapsack import solve_by_highs
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.problem.run import Run
from rrap_pyomo.relaxation.lagrangian import relax


def random_knapsack(seed):
    rng = np.random.default_rng(seed)
    groups, rows = rng.integers(1, 8), rng.integers(1, 8)
    weights = [rng.uniform(0, 9, (rng.integers(1, 6), rows)).round(rng.choice([0, 2, 15])) for _ in range(groups)]
    steepness = rng.choice([0.1, 1, 6])
    values = [np.exp(-steepness * (weight.mean(axis=1) + rng.normal(size=len(weight)))) for weight in weights]
    return Knapsack.of(values, weights, groups * rng.uniform(3.8, 6.5, rows))


def enumerated(knapsack):
    picks = np.array(list(itertools.product(*map(range, knapsack.starts[:-1], knapsack.starts[1:]))))
    fits = (knapsack.weight[:, picks].sum(axis=2) <= knapsack.capacity[:, None]).all(axis=0)
    return knapsack.value[picks[fits]].sum(axis=1).min(initial=math.inf)


def crowded_knapsack(seed):
    """Values fall with the weights, so that most options are in the core."""
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0, 9, (8, 3, rng.integers(3, 6))).round(rng.choice([0, 2, 15]))
    values = 10 - weights.mean(axis=2) + rng.uniform(0, 0.3, (8, 3))
    return Knapsack.of(list(values), list(weights), [37.0] * weights.shape[2])


def routes_to_the_optimum(knapsacks):
    """Checks each knapsack against enumeration, and counts how many took each step."""
    steps = Counter()
    for number, knapsack in enumerate(knapsacks):
        run = Run()
        best, found = enumerated(knapsack), exact.solve_knapsack(knapsack, run)
        assert found.bound == pytest.approx(best, rel=1e-9, abs=0), number
        if best < math.inf:
            assert knapsack.fits(found.picks)
            assert knapsack.total(found.picks) == pytest.approx(best, rel=1e-9, abs=0), number
        steps.update(run.route)
    return steps


@pytest.mark.parametrize("first_width", [300, 1])
def test_the_search_finds_the_optimum(monkeypatch, first_width):
    monkeypatch.setattr(exact, "FIRST_WIDTH", first_width)
    assert not routes_to_the_optimum(map(random_knapsack, range(400)))["core by HiGHS"]


def test_highs_finds_the_optimum(monkeypatch):
    monkeypatch.setattr(exact, "MOST_WIDTH", 0)
    assert routes_to_the_optimum(map(random_knapsack, range(80)))["core by HiGHS"] >= 20


@pytest.mark.parametrize("first_width", [1, 300])
def test_meeting_in_the_middle_finds_the_optimum(monkeypatch, first_width):
    monkeypatch.setattr(exact, "FIRST_WIDTH", first_width)
    monkeypatch.setattr(core_search, "ONE_ENDED", 0)
    assert routes_to_the_optimum(map(crowded_knapsack, range(40)))["meeting in the middle"] >= 30


@pytest.mark.parametrize("prices", [[0.1, 0.02, 0.3], [0.0, 0.1, 0.0], [0.0, 0.0, 0.0]])
def test_a_join_misses_no_pair_and_offers_few_others(monkeypatch, prices):
    monkeypatch.setattr(core_join, "BLOCK", 70)
    rng, prices = np.random.default_rng(0), np.array(prices)
    slack, spent = rng.integers(-20, 20, (2, 600, 3)).astype(float), rng.uniform(0, 3, (2, 600))
    sums = slack[0][:, None] + slack[1]
    wanted = (sums >= 0).all(axis=2) & (spent[0][:, None] + spent[1] + sums @ prices <= 4)
    offered = np.zeros_like(wanted)
    for a, b in core_join.close_pairs(slack[0], spent[0], slack[1], spent[1], prices, 4.0, Run()):
        offered[a, b] = True
    assert offered[wanted].all()
    assert 0 < offered.sum() < 1.5 * wanted.sum()


def test_the_relaxation_and_a_stop_at_a_gap_give_valid_bounds():
    for seed in range(200):
        knapsack = random_knapsack(seed)
        best, found = enumerated(knapsack), exact.solve_knapsack(knapsack, Run(gap=0.2))
        assert relax(knapsack, Run()).bound <= best
        assert found.bound <= best * (1 + 1e-12)
        assert best == math.inf or found.bound >= 0.8 * knapsack.total(found.picks)


def test_highs_accepts_the_warm_start():
    knapsack = Knapsack.of([np.array([3.0, 1.0])] * 4, [np.array([[1.0], [2.0]])] * 4, [6])
    solved = solve_by_highs(knapsack, np.array([1, 2, 4, 6]), Run(), lambda bound: None)
    assert solved.start_accepted
    assert knapsack.total(solved.picks) == 8
