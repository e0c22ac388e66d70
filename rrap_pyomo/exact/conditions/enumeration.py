"""Breadth-first enumeration of the options that the reductions have left, with every design scored exactly.

A state holds the totals of the groups so far. For any multipliers p >= 0 on the linear rows, it cannot be finished if

    p . rows(state) + sum over the other groups of min(p . rows(option)) > p . room

Many multipliers around the Lagrangian prices are tried. Kept to a width, the enumeration is a beam search.
"""

import numpy as np

from rrap_pyomo.exact.conditions.incumbent import ConditionsIncumbent
from rrap_pyomo.presolve.sum_knapsack import SumKnapsack
from rrap_pyomo.relaxation.chords import PricedChords
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import NEGLIGIBLE, ROUNDING, SUM_ROUNDING

_SPREADS = np.geomspace(0.01, 1.5, 24)  # of the logarithms of the multipliers
_CHILDREN_AT_ONCE = 2_000_000  # times their totals and multipliers


def enumerate_core(knapsack: SumKnapsack, priced: PricedChords, best: ConditionsIncumbent, width: int) -> bool:
    """Offer the best design that meets the rows, and say whether no state had to be dropped. Raises OutOfTime."""
    rows, room, demands = priced.rows, priced.rows.room, best.better
    uses = rows.matrix @ knapsack.table.T
    room = np.minimum(room, np.maximum.reduceat(uses, knapsack.starts[:-1], axis=1).sum(axis=1) * 2 + NEGLIGIBLE)
    multipliers = _multipliers(priced.prices, room)
    scores, sides = (multipliers @ uses).T, multipliers @ room
    least = np.minimum.reduceat(scores, knapsack.starts[:-1])
    above, slack = scores - least[knapsack.owner], sides * (1 + SUM_ROUNDING) - least.sum(axis=0)
    ranked = multipliers[:, 0] > 0
    # Groups whose other options cost most come first, since they multiply the states least.
    cheap = np.add.reduceat(np.exp(-8 * above[:, 0] / max(slack[0], NEGLIGIBLE)), knapsack.starts[:-1])
    order = np.lexsort((cheap, np.diff(knapsack.starts) > 1))
    remaining = np.cumsum(np.vstack([knapsack.lowest[order], 0 * knapsack.lowest[:1]])[::-1], axis=0)[::-1]
    totals, left, trail, is_whole = np.zeros((1, knapsack.table.shape[1])), slack[None], [], True
    for level, group in enumerate(order.tolist()):
        own, rest = np.arange(*knapsack.starts[group : group + 2]), remaining[level + 1] * (1 - SUM_ROUNDING)
        size, found = _CHILDREN_AT_ONCE // (len(own) * (totals.shape[1] + len(slack))) + 1, []
        for first in range(0, len(totals), size):
            best.run.check()
            parent, option = np.nonzero(above[own, 0] <= left[first : first + size, :1])
            parent, option = parent + first, own[option]
            after = left[parent] - above[option]
            hopeful = np.flatnonzero((after >= 0).all(axis=1))
            at_best = totals[parent[hopeful]] + knapsack.table[option[hopeful]] + rest
            hopeful = hopeful[knapsack.judge(at_best, demands)[1]]
            found.append((parent[hopeful], option[hopeful], after[hopeful][:, ranked].min(axis=1)))
        parent, option, promise = map(np.concatenate, zip(*found, strict=True))
        if len(parent) > 4 * width:
            kept, is_whole = np.argpartition(-promise, 4 * width)[: 4 * width], False
            parent, option, promise = parent[kept], option[kept], promise[kept]
        totals = totals[parent] + knapsack.table[option]
        kept = _distinct(totals) if len(own) > 1 else np.arange(len(totals))
        if len(kept) > width and level < len(order) - 1:
            kept, is_whole = kept[np.argpartition(-promise[kept], width)[:width]], False
        if not len(kept):
            return is_whole
        totals, left = totals[kept], left[parent[kept]] - above[option[kept]]
        trail.append((parent[kept], option[kept]))
    picks, states = np.empty((len(totals), len(order)), dtype=np.int64), np.arange(len(totals))
    for group, (parent, option) in zip(order[::-1].tolist(), trail[::-1], strict=True):
        picks[:, group], states = knapsack.options[option[states]], parent[states]
    best.offer(picks, *knapsack.judge(totals, best.demands))
    return is_whole


def _multipliers(prices: Floats, room: Floats) -> Floats:
    """[multiplier, row]: the prices, prices near them, and each row alone."""
    shifts = np.random.default_rng(0).normal(size=(len(_SPREADS), len(prices))) * _SPREADS[:, None]
    shifts = np.vstack([shifts, -shifts]) if len(prices) > 1 else shifts[:0]
    typical = min(room[0], float(prices[1:] @ room[1:])) / np.maximum(room, 1e-200) / len(room)
    near = np.where(prices > 0, prices * np.exp(shifts), np.maximum(shifts, 0) * typical)
    near[:, 0] = 1.0
    return np.vstack([prices, near, np.eye(len(prices))[1:]])


def _distinct(totals: Floats) -> Ints:
    """One of each set of states that are equal to within rounding, as alike subsystems make."""
    order = np.argsort((totals / np.maximum(totals.max(axis=0, initial=0.0), NEGLIGIBLE)).sum(axis=1), kind="stable")
    ranked = totals[order]
    is_new = np.ones(len(order), dtype=bool)
    is_new[1:] = (np.abs(ranked[1:] - ranked[:-1]) > ROUNDING / 10 * ranked[1:]).any(axis=1)
    return order[is_new]
