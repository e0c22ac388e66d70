"""Dominance, against a comparison of all pairs."""

import numpy as np
import pytest

from rrap_pyomo.presolve.dominance import undominated


@pytest.mark.parametrize("columns", [1, 2, 3, 4])
@pytest.mark.parametrize("levels", [6, 10**6])
def test_undominated_matches_all_pairs(columns, levels):
    points = np.random.default_rng(columns).integers(levels, size=(1500, columns)).astype(float)
    points[:, 0] -= points[:, 1:].sum(axis=1)
    distinct = np.unique(points, axis=0)
    expected = distinct[(distinct[None, :, :] <= distinct[:, None, :]).all(axis=2).sum(axis=1) == 1]
    assert sorted(points[undominated(points)].tolist()) == expected.tolist()
