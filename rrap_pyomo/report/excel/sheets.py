"""A table as formatted cells of a sheet."""

import textwrap
from collections.abc import Sequence
from copy import copy
from typing import Any

from openpyxl.formatting.rule import DataBarRule
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.page import PageMargins
from openpyxl.worksheet.protection import SheetProtection

from rrap_pyomo.report.content.digits import Kind
from rrap_pyomo.report.content.tabular import Table, shortened, text_width
from rrap_pyomo.report.excel.sheet_charts import INK, native_chart
from rrap_pyomo.tables.writing.saving import set_cell

PALE = "9DC3E6"
_HEADER_FILL = PatternFill("solid", fgColor=INK)
_MARKED_FILL = PatternFill("solid", fgColor="FFF2CC")
_RIGHT = Alignment(vertical="top", horizontal="right")
_WRAPPED = Alignment(wrap_text=True, vertical="top", horizontal="left", indent=1)
_WIDEST_COLUMN, _LONGEST_TEXT = 60, 4_000
_MOST_ROWS_ABOVE_A_CHART = 15
_FORMATS = {"text": "General", "count": "#,##0", "share": "0.0%", "given": "General"}
ROW_POINTS, _TALLEST_ROW = 15, 409


def put(sheet: Any, row: int, column: int, value: Any) -> Any:
    """Set a cell. Text stays text, whatever it begins with."""
    cell = sheet.cell(row, column)
    set_cell(cell, shortened(value, _LONGEST_TEXT) if isinstance(value, str) and len(value) > _LONGEST_TEXT else value)
    return cell


def number_format(kind: Kind, decimals: int | None) -> str:
    """The spreadsheet's format for what `digits.formatted` writes as text."""
    if decimals is None:
        return _FORMATS.get(kind, "0.000E+00")
    digits = f"#,##0.{'0' * decimals}" if decimals else "#,##0"
    return f"{digits}%" if kind == "percent" else digits


def font(**style: Any) -> Any:
    return Font(**{"name": "Calibri", "size": 11} | style)


def fit_row(sheet: Any, row: int, texts: Sequence[str], widths: Sequence[float]) -> None:
    """Make a row high enough for its wrapped text, which not every spreadsheet program does on opening."""
    lines = max(_lines_needed(text, max(int(width) - 2, 1)) for text, width in zip(texts, widths, strict=True))
    if lines > 1:
        sheet.row_dimensions[row].height = min(ROW_POINTS * lines + 2, _TALLEST_ROW)


def _lines_needed(text: str, letters: int) -> int:
    if text_width(text) <= letters:
        return text.count("\n") + 1
    # textwrap counts letters, and some letters are two cells wide.
    letters = max(letters * len(text) // text_width(text), 1)
    return sum(len(textwrap.wrap(line, letters)) or 1 for line in text[:_LONGEST_TEXT].split("\n"))


def fit_to_page(sheet: Any, is_upright: bool) -> None:
    """Print the sheet one page wide. Each page has the sheet's title and its number."""
    sheet.oddHeader.left.text, sheet.oddHeader.left.font, sheet.oddHeader.left.size = "&A", "Calibri,Bold", 14
    sheet.oddFooter.left.text, sheet.oddFooter.right.text = "&F", "Page &P of &N"
    sheet.page_margins = PageMargins(left=0.6, right=0.6, top=0.8, bottom=0.7, header=0.35, footer=0.35)
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "portrait" if is_upright else "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def lock(sheet: Any) -> None:
    """Refuse edits to the cells, with no password. Formatting, filtering and the charts stay free."""
    sheet.protection = SheetProtection(
        sheet=True, formatCells=False, formatColumns=False, formatRows=False, autoFilter=False
    )


def column_widths(table: Table, widest_text: int, widest_header: int) -> list[float]:
    """The width of each column in letters. Longer text and headers wrap, and a number is never cut."""
    texts, widths = table.texts(), []
    for j, column in enumerate(table.columns):
        cells = max((text_width(row[j]) for row in texts), default=0)
        if j == 0 and table.depths:
            cells += 2 * max(table.depths)
        longest_word = max(map(text_width, column.title.split()), default=0)
        header = max(min(text_width(column.title), widest_header), min(longest_word, widest_text))
        widths.append(max(min(cells, widest_text) + 1 if column.kind == "text" else cells, header) + 3.0)
    return widths


def write_table(sheet: Any, table: Table, top: int, widths: Sequence[float]) -> None:
    """Write the header in row `top`, and the rows under it. Long text in the last column runs on over all `widths`."""
    count, last_row = len(table.columns), top + len(table.rows_and_total)
    for j in range(count):
        _write_column(sheet, table, j, top)
    for i, j in table.marked:
        sheet.cell(top + 1 + i, j + 1).fill = _MARKED_FILL
    for i, depth in enumerate(table.depths):
        sheet.cell(top + 1 + i, 1).alignment = Alignment(
            wrap_text=True, vertical="top", horizontal="left", indent=1 + depth
        )
    if table.total:
        for j in range(count):
            cell = sheet.cell(last_row, j + 1)
            cell.font, cell.border = font(bold=True), Border(top=Side("thin"))
    lines, own_widths = [[column.title for column in table.columns], *table.texts()], list(widths[:count])
    is_cramped = table.columns[-1].kind == "text" and max(text_width(line[-1]) for line in lines) > own_widths[-1] - 3
    if is_cramped and len(widths) > count:
        own_widths[-1] = sum(widths[count - 1 :])
        for row in range(top, last_row + 1):
            sheet.merge_cells(start_row=row, end_row=row, start_column=count, end_column=len(widths))
    for row, texts in enumerate(lines, top):
        fit_row(sheet, row, texts, own_widths)


def _write_column(sheet: Any, table: Table, j: int, top: int) -> None:
    column = table.columns[j]
    is_text = column.kind == "text"
    header = put(sheet, top, j + 1, column.title)
    header.font, header.fill = font(bold=True, color="FFFFFF"), _HEADER_FILL
    header.alignment = _WRAPPED if is_text else Alignment(horizontal="right", vertical="top", wrap_text=True)
    styles = {}
    for number, (row, how) in enumerate(zip(table.rows_and_total, table.formats(j), strict=True), top + 1):
        cell = put(sheet, number, j + 1, row[j])
        if how not in styles:
            cell.number_format, cell.alignment = number_format(*how), _WRAPPED if is_text else _RIGHT
            styles[how] = cell._style
        cell._style = copy(styles[how])  # ten times faster than setting both on every cell
    if column.bar and table.rows:
        bar = DataBarRule(start_type="num", start_value=0, end_type="num", end_value=1, color=PALE)
        bar.dataBar.minLength, bar.dataBar.maxLength = 0, 100
        letter = get_column_letter(j + 1)
        sheet.conditional_formatting.add(f"{letter}{top + 1}:{letter}{top + len(table.rows)}", bar)


def add_table_sheet(workbook: Any, table: Table, title: str = "") -> Any:
    """Add a sheet for one table. The header is in row 1, so that the sheet filters and loads like any other table."""
    sheet, widths = workbook.create_sheet(title or table.title), column_widths(table, _WIDEST_COLUMN, 24)
    for j, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(j)].width = width
    write_table(sheet, table, 1, widths)
    sheet.freeze_panes, sheet.print_title_rows = "B2", "1:1"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(widths))}{len(table.rows) + 1}"
    sheet.sheet_properties.tabColor = INK
    fit_to_page(sheet, is_upright=False)
    if table.chart and table.plotted_rows():
        # Under a short table the chart is in sight however wide the columns are.
        is_short = len(table.rows) <= _MOST_ROWS_ABOVE_A_CHART
        place = f"A{len(table.rows) + 5}" if is_short else f"{get_column_letter(len(widths) + 2)}2"
        sheet.add_chart(native_chart(sheet, table, 1), place)
    return sheet
