"""A cost of failure where unit reliability is a decision variable, against a fine grid."""

import itertools
import random

import numpy as np
import pytest

import rrap_pyomo as rrap


@pytest.mark.parametrize("seed", range(6))
def test_the_life_cycle_cost_of_a_series_with_ranges_is_proven(seed):
    rng = random.Random(seed)
    prices, failure_cost = [rng.uniform(0.2, 2) for _ in "ab"], rng.choice([3, 60, 1e4])
    target = rng.choice([0, 0, 0.99])
    components = [
        {"subsystem": name, "reliability_min": 0.5, "reliability_max": 0.999, "price_of": price}
        for name, price in zip("ab", prices, strict=True)
    ]
    settings = {"minimize": "life_cycle_cost", "failure_cost": failure_cost, "max_units": 3, "target": target}
    limits = [{"resource": "cost", "formula": "price_of*(n+1)/sqrt(1-r)"}]
    result = rrap.solve(rrap.from_tables(components=components, limits=limits, settings=settings))

    q, best = np.geomspace(0.001, 0.5, 900), np.inf
    for m, n in itertools.product((1, 2, 3), repeat=2):
        reliability = np.outer(1 - q**m, 1 - q**n)
        totals = (
            (prices[0] * (m + 1) / q**0.5)[:, None] + prices[1] * (n + 1) / q**0.5 + failure_cost * (1 - reliability)
        )
        best = min(best, totals[reliability >= target].min(initial=np.inf))
    assert (result.status, result.statistics["steps"][0]) == ("optimal", "failure cost by chords")
    assert best * (1 - 2e-3) <= result.bound <= result.usage["life_cycle_cost"] <= best * (1 + 1e-6)
