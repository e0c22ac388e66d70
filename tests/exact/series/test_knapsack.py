"""The knapsack proof by each of its routes, against enumeration."""

import itertools
import math

import numpy as np
import pytest

from rrap_pyomo.exact.series import core_algorithm as exact
from rrap_pyomo.models.knapsack import solve_by_highs
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.presolve.knapsack import Knapsack, grid_step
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


@pytest.mark.parametrize(("first_width", "most_width", "seeds"), [(300, 400_000, 400), (1, 400_000, 400), (1, 0, 80)])
def test_search_and_highs_both_find_the_optimum(monkeypatch, first_width, most_width, seeds):
    monkeypatch.setattr(exact, "FIRST_WIDTH", first_width)
    for seed in range(seeds):
        knapsack = random_knapsack(seed)
        best, found = enumerated(knapsack), exact.solve_knapsack(knapsack, Run(), most_width=most_width)
        assert found.bound == pytest.approx(best, rel=1e-9, abs=0), seed
        if best < math.inf:
            assert knapsack.fits(found.picks)
            assert knapsack.total(found.picks) == pytest.approx(best, rel=1e-9, abs=0), seed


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


@pytest.mark.parametrize(
    ("amounts", "step"), [([0.1 + 0.2, 0.45], 0.15), ([3e15, 2e15], 1e15), ([1, math.pi], 0), ([0, 7], 7)]
)
def test_grid_step(amounts, step):
    assert grid_step(np.array(amounts, dtype=float)) == pytest.approx(step)


@pytest.mark.parametrize("columns", [1, 2, 3, 4])
@pytest.mark.parametrize("levels", [6, 10**6])
def test_undominated_matches_all_pairs(columns, levels):
    points = np.random.default_rng(columns).integers(levels, size=(1500, columns)).astype(float)
    points[:, 0] -= points[:, 1:].sum(axis=1)
    distinct = np.unique(points, axis=0)
    expected = distinct[(distinct[None, :, :] <= distinct[:, None, :]).all(axis=2).sum(axis=1) == 1]
    assert sorted(points[undominated(points)].tolist()) == expected.tolist()
