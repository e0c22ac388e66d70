"""A result or a study as a workbook that also holds its problem, so that it can be solved again or checked."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Border, PatternFill, Side
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.worksheet.pagebreak import Break

from rrap_pyomo.report.content import summary
from rrap_pyomo.report.content.basis import ledger
from rrap_pyomo.report.content.facts import mission_fact
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.sections import sections_of
from rrap_pyomo.report.content.tabular import Table, decimals_for, distinct
from rrap_pyomo.report.diagram.block_diagram import design_diagram
from rrap_pyomo.report.diagram.blocks import PAGE_WIDTH
from rrap_pyomo.report.diagram.drawing import png
from rrap_pyomo.report.excel.sheet_charts import MARKS
from rrap_pyomo.report.excel.sheets import INK, add_table_sheet, fit_row, fit_to_page, font, number_format, put
from rrap_pyomo.tables.problem_data import ProblemData
from rrap_pyomo.tables.writing.output import PathLike, atomic_output
from rrap_pyomo.tables.writing.saving import add_problem_sheets, save_workbook
from rrap_pyomo.version import __version__

_STATUS_FILLS = {"optimal": "E2EFDA", "infeasible": "FCE4D6"}
_LABEL_WIDTH, _VALUE_WIDTH = 30, 80
_MOST_BLOCKS = 60  # of a series: a picture is slower to make than the page's SVG
_LETTER_PIXELS, _PAGE_PIXELS = 7, 620
_DIAGRAM_COLUMNS = "ABCDEFGH"


def write_report_workbook(
    path: PathLike, report: Report, studies: Sequence[Table] = (), other_inputs: Sequence[Path] = ()
) -> None:
    """The result's design takes the place of the problem's own, but published designs stay."""
    given = report.data.tables
    published = [row for row in given.get("design", ()) if row.get("source")]
    rows = [*(report.design.to_rows() if report.design else ()), *published]
    tables = {name: table for name, table in given.items() if name != "design"} | ({"design": rows} if rows else {})
    with atomic_output(path, [*report.data.inputs, *other_inputs]) as temporary:
        workbook, (decision, evidence, basis) = Workbook(), sections_of(report, studies)
        notes = _add_tables(workbook, decision) | _add_diagram(workbook, report)
        notes |= _add_tables(workbook, [*evidence, *basis])
        _save(workbook, temporary, report.data, tables, notes, report)


def write_study_workbook(path: PathLike, data: ProblemData, studies: Sequence[Table]) -> None:
    with atomic_output(path, data.inputs) as temporary:
        workbook = Workbook()
        _save(workbook, temporary, data, data.tables, _add_tables(workbook, [*studies, ledger(data)]))


def _add_tables(workbook: Any, tables: Sequence[Table]) -> dict[str, str]:
    """Returns the note on each sheet, by its title."""
    titled = dict(zip(distinct([table.title for table in tables]), tables, strict=True))
    return {add_table_sheet(workbook, table, title).title: table.note for title, table in titled.items()}


def _add_diagram(workbook: Any, report: Report) -> dict[str, str]:
    """Each line of the diagram is a picture in a row of its own height, so that a printed page ends between two."""
    if report.design is None:
        return {}
    drawings, caption = design_diagram(report, _MOST_BLOCKS)
    if not drawings:
        return {}
    sheet = workbook.create_sheet("Block diagram")
    scale = min(1, 1.7 * PAGE_WIDTH / drawings[0].width)
    # LibreOffice fits a sheet to the page only between columns.
    for letter in _DIAGRAM_COLUMNS:
        width = max(drawings[0].width * scale, PAGE_WIDTH) / len(_DIAGRAM_COLUMNS)
        sheet.column_dimensions[letter].width = width / _LETTER_PIXELS
    sheet.merge_cells(f"A1:{_DIAGRAM_COLUMNS[-1]}1")
    put(sheet, 1, 1, caption).alignment = Alignment(wrap_text=True, vertical="top")
    sheet.row_dimensions[1].height = 36
    row, on_page = 2, 48.0
    for drawing in drawings:
        image = Image(io.BytesIO(png(drawing)))
        image.width, image.height = drawing.width * scale, drawing.height * scale
        if (on_page := on_page + image.height) > _PAGE_PIXELS and row > 2:
            sheet.row_breaks.append(Break(row - 1))
            on_page = image.height
        sheet.add_image(image, f"A{row}")
        rows = int(image.height // 500) + 1  # a row holds 545 pixels at most
        for k in range(rows):
            sheet.row_dimensions[row + k].height = 0.75 * image.height / rows
        row += rows
    sheet.sheet_view.showGridLines, sheet.sheet_properties.tabColor = False, INK
    fit_to_page(sheet, is_short=not sheet.row_breaks.brk)
    return {sheet.title: "How the units and subsystems are connected."}


def _save(
    workbook: Any,
    path: Path,
    data: ProblemData,
    tables: Mapping[str, Any],
    notes: Mapping[str, str],
    report: Report | None = None,
) -> None:
    workbook.properties.creator = f"rrap-pyomo {__version__}"
    count = len(workbook.worksheets)
    add_problem_sheets(workbook, dict(tables))
    problem_sheets = workbook.worksheets[count:]
    for sheet in problem_sheets:
        fit_to_page(sheet)
        for cell in sheet["B"] if sheet.title == "settings" else ():
            fit_row(sheet, cell.row, [str(cell.value)], [sheet.column_dimensions["B"].width])
    _fill_summary(workbook.active, data, report, notes, [sheet.title for sheet in problem_sheets])
    save_workbook(workbook, path)


def _fill_summary(
    sheet: Any, data: ProblemData, report: Report | None, notes: Mapping[str, str], problem_sheets: list[str]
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
    put(sheet, 1, 1, summary.title(data.system)).font = font(size=16, bold=True, color=INK)
    sheet.row_dimensions[1].height = 24
    if decision := report and summary.decision(report):
        line("Decision", decision, gap=1)[1].font = font(bold=True)
    line("Goal", summary.goal(data.system), gap=not decision)
    if report:
        status = report.outcome.status
        line("Status", status)[1].fill = PatternFill("solid", fgColor=_STATUS_FILLS.get(status, "FFF2CC"))
        line("Meaning", "\n".join([summary.verdict(report), *summary.remarks(report)]))
        mission = [mission_fact(data)] if report.system.mission_time else []
        for k, fact in enumerate([*summary.facts(report), *mission]):
            cell = line(fact.label, fact.number, gap=k == 0)[1]
            cell.number_format = number_format(fact.kind, decimals_for(fact.kind, [fact.number]))
        line("Method", report.method, gap=1)
        line("Seconds", report.seconds)[1].number_format = "0.00"
    for label, text in summary.provenance(data):
        line(label, text)
    for role in summary.SIGNATURES if decision else ():
        line(f"{role}, and date", None, gap=1)[1].border = Border(bottom=Side("thin"))
    put(sheet, sheet.max_row + 2, 1, "Sheets").font = font(size=13, bold=True, color=INK)
    for title, note in notes.items():
        link = line(title, note)[0]
        link.hyperlink = Hyperlink(ref=link.coordinate, location=f"'{title}'!A1")
        link.font = font(color="0563C1", underline="single")
    if MARKS in sheet.parent:
        line(MARKS, "A hidden sheet with the targets and the design that the charts mark.")
    again = "Edit them and give this file to rrap solve to solve it again."
    line("The problem", f"Sheets {', '.join(problem_sheets)}. {again}")
    fit_to_page(sheet, is_short=True)
    sheet.page_setup.orientation = "portrait"
