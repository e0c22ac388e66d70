"""What each formulation takes and refuses, and the search around it."""

import itertools
import math
import random

import pytest
from exact.network.test_search import StopsAfter
from oracle import assert_optimal, best_design

import rrap_pyomo as rrap
from rrap_pyomo.exact.milp.driver import solve_formulated
from rrap_pyomo.inputs import data_of
from rrap_pyomo.models.formulations import FORMULATIONS
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.run import Progress, Run

each_formulation = pytest.mark.parametrize("formulation", FORMULATIONS)


def best_by_listing(system, most):
    """Every design with up to `most` units of a part, judged one by one."""
    fills = [
        [
            Configuration(counts, waits)
            for counts in itertools.product(range(most + 1), repeat=len(subsystem.parts))
            for waits in itertools.product(*subsystem.kind.values(1))
        ]
        for subsystem in system.subsystems
    ]
    designs = (Design(system, choices) for choices in itertools.product(*fills))
    return min(design.loss for design in designs if design.feasible)


@pytest.mark.parametrize(
    "kind",
    [
        {"required": 3},
        {"strategy": "cold", "switch": 0.9},
        {"strategy": "warm"},
        {"strategy": "best", "switch": 0.8, "switch_model": "once"},
        {"common_cause": 0.05},
        {"min_units": 0},
    ],
)
@pytest.mark.parametrize("formula", [None, "cost*(n + 2/n)"])
def test_every_kind_of_subsystem_with_one_part(kind, formula):
    problem = rrap.from_tables(
        components=[
            {"subsystem": name, "failure_rate": rate, "dormant_rate": rate / 5, "cost": cost}
            for name, rate, cost in (("a", 2e-3, 2), ("b", 3e-4, 3))
        ],
        limits=[{"resource": "cost", "limit": 26, "formula": formula}],
        settings={"mission_time": 1000, "max_units": 8, **kind},
        ignore=[] if kind.get("strategy") == "warm" else ["dormant_rate"],
    )
    expected = best_by_listing(data_of(problem).system, 8)
    for formulation in FORMULATIONS:
        outcome = solve_formulated(data_of(problem).system, Run(), formulation)
        assert (outcome.status, outcome.design.loss) == ("optimal", pytest.approx(expected, rel=1e-9, abs=0))


def two_parts(formula=None, **settings):
    return rrap.from_tables(
        components=[
            {"subsystem": "ups", "component": "A", "reliability": 0.9, "cost": 3},
            {"subsystem": "ups", "component": "B", "reliability": 0.7, "cost": 2},
        ],
        limits=[{"resource": "cost", "limit": 23, "formula": formula}],
        settings={"max_units": 5, **settings},
    )


@each_formulation
def test_mixed_parts_with_a_formula(formulation):
    result = rrap.solve(two_parts("cost*n^2"), method=formulation).to_dict()
    assert result["unreliability"] == pytest.approx(0.1**2 * 0.3**2, rel=1e-12, abs=0)


@pytest.mark.parametrize("formulation", ["piecewise", "binary"])
@pytest.mark.parametrize("settings", [{"required": 2}, {"strategy": "best"}])
def test_mixed_parts_that_are_not_in_parallel_are_refused(formulation, settings):
    with pytest.raises(rrap.InputError, match=f'(?s){formulation}.*"ups".*{next(iter(settings))}.*"choice"'):
        rrap.solve(two_parts(**settings), method=formulation)


def test_a_reliability_range_is_refused():
    problem = rrap.from_tables(
        components=[{"subsystem": "s", "reliability_min": 0.5, "reliability_max": 0.9}], settings={"max_units": 2}
    )
    with pytest.raises(rrap.InputError, match='"s" is a range'):
        rrap.build_model(problem)


def test_piecewise_needs_no_menu():
    """With one limit, equal prices and no other tie, the most reliable part takes all twelve places."""
    rows = [{"subsystem": "s", "component": p, "reliability": 0.3 + p / 100, "cost": 1.25} for p in range(20)]
    problem = rrap.from_tables(components=rows, settings={"max_units": 12}, limits=[{"resource": "cost", "limit": 99}])
    with pytest.raises(rrap.InputError, match="piecewise"):
        rrap.build_model(problem, "choice")
    model = rrap.build_model(problem)
    model.units["s", "19"].setub(5)
    assert rrap.solve(model).to_dict()["unreliability"] == pytest.approx(0.51**5 * 0.52**7, rel=1e-12, abs=0)


def alike(count, cost=1.0, **tables):
    rows = [{"subsystem": number, "reliability": 0.9, "cost": cost} for number in range(count)]
    return rrap.from_tables(components=rows, **tables)


@each_formulation
def test_hundreds_of_designs_that_miss_a_limit_by_a_hair(formulation):
    problem = alike(12, 1.00000000001, limits=[{"resource": "cost", "limit": 30}], settings={"max_units": 4})
    result = rrap.solve(problem, method=formulation).to_dict()
    assert (result["status"], result["reliability"]) == ("optimal", pytest.approx(0.99**7 * 0.999**5, rel=1e-12, abs=0))


@each_formulation
def test_hundreds_of_designs_that_miss_a_target_by_a_hair(formulation):
    problem = alike(12, settings={"max_units": 4, "minimize": "cost", "target": 0.99**6 * 0.999**6 + 1e-12})
    result = rrap.solve(problem, method=formulation).to_dict()
    assert (result["status"], result["usage"]["cost"]) == ("optimal", 31)


@each_formulation
def test_a_poor_part_beside_a_good_one(formulation, monkeypatch):
    """With loss variables that ranged to 1e6, HiGHS called the worst design optimal here."""
    monkeypatch.setattr("rrap_pyomo.exact.milp.start.lagrangian", lambda *_: rrap.problem.outcome.Outcome())
    parts = [("S1", 0.24, 9), ("S1", 0.9990234375, 2), ("S1", 0.21, 5), ("S2", 0.3, 8), ("S2", 1, 5)]
    tables = {
        "components": [{"subsystem": name, "unreliability": q, "cost": cost} for name, q, cost in parts],
        "limits": [{"resource": "cost", "limit": 29}],
        "settings": {"max_units": 3},
    }
    assert_optimal(rrap.solve(rrap.from_tables(**tables), method=formulation).to_dict(), best_design(tables), tables)


@each_formulation
def test_fyffe_from_a_warm_start(formulation):
    system, progress = data_of(rrap.example("fyffe")).system, Progress()
    start = rrap.solve(rrap.example("fyffe"), method="greedy").design
    outcome = solve_formulated(system, Run(start=start, progress=progress), formulation)
    assert (outcome.status, round(outcome.design.reliability, 6)) == ("optimal", 0.986811)
    assert all(step["warm_start"] for step in outcome.trace)
    assert outcome.trace
    assert progress.objective == pytest.approx(outcome.design.loss)
    assert progress.bound == pytest.approx(outcome.design.loss)


@each_formulation
@pytest.mark.parametrize("settings", [{}, {"minimize": "cost", "target": 0.99}])
def test_a_search_that_is_stopped_at_any_point_keeps_a_true_bound(formulation, settings):
    problem = rrap.generate(5, seed=3).replace(**settings)
    optimum, counter = rrap.solve(problem).design.objective, StopsAfter(10**9)
    solve_formulated(data_of(problem).system, Run(interrupted=counter), formulation)
    statuses = set()
    for looks in [0, *random.Random(0).sample(range(10**9 - counter.polls), 5)]:
        outcome = solve_formulated(data_of(problem).system, Run(interrupted=StopsAfter(looks)), formulation)
        statuses.add(outcome.status)
        assert outcome.bound <= optimum * (1 + 1e-12)
        assert outcome.status != "optimal" or math.isclose(outcome.design.objective, optimum)
    assert {"unknown", "feasible"} <= statuses


@each_formulation
def test_a_gap_ends_the_search_early(formulation):
    result = rrap.solve(rrap.example("fyffe"), method=formulation, gap=0.1).to_dict()
    assert result["gap"] <= 0.1
    assert result["reliability"] <= 0.9868111
    assert result["bound"] >= 0.986811
