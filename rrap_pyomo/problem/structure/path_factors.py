"""Factoring a list of paths. The paths of two structures in series are all combinations of a path of each."""

import math

import numpy as np

from rrap_pyomo.problem.structure.modules import linked_groups
from rrap_pyomo.problem.structure.topology import Gate, subsystems_in

_MOST_FACTORED = 300  # subsystems; the test for factors takes their square times the paths

PathSet = frozenset[int]


def factors_of_paths(gate: Gate) -> list[Gate | int]:
    """If the gate lists the paths of several structures in series, these structures. Otherwise nothing."""
    paths = _paths(gate)
    if not paths:
        return []
    if common := frozenset.intersection(*paths):
        if common in paths:  # every other path holds this one, and so adds nothing
            return [*sorted(common)]
        return [*sorted(common), _any_of([path - common for path in paths])]
    subsystems = subsystems_in(gate)
    if len(subsystems) > _MOST_FACTORED:
        return []
    groups = _likely_factors(paths, subsystems)
    families = [list(dict.fromkeys(path & group for path in paths)) for group in groups]
    has_every_combination = math.prod(map(len, families)) == len(paths)
    if len(groups) == 1 or not has_every_combination or any(frozenset() in family for family in families):
        return []
    return [_any_of(family) for family in families]


def _paths(gate: Gate) -> list[PathSet]:
    """The distinct paths, if the gate is a parallel of series of subsystems."""
    inner = [each for each in gate.inputs if isinstance(each, Gate)]
    if not gate.is_parallel or gate.depth > 2 or not all(each.is_series for each in inner):
        return []
    paths = (frozenset(subsystems_in(each) if isinstance(each, Gate) else [each]) for each in gate.inputs)
    return list(dict.fromkeys(paths))


def _likely_factors(paths: list[PathSet], subsystems: list[int]) -> list[set[int]]:
    """Groups of subsystems that occur in the paths independently of each other, as those of different factors do.

    Each path is weighted by a product of uneven numbers, one for each of its subsystems. Different factors stay
    independent under such weights, while subsystems of one factor no longer seem so by mere symmetry.
    """
    holds = np.array([[member in path for member in subsystems] for path in paths], dtype=float)
    weights = np.exp(holds @ np.sin(np.arange(len(subsystems)) ** 2) / 4)
    shares = weights @ holds / weights.sum()
    joint_shares = holds.T * weights @ holds / weights.sum()
    related = ~np.isclose(joint_shares, np.outer(shares, shares), rtol=1e-9, atol=0)
    return [
        {subsystems[i] for i in group} for group in linked_groups([np.flatnonzero(row).tolist() for row in related])
    ]


def _any_of(paths: list[PathSet]) -> Gate:
    return Gate(1, tuple(Gate(len(path), tuple(sorted(path))) for path in paths))
