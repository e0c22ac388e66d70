import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from exact.network.shapes import BRIDGE, chain_ends, graph_of, grid_ends, random_structure, works

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.structure.evaluation import (
    birnbaum,
    has_route,
    irrelevant_subsystems,
    modules_of,
    network_chances,
)
from rrap_pyomo.problem.structure.topology import Gate, Graph


def alike(structure, count, q):
    failing, working = network_chances(structure, np.full((1, count), q), np.full((1, count), 1 - q))
    return failing[0], working[0]


def bridge_polynomial(p):
    """The bridge is its own dual, so this gives R from r and Q from q."""
    return 2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5


@pytest.mark.parametrize("seed", range(4))
def test_random_structures_agree_with_all_their_states(seed):
    rng = random.Random(seed)
    for _ in range(50):
        count = rng.randint(2, 8)
        structure = random_structure(rng, count)
        small = [rng.choice([0, 10 ** -rng.uniform(0, 12), *[rng.random()] * 6]) for _ in range(count)]
        flip = rng.random() < 0.3
        q, r = (np.array([small]), 1 - np.array([small]))[:: -1 if flip else 1]
        table = {
            states: works(structure, {i for i in range(count) if states[i]})
            for states in itertools.product((0, 1), repeat=count)
        }
        factors = np.where(np.array(list(table)), r, q)
        up = np.array(list(table.values()))
        expected = factors.prod(axis=1)[~up].sum(), factors.prod(axis=1)[up].sum()
        assert np.ravel(network_chances(structure, q, r)) == pytest.approx(expected, rel=1e-13, abs=0), structure
        decides = [[table[s] and not table[(*s[:i], 0, *s[i + 1 :])] for s in table] for i in range(count)]
        assert irrelevant_subsystems(structure, count) == [i for i in range(count) if not any(decides[i])]
        slopes = [np.delete(factors, i, axis=1).prod(axis=1)[decides[i]].sum() for i in range(count)]
        assert birnbaum(structure, q[0], r[0]) == pytest.approx(slopes, rel=1e-11, abs=1e-14 * min(expected))
        if isinstance(structure, Graph):
            assert has_route(structure) == up.any()


@pytest.mark.parametrize("small", [0.1, 1e-9, 1e-100])
def test_a_bridge_keeps_the_digits_of_both_tails(small):
    tiny, large = np.full((1, 5), small), np.full((1, 5), 1 - small)
    expected = float(bridge_polynomial(Fraction(small)))
    assert network_chances(graph_of(BRIDGE), tiny, large)[0][0] == pytest.approx(expected, rel=1e-14, abs=0)
    assert network_chances(graph_of(BRIDGE), large, tiny)[1][0] == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize("size", [3, 4, 6])
def test_a_self_dual_mesh_works_half_the_time(size):
    """With its two sides each joined into a terminal, an n by n + 1 grid is its own planar dual."""

    def name(i, j):
        return {0: "s", size: "t"}.get(j, f"{i}_{j}")

    ends = [(name(i, j), name(i, j + 1)) for i in range(size) for j in range(size)]
    ends += [(name(i, j), name(i + 1, j)) for i in range(size - 1) for j in range(1, size)]
    random.Random(0).shuffle(ends)
    assert alike(graph_of(ends), len(ends), 0.5)[0] == pytest.approx(0.5, rel=1e-13, abs=0)
    assert alike(graph_of(ends), len(ends), 0.2)[0] == pytest.approx(alike(graph_of(ends), len(ends), 0.8)[1])


def test_a_batch_scores_each_design_on_its_own():
    q = np.repeat(np.linspace(0, 1, 200_001)[:, None], 5, axis=1)
    assert np.allclose(network_chances(graph_of(BRIDGE), q, 1 - q)[0], bridge_polynomial(q[:, 0]), 1e-12, 0)


def test_a_long_chain_with_bridges_splits_into_modules():
    ends = chain_ends([BRIDGE if k % 10 == 0 else [("s", "t")] for k in range(2000)])
    expected = 0.999**1800 * bridge_polynomial(0.999) ** 200
    assert alike(graph_of(ends), len(ends), 0.001)[1] == pytest.approx(expected, rel=1e-11, abs=0)
    assert len(modules_of(graph_of(ends)).inputs) == 2000


def test_a_deeply_nested_graph_needs_no_recursion():
    ends, expected = [("s", "v0")], 0.9
    for k in range(1500):
        ends += [(f"v{k}", f"v{k + 1}"), ("s", f"v{k + 1}")]
        expected = 1 - (1 - expected * 0.9) * 0.1
    assert alike(graph_of(ends, sink="v1500"), len(ends), 0.1)[1] == pytest.approx(expected, rel=1e-12, abs=0)


def test_paths_of_bridges_in_series_split_into_modules():
    bridge = [(0, 3), (1, 4), (0, 2, 4), (1, 2, 3)]
    paths = [(*a, *(5 + i for i in b), *range(10, 3000)) for a in bridge for b in bridge]
    structure = Gate(1, tuple(Gate(len(path), path) for path in paths))
    assert alike(structure, 3000, 1e-4)[1] == pytest.approx(0.9999**2990 * bridge_polynomial(0.9999) ** 2)
    assert len(modules_of(structure).inputs) == 2992


def test_thousands_of_gates_that_share_subsystems():
    """No two neighbours may both fail: at a half, the working states are a Fibonacci number."""
    count, fibonacci = 1500, [1, 2]
    while len(fibonacci) <= count:
        fibonacci.append(sum(fibonacci[-2:]))
    structure = Gate(count - 1, tuple(Gate(1, (i, i + 1)) for i in range(count - 1)))
    assert alike(structure, count, 0.5)[1] == pytest.approx(fibonacci[count] / 2**count, rel=1e-11, abs=0)


def test_a_large_vote_is_binomial():
    expected = sum(math.comb(300, k) * 0.9**k * 0.1 ** (300 - k) for k in range(200))
    assert alike(Gate(200, tuple(range(300))), 300, 0.1)[0] == pytest.approx(expected, rel=1e-11, abs=0)


def test_too_wide_a_structure_is_refused():
    rng = random.Random(0)
    tangle = Gate(1, tuple(Gate(4, tuple(rng.sample(range(100), 4))) for _ in range(200)))
    for structure in (graph_of(itertools.combinations("stabcdefghijkl", 2)), graph_of(grid_ends(70, 70)), tangle):
        with pytest.raises(InputError, match="too interconnected"):
            irrelevant_subsystems(structure, 10_000)
