"""Problems too large for the cross-feature oracle, where independent routes must agree, and early stops."""

import contextlib
import math
import random

import pytest
from plant_oracle import assert_best, every_design

import rrap_pyomo as rrap
from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.conditions import search, series, structures
from rrap_pyomo.inputs import data_of
from rrap_pyomo.problem.run import Run


def plant(seed, size, **settings):
    rng = random.Random(seed)
    components = [
        {
            "subsystem": f"s{i}",
            "component": name,
            "failure_rate": rng.randint(1, 9) * 1e-4,
            "mttr": rng.randint(20, 200),
        }
        | {"capacity": (capacity := rng.choice([35, 50, 100])), "cost": round(capacity**0.7 * rng.uniform(1, 2))}
        for i in range(size)
        for name in "AB"
    ]
    return {
        "components": components,
        "demand": [{"level": 100, "share": 1}, {"level": 60, "share": 3}, {"level": 30, "share": 2}],
        "limits": [{"resource": "cost", "limit": 62 * size}],
        "settings": {"format": 2, "measure": "availability", "max_units": 4, **settings},
    }


OBJECTIVES = [
    {},
    {"partial_credit": True, "minimize": "cost", "target": 0.93},
    {"minimize": "life_cycle_cost", "downtime_cost": 0.02, "years": 10},
]


@pytest.mark.parametrize("settings", OBJECTIVES)
def test_enumeration_highs_and_the_tree_agree(settings, monkeypatch):
    problem = rrap.from_tables(**plant(1, 6, **settings))
    enumerated, by_tree = rrap.solve(problem), structures.solve_structure(data_of(problem).system, Run())
    monkeypatch.setattr(search, "MOST_WIDTH", 0)
    monkeypatch.setattr(search, "_MOST_DESCENTS", 0)
    by_highs = rrap.solve(problem)
    assert "core by HiGHS" not in enumerated.statistics["steps"]
    assert "core by HiGHS" in by_highs.statistics["steps"]
    assert enumerated.status == by_highs.status == by_tree.status == "optimal"
    for design in (by_highs.design, by_tree.design):
        assert math.isclose(design.objective, enumerated.design.objective, rel_tol=1e-9)
        assert math.isclose(design.unreliability, enumerated.unreliability, rel_tol=1e-9)


@pytest.mark.parametrize("settings", OBJECTIVES)
def test_stand_ins_hide_no_better_mix(settings, monkeypatch):
    monkeypatch.setattr(series, "MANY_MIXES", 0)
    first_rooms = series.first_rooms
    monkeypatch.setattr(series, "first_rooms", lambda *given: 0.4 * first_rooms(*given))
    tables = plant(2, 2, **settings | {"max_units": 6})
    result = rrap.solve(rrap.from_tables(**tables))
    assert_best(result.to_dict(), every_design(tables), tables)
    assert "growing shares" in result.statistics["steps"]


@pytest.mark.parametrize("structure", [{}, {"structure": "series(s0, parallel(series(s1, s2), series(s3, s4)))"}])
@pytest.mark.parametrize("failure", [False, True])
def test_a_stop_at_any_moment_leaves_a_true_bound(structure, failure, monkeypatch):
    problem = rrap.from_tables(**plant(3, 5, **structure))
    best, check, looks = rrap.solve(problem).design.objective, Run.check, 0

    def stop(run):
        nonlocal looks
        looks -= 1
        if looks < 0 and failure:
            raise MemoryError
        if looks < 0:
            run.interrupted.set()
        check(run)

    monkeypatch.setattr(Run, "check", stop)
    for allowed in (12, 15, 18, 22, 30):
        looks = allowed
        with contextlib.suppress(InputError):  # memory ran out before the first design
            result = rrap.solve(problem)
            assert result.bound is None or -math.log(result.bound) <= best * (1 + 1e-9)
    assert result.design is not None
    assert result.status == "optimal" or result.statistics["stop"] == ("memory" if failure else "interrupted")


def test_a_target_that_no_number_of_spares_reaches_names_the_limit(monkeypatch):
    monkeypatch.setattr("rrap_pyomo.reliability.kinds.repairable.MAX_REPAIRED_UNITS", 50)
    settings = {"measure": "availability", "crews": 1, "minimize": "cost", "target": 0.9}
    problem = rrap.from_tables(components=[{"subsystem": "a", "mtbf": 10, "mttr": 20, "cost": 1}], settings=settings)
    with pytest.raises(InputError, match=r"No design meets the target .* more than 50 units"):
        rrap.solve(problem)


def test_a_demand_that_the_limits_cannot_carry_says_how_much_can_be():
    components = [{"subsystem": "a", "reliability": 0.9, "capacity": 5, "cost": 1}]
    result = rrap.solve(rrap.from_tables(components=components, limits={"cost": 10}, settings={"demand": 100}))
    assert result.reliability == 0
    assert "more than 50 of the demand of 100" in result.message


def test_a_target_out_of_reach_is_proven_so_when_mixes_are_listed_in_steps_and_nothing_is_limited(monkeypatch):
    monkeypatch.setattr(series, "MANY_MIXES", 0)
    tables = plant(0, 1, minimize="cost", target=1 - 1e-12) | {"limits": [{"resource": "cost"}]}
    assert rrap.solve(rrap.from_tables(**tables), time_limit=20).status == "infeasible"


def test_the_table_of_targets_is_enough_to_minimise_under():
    """One unit lasts an hour with 0.9 and two hours with 0.81, so the second row needs 1 - 0.19^3 > 0.99."""
    problem = rrap.from_tables(
        components=[{"subsystem": "s", "failure_rate": -math.log(0.9), "cost": 1}],
        targets=[{"mission_time": 1, "target": 0.98}, {"mission_time": 2, "target": 0.99}],
        settings={"mission_time": 1, "minimize": "cost"},
    )
    assert rrap.solve(problem).usage["cost"] == 3
