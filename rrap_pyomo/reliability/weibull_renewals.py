"""How many Weibull lives, one after another, a mission uses up: a convolution with relative accuracy.

With x = (t / scale)^shape and b = shape, both P(exactly j failures) and P(at least j) have the
form x^j G_j(x) with G_j smooth, and

    G_j(x) = integral over v in (0, 1) of  b v^(b-1) (1-v)^(b(j-1)) exp(-x v^b) G_(j-1)(x (1-v)^b)

ln G is interpolated at Chebyshev points in ln(1 + x), and the tanh-sinh rule absorbs the
singular ends of the integral. Every term is positive, so a tail of 1e-100 keeps its digits.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from rrap_pyomo.errors import InputError
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import NEGLIGIBLE, QUADRATURE_ACCURACY

_GRIDS = ((10, 8), (16, 16), (32, 32), (64, 64), (112, 128))  # interpolation points, quadrature points per unit


@lru_cache(maxsize=4096)
def weibull_renewals(hazard: float, shape: float, size: int) -> tuple[Floats, Floats]:
    """P(N = j) and P(N > j) for j < size, on ever finer grids until two agree within QUADRATURE_ACCURACY."""
    if hazard == 0:
        return np.eye(1, size)[0], np.zeros(size)
    if math.isfinite(hazard):
        coarse = _on_grid(hazard, shape, size, *_GRIDS[0])
        for grid in _GRIDS[1:]:
            fine = _on_grid(hazard, shape, size, *grid)
            if np.allclose(coarse, fine, rtol=QUADRATURE_ACCURACY, atol=NEGLIGIBLE):
                return fine[0], fine[1]
            coarse = fine
    raise InputError(
        f"A cold standby of Weibull shape {shape:g}, with a mission of {hazard ** (1 / shape):g} times the scale, "
        f"cannot be computed to {QUADRATURE_ACCURACY:g}.",
        "Check shape, scale and mission_time, lower max_units, or make the subsystem active.",
    )


def _on_grid(hazard: float, shape: float, size: int, points: int, density: int) -> Floats:
    """[2, j]: P(N = j) and P(N > j), with so many Chebyshev points, and so many quadrature points per unit."""
    reach = math.ceil(density * math.asinh(50 / (math.pi * min(shape, 1.0))))
    steps = np.arange(-reach, reach + 1) / density
    log_v, log_rest = -np.logaddexp(0, -np.pi * np.sinh(steps)), -np.logaddexp(0, np.pi * np.sinh(steps))
    log_weight = np.log(shape * np.pi * np.cosh(steps) / density) + shape * log_v + log_rest

    span = math.log1p(hazard)
    nodes = chebyshev.chebpts1(points)
    x = np.append(np.expm1((nodes + 1) / 2 * span), hazard)  # the last point is the mission's end
    earlier = np.log1p(x[:, None] * np.exp(shape * log_rest)) / span * 2 - 1
    basis = chebyshev.chebvander(earlier, points - 1)
    to_coefficients = np.linalg.inv(chebyshev.chebvander(nodes, points - 1))
    log_kernel = log_weight - x[:, None] * np.exp(shape * log_v)

    def convolved(log_g: Floats, failures: int) -> Floats:
        terms = log_kernel + shape * failures * log_rest + basis @ (to_coefficients @ log_g[:-1])
        top = terms.max(axis=1)
        return top + np.log(np.exp(terms - top[:, None]).sum(axis=1))

    found = np.zeros((2, size))
    exactly, more = -x, np.log(-np.expm1(-x) / x)
    for j in range(size):
        logs = [exactly[-1] + j * math.log(hazard), more[-1] + (j + 1) * math.log(hazard)]
        found[:, j] = np.exp(np.minimum(logs, 0.0))
        if found[1, j] < NEGLIGIBLE:
            break
        exactly, more = convolved(exactly, j), convolved(more, j + 1)
    return found
