"""The block diagram of a network of links, as SVG."""

from collections.abc import Sequence

import numpy as np

from rrap_pyomo.problem.structure.topology import Graph
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.report.blocks import LINE, WIRE, Block, label, letters_for, name_lines, picture
from rrap_pyomo.report.tabular import shortened, text_width
from rrap_pyomo.report.xml_text import escape

_ROUNDS = 200
_MOST_STRETCH = 2.2


def graph_diagram(graph: Graph, blocks: Sequence[Block]) -> str:
    """Nodes and blocks are the points of one layout, in which each block is joined to its two nodes."""
    nodes = list(dict.fromkeys([graph.source, graph.sink, *(end for k in graph.links for end in (k.start, k.end))]))
    wires = [(nodes.index(end), len(nodes) + k) for k, link in enumerate(graph.links) for end in (link.start, link.end)]
    letters, names = letters_for(blocks), [shortened(node, 14) for node in nodes]
    cards = [_card(blocks[link.subsystem], letters) for link in graph.links]
    sizes = np.array([(max(24, 7 * text_width(name) + 14), 24) for name in names] + [card[1] for card in cards])
    places = _spread(_layout(len(sizes), wires), sizes)
    places -= (places - sizes / 2).min(axis=0) - 4

    parts = []
    for k, (node, card) in enumerate(wires):
        start, end = (places[card], places[node]) if k % 2 else (places[node], places[card])
        parts.append(f'<path d="M{start[0]:.0f} {start[1]:.0f}L{end[0]:.0f} {end[1]:.0f}" {WIRE}/>')
        if graph.links[k // 2].one_way:
            parts.append(_arrow(start, end, *((sizes[card], sizes[node]) if k % 2 else (sizes[node], sizes[card]))))
    shapes = [_node(name, nodes[k], sizes[k, 0], is_end=k < 2) for k, name in enumerate(names)]
    for (x, y), shape in zip(places, [*shapes, *(card[0] for card in cards)], strict=True):
        parts.append(f'<g transform="translate({x:.0f} {y:.0f})">{shape}</g>')
    width, height = np.ceil((places + sizes / 2).max(axis=0) + 4)
    return picture("".join(parts), width, height)


def _layout(count: int, wires: list[tuple[int, int]]) -> Floats:
    """Stress majorisation: distances on the page approach distances in hops. Point 0 ends up left of point 1."""
    hops = np.full((count, count), np.inf)
    for a, b in wires:
        hops[a, b] = hops[b, a] = 1
    np.fill_diagonal(hops, 0)
    for via in range(count):
        np.minimum(hops, hops[:, via, None] + hops[via], out=hops)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    # Parallel links start on one spot, and need a nudge to part.
    places = vectors[:, -2:] * np.sqrt(values[-2:].clip(0)) + np.random.default_rng(0).normal(0, 0.05, (count, 2))
    weights = 1 / (hops + np.diag(np.full(count, np.inf))) ** 2
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(_ROUNDS):
        pull = weights * hops / np.maximum(np.linalg.norm(places[:, None] - places, axis=2), 1e-9)
        places = inverse @ (pull.sum(axis=1)[:, None] * places - pull @ places)
    turned = places @ [1, 1j]
    turned *= np.exp(-1j * np.angle(turned[1] - turned[0]))
    first_is_below = turned[wires[0][1]].imag > turned[0].imag
    return np.column_stack([turned.real, -turned.imag if first_is_below else turned.imag])


def _spread(places: Floats, sizes: Floats) -> Floats:
    """Scale the layout until boxes clear each other, then push apart the few that would need too much."""
    clearance = (sizes[:, None] + sizes) / 2 + 18
    np.einsum("iij->ij", clearance)[:] = 0
    places = places * (sizes.max(axis=0) / 2 + 36)
    needed = (clearance / np.maximum(abs(places[:, None] - places), 1e-6)).min(axis=2).max()
    places *= np.clip(needed, 1, _MOST_STRETCH)
    for _ in range(_ROUNDS):
        apart = places[:, None] - places
        overlap = clearance - abs(apart)
        clash = (overlap > 1).all(axis=2)
        if not clash.any():
            break
        shortest = overlap == overlap.min(axis=2, keepdims=True)
        places += (np.sign(apart) * overlap * shortest * clash[..., None]).sum(axis=1) / 2
    return places


def _card(block: Block, letters: int) -> tuple[str, tuple[float, float]]:
    lines = [(line, 'font-weight="600"') for line in name_lines(block.name, letters)]
    lines += [(shortened(unit, letters), "") for unit in block.units]
    lines += [(line, 'fill="#595959" font-size="11"') for line in block.captions]
    width, height = 7 * letters + 12, LINE * len(lines) + 8
    box = f'<rect x="{-width / 2:g}" y="{-height / 2:g}" width="{width}" height="{height}" rx="4" {block.colours}/>'
    texts = (label(text, 0, LINE * (k + 1) - height / 2, style) for k, (text, style) in enumerate(lines))
    return f"<title>{escape(block.tip or block.name)}</title>{box}{''.join(texts)}", (width, height)


def _node(name: str, full_name: str, width: float, is_end: bool) -> str:
    fill, ink = ("#44546a", "#fff") if is_end else ("#fff", "#1a1a1a")
    box = f'<rect x="{-width / 2:g}" y="-12" width="{width:g}" height="24" rx="12" fill="{fill}" stroke="#44546a"/>'
    return f"<title>{escape(full_name)}</title>{box}" + label(name, 0, 4, f'fill="{ink}"')


def _arrow(start: Floats, end: Floats, start_size: Floats, end_size: Floats) -> str:
    """An arrowhead in the middle of the part of a wire that its two boxes leave in sight."""
    along = end - start
    hidden = [(size / 2 / np.maximum(abs(along), 1e-9)).min() for size in (start_size, end_size)]
    x, y = start + along * (1 + hidden[0] - hidden[1]) / 2
    angle = np.degrees(np.arctan2(along[1], along[0]))
    return f'<path d="M-5 -5L6 0L-5 5z" fill="#44546a" transform="translate({x:.0f} {y:.0f}) rotate({angle:.0f})"/>'
