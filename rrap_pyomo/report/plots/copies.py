"""The four plots of Kumar and Sankar's study: copies of a whole system against copies of its stages."""

from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.report.content.copies import STAGES, WHOLE, CopiesStudy
from rrap_pyomo.report.content.tabular import shortened, thinned
from rrap_pyomo.report.plots.results import ACCENT, INK, plain

_MOST_STAGES_DRAWN = 10
_MOST_BARS = 20
_MOST_UPRIGHT_LABELS = 8


def plot_copies(study: CopiesStudy, axes: Any = None) -> list[Any]:
    """Draw the four plots, on new axes unless four are given, and return the axes."""
    import numpy as np
    from matplotlib.ticker import MaxNLocator

    if axes is None:
        import matplotlib.pyplot as plt

        axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")[1]
    if len(axes := list(np.ravel(axes))) != 4:
        raise InputError(f"The study has four plots, but {len(axes)} axes are given.", "Give four, or none.")
    resource = plain(shortened(study.resource_label, 40))
    _draw_curves(axes[0], study, resource)
    _draw_whole(axes[1], study, resource)
    _draw_stages(axes[2], study, resource)
    amounts = [study.whole[-1].amount, study.stages_at_goal.amount]
    axes[3].bar_label(axes[3].bar([WHOLE, STAGES], amounts, color=[ACCENT, INK], width=0.6), fmt="{:,.6g}")
    axes[3].set(title=f"What it takes to reach {study.goal!r}", ylabel=resource)
    for ax in axes[1:3]:
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def _draw_curves(ax: Any, study: CopiesStudy, resource: str) -> None:
    stages = sorted([*(plan for _, plan in study.by_budget), study.stages_at_goal], key=lambda plan: plan.amount)
    for label, plans, colour in ((WHOLE, study.whole, ACCENT), (STAGES, stages, INK)):
        points = [plan.reliability for plan in plans], [plan.amount for plan in plans]
        ax.plot(*points, "o-", markersize=3.5, color=colour, label=label.capitalize())
    ax.axvline(study.goal, color="0.5", linestyle="--", linewidth=1, label="Goal")
    measure = study.base.system.measure
    if study.goal > 0.99 and all(1e-15 < plan.unreliability < 1 for plan in (*study.whole, *stages)):
        ax.set_xscale("logit")
    ax.set(title=f"The price of {measure}", xlabel=measure.capitalize(), ylabel=resource)
    ax.legend()


def _draw_whole(ax: Any, study: CopiesStudy, resource: str) -> None:
    plans = [study.whole[k] for k in thinned(len(study.whole), _MOST_BARS)]
    ax.bar(range(len(plans)), [plan.copies[0] for plan in plans], color=ACCENT)
    ax.set_xticks(range(len(plans)), [f"{plan.amount:,.6g}" for plan in plans], rotation=_rotation(len(plans)))
    ax.set(title=WHOLE.capitalize(), xlabel=resource, ylabel="Copies")


def _draw_stages(ax: Any, study: CopiesStudy, resource: str) -> None:
    subsystems = study.base.system.subsystems
    shown = subsystems[:_MOST_STAGES_DRAWN]
    width, bars = 0.8 / len(shown), []
    for i in range(len(shown)):
        places = [k - 0.4 + (i + 0.5) * width for k in range(len(study.by_budget))]
        bars.append(ax.bar(places, [plan.copies[i] for _, plan in study.by_budget], width))
    budgets = [f"{budget:,.6g}" for budget, _ in study.by_budget]
    ax.set_xticks(range(len(budgets)), budgets, rotation=_rotation(len(budgets)))
    part = f" (the first {len(shown)} of {len(subsystems):,})" if len(shown) < len(subsystems) else ""
    ax.set(title=STAGES.capitalize() + part, xlabel=f"{resource}, budget", ylabel="Copies")
    names = [plain(shortened(each.name, 20)) for each in shown]
    ax.legend(bars, names, title="Stage", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _rotation(labels: int) -> int:
    return 90 if labels > _MOST_UPRIGHT_LABELS else 0
