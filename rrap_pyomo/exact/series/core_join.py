"""Joining two lists of states, as an orthogonal range search on a bitmap index.

States a and b make a solution under the allowed excess if slack[a] + slack[b] >= 0 in every row, and

    (spent[a] + prices . slack[a]) + (spent[b] + prices . slack[b]) <= allowed

Each condition is a threshold on one number of a. A block of the first list has a bitmap for each such number and
each of 256 thresholds, so the partners of b in that block are the AND of a few bitmaps.
"""

from collections.abc import Iterator

import numpy as np

from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import SUM_ROUNDING

_RANKS = 256  # so that a rank is one byte
BLOCK = 4096  # states in a bitmap
_QUERIES = 1024  # answered at once, which keeps their bitmaps in the cache


def close_pairs(
    slack: Floats, spent: Floats, other_slack: Floats, other_spent: Floats, prices: Floats, allowed: float, run: Run
) -> Iterator[tuple[Ints, Ints]]:
    """Batches of pairs, each given by its position in the two lists.

    They hold every pair that meets the conditions, and some that only nearly do, so the caller must check them.
    """
    sizes = np.abs(slack).max(axis=0) + np.abs(other_slack).max(axis=0)
    allowed = float(allowed + SUM_ROUNDING * (allowed + sizes @ prices))
    # The second list is sorted along the row whose priced slack varies most.
    row = int((prices * slack[:BLOCK].std(axis=0)).argmax())
    others = np.argsort(other_slack[:, row])
    along, price = other_slack[others, row], float(prices[row])
    # Each condition says that a number of the first state and an allowance of the second add up to 0 or more.
    numbers = [*slack.T, -spent - slack @ prices]
    allowances = [*other_slack.T, allowed - other_spent - other_slack @ prices]
    ranks, least_ranks = [], []
    for number, allowance in zip(numbers, allowances, strict=True):
        run.check()
        sample = number[:: len(number) // BLOCK + 1]
        low, size = sample.min(), np.ptp(sample) / _RANKS or 1.0
        ranks.append(((number - low) / size).clip(0, _RANKS - 1).astype(np.uint8))
        least_ranks.append(((-allowance - low) / size).clip(0, _RANKS - 1).astype(np.uint8)[others])
    other_spent = other_spent[others]
    for block in _blocks(spent, slack[:, row]):
        # The slack of one row alone must fit in the excess that is left, which rules out most partners at once.
        left, (low, high) = allowed - float(spent[block].min()), slack[block[[0, -1]], row]
        first, end = np.searchsorted(along, [-high, left / price - low + 1 if price else np.inf])
        near = first + np.flatnonzero(other_spent[first:end] + price * (along[first:end] + low).clip(0) <= left)
        bitmaps = [_at_least(rank[block]) for rank in ranks] if len(near) else []
        for start in range(0, len(near), _QUERIES):
            run.check()
            queries = near[start : start + _QUERIES]
            hits = bitmaps[0].take(least_ranks[0][queries], axis=0)
            for bitmap, least in zip(bitmaps[1:], least_ranks[1:], strict=True):
                hits &= bitmap.take(least[queries], axis=0)
            query, state = _set_bits(hits)
            yield block[state], others[queries[query]]


def _set_bits(bitmaps: np.ndarray) -> tuple[Ints, Ints]:
    """The row and the position of every bit that is set, in bitmaps that are rows of 64-bit words."""
    words = np.flatnonzero(bitmaps.ravel() != 0)
    word, bit = np.nonzero(bitmaps.ravel()[words, None] >> np.arange(64, dtype=np.uint64) & np.uint64(1))
    row, place = np.divmod(words[word], bitmaps.shape[1])
    return row, 64 * place + bit


def _blocks(spent: Floats, slack: Floats) -> Iterator[Ints]:
    """The positions of the states, in blocks of similar reduced cost and slack. Within a block, the slack rises.

    The states that have spent least have most partners, so they are sorted into the narrowest tiers of cost.
    """
    order, first = np.argsort(spent), 0
    while first < len(order):
        tier = order[first : 4 * first + BLOCK]
        yield from np.split(tier[np.argsort(slack[tier])], range(BLOCK, len(tier), BLOCK))
        first += len(tier)


def _at_least(ranks: np.ndarray) -> np.ndarray:
    """A bitmap for each rank, as [rank, word]. It has a bit for each state, which is set if the state has at least
    that rank.
    """
    word, bit = np.divmod(np.arange(len(ranks)), 64)
    bitmaps = np.zeros((_RANKS, word[-1] + 1), dtype=np.uint64)
    np.add.at(bitmaps.ravel(), ranks * (word[-1] + 1) + word, np.uint64(1) << bit.astype(np.uint64))
    return np.ascontiguousarray(np.bitwise_or.accumulate(bitmaps[::-1])[::-1])
