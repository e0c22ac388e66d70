"""A table as a formatted Excel sheet."""

from collections.abc import Sequence
from typing import Any

from openpyxl.formatting.rule import DataBarRule
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from rrap_pyomo.report.content.tabular import Kind, Table, shortened, text_width
from rrap_pyomo.report.excel.sheet_charts import INK, native_chart
from rrap_pyomo.tables.writing.saving import set_cell

PALE = "9DC3E6"
_HEADER_FILL = PatternFill("solid", fgColor=INK)
_MARKED_FILL = PatternFill("solid", fgColor="FFF2CC")
_RIGHT = Alignment(vertical="top", horizontal="right")
_WRAPPED = Alignment(wrap_text=True, vertical="top", horizontal="left", indent=1)
_WIDEST_COLUMN, _LONGEST_TEXT = 60, 4_000
_SHORT = 16  # rows


def put(sheet: Any, row: int, column: int, value: Any) -> Any:
    """Set a cell. Text stays text, whatever it begins with."""
    cell = sheet.cell(row, column)
    set_cell(cell, shortened(value, _LONGEST_TEXT) if isinstance(value, str) and len(value) > _LONGEST_TEXT else value)
    return cell


def number_format(kind: Kind, decimals: int | None) -> str:
    if decimals is not None:
        return "#,##0" + ("." + "0" * decimals if decimals else "") + "%" * (kind == "percent")
    return {"text": "General", "count": "#,##0", "share": "0.0%", "given": "General"}.get(kind, "0.000E+00")


def font(**style: Any) -> Any:
    return Font(**{"name": "Calibri", "size": 11} | style)


def fit_row(sheet: Any, row: int, texts: Sequence[str], widths: Sequence[float]) -> None:
    """Make a row high enough for its wrapped text, which not every spreadsheet program does on opening."""
    lines = max(
        sum(1 + text_width(line) // max(int(width) - 3, 1) for line in text.split("\n"))
        for text, width in zip(texts, widths, strict=True)
    )
    if lines > 1:
        sheet.row_dimensions[row].height = min(15 * lines + 2, 409)


def fit_to_page(sheet: Any, is_short: bool | None = None) -> None:
    """One page wide, and one page high if the sheet is short. Each page has the sheet's title and its number."""
    sheet.oddHeader.left.text, sheet.oddHeader.left.font, sheet.oddHeader.left.size = "&A", "Calibri,Bold", 14
    sheet.oddFooter.left.text, sheet.oddFooter.right.text = "&F", "Page &P of &N"
    is_short = sheet.max_row <= _SHORT if is_short is None else is_short
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", int(is_short)
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def add_table_sheet(workbook: Any, table: Table, title: str = "") -> Any:
    """The header is in row 1, so that the sheet filters, sorts and loads like any other table."""
    sheet = workbook.create_sheet(title or table.title)
    rows, texts = table.rows_and_total, table.texts()
    for j, column in enumerate(table.columns):
        values, letter, is_text = [row[j] for row in rows], get_column_letter(j + 1), column.kind == "text"
        header = put(sheet, 1, j + 1, column.title)
        header.font, header.fill = font(bold=True, color="FFFFFF"), _HEADER_FILL
        header.alignment = _WRAPPED if is_text else Alignment(horizontal="right", vertical="top", wrap_text=True)
        styles = {}
        for i, (value, how) in enumerate(zip(values, table.formats(j), strict=True)):
            cell = put(sheet, i + 2, j + 1, value)
            if how not in styles:
                cell.number_format, cell.alignment = number_format(*how), _WRAPPED if is_text else _RIGHT
                styles[how] = cell._style
            cell._style = styles[how].__copy__()  # ten times faster than setting both on every cell
        widest = max((text_width(row[j]) for row in texts), default=0) + (0 if is_text else 2)
        sheet.column_dimensions[letter].width = min(max(widest, min(text_width(column.title), 24)) + 4, _WIDEST_COLUMN)
        if column.bar and table.rows:
            bar = DataBarRule(start_type="num", start_value=0, end_type="num", end_value=1, color=PALE)
            bar.dataBar.minLength, bar.dataBar.maxLength = 0, 100
            sheet.conditional_formatting.add(f"{letter}2:{letter}{len(table.rows) + 1}", bar)
    widths = [sheet.column_dimensions[get_column_letter(j + 1)].width for j in range(len(table.columns))]
    for row, line in enumerate([[column.title for column in table.columns], *texts], 1):
        fit_row(sheet, row, line, widths)
    for i, j in table.marked:
        sheet.cell(i + 2, j + 1).fill = _MARKED_FILL
    for cell in sheet[len(rows) + 1] if table.total else ():
        cell.font, cell.border = font(bold=True), Border(top=Side("thin"))
    sheet.freeze_panes, sheet.print_title_rows = "B2", "1:1"
    sheet.sheet_properties.tabColor = INK
    fit_to_page(sheet)
    if table.chart and table.plotted_rows():
        # Under a short table the chart is in sight however wide the columns are.
        place = f"A{len(rows) + 4}" if len(rows) < _SHORT else f"{get_column_letter(len(table.columns) + 2)}2"
        sheet.add_chart(native_chart(sheet, table), place)
    return sheet
