"""What is ambiguous or wrong gets a message with its place and a fix."""

import datetime
import zipfile

import pytest
from tables.samples import HEADER, LIMITS, ROWS, records, refusal, rewrite_part, write_workbook

import rrap_pyomo as rrap
from rrap_pyomo.tables import sizes

LIMIT_ROWS = [["resource", "limit"], ["cost", 9000], ["weight", 20]]


def workbook(tmp_path, cells=(), **sheets):
    def edit(sheet):
        for place, value in dict(cells).items():
            sheet[place] = value

    return write_workbook(
        tmp_path / "plant.xlsx", {"Components": [HEADER, *ROWS], "limits": LIMIT_ROWS, **sheets}, edit
    )


@pytest.mark.parametrize(
    ("cell", "value", "words"),
    [
        ("C2", 95, "If you meant 95%, enter 0.95."),
        ("C2", None, "does not say how reliable"),
        ("C2", "0." + "9" * 20, "unreliability of 1e-20"),
        ("D3", "-", "zero or unknown"),
        ("D3", None, "zero or unknown"),
        ("D3", "=D2*2", "formula with no saved value"),
        ("D3", "#DIV/0!", "the error #DIV/0!"),
        ("A3", "#REF!", "the error #REF!"),
        ("D3", datetime.date(2024, 5, 1), "is a date or time, 2024-05-01"),
        ("D3", "1,234", "could be 1234 or 1.234"),
        ("D3", "1.234 €", "could be 1234 or 1.234"),
        ("D3", "12k", "must be a number"),
        ("D3", -1, "never negative"),
        ("D3", True, "must be a number"),
        ("B3", "A", 'has the part "A" twice; the first is in row 2'),
        ("F1", "max_unit", "--rename max_unit=max_units"),
        ("F1", "Max. no. of units", '--rename "Max. no. of units=max_units"'),
        ("F1", "Stock", "move it to the parts table"),
        ("F1", "Mission time", "move it to the settings table"),
        ("F1", "Cost ($)", 'same column as "cost"'),
        ("F1", "MTBF (cycles)", "Use hours, days or years."),
    ],
)
def test_a_bad_cell_is_named(tmp_path, cell, value, words):
    cells = {"F2": 1, cell: value} if cell == "F1" else {cell: value}
    message = refusal(rrap.read, workbook(tmp_path, cells))
    assert f'plant.xlsx, sheet "Components", cell {cell}:\n' in message
    assert words in message
    assert "\n\n" not in message


def test_a_refusal_comes_with_the_stops_that_may_explain_it(tmp_path):
    message = refusal(rrap.read, workbook(tmp_path, {"C1": "Relaibility"}))
    assert "does not say how reliable" in message
    assert "--rename Relaibility=reliability" in message


def test_strict_open_xml_is_named(tmp_path):
    path, usual = workbook(tmp_path), b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    strict = b"http://purl.oclc.org/ooxml/officeDocument/relationships"
    rewrite_part(path, lambda data: data.replace(usual, strict), "_rels/.rels")
    assert "Strict Open XML" in refusal(rrap.read, path)


def test_all_faults_come_at_once(tmp_path):
    settings = [["setting", "value"], ["max unit", 3], ["mixing", "perhaps"]]
    limits = [*LIMIT_ROWS, ["wieght", 3]]
    with pytest.raises(rrap.InputError) as caught:
        rrap.read(workbook(tmp_path, {"C2": 95, "D2": "-", "E4": None}, settings=settings, limits=limits))
    places = {fault.place.partition("sheet ")[2]: fault.fix for fault in caught.value.faults}
    assert set(places) == {
        *(f'"Components", cell {cell}' for cell in ("C2", "D2", "E4")),
        *(f'"settings", cell {cell}' for cell in ("A2", "B3")),
        '"limits", cell A4',
    }
    assert places['"settings", cell A2'] == 'Did you mean "max_units"? If it is a note, add --ignore "max unit".'
    assert places['"limits", cell A4'] == 'Did you mean "weight"?'


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        ({"Setings": [["max_units", 3]]}, "--rename Setings=settings"),
        ({"Sheet3": [["setting", "value"], ["max_units", 3]]}, "--rename Sheet3=settings"),
        ({"Sheet3": [["subsystem", "required"], ["pump", 2]]}, "--rename Sheet3=subsystems"),
        ({"Budget": LIMIT_ROWS}, "a second limits table"),
        ({"limits": [["resource", "bound"], ["cost", 3]]}, "--rename bound=limit"),
        ({"limits": [["resource", "sense", "limit"], ["cost", ">=", 3]]}, "upper limit"),
        ({"limits": [["resource", "limit"], ["cost", "2m"]]}, "must be a number"),
        ({"settings": [["setting", "value"], ["colour", 1], ["format", 4]]}, "reads up to format 3"),
        ({"settings": [["setting", "value"], ["target", 0.9]]}, "nothing to minimise"),
        ({"settings": [["setting", "value"], ["minimize", "cost"]]}, "there is no target"),
        ({"subsystems": [["subsystem", "cost"], ["pump", 2]]}, "is a resource"),
        ({"subsystems": [["subsystem", "required"], ["pumps", 2]]}, 'Did you mean "pump"?'),
        ({"scenarios": [["scenario", "cots"], ["low", 2]]}, 'Did you mean "cost"?'),
        ({"scenarios": [["scenario", "Z.cost"], ["low", 2]]}, '"Z" is not a component'),
        ({"published": [["source", "reliability", "scenario"], ["x", 0.9, "low"]]}, '"low" is not a scenario'),
    ],
)
def test_other_tables(tmp_path, sheets, words):
    assert words in refusal(rrap.read, workbook(tmp_path, **sheets))


def test_a_fault_that_repeats_is_printed_once():
    rows = [{"subsystem": n, "reliability": 0.9, "cost": "-"} for n in range(30)]
    message = refusal(rrap.from_tables, components=rows, limits={"cost": 1})
    assert message.count("zero or unknown") == 1
    assert 'The same in 29 more places: row 2, column "cost";' in message


def test_units_must_agree():
    rows = [{"subsystem": "a", "reliability": 0.9, "Weight (kg)": 1, "cost": "$3"}]
    assert '"lb"' in refusal(rrap.from_tables, components=rows, limits={"weight (lb)": 3})
    assert '"€"' in refusal(rrap.from_tables, components=rows, limits={"cost": "€30"})
    assert '"lb"' in refusal(rrap.from_tables(components=rows, limits={"weight": 3}).replace, {"weight [lb]": 3})
    assert "column is in $" in refusal(
        rrap.from_tables, components=[*rows, {**rows[0], "cost": "€3"}], limits={"cost": 9}
    )


def test_a_fraction_under_a_percent_header():
    assert "0.95% or 95%" in refusal(rrap.from_tables, components=[{"subsystem": "a", "reliability (%)": 0.95}])


def test_a_zero_that_stands_for_an_unsaved_formula(tmp_path):
    path = workbook(tmp_path)
    rewrite_part(path, lambda xml: xml.replace(b"<v>1200</v>", b"<f>600*2</f><v>0</v>"))
    assert "cell D2:\ncost is a formula with no saved value.\nOpen the workbook, recalculate" in refusal(
        rrap.read, path
    )


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.xls", b"\xd0\xcf\x11\xe0" + bytes(600), ".xls files are not read"),
        ("a.xlsx", b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        ("a.xlsx", b"PK\x03\x04 cut short", "damaged"),
        ("a.xlsx", b"subsystem,reliability", "no workbook"),
        ("a.csv", b"", "empty"),
        ("a.csv", b"\x89PNG\r\n\x1a\n\0\0\0\0\0\0\x81", "not text"),
        ("a.csv", b"subsystem,reliability,cost\na,0,9,3\n", "row 2:\nThe row has 4 fields"),
        ("a.csv", b'subsystem,reliability,note\na,0.9,"open\nb,0.8,x\n', "row 2:\nA quote opens"),
        ("a.csv", b'subsystem,reliability,note\na,0.9,"open\nb,0.8,"x"\n', "row 2:\nA quote opens"),
        ("a.csv", b"subsystem,reliability\na,0.9\nTotal,0.8\n", "could be a part or a row of totals"),
        ("a.csv", b"stage,part,R,cost\na,x,0.9,1\nb,y,0.9,2\nSystem,,0.81,3\n", "a part or a row of totals"),
        ("a.csv", b"stage,part,R,cost\na,x,0.9,1\nb,y,0.7,2\nAverage,,0.8,1.5\n", "a part or a row of totals"),
        ("a.csv", b"stage,MTBF (years),cost,MTBF (days),cost\na,1,1,1,1\n", "the same column"),
        ("a.csv", b"stage,R 2023,cost 2023,R 2024,cost 2024\na,0.9,1,0.8,1\n", "does not say how reliable"),
        ("a.csv", b"stage,R\na,0.9\n\nstage,R,part\nb,0.9,x\n", "3 fields"),
        ("a.csv", b"stage,R\na,\x1b[31m\n", r'"\x1b[31m"'),
        ("a.csv", b"stage,part,R,cost\na,x,0.9,1\na,y,0.9,2\na,Total,0.99,3\n", "a part or a row of totals"),
        ("a.csv", b"subsystem;mtbf\na;1.200\n", "could be 1200 or 1.200"),
        ("a.csv", b"subsystem reliability\na 0.9\n", 'no column "subsystem"'),
        ("a.csv", b"subsystem,reliability\na,0.9\nvalve\n", "cell B3"),
        ("a.csv", b"stage,R,C,R,C\n1,0.9,1,-,2\n", "cell D2"),
        ("a.json", b'{"components": [],}', "line 1, column"),
        ("a.json", b'{"components": [{"subsystem": "a", "reliability": 0.9, "reliability": 0.8}]}', "twice"),
        ("a.json", b'{"components": [{"subsystem": "a", "reliability": [0.9]}]}', 'row 1, column "reliability"'),
        ("a.json", b'{"component_s": [], "limts": []}', 'Did you mean "limits"?'),
        ("a.json", b"[" * 5000, "nested more than"),
        ("a.json", b"[" * 30 + b"]" * 30, "nested more than"),
    ],
)
def test_bad_files(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    assert words in refusal(rrap.read, tmp_path / name)


def test_an_ods_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", "<office/>")
    assert "save it as .xlsx" in refusal(rrap.read, tmp_path / "a.ods")


def test_a_missing_file_or_example(tmp_path):
    assert 'Did you mean "fyffe"?' in refusal(rrap.read, "fyfe")
    assert 'Did you mean "fyffe"?' in refusal(rrap.example, "fyfe")
    assert "no CSV file" in refusal(rrap.read, tmp_path)


def test_input_past_a_stated_limit(tmp_path):
    (tmp_path / "long.csv").write_text("subsystem,reliability\n" + "a,1\n" * (sizes.MAX_LINES + 1))
    assert f"more than {sizes.MAX_LINES:,} lines" in refusal(rrap.read, tmp_path / "long.csv")
    with (tmp_path / "large.json").open("wb") as file:
        file.truncate(sizes.MAX_FILE_BYTES + 1)
    assert f"more than {sizes.MAX_FILE_BYTES:,} bytes" in refusal(rrap.read, tmp_path / "large.json")
    path = workbook(tmp_path)
    rows = b"<row><c><v>1</v></c></row>" * (sizes.MAX_ROWS + 200)
    rewrite_part(path, lambda xml: xml.replace(b"</sheetData>", rows + b"</sheetData>"))
    assert f"more than {sizes.MAX_ROWS:,} rows" in refusal(rrap.read, path)
    assert "columns" in refusal(rrap.from_tables, components=[dict.fromkeys(range(sizes.MAX_COLUMNS + 1), 1)])
    assert "resources" in refusal(rrap.from_tables, components=records(), limits=[{"resource": n} for n in range(101)])


def test_a_workbook_that_unpacks_to_too_much(tmp_path, monkeypatch):
    monkeypatch.setattr("rrap_pyomo.tables.files.workbooks.MAX_UNPACKED_BYTES", 5_000)
    assert "unpacked" in refusal(rrap.read, workbook(tmp_path), LIMITS)
