"""Exact evaluation of a structure. Every function here raises InputError for one whose diagram is too large."""

from functools import lru_cache

import numpy as np

from rrap_pyomo.problem.structure.gate_reduction import modules_of_gate
from rrap_pyomo.problem.structure.graph_reduction import modules_of_graph, reached
from rrap_pyomo.problem.structure.modules import Block, Module, bottom_up, subsystems_of
from rrap_pyomo.problem.structure.topology import Graph, Structure
from rrap_pyomo.reliability.chance import Floats, losses_of, products_of_others


@lru_cache(maxsize=8)
def modules_of(structure: Structure) -> Block:
    """The structure as a tree of independent modules, which holds only the subsystems that can matter."""
    return modules_of_graph(structure) if isinstance(structure, Graph) else modules_of_gate(structure)


def has_route(graph: Graph) -> bool:
    """Whether the sink can be reached when every link works."""
    return graph.sink in reached(graph.links, graph.source)


def irrelevant_subsystems(structure: Structure, count: int) -> list[int]:
    """Those of the `count` subsystems whose state never decides the system's."""
    return sorted(set(range(count)).difference(subsystems_of(modules_of(structure))))


def network_chances(structure: Structure, q: Floats, r: Floats) -> tuple[Floats, Floats]:
    """(Q, R) of each design, both to full relative precision, from its subsystems' as [design, subsystem]."""
    top = modules_of(structure)
    failing, working = block_chances(top, q, r)[top]
    return np.minimum(failing, 1.0), np.minimum(working, 1.0)


def birnbaum(structure: Structure, q: Floats, r: Floats) -> Floats:
    """dR/dr of each subsystem: the chance that it decides the system's state. The shape is that of `q`."""
    top = modules_of(structure)
    chances = block_chances(top, np.atleast_2d(q), np.atleast_2d(r))
    importances = np.zeros(np.atleast_2d(q).shape)
    slopes: dict[Block, Floats] = {top: np.ones(len(importances))}
    for block in reversed(bottom_up(top)):
        if not isinstance(block, Module):
            importances[:, block] = slopes[block]
        elif block.inputs:
            failing, working = np.array([chances[each] for each in block.inputs]).swapaxes(0, 1)
            if block.diagram:
                within = block.diagram.importances(failing, working)
            else:
                within = products_of_others(working if block.kind == "series" else failing)
            slopes.update(zip(block.inputs, within * slopes[block], strict=True))
    return importances.reshape(np.shape(q))


def block_chances(top: Block, q: Floats, r: Floats) -> dict[Block, tuple[Floats, Floats]]:
    """(Q, R) of each design, for every block of the tree."""
    chances: dict[Block, tuple[Floats, Floats]] = {}
    for block in bottom_up(top):
        if not isinstance(block, Module):
            chances[block] = q[:, block], r[:, block]
            continue
        inputs = np.array([chances[each] for each in block.inputs]).reshape(len(block.inputs), 2, len(q))
        failing, working = inputs[:, 0], inputs[:, 1]
        if block.diagram:
            chances[block] = block.diagram.chances(failing, working)
        else:
            chances[block] = _all_of(failing, working) if block.kind == "series" else _all_of(working, failing)[::-1]
    return chances


def _all_of(against: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """From the chances against and for each of some independent events, the chances that not all and that all
    happen.
    """
    return -np.expm1(-losses_of(against, chances).sum(axis=0)) + 0.0, chances.prod(axis=0)
