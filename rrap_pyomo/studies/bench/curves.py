"""The numbers behind the three plots, for each method that ran."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.studies.bench.rows import Row, trace_of
from rrap_pyomo.studies.bench.summary import FAILED_GAP, counted_gap

_CONVERGENCE_POINTS = 150


def _of_method(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Instances with no feasible design are left out, and so are methods that refused every instance."""
    grouped = defaultdict(list)
    for row in rows:
        if row["optimum_value"] < math.inf:
            grouped[row["method"]].append(row)
    return {method: own for method, own in grouped.items() if any(row["status"] != "unsupported" for row in own)}


def final_gaps(rows: Sequence[Row]) -> dict[str, Floats]:
    return {method: np.array([counted_gap(row) for row in own]) for method, own in _of_method(rows).items()}


def convergence(rows: Sequence[Row]) -> tuple[Floats, dict[str, Floats]]:
    """Evaluation counts, and the quartiles of each method's gap there, as [3, count].

    A method that evaluates nothing has one column: its final quartiles.
    """
    most = max((row["evaluations"] or 1 for row in rows), default=1)
    counts = np.unique(np.geomspace(1, max(most, 2), _CONVERGENCE_POINTS).round())
    quartiles = {}
    for method, own in _of_method(rows).items():
        gaps = np.array([[counted_gap(row)] for row in own])
        if any(row["evaluations"] for row in own):
            traces = [np.array([(-1, FAILED_GAP), *trace_of(row)]) for row in own]
            gaps = np.array([trace[np.searchsorted(trace[:, 0], counts, "right") - 1, 1] for trace in traces])
        quartiles[method] = np.quantile(gaps, [0.25, 0.5, 0.75], axis=0)
    return counts, quartiles


def performance_ratios(rows: Sequence[Row]) -> dict[str, Floats]:
    """Each run's -ln R or amount over the best of any method on that instance and seed; inf with no design."""
    best: dict[tuple[str, int], float] = defaultdict(lambda: math.inf)
    for row in rows:
        if row["value"] is not None:
            best[row["instance"], row["seed"]] = min(best[row["instance"], row["seed"]], row["value"])

    def ratio(row: Row) -> float:
        least = best[row["instance"], row["seed"]]
        if row["value"] == least or row["status"] == "optimal":
            return 1.0
        return math.inf if row["value"] is None or least == 0 else float(row["value"] / least)

    return {method: np.array([ratio(row) for row in own]) for method, own in _of_method(rows).items()}
