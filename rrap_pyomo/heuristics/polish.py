"""Local optimisation of the unit reliabilities, with every count held, by the interior-point method."""

import numpy as np

from rrap_pyomo.heuristics.interior_point import Local, minimise
from rrap_pyomo.presolve.ranges.curves import Curves
from rrap_pyomo.presolve.ranges.pieces import from_logit, logit
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.structure.evaluation import birnbaum, network_chances
from rrap_pyomo.problem.structure.topology import Structure
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import TOLERANCE

_STENCIL = np.array([-1.0, 0.0, 1.0])[:, None]  # of central differences


def polished(curves: Curves, options: Ints, r: Floats, box: Floats, run: Run) -> Floats:
    """A local optimum with each r inside `box` ([end, subsystem]), or a point that the caller will find wanting."""
    low, high = np.maximum(logit(box), -40.0)
    free = np.flatnonzero(high - low > 1e-9)
    if not len(free):
        return r
    unit = np.minimum(high - low, 1.0)[free]  # a narrow box is stretched, since it may hold a narrow feature
    low, high = low[free] / unit, high[free] / unit
    structure, capacity = curves.system.structure, curves.capacity / (1 + TOLERANCE)
    columns = [curves.minimised]
    columns += [c for c in (0, *curves.formulas) if c != curves.minimised and np.isfinite(capacity[c])]
    if structure is not None:
        capacity[0] = -np.expm1(-capacity[0])
    capacity[curves.minimised] = 1.0
    points, stacked = np.tile(r, (4, 1)), np.tile(options, (4, 1))

    def model(x: Floats) -> Local:
        x = x.ravel()
        # Differences are taken over a step that grows as floats run short of digits for 1 - r.
        step = np.minimum(np.maximum(1e-4, 5e-6 * np.exp(x * unit / 3) / unit ** (1 / 3)), (high - low) / 4)
        middle = np.clip(x, low + 1.5 * step, high - 1.5 * step)
        points[:, free] = from_logit(np.vstack([middle + _STENCIL * step, x]) * unit)
        values = curves.at(stacked, points)[columns]
        if structure is not None and 0 in columns:
            losses = values[columns.index(0), 3].copy()
            values[columns.index(0)] = -np.expm1(-values[columns.index(0)])
        before, centre, after = values[:, :3, free].transpose(1, 0, 2)
        bends = (before - 2 * centre + after) / step**2
        slopes = (after - before) / (2 * step) + bends * (x - middle)
        totals = values[:, 3].sum(axis=1)
        if structure is None or 0 not in columns:
            local = Local.of_logs(totals, slopes[:, :, None], bends[:, :, None, None], capacity[columns])
        else:
            k, curvatures = columns.index(0), bends[:, :, None] * np.eye(len(free))
            totals[k], slopes[k], curvatures[k] = _through_network(structure, losses, free, slopes[k], bends[k])
            local = Local.of_logs(totals, slopes[:, None], curvatures[:, None], capacity[columns])
        # The margin leaves room to write each r in 15 digits.
        spacing = 1e-15 / (np.maximum(1 - points[3, free], 1e-15) * unit)
        local.values[1:] += 2e-13 + np.abs(local.slopes[1:].reshape(-1, len(free))) @ spacing
        return local

    shape = (-1, 1) if structure is None or 0 not in columns else (1, -1)
    start = logit(r[free]) / unit
    found = minimise(model, start.reshape(shape), low.reshape(shape), high.reshape(shape), run)[0]
    best = r.copy()
    best[free] = from_logit(found.ravel() * unit)
    return np.clip(best, *box)


def _through_network(
    structure: Structure, losses: Floats, free: Ints, slopes: Floats, bends: Floats
) -> tuple[float, Floats, Floats]:
    """The system's Q with its slopes and curvature, from those of the free subsystems' Q. It is linear in each."""
    size = len(free)
    q, r = np.tile(-np.expm1(-losses), (2 * size + 1, 1)), np.tile(np.exp(-losses), (2 * size + 1, 1))
    rows = np.arange(size)
    q[rows, free], r[rows, free], q[size + rows, free], r[size + rows, free] = 1.0, 0.0, 0.0, 1.0
    importance = birnbaum(structure, q, r)[:, free]
    curvature = (importance[:size] - importance[size:-1]) * np.outer(slopes, slopes) + np.diag(importance[-1] * bends)
    return float(network_chances(structure, q[-1:], r[-1:])[0][0]), importance[-1] * slopes, curvature
