"""The layout of the block diagram of a network of links."""

from collections.abc import Sequence

import numpy as np

from rrap_pyomo.problem.structure.topology import Graph
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.report.content.tabular import shortened, text_width
from rrap_pyomo.report.diagram.blocks import LINE, Block, letters_for, name_lines
from rrap_pyomo.report.diagram.drawing import (
    FAINT_INK,
    TEXT_INK,
    WIRE_INK,
    Drawing,
    Group,
    Label,
    Mark,
    Rectangle,
    Wire,
)

_ROUNDS = 200
_MOST_STRETCH = 2.2


def graph_diagram(graph: Graph, blocks: Sequence[Block]) -> Drawing:
    """Nodes and blocks are the points of one layout, in which each block is joined to its two nodes."""
    nodes = list(dict.fromkeys([graph.source, graph.sink, *(end for k in graph.links for end in (k.start, k.end))]))
    wires = []
    for card, link in enumerate(graph.links, len(nodes)):
        wires += [(nodes.index(link.start), card), (nodes.index(link.end), card)]
    letters = letters_for(blocks)
    shapes = [_node(name, is_end=k < 2) for k, name in enumerate(nodes)]
    shapes += [_card(blocks[link.subsystem], letters) for link in graph.links]
    sizes = np.array([size for _, size in shapes])
    places = _spread(_layout(len(sizes), wires), sizes)
    places = (places - (places - sizes / 2).min(axis=0) + 4).round()

    marks: list[Mark] = []
    for k, (node, card) in enumerate(wires):
        position, is_second_wire = divmod(k, 2)  # a link's first wire leads to its card, and its second away from it
        start, end = (card, node) if is_second_wire else (node, card)
        marks.append(Wire([tuple(places[start]), tuple(places[end])]))
        if graph.links[position].one_way:
            marks.append(_arrow(places[start], places[end], sizes[start], sizes[end]))
    marks += [group._replace(x=x, y=y) for (x, y), (group, _) in zip(places, shapes, strict=True)]
    width, height = np.ceil((places + sizes / 2).max(axis=0) + 4)
    return Drawing(marks, width, height)


def _layout(count: int, wires: list[tuple[int, int]]) -> Floats:
    """Places whose distances approach those in hops, with a wire about 1 long. Point 0 ends up left of point 1."""
    import networkx as nx

    graph = nx.empty_graph(count)
    graph.add_edges_from(wires)
    # An island is laid out as if it hung from the source.
    graph.add_edges_from([(0, min(island)) for island in nx.connected_components(graph) if 0 not in island])
    # Parallel links start on one spot, and need a nudge to part.
    nudges = np.random.default_rng(0).normal(0, 0.02, (count, 2))
    start = {k: place + nudges[k] for k, place in nx.spectral_layout(graph).items()}
    found = nx.kamada_kawai_layout(graph, pos=start)
    points = np.array([complex(*found[k]) for k in range(count)])  # as complex numbers, they turn by multiplying
    points /= np.mean([abs(points[a] - points[b]) for a, b in wires])
    points *= np.exp(-1j * np.angle(points[1] - points[0]))
    first_link_is_below = points[wires[0][1]].imag > points[0].imag
    return np.column_stack([points.real, -points.imag if first_link_is_below else points.imag])


def _spread(places: Floats, sizes: Floats) -> Floats:
    """Scale the layout until boxes clear each other, then push apart the few that would need too much."""
    clearance = (sizes[:, None] + sizes) / 2 + 18
    clearance[np.diag_indices(len(sizes))] = 0  # no box must clear itself
    places = places * (sizes.max(axis=0) / 2 + 36)
    needed = (clearance / np.maximum(abs(places[:, None] - places), 1e-6)).min(axis=2).max()
    places *= np.clip(needed, 1, _MOST_STRETCH)
    for _ in range(_ROUNDS):
        apart = places[:, None] - places
        overlap = clearance - abs(apart)
        clash = (overlap > 1).all(axis=2)
        if not clash.any():
            break
        # Each box of a pair that clashes moves half the way, along the axis on which they overlap least.
        moves = clash[..., None] & (overlap == overlap.min(axis=2, keepdims=True))
        places += np.where(moves, np.sign(apart) * overlap / 2, 0.0).sum(axis=1)
    return places


def _card(block: Block, letters: int) -> tuple[Group, tuple[float, float]]:
    lines = [Label(0, 0, line, bold=True) for line in name_lines(block.name, letters)]
    lines += [Label(0, 0, shortened(unit.label, letters)) for unit in block.units]
    lines += [Label(0, 0, shortened(line, letters + 2), FAINT_INK, 11) for line in block.captions]
    width, height = 7 * letters + 12, LINE * len(lines) + 8
    labels = (line._replace(y=LINE * k - height / 2) for k, line in enumerate(lines, 1))
    box = Rectangle(0, 0, width, height, *block.colours, radius=4)
    return Group(0, 0, [box, *labels], block.tip or block.name), (width, height)


def _node(name: str, is_end: bool) -> tuple[Group, tuple[float, float]]:
    short = shortened(name, 14)
    fill, ink = (WIRE_INK, "#fff") if is_end else ("#fff", TEXT_INK)
    width = max(24, 7 * text_width(short) + 14)
    return Group(0, 0, [Rectangle(0, 0, width, 24, fill, radius=12), Label(0, 4, short, ink)], name), (width, 24)


def _arrow(start: Floats, end: Floats, start_size: Floats, end_size: Floats) -> Wire:
    """An arrowhead in the middle of the part of a wire that its two boxes leave in sight."""
    along = end - start
    hidden = [(size / 2 / np.maximum(abs(along), 1e-9)).min() for size in (start_size, end_size)]
    middle = complex(*(start + along * (1 + hidden[0] - hidden[1]) / 2))
    corners = middle + np.array([-5 - 5j, 6, -5 + 5j]) * np.exp(1j * np.angle(complex(*along)))
    return Wire([(corner.real, corner.imag) for corner in corners.round(1)], filled=True)
