import zipfile

import openpyxl
import pytest
from report.awkward import NAMES, awkward, with_rules

import rrap_pyomo as rrap


def rows_of(sheet):
    return [list(row) for row in sheet.values]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    result, path = rrap.solve(awkward()), tmp_path_factory.mktemp("report") / "report.xlsx"
    studies = rrap.frontier(result), rrap.top(result, 3), rrap.limit_worth(result), rrap.margins(result)
    rrap.save_report(path, result, *studies, rrap.importance(result))
    return result, path, openpyxl.load_workbook(path)


def test_a_report_can_be_solved_again_and_is_a_design_file(report, recwarn):
    result, path, _ = report
    again = rrap.read(path)
    assert rrap.solve(again).unreliability == result.unreliability
    assert rrap.evaluate(again).design == rrap.evaluate(awkward(), path).design == result.design
    assert not recwarn.list


def test_no_name_becomes_a_formula(report):
    _, path, workbook = report
    assert {row[0] for row in workbook["Bill of materials"].values} >= set(NAMES)
    with zipfile.ZipFile(path) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist() if "worksheets/" in name)


def test_studies_have_sheets_native_charts_and_formats(report):
    result, _, workbook = report
    for title in ("Importance", "Frontier", "Best designs", "Worth of limits", "Margins"):
        assert len(workbook[title]._charts) == 1
        assert workbook[title].freeze_panes == "B2"
    assert "Importance (2)" not in workbook.sheetnames
    frontier = workbook["Frontier"]
    assert frontier._charts[0].y_axis.scaling.logBase == 10
    last = frontier[frontier.max_row]
    assert (last[2].value, last[2].number_format) == (result.unreliability, "0.000E+00")
    assert dict(workbook["Summary"].values)["Status"] == "optimal"


def test_the_bill_adds_up_with_fixed_charges_and_rules_show_their_values(tmp_path):
    rows = [{"subsystem": name, "component": "=A1", "units": 1} for name in NAMES]
    rrap.evaluate(with_rules(), rows).to_excel(tmp_path / "broken.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "broken.xlsx")
    *_, charge, total = bill = rows_of(workbook["Bill of materials"])[1:]
    assert charge == [None, "=A1", None, "fixed charge", None, 4]
    assert total[-1] == sum(row[-1] for row in bill[:-1]) == 24
    assert rows_of(workbook["Rule check"])[1][2:] == [5, "at most 3", "broken"]
    assert "breaks" in dict(workbook["Summary"].values)["Meaning"]


def test_published_designs_stay_beside_the_result(tmp_path):
    result = rrap.solve(rrap.example("fyffe"))
    result.to_excel(tmp_path / "fyffe.xlsx")
    again = rrap.read(tmp_path / "fyffe.xlsx")
    assert rrap.evaluate(again).design == result.design
    assert len(again.to_tables()["design"]) == len(result.design.to_rows()) + len(
        rrap.example("fyffe").to_tables()["design"]
    )


def test_a_result_with_no_design_gives_its_reason(tmp_path):
    rrap.solve(rrap.example("fyffe").replace({"cost": 30})).to_excel(tmp_path / "none.xlsx")
    summary = dict(openpyxl.load_workbook(tmp_path / "none.xlsx")["Summary"].values)
    assert summary["Status"] == "infeasible" and "34" in summary["Meaning"]


def test_a_sweep_is_saved_as_scenarios_that_can_be_compared_again(tmp_path):
    study = rrap.compare(rrap.example("shu"), {"weight": [150, 200]})
    study.to_excel(tmp_path / "sweep.xlsx")
    assert rrap.compare(rrap.read(tmp_path / "sweep.xlsx")).designs == study.designs


def test_a_report_never_replaces_its_input(tmp_path):
    rrap.example("shu").save(tmp_path / "shu.xlsx")
    result = rrap.solve(rrap.read(tmp_path / "shu.xlsx"))
    for write in (result.to_excel, rrap.frontier(result).to_excel, lambda path: rrap.save_report(path, result)):
        with pytest.raises(rrap.InputError, match="overwrite an input"):
            write(tmp_path / "shu.xlsx")
