"""The first sheet of a workbook: the decision, the figures, lines for signatures, and a list of the other sheets."""

from collections.abc import Mapping, Sequence
from typing import Any

from openpyxl.styles import Alignment, Border, PatternFill, Side
from openpyxl.worksheet.hyperlink import Hyperlink

from rrap_pyomo.report.content import summary
from rrap_pyomo.report.content.digits import decimals_for
from rrap_pyomo.report.content.facts import mission_fact
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.excel.sheet_charts import INK, MARKS
from rrap_pyomo.report.excel.sheets import fit_row, fit_to_page, font, number_format, put
from rrap_pyomo.tables.problem_data import ProblemData

_STATUS_FILLS = {"optimal": "E2EFDA", "infeasible": "FCE4D6", "feasible": "FFF2CC", "unknown": "FFF2CC"}
_LABEL_WIDTH, _VALUE_WIDTH = 30, 80


def fill_summary(
    sheet: Any, data: ProblemData, report: Report | None, contents: Mapping[str, str], problem_sheets: Sequence[str]
) -> None:
    """`contents` says what each sheet of results holds, by its title."""
    sheet.title, sheet.sheet_view.showGridLines, sheet.sheet_properties.tabColor = "Summary", False, INK
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = _LABEL_WIDTH, _VALUE_WIDTH
    put(sheet, 1, 1, summary.title(data.system)).font = font(size=16, bold=True, color=INK)
    sheet.row_dimensions[1].height = 24
    _line(sheet, "Goal", summary.goal(data.system), after_gap=True)
    if report:
        _add_verdict(sheet, report)
    if ignored := summary.ignored(data):
        _line(sheet, "Not used", ignored)
    if report:
        _add_figures(sheet, report)
    for label, text in summary.provenance(data):
        _line(sheet, label, text)
    if report and report.design:
        for role in summary.SIGNATURES:
            _line(sheet, f"{role}, and date", None, after_gap=True).border = Border(bottom=Side("thin"))
    _add_contents(sheet, contents, problem_sheets)
    fit_to_page(sheet, is_upright=True)
    sheet.page_setup.fitToHeight = 1


def _line(sheet: Any, label: str, value: Any, after_gap: bool = False) -> Any:
    """Add a row with a label and a value, and return the value's cell."""
    row = sheet.max_row + (2 if after_gap else 1)
    label_cell, value_cell = put(sheet, row, 1, label), put(sheet, row, 2, value)
    label_cell.font = font(bold=True)
    label_cell.alignment = value_cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
    fit_row(sheet, row, [label, str(value)], [_LABEL_WIDTH, _VALUE_WIDTH])
    return value_cell


def _add_verdict(sheet: Any, report: Report) -> None:
    if report.design:
        _line(sheet, "Decision", summary.decision(report)).font = font(bold=True)
    status = report.outcome.status
    _line(sheet, "Status", status).fill = PatternFill("solid", fgColor=_STATUS_FILLS[status])
    _line(sheet, "Meaning", "\n".join([summary.verdict(report), *summary.remarks(report)]))


def _add_figures(sheet: Any, report: Report) -> None:
    mission = [mission_fact(report.data)] if report.system.mission_time else []
    for k, fact in enumerate([*summary.facts(report), *mission]):
        cell = _line(sheet, fact.label, fact.number, after_gap=k == 0)
        cell.number_format = number_format(fact.kind, decimals_for(fact.kind, [fact.number]))
    _line(sheet, "Method", report.method, after_gap=True)
    _line(sheet, "Seconds", report.seconds).number_format = "0.00"


def _add_contents(sheet: Any, contents: Mapping[str, str], problem_sheets: Sequence[str]) -> None:
    """The reader takes each sheet that is listed here for a part of the report, and not of the problem."""
    put(sheet, sheet.max_row + 2, 1, "Sheets").font = font(size=13, bold=True, color=INK)
    for title, note in contents.items():
        link = _line(sheet, title, note).offset(column=-1)
        link.hyperlink = Hyperlink(ref=link.coordinate, location=f"'{title}'!A1")
        link.font = font(color="0563C1", underline="single")
    if MARKS in sheet.parent:
        _line(sheet, MARKS, "A hidden sheet with the targets and the design that the charts mark.")
    _line(
        sheet,
        "The problem",
        f"The inputs stand once, in the sheets {', '.join(problem_sheets)}. Edit them, and give this file to rrap "
        "solve to solve it again. Results are locked, with no password, since an edit to them has no effect.",
    )
