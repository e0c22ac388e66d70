"""The master problem of Kelley's cutting-plane method (1960): the highest point under some planes, within a box.

This linear programme has a row per resource, and its numbers can all be near 1e-30, far under a
general solver's tolerances. A dense simplex with relative tests suits it, and no proof rests on it.
"""

import numpy as np

from rrap_pyomo.reliability.chance import Floats


class CuttingPlanes:
    """Maximise z over 0 <= p <= highest with z <= height + p . slope for each plane, by way of the dual:

    minimise heights . t + highest x sum(over)   with   slopes . t + under - over = 0,  sum(t) = 1
    """

    def __init__(self, height: float, slope: Floats, highest: float) -> None:
        size = len(slope)
        self.highest = highest
        unit = np.eye(size, size + 1)
        self._columns = np.concatenate([unit, -unit])
        self._costs = np.zeros(2 * size)
        self._basis = np.append(np.arange(size) + np.where(slope > 0, size, 0), 2 * size)
        self.add(height, slope)

    def add(self, height: float, slope: Floats) -> None:
        self._columns = np.vstack([self._columns, np.append(slope, 1.0)])
        self._costs = np.append(self._costs, height)

    def peak(self) -> tuple[Floats, float]:
        """The highest point under the planes, and its height. The simplex method goes on from its last basis."""
        columns, costs, basis = self._columns, self._costs, self._basis
        size = len(basis) - 1
        costs[size : 2 * size] = self.highest
        duals = np.zeros(size + 1)
        for _ in range(20 * len(basis)):
            try:
                inverse = np.linalg.inv(columns[basis])
            except np.linalg.LinAlgError:
                return np.zeros(size), -np.inf
            duals = inverse @ costs[basis]
            reduced = costs - columns @ duals
            reduced[basis] = 0.0
            entering = reduced.argmin()
            if reduced[entering] >= -1e-14 * np.abs(duals).sum():
                break
            falls = columns[entering] @ inverse
            limiting = np.flatnonzero(falls > 1e-11 * np.abs(falls).max())
            if not len(limiting):
                break
            basis[limiting[(np.maximum(inverse[-1, limiting], 0) / falls[limiting]).argmin()]] = entering
        return np.clip(-duals[:-1], 0, self.highest), float(duals[-1])
