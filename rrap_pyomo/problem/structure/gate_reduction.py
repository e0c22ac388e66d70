"""Modular decomposition of gates. What shares no subsystem is a module as it stands; the rest becomes a diagram."""

import math
from collections import defaultdict

import numpy as np

from rrap_pyomo.problem.structure.modules import Block, combine, core, linked_groups
from rrap_pyomo.problem.structure.topology import Gate, leaves_of
from rrap_pyomo.reliability.bdd.diagram import vote_diagram
from rrap_pyomo.reliability.bdd.from_gates import GateCompiler

_MOST_FACTORED = 300  # subsystems; the test for factors takes their square times the paths


def modules_of_gate(node: Gate | int) -> Block:
    """No subsystem of `node` may matter elsewhere."""
    node = _flattened(node)
    if not isinstance(node, Gate):
        return node
    groups = linked_groups([set(leaves_of(each)) for each in node.inputs])
    if node.required not in (1, len(node.inputs)):
        if len(groups) < len(node.inputs):
            return _entangled(node)
        return core(vote_diagram(node.required, len(groups)), [modules_of_gate(each) for each in node.inputs])
    if len(groups) == 1:
        factors = _factors(node)
        return combine("series", map(modules_of_gate, factors)) if factors else _entangled(node)
    parts = (Gate(1 if node.required == 1 else len(group), tuple(node.inputs[i] for i in group)) for group in groups)
    return combine("parallel" if node.required == 1 else "series", map(modules_of_gate, parts))


def _flattened(node: Gate | int) -> Gate | int:
    """With no series directly in a series, no parallel in a parallel, and no input twice in either."""
    if not isinstance(node, Gate):
        return node
    inputs = [_flattened(each) for each in node.inputs]
    if node.required not in (1, len(inputs)):
        return Gate(node.required, tuple(inputs))
    in_series = node.required > 1
    merged: dict[Gate | int, None] = {}
    for each in inputs:
        if isinstance(each, Gate) and each.required == (len(each.inputs) if in_series else 1):
            merged.update(dict.fromkeys(each.inputs))
        else:
            merged[each] = None
    return next(iter(merged)) if len(merged) == 1 else Gate(len(merged) if in_series else 1, tuple(merged))


def _factors(gate: Gate) -> list[Gate | int]:
    """If the gate lists the paths of several structures in series, these structures."""
    paths = []
    for each in gate.inputs:
        members = each.inputs if isinstance(each, Gate) and each.required > 1 else (each,)
        if gate.required > 1 or any(isinstance(member, Gate) for member in members):
            return []
        if isinstance(each, Gate) and each.required < len(members):
            return []
        paths.append(frozenset(leaves_of(each)))
    paths = list(dict.fromkeys(paths))
    common = frozenset.intersection(*paths)
    if common:
        return [*sorted(common), *([] if common in paths else [_any_of([path - common for path in paths])])]
    leaves = list(dict.fromkeys(leaves_of(gate)))
    if len(leaves) > _MOST_FACTORED:
        return []
    # Over all combinations of the factors' paths, subsystems of different factors occur independently.
    # Uneven weights keep that so, and rule out the same by symmetry within a factor.
    holds = np.array([[member in path for member in leaves] for path in paths], dtype=float)
    weights = np.exp(holds @ np.sin(np.arange(len(leaves)) ** 2) / 4)
    shares = weights @ holds / weights.sum()
    related = ~np.isclose(holds.T * weights @ holds / weights.sum(), np.outer(shares, shares), rtol=1e-9, atol=0)
    groups = [{leaves[i] for i in group} for group in linked_groups([np.flatnonzero(row).tolist() for row in related])]
    families = [list(dict.fromkeys(path & group for path in paths)) for group in groups]
    if len(groups) == 1 or math.prod(map(len, families)) != len(paths) or not all(map(all, families)):
        return []
    return [_any_of(family) for family in families]


def _any_of(paths: list[frozenset[int]]) -> Gate:
    return Gate(1, tuple(Gate(len(path), tuple(sorted(path))) for path in paths))


def _entangled(top: Gate) -> Block:
    """One diagram for a gate whose inputs share subsystems, with the modules within it as single inputs."""
    places: dict[int, list[int]] = defaultdict(list)  # the gates that each subsystem is an input of
    kinds: dict[int, set[str]] = defaultdict(set)

    def survey(gate: Gate) -> None:
        for each in gate.inputs:
            if isinstance(each, Gate):
                survey(each)
            else:
                places[each].append(id(gate))
                kinds[each].add({1: "parallel", len(gate.inputs): "series"}.get(gate.required, "vote"))

    survey(top)
    # Subsystems that always stand together in a series, or always in a parallel, act as one.
    companions: dict[object, list[int]] = defaultdict(list)
    for subsystem, gates in places.items():
        companions[tuple(gates) if kinds[subsystem] in ({"series"}, {"parallel"}) else subsystem].append(subsystem)
    team_of = {subsystem: team for team in companions.values() for subsystem in team}
    compiler, blocks = GateCompiler(), list[Block]()
    inputs: dict[int, int] = {}

    def new_input(block: Block) -> int:
        blocks.append(block)
        return compiler.input(len(blocks) - 1)

    def compiled(node: Gate | int) -> int:
        if not isinstance(node, Gate):
            team = team_of[node]
            if team[0] not in inputs:
                inputs[team[0]] = new_input(combine("series" if "series" in kinds[node] else "parallel", team))
            return inputs[team[0]]
        leaves = list(leaves_of(node))
        if node is not top and len(leaves) == sum(len(places[leaf]) for leaf in set(leaves)):
            return new_input(modules_of_gate(node))
        return compiler.at_least(node.required, [compiled(each) for each in node.inputs])

    root = compiled(top)
    return core(compiler.levelled(root, len(blocks)), blocks)
