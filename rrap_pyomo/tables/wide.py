"""The layout that papers print: a row per subsystem, and a group of columns per choice of part."""

import re
from collections import Counter
from typing import Any

from rrap_pyomo.tables.grids import MAX_HEADER_ROW, Grid, Line, columns_named, letter
from rrap_pyomo.tables.headers import LIFE_COLUMNS
from rrap_pyomo.tables.names import bare, split_unit
from rrap_pyomo.tables.rows import RawRow, RawTable
from rrap_pyomo.tables.schema import TABLES
from rrap_pyomo.tables.values import as_text, means_nothing

_COMPONENTS = TABLES["components"]
_CHOICE = r"(?:(?:design |component )?(?:choice|option|alternative|type|level|component|part)[ _#-]*)"
_NUMBERED = re.compile(rf"{_CHOICE}?(\d{{1,2}})[ _:-]+(\D.*)|(\D+?)[ _.-]*{_CHOICE}?(\d{{1,2}})", re.I)
_LETTERS = {"c": "cost", "w": "weight", "v": "volume"}

Group = dict[str, int]  # a column's bare name -> its position


def wide_header(lines: list[Line]) -> tuple[int, list[tuple[str, str]]] | None:
    """The line that names a life column several times, and the (name, choice number) of each of its cells."""
    for index, (_, cells) in enumerate(lines[:MAX_HEADER_ROW]):
        labels = [_label(cell) for cell in cells]
        counts = Counter(bare(name) for name, _ in labels if name)
        lives = [
            key for key, count in counts.items() if count > 1 and columns_named(_COMPONENTS, [key]) & {*LIFE_COLUMNS}
        ]
        above = index and any(re.match(_CHOICE, str(cell), re.I) for cell in lines[index - 1][1])
        units = {(bare(name), split_unit(name)[1]) for name, _ in labels if split_unit(name)[1]}
        if lives and len(units) == len(dict(units)) and (above or sum(n > 1 for n in counts.values()) > 1):
            return index, labels
        if "subsystem" in (named := columns_named(_COMPONENTS, cells)) and named & {*LIFE_COLUMNS}:
            break
    return None


def _label(cell: Any) -> tuple[str, str]:
    if type(cell) is not str or len(cell) > 100:
        return "", ""
    name, unit = split_unit(cell)
    numbered = _NUMBERED.fullmatch(name)
    if not numbered:
        return cell, ""
    return (numbered[2] or numbered[3]) + (f" ({unit})" if unit else ""), numbered[1] or numbered[4]


def wide_table(grid: Grid, lines: list[Line]) -> RawTable | None:
    found = wide_header(lines)
    if found is None:
        return None
    top, labels = found
    groups, numbers = _groups(labels)
    grouped = {position for group in groups for position in group.values()}
    shared = _shared_columns(lines[max(0, top - 2) : top + 1], grouped)
    if not columns_named(_COMPONENTS, shared.values()) & {"subsystem"}:
        if not min(grouped):
            return None
        shared[min(grouped) - 1] = "subsystem"
    keys = {key: _header(key, labels) for group in groups for key in group}
    names = [] if "component" in columns_named(_COMPONENTS, keys) else _names(groups, numbers, lines[:top])
    table = RawTable("components", grid.place, [*shared.values(), *keys.values(), *["component"] * bool(names)])
    width = max(grouped | set(shared)) + 1
    for number, cells in lines[top + 1 :]:
        cells = cells + [None] * (width - len(cells))
        label = next((cell for cell in cells if cell is not None), "")
        is_note = cells.count(None) == len(cells) - 1 and " " in str(label)
        if is_note or re.fullmatch("totals?:?|sum", str(label), re.I):
            continue
        used = [g for g, group in enumerate(groups) if not all(means_nothing(cells[p]) for p in group.values())]
        for g in used or [0]:  # a subsystem with no choice at all is reported, not dropped
            positions = [*shared, *(groups[g].get(key) for key in keys)]
            values = [None if position is None else cells[position] for position in positions]
            letters = tuple(letter(min(groups[g].values()) if p is None else p) for p in positions)
            letters += (letter(min(groups[g].values())),) * bool(names)
            table.rows.append(RawRow(number, values + names[g : g + 1], letters))
    return table


def _header(key: str, labels: list[tuple[str, str]]) -> str:
    """One header for a column of every group, with the unit if any of them gives it."""
    name, unit = max((split_unit(name) for name, _ in labels if name and bare(name) == key), key=lambda pair: pair[1])
    return _LETTERS.get(key, name) + (f" ({unit})" if unit else "")


def _groups(labels: list[tuple[str, str]]) -> tuple[list[Group], list[str]]:
    """The columns of each choice. A choice is told by its number, or else by how often its names have come before."""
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
        for position, cell in enumerate(cells):
            if (
                type(cell) is str
                and position not in grouped
                and (cells is header_lines[-1][1] or _COMPONENTS.column(cell))
            ):
                shared[position] = cell
    return shared


def _names(groups: list[Group], numbers: list[str], above: list[Line]) -> list[str]:
    """Each choice's name from the line above, where that gives a different one to each. "Choice 2" is "2"."""
    cells = above[-1][1] if above else []
    names = []
    for group in groups:
        over = [cells[p] for p in sorted(group.values()) if p < len(cells) and cells[p] is not None]
        text = (over[0] if isinstance(over[0], str) else as_text(over[0])) if over else ""
        names.append(re.sub(rf"^{_CHOICE}(?=\d+$)", "", text, flags=re.I))
    return names if all(names) and len(set(names)) == len(names) else numbers
