"""Tables on their way in: raw as a source holds them, then clean. Both know where each cell came from."""

import inspect
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import chain
from typing import Any, NamedTuple, Self

from rrap_pyomo.errors import MOST_FAULTS_SHOWN, Fault, InputError, InputWarning, Origin, raise_faults
from rrap_pyomo.tables.ledger.entry import Entry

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

    items: str  # separated by semicolons


class OwnHeader(str):
    """A header of the user's own that spells a later format's column. It never equals that column's name.

    So `row.get("age")` is the column of format 2 or nothing, and never a note or a resource.
    """

    def __eq__(self, other: object) -> bool:
        return type(other) is OwnHeader and str(self) == str(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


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
    name: str  # as in the schema
    place: str
    headers: list[str]
    rows: list[RawRow] = field(default_factory=list)
    header_places: list[str] = field(default_factory=list)
    has_semicolons: bool = False  # as CSV files with decimal commas do
    typed_headers: dict[int, str] = field(default_factory=dict)  # by position, where `headers` has another text
    units_beside: dict[tuple[int, int], str] = field(default_factory=dict)  # by index in `rows`, and position
    taken: set[tuple[int, int]] = field(default_factory=set)  # (row number, column) of headers and the like
    totals: set[int] = field(default_factory=set)  # the numbers of the rows that were left out as totals

    def header_place(self, position: int) -> str:
        return self.header_places[position] if self.header_places else self.place


@dataclass
class Source:
    """The tables of a file, or of tables in memory."""

    tables: list[RawTable]
    place: str = ""
    later_sheets: dict[str, Callable[["Faults"], RawTable]] = field(default_factory=dict)  # read only in format 2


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
        self.format = 0  # as stated, if it is
        self.units: dict[tuple[str, str], str] = {}  # (table, column or setting) -> the unit in which it was typed
        self.models: Mapping[str, Any] = {}  # the user's own subsystem models, by name
        self.ledger: tuple[Entry, ...] = ()  # of the source that the tables came from

    def copy(self) -> "Settings":
        settings = Settings(self)
        settings.places, settings.format, settings.units = dict(self.places), self.format, dict(self.units)
        settings.ledger, settings.models = self.ledger, self.models
        return settings

    def at(self, name: str) -> str:
        return self.places.get(name, "")

    def lacks(self, name: str) -> bool:
        """Whether the setting was left out, rather than given or refused."""
        return name not in self and name not in self.places


def headers_of(rows: Sequence[dict[str, Any]]) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(rows)))


def part_headers(tables: Tables) -> list[str]:
    return headers_of([*tables.get("components", ()), *tables.get("parts", ())])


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
    """Gathers faults, to raise them all at once, and beside them the warnings and the ledger."""

    def __init__(self, correcting: bool = True) -> None:
        self.found: dict[Fault, None] = {}
        self.stops: dict[Fault, None] = {}
        self.doubts: list[str] = []  # warnings, for when there is no fault
        self.ledger: list[Entry] = []
        self.correcting = correcting
        self.corrections: dict[str, str] = {}  # what -> its first place

    def stop(self, cause: str, fix: str, place: str) -> None:
        """Record what lets the file open, but must be settled before anything is computed."""
        self.stops[Fault(cause, fix, place)] = None

    def doubt(self, place: str, text: str) -> None:
        self.doubts.append(f"{place}: {text}" if place else text)

    def enter(self, entry: Entry) -> None:
        """Put an entry in the ledger, and its warning among the doubts."""
        self.ledger.append(entry)
        if entry.warning:
            self.doubt(entry.place, entry.warning)

    def may_correct(self, place: str, what: str) -> bool:
        """Whether to make a correction that format 1 does not ask for, such as taking a unit from the next cell.

        A file that is refused with its corrections is read again without them, so they never stop it from opening.
        """
        self.corrections.setdefault(what, place)
        return self.correcting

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

    def warn(self) -> None:
        """Issue the doubts, as coming from the caller's own line."""
        level, frame = 1, inspect.currentframe()
        while frame and frame.f_globals.get("__name__", "").startswith(("rrap_pyomo.", "contextlib")):
            level, frame = level + 1, frame.f_back
        for doubt in list(dict.fromkeys(self.doubts))[:MOST_FAULTS_SHOWN]:
            warnings.warn(doubt, InputWarning, stacklevel=level)
