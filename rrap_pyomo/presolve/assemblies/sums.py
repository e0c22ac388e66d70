"""The undominated sums of two sets of points. A point has one or more losses, followed by its use of each resource."""

from collections.abc import Callable, Iterator

import numpy as np

from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats, Ints

# For [point, resource] of use: the most loss that is worth keeping, or -inf. It never rises with the use.
MostLoss = Callable[[Floats], Floats]

_PAIRS_AT_ONCE = 500_000
_FEW_PAIRS = 4_000  # sorting so few is quicker than setting up a grid
_MOST_CELLS = 250_000


def admitted(points: Floats, losses: int, most_loss: MostLoss) -> Ints:
    """The positions of the points that are worth keeping. `losses` is the number of their columns of loss."""
    return np.flatnonzero(points[:, 0] <= most_loss(points[:, losses:]))


def undominated_sums(a: Floats, b: Floats, losses: int, most_loss: MostLoss, run: Run) -> Iterator[tuple[Ints, Ints]]:
    """The positions i and j of each undominated a[i] + b[j] that is worth keeping.

    The last pair of arrays is the answer. Those before it are for the pairs so far, so that a caller can give up early.
    """
    has_grid = losses == 1 and a.shape[1] > 1 and len(a) * len(b) > _FEW_PAIRS
    batches = _CellTest(a, b, most_loss).likely_pairs(run) if has_grid else all_pairs(len(a), len(b), run)
    kept_i = kept_j = np.zeros(0, dtype=np.int64)
    for i, j in batches:
        i, j = np.concatenate([kept_i, i]), np.concatenate([kept_j, j])
        points = a[i] + b[j]
        kept = admitted(points, losses, most_loss)
        kept = kept[undominated(points[kept], run)]
        kept_i, kept_j = i[kept], j[kept]
        yield kept_i, kept_j


def all_pairs(first: int, second: int, run: Run) -> Iterator[tuple[Ints, Ints]]:
    """Every pair of a position under `first` and one under `second`, in at least one batch."""
    size = _PAIRS_AT_ONCE // 10
    for start in range(0, max(first * second, 1), size):
        run.check()
        yield np.divmod(np.arange(start, min(start + size, first * second)), max(second, 1))


class _CellTest:
    """A quick test for points with one loss, which spares most pairs a place in a sort.

    Each use is rounded down to a cell, and the cells of a pair are added. A sum then lies within two cells above its
    own. So it is dominated by any sum with no more loss whose cell is two lower in every resource.
    """

    def __init__(self, a: Floats, b: Floats, most_loss: MostLoss) -> None:
        self.a, self.b = a, b
        resources = a.shape[1] - 1
        side = max(int(min(_MOST_CELLS, len(a) * len(b) / 8) ** (1 / resources)), 3)
        self.shape = (side,) * resources
        lowest = [points[:, 1:].min(axis=0) for points in (a, b)]
        spans = np.ptp(a[:, 1:], axis=0) + np.ptp(b[:, 1:], axis=0)
        steps = np.where(spans > 0, spans / (side - 1), 1.0)
        self.cells_a, self.cells_b = (
            np.ravel_multi_index(tuple(((points[:, 1:] - low) / steps).astype(np.int64).T), self.shape)
            for points, low in zip((a, b), lowest, strict=True)
        )
        # Half a cell's margin covers the rounding of the cells themselves.
        corners = np.indices(self.shape).reshape(resources, -1).T - 0.5
        self.most_loss = most_loss(lowest[0] + lowest[1] + corners * steps)
        self.least_loss = np.full(side**resources, np.inf)  # of the sums so far, by cell

    def likely_pairs(self, run: Run) -> Iterator[tuple[Ints, Ints]]:
        """Batches of the pairs that pass the test. Each pass takes rows from all over `a`, to fill the grid early."""
        passes = len(self.a) * len(self.b) // _PAIRS_AT_ONCE + 1
        found: list[tuple[Ints, Ints]] = []
        for number, first in enumerate(np.random.default_rng(0).permutation(passes).tolist()):
            run.check()
            rows = np.arange(first, len(self.a), passes)
            cells, loss = self.cells_a[rows, None] + self.cells_b, self.a[rows, :1] + self.b[:, 0]
            i, j = np.nonzero(loss <= self.most_loss[cells])
            np.minimum.at(self.least_loss, cells[i, j], loss[i, j])
            found.append((rows[i], j))
            run.spend(cells.size)
            if number.bit_count() <= 1 or number % 16 == 0:
                self._tighten()
                found = [self._still_likely(found)]
            if sum(len(i) for i, _ in found) > 2 * _PAIRS_AT_ONCE:
                yield self._still_likely(found)
                found = [(rows[:0], j[:0])]
        self._tighten()
        yield self._still_likely(found)

    def _tighten(self) -> None:
        """Lower each cell's `most_loss` to the least loss of the cells that are sure to use less."""
        least = self.least_loss.reshape(self.shape)
        for axis in range(least.ndim):
            least = np.minimum.accumulate(least, axis=axis)
        higher, lower = (slice(2, None),) * least.ndim, (slice(None, -2),) * least.ndim
        most_loss = self.most_loss.reshape(self.shape)
        most_loss[higher] = np.minimum(most_loss[higher], least[lower])

    def _still_likely(self, found: list[tuple[Ints, Ints]]) -> tuple[Ints, Ints]:
        i, j = map(np.concatenate, zip(*found, strict=True))
        likely = self.a[i, 0] + self.b[j, 0] <= self.most_loss[self.cells_a[i] + self.cells_b[j]]
        return i[likely], j[likely]
