"""The reliability block diagram of a series system or a structure expression, as SVG."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from rrap_pyomo.problem.structure.topology import Gate
from rrap_pyomo.report.tabular import shortened, text_width
from rrap_pyomo.report.xml_text import escape

PAGE_WIDTH = 1000
LINE = 15
_GAP, _UNIT_HEIGHT, _UNIT_STEP = 16, 20, 25
_LETTER = 6.9  # the width of an average letter
WIRE = 'fill="none" stroke="#44546a" stroke-width="1.4"'


@dataclass(frozen=True)
class Block:
    """What is drawn for one subsystem."""

    name: str
    units: Sequence[str]  # a label per box
    captions: Sequence[str] = ()
    tip: str = ""
    weak: bool = False  # among those that cause most failures
    waiting: int = 0  # the last boxes, which are spares in standby

    @property
    def colours(self) -> str:
        return 'fill="#fbe5d6" stroke="#c55a11"' if self.weak else 'fill="#deebf7" stroke="#1f4e79"'


@dataclass(frozen=True)
class Shape:
    """A drawing that a wire enters at (0, 0) and leaves at (width, 0)."""

    svg: str
    width: float
    above: float
    below: float

    def at(self, x: float, y: float) -> str:
        return f'<g transform="translate({x:g} {y:g})">{self.svg}</g>'


def label(text: str, x: float, y: float, style: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}"{style and " " + style}>{escape(text)}</text>'


def name_lines(name: str, letters: int) -> list[str]:
    """A name on one or two lines."""
    if text_width(name) <= letters:
        return [name]
    first = textwrap.wrap(name, max(1, letters * len(name) // text_width(name)))[0]
    rest = name.strip()[len(first) :].strip()
    return [shortened(line, letters) for line in (first, rest) if line]


def letters_for(blocks: Sequence[Block]) -> int:
    """One width for all blocks, so that they line up."""
    texts = [text for block in blocks for text in (block.name, *block.units, *block.captions)]
    return min(max(10, *map(text_width, texts)), 20)


def picture(body: str, width: float, height: float) -> str:
    # A little too wide shrinks to fit; much too wide scrolls, since it could not be read.
    size = f"width:100%;max-width:{width:g}px;min-width:{0.65 * width:.0f}px"
    return (
        f'<svg role="img" aria-label="Block diagram" viewBox="0 0 {width:g} {height:g}" style="{size}" '
        f'font-family="Arial,Helvetica,sans-serif" font-size="12" text-anchor="middle" fill="#1a1a1a">{body}</svg>'
    )


def gate_diagram(gate: Gate, blocks: Sequence[Block]) -> str:
    letters = letters_for(blocks)

    def draw(node: Gate | int) -> Shape:
        if isinstance(node, int):
            return _subsystem(blocks[node], letters)
        shapes = [draw(each) for each in node.inputs]
        return _series(shapes) if node.required == len(shapes) else _parallel(shapes, node.required)

    return _wrapped([draw(node) for node in (gate.inputs if gate.required == len(gate.inputs) else [gate])])


def _wrapped(shapes: list[Shape]) -> str:
    """Shapes in series, on as many lines as the page needs, with a wire from the end of each to the next."""
    lines: list[list[Shape]] = [[]]
    for shape in shapes:
        if lines[-1] and sum(each.width + _GAP for each in lines[-1]) + shape.width > PAGE_WIDTH - 3 * _GAP:
            lines.append([])
        lines[-1].append(shape)
    parts, top, width = [], 4.0, 0.0
    for k, line in enumerate(map(_series, lines)):
        y, end = top + line.above, line.width + 2 * _GAP + 4
        entry = f"M4 {top - 8:g}V{y:g}" if k else f"M4 {y:g}"
        top = y + line.below + 20
        onward = f"V{top - 8:g}H4" if k < len(lines) - 1 else ""
        parts += [f'<path d="{entry}h{_GAP}m{line.width:g} 0H{end:g}{onward}" {WIRE}/>', line.at(4 + _GAP, y)]
        parts += [_terminal(x, y) for x, shown in ((4, k == 0), (end, not onward)) if shown]
        width = max(width, end + 6)
    return picture("".join(parts), width, top - 14)


def _terminal(x: float, y: float) -> str:
    return f'<circle cx="{x:g}" cy="{y:g}" r="3.5" fill="#44546a"/>'


def _series(shapes: Sequence[Shape]) -> Shape:
    parts, x = [], 0.0
    for shape in shapes:
        parts += [f'<path d="M{x:g} 0h-{_GAP}" {WIRE}/>' if x else "", shape.at(x, 0)]
        x += shape.width + _GAP
    return Shape("".join(parts), x - _GAP, max(each.above for each in shapes), max(each.below for each in shapes))


def _parallel(shapes: Sequence[Shape], required: int) -> Shape:
    levels = [0.0]
    for upper, lower in pairwise(shapes):
        levels.append(levels[-1] + upper.below + lower.above + 10)
    levels = [y - levels[-1] / 2 for y in levels]
    width = max(shape.width for shape in shapes) + 2 * _GAP
    path, parts = f"M0 {levels[0]:g}V{levels[-1]:g}M{width:g} {levels[0]:g}V{levels[-1]:g}", []
    for shape, y in zip(shapes, levels, strict=True):
        x = (width - shape.width) / 2
        path += f"M0 {y:g}h{x:g}m{shape.width:g} 0h{x:g}"
        parts.append(shape.at(x, y))
    if required > 1:
        parts.append(f'<circle cx="{width:g}" r="17" fill="#fff" stroke="#44546a" stroke-width="1.4"/>')
        parts.append(label(f"{required}/{len(shapes)}", width, 4))
        width += 17
    svg = f'<path d="{path}" {WIRE}/>' + "".join(parts)
    return Shape(svg, width, shapes[0].above - levels[0], shapes[-1].below + levels[-1])


def _subsystem(block: Block, letters: int) -> Shape:
    """Its units as boxes between two rails, under its name."""
    box, count = letters * _LETTER + 6, len(block.units)
    width, reach = box + 16, (count - 1) * _UNIT_STEP / 2
    parts = [f"<title>{escape(block.tip or block.name)}</title>"]
    rungs = "".join(f"M0 {k * _UNIT_STEP - reach:g}h{width:g}" for k in range(count))
    parts.append(f'<path d="M0 {-reach:g}V{reach:g}M{width:g} {-reach:g}V{reach:g}{rungs}" {WIRE}/>')
    for k, unit in enumerate(block.units):
        y = k * _UNIT_STEP - reach
        dashes = ' stroke-dasharray="4 2"' if k >= count - block.waiting else ""
        size = f'width="{box:g}" height="{_UNIT_HEIGHT}" rx="3"'
        parts.append(f'<rect x="8" y="{y - _UNIT_HEIGHT / 2:g}" {size} {block.colours}{dashes}/>')
        parts.append(label(shortened(unit, letters), width / 2, y + 4))
    edge, names = reach + _UNIT_HEIGHT / 2, name_lines(block.name, letters)
    for k, line in enumerate(reversed(names)):
        parts.append(label(line, width / 2, -edge - 6 - k * LINE, 'font-weight="600"'))
    for k, line in enumerate(block.captions):
        parts.append(label(line, width / 2, edge + (k + 1) * LINE - 1, 'fill="#595959" font-size="11"'))
    return Shape("".join(parts), width, edge + 4 + len(names) * LINE, edge + 2 + len(block.captions) * LINE)
