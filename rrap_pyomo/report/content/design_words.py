"""The words and columns in which reports and studies describe a design."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.configuration import Configuration, Placed
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.system import Part, Resource, Subsystem, System
from rrap_pyomo.report.content.digits import cell_text, finite
from rrap_pyomo.report.content.labels import resource_label, resource_name, sentences
from rrap_pyomo.report.content.tabular import Column, Table

_MOST_CHANGES = 12
MOST_SIDE_BY_SIDE = 12


def resource_title(resource: Resource) -> str:
    """The key of a resource's column: its name as typed, and its unit unless the name has it."""
    named = not resource.unit or resource.unit in resource.name.partition("(")[2]
    return resource.name if named else f"{resource.name} ({resource.unit})"


def chance_columns(system: System) -> list[Column]:
    """The columns of the reliability and the unreliability, named for the system's measure."""
    is_pfd = system.measure == "pfd"
    working = Column("1 - PFDavg" if is_pfd else system.measure, "reliability", is_detail=is_pfd)
    return [working, Column(failure_name(system), "unreliability")]


def failure_name(system: System) -> str:
    return "PFDavg" if system.measure == "pfd" else f"un{system.measure}"


def objective_name(system: System) -> str:
    """What a solve makes small, as it stands in a sentence: the minimised resource, or else the unreliability."""
    return resource_name(system.resources[system.minimised_position]) if system.minimises else failure_name(system)


def resource_columns(system: System) -> list[Column]:
    return [Column(resource_title(each), "amount", heading=resource_label(system, each)) for each in system.resources]


def counted(units: int, part: str) -> str:
    """A part whose name is a number is quoted, or the whole would read as a product."""
    return f'{units} × "{part}"' if part.replace(".", "").isdigit() else f"{units} × {part}"


def copies_text(copies: int) -> str:
    if copies == 0:
        return "none"
    return "1 copy" if copies == 1 else f"{copies:,} copies"


def _listed(subsystem: Subsystem, counts: Iterable[int]) -> str:
    return " + ".join(counted(n, part.name) for part, n in zip(subsystem.parts, counts, strict=True) if n > 0)


def arrangement(system: System, subsystem: Subsystem, choice: Configuration) -> list[str]:
    """How the units of a subsystem work together: first the vote or the capacity, then anything else."""
    if subsystem.members:
        return [subsystem.kind.describe(Placed(subsystem, choice).units, choice.decisions)]
    words = subsystem.kind.describe(sum(choice.counts), choice.decisions).split(", ")
    peak, held = system.peak_demand, zip(subsystem.parts, choice.counts, strict=True)
    sizes = [f"{n} × {100 * part.unit.capacity / peak:.3g}%" for part, n in held if n and peak and part.unit.capacity]
    if sizes:
        capacity = f"{' + '.join(sizes)} of peak"
        # "1 of 3" would mislead, since the demand decides how many units must work.
        return [capacity, *words[1:]] if subsystem.required == 1 else [capacity, *words]
    return words


def holdings(subsystem: Subsystem, choice: Configuration) -> str:
    """The units of each part, and what was decided about them, in a few words. For an assembly, its copies."""
    if subsystem.members:
        return copies_text(Placed(subsystem, choice).units)
    text = _listed(subsystem, choice.counts)
    if text and choice.reliability is not None:
        text += f" at {cell_text(choice.reliability, 'reliability')}"
    if text and "required" in subsystem.kind.decisions:
        return f"{text} ({subsystem.kind.describe(sum(choice.counts), choice.decisions)})"
    decided = ", ".join(subsystem.kind.decision_words(choice.decisions))
    if not text:
        return "none"
    return f"{text} ({decided})" if decided else text


def leaves_in_use(design: Design) -> list[Placed]:
    """The subsystems that hold units of parts, at every level of the design."""
    return [placed for placed in design.tree if placed.units and not placed.subsystem.members]


def rows_in_use(design: Design) -> Iterator[tuple[Subsystem, Part]]:
    """Each part that the design holds, with its subsystem."""
    for placed in leaves_in_use(design):
        held = zip(placed.subsystem.parts, placed.choice.counts, strict=True)
        yield from ((placed.subsystem, part) for part, units in held if units)


def tree_by_name(design: Design) -> dict[str, Placed]:
    """Every subsystem at every level, each assembly before its members, even if it has no copies."""

    def walk(placed: Placed) -> Iterator[Placed]:
        yield placed
        for member in placed.members:
            yield from walk(member)

    tops = map(Placed, design.system.subsystems, design.choices)
    return {each.subsystem.name: each for top in tops for each in walk(top)}


def held_text(placed: Placed) -> str:
    """What a subsystem holds in one copy of its parent."""
    return holdings(placed.subsystem, placed.choice) if placed.copies_above else "none"


def holdings_by_name(design: Design) -> dict[str, str]:
    return {name: held_text(placed) for name, placed in tree_by_name(design).items()}


def models_hold(design: Design) -> bool:
    """False where the equations of a safety function give no trustworthy figure for the design."""
    try:
        design.check_models_hold()
    except InputError:
        return False
    return True


def per_copy_note(system: System) -> str:
    return "A member of an assembly is given for one copy of it." if system.has_assemblies else ""


def design_columns(system: System) -> list[Column]:
    return [*chance_columns(system), *resource_columns(system)]


def design_cells(system: System, design: Design | None) -> list[Any]:
    """What goes under `design_columns`."""
    if design is None:
        return [None] * (2 + len(system.resources))
    return [design.reliability, design.unreliability, *map(finite, design.amounts)]


def designs_side_by_side(title: str, designs: Mapping[str, Design | None], against: Sequence[Design | None]) -> Table:
    """A column per design, and a row per subsystem. Cells that differ from the design in `against` are marked."""
    headers = [Column("subsystem"), *(Column(name, heading=name) for name in designs)]
    first = next(filter(None, designs.values()), None)
    if first is None:
        return Table(title, headers, [])
    tree = tree_by_name(first)
    columns = [holdings_by_name(design) if design else {} for design in designs.values()]
    marked = set()
    for j, (mine, other) in enumerate(zip(columns, against, strict=True), 1):
        if mine and other:
            theirs = holdings_by_name(other)
            marked |= {(i, j) for i, name in enumerate(tree) if mine[name] != theirs[name]}
    return Table(
        title,
        headers,
        [[name, *(column.get(name) for column in columns)] for name in tree],
        sentences("What each subsystem holds. Changes are marked.", per_copy_note(first.system)),
        marked=frozenset(marked),
        is_detail=len(designs) > MOST_SIDE_BY_SIDE,
        depths=[len(placed.parents) for placed in tree.values()],
    )


def changed_places(before: Design, after: Design) -> Iterator[tuple[Placed, Placed]]:
    """Each subsystem, at any level, that the two designs fill differently: as it was, and as it is."""

    def compared(old: Placed, new: Placed) -> Iterator[tuple[Placed, Placed]]:
        if old.choice == new.choice:
            return
        if not new.subsystem.members or old.units != new.units:
            yield old, new
        if new.units:
            for pair in zip(old.members, new.members, strict=True):
                yield from compared(*pair)

    for i, (was, now) in enumerate(zip(before.choices, after.choices, strict=True)):
        if was != now:
            yield from compared(Placed(before.system.subsystems[i], was), Placed(after.system.subsystems[i], now))


def differences(before: Design, after: Design) -> str:
    """What must be done to one design to get the other."""
    changes = [
        f"{new.subsystem.name}: {text}" for old, new in changed_places(before, after) if (text := _change(old, new))
    ]
    if len(changes) > _MOST_CHANGES:
        changes[_MOST_CHANGES - 1 :] = [f"and {len(changes) - _MOST_CHANGES + 1:,} more subsystems"]
    return "; ".join(changes) or "none"


def _change(old: Placed, new: Placed) -> str:
    """A scenario may change the subsystem's kind, so each configuration is described by its own."""
    was, now = old.choice, new.choice
    if new.subsystem.members or (was.decisions, was.reliability) != (now.decisions, now.reliability):
        before, after = held_text(old), held_text(new)
        return "" if before == after else f"{before} → {after}"
    added = [b - a for a, b in zip(was.counts, now.counts, strict=True)]
    more, fewer = _listed(new.subsystem, added), _listed(new.subsystem, (-units for units in added))
    if more and fewer:
        return f"{fewer} → {more}"
    return f"add {more}" if more else f"drop {fewer}"
