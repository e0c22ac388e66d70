import itertools
import math
import random

import numpy as np
import pytest
from heuristics.varied import one_part_each

import rrap_pyomo as rrap


def test_two_active_limits_meet_where_their_lines_cross():
    problem = one_part_each([0.3, 0.25], {"a": 11, "b": 10.5}, a=[3, 1], b=[1, 3])
    trace = rrap.solve(problem, "precision").trace.set_index("step")
    assert trace["active"][:2].tolist() == [True, True]
    crossing = np.linalg.solve([[3, 1], [1, 3]], [11, 10.5])
    assert trace.loc["active limits together", ["m[S1]", "m[S2]"]].tolist() == pytest.approx(crossing, rel=1e-11, abs=0)


def test_a_whole_continuous_optimum_is_a_proof():
    result = rrap.solve(one_part_each([0.1, 0.1], {"cost": 6}, cost=[1, 1]), "precision")
    assert result.status == "optimal" and result.reliability == pytest.approx(0.999**2)


def test_the_continuous_optimum_meets_its_conditions_and_bounds_every_design():
    rng, several = random.Random(2), 0
    for _ in range(120):
        size, digits = rng.randint(2, 4), rng.choice([1, 1, 7])
        q = np.array([float(f"{10 ** -rng.uniform(0.1, digits):.2e}") for _ in range(size)])
        amounts = np.array([[rng.choice([0, 1, 2, 5, 9]) + (j == 0) for _ in q] for j in range(rng.randint(1, 5))])
        limits = np.round((amounts.sum(axis=1) + 0.1) * [rng.uniform(2.4, 2.8) for _ in amounts], 1)
        names = [f"r{j}" for j in range(len(limits))]
        problem = one_part_each(
            q.tolist(),
            dict(zip(names, limits.tolist(), strict=True)),
            **dict(zip(names, amounts.tolist(), strict=True)),
        )
        result = rrap.solve(problem.replace(max_units=6), "precision")
        designs = np.array(list(itertools.product(range(1, 7), repeat=size)))
        losses = -np.log1p(-(q**designs)).sum(axis=1)
        least = losses[(designs @ amounts.T <= limits).all(axis=1)].min()
        bound = -math.log1p(-result.unreliability_bound)
        assert bound <= least * (1 + 1e-14) and least <= result.design.loss * (1 + 1e-12)
        # A feasible real point whose loss meets the bound is the continuous optimum.
        points = result.trace[[f"m[S{i + 1}]" for i in range(size)]].to_numpy()
        feasible = (points @ amounts.T <= limits * (1 + 1e-9)).all(axis=1)
        assert (-np.log1p(-(q ** points[feasible])).sum(axis=1)).min() == pytest.approx(bound, rel=1e-7, abs=0)
        several += "active limits together" in result.trace["step"].tolist()
    assert several > 20
