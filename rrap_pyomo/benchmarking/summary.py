"""The runs summed up by instance and by method, with ranks and their significance."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rrap_pyomo.benchmarking.rows import INDICATORS, Row, grouped, has_front, stopped_itself
from rrap_pyomo.benchmarking.statistics import friedman, holm, ranks, signed_rank_test
from rrap_pyomo.reliability.chance import Floats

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
    deterministic: list[str]  # the ranked methods whose several runs count once for each instance


def summarise(rows: Sequence[Row]) -> Summary:
    of_method, of_cell = grouped(rows, "method"), grouped(rows, "instance", "method")
    ranked = [method for method, own in of_method.items() if _attempted(own)]
    by_method = {
        method: {"method": method, "mean_rank": None, "p_value": None, **_figures(own)}
        for method, own in of_method.items()
    }
    deterministic = [method for method in ranked if _is_deterministic(of_method[method])]
    solvable = [row for row in rows if row["optimum_value"] < math.inf]
    few = len({row["instance"] for row in solvable}) < FEWEST_INSTANCES_AS_BLOCKS
    # A few instances could show no difference, so then each seed of a random method is a block.
    by_seed = [few and method not in deterministic for method in ranked]
    tables = {each: _blocks(solvable, ranked, each) for each in {all(by_seed), any(by_seed)}}
    unit, table = "instance and seed" if all(by_seed) else "instance", tables[all(by_seed)]
    pairs, overall = [], None
    if len(ranked) > 1 and len(table):
        test = friedman(table)
        for method, rank in zip(ranked, test.mean_ranks.tolist(), strict=True):
            by_method[method]["mean_rank"] = rank
        if len(table) > 1:
            overall = {"blocks": len(table), "block": unit, "statistic": test.statistic, "p_value": test.p_value}
        if len({(row["instance"], row["seed"]) for row in solvable}) > 1:
            pairs = _pairs(ranked, tables, by_seed, test.mean_ranks)
            for pair in pairs[: len(ranked) - 1]:
                by_method[pair["other"]]["p_value"] = pair["p_adjusted"]
    order = sorted(by_method.values(), key=lambda row: (row["mean_rank"] or math.inf, row["method"] not in ranked))
    unproven = list(dict.fromkeys(row["instance"] for row in rows if not row["optimum_proven"]))
    repeated = deterministic if pairs and len(rows) > len(of_cell) else []
    return Summary(order, _by_instance(of_cell, ranked), pairs, overall, unproven, repeated)


def _is_deterministic(rows: Sequence[Row]) -> bool:
    """Whether the seed made no difference on any instance: to the result, or to the way there."""
    if rows[0]["encoding"] is None:  # no built-in method draws random numbers, unless it searches the box
        return True
    outcomes = {(row["instance"], row["status"], row["design"], row["trace"], row.get("front")) for row in rows}
    return len(outcomes) == len({row["instance"] for row in rows})


def counted_gap(row: Row) -> float:
    """The gap by which a run is ranked. A run with no design is last."""
    if has_front(row):
        return FAILED_GAP - (row["hypervolume_ratio"] or 0.0)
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
    notes = [f"{counts}. {first}".strip()] if failures else []
    if early := [row["evaluations"] for row in rows if stopped_itself(row)]:
        after = " to ".join(f"{count:,}" for count in sorted({min(early), max(early)}))
        notes.insert(
            0, f"{len(early):,} of {len(attempted):,} runs stopped short of the budget, after {after} evaluations."
        )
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
        **_front_figures(rows),
        "note": " ".join(notes) or None,
    }


def _front_figures(rows: Sequence[Row]) -> Row:
    """The mean of each indicator, and more of the one that ranks the runs."""
    if not has_front(rows[0]):
        return {}
    ratios = [row["hypervolume_ratio"] for row in rows if row["hypervolume_ratio"] is not None]
    return {
        **{name: _mean(rows, name) for name in (*INDICATORS, "front_size")},
        "worst_hypervolume_ratio": min(ratios, default=None),
        "hypervolume_spread": _spread(ratios),
    }


def _by_instance(of_cell: dict[tuple[str, str], list[Row]], ranked: list[str]) -> list[Row]:
    """`best`, `mean`, `worst` and `spread` are of the reliability, or of the minimised amount."""
    table, rivals = [], defaultdict(list)
    for (instance, method), rows in of_cell.items():
        first, figures = rows[0], _figures(rows)
        maximised, solvable = _is_of_reliability(first), first["optimum_value"] < math.inf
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
            **_front_figures(rows),
            **({"exact_front_size": first["exact_front_size"]} if has_front(first) else {}),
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


def _is_of_reliability(row: Row) -> bool:
    """Whether its `value` is -ln R, and not an amount or a PFD."""
    return "pfd" not in row["objective"].split(", ") if has_front(row) else bool(row["objective"] == "reliability")


def _mean_counted_gap(rows: Sequence[Row]) -> float:
    return round(math.fsum(map(counted_gap, rows)) / len(rows), _GAP_DECIMALS)


def _blocks(rows: Sequence[Row], methods: list[str], by_seed: bool) -> Floats:
    """[block, method] mean gaps. A block is an instance, or one seed on one instance."""
    blocks = grouped(rows, "instance", "seed") if by_seed else grouped(rows, "instance")
    by_method = (grouped(block, "method") for block in blocks.values())
    whole = [block for block in by_method if all(method in block for method in methods)]
    gaps = [[_mean_counted_gap(block[method]) for method in methods] for block in whole]
    return np.array(gaps).reshape(len(whole), len(methods))


def _pairs(methods: list[str], tables: dict[bool, Floats], by_seed: list[bool], mean_ranks: Floats) -> list[Row]:
    """Every pair, the better ranked first. All pairs are adjusted for, as the best was not named beforehand."""
    pairs = []
    for a, b in combinations(np.argsort(mean_ranks, kind="stable").tolist(), 2):
        table = tables[by_seed[a] and by_seed[b]]
        ahead = np.round(table[:, b] - table[:, a], _GAP_DECIMALS)
        tally = {"wins": int((ahead > 0).sum()), "ties": int((ahead == 0).sum()), "losses": int((ahead < 0).sum())}
        pairs.append({"method": methods[a], "other": methods[b], **tally, "p_value": signed_rank_test(ahead)})
    adjusted = holm([pair["p_value"] for pair in pairs])
    return [pair | {"p_adjusted": p} for pair, p in zip(pairs, adjusted, strict=True)]
