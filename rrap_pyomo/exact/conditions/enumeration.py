"""Breadth-first enumeration of the options that the reductions have left, with every design scored exactly.

A state holds the totals of the groups so far. For any multipliers p >= 0 on the linear rows, it cannot be finished if

    p . rows(state) + sum over the other groups of min(p . rows(option)) > p . room

Many multipliers around the Lagrangian prices are tried. Kept to a width, the enumeration is a beam search.
"""

import numpy as np

from rrap_pyomo.exact.conditions.incumbent import PicksIncumbent
from rrap_pyomo.presolve.sum_knapsack import SumKnapsack
from rrap_pyomo.relaxation.chords import PricedChords
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import NEGLIGIBLE, ROUNDING, SUM_ROUNDING

_SPREADS = np.geomspace(0.01, 1.5, 24)  # of the logarithms of the multipliers
_CHILDREN_AT_ONCE = 2_000_000  # times their totals and multipliers


def enumerate_core(knapsack: SumKnapsack, priced: PricedChords, incumbent: PicksIncumbent, width: int) -> bool:
    """Offer the best design that meets the rows, keeping at most `width` states. Raises OutOfTime.

    Returns True if no state had to be dropped, which proves that no better design is left.
    """
    incumbent.run.took("enumeration of the core")
    enumeration = _Enumeration(knapsack, priced, incumbent, width)
    for level in range(knapsack.groups):
        enumeration.open_group(level)
        if not len(enumeration.totals):
            return enumeration.is_whole
    incumbent.offer_best_of(enumeration.picks(), *knapsack.judge(enumeration.totals, incumbent.demands))
    return enumeration.is_whole


class _Enumeration:
    """The states of one level: `totals` has their rows of the table, and `slack` what each multiplier leaves them."""

    def __init__(self, knapsack: SumKnapsack, priced: PricedChords, incumbent: PicksIncumbent, width: int) -> None:
        self.knapsack, self.run, self.demands, self.width = knapsack, incumbent.run, incumbent.demands_to_win, width
        firsts = knapsack.starts[:-1]
        uses = priced.rows.matrix @ knapsack.table.T
        room = np.minimum(priced.rows.room, np.maximum.reduceat(uses, firsts, axis=1).sum(axis=1) * 2 + NEGLIGIBLE)
        multipliers = _multipliers(priced.prices, room)
        scores = (multipliers @ uses).T
        least = np.minimum.reduceat(scores, firsts)
        self.reduced = scores - least[knapsack.owner]  # [option, multiplier]
        self.has_objective = multipliers[:, 0] > 0  # the multipliers by which states are ranked
        slack = multipliers @ room * (1 + SUM_ROUNDING) - least.sum(axis=0)

        # Groups with few cheap options come first, since they multiply the states least.
        cheap_options = np.add.reduceat(np.exp(-8 * self.reduced[:, 0] / max(slack[0], NEGLIGIBLE)), firsts)
        self.order = np.lexsort((cheap_options, np.diff(knapsack.starts) > 1))
        lowest = np.vstack([knapsack.lowest[self.order], np.zeros_like(knapsack.lowest[:1])])
        self.least_from = np.cumsum(lowest[::-1], axis=0)[::-1]  # [level, column of the table]

        self.totals, self.slack = np.zeros((1, knapsack.table.shape[1])), slack[None]
        self.trail: list[tuple[Ints, Ints]] = []  # for each level, the parent and the option of each state
        self.is_whole = True  # until a state is dropped for want of width

    def open_group(self, level: int) -> None:
        """Replace the states by their children that can still win, without repeats and within the width."""
        group = self.order[level]
        options = np.arange(*self.knapsack.starts[group : group + 2])
        parent, option, promise = self._children(level, options)
        kept = self._most_promising(promise, 4 * self.width)
        parent, option, promise = parent[kept], option[kept], promise[kept]
        totals = self.totals[parent] + self.knapsack.table[option]
        kept = _distinct(totals) if len(options) > 1 else np.arange(len(totals))
        if level < len(self.order) - 1:
            kept = kept[self._most_promising(promise[kept], self.width)]
        self.totals, self.slack = totals[kept], self.slack[parent[kept]] - self.reduced[option[kept]]
        self.trail.append((parent[kept], option[kept]))

    def _children(self, level: int, options: Ints) -> tuple[Ints, Ints, Floats]:
        """The parent, the option and the least slack of each child that no multiplier and no demand rules out."""
        knapsack, rest = self.knapsack, self.least_from[level + 1] * (1 - SUM_ROUNDING)
        size = _CHILDREN_AT_ONCE // (len(options) * (self.totals.shape[1] + self.slack.shape[1])) + 1
        found = []
        for first in range(0, len(self.totals), size):
            self.run.check()
            parent, option = np.nonzero(self.reduced[options, 0] <= self.slack[first : first + size, :1])
            parent, option = parent + first, options[option]
            slack = self.slack[parent] - self.reduced[option]
            self.run.spend(slack.size)
            hopeful = np.flatnonzero((slack >= 0).all(axis=1))
            at_best = self.totals[parent[hopeful]] + knapsack.table[option[hopeful]] + rest
            hopeful = hopeful[knapsack.judge(at_best, self.demands)[1]]
            found.append((parent[hopeful], option[hopeful], slack[hopeful][:, self.has_objective].min(axis=1)))
        parent, option, promise = map(np.concatenate, zip(*found, strict=True))
        return parent, option, promise

    def _most_promising(self, promise: Floats, count: int) -> Ints | slice:
        if len(promise) <= count:
            return slice(None)
        self.is_whole = False
        return np.argpartition(-promise, count)[:count]

    def picks(self) -> Ints:
        """[state, group]: the options of the last level's states, by their first names."""
        picks, states = np.empty((len(self.totals), len(self.order)), dtype=np.int64), np.arange(len(self.totals))
        for group, (parent, option) in zip(self.order[::-1].tolist(), self.trail[::-1], strict=True):
            picks[:, group], states = self.knapsack.options[option[states]], parent[states]
        return picks


def _multipliers(prices: Floats, room: Floats) -> Floats:
    """[multiplier, row]: the prices, prices near them, and each row alone."""
    shifts = np.random.default_rng(0).normal(size=(len(_SPREADS), len(prices))) * _SPREADS[:, None]
    shifts = np.vstack([shifts, -shifts]) if len(prices) > 1 else shifts[:0]
    typical = min(room[0], float(prices[1:] @ room[1:])) / np.maximum(room, 1e-200) / len(room)
    near = np.where(prices > 0, prices * np.exp(shifts), np.maximum(shifts, 0) * typical)
    near[:, 0] = 1.0
    return np.vstack([prices, near, np.eye(len(prices))[1:]])


def _distinct(totals: Floats) -> Ints:
    """The position of one state of each set whose totals are equal to within rounding. Alike subsystems make many
    such.
    """
    order = np.argsort((totals / np.maximum(totals.max(axis=0, initial=0.0), NEGLIGIBLE)).sum(axis=1), kind="stable")
    ranked = totals[order]
    is_new = np.ones(len(order), dtype=bool)
    is_new[1:] = (np.abs(ranked[1:] - ranked[:-1]) > ROUNDING / 10 * ranked[1:]).any(axis=1)
    return order[is_new]
