"""The heuristic for networks with rules."""

from itertools import islice

import pytest
from exact.rules.problems_with_rules import random_problem, small_catalogue

import rrap_pyomo as rrap
from rrap_pyomo.exact.rules.linearisation import any_design, linearised_designs
from rrap_pyomo.inputs import data_of
from rrap_pyomo.problem.design import best_of
from rrap_pyomo.problem.run import Run


def test_finds_a_design_just_where_one_exists():
    for seed in range(0, 50, 2):  # those without a target
        tables, best = random_problem(seed, True)
        assert any_design(data_of(rrap.from_tables(**tables)).system, Run()).status == (
            "feasible" if best else "infeasible"
        )


@pytest.mark.parametrize("settings", [{}, {"minimize": "cost", "target": 0.999}])
def test_comes_nearer_to_the_optimum_than_the_best_series_does(settings):
    structure = "series(parallel(S0, S1), parallel(S2, series(S3, S4)))"
    problem = rrap.from_tables(**small_catalogue(6, 5, structure=structure, **settings))
    first = any_design(data_of(problem).system, Run()).design
    best = best_of(*islice(linearised_designs(first, Run()), 5))
    optimum = rrap.solve(problem).design.objective
    assert 0 <= best.objective - optimum < (first.objective - optimum) / 2
