"""Every filled cell is used or listed, and files as people lay them out give the clean problem."""

import math

import pytest
from tables.samples import (
    CLEAN,
    EXPECTED,
    HEADER,
    ROWS,
    limits_of,
    parts_of,
    read_and_said,
    refusal,
    with_column,
    write_workbook,
)

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of
from rrap_pyomo.tables.writing.template import write_template


def read(tmp_path, sheets, edit=None):
    return read_and_said(write_workbook(tmp_path / "a.xlsx", CLEAN | sheets, edit))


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
