"""`pyo.SolverFactory("rrap")`."""

import subprocess
import sys

import pyomo.environ as pyo
import pytest
from models.test_editable import plant

import rrap_pyomo as rrap


def test_it_is_registered_when_pyomo_is_imported_later():
    code = (
        "import sys, rrap_pyomo; assert 'pyomo' not in sys.modules;"
        "from pyomo.opt import SolverFactory; assert 'rrap' in SolverFactory"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_it_solves_in_pyomos_idiom():
    model = rrap.build_model(plant())
    model.limit["cost"] = 22
    with pyo.SolverFactory("rrap") as solver:
        results = solver.solve(model)
    pyo.assert_optimal_termination(results)
    assert rrap.design_of(model).to_vector() == solver.result.design.to_vector() == [3, 0, 5]
    assert results.problem.lower_bound == results.problem.upper_bound == pyo.value(model.objective)


def test_the_solution_may_be_loaded_later():
    model = rrap.build_model(plant())
    model.objective.set_value(1 - model.unreliability)
    model.objective.sense = pyo.maximize
    results = pyo.SolverFactory("rrap").solve(model, load_solutions=False, options={"mip_rel_gap": 0})
    assert model.units["valve", "V"].value is None
    model.solutions.load_from(results)
    assert rrap.design_of(model).to_vector() == [3, 0, 4]
    values = [pyo.value(model.objective), results.problem.lower_bound, results.problem.upper_bound]
    assert values == pytest.approx([0.999 * (1 - 0.2**4)] * 3, rel=1e-12, abs=0)


def test_only_a_proof_is_optimal():
    solver = pyo.SolverFactory("rrap")
    assert solver.solve(rrap.build_model(plant(limit=5))).solver.termination_condition == "infeasible"
    assert solver.solve(rrap.build_model(plant(), "choice"), timelimit=0).solver.termination_condition == "maxTimeLimit"
    solver.options["threads"] = 2
    with pytest.raises(rrap.InputError, match='no option "threads"'):
        solver.solve(rrap.build_model(plant()))
