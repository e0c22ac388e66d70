"""The textbook model in SCIP, against published optima and enumeration."""

import pickle
import random

import pyomo.environ as pyo
import pyscipopt
import pytest
from models.coupling import with_rules
from oracle import best_design, random_series

import rrap_pyomo as rrap
from rrap_pyomo.exact import textbook


@pytest.mark.parametrize("name", ["singh", "narasimhalu"])
def test_scip_proves_the_same_optimum(name):
    ours, model = rrap.solve(name), rrap.build_model(name, "textbook")
    theirs = rrap.solve(model, solver="scip_direct")
    assert (theirs.status, theirs.design, theirs.statistics["steps"]) == ("optimal", ours.design, ["textbook model"])
    assert rrap.design_of(model) == ours.design
    assert pyo.value(model.objective) == pytest.approx(ours.reliability, rel=1e-12, abs=0)


def test_scip_confirms_an_optimum_with_ranges_to_its_own_tolerance():
    ours, theirs = rrap.solve("overspeed"), rrap.solve("overspeed", solver="scip_direct")
    assert theirs.design.feasible
    assert theirs.reliability <= ours.bound
    assert ours.reliability <= theirs.bound < ours.reliability + 1e-8
    assert f"{theirs.reliability:.8f}" == "0.99995467"  # the best published value
    assert theirs.statistics["route"] == "textbook"


def test_a_false_bound_of_scips_is_left_out(monkeypatch):
    problem = rrap.from_tables(
        components=[{"subsystem": "s", "reliability_min": 0.5, "reliability_max": 0.99}],
        limits=[{"resource": "cost", "formula": "n/(1-r)", "limit": 10}],
        settings={"max_units": 1},
    )
    assert rrap.solve(problem, "textbook").reliability == pytest.approx(0.9, rel=1e-6, abs=0)
    monkeypatch.setattr(textbook, "_own_bound", lambda *_: 0.11)  # the true least loss is 0.105
    result = rrap.solve(problem, "textbook")
    assert (result.status, result.bound) == ("feasible", None)
    assert "bound is false" in result.message


@pytest.mark.parametrize("seed", range(10))
def test_mixes_rules_and_networks_agree_with_enumeration(seed):
    rng = random.Random(seed)
    tables, works = random_series(rng, minimize=seed % 2 == 1, subsystems=3), None
    for row in tables["components"]:
        row["unreliability"] = rng.choice([0.1, 0.25, 0.4, 0.05])
        row["cost"] = rng.randint(1, 5)
    tables["limits"] = [{"resource": "cost", "limit": 14}]
    kept = ("subsystem", "component", "unreliability", "cost")
    tables["components"] = [{column: row[column] for column in kept} for row in tables["components"]]
    tables["settings"] |= {"max_units": 2, "mixing": seed % 3 > 0} | ({"target": 0.6} if seed % 2 else {})
    if seed % 4 > 1:
        tables["settings"] |= {"structure": "atleast(2, S1, S2, S3)", "min_units": 0}
        works = lambda up: len(up) >= 2  # noqa: E731
    meaning = with_rules(tables, rng) if seed > 4 else {}
    best, result = best_design(tables, works, **meaning), rrap.solve(rrap.from_tables(**tables), "textbook")
    if best is None:
        assert result.status == "infeasible"
    elif seed % 2:
        assert result.usage["cost"] == pytest.approx(float(best.usage["cost"]), rel=1e-12, abs=0)
    else:
        assert result.unreliability == pytest.approx(float(best.unreliability), rel=1e-12, abs=0)


def test_the_model_is_short_and_has_no_cap_of_ours(capsys):
    model = pickle.loads(pickle.dumps(rrap.build_model("singh", "textbook").clone()))
    model.pprint()
    assert len(capsys.readouterr().out.splitlines()) < 80
    rows = [{"subsystem": "s", "reliability": 0.9, "cost": 1}]
    uncapped = rrap.from_tables(components=rows, limits=[{"resource": "cost", "limit": 3}])
    assert [each.bounds for each in rrap.build_model(uncapped, "textbook").units.values()] == [(1, None)]


def test_a_range_in_a_model_of_ones_own():
    """With one unit at a cost of 1 / (1 - r), cost + 100 (1 - r) is least at r = 0.9."""
    problem = rrap.from_tables(
        components=[{"subsystem": "s", "reliability_min": 0.5, "reliability_max": 0.99}],
        limits=[{"resource": "cost", "formula": "n/(1-r)", "limit": 50}],
        settings={"max_units": 1},
    )
    model = pyo.ConcreteModel()
    model.plant = rrap.block(problem, "textbook")
    model.goal = pyo.Objective(expr=model.plant.usage["cost"] + 100 * model.plant.unreliability)
    assert rrap.solve(model).objective_value == pytest.approx(20, rel=1e-6, abs=0)
    model.goal.set_value(model.plant.unreliability)
    pyo.SolverFactory("scip_direct").solve(model)
    design = rrap.design_of(model.plant)
    assert design.feasible
    assert design.reliability == pytest.approx(0.98, rel=1e-6, abs=0)


def test_scip_reads_the_nl_file(tmp_path):
    rrap.export("singh", tmp_path / "singh.nl")
    assert [path.name for path in tmp_path.iterdir()] == ["singh.nl"]
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "singh.nl"))
    scip.setParam("numerics/feastol", 1e-9)
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(rrap.solve("singh").reliability, abs=1e-8)


def test_what_it_cannot_take_is_refused(tmp_path):
    with pytest.raises(rrap.InputError, match='only active units in parallel, but subsystem "1" has required = 2'):
        rrap.build_model(rrap.example("singh").replace(required=2), "textbook")
    with pytest.raises(rrap.InputError, match="only in SCIP"):
        rrap.solve("singh", "textbook", solver_options={"threads": 1})
    with pytest.raises(rrap.InputError, match=r"End the name in \.nl"):
        rrap.export("singh", tmp_path / "m.lp", "textbook")
    with pytest.raises(rrap.InputError, match="this model is linear"):
        rrap.export("singh", tmp_path / "m.nl", "choice")
