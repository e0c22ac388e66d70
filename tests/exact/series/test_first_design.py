"""The design from an estimate, which a short time limit gets before the exact solve."""

import random

import pytest

import rrap_pyomo as rrap
from rrap_pyomo.exact.series import first_design as estimate
from rrap_pyomo.inputs import data_of
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run

MISSION = {"mission_time": 2000, "strategy": "mixed", "switch": 0.99}
REPAIR = {"measure": "availability", "strategy": "best", "crews": 1, "required": 2}
PLANTS = {
    "mixed": (MISSION, {"cost": 110}),
    "formula": (MISSION, [{"resource": "cost", "limit": 200, "formula": "cost*(n + 1)"}]),
    "cheapest": (REPAIR | {"minimize": "cost", "target": 0.999}, []),
    "life cycle": (REPAIR | {"minimize": "life_cycle_cost", "failure_cost": 1e5}, []),
    "demand": ({"measure": "availability", "demand": 100}, {"cost": 150}),
}


def plant(name):
    rng, (settings, limits) = random.Random(0), PLANTS[name]
    rows = [
        {"subsystem": f"s{i}", "component": part, "mtbf": rng.randint(4, 20) * 1000, "cost": rng.randint(3, 9)}
        | ({"mttr": 100} if "measure" in settings else {})
        | ({"capacity": rng.choice([50, 100])} if name == "demand" else {})
        for i in range(8)
        for part in "AB"
    ]
    return rrap.from_tables(components=rows, limits=limits, settings=settings | {"max_units": 5})


@pytest.mark.parametrize("name", PLANTS)
def test_the_design_is_feasible_and_of_the_right_order_and_the_bound_is_true(name):
    problem = plant(name)
    first, optimum = estimate.first_design(data_of(problem).system, Run()), rrap.solve(problem).design
    assert first.design.feasible
    assert first.bound <= optimum.objective <= first.design.objective * (1 + 1e-12)
    assert first.design.objective < (1.3 if optimum.system.minimises else 4) * optimum.objective


def test_it_is_the_answer_if_the_exact_solve_finds_nothing_in_time(monkeypatch):
    monkeypatch.setattr(estimate, "MANY_SUBSYSTEMS", 8)
    monkeypatch.setattr(estimate, "_SECONDS_A_MENU", 100)
    assert "first design from an estimate" not in rrap.solve(plant("cheapest")).statistics["steps"]
    monkeypatch.setattr("rrap_pyomo.exact.series.driver.solve_series", lambda *_: Outcome())
    result = rrap.solve(plant("cheapest"), time_limit=60)
    assert result.statistics["steps"][0] == "first design from an estimate"
    assert result.status == "feasible"
    assert 0 < result.bound < result.usage["cost"]
