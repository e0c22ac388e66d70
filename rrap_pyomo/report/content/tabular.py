"""One description of a table and its chart, which the terminal, the workbook, the page and the plots all draw."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

Kind = Literal["text", "count", "amount", "reliability", "unreliability", "share", "percent", "figure", "given"]

_FEWEST_DECIMALS, _MOST_DECIMALS = 6, 15  # of a reliability
_DIGITS = {"amount": 6, "figure": 4}  # significant
_MOST_ALIGNED = 7  # digits to which a number is padded with zeros, so that the points of its column line up


@dataclass(frozen=True)
class Column:
    """`kind` decides the number format. An amount has up to six digits, and a figure four.

    A percent is a reliability in per cent; a share has one decimal; a given number keeps every digit as typed.
    """

    title: str
    kind: Kind = "text"
    bar: bool = False  # a share that is also drawn as a bar
    is_detail: bool = False  # says too little for the page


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
    title: str  # also the name of its sheet
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]  # None is an empty cell
    note: str = ""
    total: Sequence[Any] | None = None
    chart: Chart | None = None
    marked: frozenset[tuple[int, int]] = frozenset()  # (row, column) of the cells to draw the eye to
    is_detail: bool = False  # too bulky for anything but a workbook
    row_kinds: Sequence[Kind] = ()  # where each row is another quantity, the kinds of its amounts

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

    def formats(self, column: int) -> list[tuple[Kind, int | None]]:
        """The kind and the decimals of each cell of a column, with the total last."""
        kind, values = self.columns[column].kind, [row[column] for row in self.rows_and_total]
        if self.row_kinds and kind == "amount":
            return [(own, decimals_for(own, [value])) for own, value in zip(self.row_kinds, values, strict=True)]
        shared = decimals_for(kind, values)
        if kind in _DIGITS or kind == "given":
            largest = max((abs(value) for value in values if _is_number(value)), default=0)
            if shared is None or (shared > 2 and largest >= 10 ** (_MOST_ALIGNED - shared)):
                return [(kind, decimals_for(kind, [value])) for value in values]
        return [(kind, shared)] * len(values)

    def texts(self) -> list[list[str]]:
        """Every cell as people read it, with the total last."""
        formats = [self.formats(j) for j in range(len(self.columns))]
        rows = self.rows_and_total
        return [[cell_text(value, *formats[j][i]) for j, value in enumerate(row)] for i, row in enumerate(rows)]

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
            total=self.total and [self.total[j] for j in kept],
            chart=None,
            marked=frozenset((i, kept.index(j)) for i, j in self.marked if j in kept),
        )

    def filled_columns(self) -> list[int]:
        return [j for j in range(len(self.columns)) if any(row[j] not in (None, "") for row in self.rows)]


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def last_cells(rows: Sequence[Sequence[Any]], *states: str) -> frozenset[tuple[int, int]]:
    """For `Table.marked`: the last cell of each row that ends in one of these states."""
    return frozenset((i, len(row) - 1) for i, row in enumerate(rows) if row[-1] in states)


def _is_number(value: Any) -> bool:
    return value is not None and not isinstance(value, str)


def decimals_for(kind: Kind, values: Sequence[Any]) -> int | None:
    """The decimals that suit all these values, or None if they need exponents.

    Reliabilities get three digits after their longest run of nines. Amounts get no zeros that none of them needs.
    """
    sizes = {abs(value) for value in values if _is_number(value) and value}
    if kind in ("reliability", "percent"):
        nines = int(-math.log10(min((1 - size for size in sizes if size < 1), default=1.0)))
        if kind == "reliability":
            return _decimals_needed(sizes, min(max(nines + 3, _FEWEST_DECIMALS), _MOST_DECIMALS), 0.0)
        return _decimals_needed({100 * size for size in sizes}, min(max(nines + 1, 2), _MOST_DECIMALS - 2), 1e-15)
    if kind not in (*_DIGITS, "given") or (sizes and not 1e-4 <= min(sizes) <= max(sizes) < 1e15):
        return None
    if kind == "given":
        return _decimals_needed(sizes, _MOST_DECIMALS, 1e-15)
    if kind == "amount" and (cents := _decimals_needed(sizes, 3)) < 3:
        return cents
    # The largest has all its digits, and the smallest at least three.
    largest, smallest = (math.floor(math.log10(pick(sizes, default=1))) for pick in (max, min))
    most = max(0, _DIGITS[kind] - 1 - largest, 2 - smallest)
    return _decimals_needed({round(size, most) for size in sizes}, most)


def _decimals_needed(sizes: set[float], most: int, within: float = 1e-11) -> int:
    exact = (n for n in range(most) if all(math.isclose(size, round(size, n), rel_tol=within) for size in sizes))
    return next(exact, most)


def cell_text(value: Any, kind: Kind, decimals: int | None = -1) -> str:
    """With `decimals` left out, the value stands alone."""
    if value is None:
        return ""
    if isinstance(value, str) or kind == "text":
        return str(value)
    if decimals == -1:
        decimals = decimals_for(kind, [value])
    if decimals is not None:
        return f"{value:.{decimals}%}" if kind == "percent" else f"{value:,.{decimals}f}"
    return format(value, {"count": ",", "share": ".1%", "amount": ".6g", "given": ".15g"}.get(kind, ".3e"))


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
    from rich.cells import cell_len  # its import would add to the start of every command

    return cell_len(text)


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
