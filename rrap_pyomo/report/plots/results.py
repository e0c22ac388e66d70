"""Matplotlib plots. Each returns its axes, and draws unreliability on a log scale."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from rrap_pyomo.analysis.metrics.conditions import subsystem_chances
from rrap_pyomo.errors import InputError
from rrap_pyomo.report.content.design_words import chance_columns, holdings
from rrap_pyomo.report.content.importance import importance_table
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.tabular import Chart, Column, Table, shortened

INK, ACCENT, TARGET_INK = "#1f4e79", "#c55a11", "#548235"
_MOST_NAMED = 30
_WIDE_FONTS = (
    "Noto Sans CJK SC",
    "Microsoft YaHei",
    "PingFang SC",
    "Hiragino Sans",
    "Malgun Gothic",
    "Arial Unicode MS",
)


def plain(text: str) -> str:
    """A label that matplotlib shows as typed: between two dollar signs it would see mathematics."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def plot_design(report: Report, ax: Any = None) -> Any:
    """The unreliability of each subsystem, the least reliable first, with a line at the system's."""
    system, design = report.system, report.design
    if design is None:
        raise InputError(f"There is no design to plot: the result is {report.outcome.status}.")
    filled = zip(system.subsystems, design.choices, subsystem_chances(design), strict=True)
    rows = [(f"{shortened(each.name, 24)}  [{holdings(each, choice)}]", q) for each, choice, (q, _) in filled]
    if rows[0][1] is None:
        return plot_table(importance_table(design), ax)
    rows.sort(key=lambda row: -(row[1] or 0))
    columns = [Column("subsystem"), chance_columns(system)[1]]
    ax = plot_table(Table(system.name or "Design", columns, rows, chart=Chart("bars", 0, 1)), ax)
    if design.unreliability > 0:
        ax.axvline(design.unreliability, color=ACCENT, linestyle="--", label="Whole system")
        ax.legend(loc="lower right")
    return ax


def plot_convergence(trace_rows: Sequence[Mapping[str, Any]], ax: Any = None) -> Any:
    """The best unreliability so far, or the least amount of a minimised resource, against evaluations."""
    if not trace_rows or "evaluations" not in trace_rows[0]:
        raise InputError(
            "This result has no convergence history.", 'It comes from a run of "bbbc" or "pbbbc" that finds a design.'
        )
    minimised = next((name for name in trace_rows[0] if name.startswith("total ")), None)
    shown = Column(minimised, "amount") if minimised else Column("unreliability", "unreliability")
    if not minimised and not trace_rows[-1]["unreliability"]:  # a log scale has no place for it
        shown = Column("unreliability", "figure")
    rows = [(row["evaluations"], row[shown.title]) for row in trace_rows]
    columns = [Column("evaluations", "count"), shown]
    return plot_table(Table("Best design so far", columns, rows, chart=Chart("steps", 0, 1)), ax)


def plot_table(table: Table, ax: Any = None) -> Any:
    """Draw the table's chart, on new axes unless some are given."""
    table, chart = table.with_headings(), table.chart
    assert chart is not None
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=figure_size(table), layout="constrained")[1]
    rows, title = table.plotted_rows(), table.title
    if chart.kind == "bars" and len(rows) > _MOST_NAMED:
        rows, title = rows[:_MOST_NAMED], f"{title}: the first {_MOST_NAMED} of {len(table.rows):,}"
    elif chart.most_rows:
        title = f"{title}: the first {chart.most_rows:,} of {len(table.rows):,}"
    if chart.kind in ("bars", "dots"):
        _draw_named_rows(ax, table, chart, rows)
    else:
        _draw_points(ax, table, chart, rows)
    ax.set_title(plain(shortened(title, 70)))
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    for label in (ax.title, ax.xaxis.label, ax.yaxis.label):
        label.set_fontfamily(font_families(label.get_text()))
    return ax


def _draw_named_rows(ax: Any, table: Table, chart: Chart, rows: list[Any]) -> None:
    """A bar or a dot for each row, with the names down the left."""
    from matplotlib.ticker import PercentFormatter

    names, values = [row[chart.x] for row in rows], [row[chart.y] for row in rows]
    if chart.kind == "bars":
        ax.barh(range(len(rows)), values, color=INK)
    else:
        ax.plot(values, range(len(rows)), "o", color=INK)
    every = max(1, len(rows) // (2 * _MOST_NAMED))
    ax.set_yticks(range(0, len(rows), every), [plain(shortened(str(name), 48)) for name in names[::every]])
    for label in ax.get_yticklabels():
        label.set_fontfamily(font_families(label.get_text()))
    ax.set(xlabel=_axis_title(table, chart.y), ylabel=_axis_title(table, chart.x), ylim=(max(len(rows), 1) - 0.4, -0.6))
    if table.columns[chart.y].kind == "share":
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    if table.columns[chart.y].kind == "unreliability":
        ax.set_xscale("log")
        _write_out_log_ticks(ax.xaxis, values)
    ax.grid(True, which="both", axis="x", color="0.9", linewidth=0.6)


def _axis_title(table: Table, column: int) -> str:
    return plain(shortened(table.columns[column].title, 60))


def _write_out_log_ticks(axis: Any, values: Sequence[float]) -> None:
    """Over about two decades or less, powers of ten alone would give too few labels."""
    from matplotlib.ticker import LogLocator

    if values and max(values) < 200 * min(values):
        if max(values) >= 3 * min(values):
            axis.set_minor_locator(LogLocator(subs=(2, 5)))
        axis.set_major_formatter("{x:.7g}")
        axis.set_minor_formatter("{x:.7g}")


def _draw_points(ax: Any, table: Table, chart: Chart, rows: list[Any]) -> None:
    xs, ys = [row[chart.x] for row in rows], [row[chart.y] for row in rows]
    if chart.colour is not None:
        colours, many = [row[chart.colour] for row in rows], len(rows) > 500
        dots = ax.scatter(xs, ys, c=colours, s=8 if many else 24, linewidths=0, rasterized=many)
        ax.figure.colorbar(dots, ax=ax, label=_axis_title(table, chart.colour))
    else:
        style = {"steps": {"drawstyle": "steps-post"}, "line": {}, "scatter": {"linestyle": "none"}}[chart.kind]
        marker = "o" if len(xs) <= (40 if chart.kind == "line" else 300) else ""
        ax.plot(xs, ys, marker=marker, markersize=3.5, linewidth=1.2, color=INK, **style)
    _draw_guides(ax, chart)
    ax.set(xlabel=_axis_title(table, chart.x), ylabel=_axis_title(table, chart.y))
    ax.xaxis.set_major_formatter("{x:,.10g}")
    if max(xs, default=0) >= 1e6:
        ax.locator_params(axis="x", nbins=5)
    if table.columns[chart.y].kind == "unreliability":
        ax.set_yscale("log")
        _write_out_log_ticks(ax.yaxis, [*ys, *(line.value for line in chart.lines if line.axis == "y")])
    ax.grid(True, which="both", color="0.9", linewidth=0.6)


def _draw_guides(ax: Any, chart: Chart) -> None:
    """The design, the limits and the targets."""
    if chart.mark:
        ax.plot(*chart.mark, "o", markersize=11, markerfacecolor="none", color=ACCENT, mew=2, label="This design")
    for line in chart.lines:
        draw, dashes = (ax.axvline, ":") if line.axis == "x" else (ax.axhline, "--")
        draw(line.value, color=TARGET_INK, linestyle=dashes, linewidth=1.3, label=plain(line.label))
    if chart.targets:
        ax.plot(*zip(*chart.targets, strict=True), "^", markersize=8, color=TARGET_INK, label="Target")
    if chart.mark or chart.lines or chart.targets:
        ax.legend()


def figure_size(table: Table) -> tuple[float, float]:
    assert table.chart is not None
    if table.chart.kind in ("bars", "dots"):
        return 8, 1.4 + 0.24 * min(len(table.rows), _MOST_NAMED * (1 if table.chart.kind == "bars" else 2))
    return 8, 4.2


def font_families(text: str) -> list[str]:
    import matplotlib

    return [*matplotlib.rcParams["font.family"], *([] if text.isascii() else _wide_fonts())]


@cache
def _wide_fonts() -> list[str]:
    """Installed fonts that have the Chinese, Japanese and Korean characters which matplotlib's own lacks."""
    from matplotlib.font_manager import fontManager

    installed = {font.name for font in fontManager.ttflist}
    return [name for name in (*_WIDE_FONTS, "Noto Sans CJK JP") if name in installed]
