"""Trees too large to enumerate, against a dynamic programme on whole amounts. Small ones are crossed with every other
feature in test_against_brute_force.py.
"""

import itertools
import math
import random

import numpy as np
import pytest
from plant_oracle import every_design, is_feasible
from reliability.reference import close_to

import rrap_pyomo as rrap
from rrap_pyomo.exact.assemblies import driver
from rrap_pyomo.presolve.assemblies import merging, sums

LIMITS = {"cost": 70, "weight": 60}


def random_tree(seed, levels=(2, 2, 3)):
    rng, components, subsystems = random.Random(seed), [], []

    def add(name, parent, below):
        subsystems.append({"subsystem": name, "parent": parent})
        if not below:
            for part in "AB":
                amounts = {resource: rng.randint(1, 3) for resource in LIMITS}
                components.append({"subsystem": name, "component": part, "unreliability": rng.random() / 20, **amounts})
            return
        subsystems[-1]["common_cause"] = rng.choice([0, 0.05])
        for k in range(below[0]):
            add(f"{name}{k}", name, below[1:])

    for k in range(levels[0]):
        add(f"u{k}", None, levels[1:])
    limits = [{"resource": name, "limit": limit} for name, limit in LIMITS.items()]
    return {"components": components, "subsystems": subsystems, "limits": limits, "settings": {"max_units": 2}}


def least_losses(tables, name=None):
    """[cost, weight]: the least loss of a subsystem that uses exactly so much. None is the system."""
    table = np.full([limit + 1 for limit in LIMITS.values()], np.inf)
    rows = [row for row in tables["components"] if row["subsystem"] == name]
    for n in (1, 2) if rows else ():
        for units in itertools.combinations_with_replacement(rows, n):
            at = tuple(sum(unit[resource] for unit in units) for resource in LIMITS)
            table[at] = min(table[at], -math.log1p(-math.prod(unit["unreliability"] for unit in units)))
    if rows:
        return table
    table[0, 0] = 0.0
    for row in (row for row in tables["subsystems"] if row["parent"] == name):
        member, before, table = least_losses(tables, row["subsystem"]), table, np.full_like(table, np.inf)
        for cost, weight in np.argwhere(np.isfinite(member)):
            rest = table[cost:, weight:]
            np.minimum(rest, member[cost, weight] + before[: len(rest), : rest.shape[1]], out=rest)
    if name:
        (beta,) = (row["common_cause"] for row in tables["subsystems"] if row["subsystem"] == name)
        twice = table[::2, ::2]
        one = np.minimum(table[: len(twice), : twice.shape[1]], 30)
        two = np.where(one < 30, beta * one - np.log1p(-(np.expm1((beta - 1) * one) ** 2)), np.inf)
        np.minimum(twice, two, out=twice)
    return table


@pytest.fixture(params=["all fronts", "priced fronts"])
def route(request, monkeypatch):
    monkeypatch.setattr(driver, "_SHORT_FRONT", 0 if request.param == "priced fronts" else 10**6)
    monkeypatch.setattr(driver, "_POINTS_OF_TREES", (10, 20, 40))
    monkeypatch.setattr(sums, "_FEW_PAIRS", 50)
    return request.param


@pytest.mark.parametrize("seed", range(2))
def test_each_objective_agrees_with_the_dynamic_programme(seed, route):
    tables = random_tree(seed)
    problem, losses = rrap.from_tables(**tables), least_losses(tables)
    fails = -np.expm1(-losses.min(axis=1))  # by cost
    target = round(1 - 3 * fails.min(), 6)
    least_cost = int(np.argmax(fails <= 1 - target))
    results = [
        rrap.solve(problem),
        rrap.solve(problem.replace(minimize="cost", target=target)),
        rrap.solve(problem.replace(minimize="life_cycle_cost", failure_cost=2000)),
    ]
    assert [result.status for result in results] == ["optimal"] * 3
    assert all(("priced fronts" in result.statistics["steps"]) == (route == "priced fronts") for result in results)
    assert results[0].unreliability == close_to(fails.min())
    assert (results[1].usage["cost"], results[1].unreliability) == (least_cost, close_to(fails[least_cost]))
    assert results[2].usage["life_cycle_cost"] == close_to((np.arange(len(fails)) + 2000 * fails).min())


def test_a_target_out_of_reach_is_proven_so(route):
    tables = random_tree(0)
    best = math.exp(-least_losses(tables).min())
    problem = rrap.from_tables(**tables).replace(minimize="cost", target=round(best + 1e-6, 9))
    assert rrap.solve(problem).status == "infeasible"


@pytest.mark.parametrize("route", ["priced fronts", "with targets"])
def test_a_front_past_a_limit_gives_a_design_and_an_honest_bound(route, monkeypatch):
    def too_large(*_):
        raise merging._too_large(None, "7 options")

    tables = random_tree(1)
    optimum = math.exp(-least_losses(tables).min())
    monkeypatch.setattr(driver, "_SHORT_FRONT", 0)
    if route == "with targets":
        tables |= {
            "settings": {"max_units": 2, "mission_time": 1000},
            "targets": [{"mission_time": 500, "target": 0.5}],
        }
        monkeypatch.setattr(merging, "MAX_PAIRS_WITH_CONDITIONS", 1100)
    else:
        monkeypatch.setattr(driver._AssemblySearch, "_under_rising_thresholds", too_large)
    result = rrap.solve(rrap.from_tables(**tables))
    assert optimum - 0.02 < result.reliability <= optimum * (1 + 1e-12) <= result.bound * (1 + 2e-12)
    assert result.statistics["stop"] == "size limit" and "which is the limit" in result.message


def small_tree():
    tables = random_tree(2, (1, 1, 2))
    tables["subsystems"] = [{k: v for k, v in row.items() if v is not None} for row in tables["subsystems"]]
    tables["subsystems"][0]["max_units"] = 3
    tables["limits"] = [{"resource": "cost", "limit": 22}, {"resource": "weight"}]
    tables["settings"]["mission_time"] = 1000
    return tables, [design for design in every_design(tables) if is_feasible(design, tables)]


def test_top_ranks_the_designs_of_a_tree():
    tables, designs = small_tree()
    ranked = rrap.top(rrap.from_tables(**tables), 12).to_frame()
    expected = sorted(design.unreliability for design in designs)[:12]
    assert list(ranked["unreliability"]) == [close_to(q) for q in expected]


def test_the_frontier_of_a_tree_is_that_of_enumeration():
    tables, designs = small_tree()
    expected = []
    for cost, q in sorted((design.usage["cost"], design.unreliability) for design in designs):
        if not expected or q < expected[-1][1] * (1 - 1e-9):
            expected.append((cost, q))
    found = rrap.frontier(rrap.from_tables(**tables), "cost").to_frame()
    points = [(cost, q) for cost, q in zip(found["cost"], found["unreliability"], strict=True) if cost <= 22]
    assert points == [(cost, close_to(q)) for cost, q in expected]


def test_a_design_of_a_tree_reads_back_from_its_rows_and_its_vector():
    problem = rrap.example("data-hall")
    design = rrap.solve(problem).design
    assert rrap.evaluate(problem, design.to_rows()).design == design
    assert rrap.evaluate(problem, design.to_vector()).design == design


def test_the_mttf_of_two_copies_of_a_series_has_its_closed_form():
    problem = rrap.from_tables(
        components=[{"subsystem": "pump", "failure_rate": 3e-4}, {"subsystem": "motor", "failure_rate": 1e-4}],
        subsystems=[
            {"subsystem": "skid", "max_units": 2},
            *({"subsystem": name, "parent": "skid"} for name in ("pump", "motor")),
        ],
        settings={"mission_time": 1000, "max_units": 1},
    )
    assert rrap.solve(problem).figures["mttf"] == close_to(1.5 / 4e-4, rel=1e-7)


def test_the_outages_of_copies_are_those_of_as_many_units():
    def figures(**tables):
        components = [{"subsystem": "pump", "mtbf": 900, "mttr": 40}]
        return rrap.solve(
            rrap.from_tables(components=components, settings={"measure": "availability"}, **tables)
        ).figures

    bounds = {"required": 2, "max_units": 4}
    copies = figures(
        subsystems=[{"subsystem": "skid", **bounds}, {"subsystem": "pump", "parent": "skid", "max_units": 1}]
    )
    units = figures(subsystems=[{"subsystem": "pump", **bounds}])
    assert copies["outages_per_year"] == close_to(units["outages_per_year"])
