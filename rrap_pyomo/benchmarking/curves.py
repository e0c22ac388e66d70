"""The numbers behind the plots of gaps, for each method that ran."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rrap_pyomo.benchmarking.figures import FAILED_GAP, counted_gap
from rrap_pyomo.benchmarking.rows import Row, grouped, has_front, trace_of
from rrap_pyomo.reliability.chance import Floats

_CONVERGENCE_POINTS = 150


def _of_method(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Each method's runs, without infeasible instances and without methods that refused every instance."""
    of_method = grouped((row for row in rows if row["optimum_value"] < math.inf), "method")
    return {method: own for method, own in of_method.items() if any(row["status"] != "unsupported" for row in own)}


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
            gaps = np.array([_gaps_after(counts, row) for row in own])
        quartiles[method] = np.quantile(gaps, [0.25, 0.5, 0.75], axis=0)
    return counts, quartiles


def _gaps_after(counts: Floats, row: Row) -> Floats:
    """A run's gap after each of these numbers of evaluations."""
    evaluations, gaps = np.array([(-1, FAILED_GAP), *trace_of(row)]).T
    return np.asarray(gaps[np.searchsorted(evaluations, counts, "right") - 1])


def performance_ratios(rows: Sequence[Row]) -> dict[str, Floats]:
    """Each run's -ln R or amount over the best of any method on that instance and seed; inf with no design.

    With several objectives, it is the best hypervolume over the run's.
    """

    def size(row: Row) -> float | None:
        if has_front(row):
            return 1 / row["hypervolume_ratio"] if row["hypervolume_ratio"] else None
        return None if row["value"] is None else float(row["value"])

    best: dict[tuple[str, int], float] = defaultdict(lambda: math.inf)
    for row in rows:
        if (own := size(row)) is not None:
            best[row["instance"], row["seed"]] = min(best[row["instance"], row["seed"]], own)

    def ratio(row: Row) -> float:
        own, least = size(row), best[row["instance"], row["seed"]]
        if own == least or (row["status"] == "optimal" and not row["gap_to_optimum"]):
            return 1.0
        return math.inf if own is None or least == 0 else own / least

    return {method: np.array([ratio(row) for row in own]) for method, own in _of_method(rows).items()}
