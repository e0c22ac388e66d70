"""Pareto dominance: the points that no other matches or beats in every coordinate, by a sweep in sorted order."""

import numpy as np

from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Bools, Floats, Ints

_BLOCK = 512  # rows that are compared with each other at once
_MOST_GRID_CELLS = 4_000_000  # beyond this, comparing rows is quicker than a grid of their ranks
_EARLIER = np.tri(_BLOCK, k=-1, dtype=bool)


def undominated(points: Floats, run: Run | None = None) -> Ints:
    """The rows of `points` that are undominated, less being better, by rising first column. Of equal rows, one stays.

    With a `run`, raises OutOfTime when that ends.
    """
    if not len(points):
        return np.zeros(0, dtype=np.int64)
    order = np.lexsort(points.T[::-1])
    rest = points[order, 1:]  # after the sort, only an earlier row can dominate, and by these columns alone
    if rest.shape[1] == 0:
        return order[:1]
    if rest.shape[1] == 1:
        lowest = np.minimum.accumulate(rest[:, 0])
        return order[np.concatenate([[True], lowest[1:] < lowest[:-1]])]
    if len(rest) > _BLOCK:
        ranks = [np.unique(column, return_inverse=True)[1] for column in rest.T]
        if np.prod([rank.max() + 2.0 for rank in ranks]) <= min(_MOST_GRID_CELLS, 200 * len(rest)):
            return order[_on_grid(ranks)]
        if len(ranks) == 2:
            return order[_by_staircase(rest, run)]
    return order[_by_blocks(rest, run)]


def _on_grid(ranks: list[Ints]) -> Bools:
    """Which rows no earlier row dominates, where each column has few distinct values.

    A running minimum over the grid of their ranks gives the first row at or below each cell.
    """
    rows = np.arange(len(ranks[0]))
    first = np.full([rank.max() + 1 for rank in ranks], len(rows))
    np.minimum.at(first, tuple(ranks), rows)
    for axis in range(first.ndim):
        np.minimum.accumulate(first, axis=axis, out=first)
    return first[tuple(ranks)] == rows


def _by_staircase(rest: Floats, run: Run | None) -> Ints:
    """The rows that no earlier row dominates, in two columns. Earlier rows need only be known by their own front."""
    kept, stairs = [], np.array([[-np.inf, np.nan]])
    for start in range(0, len(rest), _BLOCK):
        if run:
            run.check()
        block = rest[start : start + _BLOCK]
        step = np.searchsorted(stairs[:, 0], block[:, 0], side="right") - 1
        rows = np.flatnonzero(~(stairs[step, 1] <= block[:, 1]))
        rows = rows[_first_in_block(block[rows])]
        kept.append(start + rows)
        if len(rows):
            merged = np.concatenate([stairs[1:], block[rows]])
            stairs = np.concatenate([stairs[:1], merged[undominated(merged)]])
    return np.concatenate(kept)


def _by_blocks(rest: Floats, run: Run | None) -> Ints:
    """The rows that no earlier row dominates, by comparing each block of rows with all that are kept."""
    kept = np.zeros(0, dtype=np.int64)
    for start in range(0, len(rest), _BLOCK):
        rows = np.arange(start, min(start + _BLOCK, len(rest)))
        for end in range(len(kept), 0, -4 * _BLOCK):  # the latest rows dominate most often
            if run:
                run.check()
            rows = rows[~_covers(rest[kept[max(0, end - 4 * _BLOCK) : end]], rest[rows]).any(axis=1)]
        kept = np.concatenate([kept, rows[_first_in_block(rest[rows])]])
    return kept


def _first_in_block(block: Floats) -> Bools:
    """Which rows no earlier row of the same block dominates."""
    return ~(_covers(block, block) & _EARLIER[: len(block), : len(block)]).any(axis=1)


def _covers(rivals: Floats, rows: Floats) -> Bools:
    """[i, k]: rival k is nowhere above row i."""
    covers = np.ones((len(rows), len(rivals)), dtype=bool)
    for mine, theirs in zip(rows.T, np.ascontiguousarray(rivals.T), strict=True):
        covers &= theirs <= mine[:, None]
    return covers
