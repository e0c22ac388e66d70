"""The tree of a design's assemblies: what one copy holds, and how many there are in all."""

from rrap_pyomo.analysis.metrics.conditions import subsystem_chances
from rrap_pyomo.problem.configuration import Placed
from rrap_pyomo.problem.design import Design
from rrap_pyomo.report.content.design_words import arrangement, chance_columns, held_text, tree_by_name
from rrap_pyomo.report.content.tabular import Column, Table


def unreliabilities_by_name(design: Design) -> dict[str, float | None]:
    """The unreliability of each subsystem at every level, as if it stood alone.

    Under a demand a member has none, since the copies of its assembly carry the demand together.
    """
    system = design.system
    found = {each.name: q for each, (q, _) in zip(system.subsystems, subsystem_chances(design), strict=True)}
    if system.has_assemblies:
        for name, placed in tree_by_name(design).items():
            if placed.parents:
                found[name] = None if system.peak_demand else design.alone(placed).unreliability
    return found


def units_in_all(placed: Placed) -> int:
    """The units of a subsystem, or the copies of an assembly, over all copies of the assemblies above it."""
    return placed.units * placed.copies_above


def tree_table(design: Design) -> Table:
    """A row for each subsystem, under the assembly that holds it. It has no rows if there is no assembly."""
    system = design.system
    tree, chances = (design.tree, unreliabilities_by_name(design)) if system.has_assemblies else ([], {})
    rows = []
    for placed in tree:
        name, arranged = placed.subsystem.name, ", ".join(arrangement(system, placed.subsystem, placed.choice))
        rows.append([name, held_text(placed), arranged, units_in_all(placed), chances[name]])
    columns = [Column("subsystem"), Column("holds"), Column("arrangement"), Column("in all", "count")]
    note = (
        "Each member stands under its assembly, and is given for one copy of it. "
        '"In all" counts its units or copies in the whole system.'
    )
    depths = [len(placed.parents) for placed in tree]
    return Table("Assemblies", [*columns, chance_columns(system)[1]], rows, note, depths=depths)
