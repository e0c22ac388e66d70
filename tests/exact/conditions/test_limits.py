"""Many scenarios, uncapped parts and small problems with rules, against enumeration or a closed form."""

import itertools
import random

import pytest
from exact.conditions.test_routes import plant

import rrap_pyomo as rrap
from rrap_pyomo.exact.conditions import scenario_generation, search
from rrap_pyomo.exact.rules import driver
from rrap_pyomo.inputs import data_of
from rrap_pyomo.presolve.menus import build_menus
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.run import Run


def enumerated(problem):
    system = data_of(problem).system
    menus = [[menu.choice(k) for k in range(len(menu))] for menu in build_menus(system, "all")]
    return best_of(*(Design(system, choices) for choices in itertools.product(*menus)))


def assert_best(result, best, step):
    assert step in result.statistics["steps"]
    assert (result.status, result.statistics["stop"]) == ("optimal", "finished")
    assert (result.design.objective, result.design.loss) == pytest.approx((best.objective, best.loss), rel=1e-9, abs=0)


def worst_of(scenarios, seed, **settings):
    rng = random.Random(seed)
    rows = [
        {"subsystem": s, "component": s + p, "failure_rate": rng.randint(1, 9) * 1e-4, "cost": rng.randint(2, 5)}
        for s in "abc"
        for p in "12"
    ]
    changes = [
        {f"{row['component']}.failure_rate": rng.uniform(1, 20) * 1e-4 for row in rows} for _ in range(scenarios)
    ]
    return rrap.from_tables(
        components=rows,
        scenarios=[{"scenario": f"s{k}", **each} for k, each in enumerate(changes)],
        limits={"cost": 19},
        settings={"mission_time": 100, "max_units": 2, "robust": "worst", **settings},
    )


OBJECTIVES = [{}, {"minimize": "cost", "target": 0.72}, {"minimize": "life_cycle_cost", "failure_cost": 40}]


@pytest.mark.parametrize("settings", OBJECTIVES)
def test_scenarios_that_join_a_few_at_a_time_give_the_optimum_of_all(settings, monkeypatch):
    monkeypatch.setattr(scenario_generation, "MANY_REQUIREMENTS", 2)
    monkeypatch.setattr(scenario_generation, "_JOINING", 1)
    for seed in range(2):
        problem = worst_of(8, seed, **settings)
        assert_best(rrap.solve(problem), enumerated(problem), "scenario generation")


@pytest.mark.parametrize("settings", OBJECTIVES[:2])
def test_highs_proves_a_worst_case_on_one_chord(settings, monkeypatch):
    monkeypatch.setattr(search, "MOST_WIDTH", 0)
    monkeypatch.setattr(search, "_MOST_DESCENTS", 0)
    problem = worst_of(10, 1, **settings)
    assert_best(rrap.solve(problem), enumerated(problem), "core by HiGHS")


def test_a_thousand_scenarios_take_little_work():
    problem = rrap.from_tables(
        components=[{"subsystem": "a", "mtbf": 100, "cost": 1}],
        scenarios=[{"scenario": f"s{k}", "rate_factor": 1 + k / 1000} for k in range(1001)],
        settings={"mission_time": 100, "max_units": 5, "robust": "worst"},
    )
    result = rrap.solve(problem)
    assert "scenario generation" in result.statistics["steps"]
    assert (result.status, result.unreliability) == ("optimal", pytest.approx(0.8646647167633873**5, rel=1e-12, abs=0))


def boiler_and_pumps(pumps, boiler_units=1):
    return rrap.from_tables(
        components=[
            {"subsystem": "boiler", "mtbf": 5000, "mttr": 50, "cost": 90_000},
            {"subsystem": "pump", "mtbf": 2000, "mttr": 20, "cost": 300},
        ],
        subsystems=[
            {"subsystem": "boiler", "max_units": boiler_units},
            {"subsystem": "pump", "strategy": "cold"} | pumps,
        ],
        settings={"measure": "availability", "minimize": "life_cycle_cost", "years": 10, "downtime_cost": 1000},
    )


@pytest.mark.parametrize("start", [None, [1, 9]])
def test_downtime_that_no_design_avoids_buys_no_pumps(start):
    """The boiler's downtime alone costs as much as 2,900 pumps, which is past the limit on units."""
    best = enumerated(boiler_and_pumps({"max_units": 8}))
    assert_best(rrap.solve(boiler_and_pumps({}), start=start), best, "weighted sums")


def test_where_a_proof_needs_too_many_units_the_design_stands_and_the_limit_is_named(monkeypatch):
    """No number of pumps gets rid of their common cause, but no bound shows that."""
    monkeypatch.setattr("rrap_pyomo.reliability.kinds.repairable.MAX_REPAIRED_UNITS", 400)
    result = rrap.solve(boiler_and_pumps({"common_cause": 0.9, "crews": 1}))
    best = enumerated(boiler_and_pumps({"common_cause": 0.9, "crews": 1, "max_units": 8}))
    assert (result.status, result.statistics["stop"]) == ("feasible", "size limit")
    assert "more than 400 units" in result.message
    assert result.bound <= best.objective == pytest.approx(result.design.objective, rel=1e-9, abs=0)


@pytest.mark.parametrize(("steps", "step"), [(driver._BRANCHING_STEPS, "branch and bound on rules"), (0, "MILP")])
def test_a_small_plant_with_a_rule_is_proven_by_either_route(steps, step, monkeypatch):
    monkeypatch.setattr(driver, "_BRANCHING_STEPS", steps)
    rule = {"rule": 'units(component="A") = units(component="B") + 2'}
    problem = rrap.from_tables(**plant(1, 2, max_units=3), rules=[rule])
    result = rrap.solve(problem)
    assert_best(result, enumerated(problem), step)
    assert ("MILP" in result.statistics["steps"]) == (step == "MILP")


def test_a_slow_machine_takes_the_same_route_to_the_same_design(monkeypatch):
    """Alike subsystems make many ties. The slow machine's clock jumps by a second each time that the run is asked."""
    rows = [{"subsystem": f"s{i}", "component": p, "reliability": 0.9, "cost": 1} for i in range(4) for p in "AB"]
    problem = rrap.from_tables(
        components=rows,
        limits={"cost": 7},
        rules=[{"rule": 'units(component="A") = units(component="B") + 1'}],
        settings={"max_units": 2, "structure": "series(parallel(s0, s1), parallel(s2, s3))"},
    )
    quick, clock, expired = rrap.solve(problem), [0.0], Run.expired

    def slowly(run):
        clock[0] += 1
        return expired(run)

    monkeypatch.setattr(Run, "expired", slowly)
    monkeypatch.setattr("time.perf_counter", lambda: clock[0])
    slow = rrap.solve(problem)
    assert "branch and bound on rules" in quick.statistics["steps"]
    assert (slow.design, slow.statistics["steps"]) == (quick.design, quick.statistics["steps"])
