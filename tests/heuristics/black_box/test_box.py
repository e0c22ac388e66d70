import itertools
import pickle
import random

import numpy as np
import pytest
from heuristics.varied import one_part_each, varied_problem
from oracle import best_design, random_series

import rrap_pyomo as rrap
from rrap_pyomo.heuristics.black_box.box import BlackBox
from rrap_pyomo.heuristics.black_box.encodings import ENCODINGS
from rrap_pyomo.inputs import data_of

FEATURES = [
    dict(zip(("minimize", "network", "coupled", "ranges"), on, strict=True))
    for on in itertools.product((False, True), repeat=4)
]


def assert_agrees_with_designs(box, points):
    scores = box.score(points)
    for row, x in enumerate(points):
        design = box.decode(x)
        assert (scores.violation[row] == 0) == design.feasible, (x, design.violations)
        found = [scores.reliability[row], scores.unreliability[row], scores.objective[row], *scores.usage[row]]
        wanted = [design.reliability, design.unreliability, design.objective, *design.amounts]
        np.testing.assert_allclose(found, wanted, rtol=1e-11)
    assert np.isfinite(scores.violation).all() and (scores.violation >= 0).all()
    return int((scores.violation == 0).sum())


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_scores_are_those_of_the_decoded_designs(encoding):
    rng, draw, feasible = random.Random(1), np.random.default_rng(1), 0
    for features in FEATURES * 2:
        box = BlackBox(data_of(varied_problem(rng, **features)).system, encoding)
        points = draw.uniform(box.lower, box.upper, (50, len(box.lower)))
        points = np.where(box.integer & (draw.random(points.shape) < 0.4), box.lower, points)
        points[:5, ~box.integer] = box.upper[~box.integer]
        feasible += assert_agrees_with_designs(box, points)
    assert 50 < feasible < 1500


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_system_too_large_for_tables(encoding):
    box = BlackBox(data_of(rrap.generate(150, seed=2)).system, encoding)
    draw = np.random.default_rng(0)
    assert_agrees_with_designs(box, draw.uniform(box.lower, box.upper, (4, len(box.lower))))


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("minimize", [False, True])
def test_the_best_point_of_the_box_is_the_optimum(encoding, minimize):
    rng = random.Random(5)
    for _ in range(15):
        tables = random_series(rng, minimize, subsystems=2)
        box, best = BlackBox(data_of(rrap.from_tables(**tables)).system, encoding), best_design(tables)
        every = box.lower + np.indices((box.upper - box.lower + 1).astype(int)).reshape(len(box.lower), -1).T
        scores = box.score(every)
        feasible = scores.violation == 0
        assert feasible.any() == (best is not None)
        if best is not None:
            found = (scores.objective if minimize else scores.unreliability)[feasible].min()
            assert found == pytest.approx(
                float(best.usage["cost"] if minimize else best.unreliability), rel=1e-11, abs=0
            )


def test_minimising_without_caps_gives_a_small_box_that_holds_the_optimum():
    box = BlackBox(data_of(rrap.example("kumar-goal")).system)
    assert (box.upper >= [4, 3, 4, 4]).all() and box.upper.max() < 40
    assert box.score([4, 3, 4, 4]).objective == 55 and box.evaluate([[4, 3, 4, 4], [4, 3, 4, 3]])[1].astype(
        bool
    ).tolist() == [False, True]


def test_stated_bounds_are_kept_and_only_the_others_are_derived():
    """The limit alone would allow 7 units in a or b."""
    components = [
        {"subsystem": "a", "reliability": 0.9, "cost": 1},
        {"subsystem": "b", "reliability": 0.9, "cost": 1},
        {"subsystem": "c", "component": "x", "reliability": 0.9, "cost": 1, "max_units": 20},
        {"subsystem": "c", "component": "y", "reliability": 0.9, "cost": 2, "max_units": 10},
    ]
    problem = rrap.from_tables(
        components=components,
        subsystems=[{"subsystem": "a", "max_units": 12}],
        limits=[{"resource": "cost", "limit": 9}],
    )
    counts, slots = rrap.box(problem), rrap.box(problem, "slots")
    assert (counts.upper.tolist(), counts.derived.tolist()) == ([12, 7, 20, 10], [False, True, False, False])
    assert slots.derived.tolist() == [False] * 12 + [True] * 7 + [False] * 30
    assert "1 with a derived upper bound" in repr(counts)
    for name in ("rrap-series", "large-36"):
        box = rrap.box(name)
        assert set(box.upper[box.integer]) == {10} and "derived" not in repr(box)


def one_part_stages():
    """Ranges and fixed reliabilities, in series and in networks, with every function that a formula may have."""
    yield from map(rrap.example, ("rrap-series", "rrap-bridge", "rrap-series-parallel", "large-36", "kumar-goal"))
    components = [
        {"subsystem": "a", "reliability_min": 0, "reliability_max": 1, "cost": 2},
        {"subsystem": "b", "reliability_min": 0.9999, "reliability_max": 0.9999999, "cost": 1, "min_units": 2},
        {"subsystem": "c", "reliability": 0.8, "cost": 1},
    ]
    formulas = {
        "cost": "cost*n*(2 + sin(r) - cos(r)*tan(r)/r^2 + 9/r)",
        "bulk": "max(n, 2)*sqrt(r) + min(asin(r), acos(r))",
    }
    formulas["heat"] = "-log10(1.5 - r)*0 + atan(r*n)^r + exp(-r)"
    yield rrap.from_tables(
        components=components,
        subsystems=[{"subsystem": "c", "min_units": 0}],
        limits=[{"resource": name, "formula": formula, "limit": 150} for name, formula in formulas.items()],
        settings={"max_units": 3, "structure": "series(b, parallel(a, c))", "minimize": "bulk", "target": 0.9},
    )


def test_one_point_scores_as_it_does_in_a_batch(monkeypatch):
    draw = np.random.default_rng(0)
    for problem in one_part_stages():
        box = pickle.loads(pickle.dumps(BlackBox(data_of(problem).system)))
        inside = box.lower + (box.upper - box.lower) * draw.random((30, len(box.lower))) ** 2
        odd = np.array([box.lower, box.upper, box.upper + 1, box.lower * np.nan, box.upper * np.inf])
        for points in (odd, inside):
            together = box.score(points)
            if points is inside:  # these must not fall back on the batch scorer
                monkeypatch.setattr(box, "_score_piece", None)
            for alone, batched in zip(zip(*map(box.score, points), strict=True), together, strict=True):
                np.testing.assert_allclose(np.concatenate(alone), batched, rtol=1e-11)
        monkeypatch.undo()
        assert pickle.loads(pickle.dumps(box)).score(inside[0]).loss == box.score(inside[0]).loss


def test_exact_ties_are_feasible_and_a_hair_over_is_not():
    for limit, feasible in [(0.3, True), (0.3 * (1 - 0.9e-12), True), (0.3 * (1 - 1.1e-12), False)]:
        box = BlackBox(data_of(one_part_each([0.1, 0.1], {"cost": limit}, cost=[0.1, 0.1])).system)
        assert (box.evaluate([2, 1])[1][0] == 0) == feasible
    tied = one_part_each([0.001], {"cost": 9}, cost=[1]).replace(minimize="cost", target=0.999999999)
    assert BlackBox(data_of(tied).system).evaluate([[2], [3]])[1].astype(bool).tolist() == [True, False]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("wrong", [np.nan, np.inf, -np.inf, -1, 1e300, 99])
def test_a_point_outside_is_infeasible(encoding, wrong):
    problem = rrap.example("fyffe")
    box = BlackBox(data_of(problem).system, encoding)
    good = box.encode(rrap.solve(problem, "greedy").design)
    bad = good.copy()
    bad[5] = wrong
    _, violations = box.evaluate([good, bad])
    assert violations[0] == 0 and 0 < violations[1] < np.inf
    assert not box.decode(bad).feasible and box.names[5] in str(box.decode(bad).violations[0])


def test_slots_name_parts_from_one():
    box = BlackBox(data_of(rrap.example("fyffe")).system, "slots")
    x = np.ones(84)
    x[:6] = [3, 0, 3.4, 0.6, 0, 4]
    assert box.decode(x).choices[0].counts == (1, 0, 2, 1)


def test_input_of_the_wrong_shape_is_refused():
    box = BlackBox(data_of(rrap.example("shu")).system)
    for points in ([1, 2], np.ones((2, 2, 5)), "text"):
        with pytest.raises(rrap.InputError, match="5 numbers"):
            box.evaluate(points)
    assert box.evaluate(np.ones((0, 5)))[0].shape == (0,)
    with pytest.raises(rrap.InputError, match="not an encoding"):
        BlackBox(box.system, "bits")
