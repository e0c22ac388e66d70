"""The chart of a table as a native chart of its sheet, which follows the cells."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from openpyxl.chart import BarChart, LineChart, Reference, ScatterChart, Series
from openpyxl.chart.data_source import AxDataSource, StrData, StrRef, StrVal
from openpyxl.chart.legend import Legend, LegendEntry
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.drawing.line import LineProperties

from rrap_pyomo.report.content.tabular import Table
from rrap_pyomo.report.xml_text import allowed

INK, _ACCENT, _TARGET_INK = "1F4E79", "C55A11", "548235"
MARKS = "Chart marks"  # the title of a hidden sheet
_MOST_BARS = 20


def native_chart(sheet: Any, table: Table) -> Any:
    assert table.chart is not None
    kind, x, y = table.chart.kind, table.chart.x, table.chart.y
    count = len(table.rows[: _MOST_BARS if kind == "bars" else table.chart.most_rows])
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
        chart.y_axis.number_format = sheet.cell(2, y + 1).number_format
    else:
        line = LineProperties(solidFill=INK, w=9525) if kind in ("steps", "line") else None
        _style_points(series, INK, "circle", 5 if count <= 40 else 3 if count <= 200 else 2, line)
    shown = [row[y] for row in table.plotted_rows()]
    if not named:
        chart.series.extend(_marks(sheet.parent, *guide) for guide in _guides(table))
        shown += [line.value for line in table.chart.lines if line.axis == "y"]
        chart.x_axis.number_format = "General"
    # A spreadsheet's log axis spans whole decades, on which close values would look equal.
    if table.columns[y].kind == "unreliability" and max(shown) > 2 * min(shown):
        lowest, scale = math.floor(math.log10(min(shown))), chart.y_axis.scaling
        highest = max(math.ceil(math.log10(max(shown))), lowest + 1)
        scale.logBase, scale.min, scale.max = 10, 10.0**lowest, 10.0**highest
        chart.y_axis.number_format, chart.x_axis.crosses = "0E+00", "min"
        chart.y_axis.minorGridlines = type(chart.y_axis.majorGridlines)(_thin_line("EEEEEE"))
    chart.title = table.title if count == len(table.rows) else f"{table.title}: the first {count}"
    for axis, j in ((chart.x_axis, x), (chart.y_axis, y)):
        axis.title, axis.delete = allowed(table.columns[j].title), False
        axis.title.overlay = False
        if axis.majorGridlines:
            axis.majorGridlines.spPr = _thin_line("D9D9D9")
    chart.title.overlay, chart.varyColors, chart.roundedCorners = False, False, False
    chart.legend = Legend(legendPos="b", legendEntry=[LegendEntry(0, delete=True)]) if len(chart.series) > 1 else None
    chart.width, chart.height = 20, 11
    return chart


def _guides(table: Table) -> Iterator[tuple[str, Sequence[tuple[float, float]], str, str]]:
    """The limits, the targets and the design: each one's label, points, colour and symbol."""
    chart = table.chart
    assert chart is not None
    xs, ys = ([row[j] for row in table.plotted_rows()] for j in (chart.x, chart.y))
    for axis, value, label in chart.lines:
        ends = [(value, min(ys)), (value, max(ys))] if axis == "x" else [(min(xs), value), (max(xs), value)]
        yield label, ends, _TARGET_INK, "none"
    if chart.targets:
        yield "target", chart.targets, _TARGET_INK, "triangle"
    if chart.mark:
        yield "this design", [chart.mark], _ACCENT, "diamond"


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


def _name_categories(series: Any, cells: Any, names: list[Any]) -> None:
    """openpyxl's own set_categories declares names to be numbers, which some programs then show as 1, 2, 3."""

    points = [StrVal(idx=i, v=allowed(str(name))) for i, name in enumerate(names)]
    series.cat = AxDataSource(strRef=StrRef(f=str(cells), strCache=StrData(ptCount=len(points), pt=points)))


def _thin_line(colour: str) -> Any:
    return GraphicalProperties(ln=LineProperties(solidFill=colour, w=6350))
