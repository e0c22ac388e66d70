"""The Nemhauser-Ullmann algorithm (1969): the Pareto front of one option from each group, where scores and uses add up.

front[i] = the undominated points of {x + o for x in front[i - 1] and o in group i} that fit
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats, Ints

MOST_STATES = 300_000  # undominated at once
_MOST_CANDIDATES = 1e8  # over a whole chain
_BATCH = 500_000  # sums made at once
_MOST_CELLS, _MOST_CELLS_KEPT, _MOST_CELL_STEPS = 4e6, 2e8, 1e10  # of a grid: one group's, all groups', and its work


class FrontTooLarge(Exception):
    """One pass would outgrow memory or patience."""


class Combinations(NamedTuple):
    score: Floats
    usage: Floats  # [combination, resource]
    trace: Callable[[Ints], list[Ints]]  # from some combinations to the option that each takes of every group


def chain(scores: Sequence[Floats], usages: Sequence[Floats], spare: Floats, whole: bool, run: Run) -> Combinations:
    """The undominated combinations of an option from each group, where a lower score and lower uses are better.

    Uses are at most `spare` in all, and whole numbers if `whole`. Raises FrontTooLarge.
    """
    spare = np.minimum(spare, sum(usage.max(axis=0) for usage in usages))
    if grid_steps(usages, spare, whole) <= _MOST_CELL_STEPS:
        return _on_grid(scores, [usage.astype(np.int64) for usage in usages], spare.astype(np.int64), run)
    return by_lists(scores, usages, spare, run)


def grid_steps(usages: Sequence[Floats], spare: Floats, whole: bool) -> float:
    """The work of a pass that has a cell for every total use. It is inf if that is impossible, or if lists would do
    better.
    """
    cells = math.prod((np.minimum(spare, sum(usage.max(axis=0) for usage in usages)) + 1).tolist())
    sizes = [len(usage) for usage in usages]
    affordable = cells <= _MOST_CELLS and cells * len(sizes) <= _MOST_CELLS_KEPT and max(sizes) < 2**16
    crowded = math.log(cells) < np.log(sizes).sum() and (len(spare) > 1 or cells <= MOST_STATES)
    return cells * sum(sizes) if whole and affordable and crowded else math.inf


def _on_grid(scores: Sequence[Floats], usages: Sequence[Ints], spare: Ints, run: Run) -> Combinations:
    """best_i[c] = min over options o of best_(i-1)[c - use_o] + score_o: the least score that uses at most c."""
    shape = tuple((spare + 1).tolist())
    best, taken = np.zeros(shape), []
    for score, usage in zip(scores, usages, strict=True):
        following, option = np.full(shape, np.inf), np.zeros(shape, dtype=np.uint16)
        for o in np.flatnonzero((usage <= spare).all(axis=1)).tolist():
            run.check()
            use = usage[o].tolist()
            offered = best[tuple(slice(size - u) for size, u in zip(shape, use, strict=True))] + score[o]
            cells = tuple(slice(u, None) for u in use)
            option[cells][offered < following[cells]] = o
            np.minimum(following[cells], offered, out=following[cells])
        best = following
        taken.append(option)
    corners = np.isfinite(best)
    for axis in range(len(shape)):
        along = best.swapaxes(0, axis)
        corners.swapaxes(0, axis)[1:] &= along[1:] < along[:-1]
    points = np.argwhere(corners)

    def trace(rows: Ints) -> list[Ints]:
        cells, options = points[rows], []
        for option, usage in zip(taken[::-1], usages[::-1], strict=True):
            options.append(option[tuple(cells.T)].astype(np.int64))
            cells = cells - usage[options[-1]]
        return options[::-1]

    return Combinations(best[corners], points.astype(float), trace)


def by_lists(
    scores: Sequence[Floats],
    usages: Sequence[Floats],
    spare: Floats,
    run: Run,
    prices: Floats | None = None,
    width: float = math.inf,
) -> Combinations:
    """A pass that keeps a list of the undominated (score, uses) after each group.

    With `prices`, it keeps only those whose score + priced use is within `width` of the least possible.
    """
    states, steps, candidates = np.zeros((1, 1 + len(spare))), [], 0
    weights, most_priced = np.concatenate([[1.0], np.zeros(len(spare)) if prices is None else prices]), width
    least = np.array([usage.min(axis=0) for usage in usages])
    rooms = spare - (np.cumsum(least[::-1], axis=0)[::-1] - least)  # later groups must still fit
    for done, (score, usage) in enumerate(zip(scores, usages, strict=True)):
        options = np.column_stack([score, usage])
        if candidates + len(states) * sum(map(len, scores[done:])) > _MOST_CANDIDATES:
            raise FrontTooLarge
        most_priced += (options @ weights).min()
        candidates += len(states) * len(options)
        kept, pairs = states[:0], np.zeros((0, 2), dtype=np.int32)
        stride = max(1, _BATCH // max(len(states), 1))
        for first in range(0, len(options), stride):
            run.check()
            sums = options[first : first + stride, None] + states
            option, state = np.nonzero((sums[..., 1:] <= rooms[done]).all(axis=2) & (sums @ weights <= most_priced))
            kept = np.concatenate([kept, sums[option, state]])
            pairs = np.concatenate([pairs, np.column_stack([state, first + option]).astype(np.int32)])
            best = undominated(kept, run)
            kept, pairs = kept[best], pairs[best]
            if len(kept) > MOST_STATES:
                raise FrontTooLarge
        states = kept
        steps.append(pairs)
    return Combinations(states[:, 0], states[:, 1:], backtrack(steps))


def backtrack(steps: Sequence[np.ndarray]) -> Callable[[Ints], list[Ints]]:
    """A function from final states to their options. Each step has, for each of its states, the parent and the
    option.
    """

    def trace(rows: Ints) -> list[Ints]:
        options = []
        for pairs in steps[::-1]:
            rows, option = pairs[rows].T
            options.append(option)
        return options[::-1]

    return trace
