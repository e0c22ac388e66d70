"""Every filled cell is used or reported, and what looks meant gets a warning."""

import copy
import math
import random

import pytest
from openpyxl.styles import Font
from tables.samples import EXPECTED, HEADER, ROWS, limits_of, parts_of, read_and_said, records, refusal, write_workbook

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of
from rrap_pyomo.tables.writing.template import write_template

CLEAN = {
    "components": [HEADER, *ROWS],
    "limits": [["resource", "limit"], ["cost", 9000], ["weight", 20]],
    "subsystems": [["subsystem", "required", "max_units"], ["pump", 2, None], ["valve", None, 3]],
    "settings": [["setting", "value"], ["max_units", 4]],
}


def with_column(table, header, *cells):
    rows = CLEAN[table]
    return {table: [[*row, cell] for row, cell in zip(rows, [header, *cells, *[None] * 3], strict=False)]}


def read(tmp_path, sheets, edit=None):
    return read_and_said(write_workbook(tmp_path / "a.xlsx", CLEAN | sheets, edit))


def test_any_added_cell_changes_the_problem_or_is_in_the_ledger(tmp_path):
    rng = random.Random(0)
    cells = [2, 0.5, 40, "2", "cold", "years", "kg", "-", "see the datasheet", "Total", "mixing", "Qty", "pump", True]
    base, _ = read(tmp_path, {})
    outcomes = []
    while len(outcomes) < 120:
        sheets = copy.deepcopy(CLEAN) | {"other": []}
        rows = sheets[title := rng.choice(list(sheets))]
        rows[:0] = [[] for _ in range(rng.randrange(3))]  # room for a cell above the header
        rows += [[], []]
        row, position = rng.choice(rows), rng.randrange(8)
        row += [None] * (position + 1 - len(row))
        if row[position] is not None:
            continue
        row[position] = cell = rng.choice(cells)
        try:
            problem, _ = read(tmp_path, sheets)
        except rrap.InputError:
            outcomes.append("refused")
            continue
        listed = [entry for entry in problem.reading.to_rows() if not entry["read_as"] or entry["unit"]]
        counts = [sum(entry["cells"] for entry in each.reading.to_rows()) for each in (base, problem)]
        outcomes.append("changed" if data_of(problem).tables != data_of(base).tables else "listed")
        assert outcomes[-1] == "changed" or listed or counts[1] > counts[0], (title, rows, cell)
    assert outcomes.count("listed") > 60


def test_clean_files_and_text_notes_cause_no_noise(tmp_path):
    notes = with_column("components", "Remarks", "ask Jo", "3 left in the yard") | {"Read me": [["Prices of May."]]}
    notes["components"] = [["Pumping station"], [], *notes["components"], [], ["Source: the vendor's catalogue"]]
    for sheets in ({}, notes, with_column("components", "No.", 1, 2, 3), {"_old": CLEAN["limits"]}):
        assert read(tmp_path, sheets)[1] == ""
    unused = [entry["text"] for entry in read(tmp_path, notes)[0].reading.to_rows() if not entry["read_as"]]
    assert sorted(unused) == ["Pumping station", "Read me", "Remarks", "Source: the vendor's catalogue"]


@pytest.mark.parametrize("name", rrap.examples())
def test_examples_cause_no_noise(name):
    assert read_and_said(name)[1] == ""


def test_a_report_and_the_template_cause_no_noise(tmp_path):
    problem, _ = read(tmp_path, {})
    rrap.solve(problem).to_excel(tmp_path / "report.xlsx")
    write_template(tmp_path / "template.xlsx", data_of(problem).tables)
    assert [read_and_said(tmp_path / name)[1] for name in ("report.xlsx", "template.xlsx")] == ["", ""]


def test_the_ledger_says_what_each_header_is(tmp_path):
    header = ["Stage", "Part", "MTBF (years)", "Unit price", "weight", "Length"]
    sheets = {"components": [header, *([*row, 7] for row in ROWS)], "settings": [["mission_time", 100]]}
    problem, said = read(tmp_path, sheets)
    entries = {entry["text"]: (entry["read_as"], entry["unit"], entry["cells"]) for entry in problem.reading.to_rows()}
    assert [entries[text] for text in header[2:]] == [
        ("mtbf", "years", 3),
        ("the resource cost", "", 3),
        ("the resource weight", "", 3),
        ("", "", 3),
    ]
    assert said == (
        'Read "Stage" as subsystem; "Part" as component; "Unit price" as the resource cost.\n'
        'Not used: "Length" in components.'
    )
    assert "Length" not in problem.replace({"length": 30}).reading.notice
    assert '"Length" at cell F1: not used' in repr(problem.reading)
    assert len(problem.reading.to_frame()) == len(problem.reading.to_rows())


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (with_column("subsystems", "Qty needed", 2), '"Qty needed" is not used. Did you mean "required"?'),
        (with_column("subsystems", "Beta", 0.1), 'Did you mean "common_cause"?'),
        (with_column("subsystems", "Spares mode", "warm"), 'Did you mean "strategy"?'),
        (with_column("subsystems", "Architecture", "2oo3"), 'Did you mean "voting", of format 2?'),
        (with_column("subsystems", "Layout", "N+1"), "To say how spares are held"),
        (with_column("subsystems", "Identical", "yes"), '"Identical" is not used'),
        (with_column("components", "Standby", "yes"), 'Did you mean "strategy" in the subsystems table?'),
        ({"components": [["Budget", 20], *CLEAN["components"]]}, "row 1: a number here is not used"),
        ({"Other": [['units(component="A") <= 1']]}, "shaped like the rules table"),
        (with_column("subsystems", "Floor", 7), '"Floor" is not used. The columns of subsystems are'),
        (with_column("limits", None, None, 24), "cell C3: this is not used"),
        (with_column("settings", "Next year", 5), '"Next year" is not used'),
        (with_column("components", "stratgy", "cold"), 'Did you mean "strategy" in the subsystems table?'),
        (with_column("components", "On hand", 4), 'Did you mean "stock" in the parts table?'),
        (with_column("components", "Quantity", 4, 2, 1), "The rows of a subsystem are alternatives"),
        (with_column("components", "Probability of failure", 0.2), 'Did you mean "unreliability"?'),
        ({"Inputs": [["Our inputs"], ["Mission time", 5]]}, "shaped like the settings table"),
        ({"Sheet2": [HEADER, *ROWS]}, "shaped like the components table"),
        ({"limits": [["cost", 9000, None, "volume", 3], ["weight", 20]]}, "cell E1: this is not used"),
    ],
)
def test_what_looks_meant_gets_a_warning_and_changes_nothing(tmp_path, sheets, words):
    with pytest.warns(rrap.InputWarning) as caught:
        problem = rrap.read(write_workbook(tmp_path / "a.xlsx", CLEAN | sheets))
    assert [str(each.message) for each in caught if words in str(each.message)]
    assert (parts_of(problem), limits_of(problem)) == (EXPECTED, {"cost": 9000, "weight": 20})


def test_rows_that_may_be_no_parts(tmp_path):
    def withdraw(sheet):
        sheet["B3"].font, sheet.row_dimensions[4].hidden = Font(strike=True), True

    problem, said = read(tmp_path, {}, withdraw)
    assert parts_of(problem) == EXPECTED
    assert "row 3: what is struck out is read" in said
    assert "row 4: what is hidden is read" in said
    for name in ("Whole plant", "Station 7"):
        total = [name, "all", 0.748125, 3900.5, 8.5]
        assert "looks like a row of totals" in read(tmp_path, {"components": [HEADER, *ROWS, total]})[1]
    assert (
        'Not used: row 5 of components ("Total")'
        in read(tmp_path, {"components": [HEADER, *ROWS, ["Total", None, None, 3900.5]]})[1]
    )


def test_a_number_that_could_be_read_two_ways(tmp_path):
    (tmp_path / "a.csv").write_text("subsystem,mtbf\na,50.000\n")
    assert '"50.000" is read with a decimal point' in read_and_said(tmp_path / "a.csv", mission_time=1)[1]
    (tmp_path / "a.csv").write_text("subsystem,mtbf\na,50.000\nb,7.5\n")
    assert read_and_said(tmp_path / "a.csv", mission_time=1)[1] == ""


def test_a_range_that_costs_nothing():
    rows = [{"subsystem": "a", "reliability_min": 0.5, "reliability_max": 0.9, "cost": 1}]
    with pytest.warns(rrap.InputWarning, match="no resource depends on the unit reliability"):
        rrap.from_tables(components=rows, limits={"cost": 3})


@pytest.mark.parametrize(
    ("column", "settings", "said"),
    [
        ({"mttr": 5}, {}, "mttr in components (the measure is reliability)"),
        ({"dormant_rate": 1e-5}, {"strategy": "cold"}, "dormant_rate in components (the strategy is not warm)"),
        ({}, {"switch": 0.9}, "switch in settings (the units are active)"),
        ({}, {"mission_time": 9}, "mission_time in settings (no life is given by a rate or a time)"),
        ({"capacity": 5}, {"format": 2}, "capacity in components (there is no demand)"),
        ({"fail_to_start": 0.1}, {"format": 2}, "fail_to_start in components (the units are active)"),
        ({}, {"crews": 1}, "crews in settings (the measure is not availability)"),
        ({"yearly_cost": 1}, {"format": 2}, "yearly_cost in components (the life-cycle cost is not minimised)"),
        ({}, {"failure_cost": 9}, "failure_cost in settings (the life-cycle cost is not minimised)"),
        ({}, {"partial_credit": True}, "partial_credit in settings (there is no demand)"),
        ({}, {"voting": "2oo3"}, "voting in settings (the measure is not pfd)"),
        ({"lambda_du": 1e-6}, {"format": 2}, "lambda_du in components (the measure is not pfd)"),
        (
            {"availability": 0.9},
            {"format": 2, "measure": "reliability"},
            "availability in components (the measure is not availability)",
        ),
        ({"yearly_cost": 1}, {"minimize": "life_cycle_cost", "years": 5, "failure_cost": 9}, ""),
        ({"installed": 1}, {"format": 2}, ""),
        ({"installed": 1, "yearly_cost": 1}, {"minimize": "life_cycle_cost", "years": 5}, ""),
        ({"capacity": 5}, {"demand": 5, "partial_credit": True}, ""),
        ({}, {"switch": 0.9, "strategy": "cold"}, ""),
    ],
)
def test_inputs_that_the_model_ignores(column, settings, said):
    rows = [row | column for row in records()]
    problem = rrap.from_tables(components=rows, limits={"cost": 9, "weight": 9}, settings=settings)
    assert problem.reading.notice == (said and f"Not used: {said}.")


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"scenarios": [{"scenario": "hot", "probability": 2}]}, "probability in scenarios (robust is not mean)"),
        ({"design": [{"subsystem": "valve", "units": 1, "test_interval": 9}]}, "test_interval in design"),
        ({"parts": [{"component": "Z", "stock": 1}]}, 'the part "Z"'),
    ],
)
def test_other_tables_that_the_model_ignores(tables, said):
    assert said in rrap.from_tables(components=records(), settings={"format": 2}, **tables).reading.notice


def test_overridden_mixing():
    tables = {"components": records(), "limits": {"cost": 9, "weight": 9}}
    asked = rrap.from_tables(**tables, subsystems=[{"subsystem": "pump", "mixing": True, "common_cause": 0.1}])
    assert "mixing in subsystems (with a common cause, a subsystem holds one kind of part)" in asked.reading.notice
    by_default = rrap.from_tables(**tables, settings={"strategy": "cold"})
    assert 'With standby, a subsystem holds one kind of part: "pump".' in repr(by_default.reading)


@pytest.mark.parametrize(
    "limits",
    [
        [[None, "cost", "weight"], ["Limit", 9000, 20]],
        [["Resource", "cost", "weight"], ["Budget", 9000, 20]],
        [["cost", None, 9000], ["weight", None, 20]],
        [["cost", "<=", 9000], ["weight", "≤", 20]],
        [["cost", 9000, "$"], ["weight", 20, "kg"]],
        [["Resource", "Value", "Max allowed"], ["cost", 14, 9000], ["weight", 3, 20]],
    ],
)
def test_limits_are_found(tmp_path, limits):
    assert limits_of(read(tmp_path, {"limits": limits})[0]) == {"cost": 9000, "weight": 20}


def test_a_correction_never_stops_a_file_from_opening(tmp_path):
    problem, said = read(tmp_path, {"limits": [["cost", 9000], ["Revision", None, 3]]})
    assert limits_of(problem) == {"cost": 9000}
    assert (
        'cell C2: the value after a gap is left out, since the file would be refused: The resource "Revision"' in said
    )


WIDE = [["pump", 0.9, 1200, 3.5, 0.95, 2400.5, 4], ["valve", 0.875, 300, 1, "-", "-", "-"]]
BY_MEASURE = [[row[0], *(row[n] for n in (1, 4, 2, 5, 3, 6))] for row in WIDE]
LAYOUTS = {
    "a weak synonym gives way": [["Link", "Function", *HEADER[1:]], *([f"{row[1]}.pdf", *row] for row in ROWS)],
    "plain English": [["Equipment", "Part", "Probability of success", "Cost", "Weight"], *ROWS],
    "a heading over two columns": [[*HEADER[:3], "Per unit"], [None, None, None, "Cost", "Weight"], *ROWS],
    "named choices": [["Stage", *(f"{word} {tag}" for tag in ("A", "Bé") for word in HEADER[2:])], *WIDE],
    "named choices first": [["Stage", *(f"Option {tag} {word}" for tag in ("A", "Bé") for word in "RCW")], *WIDE],
    "choices in brackets": [["Stage", *(f"{word} ({tag})" for tag in ("A", "Bé") for word in HEADER[2:])], *WIDE],
    "on its side": [list(line) for line in zip(HEADER, ROWS[0], [None, *ROWS[1][1:]], ROWS[2], strict=True)],
    "indices": [[None, "A", None, None, "Bé"], ["i", *["r_ij", "c_ij", "w_ij"] * 2], *WIDE],
    "by measure": [["Stage", "Reliability", None, "Cost", None, "Weight"], [None, *["A", "Bé"] * 3], *BY_MEASURE],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_more_layouts(tmp_path, name):
    sheets = {"Bill": LAYOUTS[name], "limits": CLEAN["limits"]}
    assert parts_of(read_and_said(write_workbook(tmp_path / "a.xlsx", sheets))[0]) == EXPECTED


def test_a_fault_in_a_table_on_its_side_names_its_cell(tmp_path):
    rows = [["Component", 1, 2], ["Reliability", 0.9, 80]]
    assert "cell C2:\nreliability is 80" in refusal(rrap.read, write_workbook(tmp_path / "a.xlsx", {"x": rows}))


def test_a_table_with_no_subsystems(tmp_path):
    (tmp_path / "a.csv").write_text("Component,Reliability\nfan,0.9\nfuse,0.8\n")
    problem, said = read_and_said(tmp_path / "a.csv")
    assert [part[:3] for part in parts_of(problem)] == [("fan", "fan", 0.1), ("fuse", "fuse", 0.2)]
    assert said == "Read each row as a subsystem."
    (tmp_path / "a.csv").write_text("Room,Component,Reliability\nhall,fan,0.9\nhall,blower,0.8\n")
    assert 'no column "subsystem"' in refusal(rrap.read, tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("life", "reliability"),
    [
        ({"β": 2, "η (days)": 100}, math.exp(-((1000 / 2400) ** 2))),
        ({"mtbf": 50_000, "reliability": 0.9802}, math.exp(-0.02)),
        ({"Failure rate (FIT)": 35_000, "MTBF (years)": 3.26}, math.exp(-0.035)),
        ({"Failure rate (FIT)": 33_333, "MTBF": 30_000}, math.exp(-1 / 30)),
        ({"reliability": 0.988, "unreliability": 0.0123}, 0.9877),
        ({"mtbf": 50_000, "reliability": 0.9803}, None),
        ({"mtbf": 7_000, "reliability": 0.9}, None),
    ],
)
def test_descriptions_of_a_life(life, reliability):
    tables = {"components": [{"subsystem": "a", **life}], "settings": {"mission_time": 1000}}
    if reliability is None:
        assert "not clear which holds" in refusal(rrap.from_tables, **tables)
    else:
        assert 1 - parts_of(rrap.from_tables(**tables))[0][2] == pytest.approx(reliability, rel=1e-14)


@pytest.mark.parametrize(("title", "limits"), [("_limits", {"cost": 9000, "weight": 20}), ("_old limits", {})])
def test_an_underscore_hides_a_sheet_unless_the_rest_names_a_table(title, limits, tmp_path):
    sheets = {title if name == "limits" else name: rows for name, rows in CLEAN.items()}
    problem, said = read_and_said(write_workbook(tmp_path / "a.xlsx", sheets))
    assert limits_of(problem) == limits
    assert ("is read as the limits table" in said) == bool(limits)
