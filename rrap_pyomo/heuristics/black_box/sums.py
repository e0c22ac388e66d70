"""Sums over groups of a batch's columns, such as the parts of each subsystem."""

from collections.abc import Sequence

import numpy as np

from rrap_pyomo.reliability.chance import Floats

_MOST_DENSE_CELLS = 20_000  # groups times columns; up to here, one matrix product is the fastest way


def listed(columns: slice) -> range:
    return range(columns.start, columns.stop)


class GroupSums:
    """For each group of columns, the sum of a design's numbers there, each times its column's weight."""

    def __init__(self, groups: Sequence[Sequence[int]], width: int, weights: Floats | None = None) -> None:
        sizes = np.array([len(group) for group in groups], dtype=np.int64)
        columns = np.array([column for group in groups for column in group], dtype=np.int64)
        self._columns = slice(None) if np.array_equal(columns, np.arange(width)) else columns  # a slice copies nothing
        self._weights = None if weights is None else weights[columns]
        self._is_filled = sizes > 0
        self._starts = (np.cumsum(sizes) - sizes)[self._is_filled]
        self._matrix = None
        if len(groups) * width <= _MOST_DENSE_CELLS:
            self._matrix = np.zeros((len(groups), width))
            places = np.repeat(np.arange(len(groups)), sizes), columns
            np.add.at(self._matrix, places, 1.0 if self._weights is None else self._weights)

    def __call__(self, numbers: Floats) -> Floats:
        """[group, design], from [design, column]. Designs come last, since numpy sums fastest down columns."""
        if self._matrix is not None:
            return self._matrix @ numbers.T
        terms = numbers[:, self._columns]
        if self._weights is not None:
            terms = terms * self._weights
        of_filled = np.add.reduceat(terms, self._starts, axis=1).T
        if self._is_filled.all():
            return of_filled
        sums = np.zeros((len(self._is_filled), len(numbers)))
        sums[self._is_filled] = of_filled
        return sums
