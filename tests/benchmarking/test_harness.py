"""What a heuristic sees, what is counted and what its row says. All in this process."""

import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from benchmarking.samples import OPTIMUM, PLANT, guess, plant

import rrap_pyomo as rrap


def one_row(heuristic, problem=None, **options):
    return rrap.bench(problem or plant(), heuristic, 1, workers=0, **options).to_dict()["runs"][0]


def test_a_row_measures_the_best_feasible_point_against_the_optimum():
    row = one_row(lambda box, rng: box.evaluate([[1, 1], [3, 3], [2, 2], [1, 2], [2, 2]]) and None)
    assert (row["status"], row["evaluations"], row["evaluations_to_best"]) == ("feasible", 5, 3)
    assert row["reliability"] == pytest.approx(0.99 * 0.96)
    assert row["reliability_shortfall"] == pytest.approx(OPTIMUM - 0.99 * 0.96)
    assert row["gap_to_optimum"] == pytest.approx(1 - math.log(OPTIMUM) / math.log(0.99 * 0.96))
    assert (row["instance"], row["encoding"], row["optimum_proven"]) == ("plant", "counts", True)
    assert rrap.evaluate(plant(), json.loads(row["design"])).reliability == row["reliability"]


def test_points_beyond_the_budget_do_not_count_even_if_errors_are_caught():
    def stubborn(box, rng):
        for _ in range(5):
            try:
                box.evaluate([[1, 1], [1, 2], [1, 3], [2, 3]])
            except Exception:
                continue
        return [2, 3]

    short, enough = one_row(stubborn, evaluations=3), one_row(stubborn, evaluations=4)
    assert (short["evaluations"], short["reliability"]) == (3, pytest.approx(0.9 * 0.992))
    assert (enough["evaluations"], enough["status"], enough["gap_to_optimum"]) == (4, "optimal", 0)


def test_a_time_limit_ends_a_run():
    row = one_row(guess, time_limit=0.05)
    assert row["seconds"] >= 0.05
    assert (row["evaluation_limit"], row["time_limit"]) == (None, 0.05)


def test_a_heuristic_sees_only_the_documented_box():
    seen = {}

    def look(box, rng):
        box.evaluate([1, 1])
        seen.update(names={name for name in dir(box) if name[0] != "_"}, left=box.evaluations_left)
        box.upper[:] = 1  # a copy, so that no later run is misled

    one_row(look, evaluations=10)
    documented = {"lower", "upper", "integer", "derived", "names", "evaluate", "score", "decode", "evaluations_left"}
    assert seen == {"names": documented, "left": 9}


@pytest.mark.parametrize(
    ("heuristic", "status", "words"),
    [
        (lambda box, rng: [2, 3], "optimal", "It stopped itself after 0 of 10,000 evaluations."),
        (lambda box, rng: box.decode([2, 3]), "optimal", "It stopped itself after 0 of"),
        (lambda box, rng: [2, 4], "infeasible", "cost is 8, over its limit of 7 by 1"),
        (lambda box, rng: [math.nan, 1], "infeasible", "nan"),
        (lambda box, rng: "best", "error", "neither None, a point nor a design"),
        (lambda box, rng: box.evaluate([1, 2, 3]), "error", "2 variables"),
        (lambda box, rng: sys.exit(3), "error", "SystemExit: 3 (in <lambda>, line"),
        (lambda box, rng: {}["two\nlines"], "error", "KeyError"),
        (lambda box, rng: box.evaluate([2, 4]) and None, "no_design", "no feasible point"),
    ],
)
def test_what_comes_back_is_rechecked(heuristic, status, words):
    row = one_row(heuristic)
    assert row["status"] == status
    assert words in row["message"]
    assert (row["reliability"] is None) == (status != "optimal")


def test_when_minimising_the_gap_is_on_the_amount_and_ties_go_to_the_more_reliable():
    problem = plant(limits=[]).replace(minimize="cost", target=0.89)  # (1, 3) costs 5
    row = one_row(lambda box, rng: box.evaluate([[1, 4], [2, 2], [1, 4]]) and None, problem)
    assert (row["objective"], row["value"], row["optimum_value"], row["evaluations_to_best"]) == ("cost", 6, 5, 2)
    assert row["gap_to_optimum"] == pytest.approx(1 / 6)


def test_an_unproven_optimum_is_marked():
    result = rrap.bench(rrap.example("fyffe").scenarios()["weight 191"], "greedy", 1, workers=0, proof_time_limit=1e-9)
    assert result.runs[["status", "optimum_proven"]].to_numpy().tolist() == [["feasible", False]]
    assert "gaps there are to a bound" in " ".join(str(result).split())


def test_methods_are_ranked_even_where_there_is_no_bound():
    """A model that is not declared monotone gives no bound over a range."""
    problem = rrap.from_tables(
        components=[{"subsystem": "a", "reliability_min": 0.5, "reliability_max": 0.9}],
        settings={"model": "parallel", "max_units": 2},
        models={"parallel": lambda units: units[0]["unreliability"] ** len(units)},
    )
    methods = {"none": lambda box, rng: None, "low": lambda box, rng: box.lower, "high": lambda box, rng: box.upper}
    result = rrap.bench(problem, methods, 1, workers=0)
    assert list(result.summary["method"]) == ["high", "low", "none"] and "optimal" not in set(result.runs["status"])


def test_each_scenario_is_an_instance_and_an_infeasible_one_stops_nothing():
    problem = plant(scenarios=[{"scenario": "rich", "cost": 9}, {"scenario": "broke", "cost": 2}])
    result = rrap.bench(problem, ["dp", guess], 2, evaluations=200, workers=0)
    assert result.runs.groupby("instance", sort=False)["status"].agg(set).to_dict() == {
        "rich": {"optimal"},
        "broke": {"no_design"},
    }
    assert "proven to have no feasible design" in result.runs["message"].iloc[-1]
    assert result.by_instance["optimum"][0] == pytest.approx(0.999 * 0.992)
    json.dumps(result.to_dict(), allow_nan=False)
    both = rrap.bench([problem, plant()], "dp", 1, workers=0).runs
    assert list(both["instance"]) == ["plant/rich", "plant/broke", "plant"]


def test_every_built_in_method_runs_or_says_why_not():
    parts = [*PLANT["components"], {"subsystem": "valve", "reliability": 0.5, "cost": 1}]
    runs = rrap.bench(plant(components=parts), "all", 1, evaluations=450, workers=0).runs.set_index("method")
    refused = runs[runs["status"] == "unsupported"]
    assert set(refused.index) == {"sharma", "rapid", "precision", "integrated"}
    assert "a choice of parts" in refused["message"]["sharma"]
    assert set(runs.drop(refused.index)["status"]) <= {"optimal", "feasible"}
    assert runs.loc[["bbbc", "pbbbc"], ["evaluations", "encoding"]].to_numpy().tolist() == [[450, "counts"]] * 2


def test_parameters_go_to_the_methods_that_have_them():
    def fixed(box, rng, valves=1):
        return [2, valves]

    methods = {"a": fixed, "b": fixed, "bang": "bbbc", "slots": guess}
    params = {"valves": 2, "b.valves": 3, "size": 5, "iterations": 2, "slots.encoding": "slots"}
    runs = rrap.bench(plant(), methods, 1, evaluations=20, params=params, workers=0).runs
    assert list(runs["status"][:2]) == ["feasible", "optimal"]
    assert list(runs["evaluations"]) == [0, 0, 10, 20]
    assert list(runs["encoding"]) == ["counts", "counts", "counts", "slots"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"methods": "gredy"}, 'Did you mean "greedy"'),
        ({"methods": "no_such_module:f"}, "cannot be imported"),
        ({"methods": "json:lods"}, 'Did you mean "loads"'),
        ({"methods": "math:pi"}, "neither a function"),
        ({"methods": [lambda box: None]}, "cannot be called"),
        ({"methods": [lambda box, rng: 1, lambda box, rng: 2]}, "both called"),
        ({"methods": []}, "No method"),
        ({"methods": ["dp", guess], "params": {"sise": 3}}, '"sise"'),
        ({"methods": "bbbc", "params": {"size": 0}}, "size"),
        ({"params": {"ga.size": 3}}, "for no method"),
        ({"against": "db"}, "no method 'db' to test against"),
        ({"runs": 0}, "runs is 0"),
        ({"runs": 900_000, "methods": "dp,greedy"}, "the limit is"),
        ({"evaluations": -1}, "evaluations is -1"),
        ({"time_limit": math.nan}, "time_limit is nan"),
        ({"encoding": "bits"}, "not an encoding"),
        ({"output": "runs.xlsx"}, "saved as CSV"),
        ({"workers": 2, "scheduler": object()}, "Both"),
        ({"workers": 0, "timeout": 5}, "cannot be killed"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(options, words, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    with pytest.raises(rrap.InputError, match=words):
        rrap.bench(plant(), **{"methods": "dp"} | options)


def test_what_is_not_a_problem_is_refused_with_what_bench_takes():
    table = plant().to_tables()["components"]
    mistaken = "pbbbc", "pymoo:GA", "search.py", "search.py:f", Path(__file__).with_name("runs-0.2.csv")
    for wrong in (
        *mistaken,
        None,
        3,
        guess,
        rrap.box(plant()),
        rrap.solve(plant()),
        table,
        PLANT,
        [plant(), guess],
        [],
    ):
        with pytest.raises(rrap.InputError, match="a Problem, a path, an example's name, or a list or dict"):
            rrap.bench(wrong)


def test_the_summary_says_where_the_bounds_of_the_box_are_derived():
    problems = {"capped": plant(), "open": plant().replace(max_units=None)}
    (remark,) = rrap.bench(problems, guess, 1, evaluations=4, workers=0).to_dict()["remarks"]
    assert remark.startswith("Not every max_units is stated in open. ")
    assert rrap.bench(problems, "dp", 1, workers=0).to_dict()["remarks"] == []


def test_the_callers_random_state_and_output_are_left_alone(capsys):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    one_row(guess, evaluations=8)
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002
    assert capsys.readouterr() == ("", "")
    one_row(guess, evaluations=8, progress=True)
    assert "1 of 1 runs" in capsys.readouterr().err


def test_what_the_user_replaced_wins_over_the_scenarios_and_equal_ones_run_once():
    def optima(problem):
        return rrap.bench(problem, "dp", 1, workers=0).runs.set_index("instance")["reliability"].to_dict()

    scenarios = [{"scenario": "a", "cost": 9}, {"scenario": "b", "cost": 3}]
    assert optima(plant(scenarios=scenarios).replace(limits={"Cost": 4})) == {"plant": pytest.approx(0.9 * 0.96)}
    problem = plant(scenarios=[*scenarios, {"scenario": "c", "cost": 5, "1.cost": 1}])
    assert optima(problem.replace(limits={"cost": 4}).replace(max_units=3)) == {
        "a = b": pytest.approx(0.9 * 0.96),
        "c": pytest.approx(0.99 * 0.96),
    }
    assert list(optima(problem.replace(max_units=3))) == ["a", "b", "c"]
    goals = plant(
        settings=PLANT["settings"] | {"minimize": "cost", "target": 0.5},
        scenarios=[{"scenario": "low", "target": 0.7}, {"scenario": "high", "target": 0.98}],
    )
    assert optima(goals.replace(target=0.85)) == {"plant": pytest.approx(0.9 * 0.96)}
    assert optima(goals.replace(minimize=None)) == {"plant": pytest.approx(OPTIMUM)}


def test_generators_made_without_a_seed_follow_the_runs_seed_and_only_during_it():
    drawn = []

    def careless(box, rng):
        drawn.append(
            (np.random.default_rng().random(), np.random.RandomState().rand(), np.random.default_rng().random())
        )

    for _ in range(2):
        rrap.bench(plant(), careless, 2, workers=0)
        careless(None, None)
    assert drawn[:2] == drawn[3:5]
    assert len(set(np.ravel(drawn))) == 12


def test_a_search_that_ends_before_its_budget_says_so():
    result = rrap.bench(
        plant(), [lambda box, rng: box.evaluate([[1, 1]] * 309) and None, guess], 1, evaluations=3000, workers=0
    )
    assert [row["message"] for row in result.to_dict()["runs"]] == [
        "It stopped itself after 309 of 3,000 evaluations.",
        None,
    ]
    assert "1 of 1 runs stopped short of the budget, after 309 evaluations" in str(result)
    assert one_row(guess, time_limit=0.01)["message"] is None


def test_a_robust_problem_is_one_instance_whose_fingerprint_follows_its_scenarios():
    def row(factor, **settings):
        scenarios = [{"scenario": "mild", "rate_factor": 1}, {"scenario": "harsh", "rate_factor": factor}]
        (only,) = rrap.bench(
            plant(scenarios=scenarios, settings=PLANT["settings"] | {"robust": "worst"} | settings),
            lambda box, rng: [2, 3],
            1,
            workers=0,
        ).to_dict()["runs"]
        return only

    assert (row(2)["instance"], row(2)["reliability"]) == ("plant", pytest.approx((1 - 0.19**2) * (1 - 0.36**3)))
    assert row(2, description="Other words")["fingerprint"] == row(2)["fingerprint"] != row(3)["fingerprint"]


def test_a_safety_function_is_measured_by_its_pfd():
    """1oo1 has a PFD of lambda (T / 2 + mttr)."""
    problem = rrap.from_tables(
        components=[{"subsystem": "valve", "lambda_du": 1e-5, "mttr": 8, "cost": 1}],
        limits=[{"resource": "cost", "limit": 1}],
        settings={"measure": "pfd", "voting": "1oo1", "test_interval": "1000, 2000"},
    )
    result = rrap.bench(problem, lambda box, rng: box.upper, 1, workers=0)
    (row,) = result.to_dict()["runs"]
    assert (row["objective"], row["value"], row["reliability_shortfall"]) == (
        "pfd",
        pytest.approx(0.01008),
        pytest.approx(0.005),
    )
    assert list(result.by_instance.loc[0, ["optimum", "best"]]) == pytest.approx([0.00508, 0.01008])
