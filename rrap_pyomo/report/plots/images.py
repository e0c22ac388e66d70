"""Charts as image files and as parts of a page. This leaves pyplot and its open figures alone."""

import io
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from rrap_pyomo.report.content.tabular import Table
from rrap_pyomo.report.plots.results import figure_size, plot_table

# SVG text stays text, so the browser's fonts draw what matplotlib's cannot.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "rrap", "text.usetex": False}
_DOTS_AN_INCH = 150


class PageChart(NamedTuple):
    """An <svg> element, and a function from the chart's values to per cent of its width and height from the top left.

    The function returns None for values that lie outside the chart.
    """

    svg: str
    place_of: Callable[[float, float], tuple[float, float] | None]


def draw_chart(table: Table, figure: Figure) -> None:
    figure.set_size_inches(figure_size(table))
    plot_table(table, figure.subplots())


def save_image(draw: Callable[[Figure], object], path: Path) -> None:
    """Save what the function draws, in the format of the path's extension."""
    with matplotlib.rc_context(_SETTINGS):
        figure = Figure(layout="constrained")
        draw(figure)
        _save(figure, path, path.suffix.lower().removeprefix("."))


def chart_svg(table: Table) -> PageChart:
    """The table's chart for a page, whose heading serves as its title."""
    image = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS):
        figure = Figure(layout="constrained")
        draw_chart(table, figure)
        ax = figure.axes[0]
        if ax.get_title() == table.title:
            ax.set_title("")
        _save(figure, image, "svg")

    def place_of(x: float, y: float) -> tuple[float, float] | None:
        dots = ax.transData.transform((x, y))
        if not ax.bbox.contains(*dots):
            return None
        across, up = figure.transFigure.inverted().transform(dots)
        return 100 * across, 100 * (1 - up)

    svg = image.getvalue().decode()
    element = re.sub(r"<metadata>.*?</metadata>|<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    return PageChart(element, place_of)


def _save(figure: Figure, target: Path | io.BytesIO, kind: str) -> None:
    with warnings.catch_warnings():
        if kind == "svg":
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(target, format=kind, dpi=_DOTS_AN_INCH)
