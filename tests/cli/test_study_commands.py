import csv
import json

import openpyxl
import pytest

from rrap_pyomo.cli.app import main


@pytest.fixture
def rrap(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed.err if status == 2 else json.loads(printed.out) if "--json" in line else printed.out

    return run


def test_frontier(rrap, tmp_path):
    points = rrap("frontier fyffe --resource weight --json -o front.csv")["points"]
    assert len(points) == 124 and points[0].keys() >= {"reliability", "unreliability", "usage", "design"}
    with (tmp_path / "front.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["unreliability"]) for row in csv.DictReader(file)] == [p["unreliability"] for p in points]
    assert "97 designs, proven" in rrap("frontier fyffe -o front.png")
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")
    assert "No design meets" in rrap("frontier fyffe --limit cost=30", status=1)


def test_a_sweep_gives_what_the_scenarios_table_does(rrap):
    swept = rrap("compare fyffe --sweep weight=159:191 --json")["scenarios"]
    listed = rrap("compare fyffe --json")["scenarios"]
    assert [each["reliability"] for each in swept] == pytest.approx([each["reliability"] for each in listed[::-1]])
    assert (swept[-1]["scenario"], swept[-1]["reliability"]) == ("weight=191", pytest.approx(0.9868110158728508))


def test_a_sweep_can_supply_the_target(rrap):
    swept = rrap("compare kumar-blocks --limit cost=none --minimize cost --sweep target=0.5,0.9 --json")["scenarios"]
    assert swept[1]["usage"]["cost"] == 55


def test_compare_shows_few_designs_side_by_side(rrap):
    assert "Designs compared" in rrap("compare shu --sweep weight=150,200")
    assert "15" in rrap("compare kumar-levels --copies --target 0.9")


def test_solve_adds_studies_to_the_json_and_the_report(rrap, tmp_path):
    data = rrap("solve shu --importance --top 3 --worth --margins --frontier weight --json -o shu.xlsx")
    assert all(data[key]["complete"] for key in ("importance", "top", "limit_worth", "margins", "frontier"))
    assert data["top"]["designs"][0]["design"] == data["design"] == data["frontier"]["points"][-1]["design"]
    titles = [row[0] for row in openpyxl.load_workbook(tmp_path / "shu.xlsx")["Studies"].values]
    assert {"Best designs", "Worth of limits", "Margins", "Frontier"} <= set(titles)
    assert rrap("evaluate shu.xlsx --importance --json")["importance"] == data["importance"]


def test_solve_says_which_rules_bind(rrap):
    assert {rule["binds"] for rule in rrap("solve data-centre --rule-costs --json")["rule_costs"]["rules"]} == {
        True,
        False,
    }


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve shu --top 0", "whole number"),
        ("solve shu --frontier colour", "colour"),
        ("frontier shu -o front.doc", ".xlsx"),
        ("compare shu", "no scenarios"),
        ("compare shu --sweep weight", "--sweep"),
        ("compare shu --sweep weight=1:3 --param gap=1", "flag"),
        ("compare shu --copies --sweep weight=1:3", "does not take"),
    ],
)
def test_bad_usage_exits_with_2(rrap, line, words):
    assert words in rrap(line, status=2)
