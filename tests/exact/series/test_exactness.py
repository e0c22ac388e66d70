"""The default path against brute force in exact fractions, and against closed forms."""

import math
import random
from itertools import islice

import numpy as np
import pytest
from oracle import assert_optimal, best_design, random_series

import rrap_pyomo as rrap


def solved(tables, **options):
    return rrap.solve(rrap.from_tables(**tables), **options)


def series(reliabilities, limits=None, settings=None, **amounts):
    rows = [
        {"subsystem": i, "reliability": r} | {name: values[i] for name, values in amounts.items()}
        for i, r in enumerate(reliabilities)
    ]
    limits = [{"resource": name, "limit": limit} for name, limit in (limits or {}).items()]
    return {"components": rows, "limits": limits, "settings": settings or {}}


def units(result):
    return [row["units"] for row in result.design.to_rows()]


@pytest.mark.parametrize("minimize", [False, True])
def test_agrees_with_brute_force_down_to_tiny_unreliabilities(minimize):
    smallest = 1
    for seed in range(150):
        tables = random_series(random.Random(seed), minimize)
        best = best_design(tables)
        assert_optimal(solved(tables).to_dict(), best, tables)
        smallest = min(smallest, best.unreliability if best else 1)
    assert smallest < (1e-14 if minimize else 1e-20)


@pytest.mark.parametrize("minimize", [False, True])
def test_odd_parts_and_unit_bounds_agree_with_brute_force(minimize):
    for seed in range(150):
        rng = random.Random(seed)
        tables = random_series(rng, minimize)
        for row in tables["components"]:
            if rng.random() < 0.25:
                row |= rng.choice([{"unreliability": 0}, {"unreliability": 1}, {"cost": 0}, {"min_units": 1}])
        if rng.random() < 0.4:
            tables["subsystems"] = [
                {"subsystem": "S1"} | rng.choice([{"min_units": 0}, {"min_units": 2}, {"required": 2}])
            ]
        try:
            result = solved(tables)
        except rrap.InputError:  # such as two installed parts where only one is allowed
            assert best_design(tables) is None
        else:
            assert_optimal(result.to_dict(), best_design(tables), tables)


def test_a_reliable_system_that_fools_an_unscaled_model():
    tables = series(
        [0.999, 0.99999, 0.9999], {"cost": 53, "weight": 86}, {"max_units": 4}, cost=[7, 3, 6], weight=[9, 8, 9]
    )
    assert units(solved(tables)) == [4, 2, 3]


@pytest.mark.parametrize(
    ("r", "target", "needed"), [(0.7, 0.91, 2), (0.7, 0.9100001, 3), (0.999, 0.999999999, 3), (0.2, 0.999, 31)]
)
def test_a_target_that_is_met_exactly_is_met(r, target, needed):
    assert units(solved(series([r], settings={"minimize": "cost", "target": target}, cost=[1]))) == [needed]


def test_only_perfect_parts_reach_a_target_of_one():
    rows = [{"subsystem": "s", "reliability": r, "cost": 1} for r in (0.9999, 0.999)]
    tables = {"components": rows, "settings": {"minimize": "cost", "target": 1}}
    assert solved(tables).status == "infeasible"
    rows.append({"subsystem": "s", "reliability": 1, "cost": 5000})
    assert solved(tables).usage == {"cost": 5000}


def test_minimising_without_a_cap():
    settings = {"minimize": "cost", "target": 0.999}
    assert units(solved(series([0.001], settings=settings, cost=[1]))) == [math.ceil(math.log(0.001, 0.999))]
    steep = series([0.8], settings=settings, cost=[1]) | {"limits": [{"resource": "cost", "formula": "exp(n)"}]}
    assert units(solved(steep)) == [5]
    assert solved(series([0.9], settings=settings | {"common_cause": 0.1}, cost=[1])).status == "infeasible"


def test_limits_are_met_to_the_last_digit():
    assert units(solved(series([0.8, 0.9], {"cost": 0.3}, cost=[0.1, 0.1]))) == [2, 1]
    assert sum(units(solved(series([0.8, 0.9], {"cost": 4}, cost=[1.0000002, 1])))) == 3


def test_fyffe_gives_the_published_optima():
    """0.986811 at weight 191, as Singh and Kumar's Table 4 gives it for CPLEX."""
    result = rrap.solve(rrap.example("fyffe"))
    assert (result.status, result.gap) == ("optimal", pytest.approx(0, abs=1e-12))
    assert result.reliability == pytest.approx(0.986811, abs=5e-7)


def least_loss_by_cost(tables, most_cost):
    """A textbook dynamic programme over whole costs, unit by unit: the least -ln R at each budget."""
    most_units = tables["settings"].get("max_units", 40)
    total = np.zeros(most_cost + 1)
    for name in dict.fromkeys(row["subsystem"] for row in tables["components"]):
        q = np.ones(most_cost + 1)
        for _ in range(most_units):
            before = q.copy()
            for row in tables["components"]:
                if row["subsystem"] == name:
                    cost = int(row["cost"])
                    q[cost:] = np.minimum(q[cost:], before[:-cost] * (1 - row["reliability"]))
        before, total = total, np.full(most_cost + 1, np.inf)
        for cost in np.flatnonzero(q[1:] < q[:-1]) + 1:
            total[cost:] = np.minimum(total[cost:], before[:-cost] - math.log1p(-q[cost]))
    return total


@pytest.mark.parametrize(("size", "parts", "most_units"), [(120, 4, 6), (25, 4, None), (6, 20, 12)])
def test_large_problems_and_huge_menus_agree_with_a_dynamic_programme(size, parts, most_units):
    rng = random.Random(size)
    rows = [
        {"subsystem": i, "reliability": rng.randint(600, 980) / 1000, "cost": rng.randint(2, 12)}
        for i in range(size)
        for _ in range(parts)
    ]
    settings, budget = {"max_units": most_units} if most_units else {}, 18 * size
    tables = {"components": rows, "limits": [{"resource": "cost", "limit": budget}], "settings": settings}
    losses = least_loss_by_cost(tables, budget)
    result = solved(tables)
    assert result.status == "optimal"
    assert result.unreliability == pytest.approx(-math.expm1(-losses[budget]), rel=1e-9, abs=0)

    target = math.exp(-3 * losses[budget])
    cheapest = solved({"components": rows, "settings": settings | {"minimize": "cost", "target": target}})
    cost = int(np.argmax(losses <= -math.log(target)))
    assert (cheapest.status, cheapest.usage["cost"]) == ("optimal", cost)
    assert cheapest.unreliability == pytest.approx(-math.expm1(-losses[cost]), rel=1e-9, abs=0)


@pytest.mark.parametrize("minimize", [False, True])
def test_menus_narrowed_by_prices_agree_with_brute_force(monkeypatch, minimize):
    monkeypatch.setattr("rrap_pyomo.presolve.configurations._shared_mixes", lambda *_: None)
    priced = 0
    for seed in range(200, 280):
        tables = random_series(random.Random(seed), minimize)
        tables["subsystems"] = [{"subsystem": "S1", "required": 1 + (seed % 3 == 0)}]
        result = solved(tables)
        assert_optimal(result.to_dict(), best_design(tables), tables)
        priced += "priced menus" in result.statistics["steps"]
    assert priced >= 40


def test_a_menu_too_large_to_list_goes_to_a_model_without_menus(monkeypatch):
    monkeypatch.setattr("rrap_pyomo.presolve.configurations.MAX_OPTIONS", 3)
    monkeypatch.setattr("rrap_pyomo.presolve.configurations._shared_mixes", lambda *_: None)
    problems = (random_series(random.Random(seed), minimize=seed % 2) for seed in range(60))
    results = ((tables, solved(tables)) for tables in problems)
    by_model = list(islice((pair for pair in results if pair[1].statistics["route"] == "piecewise"), 4))
    assert len(by_model) == 4
    for tables, result in by_model:
        assert_optimal(result.to_dict(), best_design(tables), tables)
