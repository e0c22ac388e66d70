import math
import zipfile

import openpyxl
import pandas as pd
import pytest
from report.awkward import NAMES, awkward, with_rules
from report.sheets import table_on, values_on

import rrap_pyomo as rrap
from rrap_pyomo.report.excel.stacked_sheet import StackedSheet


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
    assert {row[0] for row in values_on(workbook["Results"], "Bill of materials")} >= set(NAMES)
    with zipfile.ZipFile(path) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist() if "worksheets/" in name)


def test_results_share_a_few_locked_sheets_and_the_inputs_stand_once(report):
    _, _, workbook = report
    shown = [sheet.title for sheet in workbook if sheet.sheet_state == "visible"]
    assert shown == ["Summary", "Results", "Studies", "components", "limits", "settings", "design"]
    assert [sheet.title for sheet in workbook if sheet.protection.sheet] == ["Results", "Studies"]
    titles = [row[0] for name in ("Results", "Studies") for row in workbook[name].values]
    assert titles.count("Importance") == 1 and "Part data" not in titles
    assert workbook["Results"].page_setup.fitToHeight == 0 and workbook["Results"].print_area


def test_studies_have_native_charts_that_follow_their_cells(report):
    result, path, workbook = report
    frontier, chart = table_on(workbook["Studies"], "Frontier"), workbook["Studies"]._charts[0]
    assert len(workbook["Studies"]._charts) == 3 and chart.y_axis.scaling.logBase == 10
    assert chart.series[0].yVal.numRef.f == f"'Studies'!$C${frontier[1][2].row}:$C${frontier[-1][2].row}"
    assert (frontier[-1][2].value, frontier[-1][2].number_format) == (result.unreliability, "0.000E+00")
    assert dict(workbook["Summary"].values)["Status"] == "optimal"
    with zipfile.ZipFile(path) as archive:
        assert b'scatterStyle val="lineMarker"' in archive.read("xl/charts/chart1.xml")


def test_the_inputs_keep_their_headers_and_units_and_an_edit_counts(tmp_path):
    components = [{"subsystem": "pump", "MTBF (years)": 2, "Cost (EUR)": 5}]
    problem = rrap.from_tables(components=components, limits={"cost": 5}, settings={"Mission time (years)": 1})
    rrap.solve(problem).to_excel(tmp_path / "report.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "report.xlsx")
    cells = {header.value: cell for header, cell in zip(*workbook["components"].rows, strict=True)}
    assert (cells["MTBF (years)"].value, cells["Cost (EUR)"].value) == (2, 5)
    cells["MTBF (years)"].value = 4
    workbook.save(tmp_path / "edited.xlsx")
    assert rrap.solve(tmp_path / "edited.xlsx").reliability == pytest.approx(math.exp(-1 / 4))


def test_a_long_table_has_its_own_sheet_which_is_not_read_as_an_input(tmp_path):
    problem = rrap.generate(61, parts=1)
    design = rrap.evaluate(problem, [1] * 61)
    design.to_excel(tmp_path / "long.xlsx")
    assert openpyxl.load_workbook(tmp_path / "long.xlsx")["Results - Bill of materials"].max_row == 63
    assert rrap.evaluate(tmp_path / "long.xlsx").unreliability == design.unreliability


@pytest.mark.parametrize("name", rrap.examples())
def test_the_report_of_every_example_reads_back_as_the_same_problem(name, tmp_path, monkeypatch):
    """Any design serves, and the picture of the diagram is left out, since both only take time."""
    monkeypatch.setattr(StackedSheet, "add_diagram", lambda *_: None)
    problem = rrap.example(name)
    rrap.solve(problem, time_limit=0.05).to_excel(tmp_path / "report.xlsx")
    given, again = problem.to_tables(), rrap.read(tmp_path / "report.xlsx").to_tables()
    assert again.keys() - {"design"} == given.keys() - {"design"}
    for table in given.keys() - {"design"}:
        pd.testing.assert_frame_equal(
            pd.DataFrame(again[table]), pd.DataFrame(given[table]), check_dtype=False, rtol=1e-14, atol=0
        )


def test_the_targets_of_a_report_still_hold_when_it_is_solved_again(tmp_path):
    rrap.solve("satellite").to_excel(tmp_path / "report.xlsx")
    assert rrap.solve(rrap.read(tmp_path / "report.xlsx", target=0.5)).objective_value == pytest.approx(57.2)


def test_the_bill_adds_up_with_fixed_charges_and_rules_show_their_values(tmp_path):
    rows = [{"subsystem": name, "component": "=A1", "units": 1} for name in NAMES]
    rrap.evaluate(with_rules(), rows).to_excel(tmp_path / "broken.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "broken.xlsx")
    *_, charge, total = bill = values_on(workbook["Results"], "Bill of materials")[1:]
    assert charge == [None, "=A1", None, "fixed charge", None, 4]
    assert total[-1] == sum(row[-1] for row in bill[:-1]) == 24
    assert values_on(workbook["Results"], "Rule check")[1][2:] == [5, "at most 3", "broken"]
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
