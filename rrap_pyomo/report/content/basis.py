"""What the figures rest on: the data of the chosen parts, the models, and how the file was read."""

import os
import re
from collections.abc import Iterator
from typing import Any

from rrap_pyomo.analysis.metrics.conditions import has_partial_credit
from rrap_pyomo.problem.design import Design
from rrap_pyomo.report.content.design_words import rows_in_use
from rrap_pyomo.report.content.digits import Kind
from rrap_pyomo.report.content.facts import mission_fact
from rrap_pyomo.report.content.labels import in_words, listed, with_unit
from rrap_pyomo.report.content.tabular import Column, Table
from rrap_pyomo.report.content.typed_units import capacity_unit
from rrap_pyomo.tables.building.catalogue import Catalogue
from rrap_pyomo.tables.names import bare
from rrap_pyomo.tables.problem_data import ProblemData
from rrap_pyomo.tables.rows import Faults
from rrap_pyomo.tables.schema import TABLES
from rrap_pyomo.tables.writing.saving import table_headers

_YES_AND_NO = {True: "yes", False: "no"}
_HOURLY = {"time": ("h", 1.0), "rate": ("per h", 1.0)}


def part_data(design: Design, data: ProblemData) -> Table:
    """The components rows of the parts in use, with what they inherit from the catalogue."""
    catalogue = Catalogue(data.tables, Faults())
    typed = {id(row.origin): row for row in data.tables["components"]}
    rows = [
        {**catalogue.inherit(typed[id(part.origin)], part.name), "subsystem": subsystem.name, "component": part.name}
        for subsystem, part in rows_in_use(design)
    ]
    columns = [
        _as_typed(data, header, [row.get(header) for row in rows]) for header in table_headers("components", rows)
    ]
    cells = list(zip(*(values for _, values in columns), strict=True))
    return Table("Part data", [column for column, _ in columns], cells, "The inputs for one unit of each chosen part.")


def _as_typed(data: ProblemData, header: str, values: list[Any]) -> tuple[Column, list[Any]]:
    """A column of the clean rows, turned back into the unit in which it was typed."""
    known = TABLES["components"].by_name.get(header)
    if known and known.kind in _HOURLY:
        typed = data.reading.unit("components", header) or data.reading.unit("parts", header)
        unit, size = typed or _HOURLY[known.kind]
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
    if any(part.installed for _, part in rows_in_use(design)):
        yield "Installed units stay, and are taken to be run as in this design."
    for row in data.tables.get("limits", ()):
        if "formula" in row:
            yield f"The {in_words(row['resource'])} of n units of a part is {row['formula']}."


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
