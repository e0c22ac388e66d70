"""The binary decision diagram of two-terminal reliability, by frontier-based search, so that no path is listed."""

import heapq
from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import accumulate

import numpy as np

from rrap_pyomo.reliability.bdd.diagram import FAILED, MAX_NODES, MAX_WIDTH, WORKING, Diagram, DiagramTooLarge, reduced
from rrap_pyomo.reliability.chance import Ints

Arc = tuple[Hashable, Hashable, bool]  # start, end, one way

_SOURCE, _SINK = 0, 1  # their slots
_SINK_BIT = 1 << _SINK
_MOST_SLOTS = 64
_MOST_CELLS = 20 * MAX_NODES


def diagram_of_links(arcs: Sequence[Arc], source: Hashable, sink: Hashable) -> Diagram:
    """The diagram of whether working arcs lead from the source to the sink. Input i is arc i, and the arcs are
    connected.

    The frontier is the vertices that have arcs both among those decided and among those to come. Each has a slot.
    A state holds a bit mask for each slot, of the slots that working arcs lead to from it.
    """
    order = _narrow_order(arcs, source, sink)
    last_use = {vertex: level for level, i in enumerate(order) for vertex in arcs[i][:2]}
    slot_count = max(_frontier_sizes(arcs, order)) + 4
    if slot_count > _MOST_SLOTS:
        raise DiagramTooLarge
    slots, free = {source: _SOURCE, sink: _SINK}, list(range(2, slot_count))
    states = np.zeros((1, slot_count), dtype=np.min_scalar_type(2**slot_count - 1))
    states[0, :2] = 1 << _SOURCE, _SINK_BIT
    if_failed, if_working, nodes = [], [], 0
    for level, i in enumerate(order):
        start, end, one_way = arcs[i]
        for vertex in (start, end):
            if vertex not in slots:
                slots[vertex] = heapq.heappop(free)
                states[:, slots[vertex]] = 1 << slots[vertex]
        joined = _joined(states, slots[start], slots[end])
        if not one_way:
            joined = _joined(joined, slots[end], slots[start])
        children = np.concatenate([states, _essential(joined)])
        arrived = children[:, _SOURCE] & _SINK_BIT > 0
        for vertex in (start, end):
            if last_use[vertex] == level:
                _retire(children, slots[vertex])
                if slots[vertex] > _SINK:
                    heapq.heappush(free, slots[vertex])
        undecided = ~arrived & (children[:, _SOURCE] > 0) & (children == _SINK_BIT).any(axis=1)
        heads = np.where(arrived, WORKING, FAILED)
        states, positions = _distinct(children[undecided])
        heads[undecided] = positions + 2
        if_failed.append(np.concatenate([[FAILED, WORKING], heads[: len(joined)]]))
        if_working.append(np.concatenate([[FAILED, WORKING], heads[len(joined) :]]))
        nodes += len(states)
        if len(states) > MAX_WIDTH or nodes > min(MAX_NODES, _MOST_CELLS // slot_count):
            raise DiagramTooLarge
    return reduced(order, if_failed, if_working, 2)


def _joined(states: np.ndarray, start: int, end: int) -> np.ndarray:
    """The states with a working arc between two slots: whatever reaches `start` now reaches all that `end` does."""
    return states | (states >> start & 1) * states[:, [end]]


def _essential(states: np.ndarray) -> np.ndarray:
    """The states without what can no longer matter, so that more of them are equal.

    Routes to and from a vertex that the source reaches do not matter, nor do the other routes from one that
    reaches the sink.
    """
    reached = states[:, [_SOURCE]]
    unreached = ~reached >> np.arange(states.shape[1], dtype=states.dtype) & 1
    states = np.where(states & _SINK_BIT, _SINK_BIT, states & ~reached) * unreached
    states[:, [_SOURCE]] = reached
    return states


def _retire(states: np.ndarray, slot: int) -> None:
    """Free the slot of a vertex that has left the frontier, in place. The source keeps its mask, and the sink its
    bit.
    """
    if slot != _SOURCE:
        states[:, slot] = 0
    if slot != _SINK:
        states &= ~states.dtype.type(1 << slot)


def _distinct(states: np.ndarray) -> tuple[np.ndarray, Ints]:
    """The distinct rows, and each row's place among them. A clash of hashes can only leave a row in twice."""
    multipliers = np.cumprod(np.full(states.shape[1], 0x9E3779B97F4A7C15, dtype=np.uint64))
    order = np.argsort(states @ multipliers)
    ranked = states[order]
    is_new = np.ones(len(states), dtype=bool)
    is_new[1:] = (ranked[1:] != ranked[:-1]).any(axis=1)
    positions = np.empty(len(states), dtype=np.int64)
    positions[order] = np.cumsum(is_new) - 1
    return ranked[is_new], positions


def _narrow_order(arcs: Sequence[Arc], source: Hashable, sink: Hashable) -> list[int]:
    """An order of the arcs: of a few sweeps over the graph, the one with the smallest frontiers.

    A level of the diagram grows about threefold with each vertex of its frontier.
    """
    neighbours: dict[Hashable, dict[Hashable, None]] = defaultdict(dict)
    for start, end, _ in arcs:
        neighbours[start][end] = neighbours[end][start] = None
    far = _sweep(neighbours, source, greedy=False)[-1]
    orders = []
    for first in dict.fromkeys([source, sink, far]):
        for greedy in (False, True):
            rank = {vertex: k for k, vertex in enumerate(_sweep(neighbours, first, greedy))}
            ends = [sorted((rank[start], rank[end])) for start, end, _ in arcs]
            for keys in (ends, [pair[::-1] for pair in ends]):
                orders.append(sorted(range(len(arcs)), key=keys.__getitem__))
    return min(orders, key=lambda order: sum(3**size for size in _frontier_sizes(arcs, order)))


def _sweep(neighbours: dict[Hashable, dict[Hashable, None]], first: Hashable, greedy: bool) -> list[Hashable]:
    """The vertices breadth first, or if `greedy` by the fewest neighbours not yet met."""
    met = {first: 0}
    unmet = {vertex: len(others) - (first in others) for vertex, others in neighbours.items()}
    queue = [(0, 0, first)]
    swept: dict[Hashable, None] = {}
    while queue:
        vertex = heapq.heappop(queue)[2]
        if vertex in swept:
            continue
        swept[vertex] = None
        for new in sorted((other for other in neighbours[vertex] if other not in met), key=unmet.__getitem__):
            met[new] = len(met)
            for other in neighbours[new]:
                unmet[other] -= 1
            for other in (new, *neighbours[new]) if greedy else (new,):
                if other in met and other not in swept:
                    heapq.heappush(queue, (unmet[other] if greedy else 0, met[other], other))
    return list(swept)


def _frontier_sizes(arcs: Sequence[Arc], order: Sequence[int]) -> list[int]:
    """After each link, how many vertices have links both behind and ahead."""
    uses = [(vertex, level) for level, i in enumerate(order) for vertex in arcs[i][:2]]
    changes = [0] * len(order)
    first_uses, last_uses = dict(reversed(uses)), dict(uses)
    for vertex, first in first_uses.items():
        changes[first] += 1
        changes[last_uses[vertex]] -= 1
    return list(accumulate(changes))
