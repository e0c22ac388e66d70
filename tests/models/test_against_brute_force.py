"""Each formulation, alone, against enumeration in exact fractions."""

import math
import random

import pyomo.environ as pyo
import pytest
from models.coupling import amend, roughen, with_rules
from oracle import assert_optimal, best_design, feasible_designs, random_series

import rrap_pyomo as rrap
from rrap_pyomo.exact.milp import search as formulated_search
from rrap_pyomo.exact.milp import start as formulated_start
from rrap_pyomo.exact.milp.driver import solve_formulated
from rrap_pyomo.exact.milp.start import first_guess
from rrap_pyomo.inputs import data_of
from rrap_pyomo.models.formulations import FORMULATIONS
from rrap_pyomo.problem.run import Run


def prices_alone(system, run, priced):
    return first_guess(system, run, priced)._replace(choices=None)


def drawn(seed, monkeypatch):
    """A problem. Some seeds deny the search its first design, or give it a first core too small for the optimum."""
    rng = random.Random(seed)
    if rng.random() < 0.5:
        monkeypatch.setattr(formulated_search, "first_guess", prices_alone)
    if rng.random() < 0.5:
        monkeypatch.setattr(formulated_search, "_FIRST_CORE", -1)
    if rng.random() < 0.3:
        monkeypatch.setattr(formulated_start, "_QUICK_MENU", 5)
    return random_series(rng, minimize=seed % 2 == 1), rng


def assert_all_agree(tables, best):
    problem = rrap.from_tables(**tables)
    for formulation in FORMULATIONS:
        assert_optimal(rrap.solve(problem, method=formulation).to_dict(), best, tables)


@pytest.mark.parametrize("seed", range(20))
def test_series(seed, monkeypatch):
    tables, _ = drawn(seed, monkeypatch)
    assert_all_agree(tables, best_design(tables))


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6, 7, 10])
def test_a_core_that_must_grow(seed, monkeypatch):
    monkeypatch.setattr(formulated_search, "_FIRST_CORE", -1)
    tables = random_series(random.Random(seed), minimize=seed % 2 == 1)
    result = rrap.solve(rrap.from_tables(**tables), "choice")
    assert "core of the MILP" in result.statistics["steps"]
    assert_optimal(result.to_dict(), best_design(tables), tables)


@pytest.mark.parametrize("seed", range(100, 120))
def test_odd_parts(seed, monkeypatch):
    tables, rng = drawn(seed, monkeypatch)
    roughen(tables, rng)
    assert_all_agree(tables, best_design(tables))


@pytest.mark.parametrize("seed", range(200, 220))
def test_rules(seed, monkeypatch):
    tables, rng = drawn(seed, monkeypatch)
    if rng.random() < 0.3:
        roughen(tables, rng)
    meaning = with_rules(tables, rng)
    assert_all_agree(tables, best_design(tables, **meaning))


@pytest.mark.parametrize("seed", range(300, 316))
def test_added_constraints(seed, monkeypatch):
    tables, _ = drawn(seed, monkeypatch)
    for formulation in FORMULATIONS:
        model = rrap.build_model(rrap.from_tables(**tables), formulation)
        meaning = amend(model, tables, random.Random(seed))
        if formulation == FORMULATIONS[0]:
            best = best_design(tables, **meaning)
        result = rrap.solve(model)
        assert_optimal(result.to_dict(), best, tables)
        if best:
            assert meaning["allowed"]({row: variable.value for row, variable in model.units.items()})
            assert pyo.value(model.usage["cost"]) == pytest.approx(result.to_dict()["usage"]["cost"], rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(400, 408))
def test_votes_of_one_part(seed, monkeypatch):
    tables, rng = drawn(seed, monkeypatch)
    tables["settings"] |= {"mixing": False, "required": 2, "max_units": 5, "min_units": rng.choice([0, 2])}
    tables["limits"] = [row | {"limit": row["limit"] * 2} for row in tables["limits"]]
    assert_all_agree(tables, best_design(tables))


@pytest.mark.parametrize("seed", range(500, 508))
def test_networks_with_rules(seed, monkeypatch):
    tables, rng = drawn(seed, monkeypatch)
    tables = random_series(rng, minimize=seed % 2 == 1, subsystems=3)
    structure, works = rng.choice(
        [
            ("atleast(2, S1, S2, S3)", lambda up: len(up) >= 2),
            ("series(S1, parallel(S2, S3))", lambda up: "S1" in up and len(up) >= 2),
        ]
    )
    tables["settings"] |= {"structure": structure, "max_units": 2, "min_units": rng.choice([0, 1])}
    meaning = with_rules(tables, rng)
    assert_all_agree(tables, best_design(tables, works, **meaning))


@pytest.mark.parametrize("seed", range(600, 612, 2))
def test_excluding_the_best_gives_the_next(seed, monkeypatch):
    tables, _ = drawn(seed, monkeypatch)
    system, expected = (
        data_of(rrap.from_tables(**tables)).system,
        sorted(each.unreliability for each in feasible_designs(tables)),
    )
    for formulation in FORMULATIONS:
        found = []
        for unreliability in expected[:3]:
            outcome = solve_formulated(system, Run(), formulation, excluded=found)
            assert outcome.status == "optimal"
            assert outcome.design not in found
            assert math.isclose(outcome.design.unreliability, unreliability, rel_tol=2e-9)
            found.append(outcome.design)
