"""One description of a table and its chart, which the terminal, the workbook, the page and the plots all draw."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

from rrap_pyomo.report.content.digits import Kind, decimals_for, formatted, sizes_of
from rrap_pyomo.report.content.labels import label

_MOST_ALIGNED = 7  # digits to which a number is padded with zeros, so that the points of its column line up


@dataclass(frozen=True)
class Column:
    """A column's `title` is its key in a DataFrame or a CSV file, and its `kind` decides the number format.

    An amount has up to six digits, and a figure four. A percent is a reliability in per cent, a share has one
    decimal, and a given number keeps every digit as typed.
    """

    title: str
    kind: Kind = "text"
    bar: bool = False  # a share that is also drawn as a bar
    is_detail: bool = False  # says too little for the page
    heading: str = ""  # what a report puts above it, where that is not the title in sentence case


class Line(NamedTuple):
    """A target or a limit, drawn across a chart."""

    axis: Literal["x", "y"]
    value: float
    label: str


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
    lines: Sequence[Line] = ()
    targets: Sequence[tuple[float, float]] = ()  # points that the curve must reach
    most_rows: int | None = None  # later rows would only squeeze those that matter


@dataclass(frozen=True)
class Table:
    """Rows of plain values under typed columns, with what a report says and draws beside them."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]  # None is an empty cell
    note: str = ""
    total: Sequence[Any] | None = None
    chart: Chart | None = None
    marked: frozenset[tuple[int, int]] = frozenset()  # (row, column) of the cells to draw the eye to
    is_detail: bool = False  # too bulky for anything but a workbook
    row_kinds: Sequence[Kind] = ()  # where each row is another quantity, the kinds of its amounts
    depths: Sequence[int] = ()  # where the rows are a tree, the level of each, from 0

    @property
    def rows_and_total(self) -> Sequence[Sequence[Any]]:
        return [*self.rows, self.total] if self.total else self.rows

    def values(self, column: int) -> list[Any]:
        return [row[column] for row in self.rows]

    def titles(self) -> list[str]:
        return distinct([column.title for column in self.columns])

    def records(self) -> list[dict[str, Any]]:
        titles = self.titles()
        return [dict(zip(titles, row, strict=True)) for row in self.rows]

    def with_headings(self) -> Self:
        """The table as a report shows it, with labels in place of the columns' keys."""
        return replace(self, columns=[replace(each, title=each.heading or label(each.title)) for each in self.columns])

    def formats(self, column: int) -> list[tuple[Kind, int | None]]:
        """The kind and the decimals of each cell of a column, with the total last.

        The cells share their decimals, unless each row is another quantity or their sizes lie far apart.
        """
        kind, values = self.columns[column].kind, [row[column] for row in self.rows_and_total]
        if self.row_kinds and kind == "amount":
            return [(own, decimals_for(own, [value])) for own, value in zip(self.row_kinds, values, strict=True)]
        shared = decimals_for(kind, values)
        if kind in ("amount", "figure", "given"):
            largest = max(sizes_of(values), default=0)
            if shared is None or (shared > 2 and largest >= 10 ** (_MOST_ALIGNED - shared)):
                return [(kind, decimals_for(kind, [value])) for value in values]
        return [(kind, shared)] * len(values)

    def texts(self) -> list[list[str]]:
        """Every cell as people read it, with the total last."""
        formats = [self.formats(j) for j in range(len(self.columns))]
        rows = self.rows_and_total
        return [[formatted(value, *formats[j][i]) for j, value in enumerate(row)] for i, row in enumerate(rows)]

    def plotted_rows(self) -> list[Sequence[Any]]:
        """The rows that the chart can show: a log scale has no place for 0."""
        assert self.chart is not None
        x, y, rows = self.chart.x, self.chart.y, self.rows[: self.chart.most_rows]
        on_log = self.columns[y].kind == "unreliability"
        return [row for row in rows if None not in (row[x], row[y]) and not (on_log and row[y] <= 0)]

    def with_columns(self, kept: Sequence[int]) -> "Table":
        """The table with only these columns, and no chart."""
        return replace(
            self,
            columns=[self.columns[j] for j in kept],
            rows=[[row[j] for j in kept] for row in self.rows],
            total=[self.total[j] for j in kept] if self.total else None,
            chart=None,
            marked=frozenset((i, kept.index(j)) for i, j in self.marked if j in kept),
        )

    def filled_columns(self) -> list[int]:
        return [j for j in range(len(self.columns)) if any(row[j] not in (None, "") for row in self.rows)]

    def without_empty_columns(self) -> "Table":
        return self.with_columns(self.filled_columns())


def last_cells(rows: Sequence[Sequence[Any]], *states: str) -> frozenset[tuple[int, int]]:
    """For `Table.marked`: the last cell of each row that ends in one of these states."""
    return frozenset((i, len(row) - 1) for i, row in enumerate(rows) if row[-1] in states)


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
    """The width in cells of a terminal, of which a Chinese or Japanese character takes two."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len  # its import would add to the start of every command

    return cell_len(text)


def shortened(text: str, width: int) -> str:
    """The text on one line of at most this width. The middle is cut, since names often differ only at their ends."""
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
    return [round(k * (count - 1) / max(most - 1, 1)) for k in range(most)]
