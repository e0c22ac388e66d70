"""One description of a table and its chart, which the terminal, the workbook, the page and the plots all draw."""

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from rrap_pyomo.report.digits import amount_text

Kind = Literal["text", "count", "amount", "reliability", "unreliability", "share", "figure"]

_FEWEST_DECIMALS, _MOST_DECIMALS = 6, 15


@dataclass(frozen=True)
class Column:
    """`kind` decides the number format. An amount keeps its digits; a figure is rounded to four."""

    title: str
    kind: Kind = "text"
    bar: bool = False  # a share that is also drawn as a bar


@dataclass(frozen=True)
class Chart:
    """Column `y` against column `x`. An unreliability gets a log scale.

    "steps" and "line" join the points; "scatter" does not, and may colour them; "bars" and "dots" name each row.
    """

    kind: Literal["steps", "line", "scatter", "bars", "dots"]
    x: int
    y: int
    colour: int | None = None
    mark: tuple[float, float] | None = None  # where the design of the report lies


@dataclass(frozen=True)
class Table:
    title: str  # also the name of its sheet
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]  # None is an empty cell
    note: str = ""
    total: Sequence[Any] | None = None
    chart: Chart | None = None
    marked: frozenset[tuple[int, int]] = frozenset()  # (row, column) of the cells to draw the eye to
    is_detail: bool = False  # too bulky for anything but a workbook

    def values(self, column: int) -> list[Any]:
        return [row[column] for row in self.rows]

    def titles(self) -> list[str]:
        return distinct([column.title for column in self.columns])

    def records(self) -> list[dict[str, Any]]:
        titles = self.titles()
        return [dict(zip(titles, row, strict=True)) for row in self.rows]

    def decimals(self, column: int) -> int | None:
        total = [self.total[column]] if self.total else []
        return decimals_for(self.columns[column].kind, [*self.values(column), *total])

    def texts(self) -> list[list[str]]:
        """Every cell as people read it, with the total last."""
        formats = [(column.kind, self.decimals(j)) for j, column in enumerate(self.columns)]
        rows = [*self.rows, *([self.total] if self.total else [])]
        return [[cell_text(value, *how) for value, how in zip(row, formats, strict=True)] for row in rows]

    def plotted_rows(self) -> list[int]:
        """The rows that the chart can show: a log scale has no place for 0."""
        assert self.chart is not None
        x, y = self.chart.x, self.chart.y
        on_log = self.columns[y].kind == "unreliability"
        return [i for i, row in enumerate(self.rows) if None not in (row[x], row[y]) and not (on_log and row[y] <= 0)]


def decimals_for(kind: Kind, values: Sequence[Any]) -> int | None:
    """One number of decimals for a whole column, so that its points line up. None if it needs exponents.

    Reliabilities get three digits after their longest run of nines.
    """
    sizes = [abs(value) for value in values if value and not isinstance(value, str)]
    if kind == "reliability":
        nines = int(-math.log10(min((1 - size for size in sizes if size < 1), default=1.0)))
        return min(max(nines + 3, _FEWEST_DECIMALS), _MOST_DECIMALS)
    if kind not in ("amount", "figure") or (sizes and not 1e-4 <= min(sizes) <= max(sizes) < 1e15):
        return None
    most = max(2, 3 - math.floor(math.log10(min(sizes, default=1)))) + (2 if kind == "amount" else 0)
    return next(
        (n for n in range(most) if all(math.isclose(size, round(size, n), rel_tol=1e-13) for size in sizes)), most
    )


def cell_text(value: Any, kind: Kind, decimals: int | None = -1) -> str:
    """With `decimals` left out, the value stands alone."""
    if value is None:
        return ""
    if isinstance(value, str) or kind == "text":
        return str(value)
    if decimals == -1:
        if kind == "amount":
            return amount_text(value)
        decimals = decimals_for(kind, [value])
    if decimals is not None:
        return f"{value:,.{decimals}f}"
    return format(value, {"count": ",", "share": ".1%", "amount": ".6g"}.get(kind, ".3e"))


def distinct(titles: Sequence[str]) -> list[str]:
    """The titles, numbered where a user's name repeats one, so that no column hides another."""
    seen: dict[str, None] = {}
    for title in titles:
        candidate, copy = title, 1
        while candidate in seen:
            copy += 1
            candidate = f"{title} ({copy})"
        seen[candidate] = None
    return list(seen)


def text_width(text: str) -> int:
    """In Latin letters: a Chinese or Japanese character takes two."""
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def shortened(text: str, width: int) -> str:
    """At most this wide. The middle is cut, since long names often differ only at their ends."""
    text = " ".join(text.split())
    if text_width(text) <= width:
        return text
    head, tail = text[: width * 2 // 3], text[-(width // 3) :]
    while text_width(head + tail) >= width:
        head, tail = (head[:-1], tail) if len(head) > 2 * len(tail) else (head, tail[1:])
    return f"{head}…{tail}"


def thinned(count: int, most: int) -> list[int]:
    """At most `most` evenly spread positions out of `count`, with the first and the last."""
    if count <= most:
        return list(range(count))
    return [round(k * (count - 1) / (most - 1)) for k in range(most)]
