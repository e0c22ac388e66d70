"""A sheet on which tables, charts and pictures stand one under another, laid out for paper."""

import io
import math
from collections.abc import Sequence
from typing import Any

from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break

from rrap_pyomo.report.content.tabular import Table
from rrap_pyomo.report.diagram.drawing import Drawing, png
from rrap_pyomo.report.excel.sheet_charts import CHART_POINTS, INK, native_chart
from rrap_pyomo.report.excel.sheets import ROW_POINTS, column_widths, fit_row, fit_to_page, font, put, write_table

# Widths are in letters and heights in points, as a spreadsheet has them.
_LEAST_WIDTH, _WIDEST_UPRIGHT = 112, 140
_WIDEST_TEXT, _WIDEST_HEADER = 22, 10
_POINTS_A_LETTER, _POINTS_A_PIXEL = 5.25, 0.75
# The height of the printed area over its width, a little under what both A4 and US Letter give.
_UPRIGHT_SHAPE, _SIDEWAYS_SHAPE = 1.27, 0.64


class StackedSheet:
    """Its columns are made wide enough for all the `tables` that will be added."""

    def __init__(self, workbook: Any, title: str, tables: Sequence[Table]) -> None:
        self._sheet = workbook.create_sheet(title)
        self._widths = _shared_widths(tables)
        self._row = 1  # the next free one
        self._blocks: list[int] = []  # the first row of each run that a page should not split
        for j, width in enumerate(self._widths, 1):
            self._sheet.column_dimensions[get_column_letter(j)].width = width

    def add_table(self, table: Table) -> None:
        self._heading(table.title, table.note)
        if table.rows:
            top = self._row
            write_table(self._sheet, table, top, self._widths)
            self._row += 1 + len(table.rows_and_total)
            if _needs_a_chart(table):
                self._row += 1
                self._blocks.append(self._row)
                self._sheet.add_chart(native_chart(self._sheet, table, top), self._reserve(CHART_POINTS))
        self._row += 1

    def add_diagram(self, drawings: Sequence[Drawing], caption: str) -> None:
        """Each line of the diagram is a picture of its own, so that a printed page can end between two."""
        self._heading("Block diagram", caption)
        for k, drawing in enumerate(drawings):
            if k:
                self._blocks.append(self._row)
            scale = min(1, 0.97 * self._width_in_points / _POINTS_A_PIXEL / drawing.width)
            image = Image(io.BytesIO(png(drawing)))
            image.width, image.height = drawing.width * scale, drawing.height * scale
            self._sheet.add_image(image, self._reserve(image.height * _POINTS_A_PIXEL))
        self._row += 1

    def finish(self) -> None:
        """Set up the pages, so that each ends between two blocks where it can."""
        sheet, is_upright = self._sheet, sum(self._widths) <= _WIDEST_UPRIGHT
        sheet.sheet_view.showGridLines, sheet.sheet_properties.tabColor = False, INK
        sheet.print_area = f"A1:{get_column_letter(len(self._widths))}{self._row - 1}"
        fit_to_page(sheet, is_upright)
        page_height = self._width_in_points * (_UPRIGHT_SHAPE if is_upright else _SIDEWAYS_SHAPE)
        filled = 0.0
        for first, following in zip(self._blocks, [*self._blocks[1:], self._row], strict=True):
            height = sum(sheet.row_dimensions[row].height or ROW_POINTS for row in range(first, following))
            if height <= page_height < filled + height:
                sheet.row_breaks.append(Break(first - 1))
                filled = 0.0
            filled = (filled + height) % page_height

    @property
    def _width_in_points(self) -> float:
        return sum(self._widths) * _POINTS_A_LETTER

    def _heading(self, title: str, note: str) -> None:
        sheet = self._sheet
        self._blocks.append(self._row)
        put(sheet, self._row, 1, title).font = font(size=13, bold=True, color=INK)
        sheet.row_dimensions[self._row].height = 20
        self._row += 1
        if note:
            cell = put(sheet, self._row, 1, note)
            cell.font, cell.alignment = font(color="595959"), Alignment(wrap_text=True, vertical="top")
            sheet.merge_cells(start_row=self._row, end_row=self._row, start_column=1, end_column=len(self._widths))
            fit_row(sheet, self._row, [note], [sum(self._widths)])
            self._row += 1

    def _reserve(self, height: float) -> str:
        """Leave empty rows of this height in all, and return their first cell."""
        first, rows = self._row, math.ceil(height / ROW_POINTS)
        for row in range(first, first + rows):
            self._sheet.row_dimensions[row].height = height / rows
        self._row += rows
        return f"A{first}"


def _needs_a_chart(table: Table) -> bool:
    """A table with bars in its cells needs no other picture, and nor does a single point."""
    return table.chart is not None and not any(each.bar for each in table.columns) and len(table.plotted_rows()) > 1


def _shared_widths(tables: Sequence[Table]) -> list[float]:
    """A last column of text runs on to the edge of the sheet, so it asks for no width of its own."""
    widths: list[float] = []
    room_for_text = []
    for table in filter(lambda each: each.rows, tables):
        own = column_widths(table, _WIDEST_TEXT, _WIDEST_HEADER)
        if table.columns[-1].kind == "text":
            room_for_text.append((len(own) - 1, own.pop()))
        widths += [0] * (len(own) - len(widths))
        widths[: len(own)] = map(max, widths, own)
    missing = [wanted - sum(widths[first:]) for first, wanted in room_for_text]
    spare = max([_LEAST_WIDTH - sum(widths), *missing])
    return [*widths, spare] if spare > 0 else widths
