"""What every method promises."""

import random
import subprocess
import sys

import pytest
from heuristics.varied import one_part_each, units_of, varied_problem
from oracle import assert_optimal, best_design, random_series

import rrap_pyomo as rrap
from rrap_pyomo.heuristics.methods import METHODS
from rrap_pyomo.inputs import data_of
from rrap_pyomo.problem.run import Run

NAMES = ["dp", "greedy", "sharma", "rapid", "precision", "bbbc", "pbbbc"]
BY_NAME = {method.name: method for method in METHODS}


@pytest.mark.parametrize("minimize", [False, True])
@pytest.mark.parametrize("pruned", [False, True])
def test_dp_equals_enumeration(minimize, pruned, monkeypatch):
    if pruned:
        monkeypatch.setattr("rrap_pyomo.heuristics.dp._FULL_TABLE_CANDIDATES", 0)
    rng = random.Random(3 + pruned)
    for _ in range(40):
        tables = random_series(rng, minimize)
        assert_optimal(rrap.solve(rrap.from_tables(**tables), "dp").to_dict(), best_design(tables), tables)


def test_dp_refuses_tables_that_would_outgrow_memory():
    with pytest.raises(rrap.InputError, match=r"outgrow memory at subsystem(.|\n)*auto"):
        rrap.solve(rrap.generate(40, resources=3, decimals=2), "dp", max_states=100)


@pytest.mark.parametrize("minimize", [False, True])
@pytest.mark.parametrize("features", [{}, {"parts": (1,)}, {"network": True}, {"coupled": True}, {"ranges": True}])
def test_methods_against_the_proven_optimum(minimize, features):
    rng, solved = random.Random(11), 0
    for _ in range(5):
        problem = varied_problem(rng, minimize, **features)
        exact = rrap.solve(problem)
        for name in filter(lambda name: BY_NAME[name].supports(data_of(problem).system), NAMES):
            params = {"pbbbc": {"polish": True, "iterations": 6, "populations": 2}, "bbbc": {"iterations": 15}}
            result = rrap.solve(problem, name, **params.get(name, {}))
            if result.design is None:
                assert result.message and result.status in ("unknown", exact.status)
                assert exact.design is None or name not in ("dp", "greedy")
                continue
            solved += 1
            assert rrap.evaluate(problem, result.design).status == "feasible"
            assert result.design.objective >= exact.design.objective * (1 - 2e-6)
            if name == "dp" or result.status == "optimal":
                assert result.status == "optimal"
                assert result.unreliability == pytest.approx(exact.unreliability, rel=1e-9, abs=0)
    assert solved >= 5


@pytest.mark.parametrize(
    ("name", "features", "words"),
    [
        ("dp", {"network": True}, "network"),
        ("dp", {"coupled": True}, "rules or stock"),
        ("greedy", {"coupled": True}, "rules or stock"),
        ("greedy", {"ranges": True}, 'decision variable .subsystem "a"'),
        ("sharma", {"parts": (2,)}, "choice of parts"),
        ("rapid", {"parts": (1,), "minimize": True}, "minimising cost"),
        ("precision", {"parts": (1,)}, "standby, k-out-of-n or a common cause"),
        ("integrated", {}, "no unit reliability is a decision"),
    ],
)
def test_refusals_name_what_is_not_supported(name, features, words):
    with pytest.raises(rrap.InputError, match=f'"{name}" does not support.*{words}.*\nUse auto'):
        rrap.solve(varied_problem(random.Random(0), **features), name)


@pytest.mark.parametrize("name", NAMES)
def test_an_infeasible_problem_is_called_so_only_with_a_proof(name):
    result = rrap.solve(rrap.example("shu").replace(limits={"weight": 60}), name)
    assert result.design is None and result.message
    assert result.status == ("infeasible" if name in ("dp", "greedy") else "unknown")


@pytest.mark.parametrize("name", NAMES)
def test_a_start_survives_a_time_limit_of_zero(name):
    problem = rrap.example("singh")
    start = rrap.solve(problem).design
    assert rrap.solve(problem, name, time_limit=0, start=start).design == start


@pytest.mark.parametrize("name", NAMES)
def test_perfect_free_and_useless_parts(name):
    problem = one_part_each([0, 0.5, 0.1], {"cost": 7, "weight": 0}, cost=[1, 1, 1], weight=[0, 0, 0])
    assert rrap.solve(problem, name).reliability == pytest.approx((1 - 0.5**4) * (1 - 0.1**2))
    assert rrap.solve(one_part_each([1, 0.1], {"cost": 4}, cost=[1, 1]), name).reliability == 0


@pytest.mark.parametrize("name", ["sharma", "rapid", "greedy"])
def test_nonlinear_limits(name):
    problem = one_part_each([0.2, 0.2], {"volume": 26}, "volume*n^2", volume=[1, 1])
    assert sorted(units_of(rrap.solve(problem, name))) == [3, 4]


def test_exchanges_improve_on_the_climb():
    # The climb first adds to the cheap subsystem, which leaves too little for the dear one.
    problem = one_part_each([0.1, 0.3], {"cost": 15}, cost=[1, 7]).replace(max_units=4)
    climbed, exchanged = rrap.solve(problem, "greedy", exchanges=False), rrap.solve(problem, "greedy")
    assert (units_of(climbed), units_of(exchanged)) == ((4, 1), (1, 2))
    assert set(exchanged.trace["action"]) == {"start", "add", "exchange"}
    assert exchanged.trace["reliability"].is_monotonic_increasing


def test_parameters_may_be_text():
    given = {"size": "1e2", "polish": "No", "centre": "MASS", "iterations": "none", "sharing": "0.5"}
    assert BY_NAME["pbbbc"].parameters(given) == {
        "size": 100,
        "polish": False,
        "centre": "mass",
        "iterations": None,
        "sharing": 0.5,
    }


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"size": 2.5}, "a whole number from 2"),
        ({"size": True}, "a whole number"),
        ({"sharing": "nan"}, "a number from 0 to 1"),
        ({"polish": "maybe"}, "true or false"),
        ({"encoding": "bits"}, "counts or slots"),
        ({"center": "mass"}, 'Did you mean "centre"'),
        ({"size": 1_000_000, "populations": 1_000}, "memory"),
    ],
)
def test_bad_parameters_are_refused(params, words):
    with pytest.raises(rrap.InputError, match=words):
        rrap.solve(rrap.example("shu"), "pbbbc", **params)


def test_listing_the_methods_loads_none_of_them():
    code = "import sys, rrap_pyomo.heuristics.methods; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "rrap_pyomo.heuristics.methods" in loaded
    assert not {f"rrap_pyomo.heuristics.{method.module}" for method in METHODS}.intersection(loaded)


def test_an_outcome_names_its_method_and_why_it_stopped():
    series, ranged = (data_of(rrap.example(name)).system for name in ("shu", "venkateswarlu"))
    for method in METHODS:
        system, params = series if method.supports(series) else ranged, {"iterations": 2} if method.is_black_box else {}
        finished, late = method.run(system, Run(), params), method.run(system, Run(deadline=0), params)
        assert (finished.route[0], finished.stop) == (method.name, "finished")
        assert (late.route[0], late.stop) == (method.name, "time limit")
