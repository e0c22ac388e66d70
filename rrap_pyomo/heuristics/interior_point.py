"""Interior-point method for a local optimum of a smooth problem with few constraints. No proof rests on it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats

_MOST_STEPS = 30  # a start near the optimum needs fewer
_MOST_RETREATS = 4  # times that one step may be shortened
_CLOSE = 1e-12  # the complementary slackness at which it stops
_TO_BOUNDARY = 0.999  # the share of the way to a bound that one step may go


class LocalModel(NamedTuple):
    """The objective and then the constraints, near a point. Variables interact only within their block."""

    values: Floats  # [function]; a constraint holds at 0 or less
    slopes: Floats  # [function, block, variable]
    curvatures: Floats  # [function, block, variable, variable]

    @classmethod
    def of_logs(cls, totals: Floats, slopes: Floats, curvatures: Floats, units: Floats) -> "LocalModel":
        """The model of ln(total / unit) for each function, from the totals' own derivatives. Logarithms have no
        scale.

        The curvature leaves out the term in the slope squared, which is 0 along the constraints at an optimum.
        """
        totals = np.maximum(totals, 1e-300)
        values = np.log(totals) - np.log(np.maximum(units, 1e-300))
        return cls(values, slopes / totals[:, None, None], curvatures / totals[:, None, None, None])


def minimise(
    model: Callable[[Floats], LocalModel],
    start: Floats,
    low: Floats,
    high: Floats,
    run: Run,
    most_steps: int = _MOST_STEPS,
) -> tuple[Floats, Floats]:
    """The last point of a primal-dual interior method, as [block, variable], and its constraints' multipliers.

    A change of 1 in a variable should be a large one. The point is feasible if the method converged.
    """
    inset = np.minimum(1e-2, (high - low) / 10)
    x = np.clip(start, low + inset, high - inset)
    with np.errstate(all="ignore"):
        local = model(x)
        # Each gap, whether a constraint's slack or a distance to a bound, has its multiplier.
        count, barrier = len(local.values) - 1, 1e-3 / x.size
        gaps = np.concatenate([np.maximum(-local.values[1:], 1e-2), (x - low).ravel(), (high - x).ravel()])
        multipliers = barrier / gaps
        multipliers[:count] = np.maximum(multipliers[:count], np.exp(-10 * gaps[:count]) / max(count, 1))
        for _ in range(most_steps):
            if run.expired() or not all(np.isfinite(array).all() for array in local):
                break
            try:
                move, gap_moves = _newton_step(local, gaps, multipliers, barrier)
            except np.linalg.LinAlgError:
                break
            changes = barrier / gaps - multipliers * (1 + gap_moves / gaps)
            length = min(_longest(gaps, gap_moves), 1 / max(1.0, float(np.abs(move).max())))
            if not (length > 1e-6 and np.isfinite(move).all()):
                break
            length, local = _safe_step(model, local, x, move, length)
            dual_length = _longest(multipliers, changes)
            x, gaps, multipliers = x + length * move, gaps + length * gap_moves, multipliers + dual_length * changes
            slackness = float(gaps @ multipliers)
            if slackness < 10 * _CLOSE and np.abs(move).max() < 1e-5 and (local.values[1:] < _CLOSE / 10).all():
                break
            shrink = max(0.01, (1 - min(length, dual_length)) ** 2, min(0.3, float(np.abs(move).max())))
            barrier = max(shrink * slackness, _CLOSE) / len(gaps)
    return x, multipliers[:count]


def _safe_step(
    model: Callable[[Floats], LocalModel], here: LocalModel, x: Floats, move: Floats, length: float
) -> tuple[float, LocalModel]:
    """The length of the step and the model at its end. It is shortened where a curve is steep enough to overflow."""
    for _ in range(_MOST_RETREATS):
        ahead = model(x + length * move)
        if (ahead.values < np.maximum(here.values, 0) + 5).all() and np.isfinite(ahead.curvatures).all():
            break
        length /= 3
    return length, ahead


def _longest(positive: Floats, change: Floats) -> float:
    """The longest step along `change`, up to 1, that keeps every number well above 0."""
    return _TO_BOUNDARY / max(_TO_BOUNDARY, float((-change / positive).max()))


def _newton_step(local: LocalModel, gaps: Floats, multipliers: Floats, barrier: float) -> tuple[Floats, Floats]:
    """The move of the variables and of the gaps, from a system with one row per constraint."""
    count, shape = len(local.values) - 1, local.slopes.shape[1:]
    prices, slacks = multipliers[:count], gaps[:count]
    stiffness, push = (multipliers / gaps)[count:].reshape(2, *shape), (barrier / gaps)[count:].reshape(2, *shape)
    weights = np.concatenate([[1.0], prices])
    curvature = np.einsum("f,fbij->bij", weights, local.curvatures)
    curvature += stiffness.sum(axis=0)[:, :, None] * np.eye(shape[1])
    # Taking each eigenvalue's size makes the step go downhill even where the problem is not convex.
    sizes, axes = np.linalg.eigh(curvature)
    inverse = (axes / np.maximum(np.abs(sizes), 1e-14)[:, None, :]) @ axes.transpose(0, 2, 1)
    # The variables are eliminated block by block, which leaves one equation for each constraint's multiplier.
    pull = push[0] - push[1] - np.einsum("f,fbi->bi", weights, local.slopes)
    normals = local.slopes[1:].reshape(count, pull.size)
    free = np.einsum("bij,bj->bi", inverse, pull).ravel()
    bends = np.einsum("bij,fbj->fbi", inverse, local.slopes[1:]).reshape(count, pull.size)
    system = normals @ bends.T + np.diag(slacks / prices)
    price_moves = np.linalg.solve(system, normals @ free + local.values[1:] + barrier / prices)
    move = free - price_moves @ bends
    slack_moves = barrier / prices - slacks * (1 + price_moves / prices)
    return move.reshape(shape), np.concatenate([slack_moves, move, -move])
