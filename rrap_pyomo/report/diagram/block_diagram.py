"""The block diagram of a problem or a design: what each block says, and which drawing fits the structure."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import numpy as np

from rrap_pyomo.analysis.metrics.conditions import subsystem_chances
from rrap_pyomo.analysis.metrics.importance import importance_of
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.structure.topology import Gate, Graph, leaves_of
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.reliability.capacity import units_to_run
from rrap_pyomo.report.content.design_words import arrangement, counted, failure_name, holdings, plural
from rrap_pyomo.report.content.facts import Fact
from rrap_pyomo.report.content.purchase import kept_units
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.tabular import cell_text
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
    blocks = [Block(each.name, [UnitBlock(plural(len(each.parts), "candidate"))]) for each in system.subsystems]
    return _diagram(system, blocks, most, [])


def design_diagram(report: Report, most: int = MOST_BLOCKS) -> tuple[list[Drawing], str]:
    system, design = report.system, report.design
    assert design is not None
    blocks = list(islice(_design_blocks(report, design), most if system.structure is None else None))
    notes = [f"Q is a subsystem's {failure_name(system)}."] * (subsystem_chances(design)[0][0] is not None)
    return _diagram(system, blocks, most, notes + ["Capacities are in brackets."] * bool(system.peak_demand))


def _diagram(system: System, blocks: Sequence[Block], most: int, notes: list[str]) -> tuple[list[Drawing], str]:
    structure, count = system.structure, len(system.subsystems)
    if structure is None:
        blocks = blocks[:most]
        structure = Gate(min(count, most), tuple(range(min(count, most))))
        if count > most:
            notes.append(f"The first {most:,} of {count:,} subsystems in series.")
    is_graph = isinstance(structure, Graph)
    drawn = [link.subsystem for link in structure.links] if isinstance(structure, Graph) else list(leaves_of(structure))
    if len(drawn) > (MOST_LINKS if is_graph else MOST_BLOCKS):
        return [], f"The structure has {len(drawn):,} blocks, which is too many to draw."
    if len(set(drawn)) < len(drawn):
        notes.append("Blocks of one name are the same subsystem.")
    if any(block.weak for block in blocks):
        notes.append(f"Orange blocks have at least {_WEAK} times an even share of the failures.")
    if isinstance(structure, Graph):
        notes.insert(0, "The system works if working blocks join the two dark nodes.")
        return [graph_diagram(structure, blocks)], " ".join(notes)
    units = [unit for block in blocks for unit in block.units]
    legend = {
        "A circle says how many must work, of how many.": any(block.vote for block in blocks),
        "Dashed units wait in standby, behind the switch.": any(unit.waits for unit in units),
        "Grey units are already there.": any(unit.is_installed for unit in units),
    }
    return gate_diagram(structure, blocks), " ".join([*notes, *(text for text, shown in legend.items() if shown)])


def _design_blocks(report: Report, design: Design) -> Iterator[Block]:
    """A card of a network has words in place of the voter and the switch."""
    system, shares, kept = design.system, importance_of(design).share, kept_units(design, report.before)
    chances, peak, is_card = subsystem_chances(design), system.peak_demand, isinstance(system.structure, Graph)
    intervals = {row["subsystem"]: row["test_interval"] for row in report.quick_figures.get("voted_groups", ())}
    fitted = sum(any(choice.counts) for choice in design.choices)
    for i, (subsystem, choice) in enumerate(zip(system.subsystems, design.choices, strict=True)):
        if not (total := sum(choice.counts)):
            yield Block(subsystem.name, [UnitBlock("left out")], is_empty=True)
            continue
        first, *captions = arrangement(system, subsystem, choice)
        vote, q = f"{subsystem.required}/{total}" * (subsystem.required > 1), chances[i][0]
        if intervals:
            interval = Fact("", intervals[subsystem.name], "amount", *interval_unit(report.data, intervals.values()))
            vote, captions = first, [f"tested every {interval.text}"]
        if (is_card and vote) or (peak and subsystem.parts[0].unit.capacity):
            captions.insert(0, first)
        if choice.reliability is not None:
            captions.append(f"r = {cell_text(choice.reliability, 'reliability')}")
        yield Block(
            subsystem.name,
            _boxes(subsystem, choice, kept[i], is_card, peak),
            captions if q is None else [*captions, f"Q = {q:.2e}"],
            vote,
            f"{subsystem.name}: {holdings(subsystem, choice)}; {shares[i]:.1%} of failures",
            weak=shares[i] * fitted >= _WEAK,
        )


def _boxes(
    subsystem: Subsystem, choice: Configuration, kept: Sequence[int], is_card: bool, peak: float
) -> list[UnitBlock]:
    """A box for each unit or, where there are many, for each group of like units."""
    groups: list[tuple[int, UnitBlock]] = []
    running = subsystem.kind.running(*choice.arrays)[0].tolist()
    for part, units, runs, old in zip(subsystem.parts, choice.counts, running, kept, strict=True):
        label = part.name
        if peak and part.unit.capacity:
            label += f" ({cell_text(part.unit.capacity, 'amount')})"
            runs = max(runs, int(units_to_run(subsystem.required, part.unit.capacity, np.array(peak))))
        edges = sorted({0, units} if is_card else {0, min(runs, units), old, units})
        groups += [(b - a, UnitBlock(label, a >= runs, a < old)) for a, b in pairwise(edges)]
    if sum(choice.counts) <= _MOST_BOXES and not is_card:
        return [unit for count, unit in groups for _ in range(count)]
    boxes = [unit._replace(label=counted(count, unit.label)) for count, unit in groups]
    if len(boxes) > _MOST_BOXES:
        boxes[_MOST_BOXES - 1 :] = [UnitBlock(f"{len(boxes) - _MOST_BOXES + 1} more parts")]
    return boxes
