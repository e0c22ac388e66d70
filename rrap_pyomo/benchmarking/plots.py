"""The plots of a bench. Each takes the methods in `order`, which also fixes their colours."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.report.content.tabular import shortened
from rrap_pyomo.report.plots.results import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLOTS = ("convergence", "gaps", "profile", "front")

_SIZE = (8, 4.2)
_MOST_DOTS = 2_000
_STYLES = ("-", "--", "-.", ":")  # so that a line does not hide an equal one
_MARKERS = ("1", "x", "+", "2")
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}


def plot_convergence(
    counts: Floats, quartiles: Mapping[str, Floats], order: Sequence[str], of_fronts: bool, ax: "Axes | None"
) -> "Axes":
    """The median gap against evaluations, with the middle half of the runs shaded. Other methods are level lines."""
    ax = _axes(ax, "Convergence: median and quartiles")
    lines: list[Any] = []
    for method, colour in _coloured(quartiles, order):
        low, median, high = quartiles[method]
        if len(median) == 1:
            dashes = 3 * len(lines), (4, 4)  # equal lines interleave
            lines.append(ax.axhline(median[0], color=colour, linestyle=dashes))
        else:
            ax.fill_between(counts, low, high, step="post", color=colour, alpha=0.15, linewidth=0)
            lines += ax.step(counts, median, where="post", color=colour)
    searches = {method: curve for method, curve in quartiles.items() if curve.shape[1] > 1}
    # The axis starts shortly before the first search has a design in a quarter of its runs.
    first_designs = [counts[(low < 1).argmax()] for low, _, _ in searches.values() if low[-1] < 1]
    ax.set(xscale="log", xlim=(max(min(first_designs, default=1) / 2, 1), counts[-1]), xlabel="evaluations")
    _gap_axis(ax, searches or quartiles, of_fronts)
    return _with_legend(ax, lines, quartiles, order)


def plot_gaps(gaps: Mapping[str, Floats], order: Sequence[str], of_fronts: bool, ax: "Axes | None") -> "Axes":
    """A box for each method's final gaps, over a dot for each run."""
    ax = _axes(ax, "Final gaps")
    shown = list(_coloured(gaps, order))
    for place, (method, colour) in enumerate(shown):
        dots = gaps[method][:: len(gaps[method]) // _MOST_DOTS + 1]
        jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(dots))
        ax.plot(place + jitter, dots, ".", color=colour, alpha=0.4, markersize=5, markeredgewidth=0)
        ax.boxplot(gaps[method], positions=[place], widths=0.55, whis=(0, 100), medianprops={"color": "black", "lw": 2})
    names = [_label(method) for method, _ in shown]
    slanted: dict[str, Any] = {"rotation": 25, "ha": "right"} if sum(map(len, names)) > 60 else {}
    ax.set_xticks(range(len(names)), names, **slanted)
    _gap_axis(ax, gaps, of_fronts)
    return ax


def plot_profile(ratios: Mapping[str, Floats], order: Sequence[str], of_fronts: bool, ax: "Axes | None") -> "Axes":
    """For each factor, the share of a method's runs that end within that factor of the best method's result."""
    from matplotlib.ticker import PercentFormatter

    ax = _axes(ax, "Performance profile")
    lines: list[Any] = []
    excesses = np.concatenate([np.zeros(0), *ratios.values()]) - 1
    widest = 1.5 * excesses[np.isfinite(excesses)].max(initial=0.01)
    for method, colour in _coloured(ratios, order):
        excess = np.sort(ratios[method]) - 1
        steps = np.unique([0.0, *excess[np.isfinite(excess)], widest])
        shares = np.searchsorted(excess, steps, "right") / len(excess)
        lines += ax.step(steps, shares, where="post", color=colour, linestyle=_STYLES[len(lines) % len(_STYLES)])
    ax.set_xscale("symlog", linthresh=_threshold(excesses), linscale=0.5)
    ax.xaxis.set_major_formatter(lambda excess, _: f"{1 + excess:.10g}")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlim=(0, widest), ylim=(-0.03, 1.03), ylabel="runs within the factor")
    ax.set_xlabel(
        "factor under the best method's hypervolume" if of_fronts else "factor over the best method's -ln R or amount"
    )
    return _with_legend(ax, lines, ratios, order)


def plot_front(
    exact: Floats,
    found: Mapping[str, tuple[int, Floats]],
    titles: Sequence[str],
    order: Sequence[str],
    ax: "Axes | None",
) -> "Axes":
    """Points are (amount, unreliability). `found` has a seed and its front for each method, and `titles` names the
    instance and the two axes.
    """
    instance, amount, failing = map(_label, titles)
    ax = _axes(ax, f"Fronts: {instance}")
    lines = ax.plot(*exact.T, "o", color="0.7", markersize=5, markeredgewidth=0)
    labels = ["exact front"]
    for method, colour in _coloured(found, order):
        seed, points = found[method]
        lines += ax.plot(*points.T, _MARKERS[len(lines) % len(_MARKERS)], color=colour, markersize=4)
        labels.append(f"{_label(method)}, seed {seed}")
    ax.set(xlabel=amount, ylabel=failing, yscale="log" if len(exact) and (exact[:, 1] > 0).all() else "linear")
    ax.legend(lines, labels, **_BESIDE)
    return ax


def titled_with(ax: "Axes", instance: str) -> "Axes":
    ax.set_title(f"{_label(instance)}. {ax.get_title()}")
    return ax


def figure_file(path: Path, kinds: Sequence[str], draw: Callable[[str, Any], Any]) -> None:
    """These plots in one image. It leaves pyplot and its open figures alone."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(_SIZE[0], len(kinds) * _SIZE[1]), layout="constrained")
    for kind, ax in zip(kinds, figure.subplots(len(kinds), squeeze=False)[:, 0], strict=True):
        draw(kind, ax)
    figure.savefig(path, dpi=150)


def _axes(ax: "Axes | None", title: str) -> "Axes":
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=_SIZE, layout="constrained")[1]
    ax.set(title=title, axisbelow=True)
    ax.grid(True, color="0.9", linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _coloured(series: Mapping[str, Any], order: Sequence[str]) -> Iterator[tuple[str, str]]:
    return ((method, f"C{k}") for k, method in enumerate(order) if method in series)


def _label(method: str) -> str:
    return plain(shortened(method, 30))


def _with_legend(ax: "Axes", lines: list[Any], series: Mapping[str, Floats], order: Sequence[str]) -> "Axes":
    if lines:
        labels = [_label(method) for method, _ in _coloured(series, order)]
        ax.legend(lines, labels, **_BESIDE, handlelength=3)
    return ax


def _threshold(values: Floats) -> float:
    """The power of ten under the smallest positive value, below which an axis is linear so that it can show 0."""
    return float(10 ** np.floor(np.log10(np.clip(values[values > 0].min(initial=0.1), 1e-9, 0.1))))


def _gap_axis(ax: "Axes", series: Mapping[str, Floats], of_fronts: bool) -> None:
    threshold = _threshold(np.concatenate([np.zeros(0), *(values.ravel() for values in series.values())]))
    ax.set_yscale("symlog", linthresh=threshold, linscale=0.5, subs=range(2, 10))
    ax.yaxis.set_major_formatter(lambda gap, _: f"{gap:g}")
    ax.set(
        ylim=(-0.15 * threshold, 1.3),
        ylabel=f"{'1 - hypervolume ratio' if of_fronts else 'gap to the optimum'} (1 = no design)",
    )
