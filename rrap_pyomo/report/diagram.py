"""The block diagram of a problem or a design: what each block says, and which drawing fits the structure."""

from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.structure.topology import Gate, Graph, leaves_of
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.blocks import Block, gate_diagram
from rrap_pyomo.report.contents import arrangement, counted, holdings
from rrap_pyomo.report.graph_drawing import graph_diagram
from rrap_pyomo.report.importance import importance_of
from rrap_pyomo.report.tabular import cell_text

MOST_BLOCKS = 500
MOST_LINKS = 150
_MOST_BOXES = 6
_WEAK = 1.5  # times an even share of the failures


def diagram(system: System, design: Design | None = None, most: int = MOST_BLOCKS) -> tuple[str, str]:
    """The SVG, which is empty if the structure is too large to draw, and a caption."""
    structure, count = system.structure, len(system.subsystems)
    notes = []
    if structure is None:
        structure = Gate(min(count, most), tuple(range(min(count, most))))
        if count > most:
            notes.append(f"The first {most:,} of {count:,} subsystems in series.")
    drawn = [link.subsystem for link in structure.links] if isinstance(structure, Graph) else list(leaves_of(structure))
    if len(drawn) > (MOST_LINKS if isinstance(structure, Graph) else MOST_BLOCKS):
        return "", f"The structure has {len(drawn):,} blocks, which is too many to draw."
    blocks = _design_blocks(design, max(drawn) + 1, isinstance(structure, Graph)) if design else _open_blocks(system)
    if len(set(drawn)) < len(drawn):
        notes.append("Blocks of one name are the same subsystem.")
    if design:
        notes.append(f"Q is a subsystem's un{system.measure}.")
    if any(block.weak for block in blocks):
        notes.append(f"Orange blocks have at least {_WEAK} times an even share of the failures.")
    if isinstance(structure, Graph):
        notes.insert(0, "The system works if working blocks join the two dark nodes.")
        return graph_diagram(structure, blocks), " ".join(notes)
    if any(block.waiting for block in blocks):
        notes.append("Dashed units wait in standby.")
    return gate_diagram(structure, blocks), " ".join(notes)


def _open_blocks(system: System) -> list[Block]:
    return [
        Block(each.name, [f"{len(each.parts)} candidates" if len(each.parts) > 1 else "1 candidate"])
        for each in system.subsystems
    ]


def _design_blocks(design: Design, count: int, compact: bool) -> list[Block]:
    blocks, shares = [], importance_of(design).share
    for i, subsystem in enumerate(design.system.subsystems[:count]):
        choice, q = design.choices[i], design.subsystem_chances[i][0]
        held = [(part.name, units) for part, units in zip(subsystem.parts, choice.counts, strict=True) if units]
        how, total = arrangement(subsystem, choice), sum(choice.counts)
        one_by_one = total <= _MOST_BOXES and not compact
        if one_by_one:
            boxes = [name for name, units in held for _ in range(units)]
        else:
            boxes = [counted(units, name) for name, units in held]
            if len(boxes) > _MOST_BOXES:
                boxes[_MOST_BOXES - 1 :] = [f"{len(boxes) - _MOST_BOXES + 1} more parts"]
        captions = [how] if held and (subsystem.required > 1 or "standby" in how) else []
        if held and choice.reliability is not None:
            captions.append(f"r = {cell_text(choice.reliability, 'reliability')}")
        blocks.append(
            Block(
                subsystem.name,
                boxes or ["left out"],
                [*captions, f"Q = {q:.2e}"],
                f"{subsystem.name}: {holdings(subsystem, choice)}; {shares[i]:.1%} of failures",
                weak=shares[i] * len(shares) >= _WEAK,
                waiting=total - subsystem.required if one_by_one and "standby" in how else 0,
            )
        )
    return blocks
