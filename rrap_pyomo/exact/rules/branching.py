"""Reliability branching (Achterberg, Koch and Martin, 2005): pseudocosts, which strong branching starts off.

A branch splits a flag, a total, or one count of one subsystem. Each is a bound that the pricing problem understands.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rrap_pyomo.exact.rules.master import MasterSolution
from rrap_pyomo.exact.rules.nodes import NodeRelaxation, RuleNode
from rrap_pyomo.tolerances import NEGLIGIBLE

WHOLE = 1e-6  # a value this near a whole number is taken as one
_TRIALS = ((10, 8), (100, 5), (math.inf, 2))  # up to this many nodes, so many splits are tried at each
_ANY = 1 << 30


class Split(NamedTuple):
    """A split of a node into the designs in which a number is under `threshold`, and those in which it is not.

    The number is the count at `position` of the subsystem's option or, if `subsystem` is -1, the variable at
    `position`.
    """

    subsystem: int
    position: int
    threshold: int
    share: float  # of the mixture that lies in the upper half

    def half(self, node: RuleNode, upper: bool) -> RuleNode:
        least, most = (self.threshold, _ANY) if upper else (0, self.threshold - 1)
        if self.subsystem >= 0:
            return replace(node, limits=(*node.limits, (self.subsystem, self.position, least, most)))
        spans = node.spans.copy()
        spans[self.position] = max(spans[self.position, 0], least), min(spans[self.position, 1], most)
        return replace(node, spans=spans)


def variable_splits(mixture: MasterSolution) -> list[Split]:
    """A split for each flag or total that is fractional in the solution."""
    values = mixture.variables
    fractional = np.flatnonzero(np.abs(values - np.round(values)) > WHOLE).tolist()
    return [Split(-1, k, math.ceil(values[k]), values[k] % 1) for k in fractional]


def count_splits(mixture: MasterSolution) -> list[Split]:
    """A split for each count in which the options that a subsystem mixes differ."""
    options, splits = mixture.options, []
    held = defaultdict(list)
    for k in np.flatnonzero(mixture.shares < 1 - WHOLE).tolist():
        held[int(options.owner[k])].append((options.counts[k].tolist(), float(mixture.shares[k])))
    for i, own in held.items():
        for position, values in enumerate(zip(*(counts for counts, _ in own), strict=True)):
            for threshold in sorted(set(values))[1:]:
                share = sum(share for counts, share in own if counts[position] >= threshold)
                if WHOLE < share < 1 - WHOLE:
                    splits.append(Split(i, position, threshold, share))
    return splits


@dataclass
class _Pseudocost:
    """How much the objective has risen in the lower and the upper half of a split, for each unit of change, summed."""

    down: float = 0.0
    up: float = 0.0
    seen: int = 0

    def add(self, down: float, up: float, share: float) -> None:
        self.down += down / max(share, 0.05)
        self.up += up / max(1 - share, 0.05)
        self.seen += 1


class Branching:
    def __init__(self, relaxation: NodeRelaxation) -> None:
        self.relaxation, self.branched = relaxation, 0
        self.history: dict[object, _Pseudocost] = defaultdict(_Pseudocost)  # of each split, and of each family

    def _family(self, split: Split) -> str:
        """A split that has not been tried is expected to do as its family has."""
        if split.subsystem >= 0:
            return "count"
        return "flag" if split.position < len(self.relaxation.rows.flags) else "total"

    def _promise(self, split: Split, least: float) -> float:
        """The product of the rises in the objective that the two halves are expected to give, each in units of
        `least`.
        """
        known = self.history.get(split[:2]) or self.history[self._family(split)]
        if not known.seen:
            return math.inf if split.subsystem < 0 else 0.0
        down, up = known.down * split.share, known.up * (1 - split.share)
        return max(down / known.seen / least, 1) * max(up / known.seen / least, 1)

    def children(self, node: RuleNode, cutoff: float) -> list[RuleNode]:
        """The solved halves of the best split of this node, or nothing if its solution is whole.

        The most promising splits are tried in turn, and the one whose halves raise the objective most is taken.
        """
        assert node.mixture is not None
        value, flags = node.mixture.objective, self.relaxation.rows.flag_cells
        least, most = max(1e-6 * value, NEGLIGIBLE), min(cutoff - value, value)
        splits = variable_splits(node.mixture) + count_splits(node.mixture)

        def rank(split: Split) -> tuple[float, float]:
            reach = len(flags[split.position]) if self._family(split) == "flag" else 1
            return -self._promise(split, least), -reach * min(split.share, 1 - split.share)

        self.branched += 1
        trials = next(most for nodes, most in _TRIALS if self.branched < nodes)
        best: list[RuleNode] = []
        top = 0.0
        for split in sorted(splits, key=rank)[:trials]:
            if best and split[:2] in self.history and self._promise(split, least) < top:
                break
            halves = [self.relaxation.solved(split.half(node, upper), cutoff, roughly=True) for upper in (False, True)]
            down, up = (max(min(half.estimate - value, most), least) for half in halves)
            for key in (split[:2], self._family(split)):
                self.history[key].add(down, up, split.share)
            if down / least * up / least > top:
                best, top = halves, down / least * up / least
            if any(half.bound >= cutoff for half in halves):
                best = halves
                break
        return [half if half.is_listed or not half.mixture else self.relaxation.solved(half, cutoff) for half in best]
