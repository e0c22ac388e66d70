"""Telling the header of a wide layout, which names the same columns again for each choice of part."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from rrap_pyomo.tables.cells.headers import LIFE_COLUMNS
from rrap_pyomo.tables.cells.phrases import described
from rrap_pyomo.tables.cells.units import is_unit
from rrap_pyomo.tables.cells.values import as_text, is_number
from rrap_pyomo.tables.files.grids import MAX_HEADER_ROW, Line, columns_named
from rrap_pyomo.tables.names import bare, split_unit
from rrap_pyomo.tables.schema import TABLES

_COMPONENTS = TABLES["components"]
CHOICE = r"(?:(?:design |component )?(?:choice|option|alternative|type|level|component|part)[ _#-]*)"
_NUMBERED = re.compile(rf"{CHOICE}?(\d{{1,2}})[ _:-]+(\D.*)|(\D+?)[ _.-]*{CHOICE}?(\d{{1,2}})", re.I)
_BEFORE_A_TAG = re.compile(f"^{CHOICE}(?=.)", re.I)  # as the "Choice " of "Choice A"
_INDICES = re.compile(r"(?<=^[^\W\d])(?:[_ ]?[({\[]?i,? ?j[)}\]]?|_[ij])(?!\w)")  # as in r_ij

Labels = list[tuple[str, str]]  # for each cell of a header: its name, and the choice that it belongs to


def wide_header(lines: list[Line]) -> tuple[int, Labels] | None:
    """The position of the header line and the label of each of its cells, if the layout is wide."""
    return _repeated_header(lines) or _tagged_header(lines)


def _repeated_header(lines: list[Line]) -> tuple[int, Labels] | None:
    """A header that names a life several times, as "R C W R C W" and "R1 C1 R2 C2" do."""
    for index, (_, cells) in enumerate(lines[:MAX_HEADER_ROW]):
        labels = [_label(cell) for cell in cells]
        counts = Counter(bare(name) for name, _ in labels if name)
        lives = [key for key, count in counts.items() if count > 1 and _is_life(key)]
        above = index and any(re.match(CHOICE, str(cell), re.I) for cell in lines[index - 1][1])
        units = {(bare(name), split_unit(name)[1]) for name, _ in labels if split_unit(name)[1]}
        if lives and len(units) == len(dict(units)) and (above or sum(n > 1 for n in counts.values()) > 1):
            return index, labels
        if "subsystem" in (named := columns_named(_COMPONENTS, cells)) and named & {*LIFE_COLUMNS}:
            break
    return None


def _label(cell: Any) -> tuple[str, str]:
    """("R", "2") for "R2" or "Choice 2 R". A header with no number has "" for its choice."""
    if type(cell) is not str or len(cell) > 100:
        return "", ""
    name, unit = split_unit(cell)
    numbered = _NUMBERED.fullmatch(name)
    if not numbered:
        return cell, ""
    return (numbered[2] or numbered[3]) + (f" ({unit})" if unit else ""), numbered[1] or numbered[4]


def _tagged_header(lines: list[Line]) -> tuple[int, Labels] | None:
    """A header whose choices have names or indices: "Reliability A", r_ij, or A and B under "Reliability"."""
    for index, (_, cells) in enumerate(lines[:MAX_HEADER_ROW]):
        texts = [cell if type(cell) is str and len(cell) < 100 else "" for cell in cells]
        if labels := _under_measures(texts, lines[index + 1][1] if index + 1 < len(lines) else []):
            return index + 1, labels
        splits = [split for text in texts for split in _splits(text) if _is_life(split[0])]
        if columns_named(TABLES["components"], texts) & {*LIFE_COLUMNS} and len(splits) < 2:
            break
        plain = [_plain(text) for text in texts]
        if plain != texts and (found := _repeated_header([*lines[max(0, index - 1) : index], (0, plain)])):
            return index, found[1]
        if any(_is_life(text) and not split_unit(text)[1] for text in texts):
            break
        tags = {tag for _, tag in splits}
        labels = [next((split for split in _splits(text) if split[1] in tags), (text, "")) for text in texts]
        # "MTBF field" and "MTBF vendor" are two opinions of one part, unless something else differs with them.
        are_choices = all(len(tag) == 1 for tag in tags) or sum(bool(tag) for _, tag in labels) >= 2 * len(tags)
        is_one_life = len({bare(name) for name, _ in splits}) == 1
        if len(tags) > 1 and are_choices and is_one_life and not any(map(_is_no_choice, tags)):
            return index, labels
    return None


def _plain(text: str) -> str:
    """The header without indices, and under its own name if it is in plain English."""
    name, unit = described(text) if text and not _COMPONENTS.column(text) else ("", "")
    if not name:
        return _INDICES.sub("", text)
    return f"{name} ({unit})" if unit else name


def _is_life(text: str) -> bool:
    return bool(columns_named(_COMPONENTS, [text]) & {*LIFE_COLUMNS}) and bare(text) != "for"


def _is_no_choice(tag: str) -> bool:
    """Whether the tag is a year, a unit or a bound, which tell apart columns of one part and not choices."""
    return bool(re.search(r"\d{3}|^(min|max|low|high|upper|mean|target)", tag, re.I)) or is_unit(tag)


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """Each way to read a header as a name and the tag of a choice, in either order."""
    name, unit = split_unit(text)
    if unit and not is_unit(unit):
        yield name, _BEFORE_A_TAG.sub("", unit)
    words = re.split(r"[ _:-]+", name)[:6]
    for cut in range(1, len(words)):
        start, end = " ".join(words[:cut]), " ".join(words[cut:])
        for measure, tag in ((start, end), (end, start)):
            yield measure + (f" ({unit})" if unit else ""), _BEFORE_A_TAG.sub("", tag)


def _under_measures(upper: list[str], lower: list[Any]) -> Labels | None:
    """The labels of a header in which "Reliability", "Cost" and so on each span the same choices in the line below."""
    starts = [position for position, text in enumerate(upper) if text]
    ends = [*starts[1:], max(len(lower), len(upper))]
    spans = {start: [c for c in lower[start:end] if c is not None] for start, end in zip(starts, ends, strict=False)}
    choices = next((span for start, span in spans.items() if _is_life(upper[start]) and len(span) > 1), None)
    if not choices or len(set(choices)) < len(choices):
        return None
    tags = [_BEFORE_A_TAG.sub("", str(c) if isinstance(c, str) else as_text(c)) for c in choices]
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
