"""The figures that a paper gives for each instance and method, and the comparison with one chosen method."""

import json
import math
import statistics
from collections import Counter
from collections.abc import Sequence

import numpy as np

from rrap_pyomo.benchmarking.figures import (
    attempted,
    counted_gap,
    figures_of,
    front_figures,
    mean_counted_gap,
    mean_of,
    spread_of,
)
from rrap_pyomo.benchmarking.rows import Row, grouped, has_front
from rrap_pyomo.benchmarking.statistics import rank_sum_test, ranks
from rrap_pyomo.reliability.chance import Floats

SIGNIFICANCE = 0.05
BETTER, SIMILAR, WORSE = "+", "=", "-"


def instance_lines(rows: Sequence[Row], against: str | None) -> list[Row]:
    """A line for each instance and method. Every other method is tested against the method `against`."""
    ranked = {row["method"] for row in attempted(rows)}
    lines = []
    for own in grouped(rows, "instance").values():
        of_method = grouped(own, "method")
        optimum, ranks_here = _optimum(own), _ranks({name: of_method[name] for name in of_method if name in ranked})
        for method, runs in of_method.items():
            figures, rivals = figures_of(runs), [] if method == against else of_method.get(against, [])
            lines.append(
                {
                    **{name: runs[0][name] for name in ("instance", "method", "objective")},
                    **optimum,
                    **_values(runs),
                    **{name: figures[name] for name in ("runs", "failed", "hit_rate", "mean_gap")},
                    **front_figures(runs),
                    "rank": ranks_here.get(method),
                    "mpi": _improvement(best_run(rivals), best_run(runs)),
                    **_rank_sum(attempted(runs), attempted(rivals)),
                    "note": figures["note"],
                }
            )
    return lines


def sign_totals(lines: Sequence[Row], against: str | None) -> list[Row]:
    """For each method that was tested: on how many instances it is better than `against`, like it and worse."""
    totals = []
    for method, own in grouped((line for line in lines if line["sign"]), "method").items():
        signs = Counter(line["sign"] for line in own)
        counts = {"better": signs[BETTER], "similar": signs[SIMILAR], "worse": signs[WORSE]}
        totals.append({"method": method, "against": against, **counts})
    return totals


def best_run(rows: Sequence[Row]) -> Row | None:
    """The run with the best design. Of equally cheap designs the more reliable wins, and then the first."""
    found = (row for row in rows if row["value"] is not None)
    return min(found, key=lambda row: (row["value"], row["unreliability"]), default=None)


def maximises_reliability(objective: str) -> bool:
    """Whether the runs with this `objective` have -ln R as their `value`, and not an amount or a PFD."""
    names = objective.split(", ")
    return "pfd" not in names if len(names) > 1 else objective == "reliability"


def _optimum(rows: Sequence[Row]) -> Row:
    """What one instance's runs are measured against. Where reliabilities are decisions, that is always a bound."""
    first, best = rows[0], best_run(rows)
    value = math.exp(-first["optimum_value"]) if maximises_reliability(first["objective"]) else first["optimum_value"]
    has_ranges = best is not None and any("reliability" in row for row in json.loads(best["design"]))
    columns = {
        "optimum": value if first["optimum_value"] < math.inf else None,
        "optimum_proven": first["optimum_proven"],
        "has_ranges": has_ranges,
    }
    if has_front(first):
        columns["exact_front_size"] = first["exact_front_size"]
    return columns


def _values(runs: Sequence[Row]) -> Row:
    """The reliability, PFD or minimised amount, over the runs that have a design."""
    found = sorted((row for row in runs if row["value"] is not None), key=lambda row: row["value"])
    if not found:
        return dict.fromkeys(("best", "median", "mean", "worst", "spread"))
    # A reliability near 1 has lost the digits in which runs differ, so its spread is that of the unreliability.
    shown = precise = "value"
    if maximises_reliability(runs[0]["objective"]):
        shown, precise = "reliability", "unreliability"
    return {
        "best": found[0][shown],
        "median": statistics.median(row[shown] for row in found),
        "mean": mean_of(found, shown),
        "worst": found[-1][shown],
        "spread": spread_of([row[precise] for row in found]),
    }


def _ranks(of_method: dict[str, list[Row]]) -> dict[str, float]:
    """The methods' ranks on one instance, by mean gap. An infeasible instance ranks nothing."""
    gaps = {name: mean_counted_gap(runs) for name, runs in of_method.items() if runs[0]["optimum_value"] < math.inf}
    return dict(zip(gaps, ranks(np.array(list(gaps.values()))).tolist(), strict=True)) if gaps else {}


def _improvement(chosen: Row | None, other: Row | None) -> float | None:
    """The maximum possible improvement of the chosen method's best design over another method's:

    MPI = (R_chosen - R_other) / (1 - R_other) = (Q_other - Q_chosen) / Q_other
    """
    if chosen is None or other is None or other["objective"] not in ("reliability", "pfd"):
        return None
    if math.isclose(chosen["unreliability"], other["unreliability"], rel_tol=1e-12):
        return 0.0
    return 1 - float(chosen["unreliability"] / other["unreliability"]) if other["unreliability"] else None


def _rank_sum(runs: Sequence[Row], rivals: Sequence[Row]) -> Row:
    """The p-value of one method's runs against another's on the same instance, and the sign that follows."""
    if not runs or not rivals or runs[0]["optimum_value"] == math.inf:
        return {"p_value": None, "sign": None}
    p_value, is_better = rank_sum_test(_results(runs), _results(rivals))
    if p_value >= SIGNIFICANCE:
        return {"p_value": p_value, "sign": SIMILAR}
    return {"p_value": p_value, "sign": BETTER if is_better else WORSE}


def _results(runs: Sequence[Row]) -> Floats:
    """What the test ranks, least first. Results that agree in 12 digits are tied, and a run with no design is last."""
    results = [counted_gap(row) if has_front(row) else row["value"] for row in runs]
    return np.array([math.inf if value is None else float(f"{value:.12g}") for value in results])
