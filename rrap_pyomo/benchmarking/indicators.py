"""How near a set of points is to an exact front. Each row is a point, and less is better in every column.

The hypervolume is Zitzler and Thiele's. IGD+ is the modified inverted generational distance of Ishibuchi and others.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

import numpy as np

from rrap_pyomo.reliability.chance import Bools, Floats

_PAIRS_AT_ONCE = 60_000  # so that a table of pairs stays in the processor's cache


def hypervolume(points: Floats, reference: float) -> float:
    """The volume that the points dominate, up to `reference` in each of two or three columns.

    It sweeps the third column, and keeps the staircase of the first two with the area above it.
    """
    points = points[(points < reference).all(axis=1)]
    if points.shape[1] == 2:
        x, y = points[np.argsort(points[:, 0])].T
        return float(np.diff(x, append=reference) @ (reference - np.minimum.accumulate(y)))
    points = points[np.argsort(points[:, 2])]
    xs, ys = [-np.inf, reference], [reference, -np.inf]  # x rises and y falls
    area = volume = 0.0
    for (x, y, _), depth in zip(points.tolist(), np.diff(points[:, 2], append=reference).tolist(), strict=True):
        if ys[bisect_right(xs, x) - 1] > y:
            first = last = bisect_left(xs, x)
            left = x
            while ys[last - 1] >= y:
                area += (xs[last] - left) * (ys[last - 1] - y)
                left, last = xs[last], last + 1
            xs[first : last - 1], ys[first : last - 1] = [x], [y]
        volume += area * depth
    return volume


def igd_plus(points: Floats, exact: Floats) -> float:
    """The mean, over the exact points z, of the least |max(a - z, 0)| over the points a."""
    squares = [(np.maximum(a - z, 0) ** 2).sum(axis=0).min(axis=1) for a, z in _paired(points, exact)]
    return float(np.sqrt(np.concatenate(squares)).mean())


def covered(points: Floats, exact: Floats) -> Bools:
    """For each exact point, whether some point is nowhere above it."""
    return np.concatenate([np.logical_and.reduce(a <= z).any(axis=1) for a, z in _paired(points, exact)])


def _paired(points: Floats, exact: Floats) -> Iterator[tuple[Floats, Floats]]:
    """All the points and a few exact ones at a time, shaped to broadcast as [column, exact point, point]."""
    columns, step = np.ascontiguousarray(points.T), _PAIRS_AT_ONCE // len(points) + 1
    for start in range(0, len(exact), step):
        yield columns[:, None], np.ascontiguousarray(exact[start : start + step].T)[:, :, None]
