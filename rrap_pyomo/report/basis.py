"""What the figures rest on: the data of the chosen parts, the models, and how the file was read."""

import os
import re
from collections.abc import Iterator
from typing import Any

from rrap_pyomo.figures.headline import Figures
from rrap_pyomo.problem.design import Design
from rrap_pyomo.report.contents import rows_in_use
from rrap_pyomo.report.facts import mission_fact
from rrap_pyomo.report.source import Source
from rrap_pyomo.report.tabular import Column, Kind, Table
from rrap_pyomo.tables.catalogue import Catalogue
from rrap_pyomo.tables.names import bare
from rrap_pyomo.tables.rows import Faults
from rrap_pyomo.tables.schema import TABLES
from rrap_pyomo.tables.writing import table_headers

_HOURLY = {"time": ("h", 1.0), "rate": ("per h", 1.0)}
_MOST_NAMED = 12  # subsystems


def part_data(design: Design, source: Source) -> Table:
    """The components rows of the parts in use, with what they inherit from the catalogue."""
    catalogue = Catalogue(source._tables, Faults())
    typed = {id(row.origin): row for row in source._tables["components"]}
    rows = [
        {**catalogue.inherit(typed[id(part.origin)], part.name), "subsystem": subsystem.name, "component": part.name}
        for subsystem, _, part, _ in rows_in_use(design)
    ]
    columns = [
        _as_typed(source, header, [row.get(header) for row in rows]) for header in table_headers("components", rows)
    ]
    cells = list(zip(*(values for _, values in columns), strict=True))
    return Table("Part data", [column for column, _ in columns], cells, "The inputs for one unit of each chosen part.")


def _as_typed(source: Source, header: str, values: list[Any]) -> tuple[Column, list[Any]]:
    known = TABLES["components"].by_name.get(header)
    if known and known.kind in _HOURLY:
        unit, size = (
            source.reading.unit("components", header) or source.reading.unit("parts", header) or _HOURLY[known.kind]
        )
        return Column(f"{header} ({unit})", "given"), [value and float(f"{value / size:.14g}") for value in values]
    values = [("no", "yes")[value] if isinstance(value, bool) else value for value in values]
    kind: Kind = "text" if any(isinstance(value, str) for value in values) else "given"
    return Column(header, kind), values


def apportionment(figures: Figures, source: Source) -> Table:
    rows = [list(row.values()) for row in figures.get("apportionment", ())]
    for row in rows:
        row[-1] *= 1e6
    columns = [Column("subsystem"), Column("component"), Column("unit reliability", "reliability")]
    columns += [Column("MTBF (h)", "figure"), Column("failure rate (per million h)", "figure")]
    mission = mission_fact(source).text if rows else ""
    note = f"What to ask of each supplier: the constant failure rate that gives a unit its reliability over {mission}."
    return Table("Apportionment", columns, rows, note)


def models(design: Design, source: Source) -> Table:
    """Subsystems that share a model share a row."""
    sharing: dict[str, list[str]] = {}
    for subsystem, choice in zip(design.system.subsystems, design.choices, strict=True):
        if any(choice.counts):
            sharing.setdefault(", ".join(subsystem.kind.notes(choice.decisions)), []).append(subsystem.name)
    rows = [("The system", " ".join(_of_the_system(design, source)))]
    rows += [(_named(names, len(design.choices)), words) for words, names in sharing.items()]
    note = "The figures, and the proof, hold for these models and for the data as given."
    return Table("Models and assumptions", [Column("applies to"), Column("model")], rows, note)


def _named(names: list[str], total: int) -> str:
    if len(names) == total > 1:
        return "Every subsystem"
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)


def _of_the_system(design: Design, source: Source) -> Iterator[str]:
    system = design.system
    yield "Every subsystem must work." if system.structure is None else "Subsystems combine as in the block diagram."
    yield "They fail independently of each other."
    if system.measure == "availability":
        yield "Figures are long-run means, with constant rates of failure and repair and no planned downtime."
    elif system.measure == "reliability":
        length = f" of {mission_fact(source).text}" if system.mission_time else ""
        yield f"Nothing is repaired during the mission{length}."
    for resource in system.resources:
        if resource.formula:
            yield f"The {resource.name} of n units of a part is {resource.formula.text}."


def ledger(source: Source) -> Table:
    """What was not used comes first. The headers of a table that were read as they stand share a row."""
    unused: list[list[Any]] = []
    changed: list[list[Any]] = []
    plain: dict[str, list[str]] = {}
    for entry in source.reading.to_rows():
        meaning = entry["read_as"]
        if bare(meaning.removeprefix("the resource ")) == bare(entry["text"]) and not (
            entry["unit"] or entry["remark"]
        ):
            plain.setdefault(entry["table"], []).append(entry["text"])
        else:
            row = [
                _without_folder(entry["place"]),
                entry["text"],
                meaning or "not used",
                entry["unit"],
                entry["remark"],
            ]
            (changed if meaning else unused).append(row)
    rows = [*unused, *changed, *([table, ", ".join(texts), "as named", "", ""] for table, texts in plain.items())]
    columns = [Column(title) for title in ("place", "header or text", "read as", "unit", "remark")]
    note = "What each header was taken for, and all that was not used."
    return Table("How the input was read", columns, rows, note, marked=frozenset((i, 2) for i in range(len(unused))))


def _without_folder(place: str) -> str:
    """A workbook's name goes too, since the report gives it once."""
    file, rest = re.split(r"(?=, (?:sheet|table|cell|row|line) )|$", place, maxsplit=1)
    return rest[2:] if rest.startswith((", sheet", ", table")) else os.path.basename(file) + rest
