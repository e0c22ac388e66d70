"""A table as a formatted Excel sheet, with a native chart."""

import math
from collections.abc import Sequence
from typing import Any

from openpyxl.chart import BarChart, LineChart, Reference, ScatterChart, Series
from openpyxl.chart.data_source import AxDataSource, StrData, StrRef, StrVal
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties
from openpyxl.formatting.rule import DataBarRule
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from rrap_pyomo.report.tabular import Kind, Table, shortened, text_width
from rrap_pyomo.report.xml_text import allowed
from rrap_pyomo.tables.writing import set_cell

INK, PALE = "1F4E79", "9DC3E6"
_HEADER_FILL = PatternFill("solid", fgColor=INK)
_MARKED_FILL = PatternFill("solid", fgColor="FFF2CC")
_TOP, _WRAPPED = Alignment(vertical="top"), Alignment(wrap_text=True, vertical="top", horizontal="left", indent=1)
_WIDEST_COLUMN, _MOST_BARS, _LONGEST_TEXT = 60, 20, 4_000
_SHORT = 16  # rows


def put(sheet: Any, row: int, column: int, value: Any) -> Any:
    """Set a cell. Text stays text, whatever it begins with."""
    cell = sheet.cell(row, column)
    set_cell(cell, shortened(value, _LONGEST_TEXT) if isinstance(value, str) and len(value) > _LONGEST_TEXT else value)
    return cell


def number_format(kind: Kind, decimals: int | None) -> str:
    if decimals is not None:
        return "#,##0" + ("." + "0" * decimals if decimals else "")
    return {"text": "General", "count": "#,##0", "share": "0.0%"}.get(kind, "0.000E+00")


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


def fit_to_page(sheet: Any) -> None:
    """One page wide, and one page high if the sheet is short."""
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", int(sheet.max_row <= _SHORT)
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def add_table_sheet(workbook: Any, table: Table, title: str = "") -> Any:
    """The header is in row 1, so that the sheet filters, sorts and loads like any other table."""
    sheet = workbook.create_sheet(title or table.title)
    rows, texts = [*table.rows, *([table.total] if table.total else [])], table.texts()
    for j, column in enumerate(table.columns):
        values, letter, is_text = [row[j] for row in rows], get_column_letter(j + 1), column.kind == "text"
        header = put(sheet, 1, j + 1, column.title)
        header.font, header.fill = font(bold=True, color="FFFFFF"), _HEADER_FILL
        header.alignment = _WRAPPED if is_text else Alignment(horizontal="right", vertical="top", wrap_text=True)
        code = number_format(column.kind, table.decimals(j))
        style = None
        for i, value in enumerate(values):
            cell = put(sheet, i + 2, j + 1, value)
            if style is None:
                cell.number_format, cell.alignment = code, _WRAPPED if is_text else _TOP
                style = cell._style
            cell._style = style.__copy__()  # ten times faster than setting both on every cell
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
        sheet.add_chart(_chart(sheet, table), place)
    return sheet


def _chart(sheet: Any, table: Table) -> Any:
    assert table.chart is not None
    kind, x, y = table.chart.kind, table.chart.x, table.chart.y
    count = min(len(table.rows), _MOST_BARS) if kind == "bars" else len(table.rows)
    xs, ys = (Reference(sheet, min_col=j + 1, min_row=2, max_row=count + 1) for j in (x, y))
    named = kind in ("bars", "dots")
    chart = BarChart(barDir="bar", gapWidth=50) if kind == "bars" else LineChart() if named else ScatterChart()
    series = Series(ys) if named else Series(ys, xs)
    chart.series.append(series)
    if named:
        _name_categories(series, xs, table.values(x)[:count])
    if kind == "bars":
        series.graphicalProperties.solidFill = INK
        chart.x_axis.scaling.orientation, chart.y_axis.crosses = "maxMin", "max"
        chart.y_axis.number_format = number_format(table.columns[y].kind, table.decimals(y))
    else:
        series.smooth, series.marker.symbol, series.marker.size = False, "circle", 5 if count <= 200 else 2
        series.marker.graphicalProperties = GraphicalProperties(solidFill=INK, ln=LineProperties(solidFill=INK))
        joined = kind in ("steps", "line")
        series.graphicalProperties.line = (
            LineProperties(solidFill=INK, w=9525) if joined else LineProperties(noFill=True)
        )
    shown = [table.rows[i][y] for i in table.plotted_rows()]
    # A spreadsheet's log axis spans whole decades, on which close values would look equal.
    if table.columns[y].kind == "unreliability" and max(shown) > 2 * min(shown):
        lowest = math.floor(math.log10(min(shown)))
        scale = chart.y_axis.scaling
        scale.logBase, scale.min, scale.max = (
            10,
            10.0**lowest,
            10.0 ** max(math.ceil(math.log10(max(shown))), lowest + 1),
        )
        chart.y_axis.number_format, chart.x_axis.crosses = "0E+00", "min"
        chart.y_axis.minorGridlines = type(chart.y_axis.majorGridlines)(_thin_line("EEEEEE"))
    chart.title = table.title if count == len(table.rows) else f"{table.title}: the first {count}"
    for axis, j in ((chart.x_axis, x), (chart.y_axis, y)):
        axis.title, axis.delete = allowed(table.columns[j].title), False
        axis.title.overlay = False
        if axis.majorGridlines:
            axis.majorGridlines.spPr = _thin_line("D9D9D9")
    chart.title.overlay, chart.legend, chart.varyColors, chart.roundedCorners = False, None, False, False
    chart.width, chart.height = 20, 11
    return chart


def _name_categories(series: Any, cells: Any, names: list[Any]) -> None:
    """openpyxl's own set_categories declares names to be numbers, which some programs then show as 1, 2, 3."""

    points = [StrVal(idx=i, v=allowed(str(name))) for i, name in enumerate(names)]
    series.cat = AxDataSource(strRef=StrRef(f=str(cells), strCache=StrData(ptCount=len(points), pt=points)))


def _thin_line(colour: str) -> Any:
    return GraphicalProperties(ln=LineProperties(solidFill=colour, w=6350))
