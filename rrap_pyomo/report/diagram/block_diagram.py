"""The block diagram of a problem or a design: what each block says, and which drawing fits the structure."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rrap_pyomo.analysis.metrics.importance import importance_of
from rrap_pyomo.problem.configuration import Placed
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.structure.topology import Gate, Graph, subsystems_in
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.reliability.capacity import units_to_run
from rrap_pyomo.report.content.assemblies import unreliabilities_by_name
from rrap_pyomo.report.content.design_words import arrangement, counted, failure_name, held_text
from rrap_pyomo.report.content.digits import cell_text
from rrap_pyomo.report.content.facts import Fact
from rrap_pyomo.report.content.labels import plural
from rrap_pyomo.report.content.purchase import kept_units
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.typed_units import interval_unit
from rrap_pyomo.report.diagram.blocks import Block, UnitBlock, gate_diagram
from rrap_pyomo.report.diagram.drawing import Drawing
from rrap_pyomo.report.diagram.graph_drawing import graph_diagram

MOST_BLOCKS = 500
MOST_LINKS = 150
_MOST_BOXES = 6
_WEAK = 1.5  # times an even share of the failures


def problem_diagram(system: System, most: int = MOST_BLOCKS) -> tuple[list[Drawing], str]:
    """The drawings, which stand one under the other, and a caption. A structure that is too large has none."""

    def block(subsystem: Subsystem, levels: int) -> Block:
        if not subsystem.members:
            return Block(subsystem.name, [UnitBlock(plural(len(subsystem.parts), "candidate"))])
        if not levels:
            return Block(subsystem.name, [UnitBlock(plural(len(subsystem.members), "member"))])
        return Block(subsystem.name, [], ["one copy"], members=[block(each, levels - 1) for each in subsystem.members])

    levels = _levels_drawn(system, most)
    return _diagram(system, [block(each, levels) for each in _drawn_subsystems(system, most)], [])


def design_diagram(report: Report, most: int = MOST_BLOCKS) -> tuple[list[Drawing], str]:
    """As `problem_diagram`, with a box for each unit of the report's design."""
    system, design = report.system, report.design
    assert design is not None
    maker, levels = _BlockMaker(report, design), _levels_drawn(system, most)
    blocks = [maker.top_block(i, levels) for i in range(len(_drawn_subsystems(system, most)))]
    notes = []
    if any(q is not None for q in maker.unreliabilities.values()):
        notes.append(f"Q is a subsystem's {failure_name(system)}.")
    if system.peak_demand:
        notes.append("Capacities are in brackets.")
    return _diagram(system, blocks, notes)


def _drawn_subsystems(system: System, most: int) -> Sequence[Subsystem]:
    """A series can be cut short, and no other structure can."""
    return system.subsystems[:most] if system.structure is None else system.subsystems


def _levels_drawn(system: System, most: int) -> int:
    """How many levels of assemblies can be opened with at most this many blocks. A network's cards open none."""
    if isinstance(system.structure, Graph):
        return 0
    levels, count, level = 0, len(system.subsystems), list(system.subsystems)
    while (level := [member for each in level for member in each.members]) and count + len(level) <= most:
        levels, count = levels + 1, count + len(level)
    return levels


def _diagram(system: System, blocks: Sequence[Block], notes: list[str]) -> tuple[list[Drawing], str]:
    structure = system.structure or Gate(len(blocks), tuple(range(len(blocks))))
    if len(blocks) < len(system.subsystems):
        notes.append(f"The first {len(blocks):,} of {len(system.subsystems):,} subsystems in series.")
    # Shared gates can stand for more blocks than could ever be listed, so they are counted first.
    count, limit = (len(structure.links), MOST_LINKS) if isinstance(structure, Graph) else (structure.size, MOST_BLOCKS)
    if count > limit:
        return [], f"The structure has over {limit:,} blocks, which is too many to draw."
    drawn = {link.subsystem for link in structure.links} if isinstance(structure, Graph) else subsystems_in(structure)
    if len(drawn) < count:
        notes.append("Blocks of one name are the same subsystem.")
    if any(block.weak for block in blocks):
        notes.append(f"Orange blocks have at least {_WEAK} times an even share of the failures.")
    if isinstance(structure, Graph):
        notes.insert(0, "The system works if working blocks join the two dark nodes.")
        return [graph_diagram(structure, blocks)], " ".join(notes)
    return gate_diagram(structure, blocks), " ".join([*notes, *_legend(blocks)])


def _legend(tops: Sequence[Block]) -> Iterator[str]:
    blocks = [each for top in tops for each in top.walk()]
    units = [unit for block in blocks for unit in block.units]
    if any(block.members for block in blocks):
        yield "A frame holds one copy of an assembly."
    if any(block.vote for block in blocks):
        yield "A circle says how many must work, of how many."
    if any(unit.waits for unit in units):
        yield "Dashed units wait in standby, behind the switch."
    if any(unit.is_installed for unit in units):
        yield "Grey units are already there."


class _BlockMaker:
    """Says what the blocks of one design show. A card of a network has words in place of a voter and a switch."""

    def __init__(self, report: Report, design: Design) -> None:
        self._data, self._design, self._system = report.data, design, design.system
        self._is_card = isinstance(design.system.structure, Graph)
        self._shares, self._kept = importance_of(design).share, kept_units(design, report.before)
        self._fitted = sum(any(choice.counts) for choice in design.choices)
        groups = report.quick_figures.get("voted_groups", ())
        self._intervals = {row["subsystem"]: row["test_interval"] for row in groups}
        self.unreliabilities = unreliabilities_by_name(design)

    def top_block(self, i: int, levels: int) -> Block:
        """The block of the system's subsystem i, with this many levels of assemblies opened."""
        block, share = self._block(Placed(self._system.subsystems[i], self._design.choices[i]), levels), self._shares[i]
        if block.is_empty:
            return block
        return replace(block, tip=f"{block.tip}; {share:.1%} of failures", weak=share * self._fitted >= _WEAK)

    def _block(self, placed: Placed, levels: int) -> Block:
        subsystem = placed.subsystem
        if not placed.units:
            return Block(subsystem.name, [UnitBlock("left out")], is_empty=True)
        vote, captions = self._vote_and_captions(placed)
        block = Block(subsystem.name, [], captions, vote, f"{subsystem.name}: {held_text(placed)}")
        if not subsystem.members:
            return replace(block, units=self._boxes(placed))
        if not levels:
            members = plural(len(subsystem.members), "member")
            return replace(block, units=[UnitBlock(f"{held_text(placed)} of {members}")])
        opened = [self._block(member, levels - 1) for member in placed.members]
        return replace(block, captions=[held_text(placed), *captions], members=opened, copies=placed.units)

    def _vote_and_captions(self, placed: Placed) -> tuple[str, list[str]]:
        subsystem, choice = placed.subsystem, placed.choice
        first, *captions = arrangement(self._system, subsystem, choice)
        vote = f"{subsystem.required}/{placed.units}" if subsystem.required > 1 else ""
        if self._intervals:
            unit = interval_unit(self._data, self._intervals.values())
            interval = Fact("Test interval", self._intervals[subsystem.name], "amount", *unit)
            vote, captions = first, [f"tested every {interval.text}"]
        has_capacity = self._system.peak_demand and not subsystem.members and subsystem.parts[0].unit.capacity
        if (self._is_card and vote) or has_capacity:
            captions.insert(0, first)
        if choice.reliability is not None:
            captions.append(f"r = {cell_text(choice.reliability, 'reliability')}")
        if (q := self.unreliabilities[subsystem.name]) is not None:
            captions.append(f"Q = {q:.2e}")
        return vote, captions

    def _boxes(self, placed: Placed) -> list[UnitBlock]:
        """A box for each unit or, where there are many, for each group of like units."""
        groups = list(self._groups_of_like_units(placed))
        if placed.units <= _MOST_BOXES and not self._is_card:
            return [unit for count, unit in groups for _ in range(count)]
        boxes = [unit._replace(label=counted(count, unit.label)) for count, unit in groups]
        if len(boxes) > _MOST_BOXES:
            boxes[_MOST_BOXES - 1 :] = [UnitBlock(f"{len(boxes) - _MOST_BOXES + 1} more parts")]
        return boxes

    def _groups_of_like_units(self, placed: Placed) -> Iterator[tuple[int, UnitBlock]]:
        """Split each part's units where the running ones end, and where those that are already there end."""
        subsystem, choice, peak = placed.subsystem, placed.choice, self._system.peak_demand
        running = subsystem.kind.running(*choice.arrays)[0].tolist()
        kept = [units // placed.copies_above for units in self._kept[subsystem.name]]
        for part, units, runs, old in zip(subsystem.parts, choice.counts, running, kept, strict=True):
            label = part.name
            if peak and part.unit.capacity:
                label += f" ({cell_text(part.unit.capacity, 'amount')})"
                runs = max(runs, int(units_to_run(subsystem.required, part.unit.capacity, np.array(peak))))
            edges = sorted({0, units} if self._is_card else {0, min(runs, units), old, units})
            for first, end in pairwise(edges):
                yield end - first, UnitBlock(label, waits=first >= runs, is_installed=first < old)
