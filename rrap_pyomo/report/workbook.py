"""A result or a study as a workbook that also holds its problem, so that it can be solved again or checked."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, PatternFill
from openpyxl.worksheet.hyperlink import Hyperlink

from rrap_pyomo.problem.outcome import Answer
from rrap_pyomo.problem.system import System
from rrap_pyomo.report import contents
from rrap_pyomo.report.sheets import INK, add_table_sheet, fit_row, fit_to_page, font, number_format, put
from rrap_pyomo.report.tabular import Table, decimals_for, distinct
from rrap_pyomo.tables.output import atomic_output
from rrap_pyomo.tables.writing import add_problem_sheets
from rrap_pyomo.version import __version__

_STATUS_FILLS = {"optimal": "E2EFDA", "infeasible": "FCE4D6"}
_LABEL_WIDTH, _VALUE_WIDTH = 30, 90


def write_report(
    path: str | PathLike[str],
    answer: Answer,
    tables: Mapping[str, Any],
    inputs: Iterable[Any] = (),
    studies: Sequence[Table] = (),
) -> None:
    """`tables` are the problem's. The result's design takes the place of theirs, but published designs stay."""
    design = answer.outcome.design
    published = [row for row in tables.get("design", ()) if row.get("source")]
    rows = [*(design.to_rows() if design else ()), *published]
    tables = {name: table for name, table in tables.items() if name != "design"} | ({"design": rows} if rows else {})
    _write(path, answer.system, answer, [*contents.result_tables(answer), *studies], tables, inputs)


def write_study_report(
    path: str | PathLike[str],
    system: System,
    studies: Sequence[Table],
    tables: Mapping[str, Any],
    inputs: Iterable[Any] = (),
) -> None:
    _write(path, system, None, studies, tables, inputs)


def _write(
    path: str | PathLike[str],
    system: System,
    answer: Answer | None,
    sections: Sequence[Table],
    tables: Mapping[str, Any],
    inputs: Iterable[Any],
) -> None:
    with atomic_output(path, inputs) as temporary:
        workbook = Workbook()
        workbook.properties.creator = f"rrap-pyomo {__version__}"
        titled = dict(zip(distinct([table.title for table in sections]), sections, strict=True))
        for title, table in titled.items():
            add_table_sheet(workbook, table, title)
        add_problem_sheets(workbook, dict(tables))
        problem_sheets = workbook.worksheets[1 + len(titled) :]
        for sheet in problem_sheets:
            fit_to_page(sheet)
        _fill_summary(workbook.active, system, answer, titled, [sheet.title for sheet in problem_sheets])
        workbook.save(temporary)


def _fill_summary(
    sheet: Any, system: System, answer: Answer | None, sections: Mapping[str, Table], problem_sheets: list[str]
) -> None:
    def line(title: str, value: Any, gap: int = 0) -> tuple[Any, Any]:
        row = sheet.max_row + 1 + gap
        cells = put(sheet, row, 1, title), put(sheet, row, 2, value)
        for cell in cells:
            cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
        cells[0].font = font(bold=True)
        fit_row(sheet, row, [title, str(value)], [_LABEL_WIDTH, _VALUE_WIDTH])
        return cells

    sheet.title, sheet.sheet_view.showGridLines, sheet.sheet_properties.tabColor = "Summary", False, INK
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = _LABEL_WIDTH, _VALUE_WIDTH
    put(sheet, 1, 1, system.name or "Redundancy allocation").font = font(size=16, bold=True, color=INK)
    line("Goal", contents.goal(system), gap=1)
    if answer:
        status = answer.outcome.status
        line("Status", status)[1].fill = PatternFill("solid", fgColor=_STATUS_FILLS.get(status, "FFF2CC"))
        line("Meaning", "\n".join([contents.verdict(answer), *contents.remarks(answer)]))
        for k, (title, value, kind) in enumerate(contents.facts(answer)):
            line(title, value, gap=k == 0)[1].number_format = number_format(kind, decimals_for(kind, [value]))
        line("Method", answer.method, gap=1)
        line("Seconds", answer.seconds)[1].number_format = "0.00"
    line("Written by", f"rrap-pyomo {__version__}")
    put(sheet, sheet.max_row + 2, 1, "Sheets").font = font(size=13, bold=True, color=INK)
    for title, table in sections.items():
        link = line(title, table.note)[0]
        link.hyperlink = Hyperlink(ref=link.coordinate, location=f"'{title}'!A1")
        link.font = font(color="0563C1", underline="single")
    again = "Edit them and give this file to rrap solve to solve it again."
    line("The problem", f"Sheets {', '.join(problem_sheets)}. {again}")
    fit_to_page(sheet)
