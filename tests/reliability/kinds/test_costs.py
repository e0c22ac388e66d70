"""Installed units, sunk resources and the life-cycle cost, worked by hand."""

import pytest
from reliability.reference import annuity, close_to, scored

import rrap_pyomo as rrap

PUMP = {"mtbf": 900, "mttr": 100, "cost": 50, "weight": 7, "yearly_cost": 3, "installed": 2}


@pytest.mark.parametrize(
    ("limits", "usage"),
    [
        ([{"resource": "cost"}, {"resource": "weight"}], {"cost": 150, "weight": 35}),
        ([{"resource": "cost", "sunk": False}, {"resource": "weight", "sunk": True}], {"cost": 250, "weight": 21}),
        ([{"resource": "cost", "formula": "cost*n^2"}], {"cost": 50 * (25 - 4)}),
        ([{"resource": "space", "formula": "weight*(n + installed)", "sunk": False}], {"space": 49}),
    ],
)
def test_installed_units_use_nothing_of_a_sunk_resource(limits, usage):
    assert scored([PUMP], [5], {"measure": "availability"}, limits=limits).usage == usage


def test_installed_units_stay_and_draw_no_stock_and_no_fixed_charge():
    def solved(budget):
        problem = rrap.from_tables(
            components=[{"subsystem": "s", "component": "pump", "reliability": 0.5, "cost": 5, "installed": 2}],
            parts=[{"component": "pump", "stock": 1, "fixed_cost": 10}],
            limits=[{"resource": "cost", "limit": budget}],
            settings={"format": 2},
        )
        result = rrap.solve(problem)
        return result.unreliability, result.usage["cost"]

    assert [solved(0), solved(14), solved(1000)] == [(0.25, 0), (0.25, 0), (0.125, 15)]


@pytest.mark.parametrize(("years", "rate"), [(1, 0), (20, 0), (20, 0.08), (30, 1e-14), (500, 0.5)])
def test_the_life_cycle_cost_is_purchase_failure_and_the_discounted_years(years, rate):
    settings = {"measure": "availability", "minimize": "life_cycle_cost", "failure_cost": 4000, "downtime_cost": 2}
    found, down = scored([PUMP], [3], {**settings, "years": years, "discount_rate": rate}), 0.1**3
    expected = 50 + 4000 * down + annuity(years, rate) * (3 * 3 + 8760 * 2 * down)
    assert found.usage["life_cycle_cost"] == close_to(expected)


@pytest.mark.parametrize("failure_cost", [0, 10, 1e4, 1e18])
def test_units_are_added_while_they_save_more_than_they_cost(failure_cost):
    problem = rrap.from_tables(
        components=[{"subsystem": "s", "reliability": 0.75, "cost": 3}],
        settings={"minimize": "life_cycle_cost", "failure_cost": failure_cost},
    )
    result, least = rrap.solve(problem), min(3 * n + failure_cost / 4**n for n in range(1, 60))
    assert (result.status, result.usage["life_cycle_cost"]) == ("optimal", close_to(least))
