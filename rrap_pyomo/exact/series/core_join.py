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
    """Batches of pairs, as rows of each list: all that meet the conditions, and some that nearly do."""
    sizes = np.abs(slack).max(axis=0) + np.abs(other_slack).max(axis=0)
    allowed = float(allowed + SUM_ROUNDING * (allowed + sizes @ prices))
    row = int((prices * slack[:BLOCK].std(axis=0)).argmax())
    others = np.argsort(other_slack[:, row])
    along, price = other_slack[others, row], float(prices[row])
    numbers = [*slack.T, -spent - slack @ prices]
    allowances = [*other_slack.T, allowed - other_spent - other_slack @ prices]
    ranks, least_ranks = [], []
    for number, allowance in zip(numbers, allowances, strict=True):  # a pair's two must add up to 0 or more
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
            words = np.flatnonzero(hits.ravel() != 0)
            word, bit = np.nonzero(hits.ravel()[words, None] >> np.arange(64, dtype=np.uint64) & np.uint64(1))
            query, place = np.divmod(words[word], hits.shape[1])
            yield block[64 * place + bit], others[queries[query]]


def _blocks(spent: Floats, slack: Floats) -> Iterator[Ints]:
    """States of similar reduced cost and slack, by rising slack. Those that have spent least have most partners."""
    order, first = np.argsort(spent), 0
    while first < len(order):
        tier = order[first : 4 * first + BLOCK]
        yield from np.split(tier[np.argsort(slack[tier])], range(BLOCK, len(tier), BLOCK))
        first += len(tier)


def _at_least(ranks: np.ndarray) -> np.ndarray:
    """[rank, word]: a bit for each state, which is set if it has at least that rank."""
    word, bit = np.divmod(np.arange(len(ranks)), 64)
    bitmaps = np.zeros((_RANKS, word[-1] + 1), dtype=np.uint64)
    np.add.at(bitmaps.ravel(), ranks * (word[-1] + 1) + word, np.uint64(1) << bit.astype(np.uint64))
    return np.ascontiguousarray(np.bitwise_or.accumulate(bitmaps[::-1])[::-1])
