"""How near a set of points is to an exact front. Each row is a point, and less is better in every column.

The hypervolume is Zitzler and Thiele's. IGD+ is the modified inverted generational distance of Ishibuchi and others.
"""

import numpy as np

from rrap_pyomo.reliability.chance import Bools, Floats

_PAIRS_AT_ONCE = 60_000  # so that a table of pairs stays in the processor's cache


def hypervolume(points: Floats, reference: float) -> float:
    """The volume that the points dominate, up to `reference` in each column."""
    import moocore  # a bench with one objective, and each of its workers, need not wait for this

    return float(moocore.hypervolume(points, ref=np.full(points.shape[1], reference)))


def igd_plus(points: Floats, exact: Floats) -> float:
    """The mean, over the exact points z, of the least |max(a - z, 0)| over the points a."""
    import moocore

    return float(moocore.igd_plus(points, ref=exact))


def covered(points: Floats, exact: Floats) -> Bools:
    """For each exact point, whether some point is nowhere above it."""
    columns, step = np.ascontiguousarray(points.T), _PAIRS_AT_ONCE // len(points) + 1
    found = []
    for start in range(0, len(exact), step):
        some = np.ascontiguousarray(exact[start : start + step].T)
        is_at_most = columns[:, None, :] <= some[:, :, None]  # [column, exact point, point]
        found.append(np.logical_and.reduce(is_at_most).any(axis=1))
    return np.concatenate(found)
