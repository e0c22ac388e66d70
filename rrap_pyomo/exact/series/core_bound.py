"""The completion bound that prunes the search of a knapsack's core: the best of many Lagrangian bounds."""

import math
from functools import lru_cache

import numpy as np

from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import RUNNING_SUM_ROUNDING

_SAMPLE = 192  # states on which all shifts are tried
_CELLS = 1 << 17  # of a states-by-prices product, which should stay in the cache


class Completion:
    """Bounds what the groups not yet opened add to a state's excess, by shifting the prices.

    For any shift u >= -prices, a state of slack s adds at least

        -u . s + sum over those groups of min(0, min over their moves of (cost + u . change))
    """

    def __init__(self, costs: Floats, changes: Floats, edges: Ints, prices: Floats, allowed: float) -> None:
        """Each move has a reduced cost and a change in every row. Those of the k-th group lie from edges[k] to
        edges[k + 1].

        `gains` holds the sum over the groups for each shift, and `least_change` the most that the groups can free
        in each row.
        """
        self.costs, self.changes = costs, changes
        rows = len(prices)
        # Shifts are spread evenly after whitening, since the rows of a catalogue rise and fall together.
        scale = np.sqrt((changes**2).mean(axis=0)) + 1e-3
        spread, axes = np.linalg.eigh((changes / scale).T @ (changes / scale) / len(costs))
        directions = _directions(rows) / np.sqrt(np.maximum(spread, 0) + 0.01) @ axes.T / scale
        sizes = (allowed if allowed < math.inf else costs.max()) * 1.7 ** np.arange(-9, 5)
        self.shifts = np.maximum((sizes[:, None, None] * directions).reshape(-1, rows), -prices)
        self.gains = np.zeros(len(self.shifts))
        for start in range(0, len(edges) - 1, 64):
            cuts = edges[start : start + 65]
            terms = costs[cuts[0] : cuts[-1], None] + changes[cuts[0] : cuts[-1]] @ self.shifts.T
            self.gains += np.minimum(np.minimum.reduceat(terms, cuts[:-1] - cuts[0]), 0).sum(axis=0)
        self.gains *= 1 + RUNNING_SUM_ROUNDING
        self.least_change = np.minimum(np.minimum.reduceat(changes, edges[:-1]), 0).sum(axis=0)

    def leave_out(self, first: int, end: int) -> None:
        """Take a group out of the sums, once it is opened. Its moves are those from `first` up to `end`."""
        changes = self.changes[first:end]
        self.gains = self.gains - (self.costs[first:end, None] + changes @ self.shifts.T).min(axis=0, initial=0.0)
        self.least_change = self.least_change - changes.min(axis=0, initial=0.0)

    def bound(self, slack: Floats, room: Floats) -> Floats:
        """For each state, the highest of its bounds over the shifts. `room` is the excess that it can still afford.

        Where the states are many, only those shifts are tried that did most for a sample of them.
        """
        shifts, gains = self.shifts, self.gains
        if len(slack) > 2 * _SAMPLE:
            sample = slice(None, None, len(slack) // _SAMPLE)
            values = gains - slack[sample] @ shifts.T
            close = np.abs(values.max(axis=1) / room[sample] - 1).argsort()[: 16 * slack.shape[1]]
            useful = np.unique(values[np.append(close, np.arange(0, len(values), 12))].argmax(axis=1))
            shifts, gains = shifts[useful], gains[useful]
        bound = np.empty(len(slack))
        size = max(1, _CELLS // len(shifts))
        for start in range(0, len(slack), size):
            values = -shifts @ slack[start : start + size].T
            values += gains[:, None]
            bound[start : start + size] = values.max(axis=0)
        return bound


@lru_cache
def _directions(rows: int) -> Floats:
    """Unit vectors spread over all directions."""
    if rows == 1:
        return np.array([[1.0], [-1.0]])
    if rows == 2:
        angles = np.arange(16) * np.pi / 8
        return np.column_stack([np.cos(angles), np.sin(angles)])
    points = np.random.default_rng(0).normal(size=(min(12 * 2 ** (rows - 2), 128), rows))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return np.concatenate([points, -points])
