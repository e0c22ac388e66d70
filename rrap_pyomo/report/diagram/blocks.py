"""The layout of the reliability block diagram of a series system or a structure expression."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from rrap_pyomo.problem.structure.topology import Gate
from rrap_pyomo.report.content.tabular import shortened, text_width
from rrap_pyomo.report.diagram.drawing import FAINT_INK, WIRE_INK, Drawing, Group, Label, Mark, Rectangle, Wire

PAGE_WIDTH = 1000
LINE = 15
_GAP, _UNIT_HEIGHT, _UNIT_STEP, _LEAD = 16, 20, 25, 8
_LETTER = 6.6  # the width of an average letter
_MOST_LETTERS = 24
_WIDEST_LINE = PAGE_WIDTH - 3 * _GAP
_SHEET_STEP = 5  # between the frames that stand for further copies


class UnitBlock(NamedTuple):
    """One box: a unit, or several units of one part."""

    label: str
    waits: bool = False  # in standby
    is_installed: bool = False


@dataclass(frozen=True)
class Block:
    """What is drawn for one subsystem."""

    name: str
    units: Sequence[UnitBlock]
    captions: Sequence[str] = ()
    vote: str = ""  # such as 2/3
    tip: str = ""
    weak: bool = False  # among those that cause most failures
    is_empty: bool = False
    members: Sequence["Block"] = ()  # of one copy of an assembly, which is drawn as a frame around them
    copies: int = 1

    def walk(self) -> Iterator["Block"]:
        yield self
        for member in self.members:
            yield from member.walk()

    @property
    def colours(self) -> tuple[str, str]:
        """The fill and the outline."""
        if self.is_empty:
            return "#fff", "#bfbfbf"
        return ("#fbe5d6", "#c55a11") if self.weak else ("#deebf7", "#1f4e79")


class Shape(NamedTuple):
    """A drawing that a wire enters at (0, 0) and leaves at (width, 0)."""

    marks: Sequence[Mark]
    width: float
    above: float
    below: float

    def at(self, x: float, y: float) -> Group:
        return Group(x, y, self.marks)


def name_lines(name: str, letters: int) -> list[str]:
    """A name on one or two lines."""
    if text_width(name) <= letters:
        return [name]
    first = textwrap.wrap(name, max(1, letters * len(name) // text_width(name)))[0]
    rest = name.strip()[len(first) :].strip()
    return [shortened(line, letters) for line in (first, rest) if line]


def letters_for(blocks: Sequence[Block]) -> int:
    """One width for all blocks, so that they line up."""
    plain = [each for block in blocks for each in block.walk() if not each.members]
    texts = [text for each in plain for text in (each.name, *(unit.label for unit in each.units), *each.captions)]
    return min(max(10, *map(text_width, texts)), _MOST_LETTERS)


def gate_diagram(gate: Gate, blocks: Sequence[Block]) -> list[Drawing]:
    """A drawing for each line of the diagram, so that a printed page can end between two."""
    letters = letters_for(blocks)

    def draw(node: Gate | int) -> Shape:
        if isinstance(node, int):
            return _block(blocks[node], letters, _WIDEST_LINE)
        shapes = [draw(each) for each in node.inputs]
        return _series(shapes) if node.required == len(shapes) else _parallel(shapes, node.required)

    return _wrapped([draw(node) for node in (gate.inputs if gate.required == len(gate.inputs) else [gate])])


def _wrapped(shapes: list[Shape]) -> list[Drawing]:
    """Shapes in series, on as many lines as the page needs, with a wire from the end of each to the next."""
    lines, drawings = _lines(shapes, _WIDEST_LINE), []
    width = max(line.width for line in lines) + 2 * _GAP + 10
    for k, line in enumerate(lines):
        y, end, is_last = round(line.above) + 4, line.width + 2 * _GAP + 4, k == len(lines) - 1
        height = y + round(line.below) + (4 if is_last else 16)
        onward = [] if is_last else [(end, height - 6), (4, height - 6), (4, height)]
        marks: list[Mark] = [
            Wire([(4, 0 if k else y), (4, y), (4 + _GAP, y)]),
            Wire([(end - _GAP, y), (end, y), *onward]),
            line.at(4 + _GAP, y),
        ]
        if k == 0:
            marks.append(Rectangle(4, y, 7, 7, WIRE_INK, radius=3.5))
        if is_last:
            marks.append(Rectangle(end, y, 7, 7, WIRE_INK, radius=3.5))
        drawings.append(Drawing(marks, width, height))
    return drawings


def _lines(shapes: Sequence[Shape], room: float) -> list[Shape]:
    """The shapes in series, cut into lines of at most this width."""
    rows: list[list[Shape]] = [[]]
    for shape in shapes:
        if rows[-1] and sum(each.width + _GAP for each in rows[-1]) + shape.width > room:
            rows.append([])
        rows[-1].append(shape)
    return list(map(_series, rows))


def _folded(shapes: Sequence[Shape], room: float) -> Shape:
    """Shapes in series on several lines. The wire snakes down through them, and comes back up at the right."""
    first, *others = lines = _lines(shapes, room)
    if not others:
        return first
    right, y = max(line.width for line in lines) + 2 * _LEAD, 0.0
    marks: list[Mark] = [Wire([(0, 0), (_LEAD, 0)]), first.at(_LEAD, 0)]
    for upper, lower in pairwise(lines):
        between = y + upper.below + _LEAD
        next_y = between + _LEAD + lower.above
        turn = [(upper.width + _LEAD, y), (right, y), (right, between), (0, between), (0, next_y), (_LEAD, next_y)]
        marks += [Wire(turn), lower.at(_LEAD, next_y)]
        y = next_y
    marks.append(Wire([(lines[-1].width + _LEAD, y), (right + _LEAD, y), (right + _LEAD, 0)]))
    return Shape(marks, right + _LEAD, first.above, y + lines[-1].below)


def _block(block: Block, letters: int, room: float) -> Shape:
    return _assembly(block, letters, room) if block.members else _subsystem(block, letters)


def _assembly(block: Block, letters: int, room: float) -> Shape:
    """One copy's members in a frame. Frames behind it stand for the other copies."""
    room -= 7 * _GAP  # for the frame, a voter, and the wire of a fold
    inside = _folded([_block(member, letters, room) for member in block.members], room)
    title = f"{shortened(block.name, 2 * _MOST_LETTERS)}: {', '.join(block.captions)}"
    width = max(inside.width, text_width(title) * (_LETTER + 0.4)) + 2 * _GAP
    above, below = inside.above + LINE + 10, inside.below + 6
    behind = min(block.copies - 1, 2)
    marks: list[Mark] = []
    for shift in range(behind * _SHEET_STEP, -1, -_SHEET_STEP):
        centre = width / 2 + shift, (below - above) / 2 + shift
        marks.append(Rectangle(*centre, width, above + below, "#fafbfc", block.colours[1], radius=6))
    left, extra = (width - inside.width) / 2, behind * _SHEET_STEP
    marks += [Wire([(0, 0), (left, 0)]), Wire([(width - left, 0), (width + extra, 0)]), inside.at(left, 0)]
    marks.append(Label(width / 2, LINE + 1 - above, title, block.colours[1], bold=True))
    shape = Shape([Group(0, 0, marks, block.tip or block.name)], width + extra, above, below + extra)
    return _with_vote(shape, block.vote) if block.vote else shape


def _series(shapes: Sequence[Shape]) -> Shape:
    marks: list[Mark] = []
    x = 0.0
    for shape in shapes:
        if x:
            marks.append(Wire([(x - _GAP, 0), (x, 0)]))
        marks.append(shape.at(x, 0))
        x += shape.width + _GAP
    return Shape(marks, x - _GAP, max(each.above for each in shapes), max(each.below for each in shapes))


def _parallel(shapes: Sequence[Shape], required: int) -> Shape:
    levels = [0.0]
    for upper, lower in pairwise(shapes):
        levels.append(levels[-1] + upper.below + lower.above + 10)
    levels = [y - levels[-1] / 2 for y in levels]
    width = max(shape.width for shape in shapes) + 2 * _GAP
    marks: list[Mark] = [Wire([(x, levels[0]), (x, levels[-1])]) for x in (0, width)]
    for shape, y in zip(shapes, levels, strict=True):
        x = (width - shape.width) / 2
        marks += [Wire([(0, y), (x, y)]), Wire([(width - x, y), (width, y)]), shape.at(x, y)]
    shape = Shape(marks, width, shapes[0].above - levels[0], shapes[-1].below + levels[-1])
    return _with_vote(shape, f"{required}/{len(shapes)}") if required > 1 else shape


def _with_vote(shape: Shape, vote: str) -> Shape:
    """The voter of a k-out-of-n group, at its exit."""
    size = max(28, 7 * len(vote) + 8)
    x = shape.width + 4 + size / 2
    voter: list[Mark] = [
        Wire([(shape.width, 0), (x, 0)]),
        Rectangle(x, 0, size, 28, radius=14),
        Label(x, 4, vote, size=11),
    ]
    return Shape([*shape.marks, *voter], x + size / 2, shape.above, max(shape.below, 15))


def _with_switch(shape: Shape) -> Shape:
    """The changeover switch of a standby group, at its entry."""
    switch = [Wire([(0, 0), (3, 0), (16, -8)]), Wire([(16, 0), (22, 0)])]
    contacts = [Rectangle(x, 0, 4, 4, radius=2) for x in (3, 16)]
    return Shape([*switch, *contacts, shape.at(22, 0)], shape.width + 22, shape.above, shape.below)


def _subsystem(block: Block, letters: int) -> Shape:
    """Its units as boxes between two rails, under its name."""
    box, (fill, stroke) = letters * _LETTER + 8, block.colours
    width, reach = box + 2 * _LEAD, (len(block.units) - 1) * _UNIT_STEP / 2
    marks: list[Mark] = [Wire([(x, -reach), (x, reach)]) for x in (0, width)]
    for k, unit in enumerate(block.units):
        y = k * _UNIT_STEP - reach
        marks.append(Wire([(0, y), (width, y)], unit.waits))
        marks.append(
            Rectangle(width / 2, y, box, _UNIT_HEIGHT, "#e7e6e6" if unit.is_installed else fill, stroke, 3, unit.waits)
        )
        marks.append(Label(width / 2, y + 4, shortened(unit.label, letters)))
    edge, names = reach + _UNIT_HEIGHT / 2, name_lines(block.name, letters)
    marks += [Label(width / 2, -edge - 6 - k * LINE, line, bold=True) for k, line in enumerate(reversed(names))]
    for k, line in enumerate(block.captions, 1):
        marks.append(Label(width / 2, edge + k * LINE - 1, shortened(line, letters + 4), FAINT_INK, 11))
    above, below = edge + 4 + len(names) * LINE, edge + 2 + len(block.captions) * LINE
    shape = Shape([Group(0, 0, marks, block.tip or block.name)], width, above, below)
    if block.vote:
        shape = _with_vote(shape, block.vote)
    return _with_switch(shape) if any(unit.waits for unit in block.units) else shape
