"""The layout that papers print: a row per subsystem, and a group of columns per choice of part."""

import re
from collections import Counter

from rrap_pyomo.tables.cells.phrases import described
from rrap_pyomo.tables.cells.units import is_unit
from rrap_pyomo.tables.cells.values import as_text, means_nothing
from rrap_pyomo.tables.files.grids import Grid, Line, columns_named, letter
from rrap_pyomo.tables.layouts.header_rows import units_in, with_unit
from rrap_pyomo.tables.layouts.totals import ONLY_OVERALL, ONLY_TOTAL, TOTALS, stop_at_total
from rrap_pyomo.tables.layouts.wide_headers import CHOICE, Labels, wide_header
from rrap_pyomo.tables.names import bare, split_unit
from rrap_pyomo.tables.rows import Faults, RawRow, RawTable, quoted
from rrap_pyomo.tables.schema import TABLES

_COMPONENTS = TABLES["components"]
_LETTERS = {"c": "cost", "w": "weight", "v": "volume"}

Group = dict[str, int]  # a column's bare name -> its position


def wide_table(grid: Grid, lines: list[Line], faults: Faults) -> RawTable | None:
    """The components with a row for each choice, or None if the layout is not wide."""
    found = wide_header(lines)
    if not found:
        return None
    top, labels = found
    labels, unit_cells, start = _with_units(labels, lines, top, grid.place, faults)
    groups, numbers = _groups(labels)
    if not groups:
        return None
    grouped = {position for group in groups for position in group.values()}
    header_lines = lines[max(0, top - 2) : top + 1]
    shared = _shared_columns(header_lines, grouped)
    shared |= {p: name for p, (name, _) in enumerate(labels) if name and p not in grouped}
    if not columns_named(_COMPONENTS, shared.values()) & {"subsystem"}:
        if not min(grouped):
            return None
        shared[min(grouped) - 1] = "subsystem"
    keys = {key: _header(key, labels) for group in groups for key in group}
    names = [] if "component" in columns_named(_COMPONENTS, keys) else _names(groups, numbers, lines[:top])
    table = RawTable("components", grid.place, [*shared.values(), *keys.values(), *(["component"] if names else [])])
    for index, key in enumerate(keys, len(shared)):
        position = next(group[key] for group in groups if key in group)
        name, typed = split_unit(labels[position][0])[0], str([*lines[top][1][position:], ""][0])
        table.typed_headers[index] = typed if key in bare(typed) or described(typed)[0] else name
    table.taken = unit_cells | {
        (number, position)
        for number, cells in header_lines[-2:]
        for position in (*grouped, *shared)
        if position < len(cells) and (number == lines[top][0] or not is_unit(str(cells[position]).strip("()[]")))
    }
    width = max(grouped | set(shared)) + 1
    for number, cells in lines[start:]:
        cells = cells + [None] * (width - len(cells))
        label = next((cell for cell in cells if cell is not None), "")
        is_note = cells.count(None) == len(cells) - 1 and " " in str(label)
        if is_note or ONLY_TOTAL.fullmatch(str(label)):
            if not is_note:
                table.left_out[number] = TOTALS
            continue
        if ONLY_OVERALL.fullmatch(str(label)):
            stop_at_total(str(label), f"{grid.place}, row {number}", faults)
        table.taken.update((number, position) for position in grouped)  # a group of dashes says that there is no part
        used = [g for g, group in enumerate(groups) if not all(means_nothing(cells[p]) for p in group.values())]
        for g in used or [0]:  # a subsystem with no choice at all is reported, not dropped
            positions = [*shared, *(groups[g].get(key) for key in keys)]
            values = [None if position is None else cells[position] for position in positions]
            letters = tuple(letter(min(groups[g].values()) if p is None else p) for p in positions)
            if names:
                letters += (letter(min(groups[g].values())),)
            table.rows.append(RawRow(number, values + names[g : g + 1], letters))
    return table


def _with_units(
    labels: Labels, lines: list[Line], top: int, place: str, faults: Faults
) -> tuple[Labels, set[tuple[int, int]], int]:
    """The labels with the units of the line above or under them, those cells, and the first line of data."""
    labels, taken, start = list(labels), set(), top + 1
    for index in (top + 1, top - 1):
        number, cells = lines[index] if 0 <= index < len(lines) else (0, [])
        if units := units_in(cells[: len(labels)]):
            for position, unit in units.items():
                name, choice = labels[position]
                labels[position] = name and with_unit(name, unit, f"{place}, row {number}", faults), choice
            taken |= {(number, position) for position in range(len(labels))}
            if index > top:
                start += 1
    first: dict[str, str] = {}
    for name, unit in (split_unit(name) for name, _ in labels):
        if unit and first.setdefault(bare(name), unit) != unit:
            cause = (
                f"{quoted(name)} is in {quoted(first[bare(name)])} for one choice, and in {quoted(unit)} for another."
            )
            faults.add(cause, "Use one unit.", f"{place}, row {lines[top][0]}")
    return labels, taken, start


def _header(key: str, labels: list[tuple[str, str]]) -> str:
    """One header for a column of every group, with the unit if any of them gives it."""
    name, unit = max((split_unit(name) for name, _ in labels if name and bare(name) == key), key=lambda pair: pair[1])
    return _LETTERS.get(key, name) + (f" ({unit})" if unit else "")


def _groups(labels: list[tuple[str, str]]) -> tuple[list[Group], list[str]]:
    """The columns of each choice, and its name. Where headers carry no number, the second "R" belongs to choice 2."""
    counts = Counter(bare(name) for name, _ in labels if name)
    seen: Counter[str] = Counter()
    groups: dict[str, Group] = {}
    for position, (name, number) in enumerate(labels):
        if name and counts[key := bare(name)] > 1:
            seen[key] += 1
            group = groups.setdefault(number or str(seen[key]), {})
            if key in group:
                group = groups.setdefault(f"{number} ({position})", {})
            group[key] = position
    return list(groups.values()), list(groups)


def _shared_columns(header_lines: list[Line], grouped: set[int]) -> dict[int, str]:
    """The columns that hold for every choice, each under the lowest header that it has."""
    shared = {}
    for _, cells in header_lines:
        is_lowest = cells is header_lines[-1][1]
        for position, cell in enumerate(cells):
            if type(cell) is str and position not in grouped and (is_lowest or _is_a_column(cell)):
                shared[position] = cell
    return shared


def _is_a_column(header: str) -> bool:
    return bool(_COMPONENTS.column(header) or TABLES["subsystems"].column(header))


def _names(groups: list[Group], numbers: list[str], above: list[Line]) -> list[str]:
    """Each choice's name from the line above, where that gives a different one to each. "Choice 2" is "2"."""
    cells = above[-1][1] if above else []
    names = []
    for group in groups:
        over = [cells[p] for p in sorted(group.values()) if p < len(cells) and cells[p] is not None]
        text = (over[0] if isinstance(over[0], str) else as_text(over[0])) if over else ""
        names.append(re.sub(rf"^{CHOICE}(?=\d+$)", "", text, flags=re.I))
    return names if all(names) and len(set(names)) == len(names) else numbers
