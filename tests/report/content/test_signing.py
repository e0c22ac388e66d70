"""What a reader needs before signing: the decision, the inputs as typed, the assumptions and the date."""

import datetime
import json
import re

import openpyxl
import pytest
from matplotlib.figure import Figure
from report import plants
from report.html.test_page import Page
from report.sheets import values_on

import rrap_pyomo as rrap
from rrap_pyomo.report.content.sections import sections_of
from rrap_pyomo.report.content.summary import decision, goal
from rrap_pyomo.report.content.tabular import Column, Table


def tables_of(result):
    return {table.title: table for group in sections_of(result._report) for table in group}


def satellite(**tables):
    components = [
        {"subsystem": "radio", "Failure rate (FIT)": 2000, "Cost (EUR)": 36100},
        {"subsystem": "wheel", "Failure rate (FIT)": 350.5, "Cost (EUR)": 1200},
    ]
    settings = {"Mission time (years)": 7, "minimize": "cost", "target": 0.98}
    return rrap.solve(rrap.from_tables(components=components, settings=settings, **tables))


def test_the_page_opens_with_the_decision_and_keeps_the_units_as_typed(tmp_path):
    satellite().to_html(tmp_path / "page.html")
    texts = Page((tmp_path / "page.html").read_text(encoding="utf-8")).texts
    assert (
        'Buy 2 × "1" in radio and 2 × "1" in wheel, at a total cost of 74,600 EUR. '
        "Reliability over 7 years is 98.62%, against a target of 98%." in texts
    )
    order = ["Bill of materials", "Block diagram", "Frontier", "Part data", "Models and assumptions"]
    assert sorted(order, key=texts.index) == order
    assert {"Failure rate (FIT)", "350.5", "72,200", "How the input was read", "Target", "This design"} <= set(texts)
    assert {f"Date: {datetime.date.today()}", f"Written by: rrap-pyomo {rrap.__version__}"} <= set(texts)


def test_a_design_sheet_is_the_plant_as_it_is():
    result = satellite(design=[{"subsystem": "radio", "units": 1}, {"subsystem": "wheel", "units": 3}])
    tables = tables_of(result)
    assert [(row[0], row[2], row[-1]) for row in tables["Bill of materials"].rows] == [("radio", 1, 36100)]
    assert tables["Before and after"].rows[0][1:] == pytest.approx(
        [rrap.evaluate(result._problem).reliability, result.reliability]
    )
    assert decision(result._report).startswith(
        'Buy 1 × "1" in radio, at a total cost of 36,100 EUR, and take out 1 × "1" in wheel.'
    )


def test_installed_units_are_not_bought_again():
    result = plants.upgrade()
    tables = tables_of(result)
    assert tables["Bill of materials"].total[2::3] == [None, 10]
    assert [row[:3] for row in tables["Changes"].rows] == [["pump", '1 × "1"', '2 × "1"']]
    assert "Availability goes from 90.00% to 99.00%" in decision(result._report)


def test_parts_with_their_own_common_causes_are_said_to_share_none():
    components = [
        {"subsystem": "a", "reliability": 0.9, "common_cause": beta, "cost": 1, "component": beta}
        for beta in (0.1, 0.2)
    ]
    result = plants.given(components, [2, 1], settings={"format": 2})
    assert "taken to share no" in tables_of(result)["Models and assumptions"].rows[-1][1]


@pytest.mark.parametrize(
    ("make", "title", "drawn"),
    [
        (plants.compressors, "Levels of demand", "3 × 50% of peak"),
        (plants.trip, "Safety function", "tested every 12 months"),
        (plants.upgrade, "Life-cycle cost", "pump"),
        (lambda: plants.in_scenarios("mean"), "In each scenario", "a"),
    ],
)
def test_each_kind_of_result_has_its_table_everywhere(make, title, drawn, tmp_path):
    result = make()
    result.to_excel(tmp_path / "report.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert title in str(result) and {title, drawn} <= set(Page(result._repr_html_()).texts)
    assert len(values_on(workbook["Results"], title)) > 1 and workbook["Results"]._images
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["figures"] == result.figures
    assert result.plot(Figure().subplots()).patches
    again = rrap.read(tmp_path / "report.xlsx")
    assert rrap.evaluate(again).unreliability == result.unreliability and "sheet" not in again.reading.notice


@pytest.mark.parametrize(
    ("robust", "words"), [("mean", "averaged over the scenarios"), ("worst", "in the worst scenario")]
)
def test_the_summary_says_how_the_scenarios_count(robust, words):
    report = plants.in_scenarios(robust)._report
    assert words in decision(report) and words in goal(report.system)
    assert ("worst" in decision(report)) == (robust == "worst")


def test_labels_are_written_one_way(tmp_path):
    result = plants.upgrade()
    rrap.save_report(tmp_path / "page.html", result, rrap.top(result, 2), rrap.limit_worth(result))
    html = (tmp_path / "page.html").read_text(encoding="utf-8").partition("How the input was read")[0]
    headers = re.findall(r"<th(?: [^>]*)?>([^<]*)", html)
    assert {"Cost", "Life-cycle cost", "MTBF (h)"} <= set(headers) and not any(text[0].islower() for text in headers)
    assert "life_cycle_cost" not in html + str(result)


def test_the_summary_says_what_was_ignored(tmp_path):
    components = [{"subsystem": "pump", "reliability": 0.9, "cost": 1, "Noise <dB>": 80, "mttr": 8}]
    problem = rrap.from_tables(components=components, limits={"cost": 2}, ignore=["Noise <dB>"])
    result = rrap.solve(problem)
    result.to_excel(tmp_path / "report.xlsx")
    said = dict(openpyxl.load_workbook(tmp_path / "report.xlsx")["Summary"].values)["Not used"]
    assert said.startswith('Ignored on request: "Noise <dB>".') and '"mttr"' in said
    assert said in Page(result._repr_html_()).texts


def test_a_design_does_not_lie_below_a_frontier_that_is_a_grid():
    result = rrap.solve("compressor-station")
    (table,) = result._nearby_frontier([])
    affordable = [each for each in table.front.designs if each.usage["cost"] <= result.usage["cost"]]
    assert affordable[-1].unreliability <= result.unreliability and "below" not in table.note


def test_designs_side_by_side_have_their_downtime():
    problem = rrap.from_tables(components=[plants.repairable("pump")], limits={"cost": 20})
    page = Page(rrap.evaluate(problem, [1], optimum=True)._repr_html_())
    start = page.texts.index("Downtime a year (h)")
    assert page.texts[start + 1 : start + 3] == ["876", "87.6"]


def test_charts_and_columns_that_say_nothing_stay_off_the_page():
    result = rrap.solve(rrap.example("singh"))
    assert "<svg" not in rrap.top(result, 3)._repr_html_()
    components = [{"subsystem": name, "reliability": 0.999, "cost": 1} for name in "ab"]
    reliable = plants.given(components, [2, 3])
    assert "Birnbaum" not in reliable._repr_html_() and "Birnbaum importance" in rrap.importance(reliable).to_frame()


@pytest.mark.parametrize(
    ("values", "texts"),
    [([72200, 0.0123456], ["72,200", "0.0123456"]), ([1.5, 20.25], ["1.50", "20.25"]), ([174.99999999724], ["175"])],
)
def test_amounts_have_sensible_digits(values, texts):
    assert Table("", [Column("", "amount")], [[value] for value in values]).texts() == [[text] for text in texts]
