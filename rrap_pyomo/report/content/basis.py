"""What the figures rest on: the data of the chosen parts, the models, and how the file was read."""

import os
import re
from collections.abc import Iterator
from typing import Any

from rrap_pyomo.analysis.metrics.conditions import has_partial_credit
from rrap_pyomo.problem.configuration import Placed
from rrap_pyomo.problem.design import Design
from rrap_pyomo.report.content.design_words import leaves_in_use, rows_in_use
from rrap_pyomo.report.content.digits import Kind
from rrap_pyomo.report.content.facts import mission_fact
from rrap_pyomo.report.content.labels import in_words, listed, with_unit
from rrap_pyomo.report.content.parts_lists import lines_by_subsystem
from rrap_pyomo.report.content.tabular import Column, Table
from rrap_pyomo.report.content.typed_units import capacity_unit, part_unit
from rrap_pyomo.tables.building.catalogue import Catalogue
from rrap_pyomo.tables.names import bare
from rrap_pyomo.tables.problem_data import ProblemData
from rrap_pyomo.tables.rows import Faults
from rrap_pyomo.tables.schema import TABLES
from rrap_pyomo.tables.writing.plain import table_headers

_YES_AND_NO = {True: "yes", False: "no"}
_HOURLY = {"time": ("h", 1.0), "rate": ("per h", 1.0)}


def part_data(design: Design, data: ProblemData) -> Table:
    """The components rows of the parts in use, with what they inherit from the catalogue."""
    catalogue = Catalogue(data.tables, Faults())
    typed = {id(row.origin): row for row in data.tables["components"]}
    lists, rows = lines_by_subsystem(data), []
    for subsystem, part in rows_in_use(design):
        if lines := lists.get(subsystem.name):
            rows += [{**line.row, "component": line.component} for line in lines]
        else:
            row = catalogue.inherit(typed[id(part.origin)], part.name)
            rows.append({**row, "subsystem": subsystem.name, "component": part.name})
    headers = [header for header in table_headers("components", rows) if not header.startswith("_")]  # no notes
    columns = [_as_typed(data, header, [row.get(header) for row in rows]) for header in headers]
    cells = list(zip(*(values for _, values in columns), strict=True))
    return Table("Part data", [column for column, _ in columns], cells, "The inputs for one unit of each chosen part.")


def _as_typed(data: ProblemData, header: str, values: list[Any]) -> tuple[Column, list[Any]]:
    """A column of the clean rows, turned back into the unit in which it was typed."""
    known = TABLES["components"].by_name.get(header)
    if known and known.kind in _HOURLY:
        unit, size = part_unit(data, header) or _HOURLY[known.kind]
        return Column(f"{header} ({unit})", "given"), [_in_unit(value, size) for value in values]
    values = [_YES_AND_NO[value] if isinstance(value, bool) else value for value in values]
    kind: Kind = "text" if any(isinstance(value, str) for value in values) else "given"
    unit = capacity_unit(data) if known and header == "capacity" else ""
    return Column(with_unit(header, unit), kind), values


def _in_unit(hours: float | None, size: float) -> float | None:
    """The number as it was typed, without the last digits that the conversion to hours has blurred."""
    return None if hours is None else float(f"{hours / size:.14g}")


def models(design: Design, data: ProblemData) -> Table:
    """The assumptions behind the figures. Subsystems that share a model share a row."""
    sharing: dict[str, list[str]] = {}
    for subsystem, choice, *_ in design.tree:
        if units := [part.unit for part, n in zip(subsystem.parts, choice.counts, strict=True) if n]:
            words = " ".join(subsystem.kind.assumptions(units, choice.decisions))
            sharing.setdefault(words, []).append(subsystem.name)
    rows = [("The system", " ".join(_of_the_system(design, data)))]
    rows += [(_named(names, len(design.tree)), words) for words, names in sharing.items()]
    note = "The figures, and the proof, hold for these models and for the data as given."
    return Table("Models and assumptions", [Column("applies to"), Column("model")], rows, note)


def _named(names: list[str], total: int) -> str:
    return "Every subsystem" if len(names) == total > 1 else listed(names)


def _of_the_system(design: Design, data: ProblemData) -> Iterator[str]:
    system = design.system
    if system.measure == "pfd":
        yield "The PFDs of the subsystems add up."
    else:
        yield "Every subsystem must work." if system.structure is None else "Subsystems combine by the structure."
        yield "They fail independently of each other."
    if system.measure == "availability":
        yield "Figures are long-run means, with constant rates of failure and repair and no planned downtime."
    elif system.measure == "reliability":
        length = f" of {mission_fact(data).text}" if system.mission_time else ""
        yield f"Nothing is repaired during the mission{length}."
    if system.peak_demand:
        yield "A subsystem delivers the sum of its working units' capacities, and a series the least of its members'."
        yield (
            "What is delivered counts, even in part."
            if has_partial_credit(system)
            else "A level counts only if it is met in full."
        )
    yield from _of_the_units(design, data)
    for row in data.tables.get("limits", ()):
        if "formula" in row:
            yield f"The {in_words(row['resource'])} of n units of a part is {row['formula']}."


def _of_the_units(design: Design, data: ProblemData) -> Iterator[str]:
    parts = [part for _, part in rows_in_use(design)]
    if any(map(_has_spares_that_may_not_start, leaves_in_use(design))):
        yield "Spares fail to start independently of each other."
    if any(
        row.get("duty", 1) != 1 for name in ("components", "parts", "subsystems") for row in data.tables.get(name, ())
    ):
        yield "On a duty, a constant rate λ becomes duty × λ + (1 - duty) × the dormant rate."
        yield "Any other life ages only while the unit runs."
    has_other_times = not all(each.overall for each in design.system.requirements)
    if has_other_times and any(part.unit.life is None and not part.reliability_range for part in parts):
        yield "A part with a bare reliability is a one-shot item, with that reliability at every time."
    if any(part.installed for part in parts):
        yield "Installed units stay, and are taken to be run as in this design."


def _has_spares_that_may_not_start(placed: Placed) -> bool:
    subsystem, choice = placed.subsystem, placed.choice
    may_not_start = any(part.unit.fail_to_start for part, n in zip(subsystem.parts, choice.counts, strict=True) if n)
    return may_not_start and bool(subsystem.kind.running(*choice.arrays).sum() < placed.units)


def gates(data: ProblemData) -> Table:
    """The structure and its named gates, as they were typed."""
    rows = [(row["gate"], row["structure"]) for row in data.tables.get("gates", ())]
    if rows and "structure" in data.tables["settings"]:
        rows.insert(0, ("The system", data.tables["settings"]["structure"]))
    return Table("Structure", [Column("gate"), Column("structure")], rows, "What must work for each gate to work.")


def ledger(data: ProblemData) -> Table:
    """What was not used comes first. The headers of a table that were read as they stand share a row."""
    unused: list[list[Any]] = []
    changed: list[list[Any]] = []
    plain: dict[str, list[str]] = {}
    for entry in data.reading.to_rows():
        text, meaning = entry["text"], entry["read_as"]
        is_renamed = bare(meaning.removeprefix("the resource ")) != bare(text)
        if not (is_renamed or entry["unit"] or entry["remark"]):
            plain.setdefault(entry["table"], []).append(text)
        else:
            place = _without_folder(entry["place"]) or entry["table"]
            row = [place, text, meaning or "not used", entry["unit"], entry["remark"]]
            if meaning:
                changed.append(row)
            else:
                unused.append(row)
    as_named = [[table, "other headers", "as named", "", ", ".join(texts)] for table, texts in plain.items()]
    rows = [*unused, *changed, *as_named]
    columns = [Column(title) for title in ("place", "header or text", "read as", "unit", "remark")]
    note = "What each header was taken for, and all that was not used."
    return Table("How the input was read", columns, rows, note, marked=frozenset((i, 2) for i in range(len(unused))))


def _without_folder(place: str) -> str:
    """A place in the input without its folder, and without a workbook's name, which the report gives once."""
    file, rest = re.split(r"(?=, (?:sheet|table|cell|row|line) )|$", place, maxsplit=1)
    return rest[2:] if rest.startswith((", sheet", ", table")) else os.path.basename(file) + rest
