"""Another order of a diagram's inputs gives the same function, and a good one gives few nodes."""

import random

import numpy as np
import pytest

from rrap_pyomo.reliability.bdd import sifting
from rrap_pyomo.reliability.bdd.from_gates import Circuit, _Build


def pairs_far_apart(count):
    """Any of `count` pairs works. With all first members asked before all second ones, a level has 2^count nodes."""
    gates = [(2, [i, count + i]) for i in range(count)] + [(1, list(range(2 * count, 3 * count)))]
    return _Build(Circuit(2 * count, gates), list(range(2 * count))).resumed(10**6)


def test_sifting_brings_pairs_together():
    diagram = pairs_far_apart(9)
    small, q = sifting.sifted(diagram), np.random.default_rng(0).random((18, 5))
    assert (max(diagram.widths), max(small.widths)) == (2**9 + 1, 4)
    expected = (1 - (1 - q[:9]) * (1 - q[9:])).prod(axis=0)
    assert small.chances(q, 1 - q)[0] == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("seed", range(10))
def test_a_reordered_diagram_is_the_one_built_in_that_order(seed):
    rng = random.Random(seed)
    gates = [(rng.randint(1, 3), rng.sample(range(10 + k), 3)) for k in range(12)]
    circuit = Circuit(10, [*gates, (3, list(range(16, 22)))])
    diagram = sifting.reversed_and_sifted(_Build(circuit, list(range(10))).resumed(10**6), lambda: None)
    idle = [i for i in range(10) if i not in diagram.order]
    built, q = _Build(circuit, [*diagram.order, *idle]).resumed(10**6), np.random.default_rng(seed).random((10, 20))
    assert diagram.widths == built.widths
    assert diagram.chances(q, 1 - q)[0] == pytest.approx(built.chances(q, 1 - q)[0], rel=1e-12, abs=0)


def test_a_reversal_that_outgrows_the_limit_is_given_up(monkeypatch):
    monkeypatch.setattr(sifting, "MAX_WIDTH", 10)
    assert sifting.reversed_and_sifted(pairs_far_apart(5), lambda: None) is None
