"""Files as people save them give the same problem as clean ones."""

import csv
import json
import re

import pandas as pd
import pytest
from tables.samples import (
    EXPECTED,
    HEADER,
    LIMITS,
    ROWS,
    limits_of,
    parts_of,
    records,
    rewrite_part,
    write_workbook,
)

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "subsystem,component,reliability,cost,weight\npump,A,0.9,1200,3.5\npump,Bé,0.95,2400.5,4\nvalve,A,0.875,300,1\n"
TEXTS = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "a declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " , "),
    "old line ends": CLEAN.replace("\n", "\r"),
    "thousands and currency": CLEAN.replace("1200", '"$1,200"').replace("2400.5", '"$ 2,400.50"'),
    "spaced thousands": CLEAN.replace("1200", "1\u00a0200").replace("2400.5", "2'400.5"),
    "percent": CLEAN.replace("0.95", "95%").replace("0.875", "87.5 %"),
    "units beside numbers": CLEAN.replace("3.5", "3.5 kg").replace(",4\n", ",4kg\n"),
    "a title with commas": "Plant 7; pumps, valves, and so on\n\n" + CLEAN + ",,,,\n,,,,\n",
    "an index column": "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "text as Excel guards it": CLEAN.replace("valve", '="valve"'),
    "a pasted table": "| " + CLEAN.replace(",", " | ").replace("\n", " |\n| "),
}


@pytest.mark.parametrize("name", TEXTS)
def test_csv_spellings(tmp_path, name):
    (tmp_path / "a.csv").write_text(TEXTS[name], encoding="utf-8", newline="")
    assert parts_of(rrap.read(tmp_path / "a.csv", LIMITS)) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    (tmp_path / "a.csv").write_text(CLEAN, encoding=encoding)
    (tmp_path / "a.json").write_text(json.dumps(records(), ensure_ascii=False), encoding=encoding)
    assert parts_of(rrap.read(tmp_path / "a.csv", LIMITS)) == EXPECTED
    assert parts_of(rrap.read(tmp_path / "a.json", LIMITS)) == EXPECTED


BLANK_BELOW = [ROWS[0], [None, *ROWS[1][1:]], ROWS[2]]
LAYOUTS = {
    "title and notes": [
        ["Components"],
        ["Stage", "two of them"],
        [],
        HEADER,
        *ROWS,
        [],
        ["Prices of May"],
        ["Note: net"],
    ],
    "empty rows and columns": [[None, *row[:2], None, *row[2:]] for row in (HEADER, ROWS[0], [], *ROWS[1:])],
    "totals": [HEADER, *ROWS, ["Total", None, None, 3900.5, 8.5]],
    "totals of every column": [HEADER, *ROWS, ["TOTAL:", None, 2.725, 3900.5, 8.5]],
    "totals with a product": [HEADER, *ROWS, ["System total", None, 0.748125, 3900.5, 8.5]],
    "totals with no label": [HEADER, *ROWS, [None, None, None, 3900.5, 8.5]],
    "totals with no saved value": [HEADER, *ROWS, ["Total", None, None, "=SUM(D2:D4)", "=SUM(E2:E4)"]],
    "subtotals": [
        HEADER,
        *ROWS[:2],
        [None, "Subtotal", None, 3600.5, 7.5],
        ROWS[2],
        ["Grand total", None, None, 3900.5],
    ],
    "blank below": [HEADER, *BLANK_BELOW],
    "headings": [HEADER, ["pump"], [None, *ROWS[0][1:]], [None, *ROWS[1][1:]], ["valve"], [None, *ROWS[2][1:]]],
    "repeated header": [HEADER, *ROWS[:2], HEADER, ROWS[2]],
    "synonyms and units": [["Stage", "Part", "R", "Cost ($)", "Weight [kg]"], *ROWS],
    "case, spacing and accents": [[" SUB-SYSTEM ", "Component:", "Réliability", "COST", "Weight\n(kg)"], *ROWS],
    "other words for resources": [["Stage", "Part", "R", "Unit price", "Mass per unit"], *ROWS],
    "dollars as text": [HEADER, [*ROWS[0][:3], "$1,200", 3.5], *ROWS[1:]],
    "signatures": [[*HEADER, "Note", "Note"], *ROWS, [], ["Checked by:", "J"], ["Date:", "2024-05-01"]],
    "letters": [["Stage", "Choice", "R", "C", "W"], *ROWS],
    "a row of units": [HEADER, [None, None, "%", "$", "(kg)"], *([*r[:2], r[2] * 100, *r[3:]] for r in ROWS)],
    "numbers as text": [HEADER, *([str(cell) for cell in row] for row in ROWS)],
    "notes": [[*HEADER, "Remarks", "Source"], *([*row, "1,234", "#REF!"] for row in ROWS)],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_in_a_lone_sheet_and_in_csv(tmp_path, name):
    assert parts_of(rrap.read(write_workbook(tmp_path / "a.xlsx", {"Tabelle1": LAYOUTS[name]}), LIMITS)) == EXPECTED
    with (tmp_path / "a.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(LAYOUTS[name])
    assert parts_of(rrap.read(tmp_path / "a.csv", LIMITS)) == EXPECTED


def test_merged_cells_hold_for_each_row(tmp_path):
    def merge(sheet):
        sheet.merge_cells("A2:A3")
        sheet.merge_cells("E3:E4")

    path = write_workbook(tmp_path / "a.xlsx", {"components": [HEADER, *ROWS]}, merge)
    assert parts_of(rrap.read(path, LIMITS)) == [*EXPECTED[:2], ("valve", "A", 0.125, (300, 4))]


def test_saved_formula_values_and_a_wrong_dimension(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", {"components": [HEADER, *ROWS]})
    rewrite_part(path, lambda xml: xml.replace(b"<v>1200</v>", b"<f>600*2</f><v>1200</v>").replace(b"A1:E4", b"A1"))
    assert parts_of(rrap.read(path, LIMITS)) == EXPECTED


def test_formatted_empty_rows_and_a_note_far_below(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", {"components": [HEADER, *ROWS[:2]]})
    empty = b"".join(b'<row r="%d"><c r="A%d" s="0"/></row>' % (n, n) for n in range(5, 9000))
    cells = b"".join(b'<c t="str"><v>%s</v></c>' % str(cell).encode() for cell in ROWS[2])
    rows = empty + b"<row>" + cells + b"</row>" + b"<row/>" * 50_000
    rewrite_part(path, lambda xml: xml.replace(b"</sheetData>", rows + b"</sheetData>"))
    assert parts_of(rrap.read(path, LIMITS)) == EXPECTED


def test_cells_formatted_as_percent_or_with_leading_zeros(tmp_path):
    def style(sheet):
        sheet["A2"].number_format, sheet["B2"].number_format = "000", "0%"

    path = write_workbook(tmp_path / "a.xlsx", {"x": [["stage", "Reliability (%)"], [7, 0.95], ["NA", 99.9]]}, style)
    assert parts_of(rrap.read(path)) == [("007", "1", 0.05, ()), ("NA", "1", 0.001, ())]


def test_other_sheets_and_their_spellings(tmp_path):
    sheets = {
        "Read me": [["Ask purchasing about prices."]],
        "Plant": [HEADER, *ROWS],
        "Budget": [["Our limits"], ["Resource", "Budget"], ["Cost", "$9,000.00"], ["Weight", "20 kg"]],
        "Sub-systems": [["Stage", "Mixing", "k", "From"], ["Pump", "No", 2, "-"]],
        "SETTINGS": [["Max units", 5], ["Mission time (days)", 2], ["name", "plant"]],
    }
    problem = rrap.read(write_workbook(tmp_path / "a.xlsx", sheets))
    pump = data_of(problem).system.subsystems[0]
    assert (parts_of(problem), limits_of(problem)) == (EXPECTED, {"Cost": 9000, "Weight": 20})
    assert (pump.mixing, pump.required, pump.max_units, data_of(problem).system.mission_time) == (False, 2, 5, 48)
    assert [resource.unit for resource in data_of(problem).system.resources] == ["$", "kg"]


def test_limits_and_settings_may_lie_across(tmp_path):
    sheets = {"components": [HEADER, *ROWS], "limits": [[*LIMITS], [*LIMITS.values()]]}
    sheets["settings"] = [["max_units", "mixing"], [3, "no"]]
    problem = rrap.read(write_workbook(tmp_path / "a.xlsx", sheets))
    assert (limits_of(problem), data_of(problem).system.subsystems[0].max_units) == (LIMITS, 3)


def test_one_file_of_a_folder_settles_the_decimal_mark_of_another(tmp_path):
    (tmp_path / "Components.csv").write_text(TEXTS["semicolons and decimal commas"], encoding="utf-8")
    (tmp_path / "plant - limits.csv").write_text("resource;limit\ncost;9.000\nweight;20,125\n")
    assert limits_of(rrap.read(tmp_path)) == {"cost": 9000, "weight": 20.125}


WIDE_ROWS = [[1, 0.9, 1, 3, 0.93, 2, 4], [2, 0.95, 2, 8, "-", "–", None]]
WIDE_HEADERS = {
    "as printed": [
        ["Table 1"],
        ["Subsystem No.", "Component choice"],
        [None, "Choice 1", None, None, "Choice 2"],
        [None, *"RCWRCW"],
    ],
    "one line": [["Stage", *["Reliability", "Cost ($)", "Weight"] * 2]],
    "numbered": [["i", "R1", "C1", "W1", "R2", "C2", "W2"]],
    "prefixed": [["Subsystem", *(f"Choice {n} {word}" for n in (1, 2) for word in "RCW")]],
}


@pytest.mark.parametrize("name", WIDE_HEADERS)
def test_wide_layout(tmp_path, name):
    rows = [*WIDE_HEADERS[name], *WIDE_ROWS, [], ["R: reliability, C: cost"]]
    (tmp_path / "a.txt").write_text("\n".join("\t".join(str(cell or "") for cell in row) for row in rows), "utf-8")
    for path in (write_workbook(tmp_path / "a.xlsx", {"Table 1": rows, "Notes": [["None"]]}), tmp_path / "a.txt"):
        expected = [("1", "1", 0.1, (1, 3)), ("1", "2", 0.07, (2, 4)), ("2", "1", 0.05, (2, 8))]
        assert parts_of(rrap.read(path, LIMITS)) == expected


def test_frames_with_an_index_short_floats_and_missing_values():
    frame = pd.DataFrame(records()).astype({"reliability": "float32"}).set_index("subsystem")
    frame["max_units"] = pd.array([2, None, 3], dtype="Int64")
    problem = rrap.from_tables(components=frame, limits=pd.Series(LIMITS))
    assert (parts_of(problem), limits_of(problem)) == (EXPECTED, LIMITS)
    assert [part.max_units for part in data_of(problem).system.subsystems[0].parts] == [2, None]


def test_json_rows_may_spell_a_column_differently():
    rows = records()
    rows[1]["Reliability"], rows[2]["COST"] = rows[1].pop("reliability"), rows[2].pop("cost")
    rows[2]["stage"] = rows[2].pop("subsystem")
    assert parts_of(rrap.from_tables(components=rows, limits=LIMITS)) == EXPECTED


def test_parts_that_only_look_like_totals(tmp_path):
    rows = [["stage", "R", "cost", "grade"], ["a", 0.9, 1], [None, 0.8, 1, "average"], ["Total station", 0.7, 1]]
    problem = rrap.read(write_workbook(tmp_path / "a.xlsx", {"x": rows}))
    assert [part[:2] for part in parts_of(problem)] == [("a", "1"), ("a", "2"), ("Total station", "1")]
    (tmp_path / "b.csv").write_text("subsystem,component,units\na,1,1\nTotal station,1,1\n")
    assert len(rrap.evaluate(problem, tmp_path / "b.csv").design.to_rows()) == 2
