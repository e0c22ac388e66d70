"""Kinds, structures, rules, formulas, conditions and objectives, crossed at random. `--plants 20000` runs longer."""

import warnings

import pytest
from plant_oracle import assert_best
from random_plants import random_plant

import rrap_pyomo as rrap
from rrap_pyomo.exact.assemblies import driver, prices
from rrap_pyomo.exact.conditions import search, series
from rrap_pyomo.presolve.assemblies import sums

_BATCHES = 8


def _narrow(monkeypatch):
    monkeypatch.setattr(search, "FIRST_WIDTH", 1)
    monkeypatch.setattr(series, "MANY_MIXES", 0)


def _by_prices(monkeypatch):
    monkeypatch.setattr(driver, "_SHORT_FRONT", 0)
    monkeypatch.setattr(driver, "_LONG_FRONT", 0)
    monkeypatch.setattr(sums, "_FEW_PAIRS", 0)
    monkeypatch.setattr(prices, "_ROUGH_OPTIONS", 2)
    monkeypatch.setattr(prices, "_FEW_OPTIONS", 2)
    monkeypatch.setattr(driver, "_POINTS_OF_TREES", (2, 3, 4))


def _by_highs(monkeypatch):
    monkeypatch.setattr(search, "MOST_WIDTH", 0)
    monkeypatch.setattr(search, "_MOST_DESCENTS", 0)


@pytest.mark.parametrize("batch", range(_BATCHES))
def test_the_optimum_is_that_of_brute_force(batch, request):
    """Each problem is also solved on a route that only large ones take."""
    failures = []
    for seed in range(batch, request.config.getoption("plants"), _BATCHES):
        tables, designs = random_plant(seed)
        with warnings.catch_warnings(action="ignore", category=rrap.InputWarning):
            problem = rrap.from_tables(**tables)
        routes = [None, (_narrow, _by_highs)[seed // _BATCHES % 2]]
        if any("parent" in row for row in tables["subsystems"]):
            routes.append(_by_prices)
        for route in routes:
            with pytest.MonkeyPatch.context() as monkeypatch:
                if route:
                    route(monkeypatch)
                try:
                    assert_best(rrap.solve(problem, time_limit=20).to_dict(), designs, tables)
                except (AssertionError, ValueError) as error:
                    failures.append((seed, route and route.__name__, repr(error)[:300]))
    assert failures == []
