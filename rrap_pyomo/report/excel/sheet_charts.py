"""The chart of a table as a native chart of its sheet, which follows the cells."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from openpyxl.chart import BarChart, LineChart, Reference, ScatterChart, Series
from openpyxl.chart.axis import ChartLines
from openpyxl.chart.data_source import AxDataSource, StrData, StrRef, StrVal
from openpyxl.chart.legend import Legend, LegendEntry
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties

from rrap_pyomo.report.content.tabular import Table
from rrap_pyomo.report.xml_text import allowed

INK, _ACCENT, _TARGET_INK = "1F4E79", "C55A11", "548235"
MARKS = "Chart marks"  # the title of a hidden sheet
_MOST_BARS = 20
_WIDTH_CM, _HEIGHT_CM = 18, 9
CHART_POINTS = _HEIGHT_CM / 2.54 * 72


def native_chart(sheet: Any, table: Table, top: int) -> Any:
    """The chart of a table whose header is in row `top` of the sheet."""
    assert table.chart is not None
    kind, x, y = table.chart.kind, table.chart.x, table.chart.y
    count = len(table.rows[: _MOST_BARS if kind == "bars" else table.chart.most_rows])
    xs, ys = (Reference(sheet, min_col=j + 1, min_row=top + 1, max_row=top + count) for j in (x, y))
    if kind == "bars":
        chart = _bar_chart(_named_series(xs, ys, table.values(x)[:count]), sheet.cell(top + 1, y + 1).number_format)
    elif kind == "dots":
        chart = LineChart()
        chart.series.append(_named_series(xs, ys, table.values(x)[:count]))
        _style_points(chart.series[0], INK, "circle", _marker_size(count), None)
    else:
        chart = _scatter_chart(sheet.parent, table, Series(ys, xs), count)
    if table.columns[y].kind == "unreliability":
        targets = [line.value for line in table.chart.lines if line.axis == "y"]
        _use_log_scale(chart, [*(row[y] for row in table.plotted_rows()), *targets])
    title = table.title if count == len(table.rows) else f"{table.title}: the first {count}"
    _label(chart, title, table.columns[x].title, table.columns[y].title)
    chart.varyColors, chart.roundedCorners, chart.width, chart.height = False, False, _WIDTH_CM, _HEIGHT_CM
    return chart


def _bar_chart(series: Any, number_format: str) -> Any:
    """Bars that lie flat, with the first row at the top."""
    chart = BarChart(barDir="bar", gapWidth=50)
    series.graphicalProperties.solidFill = INK
    chart.series.append(series)
    chart.x_axis.scaling.orientation, chart.y_axis.crosses = "maxMin", "max"
    chart.y_axis.number_format = number_format
    return chart


def _scatter_chart(workbook: Any, table: Table, series: Any, count: int) -> Any:
    assert table.chart is not None
    chart = ScatterChart(scatterStyle="lineMarker")  # the schema of a workbook requires a style
    line = None if table.chart.kind == "scatter" else LineProperties(solidFill=INK, w=9525)
    _style_points(series, INK, "circle", _marker_size(count), line)
    chart.series.extend([series, *(_marks(workbook, *guide) for guide in _guides(table))])
    chart.x_axis.number_format = "General"
    return chart


def _marker_size(points: int) -> int:
    if points <= 40:
        return 5
    return 3 if points <= 200 else 2


def _use_log_scale(chart: Any, values: Sequence[float]) -> None:
    """A spreadsheet's log axis spans whole decades, so values that lie close together keep a linear one."""
    if max(values) <= 2 * min(values):
        return
    lowest, scale = math.floor(math.log10(min(values))), chart.y_axis.scaling
    highest = max(math.ceil(math.log10(max(values))), lowest + 1)
    scale.logBase, scale.min, scale.max = 10, 10.0**lowest, 10.0**highest
    chart.y_axis.number_format, chart.x_axis.crosses = "0E+00", "min"
    chart.y_axis.minorGridlines = ChartLines(_thin_line("EEEEEE"))


def _label(chart: Any, title: str, x_title: str, y_title: str) -> None:
    """Give the chart its titles, pale grid lines, and a legend for all but its first series."""
    chart.title = title
    chart.title.overlay = False
    for axis, text in ((chart.x_axis, x_title), (chart.y_axis, y_title)):
        axis.title, axis.delete = allowed(text), False
        axis.title.overlay = False
        if axis.majorGridlines:
            axis.majorGridlines.spPr = _thin_line("D9D9D9")
    chart.legend = Legend(legendPos="b", legendEntry=[LegendEntry(0, delete=True)]) if len(chart.series) > 1 else None


def _guides(table: Table) -> Iterator[tuple[str, Sequence[tuple[float, float]], str, str]]:
    """The limits, the targets and the design: each one's label, points, colour and symbol."""
    chart = table.chart
    assert chart is not None
    xs, ys = ([row[j] for row in table.plotted_rows()] for j in (chart.x, chart.y))
    for axis, value, label in chart.lines:
        ends = [(value, min(ys)), (value, max(ys))] if axis == "x" else [(min(xs), value), (max(xs), value)]
        yield label, ends, _TARGET_INK, "none"
    if chart.targets:
        yield "Target", chart.targets, _TARGET_INK, "triangle"
    if chart.mark:
        yield "This design", [chart.mark], _ACCENT, "diamond"


def _marks(workbook: Any, label: str, points: Sequence[tuple[float, float]], colour: str, symbol: str) -> Any:
    """Points with that symbol, or else a dashed line. LibreOffice draws only values that stand in cells."""
    sheet = workbook[MARKS] if MARKS in workbook else workbook.create_sheet(MARKS)
    sheet.sheet_state, first = "hidden", sheet.max_row + 1
    for row, point in enumerate(points, first):
        for column, value in enumerate(point, 1):
            sheet.cell(row, column, value)
    xs, ys = (Reference(sheet, min_col=column, min_row=first, max_row=sheet.max_row) for column in (1, 2))
    series = Series(ys, xs, title=allowed(label))
    dashed = LineProperties(solidFill=colour, w=15875, prstDash="dash")
    _style_points(series, colour, symbol, 10, dashed if symbol == "none" else None)
    return series


def _style_points(series: Any, colour: str, symbol: str, size: int, line: Any) -> None:
    series.smooth, series.marker.symbol, series.marker.size = False, symbol, size
    series.marker.graphicalProperties = GraphicalProperties(solidFill=colour, ln=LineProperties(solidFill=colour))
    series.graphicalProperties.line = line or LineProperties(noFill=True)


def _named_series(name_cells: Any, value_cells: Any, names: list[Any]) -> Any:
    """openpyxl's own set_categories declares names to be numbers, which some programs then show as 1, 2, 3."""
    series, points = Series(value_cells), [StrVal(idx=i, v=allowed(str(name))) for i, name in enumerate(names)]
    series.cat = AxDataSource(strRef=StrRef(f=str(name_cells), strCache=StrData(ptCount=len(points), pt=points)))
    return series


def _thin_line(colour: str) -> Any:
    return GraphicalProperties(ln=LineProperties(solidFill=colour, w=6350))
