"""The figures of a group of runs, such as those of one method, or of one method on one instance."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from rrap_pyomo.benchmarking.rows import INDICATORS, Row, has_front, stopped_itself

FAILED_GAP = 1.0  # a gap is a share of the design's own -ln R or amount, so none is larger
GAP_DECIMALS = 12  # means that differ only by rounding are tied


def attempted(rows: Sequence[Row]) -> list[Row]:
    """The runs that their method did not refuse."""
    return [row for row in rows if row["status"] != "unsupported"]


def counted_gap(row: Row) -> float:
    """The gap by which a run is ranked. A run with no design is last."""
    if has_front(row):
        return FAILED_GAP - (row["hypervolume_ratio"] or 0.0)
    return FAILED_GAP if row["gap_to_optimum"] is None else float(row["gap_to_optimum"])


def mean_counted_gap(rows: Sequence[Row]) -> float:
    """What ranks a method's runs on one instance."""
    if not rows[0]["optimum_proven"] and not rows[0]["optimum_value"]:
        # With no bound above 0 every gap is 1. This stand-in keeps the designs in their order, and under 1.
        gaps = [FAILED_GAP if row["value"] is None else 1 - 1 / (1 + row["value"]) for row in rows]
    else:
        gaps = list(map(counted_gap, rows))
    return round(math.fsum(gaps) / len(rows), GAP_DECIMALS)


def mean_of(rows: Sequence[Row], column: str) -> float | None:
    """The mean of the cells that are not empty."""
    values = [row[column] for row in rows if row[column] is not None]
    return math.fsum(values) / len(values) if values else None


def spread_of(values: Sequence[float]) -> float | None:
    """The sample standard deviation. It is taken about the first value, so that equal values give exactly 0."""
    return float(np.std(np.subtract(values, values[0]), ddof=1)) if len(values) > 1 else None


def figures_of(rows: Sequence[Row]) -> Row:
    made = attempted(rows)
    gaps = [row["gap_to_optimum"] for row in rows if row["gap_to_optimum"] is not None]
    return {
        "runs": len(made),
        "failed": len(made) - len(gaps),
        "hit_rate": sum(row["status"] == "optimal" for row in made) / len(made) if made else None,
        "best_gap": min(gaps, default=None),
        "mean_gap": mean_of(rows, "gap_to_optimum"),
        "worst_gap": max(gaps, default=None),
        "gap_spread": spread_of(gaps),
        "evaluations_to_best": mean_of(rows, "evaluations_to_best"),
        "seconds": mean_of(made, "seconds"),
        **front_figures(rows),
        "note": f"{_early_stops(made)} {_failures(rows)}".strip() or None,
    }


def front_figures(rows: Sequence[Row]) -> Row:
    """With several objectives: the mean of each indicator, and the worst and spread of the hypervolume ratio."""
    if not has_front(rows[0]):
        return {}
    ratios = [row["hypervolume_ratio"] for row in rows if row["hypervolume_ratio"] is not None]
    return {
        **{name: mean_of(rows, name) for name in (*INDICATORS, "front_size")},
        "worst_hypervolume_ratio": min(ratios, default=None),
        "hypervolume_spread": spread_of(ratios),
    }


def _early_stops(rows: Sequence[Row]) -> str:
    used = [row["evaluations"] for row in rows if stopped_itself(row)]
    if not used:
        return ""
    after = f"{min(used):,}" if min(used) == max(used) else f"{min(used):,} to {max(used):,}"
    return f"{len(used):,} of {len(rows):,} runs stopped short of the budget, after {after} evaluations."


def _failures(rows: Sequence[Row]) -> str:
    """How many runs ended with each status that has no design, and the first of their messages."""
    failed = [row for row in rows if row["gap_to_optimum"] is None]
    if not failed:
        return ""
    counts = ", ".join(f"{count} {status}" for status, count in Counter(row["status"] for row in failed).items())
    return f"{counts}. " + next((row["message"] for row in failed if row["message"]), "")
