"""Series-parallel reduction of a graph, and its decomposition into modules at the cut vertices."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

from rrap_pyomo.problem.structure.modules import Block, Module, combine, core, linked_groups
from rrap_pyomo.problem.structure.topology import Graph, Link
from rrap_pyomo.reliability.bdd.from_links import diagram_of_links


class _Edge(NamedTuple):
    start: str
    end: str
    one_way: bool
    block: Block

    def other_end(self, vertex: str) -> str:
        return self.end if vertex == self.start else self.start

    def leaves(self, vertex: str) -> bool:
        return vertex == self.start or not self.one_way


def reached(links: Iterable[Link | _Edge], first: str, backward: bool = False, any_way: bool = False) -> dict[str, str]:
    """The vertices that `first` leads to, each with the one before it on a shortest route."""
    onward = defaultdict(list)
    for link in links:
        start, end = (link.end, link.start) if backward else (link.start, link.end)
        onward[start].append(end)
        if any_way or not link.one_way:
            onward[end].append(start)
    before, queue = {first: first}, [first]
    for vertex in queue:
        for other in onward[vertex]:
            if other not in before:
                before[other] = vertex
                queue.append(other)
    return before


def modules_of_graph(graph: Graph) -> Block:
    source, sink = graph.source, graph.sink
    if source == sink:
        return Module("series", [])
    useful = [link for link in graph.links if not (link.one_way and (link.end == source or link.start == sink))]
    on_a_route = reached(useful, source).keys() & reached(useful, sink, backward=True).keys()
    if sink not in on_a_route:
        return Module("parallel", [])
    edges = [
        _Edge(link.start, link.end, link.one_way, link.subsystem)
        for link in useful
        if link.start in on_a_route and link.end in on_a_route
    ]
    blocks = []
    for start, end, piece in _pieces_in_series(_merged(edges, source, sink), source, sink):
        if len(piece) == 1:
            blocks.append(piece[0].block)
        else:
            diagram = diagram_of_links([(edge.start, edge.end, edge.one_way) for edge in piece], start, end)
            blocks.append(core(diagram, [edge.block for edge in piece]))
    return combine("series", blocks)


def _merged(edges: list[_Edge], source: str, sink: str) -> list[_Edge]:
    """The edges after merging those in parallel and in series, and dropping loops and dead ends, for as long as any
    are.
    """
    at: dict[str, dict[tuple[str, str, bool], _Edge]] = defaultdict(dict)

    def add(start: str, end: str, one_way: bool, block: Block) -> None:
        if start == end or (one_way and (end == source or start == sink)):
            return
        if start == sink or end == source:
            start, end = end, start
        one_way = one_way or start == source or end == sink  # no route needs to return through a terminal
        key = (start, end, one_way) if one_way or start < end else (end, start, one_way)
        if key in at[start]:
            block = combine("parallel", [at[start][key].block, block])
        at[start][key] = at[end][key] = _Edge(*key, block)

    for edge in edges:
        add(*edge)
    waiting = list(at)
    while waiting:
        vertex = waiting.pop()
        if vertex in (source, sink) or len(at[vertex]) > 2:
            continue
        removed, at[vertex] = at[vertex], {}
        ends = [edge.other_end(vertex) for edge in removed.values()]
        for key, end in zip(removed, ends, strict=True):
            del at[end][key]
        waiting.extend(ends)
        if len(removed) == 2:
            first, second = removed.values()
            forward, backward = first.leaves(ends[0]) and second.leaves(vertex), second.leaves(ends[1])
            backward = backward and first.leaves(vertex)
            if forward or backward:
                start, end = ends if forward else ends[::-1]
                add(start, end, forward != backward, combine("series", [first.block, second.block]))
    return list({key: edge for edges_here in at.values() for key, edge in edges_here.items()}.values())


def _pieces_in_series(edges: list[_Edge], source: str, sink: str) -> list[tuple[str, str, list[_Edge]]]:
    """The graph cut at the vertices that every route passes, as each piece's two ends and its edges.

    Those are the vertices of any one route that no detour from it goes around.
    """
    before, route = reached(edges, sink, any_way=True), [source]
    while route[-1] != sink:
        route.append(before[route[-1]])
    place = {vertex: k for k, vertex in enumerate(route)}
    detours, opened = [], [0] * len(route)
    for group in linked_groups([[vertex for vertex in edge[:2] if vertex not in place] for edge in edges]):
        touched = [place[vertex] for i in group for vertex in (edges[i].start, edges[i].end) if vertex in place]
        if len(set(touched)) > 1:
            detours.append((min(touched), group))
            opened[min(touched) + 1] += 1
            opened[max(touched)] -= 1
    is_cut = [not around for around in accumulate(opened)]
    cuts, piece_at = [vertex for vertex in route if is_cut[place[vertex]]], list(accumulate(is_cut))
    pieces: list[list[_Edge]] = [[] for _ in cuts[1:]]
    for first, group in detours:
        pieces[piece_at[first] - 1].extend(edges[i] for i in group)
    return list(zip(cuts, cuts[1:], pieces, strict=False))
