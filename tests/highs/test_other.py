"""Solvers other than HiGHS. SCIP stands in for the vendors, with its results changed to what their interfaces give."""

import math
import shutil
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from models.test_editable import plant
from pyomo.common.errors import ApplicationError
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.opt import SolverResults, TerminationCondition

import rrap_pyomo as rrap
from rrap_pyomo.exact.milp import search
from rrap_pyomo.exact.milp.start import Guess
from rrap_pyomo.highs import other, vendors


def changing_results(monkeypatch, change):
    """The search gets no first guess, so that any design must come from the solver."""
    run = other.MilpSolver._run

    def changed(*arguments):
        results = run(*arguments)
        change(results)
        return results

    monkeypatch.setattr(other.MilpSolver, "_run", changed)
    monkeypatch.setattr(search, "first_guess", lambda *_, **__: Guess())


def test_a_design_that_comes_with_infinite_bounds_is_kept(monkeypatch):
    def as_glpk_at_a_limit(results):
        results.problem.lower_bound, results.problem.upper_bound = -math.inf, math.inf
        results.solver.termination_condition = TerminationCondition.feasible

    changing_results(monkeypatch, as_glpk_at_a_limit)
    result = rrap.solve(plant(), solver="scip_direct")
    assert (result.status, result.design.to_vector()) == ("feasible", [3, 0, 4])


def test_ctrl_c_inside_a_solver_is_named(monkeypatch):
    def interrupted(results):
        results.problem.lower_bound = 0
        results.solver.termination_condition = TerminationCondition.userInterrupt

    changing_results(monkeypatch, interrupted)
    result = rrap.solve(plant(), solver="scip_direct")
    assert (result.status, result.statistics["stop"]) == ("feasible", "interrupted")


def test_ctrl_c_that_ends_a_solvers_program_is_no_failure_of_it(monkeypatch):
    solve = other.MilpSolver.solve

    def killed(self, model, run, *arguments):
        def dying(*_):
            run.interrupted.set()
            raise ApplicationError("Solver did not exit normally")

        monkeypatch.setattr(other.MilpSolver, "_run", dying)
        return solve(self, model, run, *arguments)

    monkeypatch.setattr(other.MilpSolver, "solve", killed)
    assert rrap.solve(plant(), solver="scip_direct").statistics["stop"] == "interrupted"


def test_a_vendors_exception_is_a_short_refusal(monkeypatch):
    class VendorError(Exception):
        pass

    def too_large(_):
        raise VendorError("Model too large for size-limited license")

    changing_results(monkeypatch, too_large)
    with pytest.raises(rrap.InputError, match="failed: Model too large for size-limited license\nCheck its licence"):
        rrap.solve(plant(), solver="scip_direct")


def test_xpress_is_told_to_look_for_any_better_design():
    interface = SimpleNamespace(solve=lambda model, options, **_: options)
    options = other.MilpSolver("xpress_direct")._run(interface, None, 0.0, math.inf)
    assert options == {"miprelcutoff": 0, "miprelstop": 0}


def test_a_bound_is_found_where_glpk_and_scip_put_it():
    results = SolverResults()
    log = "+   212: mip =   1.33e+06 >=   1.2e+06   9.8% (7; 0)\n+   300: mip =   1.33e+06 >=   1.3e+06   2% (9; 1)"
    assert 1.3e6 - 0.01 < vendors.lower_bound("glpk", SimpleNamespace(_log=log), results) < 1.3e6
    results.solver.dual_bound = 5.0
    assert vendors.lower_bound("scip", None, results) == 5


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
def test_glpk_itself():
    result = rrap.solve("data-centre", solver="glpk")
    assert (result.status, result.design) == ("optimal", rrap.solve("data-centre").design)


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: pyo.SolverFactory("highs"), "highs"),
        (Highs, "highs"),
        (lambda: pyo.SolverFactory("scip_direct"), "scip_direct"),
    ],
)
def test_a_solver_object_serves_as_its_name_does(make, name):
    result = rrap.solve(plant(), solver=make())
    assert (result.status, result.design.to_vector(), result.statistics["solver"]) == ("optimal", [3, 0, 4], name)


@pytest.mark.parametrize("name", ["highs", "scip_direct"])
def test_the_options_of_a_solver_object_reach_the_solver(name):
    solver = pyo.SolverFactory(name)
    solver.options["no_such_option"] = 1
    with pytest.raises(rrap.InputError, match=r"no_such_option|solver_options"):
        rrap.solve(plant(), solver=solver)
