"""The reason why a problem has no design."""

import math

import pytest

import rrap_pyomo as rrap


def reason(row, limit=None, others=(), resource="cost", **tables):
    tables["settings"] = {"format": 2} | tables["settings"]
    limits = [{"resource": resource, "limit": limit}]
    rows = [{"subsystem": "a", "cost": 1} | each for each in (row, *others)]
    result = rrap.solve(rrap.from_tables(components=rows, limits=limits, **tables))
    assert result.status == "infeasible"
    return result.message


def test_the_row_of_targets_that_cannot_be_met_is_named():
    targets = [{"mission_time": 100, "target": 0.9}, {"mission_time": 1000, "target": 0.7}]
    message = reason({"failure_rate": 1e-3}, 2, targets=targets, settings={"mission_time": 10})
    assert "The target of 0.7 at 1,000 h is out of reach" in message and "100 h" not in message
    assert f"{1 - math.expm1(-1) ** 2:.12g}" in message and "cost from 2 to 3" in message


def test_targets_that_conflict_only_together():
    wearing = {"life": "weibull", "shape": 5, "scale": 500}
    targets = [{"mission_time": 100, "target": 0.99}, {"mission_time": 1000, "target": 0.3}]
    message = reason({"failure_rate": 1e-3}, 1, [wearing], targets=targets, settings={"mission_time": 10})
    assert "Each target can be met alone" in message and "cost from 1 to 2" in message


def test_the_scenario_that_cannot_be_met_is_named():
    scenarios = [{"scenario": "mild", "rate_factor": 1}, {"scenario": "hot", "rate_factor": 2}]
    settings = {"robust": "worst", "minimize": "cost", "target": 0.98}
    message = reason({"reliability": 0.9}, 2, scenarios=scenarios, settings=settings)
    assert 'in "hot" is out of reach' in message and "0.9639" in message and "mild" not in message


def test_a_safety_function_is_told_in_pfd_and_sil():
    settings = {"measure": "pfd", "voting": "1oo1", "test_interval": 8000, "sil": 3, "minimize": "life_cycle_cost"}
    message = reason({"lambda_du": 1e-6, "mttr": 0}, settings=settings | {"failure_cost": 100, "route": "none"})
    assert (
        "SIL 3, which needs a PFD under 0.001, is out of reach: the best design has a PFD of 0.004 (SIL 2)" in message
    )


def test_how_much_of_a_demand_the_limits_can_carry():
    large = {"reliability": 0.9, "capacity": 70, "cost": 2}
    settings = {"demand": 200, "minimize": "cost", "target": 0.5}
    message = reason({"reliability": 0.9, "capacity": 30}, 5, [large], settings=settings)
    assert "can deliver more than 170 of the demand of 200" in message and "cost from 5 to 6" in message


def test_spares_lower_a_limited_cost_of_failure():
    settings = {"minimize": "life_cycle_cost", "failure_cost": 100}
    message = reason({"reliability": 0.9}, 2.5, resource="life_cycle_cost", settings=settings)
    assert "life_cycle_cost needs at least 3," in message


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"strategy": "cold", "required": 2}, "standby"),
        ({"common_cause": 0.1, "minimize": "cost", "target": 0.95}, "a common cause"),
    ],
)
def test_a_model_that_overrides_mixing_is_named(settings, cause):
    row = {"reliability": 0.9, "max_units": 1}
    assert f'With {cause}, subsystem "a" holds only one part' in reason(row, 9, [row], settings=settings)
