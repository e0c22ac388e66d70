"""Nothing is solved while an input that could change the answer has no effect, and one step settles each stop."""

import copy
import random
import re
import shlex

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from tables.samples import (
    CLEAN,
    EXPECTED,
    HEADER,
    ROWS,
    meaning_of,
    parts_of,
    records,
    refusal,
    stops_of,
    with_column,
    write_workbook,
)

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of

HARMLESS_LABELS = ["Revision", "Drawing no.", "_spare"]
OTHER_LABELS = [None, "Qty", "Derating", "Stand-in", "required", "stock", "crews", "duty", "Limit", "capacity", "Hours"]


def read(tmp_path, sheets, edit=None, **keywords):
    return rrap.read(write_workbook(tmp_path / "a.xlsx", CLEAN | sheets, edit), **keywords)


def settled(problem, flag):
    """The problem after pasting the first flag of this name that its first stop prints."""
    words = shlex.split(re.search(rf"""{flag} ("[^"]*"|'[^']*'|\S+?(?=[.,]? |\.$))""", problem.reading.stops[0].fix)[0])
    name, _, value = words[1].rpartition("=")
    keywords = {"--ignore": {"ignore": [words[1]]}, "--rename": {"rename": {name: value}}, "--set": {name: value}}
    return problem.replace(**keywords[flag])


def test_a_number_anywhere_changes_the_problem_is_harmless_or_stops_the_run(tmp_path):
    rng, clean, outcomes = random.Random(0), meaning_of(read(tmp_path, {})), []
    while len(outcomes) < 120:
        sheets = copy.deepcopy(CLEAN) | {"other": []}
        rows = sheets[title := rng.choice(list(sheets))]
        top = rng.randrange(3)
        rows[:0] = [[]] * top
        rows[:] = [[*row, *[None] * (9 - len(row))] for row in (*rows, [], [])]
        row, column = rng.randrange(len(rows)), rng.randrange(1, 9)
        label = rng.choice(HARMLESS_LABELS + OTHER_LABELS)
        # The label heads the number's column, or stands before it.
        labelled = rng.choice([(top, column), (row, column - 1)])
        if rows[row][column] is not None or labelled == (row, column) or rows[labelled[0]][labelled[1]] is not None:
            continue
        rows[labelled[0]][labelled[1]], rows[row][column] = label, rng.choice([2, 0.5, 40, "3", "25%", "5 years"])
        try:
            system = meaning_of(read(tmp_path, sheets))
        except rrap.InputError:
            outcomes.append("stopped")
            continue
        outcomes.append("harmless" if system == clean else "changed")
        assert system != clean or label in HARMLESS_LABELS, (title, rows)
    assert {*outcomes} >= {"stopped", "harmless"}


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (with_column("subsystems", "Qty needed", 2), "If it is required, ignore the column that is read as that"),
        (with_column("subsystems", "Beta", 0.1), "--rename Beta=common_cause"),
        (with_column("subsystems", "Spares mode", "warm"), '--rename "Spares mode=strategy"'),
        (with_column("subsystems", "Layout", "N+1"), 'says "N+1"'),
        (with_column("subsystems", "Identical", "yes"), "switch rows or features on and off"),
        (with_column("subsystems", "Cost cap ($)", 7), "The columns of subsystems are"),
        (with_column("subsystems", "Architecture", "2oo3"), "the measure is not pfd"),
        (with_column("settings", "Next year", 5), '"Next year" holds numbers'),
        (with_column("components", "stratgy", "cold"), "--rename stratgy=strategy"),
        (with_column("components", "On hand", 4), "move it to the parts table"),
        (with_column("components", "Qty", 4, 2, 1), "--rename Qty=qpa"),
        (with_column("components", "No.", 2, 2, 1), "--rename No.=installed"),
        (with_column("components", "Max. no.", 1, 2, 3), "max_units"),
        (with_column("components", "Use", "8 h/day"), "holds numbers"),
        (with_column("components", "Fit", None, "DNP"), 'says "DNP"'),
        (with_column("components", "Weight limit (kg)", 30), "holds numbers"),
        (with_column("components", "Probability of failure", 0.2), "unreliability"),
        (with_column("components", "Cost of $(echo x)", "yes"), "--ignore 'Cost of $(echo x)'"),
        ({"components": [["Budget", 20], *CLEAN["components"]]}, "stands outside the table"),
        ({"components": [["Mission time: 5 years"], *CLEAN["components"]]}, "stands outside the table"),
        ({"Other": [['units(component="A") <= 1']]}, "--rename Other=rules"),
        ({"Cover": [["Our inputs"], ["Mission time", 5]]}, "Move its rows to the settings table"),
        ({"Sheet2": [HEADER, *ROWS]}, "looks like the components table"),
        (with_column("components", "Duty", "duty/standby"), 'says "duty/standby"'),
        (with_column("limits", "Notes", None, 30), "holds numbers"),
        (with_column("components", "Max cost", 20), "holds numbers"),
        ({"Redundancy": [["pump", "cold"]]}, "cell B1 looks like an input"),
        ({"Revisions": CLEAN["subsystems"]}, "looks like the subsystems table"),
        ({"Sums": [["Spare pumps", 3]]}, "cell B1 looks like an input"),
        ({"Recovery": [["Spare pumps", 3]]}, "cell B1 looks like an input"),
        ({"Basis": [["Year", 20]]}, "cell B1 looks like an input"),
        (with_column("subsystems", "Frame weight (kg)", 12), "holds numbers"),
        (with_column("components", "Description", "2 x 50%"), 'says "2 x 50%"'),
        (with_column("components", "Layout", "2 duty + 1 standby"), "Replace it with the columns required"),
        (with_column("components", "Status", "OK", "Rejected"), "may switch rows"),
        ({"Cover": [["Pumps required", 2]]}, "looks like the settings table"),
        (with_column("components", "Year", 12, 0, 3), "holds numbers"),
        (with_column("components", "Failures to date", 4), "holds numbers"),
        (with_column("components", "Code", 2, 2, 1), "holds numbers"),
        (with_column("components", "Size", 50, 50, 100), "holds numbers"),
        (with_column("components", "Load (kW)", 400), "holds numbers"),
        (with_column("components", "Needed", "two", "two", "one"), "holds numbers"),
        (with_column("components", "Redundancy", "2N"), "Replace it with the columns required"),
        (with_column("components", "Logic", "2oo3"), "Replace it with the columns required"),
    ],
)
def test_what_nothing_uses_stops_the_run_until_it_is_ignored(tmp_path, sheets, words):
    problem = read(tmp_path, sheets)
    assert words in refusal(rrap.solve, problem)
    problem = settled(problem, "--ignore")
    assert meaning_of(problem) == meaning_of(read(tmp_path, {}))
    assert len(problem.reading.ignored) == 1


@pytest.mark.parametrize(
    "sheets",
    [
        with_column("components", "Remarks", "ask Jo", 3),
        with_column("components", "No.", 1, 2, 3),
        with_column("components", "Part no.", 88, 7, 7),
        with_column("components", "Motor (kW)", 11),
        with_column("subsystems", "Floor area (m2)", 12),
        with_column("components", "Commissioned", 2009),
        with_column("components", "kW", 55),
        {"components": [*CLEAN["components"], [], ["Prepared by", "AB"], ["Date", "2024-02-01"]]},
        {"Glossary": [["2oo3", "two out of three"]]},
        with_column("components", "Year", 2019, 2021),
        with_column("components", "Code", 1001, 1001, 2001),
        with_column("components", "Stock no.", 40012, 40077),
        with_column("components", "Size (in)", 4, 6, 4),
        {"Contacts": [["Equipment", "Model", "Vendor"], ["pump", "A", "Acme"]]},
        with_column("components", "Lead time (weeks)", 6),
        with_column("components", "Installation cost", 6),
        with_column("components", "_duty", 0.5),
        with_column("components", "Probability of failure", 0.1, 0.05, 0.125),
        with_column("components", "MTTR", 8),
        with_column("components", "Quoted", "12.03.2025"),
        with_column("components", "Duty", "cooling water", "hot", "drain"),
        with_column("components", "Availability", "in stock"),
        with_column("components", "Body", "316 steel", "brass", "iron"),
        {"Basis": [["2026 study"], [1, "Prices are those of May"]]},
        with_column("components", "Capacity (Ah)", 100),
        {"components": [["Revision", 2], ["Date: 2025"], *CLEAN["components"]]},
        {"settings": [*CLEAN["settings"], ["Prepared by", "AB"], ["#required", 3]]},
        {"Cover": [["Sheets", 4]], "Log": [["Rev", "What"], [1, "first"]], "_subsystems": [["pump", 4]]},
    ],
)
def test_what_is_harmless_passes(tmp_path, sheets):
    expected = rrap.solve(read(tmp_path, {})).reliability
    assert rrap.solve(read(tmp_path, sheets)).reliability == expected


LIFE_CYCLE = {"minimize": "life_cycle_cost", "years": 5, "failure_cost": 9}


@pytest.mark.parametrize(
    ("column", "settings", "stop"),
    [
        ({}, {"switch": 0.9}, "switch has no effect"),
        ({}, {"switch": 0.9, "strategy": "active"}, ""),
        ({}, {"switch": 1}, ""),
        ({"fail_to_start": 0.1}, {}, "fail_to_start has no effect"),
        ({"dormant_rate": 1e-5}, {"strategy": "cold"}, "no unit waits warm"),
        ({"dormant_rate": 1e-5}, {"strategy": "active"}, ""),
        ({}, {"crews": 1}, "--set measure=availability"),
        ({}, {"mission_time": 9}, ""),
        ({"capacity": 5}, {}, "there is no demand"),
        ({"Capacity (%)": 50}, {}, "there is no demand"),
        ({"Capacity (MW)": 50}, {"partial_credit": True}, "there is no demand"),
        ({"Capacity (%)": 33.3}, {"demand": "100%"}, "fall just short"),
        ({"Capacity (%)": 30}, {"demand": "100%"}, ""),
        ({"Capacity (MW)": 33}, {"demand": 100}, ""),
        ({"yearly_cost": 1}, {}, ""),
        ({}, {"failure_cost": 9}, "--set minimize=life_cycle_cost"),
        ({}, {"failure_cost": 9, "minimize": "cost", "target": 0.5}, ""),
        ({"yearly_cost": 1}, LIFE_CYCLE, ""),
        ({"Installation cost": 1}, LIFE_CYCLE, "holds numbers that nothing uses"),
        ({"lambda_du": 1e-6}, {}, "the measure is not pfd"),
        ({"lambda_du": 1e-6}, {"measure": "reliability"}, ""),
        ({"installed": 1}, {}, ""),
    ],
)
def test_a_statement_with_no_effect(column, settings, stop):
    rows = [row | column for row in records()]
    said = stops_of(rrap.from_tables(components=rows, limits={"cost": 9, "weight": 9}, settings=settings))
    assert stop in said if stop else not said


def test_installed_units_need_a_sunk_resource():
    rows = [{"subsystem": "a", "reliability": 0.9, "outlay": 4, "installed": 1}]
    assert "no resource is sunk" in refusal(rrap.from_tables, components=rows, limits={"outlay": 30})
    assert "no resource is sunk" in refusal(rrap.from_tables, components=[rows[0] | {"cost": 1}], limits={"outlay": 30})
    assert not rrap.from_tables(components=rows, limits=[{"resource": "outlay", "sunk": False}]).reading.stops


@pytest.mark.parametrize(
    ("weights", "stops"),
    [([0.25, 1], True), ([0.2], True), (["30%", "30%"], True), ([0.33] * 3, False), ([1, 1], False), ([1, 3], False)],
)
def test_shares_must_add_up(weights, stops):
    scenarios = [{"scenario": n, "probability": weight} for n, weight in enumerate(weights)]
    problem = rrap.from_tables(components=records(), scenarios=scenarios, settings={"robust": "mean"})
    assert ("add up to" in stops_of(problem)) == stops
    assert "no effect without robust" in refusal(rrap.from_tables, components=records(), scenarios=scenarios)


def test_a_what_if_gives_an_input_its_use():
    scenarios = [{"scenario": "as it is"}, {"scenario": "cold", "strategy": "cold"}]
    problem = rrap.from_tables(components=records(), scenarios=scenarios, settings={"switch": 0.9})
    assert [each.reading.stops for each in (problem, *problem.scenarios().values())] == [()] * 3
    cold = rrap.from_tables(components=records(), settings={"switch": 0.9, "strategy": "cold"})
    assert not cold.replace(strategy="active").reading.stops
    assert "switch has no effect" in stops_of(cold.replace(strategy=None))


@pytest.mark.parametrize(
    ("column", "agrees", "disagrees"),
    [("MTBF (years)", 2.28, 2.5), ("Downtime (h/yr)", 35, 40), ("Repair rate (1/h)", 0.0125, 0.1)],
)
def test_a_computed_column_must_agree(column, agrees, disagrees):
    row = {"subsystem": "a", "MTBF (h)": 20_000, "mttr": 80}
    assert not rrap.from_tables(components=[row | {column: agrees}]).reading.stops
    problem = settled(rrap.from_tables(components=[row | {column: disagrees}]), "--ignore")
    assert (problem.components["mtbf"][0], problem.reading.stops) == (20_000, ())


def test_a_column_repeated_in_another_unit_is_saved_only_if_it_agrees(tmp_path):
    row = {"subsystem": "a", "MTBF (h)": 20_000, "mttr": 80}
    rrap.from_tables(components=[row | {"MTBF (years)": 2.28}]).save(tmp_path / "a.xlsx")
    assert not rrap.read(tmp_path / "a.xlsx").reading.stops
    assert "disagrees" in refusal(rrap.from_tables(components=[row | {"MTBF (years)": 3}]).save, tmp_path / "b.json")


def test_under_a_demand_an_amount_in_its_unit_may_be_a_capacity():
    rows = [{"subsystem": "a", "availability": 0.9, "Capacity (MW)": 50, "Summer (MW)": 45, "Heater (kW)": 3}]
    assert not rrap.from_tables(components=rows).reading.stops
    (stop,) = rrap.from_tables(components=rows, settings={"demand": 50}).reading.stops
    assert "Summer" in stop.cause


def test_a_default_that_reaches_no_subsystem():
    def stops(**of_the_assembly):
        members = [{"subsystem": name, "parent": "train", "required": 1} for name in ("pump", "valve")]
        subsystems = [{"subsystem": "train", **of_the_assembly}, *members]
        return stops_of(rrap.from_tables(components=records(), subsystems=subsystems, settings={"required": 2}))

    assert "required reaches no subsystem" in stops()
    assert not stops(required=1)


def test_a_short_name_in_the_catalogue_that_joins_nothing():
    rows = [{"subsystem": "a", "component": "P1", "reliability": 0.9}]
    assert "but one has" in refusal(rrap.from_tables, components=rows, parts=[{"component": "P-1", "stock": 1}])


def test_a_range_that_costs_nothing():
    rows = [{"subsystem": "a", "reliability_min": 0.5, "reliability_max": 0.9, "cost": 1}]
    assert "No resource depends on the unit" in refusal(rrap.from_tables, components=rows, limits={"cost": 3})


def test_a_fleet_with_no_subsystems_is_not_put_in_series():
    rows = [{"name": name, "capacity": 40, "FOR": 0.03} for name in "AB"]
    assert "no column of subsystems" in refusal(rrap.from_tables, components=rows, settings={"demand": 20})


@pytest.mark.parametrize(
    ("text", "stop"),
    [
        ("mtbf\na,50.000", "could mark decimals or group thousands"),
        ("mtbf\na,50.000\nb,700.5", ""),
        ("mtbf\na,4", "4 hours is hard to believe"),
        ("mtbf (h)\na,4", ""),
        ("mtbf\na,4 years\nb,7000", "has a unit in other rows"),
        ("failure_rate\na,0.3", "0.3 an hour is hard to believe"),
        ("failure_rate,life,shape\na,0.05,erlang,9", ""),
    ],
)
def test_a_number_with_two_readings(tmp_path, text, stop):
    (tmp_path / "a.csv").write_text(f"subsystem,{text}\n")
    said = stops_of(rrap.read(tmp_path / "a.csv", mission_time=10))
    assert stop in said if stop else not said


def test_a_stated_unit_settles_an_absurd_time(tmp_path):
    sheets = {"components": [["subsystem", "MTBF (years)"], ["a", 12]], "settings": [["mission time", 5]]}
    problem = rrap.read(write_workbook(tmp_path / "a.xlsx", sheets))
    assert "5 hours is hard to believe" in refusal(problem.save, tmp_path / "b.json")
    assert data_of(settled(problem, "--set")).system.mission_time == 5 * 8760
    sheets = {"components": [["subsystem", "MTTF"], ["a", 12]], "settings": [["mission time", "5 years"]]}
    problem = settled(rrap.read(write_workbook(tmp_path / "a.xlsx", sheets)), "--rename")
    assert (problem.components["mtbf"][0], problem.reading.stops) == (12 * 8760, ())


def test_hidden_rows_stop_the_run_until_it_is_said_what_they_are(tmp_path):
    problem = read(tmp_path, {}, lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True))
    assert "row 3:\nA row that is hidden" in stops_of(problem)
    for choice, expected in (("skip", [EXPECTED[0], EXPECTED[2]]), ("read", EXPECTED)):
        assert (parts_of(each := problem.replace(hidden_rows=choice)), each.reading.stops) == (expected, ())


@pytest.mark.parametrize("cells", [["B2"], ["B2", "C2", "D2", "E2"], ["A2", "B2", "C2", "D2", "E2"]])
def test_a_row_that_is_struck_out_is_left_out(tmp_path, cells):
    def strike(sheet):
        sheet["A3"] = None  # it takes its subsystem from the row that is left out
        for cell in cells:
            sheet[cell].font = Font(strike=True)

    problem = read(tmp_path, {}, strike)
    assert (parts_of(problem), problem.reading.stops) == (EXPECTED[1:], ())


def test_a_row_that_is_partly_struck_out_stops_the_run(tmp_path):
    def strike(sheet):
        sheet["D2"].font = Font(strike=True)
        sheet["B3"] = CellRichText(TextBlock(InlineFont(strike=True), "B"), " withdrawn")

    assert [stop.place[-2:] for stop in read(tmp_path, {}, strike).reading.stops] == ["D2", "B3"]


def test_a_row_that_may_be_a_total(tmp_path):
    for name in ("Whole plant", "Station 7"):
        total = [name, "all", 0.748125, 3900.5, 8.5]
        assert "a row of totals" in stops_of(read(tmp_path, {"components": [HEADER, *ROWS, total]}))
    total = {"subsystem": "Total", "reliability": 0.7}
    assert "a row of totals" in refusal(rrap.from_tables, components=[*records(), total])
    by_chance = [["stage", "part", "FIT", "cost"], *(["System", f"P{n}", 100 * n, n] for n in (1, 2, 3))]
    assert not rrap.read(write_workbook(tmp_path / "b.xlsx", {"x": by_chance}), mission_time=9).reading.stops
    for cost, stops in ((3900.5, False), (5000, True)):
        problem = read(tmp_path, {"components": [HEADER, *ROWS, ["Total", None, None, cost]]})
        assert (parts_of(problem), bool(problem.reading.stops)) == (EXPECTED, stops)


def test_all_stops_come_at_once(tmp_path):
    sheets = with_column("components", "Qty", 4) | with_column("limits", None, None, 24) | {"Sums": [["x", 1]]}
    with pytest.raises(rrap.InputError) as caught:
        rrap.solve(read(tmp_path, sheets, switch=0.9))
    assert len(caught.value.faults) == 4
