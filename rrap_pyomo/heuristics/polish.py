"""Local optimisation of the unit reliabilities, with every count held, by the interior-point method."""

import numpy as np

from rrap_pyomo.heuristics.interior_point import LocalModel, minimise
from rrap_pyomo.presolve.ranges.curves import Curves
from rrap_pyomo.presolve.ranges.pieces import from_logit, logit
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.structure.evaluation import birnbaum, network_chances
from rrap_pyomo.problem.structure.topology import Structure
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import TOLERANCE

_STENCIL = np.array([-1.0, 0.0, 1.0])[:, None]  # of central differences


def polished(curves: Curves, options: Ints, r: Floats, box: Floats, run: Run) -> Floats:
    """Unit reliabilities that are locally optimal for these options, each inside `box` ([end, subsystem]).

    If the method does not converge the result may be infeasible, so the caller must check it.
    """
    low, high = np.maximum(logit(box), -40.0)
    free = np.flatnonzero(high - low > 1e-9)
    if not len(free):
        return r
    problem = _FreeReliabilities(curves, options, r, free, low[free], high[free])
    # In series each variable is a block of its own. A network's unreliability ties them all into one.
    shape = (1, -1) if problem.network_row is not None else (-1, 1)
    start, low, high = (each.reshape(shape) for each in (logit(r[free]) / problem.scale, problem.low, problem.high))
    found, _ = minimise(problem.model, start, low, high, run)
    best = r.copy()
    best[free] = from_logit(found.ravel() * problem.scale)
    return np.clip(best, *box)


class _FreeReliabilities:
    """The objective and the constraints as functions of x = logit(r) / scale, for the subsystems in `free`."""

    def __init__(self, curves: Curves, options: Ints, r: Floats, free: Ints, low: Floats, high: Floats) -> None:
        self.curves, self.free, self.structure = curves, free, curves.system.structure
        self.scale = np.minimum(high - low, 1.0)  # a narrow box is stretched, since it may hold a narrow feature
        self.low, self.high = low / self.scale, high / self.scale
        # Of the curves' columns, 0 is the loss. The objective comes first, then each constraint that r affects.
        capacity = curves.capacity / (1 + TOLERANCE)
        constrained = [c for c in (0, *curves.formulas) if c != curves.minimised and np.isfinite(capacity[c])]
        self.columns = [curves.minimised, *constrained]
        self.network_row = self.columns.index(0) if self.structure is not None and 0 in self.columns else None
        if self.structure is not None:
            capacity[0] = -np.expm1(-capacity[0])  # a network is measured by its Q, not its loss
        capacity[curves.minimised] = 1.0
        self.capacity = capacity[self.columns]
        self.points, self.options = np.tile(r, (4, 1)), np.tile(options, (4, 1))  # three of the stencil, and x

    def model(self, x: Floats) -> LocalModel:
        x, free, scale = x.ravel(), self.free, self.scale
        # Differences are taken over a step that grows as floats run short of digits for 1 - r.
        step = np.maximum(1e-4, 5e-6 * np.exp(x * scale / 3) / scale ** (1 / 3))
        step = np.minimum(step, (self.high - self.low) / 4)
        middle = np.clip(x, self.low + 1.5 * step, self.high - 1.5 * step)
        self.points[:, free] = from_logit(np.vstack([middle + _STENCIL * step, x]) * scale)
        local = self._by_differences(self.curves.at(self.options, self.points)[self.columns], step, x - middle)
        # The margin leaves room to write each r in 15 digits.
        spacing = 1e-15 / (np.maximum(1 - self.points[3, free], 1e-15) * scale)
        local.values[1:] += 2e-13 + np.abs(local.slopes[1:].reshape(-1, len(free))) @ spacing
        return local

    def _by_differences(self, values: Floats, step: Floats, offset: Floats) -> LocalModel:
        """`values` is [function, point, subsystem], and `offset` is how far x lies from the stencil's middle."""
        free, row = self.free, self.network_row
        if row is not None:
            losses = values[row, 3].copy()
            values[row] = -np.expm1(-values[row])
        before, centre, after = values[:, :3, free].transpose(1, 0, 2)
        bends = (before - 2 * centre + after) / step**2
        slopes = (after - before) / (2 * step) + bends * offset
        totals = values[:, 3].sum(axis=1)
        if row is None or self.structure is None:
            return LocalModel.of_logs(totals, slopes[:, :, None], bends[:, :, None, None], self.capacity)
        curvatures = bends[:, :, None] * np.eye(len(free))
        of_network = _through_network(self.structure, losses, free, slopes[row], bends[row])
        totals[row], slopes[row], curvatures[row] = of_network
        return LocalModel.of_logs(totals, slopes[:, None], curvatures[:, None], self.capacity)


def _through_network(
    structure: Structure, losses: Floats, free: Ints, slopes: Floats, bends: Floats
) -> tuple[float, Floats, Floats]:
    """The system's Q with its slopes and curvature, from those of the free subsystems' Q. It is linear in each."""
    size = len(free)
    q, r = np.tile(-np.expm1(-losses), (2 * size + 1, 1)), np.tile(np.exp(-losses), (2 * size + 1, 1))
    # Each free subsystem is failed in one row and working in another. The last row is the design as it is.
    rows = np.arange(size)
    q[rows, free], r[rows, free], q[size + rows, free], r[size + rows, free] = 1.0, 0.0, 0.0, 1.0
    importance = birnbaum(structure, q, r)[:, free]
    curvature = (importance[:size] - importance[size:-1]) * np.outer(slopes, slopes) + np.diag(importance[-1] * bends)
    return float(network_chances(structure, q[-1:], r[-1:])[0][0]), importance[-1] * slopes, curvature
