"""Stock, fixed charges and rules against brute force, in series and in networks."""

import pytest
from exact.rules.problems_with_rules import VENDORS, random_problem
from oracle import assert_optimal

import rrap_pyomo as rrap


@pytest.mark.parametrize(("network", "seeds"), [(False, 50), (True, 50)])
def test_agrees_with_brute_force(network, seeds):
    for seed in range(seeds):
        tables, best = random_problem(seed, network)
        assert_optimal(rrap.solve(rrap.from_tables(**tables)).to_dict(), best, tables)


def plant(*rules, limit=30, **more):
    components = [
        {"subsystem": s, "component": p, "reliability": r, "cost": cost, "vendor": VENDORS[p]}
        for s in ("S1", "S2")
        for p, r, cost in (("A", 0.9, 3), ("B", 0.8, 5))
    ]
    rows = [{"name": f"r{k}", "rule": rule} for k, rule in enumerate(rules)]
    return rrap.from_tables(components=components, limits=[{"resource": "cost", "limit": limit}], rules=rows, **more)


def test_a_dominated_part_is_used_when_a_rule_needs_it():
    result = rrap.solve(plant('kinds(vendor, subsystem="S1") >= 2', limit=14))
    assert (result.status, result.reliability) == ("optimal", pytest.approx(0.98 * 0.99))


def test_stock_alone_bounds_a_part():
    problem = rrap.from_tables(
        components=[{"subsystem": s, "component": "A"} for s in "ab"],
        parts=[{"component": "A", "reliability": 0.9, "stock": 4}],
    )
    assert rrap.solve(problem).reliability == pytest.approx(0.99**2)


def test_rules_hold_where_a_unit_reliability_is_a_decision():
    """With one unit in all allowed above the minimum, and cost r each: two of r = 0.5 and one of 0.9 give 0.675."""
    problem = rrap.from_tables(
        components=[
            {"subsystem": "a", "reliability_min": 0.4, "reliability_max": 0.5},
            {"subsystem": "b", "reliability": 0.9},
        ],
        limits=[{"resource": "cost", "limit": 9, "formula": "n*r"}],
        rules=[{"rule": 'units(subsystem="a") <= units(subsystem="b") + 1'}, {"rule": 'units(subsystem="b") = 1'}],
    )
    result = rrap.solve(problem)
    assert (result.status, result.reliability) == ("optimal", pytest.approx(0.675, rel=1e-6, abs=0))


def test_an_infeasible_problem_names_a_smallest_conflict():
    """r0, r1 and r2 conflict, but so do only two: r3 and the limit."""
    rules = 'used(component="A") >= 1', 'used(component="A") <= used(component="B")', "kinds(vendor) <= 1"
    result = rrap.solve(plant(*rules, 'units(subsystem="S2") >= 5', limit=15))
    assert result.status == "infeasible"
    assert '"r3"' in result.message
    assert "cost <= 15" in result.message
    assert not any(f'"r{k}"' in result.message for k in range(3))
    assert all(f'"r{k}"' in rrap.solve(plant(*rules, "units() <= 9")).message for k in range(3))


@pytest.mark.parametrize("rules", [["kinds(vendor) >= 3"], ['units(component="A") >= 2', 'used(vendor="Acme") = 0']])
def test_contradicting_rules_are_found_when_only_the_minimised_cost_bounds_the_parts(rules):
    result = rrap.solve(plant(*rules, limit=None, settings={"minimize": "cost", "target": 0.99}), time_limit=60)
    assert result.status == "infeasible"
    assert all(rule in result.message for rule in rules)


def test_evaluate_names_the_broken_rule():
    design = [{"subsystem": "S1", "component": "A", "units": 1}, {"subsystem": "S2", "component": "B", "units": 1}]
    result = rrap.evaluate(plant("kinds(vendor) <= 1"), design)
    assert result.status == "infeasible"
    assert '"r0"' in result.message


def test_rule_costs_say_which_rules_bind():
    study = rrap.rule_costs(plant('kinds(vendor, subsystem="S1") >= 2', "units() <= 9", limit=14))
    binding, idle = study.to_dict()["rules"]
    assert (binding["binds"], binding["cost"]) == (True, pytest.approx(0.99 * 0.99 - 0.98 * 0.99))
    assert (idle["binds"], idle["cost"]) == (False, 0)
    assert list(study.to_frame()["binds"]) == ["yes", "no"]


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        ('units(component="Z") <= 1', "no row matches"),
        ("kinds(vendour) <= 1", 'Did you mean "vendor"'),
        ('units(component="A") * used(component="B") <= 1', "not linear"),
        ("1 / units() <= 1", "not linear"),
        ("units() < 3", "<=, >= or = is missing"),
        ("1 <= units() <= 3", "one relation a row"),
        ("__import__('os').getcwd() <= 1", "units, used or kinds"),
        ("2 <= 3", "no units, used or kinds"),
    ],
)
def test_a_bad_rule_is_refused_by_cell(rule, said):
    with pytest.raises(rrap.InputError, match=f"(?s)rules.*{said}"):
        plant(rule)
