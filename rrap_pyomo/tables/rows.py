"""Tables on their way in: raw as a source holds them, then clean. Both know where each cell came from."""

import copy
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import chain
from typing import Any, NamedTuple, Self

from rrap_pyomo.errors import MOST_FAULTS_SHOWN, Fault, InputError, Origin, raise_faults
from rrap_pyomo.tables.entry import Entry

MAX_FAULTS = 1_000

Tables = dict[str, Any]  # a list of Row for each table, and Settings


class Unreadable(str):
    """A cell that holds no usable value. It is a fault only if the value is needed."""

    cause: str  # completes "<column> ..."
    fix: str
    is_missing: bool  # an error or an unsaved formula, which is not even good as text

    @classmethod
    def because(cls, text: str, cause: str, fix: str, is_missing: bool = False) -> Self:
        cell = cls(text)
        cell.cause, cell.fix, cell.is_missing = cause, fix, is_missing
        return cell


class Listed(Unreadable):
    """A list from JSON or Python, which only a column of lists can take."""

    items: list[str]


class Numeral(str):
    """Text that reads as a number, in a column that may be a note."""

    number: float


class Shown(float):
    """A number, and how its cell shows it."""

    decimals: int | None = None
    percent: bool = False
    unit: str = ""  # the text of its number format, as in 0 "years"
    text: str = ""  # where that differs from the number's own spelling, as 007 does


class RawRow(NamedTuple):
    number: int
    cells: Sequence[Any]  # one per header; None where empty
    letters: tuple[str, ...] = ()  # of those cells, in a sheet or CSV file


@dataclass
class RawTable:
    """A table as its source holds it. Positions count its columns from 0."""

    name: str  # as in the schema
    place: str
    headers: list[str]  # as they are to be read
    rows: list[RawRow] = field(default_factory=list)
    header_places: list[str] = field(default_factory=list)
    is_sheet: bool = False  # or a CSV file: typed by hand, where JSON and Python are in hours
    has_semicolons: bool = False  # as CSV files with decimal commas do
    typed_headers: dict[int, str] = field(default_factory=dict)  # by position, where `headers` has another text
    directed: set[int] = field(default_factory=set)  # the positions that the user has renamed or ignored
    other_fixes: dict[int, str] = field(default_factory=dict)  # by position, for the stop if nothing uses it
    in_hours: set[int] = field(default_factory=set)  # the positions, or the rows of settings, that need no unit
    units_beside: dict[tuple[int, int], str] = field(default_factory=dict)  # by index in `rows`, and position
    taken: set[tuple[int, int]] = field(default_factory=set)  # (row number, column) of headers and the like
    left_out: dict[int, str] = field(default_factory=dict)  # why, by the row's number

    def header_place(self, position: int) -> str:
        return self.header_places[position] if self.header_places else self.place

    def cells_of(self, position: int) -> list[Any]:
        return [row.cells[position] for row in self.rows]

    def typed_header(self, position: int) -> str:
        return self.typed_headers.get(position, self.headers[position])

    def with_columns(self, name: str, positions: Sequence[int]) -> "RawTable":
        """A table of that name with only these columns."""

        def chosen(values: Sequence[Any]) -> list[Any]:
            return [values[position] for position in positions] if values else []

        moved = {old: new for new, old in enumerate(positions)}
        rows = [RawRow(row.number, chosen(row.cells), tuple(chosen(row.letters))) for row in self.rows]
        table = RawTable(name, self.place, chosen(self.headers), rows, chosen(self.header_places), self.is_sheet)
        table.has_semicolons, table.in_hours = self.has_semicolons, {moved[p] for p in self.in_hours & moved.keys()}
        table.typed_headers = {moved[p]: text for p, text in self.typed_headers.items() if p in moved}
        table.other_fixes = {moved[p]: text for p, text in self.other_fixes.items() if p in moved}
        table.units_beside = {(i, moved[p]): unit for (i, p), unit in self.units_beside.items() if p in moved}
        return table

    def read_header_as(self, position: int, header: str) -> None:
        self.typed_headers[position], self.headers[position] = self.typed_header(position), header


class Row(dict[str, Any]):
    """The filled cells of a clean row. `faulty` names those that were refused and left out."""

    __slots__ = ("faulty", "origin")

    def __init__(self, values: Any = (), origin: Origin = Origin(), faulty: tuple[str, ...] = ()) -> None:  # noqa: B008
        super().__init__(values)
        self.origin, self.faulty = origin, faulty

    def changed(self, values: dict[str, Any]) -> "Row":
        """A copy with these values. None empties a cell."""
        merged = {name: value for name, value in {**self, **values}.items() if value is not None}
        return Row(merged, self.origin, self.faulty)


class Settings(dict[str, Any]):
    """The settings, and what else holds for the tables as a whole."""

    def __init__(self, values: Any = ()) -> None:
        super().__init__(values)
        self.places: dict[str, str] = {}  # has refused settings too
        self.inferred: set[str] = set()  # the settings that nobody stated, but that follow from the tables
        self.emptied: set[str] = set()  # the settings that the caller has set to None
        # By (table, column or setting):
        self.headers: dict[tuple[str, str], str] = {}  # as typed
        self.units: dict[tuple[str, str], str] = {}  # in which it was typed
        self.unitless: list[tuple[str, str]] = []  # the times and rates that a sheet gives with no unit
        self.models: Mapping[str, Any] = {}  # the user's own subsystem models, by name
        self.ledger: tuple[Entry, ...] = ()  # of the source that the tables came from
        self.stops: dict[Fault, str] = {}  # that reading the source found, each with the setting that would settle it
        self.what_ifs: tuple[str, ...] = ()  # in the tables of one scenario, the headers of the scenarios table

    def copy(self) -> "Settings":
        settings = Settings(self)
        vars(settings).update({name: copy.copy(value) for name, value in vars(self).items()})
        return settings

    def states(self, name: str) -> bool:
        """Whether the user has said what the setting is, or that it has no value."""
        return (name in self and name not in self.inferred) or name in self.emptied

    def at(self, name: str) -> str:
        return self.places.get(name, "")

    def lacks(self, name: str) -> bool:
        """Whether the setting was left out, rather than given or refused."""
        return name not in self and name not in self.places


def headers_of(rows: Sequence[dict[str, Any]]) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(rows)))


def part_headers(tables: Tables) -> list[str]:
    return headers_of([*tables.get("components", ()), *tables.get("parts", ())])


def what_if_headers(tables: Tables) -> list[str]:
    """The headers of the scenarios table. The tables of one scenario remember them."""
    return [*tables["settings"].what_ifs, *headers_of(tables.get("scenarios", ()))]


def place_of(tables: Tables, table: str, column: str = "") -> str | None:
    """Where a table, the first filled cell of a column, or a setting was typed. None if there is no such thing."""
    if table == "settings":
        return tables[table].at(column) if column in tables[table] else None
    if not column:
        return next((row.origin.table for row in tables.get(table, ())), None)
    return next((row.origin.at(column) for row in tables.get(table, ()) if column in row), None)


def quoted(value: object) -> str:
    """A user's text for a message: cut short, and with no control character that a terminal would obey."""
    text = re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], str(value)[:81])
    return f'"{text if len(text) <= 80 else text[:77] + "..."}"'


class Faults:
    """Gathers faults, to raise them all at once, and beside them the stops and the ledger."""

    def __init__(self) -> None:
        self.found: dict[Fault, None] = {}
        self.stops: dict[Fault, None] = {}
        self.ledger: list[Entry] = []

    def stop(self, cause: str, fix: str, place: str) -> None:
        """Record what lets the file open, but must be settled before anything is computed."""
        self.stops[Fault(cause, fix, place)] = None

    def enter(self, entry: Entry) -> None:
        self.ledger.append(entry)

    def add(self, cause: str, fix: str, place: str) -> None:
        self.found[Fault(cause, fix, place)] = None
        if len(self.found) >= MAX_FAULTS:
            self.raise_any()

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                self.add(fault.cause, fault.fix, fault.place)

    def suggest(self, word: str, options: Collection[str], otherwise: str = "") -> str:
        """A fix for an unknown name: the nearest option, or else a list of them."""
        if len(self.found) * len(options) < MOST_FAULTS_SHOWN * 2_000:
            by_case = {option.casefold()[:100]: option for option in options}
            if close := get_close_matches(word.casefold()[:100], by_case, n=1):
                return f"Did you mean {quoted(by_case[close[0]])}?"
        listed = ", ".join(quoted(option) for option, _ in zip(options, range(20), strict=False))
        return otherwise or f"Use one of {listed}{', ...' if len(options) > 20 else '.'}"

    def raise_any(self) -> None:
        raise_faults(self.found)
