"""The words and columns in which reports and studies describe a design."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.system import Part, Resource, Subsystem, System
from rrap_pyomo.report.content.digits import finite
from rrap_pyomo.report.content.tabular import Column, Table, cell_text

_MOST_CHANGES = 12


def resource_title(resource: Resource) -> str:
    named = not resource.unit or resource.unit in resource.name.partition("(")[2]
    return resource.name if named else f"{resource.name} ({resource.unit})"


def resource_name(resource: Resource) -> str:
    """As it is written in a sentence."""
    return resource.name if resource.purchase is None else "life-cycle cost"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


def chance_columns(system: System) -> list[Column]:
    is_pfd = system.measure == "pfd"
    working = Column("1 - PFDavg" if is_pfd else system.measure, "reliability", is_detail=is_pfd)
    return [working, Column(failure_name(system), "unreliability")]


def failure_name(system: System) -> str:
    return "PFDavg" if system.measure == "pfd" else f"un{system.measure}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def resource_columns(system: System) -> list[Column]:
    return [Column(resource_title(resource), "amount") for resource in system.resources]


def counted(units: int, part: str) -> str:
    """A part whose name is a number is quoted, or the whole would read as a product."""
    return f'{units} × "{part}"' if part.replace(".", "").isdigit() else f"{units} × {part}"


def _listed(subsystem: Subsystem, counts: Iterable[int]) -> str:
    return " + ".join(counted(n, part.name) for part, n in zip(subsystem.parts, counts, strict=True) if n > 0)


def arrangement(system: System, subsystem: Subsystem, choice: Configuration) -> list[str]:
    """How the units of a subsystem work together: first the vote or the capacity, then anything else."""
    words = subsystem.kind.describe(sum(choice.counts), choice.decisions).split(", ")
    peak, held = system.peak_demand, zip(subsystem.parts, choice.counts, strict=True)
    sizes = [f"{n} × {100 * part.unit.capacity / peak:.3g}%" for part, n in held if n and peak and part.unit.capacity]
    if sizes:
        words[: subsystem.required == 1] = [f"{' + '.join(sizes)} of peak"]
    return words


def holdings(subsystem: Subsystem, choice: Configuration) -> str:
    """The units of each part, and what was decided about them, in a few words."""
    text = _listed(subsystem, choice.counts)
    if text and choice.reliability is not None:
        text += f" at {cell_text(choice.reliability, 'reliability')}"
    if text and "required" in subsystem.kind.decisions:
        return f"{text} ({subsystem.kind.describe(sum(choice.counts), choice.decisions)})"
    decided = ", ".join(subsystem.kind.decision_words(choice.decisions))
    return f"{text} ({decided})" if text and decided else text or "none"


def rows_in_use(design: Design) -> Iterator[tuple[Subsystem, Configuration, Part, int]]:
    """Each part that the design holds, with its units."""
    for subsystem, choice in zip(design.system.subsystems, design.choices, strict=True):
        yield from ((subsystem, choice, part, n) for part, n in zip(subsystem.parts, choice.counts, strict=True) if n)


def design_columns(system: System) -> list[Column]:
    return [*chance_columns(system), *resource_columns(system)]


def design_cells(system: System, design: Design | None) -> list[Any]:
    """What goes under `design_columns`."""
    if design is None:
        return [None] * (2 + len(system.resources))
    return [design.reliability, design.unreliability, *map(finite, design.amounts)]


def designs_side_by_side(title: str, designs: Mapping[str, Design | None], against: Sequence[Design | None]) -> Table:
    """A column per design, and a row per subsystem. Cells that differ from the design in `against` are marked."""
    subsystems = next((design.system.subsystems for design in designs.values() if design), ())

    def held(design: Design | None) -> list[str | None]:
        if design is None:
            return [None] * len(subsystems)
        return [holdings(*pair) for pair in zip(design.system.subsystems, design.choices, strict=True)]

    columns = [held(design) for design in designs.values()]
    marked = frozenset(
        (i, j + 1)
        for j, (column, other) in enumerate(zip(columns, against, strict=True))
        for i, (mine, theirs) in enumerate(zip(column, held(other), strict=True))
        if mine and theirs and mine != theirs
    )
    rows = [[subsystem.name, *cells] for subsystem, *cells in zip(subsystems, *columns, strict=True)]
    note = "What each subsystem holds. Changes are marked."
    return Table(
        title, [Column("subsystem"), *map(Column, designs)], rows, note, marked=marked, is_detail=len(designs) > 12
    )


def differences(before: Design, after: Design) -> str:
    """What must be done to one design to get the other."""
    filled = zip(before.system.subsystems, before.choices, after.system.subsystems, after.choices, strict=True)
    changes = [f"{each[0].name}: {text}" for each in filled if each[1] != each[3] and (text := _change(*each))]
    if len(changes) > _MOST_CHANGES:
        changes[_MOST_CHANGES - 1 :] = [f"and {len(changes) - _MOST_CHANGES + 1:,} more subsystems"]
    return "; ".join(changes) or "none"


def _change(earlier: Subsystem, old: Configuration, subsystem: Subsystem, new: Configuration) -> str:
    """A scenario may change the subsystem's kind, so each configuration is described by its own."""
    if (old.decisions, old.reliability) != (new.decisions, new.reliability):
        before, after = holdings(earlier, old), holdings(subsystem, new)
        return "" if before == after else f"{before} → {after}"
    added = [now - was for was, now in zip(old.counts, new.counts, strict=True)]
    more, fewer = _listed(subsystem, added), _listed(subsystem, (-units for units in added))
    return f"{fewer} → {more}" if more and fewer else f"add {more}" if more else f"drop {fewer}"
