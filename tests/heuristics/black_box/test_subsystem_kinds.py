"""Unlike units, assemblies, assessed safety functions and own models, in the box, the methods and the bench."""

import itertools
import json

import numpy as np
import pytest

import rrap_pyomo as rrap
from rrap_pyomo.heuristics.methods import METHODS


def unlike(**settings):
    components = [
        {
            "subsystem": "supply",
            "component": "grid",
            "mtbf": 4000,
            "mttr": 2,
            "cost": 0,
            "installed": 1,
            "max_units": 1,
        },
        {"subsystem": "supply", "component": "diesel", "mtbf": 1500, "mttr": 30, "fail_to_start": 0.05, "cost": 2},
        {"subsystem": "supply", "component": "gas", "mtbf": 900, "mttr": 20, "fail_to_start": 0.02, "cost": 1},
    ]
    settings = {"measure": "availability", "strategy": "cold", "max_units": 3} | settings
    return rrap.from_tables(components=components, limits=[{"resource": "cost", "limit": 3}], settings=settings)


def assemblies(**settings):
    """Either path may be left out. The rack stands in the left one, and its fans decide their strategy."""
    components = [
        {"subsystem": "fan", "mtbf": 9000, "cost": 1},
        {"subsystem": "feed", "component": "a", "mtbf": 20000, "cost": 2},
        {"subsystem": "feed", "component": "b", "mtbf": 9000, "cost": 1},
        {"subsystem": "right", "mtbf": 3000, "cost": 3},
    ]
    subsystems = [
        {"subsystem": "left", "min_units": 0, "common_cause": 0.05},
        {"subsystem": "rack", "parent": "left", "common_cause": 0},
        {"subsystem": "fan", "parent": "rack", "strategy": "best", "switch": 0.9},
        {"subsystem": "feed", "parent": "left"},
        {"subsystem": "right", "min_units": 0, "max_units": 1},
    ]
    settings = {"max_units": 2, "mission_time": 1000, "structure": "parallel(left, right)"} | settings
    limits = [{"resource": "cost", "limit": 9, "formula": "cost*n^1.2"}]
    return rrap.from_tables(components=components, subsystems=subsystems, limits=limits, settings=settings)


def assessed():
    device = {"subsystem": "sensor", "mttr": 8, "test_coverage": 0.9}
    components = [
        device | {"component": "a", "lambda_du": 1e-6, "cost": 2, "technology": "radar"},
        device | {"component": "b", "lambda_du": 3e-6, "cost": 1, "technology": "float"},
    ]
    settings = {"measure": "pfd", "voting": "1oo1, 1oo2, 2oo3", "test_interval": "4380, 8760", "mission_time": 87600}
    settings |= {"mixing": True, "min_hft": 1, "common_cause": 0.1, "common_cause_diverse": 0.02}
    return rrap.from_tables(components=components, limits=[{"resource": "cost", "limit": 3}], settings=settings)


def own_model(scale=1.0):
    def guarded(units, teams, mode):
        assert len(units) <= 3 and len({unit["component"] for unit in units}) == 1
        if teams > len(units):
            return None
        return scale * (units[0]["risk"] / teams) ** len(units) * (0.5 if mode == "eager" else 1)

    components = [
        {"subsystem": "pump", "component": "a", "risk": 0.3, "cost": 2},
        {"subsystem": "pump", "component": "b", "risk": 0.4, "cost": 1},
    ]
    return rrap.from_tables(
        components=components,
        limits=[{"resource": "cost", "limit": 7, "formula": "cost*n + teams"}],
        settings={"model": "guarded", "max_units": 3},
        models={"guarded": rrap.SubsystemModel(guarded, decisions={"teams": [1, 3], "mode": ["lazy", "eager"]})},
    )


each_problem = pytest.mark.parametrize("make", [unlike, assemblies, assessed, own_model])


def every_point(box):
    return np.array(list(itertools.product(*map(range, box.lower.astype(int), box.upper.astype(int) + 1))))


@each_problem
@pytest.mark.parametrize("encoding", ["counts", "slots"])
def test_points_score_as_evaluate_does_and_the_best_is_the_optimum(make, encoding):
    problem = make()
    box = rrap.box(problem, encoding)
    points = every_point(box)
    scores = box.score(points)
    feasible = scores.violation == 0
    assert scores.loss[feasible].min() == pytest.approx(rrap.solve(problem).design.loss, rel=1e-10, abs=0)
    draw = np.random.default_rng(0)
    for k in [*draw.choice(np.flatnonzero(feasible), 10), *draw.choice(np.flatnonzero(~feasible), 10)]:
        if make is own_model and not feasible[k] and scores.reliability[k] == 0:
            continue  # its function refuses to be asked
        if rows := box.decode(points[k]).to_rows():
            design = rrap.evaluate(problem, rows).design
            assert design.feasible == feasible[k], rows
            found, wanted = [scores.unreliability[k], *scores.usage[k]], [design.unreliability, *design.usage.values()]
            np.testing.assert_allclose(found, wanted, rtol=1e-10)


def test_copies_and_a_models_decisions_are_variables():
    box = rrap.box(assemblies())
    assert box.names[4:] == ["copies[left]", "copies[rack]", "standby[fan]"]
    assert (box.lower[4:].tolist(), box.upper[4:].tolist()) == ([0, 1, 0], [2, 2, 1])
    assert box.score([1, 1, 0, 0, 2, 2, 0]).usage[0, 0] == 2 * (2 * 1 + 2)
    assert box.evaluate([1, 2, 2, 1, 0, 1, 0])[1] == 0  # the feeds are too many, but there is no copy of them
    box = rrap.box(own_model())
    assert box.names[2:] == ["teams[pump]", "mode[pump]"]
    assert box.score([[0, 3, 1, 1], [0, 2, 1, 0]]).unreliability == pytest.approx([(0.4 / 3) ** 3 / 2, 0.4**2])


def test_copies_with_no_cap_get_one_that_keeps_the_cheapest_design():
    problem = assemblies(max_units=None, minimize="cost", target=0.995).replace(limits={"cost": None})
    box, best = rrap.box(problem), rrap.solve(problem).design
    assert box.derived.tolist() == [True, True, True, False, True, True, False] and box.upper.max() < 30
    assert box.decode(box._box.encode(best)) == best


def test_a_mix_too_large_for_its_chain_is_infeasible_and_stops_nothing():
    box = rrap.box(unlike(max_units=40, mixing=True).replace(limits={"cost": 1000}))
    assert box.evaluate([[1, 2, 2], [1, 22, 22], [1, 40, 40]])[1].tolist() == [0, 5, 41]


@each_problem
def test_each_method_takes_it_or_refuses_it_by_name(make):
    problem, taken = make(), set()
    optimum = rrap.solve(problem).design
    for method in METHODS:
        try:
            design = rrap.solve(problem, method.name, **({"iterations": 3} if method.is_black_box else {})).design
        except rrap.InputError as error:
            assert f'"{method.name}" does not support' in str(error)
            continue
        taken.add(method.name)
        assert rrap.evaluate(problem, design.to_rows()).design.feasible and design.loss >= optimum.loss * (1 - 1e-12)
    assert taken == {"bbbc", "pbbbc"} | (set() if make is assemblies else {"dp", "lagrangian", "greedy"})


def test_a_worker_takes_them_all():
    problems = {make.__name__: make() for make in (unlike, assemblies, assessed, own_model)}
    result = rrap.bench(problems, "pbbbc", 1, evaluations=1500, params={"polish": True}, workers=1)
    assert list(result.runs["status"]) == ["optimal"] * 4, list(result.runs["message"])
    for name, design, n in zip(problems, result.runs["design"], result.designs["n"], strict=True):
        assert rrap.evaluate(problems[name], json.loads(design)).design.to_vector() == n


def test_a_file_of_runs_follows_the_models_code(tmp_path):
    for _ in range(2):
        rrap.bench(own_model(), "greedy", 1, workers=0, output=tmp_path / "runs.csv")
    with pytest.raises(rrap.InputError, match="has changed"):
        rrap.bench(own_model(scale=0.9), "greedy", 1, workers=0, output=tmp_path / "runs.csv")
