"""Branch and price alone, with no relaxation before it and no Pyomo model after it."""

import math
from functools import cache

import numpy as np
import pytest
from exact.rules.problems_with_rules import random_problem, small_catalogue
from stopping import StopsAfter

import rrap_pyomo as rrap
from rrap_pyomo.exact.rules import branch_and_price as search
from rrap_pyomo.exact.rules import nodes, pricing
from rrap_pyomo.exact.rules.branch_and_price import branch_and_price
from rrap_pyomo.exact.rules.core_heuristic import CoreHeuristic
from rrap_pyomo.exact.rules.first_design import find_first_design
from rrap_pyomo.exact.rules.options import RulePrices, least_by
from rrap_pyomo.highs.lp import LinearProgramme
from rrap_pyomo.inputs import data_of
from rrap_pyomo.problem.incumbent import DesignIncumbent
from rrap_pyomo.problem.run import Run


def system_of(tables):
    return data_of(rrap.from_tables(**tables)).system


def optimum_of(tables, best):
    if best is None:
        return math.inf
    return float(best.usage["cost"]) if "minimize" in tables["settings"] else -math.log1p(-best.unreliability)


@pytest.fixture(params=["menus", "search", "bare"])
def route(request, monkeypatch):
    """`bare` has the narrowest beam, no heuristic, and no memory for waiting nodes."""
    if request.param != "menus":
        monkeypatch.setattr(pricing, "_FEW_OPTIONS", 0)
    if request.param == "bare":
        monkeypatch.setattr(nodes, "_NARROW", 1)
        monkeypatch.setattr(nodes, "_WIDE", 2)
        monkeypatch.setattr(search, "_MOST_BYTES", 0)
        monkeypatch.setattr(CoreHeuristic, "design", lambda *_: None)


def test_agrees_with_brute_force(route):
    for seed in range(50):
        tables, best = random_problem(seed, False)
        outcome = branch_and_price(system_of(tables), Run())
        assert outcome.status == ("optimal" if best else "infeasible"), seed
        assert outcome.bound == pytest.approx(optimum_of(tables, best), rel=1e-9, abs=0), seed


@cache
def by_pyomo(seed, settings):
    problem = rrap.from_tables(**small_catalogue(seed, 8, **dict(settings)))
    return data_of(problem).system, rrap.solve(problem, method="choice")


@pytest.mark.parametrize(
    ("seed", "settings"), [(2, {}), (1, {"minimize": "cost", "target": 0.9}), (5, {"required": 2})]
)
def test_agrees_with_a_pyomo_model(route, seed, settings):
    system, expected = by_pyomo(seed, tuple(settings.items()))
    outcome = branch_and_price(system, Run())
    assert outcome.status == expected.status == "optimal"
    assert outcome.bound == pytest.approx(expected.design.objective, rel=1e-9, abs=0)


def test_bounds_hold_whatever_duals_the_solver_gives(monkeypatch):
    rng, solve = np.random.default_rng(0), LinearProgramme.solve

    def careless(self, run):
        found = solve(self, run)
        return found._replace(
            duals=found.duals * rng.normal(1, 0.02, len(found.duals)) + rng.normal(0, 1, len(found.duals))
        )

    monkeypatch.setattr(LinearProgramme, "solve", careless)
    monkeypatch.setattr(pricing, "_FEW_OPTIONS", 0)
    monkeypatch.setattr(CoreHeuristic, "design", lambda *_: None)
    bounds = []
    for seed in range(30):
        tables, best = random_problem(seed, False)
        bounds.append(branch_and_price(system_of(tables), Run(interrupted=StopsAfter(300))).bound)
        assert bounds[-1] <= optimum_of(tables, best) * (1 + 1e-9), seed
    assert sum(0 < bound < math.inf for bound in bounds) > 10


@pytest.mark.parametrize("width", [1, 3, 1000])
def test_the_beam_search_bounds_every_mix_that_it_leaves_out(monkeypatch, width):
    tables = small_catalogue(3, 4, max_units=6) | {"rules": []}
    tables["limits"] = [{"resource": "cost", "limit": 1e4, "formula": "cost*(n + exp(n/4))"}]
    system, rng = system_of(tables), np.random.default_rng(width)
    everything = pricing.Pricing(system, Run()).listed
    monkeypatch.setattr(pricing, "_FEW_OPTIONS", 0)
    searched = pricing.Pricing(system, Run())
    for _ in range(40):
        each, once = rng.normal(0, rng.choice([0, 1, 9]), (2, *searched.box.low.shape))
        each[:, -2:] = once[:, -2:] = 0
        prices = RulePrices(each, once, rng.random(1), rng.choice([0, 1, 1e2, 1e4, 1e9]), np.zeros(0), 0.0)
        scores = everything.priced(prices)
        ceilings = least_by(everything.owner, scores, 4) + rng.choice([0.01, 5, math.inf])
        found, floor = searched.cheapest(prices, searched.box, ceilings, width)
        missed = ~np.isin(everything.keys, found.keys)
        assert np.isin(found.keys, everything.keys).all()
        assert (scores[missed] >= floor[everything.owner[missed]] - 1e-12).all()
        assert width < 1000 or (floor >= ceilings).all()


def test_a_longer_limit_never_gives_a_worse_answer():
    system = system_of(small_catalogue(4, 22))
    outcomes = [branch_and_price(system, Run(interrupted=StopsAfter(polls))) for polls in (0, 40, 80, 160, 10**9)]
    objectives = [each.design.objective if each.design else math.inf for each in outcomes]
    bounds = [each.bound for each in outcomes]
    assert (objectives, bounds) == (sorted(objectives, reverse=True), sorted(bounds))
    assert {each.status for each in outcomes} == {"unknown", "feasible", "optimal"}


def test_running_out_of_memory_keeps_the_best_design(monkeypatch):
    def full(*_):
        raise MemoryError

    system = system_of(small_catalogue(4, 22))
    optimum = branch_and_price(system, Run()).bound
    monkeypatch.setattr(search.Branching, "children", full)
    outcome = branch_and_price(system, Run())
    assert outcome.status == "feasible"
    assert 0 < outcome.bound < optimum <= outcome.design.objective


def test_the_auction_gives_true_bounds_and_mostly_a_design():
    found = possible = 0
    for seed in range(24):
        tables, best = random_problem(seed, False)
        relaxation, incumbent = nodes.NodeRelaxation(system_of(tables), Run()), DesignIncumbent(Run())
        find_first_design(relaxation, relaxation.root(), incumbent)
        assert incumbent.bound <= optimum_of(tables, best) * (1 + 1e-9), seed
        found, possible = found + incumbent.has_design, possible + (best is not None)
    assert found > possible / 2


def test_the_auction_comes_near_the_optimum_of_a_catalogue(monkeypatch):
    system, run = system_of(small_catalogue(4, 22)), Run(gap=1.0)
    optimum = branch_and_price(system, Run()).bound
    monkeypatch.setattr(search, "MANY_SUBSYSTEMS", 22)
    monkeypatch.setattr(CoreHeuristic, "design", None)
    first = branch_and_price(system, run)
    assert "auction of the rules" in run.route
    assert 0 < first.bound <= optimum <= first.design.objective < 2 * optimum
