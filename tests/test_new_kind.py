"""The recipe of docs/architecture.md: a kind that no solver has heard of is proven, listed, boxed and modelled."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of
from rrap_pyomo.reliability.kinds.kind import Redundancy


@dataclass(frozen=True)
class Guarded(Redundancy):
    """Parallel units, each of which can also bring the others down. A guard halves that, and can fail itself."""

    decisions = ("guard",)

    def assumptions(self, units, decided):
        return ["A failure spreads with a chance of 2%, or 1% behind a guard."]

    def values(self, most_units):
        return [(0, 1)]

    def evaluate(self, units, counts, decided):
        alone = (np.array([unit.unreliability for unit in units]) ** counts).prod(axis=1)
        q = alone + (1 - alone) * (counts.sum(axis=1) * 0.02 / (1 + decided[:, 0]) + 0.025 * decided[:, 0]).clip(max=1)
        return q, 1 - q


@pytest.mark.parametrize("method", ["auto", "choice", "dp", "pbbbc"])
def test_every_method_takes_a_new_kind(method):
    chances = {"a": 0.3, "b": 0.05}
    components = [{"subsystem": name, "unreliability": q, "cost": 1} for name, q in chances.items()]
    plain = rrap.from_tables(components=components, limits={"cost": 9})
    subsystems = tuple(replace(each, kind=Guarded()) for each in data_of(plain).system.subsystems)
    problem = rrap.Problem(data_of(plain).tables, replace(data_of(plain).system, subsystems=subsystems))

    def reliability(q, units, guard):
        return (1 - q**units) * (1 - units * 0.02 / (1 + guard) - 0.025 * guard)

    ways = list(itertools.product(range(1, 9), (0, 1)))
    best = max((reliability(0.3, *a) * reliability(0.05, *b), a, b) for a in ways for b in ways if a[0] + b[0] <= 9)
    result = rrap.solve(problem, method=method)
    assert result.reliability == pytest.approx(best[0], rel=1e-12)
    assert [(row["units"], row["guard"]) for row in result.design.to_rows()] == list(best[1:])
    assert "guard" in result.design.to_frame()
