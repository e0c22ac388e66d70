"""One grammar for units, wherever they stand."""

import pytest
from tables.samples import read_and_said, refusal, write_workbook

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of

pytestmark = pytest.mark.filterwarnings("error")


def stored(header, cell, **more):
    row = {"subsystem": "a", header: cell, **more}
    problem = rrap.from_tables(components=[row], settings={"mission_time": 8760})
    return {key: value for key, value in data_of(problem).tables["components"][0].items() if key != "subsystem"}


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        *((unit, 1) for unit in ("1/h", "h⁻¹", "f/hr", "per operating hour", "λ")),
        *((unit, 1e-6) for unit in ("1e-6/h", "×10⁻⁶/h", "x10^-6 per hour", "10⁻⁶ h⁻¹", "10⁻⁶ 1/h", "E-6/h", "×10⁻⁶")),
        *((unit, 1e-6) for unit in ("FPMH", "failures/106 h", "per 1,000,000 hrs.", "/Mh", "10⁶ h⁻¹", "ppm/h")),
        *((unit, 1e-9) for unit in ("FIT", "in FITs", "F.I.T.", "per billion hours")),
        ("%/1000 h", 1e-5),
        ("%/yr", 0.01 / 8760),
        ("per 100 years", 1 / 876_000),
        ("p.a.", 1 / 8760),
        ("1/a", 1 / 8760),
        ("per month", 1 / 730),
        ("1/s", 3600),
    ],
)
def test_rates(unit, factor):
    assert stored(f"Failure rate ({unit})", 3) == {"failure_rate": pytest.approx(3 * factor, rel=1e-15)}


@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [
        ("MTBF (weeks)", 2, "mtbf", 336),
        ("MTBF [min]", 90, "mtbf", 1.5),
        ("MTBF (kh)", 2, "mtbf", 2000),
        ("MTBF (×1000 h)", 2, "mtbf", 2000),
        ("MTBF (θ)", 2, "mtbf", 2),
        ("MTBF (h)", "2 years", "mtbf", 17_520),
        ("MTBF", "2.5×10⁴ h", "mtbf", 25_000),
        ("failure_rate", "2×10⁻⁶", "failure_rate", 2e-6),
        ("Failure rate (%/h)", "0.2%", "failure_rate", 0.002),
        ("Q (×10⁻³)", 0.9, "unreliability", 0.0009),
        ("Unreliability (per 1000)", 4, "unreliability", 0.004),
        ("Unreliability (ppm)", 4, "unreliability", 4e-6),
        ("Unreliability", "4 ‰", "unreliability", 0.004),
        ("Reliability (% at 1 yr)", 95, "reliability", 0.95),
        ("Reliability (0-1)", 0.9, "reliability", 0.9),
        ("Failure rate (λ) [FIT]", 5, "failure_rate", 5e-9),
        ("Failure rate λ (FIT)", 5, "failure_rate", 5e-9),
        ("Failures per million hours", 5, "failure_rate", 5e-6),
        ("Annual failure rate (%)", 87.6, "failure_rate", 1e-4),
        ("FIT rate", 5, "failure_rate", 5e-9),
        ("Mean time to failure, years", 2, "mtbf", 17_520),
        ("Survival probability", 0.9, "reliability", 0.9),
        ("Component reliability (%)", 90, "reliability", 0.9),
    ],
)
def test_headers_and_cells(header, cell, name, value):
    assert stored(header, cell) == {name: value}


@pytest.mark.parametrize(
    "header",
    [
        "MTBF (cycles)",
        "MTBF (2)",
        "MTBF (5 years)",
        "λ (×10⁶/h)",
        "λ (%)",
        "λ (per demand)",
        "λ (per million)",
        "λ (h)",
    ],
)
def test_a_time_or_rate_in_an_unknown_unit_is_refused(header):
    assert "which is not known" in refusal(stored, header, 3)


PLACES = {
    "under the header": [["subsystem", "MTBF"], ["[-]", "[days]"], ["a", 2], ["b", 3]],
    "above the header": [[None, "days"], ["subsystem", "MTBF"], ["a", 2], ["b", 3]],
    "in a column": [["subsystem", "MTBF", "Unit"], ["a", 2, "days"], ["b", 72, "h"]],
    "in a named column": [["subsystem", "MTBF unit", "MTBF"], ["a", "d", 2], ["b", "d", 3]],
    "in the next cell": [["subsystem", "MTBF"], ["a", 2, "days"], ["b", 3, "days"]],
    "above a wide header": [
        [None, "days", None, "days"],
        ["stage", "MTBF 1", "C 1", "MTBF 2", "C 2"],
        ["a", 2, 1, 3, 1],
    ],
    "under a wide header": [["stage", "MTBF 1", "C 1", "MTBF 2", "C 2"], [None, "d", "$", "d", "$"], ["a", 2, 1, 3, 1]],
    "as a rate under the header": [["subsystem", "Failure rate"], [None, "1/day"], ["a", 1 / 2], ["b", 1 / 3]],
}


@pytest.mark.parametrize("place", PLACES)
def test_a_unit_holds_wherever_it_stands(tmp_path, place):
    problem = rrap.read(write_workbook(tmp_path / "a.xlsx", {"x": PLACES[place]}), mission_time=1)
    problem.save(tmp_path / "b.xlsx")
    for each in (problem, rrap.read(tmp_path / "b.xlsx")):
        hours = [row.get("mtbf") or 1 / row["failure_rate"] for row in data_of(each).tables["components"]]
        assert hours == pytest.approx([48, 72])


@pytest.mark.parametrize("code", ['0 "year"', 'General" yr"', r"0.0\ \y"])
def test_a_unit_in_a_number_format(tmp_path, code):
    sheets = {"settings": [["mission_time", 2]], "components": [["subsystem", "mtbf"], ["a", 9000]]}
    problem = rrap.read(write_workbook(tmp_path / "a.xlsx", sheets, lambda s: setattr(s["B1"], "number_format", code)))
    assert data_of(problem).system.mission_time == 17_520
    assert problem.reading.unit("settings", "mission_time")[1] == 8760


@pytest.mark.parametrize(
    ("settings", "header", "hours", "said"),
    [
        (["Mission time", 2, "years"], "reliability", 17_520, '"Mission time" with the unit "years"'),
        (["Mission time", 2, "fortnights"], "reliability", 2, '"fortnights" of mission_time is not understood'),
        (["Mission time (days)", 2, "years"], "reliability", 48, 'is in "days" and in "years"'),
        (["Mission time", 2], "Reliability (B10)", 2, '"B10" of reliability is not understood'),
        (["Mission time", 2], "Reliability (1 yr)", 2, "or 8,760 hours"),
    ],
)
def test_a_unit_is_never_dropped_in_silence(tmp_path, settings, header, hours, said):
    sheets = {"components": [["subsystem", header], ["a", 0.9]], "settings": [settings]}
    problem, text = read_and_said(write_workbook(tmp_path / "a.xlsx", sheets))
    assert (data_of(problem).built.mission_time, data_of(problem).tables["components"][0]["reliability"]) == (
        hours,
        0.9,
    )
    assert said in text


def test_a_column_of_unknown_units_stops_the_run():
    rows = [{"subsystem": "a", "MTBF": 5, "Unit": "cycles"}]
    message = refusal(rrap.from_tables, components=rows, settings={"mission_time": 1})
    assert '"cycles" is not understood as a unit of "MTBF"' in message


def test_the_typed_unit_is_known_until_the_value_is_replaced():
    rows = [{"subsystem": "a", "λ (FIT)": 5, "mttr": "2 days"}]
    problem = rrap.from_tables(components=rows, settings={"mission_time": "3 years"})
    assert problem.reading.unit("components", "failure_rate") == ("FIT", 1e-9)
    assert problem.reading.unit("components", "mttr") == ("days", 24)
    assert problem.reading.unit("settings", "mission_time") == ("years", 8760)
    assert problem.replace(mission_time=5).reading.unit("settings", "mission_time") is None
