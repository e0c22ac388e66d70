"""The runs summed up by instance and by method, with ranks and their significance."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.studies.bench.rows import Row
from rrap_pyomo.studies.bench.statistics import friedman, holm, ranks, signed_rank_test

FEWEST_INSTANCES_AS_BLOCKS = 10
FAILED_GAP = 1.0  # a gap is a share of the design's own -ln R or amount, so none is larger

_GAP_DECIMALS = 12  # means that differ only by rounding are tied


@dataclass(frozen=True)
class Summary:
    by_method: list[Row]
    by_instance: list[Row]
    pairs: list[Row]
    friedman: Row | None  # None with fewer than two methods or blocks
    unproven: list[str]  # the instances whose gaps are to a bound


def summarise(rows: Sequence[Row]) -> Summary:
    of_method, of_cell = defaultdict(list), defaultdict(list)
    for row in rows:
        of_method[row["method"]].append(row)
        of_cell[row["instance"], row["method"]].append(row)
    ranked = [method for method, own in of_method.items() if _attempted(own)]
    by_method = {
        method: {"method": method, "mean_rank": None, "p_value": None, **_figures(own)}
        for method, own in of_method.items()
    }
    unit, table = _blocks(rows, ranked)
    pairs, overall = [], None
    if len(ranked) > 1 and len(table):
        test = friedman(table)
        for method, rank in zip(ranked, test.mean_ranks.tolist(), strict=True):
            by_method[method]["mean_rank"] = rank
        if len(table) > 1:
            overall = {"blocks": len(table), "block": unit, "statistic": test.statistic, "p_value": test.p_value}
            pairs = _pairs(ranked, table, test.mean_ranks)
            for pair in pairs[: len(ranked) - 1]:
                by_method[pair["other"]]["p_value"] = pair["p_adjusted"]
    order = sorted(by_method.values(), key=lambda row: (row["mean_rank"] or math.inf, row["method"] not in ranked))
    unproven = list(dict.fromkeys(row["instance"] for row in rows if not row["optimum_proven"]))
    return Summary(order, _by_instance(of_cell, ranked), pairs, overall, unproven)


def counted_gap(row: Row) -> float:
    """The gap by which a run is ranked. A run with no design is last."""
    return FAILED_GAP if row["gap_to_optimum"] is None else float(row["gap_to_optimum"])


def _attempted(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row["status"] != "unsupported"]


def _mean(rows: Sequence[Row], column: str) -> float | None:
    values = [row[column] for row in rows if row[column] is not None]
    return math.fsum(values) / len(values) if values else None


def _spread(values: Sequence[float]) -> float | None:
    return float(np.std(np.subtract(values, values[0]), ddof=1)) if len(values) > 1 else None


def _figures(rows: Sequence[Row]) -> Row:
    attempted = _attempted(rows)
    gaps = [row["gap_to_optimum"] for row in rows if row["gap_to_optimum"] is not None]
    failures = Counter(row["status"] for row in rows if row["gap_to_optimum"] is None)
    first = next((row["message"] for row in rows if row["status"] in failures and row["message"]), "")
    counts = ", ".join(f"{count} {status}" for status, count in failures.items())
    return {
        "runs": len(attempted),
        "failed": len(attempted) - len(gaps),
        "hit_rate": sum(row["status"] == "optimal" for row in attempted) / len(attempted) if attempted else None,
        "best_gap": min(gaps, default=None),
        "mean_gap": _mean(rows, "gap_to_optimum"),
        "worst_gap": max(gaps, default=None),
        "gap_spread": _spread(gaps),
        "evaluations_to_best": _mean(rows, "evaluations_to_best"),
        "seconds": _mean(attempted, "seconds"),
        "note": f"{counts}. {first}".strip() if failures else None,
    }


def _by_instance(of_cell: dict[tuple[str, str], list[Row]], ranked: list[str]) -> list[Row]:
    """`best`, `mean`, `worst` and `spread` are of the reliability, or of the minimised amount."""
    table, rivals = [], defaultdict(list)
    for (instance, method), rows in of_cell.items():
        first, figures = rows[0], _figures(rows)
        maximised, solvable = first["objective"] == "reliability", first["optimum_value"] < math.inf
        column, fine_column = ("reliability", "unreliability") if maximised else ("value", "value")
        found = sorted((row for row in rows if row["value"] is not None), key=lambda row: row["value"])
        optimum = math.exp(-first["optimum_value"]) if maximised else first["optimum_value"]
        line = {
            "instance": instance,
            "method": method,
            "objective": first["objective"],
            "optimum": optimum if solvable else None,
            "optimum_proven": first["optimum_proven"],
            "best": found[0][column] if found else None,
            "mean": _mean(found, column),
            "worst": found[-1][column] if found else None,
            "spread": _spread([row[fine_column] for row in found]),
            **{name: figures[name] for name in ("runs", "failed", "hit_rate", "mean_gap")},
            "rank": None,
            "note": figures["note"],
        }
        table.append(line)
        if solvable and method in ranked:
            rivals[instance].append((line, _mean_counted_gap(rows)))
    for lines in rivals.values():
        for (line, _), rank in zip(lines, ranks(np.array([gap for _, gap in lines])).tolist(), strict=True):
            line["rank"] = rank
    return table


def _mean_counted_gap(rows: Sequence[Row]) -> float:
    return round(math.fsum(map(counted_gap, rows)) / len(rows), _GAP_DECIMALS)


def _blocks(rows: Sequence[Row], methods: list[str]) -> tuple[str, Floats]:
    """[block, method] mean gaps. A few instances could show no difference, so then each seed of each is a block."""
    solvable = [row for row in rows if row["optimum_value"] < math.inf]
    by_instance = len({row["instance"] for row in solvable}) >= FEWEST_INSTANCES_AS_BLOCKS
    blocks: dict[tuple, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in solvable:
        blocks[row["instance"], None if by_instance else row["seed"]][row["method"]].append(row)
    whole = [block for block in blocks.values() if all(method in block for method in methods)]
    table = np.array([[_mean_counted_gap(block[method]) for method in methods] for block in whole])
    return "instance" if by_instance else "instance and seed", table


def _pairs(methods: list[str], table: Floats, mean_ranks: Floats) -> list[Row]:
    """Every pair, the better ranked first. All pairs are adjusted for, as the best was not named beforehand."""
    pairs = []
    for a, b in combinations(np.argsort(mean_ranks, kind="stable").tolist(), 2):
        ahead = np.round(table[:, b] - table[:, a], _GAP_DECIMALS)
        tally = {"wins": int((ahead > 0).sum()), "ties": int((ahead == 0).sum()), "losses": int((ahead < 0).sum())}
        pairs.append({"method": methods[a], "other": methods[b], **tally, "p_value": signed_rank_test(ahead)})
    adjusted = holm([pair["p_value"] for pair in pairs])
    return [pair | {"p_adjusted": p} for pair, p in zip(pairs, adjusted, strict=True)]
