"""The decimal step of some amounts."""

import math

import numpy as np
import pytest

from rrap_pyomo.presolve.knapsack import grid_step


@pytest.mark.parametrize(
    ("amounts", "step"), [([0.1 + 0.2, 0.45], 0.15), ([3e15, 2e15], 1e15), ([1, math.pi], 0), ([0, 7], 7)]
)
def test_grid_step(amounts, step):
    assert grid_step(np.array(amounts, dtype=float)) == pytest.approx(step)
