"""The runs summed up by method, with the methods' ranks over all instances and the significance of those."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rrap_pyomo.benchmarking.figures import GAP_DECIMALS, attempted, figures_of, mean_counted_gap
from rrap_pyomo.benchmarking.rows import Row, grouped
from rrap_pyomo.benchmarking.statistics import friedman, holm, signed_rank_test
from rrap_pyomo.reliability.chance import Floats

FEWEST_INSTANCES_AS_BLOCKS = 10


@dataclass(frozen=True)
class Summary:
    by_method: list[Row]  # the best ranked first
    pairs: list[Row]
    friedman: Row | None  # None with fewer than two methods or blocks
    unproven: list[str]  # the instances whose gaps are to a bound
    deterministic: list[str]  # the ranked methods whose several runs count once for each instance


def summarise(rows: Sequence[Row]) -> Summary:
    of_method = grouped(rows, "method")
    ranked = [method for method, own in of_method.items() if attempted(own)]
    deterministic = [method for method in ranked if _is_deterministic(of_method[method])]
    solvable = [row for row in rows if row["optimum_value"] < math.inf]
    mean_ranks, overall, pairs = _compared(_Blocks(solvable, ranked, deterministic))
    against_first = {pair["other"]: pair["p_adjusted"] for pair in pairs if pair["method"] == pairs[0]["method"]}
    by_method = [
        {"method": method, "mean_rank": mean_ranks.get(method), "p_value": against_first.get(method), **figures_of(own)}
        for method, own in of_method.items()
    ]
    by_method.sort(key=lambda row: (row["mean_rank"] or math.inf, row["method"] not in ranked))
    unproven = list(dict.fromkeys(row["instance"] for row in rows if not row["optimum_proven"]))
    has_repeats = len(rows) > len(grouped(rows, "instance", "method"))
    return Summary(by_method, pairs, overall, unproven, deterministic if pairs and has_repeats else [])


def _is_deterministic(rows: Sequence[Row]) -> bool:
    """Whether the seed made no difference on any instance: to the result, or to the way there."""
    if rows[0]["encoding"] is None:  # no built-in method draws random numbers, unless it searches the box
        return True
    outcomes = {(row["instance"], row["status"], row["design"], row["trace"], row.get("front")) for row in rows}
    return len(outcomes) == len({row["instance"] for row in rows})


class _Blocks:
    """The blocks within which methods are compared: the instances, or each seed on each instance.

    A few instances could show no significant difference, so then the seeds serve, unless a method ignores its seed.
    """

    def __init__(self, rows: Sequence[Row], methods: list[str], deterministic: list[str]) -> None:
        self.rows, self.methods, self._deterministic = rows, methods, deterministic
        self._has_few_instances = len({row["instance"] for row in rows}) < FEWEST_INSTANCES_AS_BLOCKS
        self._tables: dict[tuple[str, ...], Floats] = {}

    def columns_for(self, compared: Sequence[str]) -> tuple[str, ...]:
        """The columns whose values make a block, when these methods are compared."""
        if self._has_few_instances and not any(method in self._deterministic for method in compared):
            return "instance", "seed"
        return ("instance",)

    def gaps_for(self, compared: Sequence[str]) -> Floats:
        """[block, compared method]: mean gaps, in the blocks in which every ranked method has run."""
        columns = self.columns_for(compared)
        if columns not in self._tables:
            blocks = (grouped(block, "method") for block in grouped(self.rows, *columns).values())
            whole = [block for block in blocks if all(method in block for method in self.methods)]
            gaps = [[mean_counted_gap(block[method]) for method in self.methods] for block in whole]
            self._tables[columns] = np.array(gaps).reshape(len(whole), len(self.methods))
        return self._tables[columns][:, [self.methods.index(method) for method in compared]]


def _compared(blocks: _Blocks) -> tuple[dict[str, float], Row | None, list[Row]]:
    """The mean rank of each method, Friedman's test and the test of each pair, as far as there are blocks for them."""
    methods = blocks.methods
    if len(methods) < 2 or not len(gaps := blocks.gaps_for(methods)):
        return {}, None, []
    test = friedman(gaps)
    mean_ranks = dict(zip(methods, test.mean_ranks.tolist(), strict=True))
    overall = None
    if len(gaps) > 1:
        block = " and ".join(blocks.columns_for(methods))
        overall = {"blocks": len(gaps), "block": block, "statistic": test.statistic, "p_value": test.p_value}
    if len(grouped(blocks.rows, "instance", "seed")) == 1:
        return mean_ranks, overall, []
    return mean_ranks, overall, _pairs(sorted(methods, key=mean_ranks.__getitem__), blocks)


def _pairs(best_first: list[str], blocks: _Blocks) -> list[Row]:
    """Every pair, the better ranked first. All pairs are adjusted for, as the best was not named beforehand."""
    pairs: list[Row] = []
    for method, other in combinations(best_first, 2):
        own_gaps, other_gaps = blocks.gaps_for([method, other]).T
        ahead = np.round(other_gaps - own_gaps, GAP_DECIMALS)
        tally = {"wins": int((ahead > 0).sum()), "ties": int((ahead == 0).sum()), "losses": int((ahead < 0).sum())}
        pairs.append({"method": method, "other": other, **tally, "p_value": signed_rank_test(ahead)})
    adjusted = holm([pair["p_value"] for pair in pairs])
    return [pair | {"p_adjusted": p} for pair, p in zip(pairs, adjusted, strict=True)]
