"""The layout that papers print: a row per subsystem, and a group of columns per choice of part."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from rrap_pyomo.tables.grids import MAX_HEADER_ROW, Grid, Line, columns_named, letter
from rrap_pyomo.tables.headers import LIFE_COLUMNS
from rrap_pyomo.tables.names import bare, split_unit
from rrap_pyomo.tables.rows import Faults, RawRow, RawTable
from rrap_pyomo.tables.schema import FORMAT_1, TABLES
from rrap_pyomo.tables.units import is_unit
from rrap_pyomo.tables.values import as_text, is_number, means_nothing

_COMPONENTS = FORMAT_1["components"]
_CHOICE = r"(?:(?:design |component )?(?:choice|option|alternative|type|level|component|part)[ _#-]*)"
_NUMBERED = re.compile(rf"{_CHOICE}?(\d{{1,2}})[ _:-]+(\D.*)|(\D+?)[ _.-]*{_CHOICE}?(\d{{1,2}})", re.I)
_LETTERS = {"c": "cost", "w": "weight", "v": "volume"}

_INDICES = re.compile(r"(?<=^[^\W\d])(?:[_ ]?[({\[]?i,? ?j[)}\]]?|_[ij])(?!\w)")  # as in r_ij

Labels = list[tuple[str, str]]  # for each cell of a header: its name, and the choice that it belongs to
Group = dict[str, int]  # a column's bare name -> its position


def is_wide(lines: list[Line]) -> bool:
    return bool(_tagged_header(lines))


def wide_header(lines: list[Line]) -> tuple[int, Labels] | None:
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


def _tagged_header(lines: list[Line]) -> tuple[int, Labels] | None:
    """As `wide_header`, where choices have names: "Reliability A", r_ij, or A and B under "Reliability"."""
    for index, (_, cells) in enumerate(lines[:MAX_HEADER_ROW]):
        texts = [cell if type(cell) is str and len(cell) < 100 else "" for cell in cells]
        if labels := _under_measures(texts, lines[index + 1][1] if index + 1 < len(lines) else []):
            return index + 1, labels
        if columns_named(TABLES["components"], texts) & {*LIFE_COLUMNS}:
            break
        plain = [_INDICES.sub("", text) for text in texts]
        if plain != texts and (found := wide_header([*lines[max(0, index - 1) : index], (0, plain)])):
            return index, found[1]
        splits = [split for text in texts for split in _splits(text) if _is_life(split[0])]
        tags = {tag for _, tag in splits}
        labels = [next((split for split in _splits(text) if split[1] in tags), (text, "")) for text in texts]
        # "MTBF field" and "MTBF vendor" are two opinions of one part, unless something else differs with them.
        are_choices = all(len(tag) == 1 for tag in tags) or sum(bool(tag) for _, tag in labels) >= 2 * len(tags)
        is_one_life = len({bare(name) for name, _ in splits}) == 1
        if len(tags) > 1 and are_choices and is_one_life and not any(map(_is_no_choice, tags)):
            return index, labels
    return None


def _is_life(text: str) -> bool:
    return bool(columns_named(_COMPONENTS, [text]) & {*LIFE_COLUMNS})


def _is_no_choice(tag: str) -> bool:
    """A year, a unit or a bound tells apart columns of one part."""
    return bool(re.search(r"\d{3}|^(min|max|low|high|upper|mean|target)", tag, re.I)) or is_unit(tag)


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """Each way to read a header as a name and the tag of a choice, in either order."""
    name, unit = split_unit(text)
    words = re.split(r"[ _:-]+", name)[:6]
    for cut in range(1, len(words)):
        start, end = " ".join(words[:cut]), " ".join(words[cut:])
        for measure, tag in ((start, end), (end, start)):
            yield measure + (f" ({unit})" if unit else ""), re.sub(f"^{_CHOICE}(?=.)", "", tag, flags=re.I)


def _under_measures(upper: list[str], lower: list[Any]) -> Labels | None:
    """Where each measure spans several columns, and the line below names the same choices under each."""
    starts = [position for position, text in enumerate(upper) if text]
    ends = [*starts[1:], max(len(lower), len(upper))]
    spans = {start: [c for c in lower[start:end] if c is not None] for start, end in zip(starts, ends, strict=False)}
    choices = next((span for start, span in spans.items() if _is_life(upper[start]) and len(span) > 1), None)
    if not choices or len(set(choices)) < len(choices):
        return None
    tags = [re.sub(f"^{_CHOICE}(?=.)", "", str(c) if isinstance(c, str) else as_text(c), flags=re.I) for c in choices]
    are_numbered = tags == [str(n + 1) for n in range(len(tags))]
    if not are_numbered and any(is_number(tag) or _is_no_choice(tag) or _COMPONENTS.column(tag) for tag in tags):
        return None
    labels = [(text, "") for text in upper] + [("", "")] * (len(lower) - len(upper))
    for start, span in spans.items():
        if span == choices and lower[start : start + len(span)] == span:
            labels[start : start + len(span)] = [(upper[start], tag) for tag in tags]
        elif span not in ([], [upper[start]]):
            return None
    return labels


def wide_table(grid: Grid, lines: list[Line], faults: Faults) -> RawTable | None:
    found = wide_header(lines)
    is_tagged = found is None
    if is_tagged and (found := _tagged_header(lines)) and not faults.may_correct(grid.place, "the wide layout"):
        return None
    if found is None:
        return None
    top, labels = found
    groups, numbers = _groups(labels)
    if not groups:
        return None
    grouped = {position for group in groups for position in group.values()}
    header_lines = lines[max(0, top - 2) : top + 1]
    shared = _shared_columns(header_lines, grouped)
    if is_tagged:
        shared |= {p: name for p, (name, _) in enumerate(labels) if name and p not in grouped}
    if not columns_named(_COMPONENTS, shared.values()) & {"subsystem"}:
        if not min(grouped):
            return None
        shared[min(grouped) - 1] = "subsystem"
    keys = {key: _header(key, labels) for group in groups for key in group}
    names = [] if "component" in columns_named(_COMPONENTS, keys) else _names(groups, numbers, lines[:top])
    table = RawTable("components", grid.place, [*shared.values(), *keys.values(), *["component"] * bool(names)])
    typed = {bare(name): name for name, _ in labels}
    table.typed_headers = {p: typed[key] for p, key in enumerate(keys, len(shared)) if key in _LETTERS}
    table.header_places = [f"{grid.place}, row {lines[top][0]}"] * len(table.headers)
    table.taken = {(number, position) for number, _ in header_lines[-2:] for position in (*grouped, *shared)}
    width = max(grouped | set(shared)) + 1
    for number, cells in lines[top + 1 :]:
        cells = cells + [None] * (width - len(cells))
        label = next((cell for cell in cells if cell is not None), "")
        is_note = cells.count(None) == len(cells) - 1 and " " in str(label)
        if is_note or re.fullmatch("totals?:?|sum", str(label), re.I):
            table.totals.update([number] * (not is_note))
            continue
        table.taken.update((number, position) for position in grouped)  # a group of dashes says that there is no part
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
