"""A state-space relaxation: dynamic programming over a diagram's nodes v and a grid of the resources left, c.

    T[v, c] = min over options o of  q[o] T[v if failed, c - use[o]] + r[o] T[v if working, c - use[o]]

Each node chooses on its own and uses are rounded down, so T is a lower bound. It is weak on long diagrams, but strong
where prices fail: on tight limits, and on very reliable or very unreliable systems.
"""

import math

import numpy as np

from rrap_pyomo.exact.network.goal import Measure
from rrap_pyomo.exact.network.options import Chain
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import CELL_ROUNDING, GRID_ROUNDING, SUM_ROUNDING

_MOST_CELLS = 25_000_000  # of all levels together
_OUT_OF_REACH = 2.0  # above every value, and unlike inf it can be multiplied by 0


class ResourceTable:
    def __init__(self, chain: Chain, measure: Measure, capacity: Floats, prices: Floats, work: float, run: Run) -> None:
        """The finest table that takes about `work` multiplications."""
        diagram, least = chain.diagram, chain.least_from
        self.least = least
        per_cell = sum(len(level) * width for level, width in zip(chain.levels, diagram.widths, strict=False))
        cells = min(work / per_cell, _MOST_CELLS / sum(diagram.widths))
        self.weights, shape = _grid(np.maximum(capacity - least[0], 0) + SUM_ROUNDING * capacity, prices, cells)
        self.last = np.array(shape) - 1
        values = np.broadcast_to(measure.ends, (*shape, 2))
        self.values = [values.reshape(-1, 2)]  # [cell, node]
        for level in reversed(range(len(chain.levels))):
            options = chain.levels[level]
            shifts = (options.usage - options.usage.min(axis=0)) @ self.weights * (1 - GRID_ROUNDING)
            shifts = shifts.clip(max=self.last + 1).astype(np.int64)
            worse, better = values.take(diagram.if_failed[level], 2), values.take(diagram.if_working[level], 2)
            values = np.full(worse.shape, _OUT_OF_REACH)
            for option in undominated(np.column_stack([options.loss, shifts])).tolist():
                run.check()
                run.spend(values.size)
                a, b = shifts[option].tolist()
                left = np.s_[: shape[0] - a, : shape[1] - b]
                reached = worse[left] * options.q[option]
                reached += better[left] * options.r[option]
                np.minimum(values[a:, b:], reached, out=values[a:, b:])
            self.values.append(values.reshape(shape[0] * shape[1], -1))
        self.values.reverse()

    def bound(self, level: int, masses: Floats, left: Floats) -> Floats:
        """For each state, a lower bound on its value with the resources `left`; above 1 if they cannot suffice."""
        along = self.weights.T @ (left.T - self.least[level][:, None]) + CELL_ROUNDING
        a, b = (axis.clip(0, last).astype(np.int64) for axis, last in zip(along, self.last, strict=True))
        return np.einsum("ij,ij->i", masses, self.values[level].take(a * (self.last[1] + 1) + b, axis=0))


def _grid(spare: Floats, prices: Floats, cells: float) -> tuple[Floats, tuple[int, int]]:
    """Weights [resource, axis] that turn a use into cells, and the cells along each axis.

    The dearer resources alternate between the two axes, each with the weight of its price.
    """
    weights = np.zeros((len(spare), 2))
    worth = prices * spare / (prices @ spare) if prices @ spare > 0 else np.ones(len(spare))
    for rank, j in enumerate(np.argsort(-worth)):
        weights[j, rank % 2] = (worth[j] + 0.02) / spare[j] if spare[j] > 0 else 0.0
    lengths = spare @ weights
    side = max(1, int(math.sqrt(cells) if lengths.all() else min(cells, 20_000)))
    shape = np.where(lengths > 0, side, 1)
    return weights * (shape - 0.5) / np.where(lengths > 0, lengths, 1), (int(shape[0]), int(shape[1]))
