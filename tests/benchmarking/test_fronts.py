"""Benches with several objectives, against enumeration."""

import itertools
import json

import moocore
import numpy as np
import openpyxl
import pytest
from benchmarking.samples import guess, plant, rows_of
from matplotlib.figure import Figure

import rrap_pyomo as rrap
from rrap_pyomo.benchmarking.indicators import hypervolume, igd_plus

TWO = ["reliability", "cost"]
INDICATORS = ["hypervolume_ratio", "igd_plus", "front_share"]


def bench(method, problem=None, objectives=TWO, runs=1, **options):
    return rrap.bench(problem or plant(), method, runs, objectives=objectives, **{"workers": 0} | options)


def every_point(box):
    return np.array(list(itertools.product(*map(range, box.lower.astype(int), box.upper.astype(int) + 1))))


def exhaustive(box, rng):
    for batch in np.array_split(rng.permutation(every_point(box)), 7):
        box.evaluate_objectives(batch)


def undominated(points):
    points = {tuple(float(f"{value:.11g}") for value in point) for point in points}
    return np.array(sorted(a for a in points if not any(b != a and all(np.less_equal(b, a)) for b in points)))


def random_problem(seed):
    rng = np.random.default_rng(seed)
    components = [
        {"subsystem": name, "reliability": rng.choice([0.6, 0.8, 0.9, 0.99]), "cost": cost / 10, "weight": weight}
        for name, (cost, weight) in zip("aabbc", rng.integers(1, 6, (5, 2)).tolist(), strict=True)
    ]
    extras = [{}, {"structure": "series(a, parallel(b, c))"}, {"mixing": False}, {"minimize": "cost", "target": 0}][
        seed % 4
    ]
    rules = [{"rule": 'units(subsystem="a") <= units(subsystem="b")'}] if seed % 3 == 1 else []
    limits = [{"resource": "cost", "limit": 1.9}]
    return rrap.from_tables(components=components, limits=limits, rules=rules, settings={"max_units": 2} | extras)


@pytest.mark.parametrize("objectives", [TWO, "weight,reliability", ["cost", "Reliability", "weight"]])
@pytest.mark.parametrize("seed", range(6))
def test_a_run_that_evaluates_every_design_scores_1_0_and_1(seed, objectives):
    result = bench(exhaustive, random_problem(seed), objectives, encoding=["counts", "slots"][seed % 2])
    (row,) = rows_of(result)
    assert [row[name] for name in ("status", *INDICATORS)] == ["optimal", 1, 0, 1]
    assert row["front_size"] == row["exact_front_size"] == len(result.front())
    assert result.front("exhaustive")["exact"].all()


@pytest.mark.parametrize("objectives", [TWO, [*TWO, "weight"]])
@pytest.mark.parametrize("seed", range(3))
def test_a_partial_run_has_the_indicators_of_its_undominated_points(seed, objectives):
    seen = {}

    def some(box, rng):
        points = every_point(box)
        points = points[[box.decode(x).feasible for x in points]]
        designs = [box.decode(x) for x in points]
        seen["all"] = np.array([[each.unreliability, *map(each.usage.get, objectives[1:])] for each in designs])
        seen["tried"] = rng.choice(len(points), 12)
        for k in seen["tried"]:
            box.evaluate([box.upper, points[k]])

    result = bench(some, random_problem(seed), objectives)
    exact, found = undominated(seen["all"]), undominated(seen["all"][seen["tried"]])
    share = np.mean([point in found.tolist() for point in exact.tolist()])
    assert undominated(json.loads(result.runs["front"][0])) == pytest.approx(found)
    assert result.front("some")["exact"].sum() == round(share * len(exact))
    found, exact = ((each - exact.min(axis=0)) / np.ptp(exact, axis=0) for each in (found, exact))
    ratio = moocore.hypervolume(found, ref=1.1) / moocore.hypervolume(exact, ref=1.1)
    assert list(result.runs.loc[0, INDICATORS]) == pytest.approx([ratio, moocore.igd_plus(found, ref=exact), share])


def test_the_indicators_by_hand():
    """The third point is dominated, and the fourth lies beyond the reference point."""
    points = np.array([[0.0, 0.5], [0.5, 0.0], [0.5, 0.5], [-1.0, 2.0]])
    assert hypervolume(points, 1.0) == 0.75
    assert hypervolume(points[3:], 1.0) == 0
    assert igd_plus(points[2:3], np.array([[0.2, 0.1], [0.9, 0.4]])) == pytest.approx((0.5 + 0.1) / 2)


def test_two_points_of_the_plant_by_hand():
    """The exact front is (1, 1), (1, 2), (1, 3), (2, 2) and (2, 3), at costs 3 to 7."""
    failing = 1 - np.array([0.9 * 0.8, 0.9 * 0.96, 0.9 * 0.992, 0.99 * 0.96, 0.99 * 0.992])
    scaled = (failing - failing[-1]) / (failing[0] - failing[-1])
    whole = (1.1 - scaled) @ [0.25, 0.25, 0.25, 0.25, 0.1]
    result = bench({"two": lambda box, rng: [[1, 2], [2, 1], [2, 3], [4, 4]], "dp": "dp"})
    two, dp = rows_of(result)
    assert two["hypervolume_ratio"] == pytest.approx((0.75 * (1.1 - scaled[1]) + 0.1 * 1.1) / whole)
    assert (two["status"], two["front_share"], two["gap_to_optimum"], two["evaluations"]) == ("feasible", 0.4, 0, 4)
    assert (dp["front_share"], dp["hypervolume_ratio"]) == (0.2, pytest.approx(0.1 * 1.1 / whole))
    assert result.to_dict()["scaling"][1] == {
        "instance": "plant",
        "objective": "cost",
        "zero": 3,
        "one": 7,
        "reference": 7.4,
    }
    for method, costs in (("two", [4, 7]), ("dp", [7]), (None, [3, 4, 5, 6, 7])):
        front = result.front(method)
        assert list(front["cost"]) == costs
        again = [rrap.evaluate(plant(), json.loads(design)).reliability for design in front["design"]]
        assert list(front["reliability"]) == pytest.approx(again)


def test_runs_are_ranked_by_hypervolume_and_drawn_over_the_exact_front(tmp_path):
    result = bench({"best": "dp", "wide": guess, "none": lambda box, rng: [4, 4]}, runs=3, evaluations=12)
    assert list(result.summary["method"]) == ["wide", "best", "none"]
    assert list(result.summary.loc[2, ["hypervolume_ratio", "front_share"]]) == [0, 0]
    assert "the reference point is 1.1" in " ".join(str(result).split())
    exact, wide, best = result.plot("front", Figure().subplots(), seed=1).lines
    assert list(exact.get_xdata()) == [3, 4, 5, 6, 7] and list(best.get_xdata()) == [7]
    assert sorted(wide.get_xdata()) == list(result.front("wide", seed=1)["cost"])
    ends = result.plot("convergence", Figure().subplots()).lines[0].get_ydata()[-1]
    assert ends == pytest.approx(1 - result.runs.query("method == 'wide'")["hypervolume_ratio"].median())
    for extension in ("xlsx", "svg", "tex", "json"):
        result.save(tmp_path / f"fronts.{extension}")
    assert "Scaling" in openpyxl.load_workbook(tmp_path / "fronts.xlsx").sheetnames
    assert "exact front" in (tmp_path / "fronts.svg").read_text()
    with pytest.raises(rrap.InputError, match="No run has the seed 7"):
        result.front("wide", seed=7)
    with pytest.raises(rrap.InputError, match="no front"):
        bench("dp", objectives=None).plot("front")


def test_fronts_come_back_from_a_worker_and_from_the_file(tmp_path):
    options = {"evaluations": 12, "output": tmp_path / "runs.csv"}
    bench(guess, runs=1, workers=1, **options)
    assert rows_of(bench(guess, runs=2, **options)) == rows_of(bench(guess, runs=2, evaluations=12))
    for objectives, words in ((None, "several objectives"), ("cost,reliability", "objective reliability, cost")):
        with pytest.raises(rrap.InputError, match=words):
            bench(guess, objectives=objectives, runs=2, **options)


def test_a_front_of_one_point_or_none():
    problem = plant(scenarios=[{"scenario": "one", "cost": 3}, {"scenario": "none", "cost": 2}])
    result = bench(exhaustive, problem)
    one, none = rows_of(result)
    assert [one[name] for name in INDICATORS] == [1, 0, 1]
    assert [none[name] for name in ("status", "exact_front_size", *INDICATORS)] == ["no_design", 0, None, None, None]
    assert len(result.front(instance="none")) == 0 and str(result)
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_target_is_set_aside_as_in_frontier():
    problem = plant().replace(minimize="cost", target=0.9)
    result = bench(exhaustive, problem)
    (row,) = rows_of(result)
    assert "The target is set aside" in str(result)
    assert (row["front_share"], row["front_size"]) == (1, len(rrap.frontier(problem).designs))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"objectives": "cost"}, "two or three"),
        ({"objectives": ["reliability", "a", "b", "c"]}, "two or three"),
        ({"objectives": 2}, "two or three"),
        ({"objectives": "reliability,unreliability"}, "Exactly one"),
        ({"objectives": "reliability,cots"}, "cots"),
        ({"objectives": "reliability,cost,Cost"}, "twice"),
        ({"problem": "rrap-series"}, "unit reliabilities are decisions"),
        ({"problem": "fyffe", "proof_time_limit": 1e-9}, "Raise proof_time_limit"),
    ],
)
def test_what_has_no_exact_front_is_refused(options, words):
    with pytest.raises(rrap.InputError, match=words):
        bench("dp", **options)


@pytest.mark.parametrize(
    "tables",
    [
        {
            "scenarios": [{"scenario": "mild", "rate_factor": 1}, {"scenario": "harsh", "rate_factor": 5}],
            "settings": {"max_units": 4, "robust": "mean"},
        },
        {
            "components": [
                {"subsystem": "pump", "availability": 0.9, "capacity": 40, "cost": 1},
                {"subsystem": "pump", "availability": 0.8, "capacity": 100, "cost": 2},
                {"subsystem": "valve", "availability": 0.95, "capacity": 60, "cost": 1},
            ],
            "demand": [{"level": 100, "share": 1}, {"level": 40, "share": 3}],
        },
    ],
    ids=["robust", "demand"],
)
def test_fronts_under_several_conditions_equal_those_of_enumeration(tables):
    (row,) = rows_of(bench(exhaustive, plant(**tables)))
    assert [row[name] for name in INDICATORS] == [1, 0, 1]
    assert row["front_size"] == row["exact_front_size"] > 1
