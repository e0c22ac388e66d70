"""Verdicts on designs, alone, with a claim and by the table, and the command."""

import csv
import json

import openpyxl
import pytest

import rrap_pyomo as rrap
from rrap_pyomo.cli.app import main

PLANT = {
    "components": [
        {"subsystem": "pump", "reliability": 0.9, "cost": 2},
        {"subsystem": "valve", "reliability": 0.8, "cost": 1},
    ],
    "limits": [{"resource": "cost", "limit": 7}],
    "settings": {"max_units": 4},
}  # the optimum is (2, 3): 0.99 x 0.992 = 0.98208


def design(pumps, valves, **labels):
    return [{"subsystem": "pump", "units": pumps, **labels}, {"subsystem": "valve", "units": valves, **labels}]


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["check", *map(str, arguments)])
    return stop.value.code, capsys.readouterr()


@pytest.fixture
def plant(tmp_path):
    path = tmp_path / "plant.json"
    path.write_text(json.dumps(PLANT))
    return path


@pytest.mark.parametrize(
    ("units", "claim", "verdict"),
    [
        ((2, 3), None, "optimal"),
        ((2, 3), "0.9821", "optimal"),
        ((2, 3), "0.9820", "optimal"),
        ((2, 3), "0.9819", "misreported"),
        ((2, 2), None, "suboptimal"),
        ((2, 2), "0.9504", "suboptimal"),
        ((2, 2), "0.9821", "misreported"),
        ((3, 3), None, "infeasible"),
        ((3, 3), "0.991008", "infeasible"),
        ((1, 5), None, "infeasible"),
    ],
)
def test_a_design_with_and_without_a_claim(units, claim, verdict):
    assert rrap.check(rrap.from_tables(**PLANT), claim, design(*units)).verdict == verdict


def test_the_reasons_come_as_numbers():
    problem = rrap.from_tables(**PLANT)
    over = rrap.check(problem, "0.991008", design(3, 3)).to_dict()
    assert [(each["kind"], each["name"], each["excess"]) for each in over["violations"]] == [("limit", "cost", 2)]
    assert (over["claim_verdict"], over["limits_needed"][0]["needed"]) == ("impossible", 9)
    short = rrap.check(problem, design=design(2, 2)).to_dict()
    assert short["optimum"] == pytest.approx(0.98208)
    assert short["gap"] == pytest.approx(1 - 0.0180825 / 0.0508723, rel=1e-4, abs=0)


def test_runs_are_judged_one_by_one():
    rows = design(2, 3, run=1) + design(1, 4, run=2) + design(3, 2, run=3)
    audit = rrap.check(rrap.from_tables(**PLANT), design=rows)
    assert audit.to_frame()[["run", "verdict"]].to_numpy().tolist() == [
        ["1", "optimal"],
        ["2", "suboptimal"],
        ["3", "infeasible"],
    ]
    assert (audit.verdict, audit.message) == ("infeasible", "1 optimal, 1 suboptimal, 1 infeasible.")
    with pytest.raises(rrap.InputError, match="one claim, but 3 designs"):
        rrap.check(rrap.from_tables(**PLANT), "0.98", rows)


def test_a_report_is_judged_by_its_own_design_and_not_by_what_others_claim():
    published = [{"source": "A", "reliability": 0.995}]
    audit = rrap.check(rrap.from_tables(**PLANT, published=published, design=design(2, 3)))
    assert (audit.verdict, list(audit.to_frame()["verdict"])) == ("optimal", ["impossible", "optimal"])


def test_claims_and_runs_are_judged_in_their_own_scenario():
    published = [
        {"source": "A", "reliability": 0.9910, "digits": 4, "scenario": "rich"},
        {"source": "B", "reliability": 0.9910, "digits": 4},
    ]
    problem = rrap.from_tables(**PLANT, scenarios=[{"scenario": "rich", "cost": 9}], published=published)
    assert list(rrap.check(problem).to_frame()["verdict"]) == ["optimal", "impossible"]
    rows = design(3, 3, run=1, scenario="rich") + design(3, 3, run=1)
    assert list(rrap.check(problem, design=rows).to_frame()["verdict"]) == ["optimal", "infeasible"]
    with pytest.raises(rrap.InputError, match='"poor" is not a scenario'):
        rrap.check(problem, design=design(1, 1, scenario="poor"))


@pytest.mark.parametrize(
    ("r", "claim", "verdict", "within_rounding"),
    [
        (0.8333, None, "suboptimal", False),
        (0.8333, "0.833333", "optimal", True),
        (0.8334, None, "infeasible", False),
        (0.8334, "0.8334", "infeasible", False),
        (0.8333, "0.83339", "misreported", False),
        (0.8, "0.80", "suboptimal", False),
    ],
)
def test_unit_reliabilities_printed_short(r, claim, verdict, within_rounding):
    result = rrap.check(one_unit(6), claim, [{"subsystem": "a", "units": 1, "reliability": r}]).to_dict()
    assert (result["verdict"], result["within_rounding"]) == (verdict, within_rounding)


def one_unit(limit):
    """It costs 1 / (1 - r), so the optimum is r = 1 - 1 / limit."""
    return rrap.from_tables(
        components=[{"subsystem": "a", "reliability_min": 0.5, "reliability_max": 0.99, "max_units": 1}],
        limits=[{"resource": "cost", "limit": limit, "formula": "n/(1-r)"}],
    )


def test_a_design_rounded_over_a_limit_is_told_from_one_infeasible_at_any_rounding():
    def judged(r, claim=None):
        return rrap.check(one_unit(3), claim, [{"subsystem": "a", "units": 1, "reliability": r}]).to_dict()

    rounded = judged(0.6667)
    assert (rounded["verdict"], rounded["feasible"], rounded["within_rounding"]) == ("undecided", False, True)
    assert judged(0.6667, "0.66667")["verdict"] == "optimal"
    assert judged(0.6668)["verdict"] == "infeasible"
    assert "at any rounding" in judged(0.6668)["message"]


@pytest.mark.parametrize(
    ("claim", "status", "verdict"),
    [("0.9821", 0, "optimal"), ("0.98200", 0, "suboptimal"), ("0.98210", 1, "impossible")],
)
def test_the_command_keeps_trailing_zeros_and_sets_its_status(capsys, plant, claim, status, verdict):
    code, printed = run(capsys, plant, "--claim", claim, "--json")
    assert (code, json.loads(printed.out)["verdict"]) == (status, verdict)
    assert run(capsys, plant, "--claim", claim)[1].out.startswith(f"{verdict}: ")


def test_the_command_refuses_bad_input(capsys, plant):
    code, printed = run(capsys, plant)
    assert (code, printed.out) == (2, "")
    assert "nothing to check" in printed.err
    assert run(capsys, plant, "--claim", "0.9", "-o", plant)[0] == 2
    assert json.loads(plant.read_text()) == PLANT


def test_a_run_named_like_a_formula_stays_text(capsys, plant, tmp_path):
    runs = tmp_path / "runs.csv"
    runs.write_text("run,subsystem,units\n=1+1,pump,2\n=1+1,valve,3\n[red],pump,3\n[red],valve,3\n")
    code, printed = run(capsys, plant, "--design", runs, "-o", tmp_path / "verdicts.xlsx")
    assert code == 1
    assert "run [red]: infeasible. Its cost is 9, over its limit of 7 by 2." in printed.out
    cell = openpyxl.load_workbook(tmp_path / "verdicts.xlsx")["Verdicts"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    run(capsys, plant, "--design", runs, "-o", tmp_path / "verdicts.csv")
    with (tmp_path / "verdicts.csv").open() as file:
        assert [row["run"] for row in csv.DictReader(file)] == ["'=1+1", "[red]"]
    assert run(capsys, plant, "--design", runs, "-o", runs)[0] == 2
