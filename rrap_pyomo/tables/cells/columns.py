"""The cells of one raw table as typed values, column by column, with an entry in the ledger for each."""

import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any

from rrap_pyomo.errors import Origin
from rrap_pyomo.tables.cells.free_columns import free_column
from rrap_pyomo.tables.cells.numbers import decimal_marks, is_measure
from rrap_pyomo.tables.cells.settings import enter_empty, read_entry
from rrap_pyomo.tables.cells.unit_choice import header_unit, outer_unit
from rrap_pyomo.tables.cells.units import TIME_UNITS, factor_of, is_unit
from rrap_pyomo.tables.cells.values import (
    BadValue,
    converter,
    decimals_shown,
    is_number,
    means_nothing,
    stop_at_two_readings,
    typed_unit,
)
from rrap_pyomo.tables.directions import ignore_flag
from rrap_pyomo.tables.entry import Entry
from rrap_pyomo.tables.names import bare, formula_name, is_note, same_unit
from rrap_pyomo.tables.rows import Faults, RawTable, Row, Settings, Shown, quoted
from rrap_pyomo.tables.schema import TABLES, ColumnSpec

_REFUSED = object()
_SAMPLE = 20  # cells that show in which unit a column was typed
_UNIT_HEADER = re.compile(r"(.*units?|uom|unitofmeasure)[a-z]{0,2}")


class ColumnReader:
    """Converts one raw table. `matched` has the column and the unit of each header, and `marks` the decimal marks."""

    def __init__(
        self,
        raw: RawTable,
        matched: list[tuple[ColumnSpec | None, str]],
        marks: str,
        resources: Collection[str],
        settings: Settings,
        faults: Faults,
    ) -> None:
        self.raw, self.matched, self.marks = raw, matched, marks
        self.resources, self.settings, self.faults = resources, settings, faults
        self.keys = _keys(raw, matched)
        self.letters = _letters(raw, self.keys)
        self.rows = [Row((), Origin(raw.place, number, self.letters[letters])) for number, _, letters in raw.rows]
        self.beside, self.unit_columns = _units_beside(raw, matched, faults)

    def read(self) -> list[Row]:
        raw, empty = self.raw, []
        for position, (column, unit) in enumerate(self.matched):
            cells, header = raw.cells_of(position), raw.typed_header(position)
            count = len(cells) - cells.count(None)
            entry = Entry(raw.name, raw.header_place(position), header, unit=unit, cells=count)
            if not count:
                empty.append(header)
            if position in self.unit_columns:
                self.faults.enter(replace(entry, read_as=f"the unit of {self.keys[self.unit_columns[position]]}"))
            elif column:
                self._known(position, column, cells, entry)
            elif count:
                self._free(position, cells, entry)
        enter_empty(raw.name, raw.place, empty, self.faults)
        return self.rows

    def _fill(self, key: str, values: list[Any]) -> None:
        for row, value in zip(self.rows, values, strict=True):
            if value is _REFUSED:
                row.faulty += (key,)
            elif value is not None:
                row[key] = value

    def _free(self, position: int, cells: list[Any], entry: Entry) -> None:
        """A column of the user's own. A unit that stands beside its numbers moves into its key."""
        key, marks = self.keys[position], _column_marks(cells, self.marks)
        values, unit = free_column(cells, entry.unit, marks)
        if unit != entry.unit and self.keys.count(key) == 1:
            for letters in self.letters.values():
                if key in letters:
                    letters[f"{key} ({unit})"] = letters[key]
            key = f"{key} ({unit})"
        self._fill(key, values)
        if bare(key) in self.resources:
            stop_at_two_readings(None, cells, marks, entry.place, self.faults)
        self.settings.headers[entry.table, key] = entry.text
        other_fix, filled = self.raw.other_fixes.get(position, ""), [cell for cell in cells if cell is not None]
        self.faults.enter(replace(entry, unit=unit, key=key, leftover="column", values=filled, other_fix=other_fix))

    def _known(self, position: int, column: ColumnSpec, cells: list[Any], entry: Entry) -> None:
        unit, beside, key = entry.unit, self.beside.get(position, {}), (entry.table, column.name)
        if column.kind == "limit":
            values = self._limits(column, cells, unit, beside)
        else:
            values, unit = self._in_units(column, cells, unit, beside, entry.place)
            if unit:
                self.settings.units[key] = unit
        self._fill(column.name, values)
        if not entry.cells:
            return
        self.settings.headers[key] = entry.text
        if self.raw.is_sheet and not unit and column.item_kind in TIME_UNITS and position not in self.raw.in_hours:
            self.settings.unitless.append(key)
        stop_at_two_readings(column, cells, self.marks, entry.place, self.faults)
        is_outer = unit not in entry.text
        self.faults.enter(read_entry(entry.table, entry.place, entry.text, column, unit, is_outer, entry.cells))
        if (entry.table, column.name) == ("published", "reliability"):
            for row, cell in zip(self.rows, cells, strict=True):
                if column.name in row:
                    row.setdefault("digits", decimals_shown(cell, unit, self.marks))

    def _in_units(
        self, column: ColumnSpec, cells: list[Any], unit: str, beside: dict[int, str], place: str
    ) -> tuple[list[Any], str]:
        """The values, and the unit in which most of them were typed."""
        if column.kind == "amount":
            unit = self._common_unit(column, cells, unit or next(iter(beside.values()), ""))
        try:
            unit = header_unit(column, unit, place, self.faults)
        except BadValue as error:
            self.faults.add(f"{column.name} {error.cause}", error.fix, place)
        is_timed = column.item_kind in TIME_UNITS
        if is_timed and Shown in map(type, cells):
            beside = {
                index: cell.unit for index, cell in enumerate(cells) if type(cell) is Shown and cell.unit
            } | beside
        if beside:
            return self._each_in_its_unit(column, cells, unit, beside, place)
        texts = (
            [cell for cell in cells if type(cell) is str and not cell[-1].isdigit() and is_number(cell)]
            if is_timed
            else []
        )
        units = Counter(unit if text[-1] == "%" else typed_unit(text, self.marks) or unit for text in texts[:_SAMPLE])
        if not unit and any(factor_of(column.item_kind, own) != 1 for own in units if own):
            lacking = (i for i, cell in enumerate(cells) if is_number(cell) and not typed_unit(cell, self.marks))
            if (index := next(lacking, None)) is not None:
                self._stop_at_missing_unit(column, index)
        return self._typed(column, cells, self.rows, unit, place), units.most_common(1)[0][0] if units else unit

    def _each_in_its_unit(
        self, column: ColumnSpec, cells: list[Any], unit: str, beside: dict[int, str], place: str
    ) -> tuple[list[Any], str]:
        """Convert cells that have units beside them. Returns the values and the commonest unit."""
        chosen = {
            own: outer_unit(column, unit, own, place, self.faults) for own in dict.fromkeys(["", *beside.values()])
        }
        values, groups = [None] * len(cells), dict[str, list[int]]()
        for index in (index for index, cell in enumerate(cells) if cell is not None):
            groups.setdefault(chosen[beside.get(index, "")], []).append(index)
        for own, indices in groups.items():
            typed = self._typed(column, [cells[i] for i in indices], [self.rows[i] for i in indices], own, place)
            for index, value in zip(indices, typed, strict=True):
                values[index] = value
        if "" in groups and len(groups) > 1:
            self._stop_at_missing_unit(column, groups[""][0])
        return values, max(groups, key=lambda own: len(groups[own]), default=unit)

    def _stop_at_missing_unit(self, column: ColumnSpec, index: int) -> None:
        cause = f"{column.name} has a unit in other rows, and none here."
        self.faults.stop(cause, "Give it one.", self.rows[index].origin.at(column.name))

    def _common_unit(self, column: ColumnSpec, cells: list[Any], unit: str) -> str:
        """The unit of a column of amounts, from its header or else its cells. A cell in another unit is refused."""
        for index, (cell, row) in enumerate(zip(cells, self.rows, strict=True)):
            own = typed_unit(cell, self.marks)
            unit = unit or own
            if not same_unit(own, unit):
                cause = f"{column.name} is in {own}, but the column is in {unit}."
                self.faults.add(cause, "Use one unit; amounts are not converted.", row.origin.at(column.name))
                cells[index], row.faulty = None, (*row.faulty, column.name)
        return unit

    def _typed(self, column: ColumnSpec, cells: list[Any], rows: list[Row], unit: str, header_place: str) -> list[Any]:
        try:
            convert = converter(column, unit, self.marks)
        except BadValue as error:
            self.faults.add(f"{column.name} {error.cause}", error.fix, header_place)
            return [_REFUSED] * len(cells)
        if {*map(type, cells)} <= {str, type(None)}:  # as in CSV, where each text need be read only once
            with suppress(BadValue):
                read = {cell: convert(cell) for cell in {*cells} - {None}}
                return list(map(read.get, cells))
        values = []
        for cell, row in zip(cells, rows, strict=True):
            try:
                values.append(None if cell is None else convert(cell))
            except BadValue as error:
                self.faults.add(f"{column.name} {error.cause}", error.fix, row.origin.at(column.name))
                values.append(_REFUSED)
        return values

    def _limits(self, column: ColumnSpec, cells: list[Any], unit: str, beside: dict[int, str]) -> list[Any]:
        """Limits differ in unit from row to row, so a unit beside the number moves to the row's `unit`."""
        values = []
        for index, (cell, row) in enumerate(zip(cells, self.rows, strict=True)):
            typed, place = typed_unit(cell, self.marks), row.origin.at("limit")
            own = typed if not unit and is_measure(typed) else unit
            if index in beside:
                if not same_unit(own, beside[index]):
                    self.faults.add(f"limit is in {quoted(own)} and in {quoted(beside[index])}.", "Keep one.", place)
                own = beside[index]
            if own:
                row.setdefault("unit", own)
            values += self._typed(column, [cell], [row], own, "")
        return values


def _keys(raw: RawTable, matched: list[tuple[ColumnSpec | None, str]]) -> list[str]:
    """The key of each column in the clean rows. A column of the user's that is named like one of ours gets a leading
    _.
    """
    keys, first_spelling = [], dict[tuple[bool, str], str]()
    for (column, _), header in zip(matched, raw.headers, strict=True):
        own = f"_{header}" if header in TABLES[raw.name].by_name else header
        keys.append(column.name if column else first_spelling.setdefault((is_note(header), bare(header)), own))
    return keys


def _column_marks(cells: list[Any], marks: str) -> str:
    """The decimal marks for one column. Its own numbers decide, but both marks stay open if they contradict the
    file.
    """
    own = decimal_marks(cell for cell in cells if type(cell) is str)
    return marks if not own else own if marks in ("", ",.", own) else ",."


def _letters(raw: RawTable, keys: list[str]) -> dict[tuple[str, ...], dict[str, str]]:
    """The letter of each column, for each arrangement of cells that the rows have."""
    names = [*map(formula_name, keys), *keys]
    return {letters: dict(zip(names, letters * 2, strict=False)) for letters in {row.letters for row in raw.rows}}


def _are_words(cells: Collection[Any]) -> bool:
    """Whether the cells could name a unit, other than that of a count."""
    return bool(cells) and all(type(cell) is str and cell.isalpha() and not factor_of("count", cell) for cell in cells)


def _units_beside(
    raw: RawTable, matched: list[tuple[ColumnSpec | None, str]], faults: Faults
) -> tuple[dict[int, dict[int, str]], dict[int, int]]:
    """For each column, the unit beside each of its cells; and for each column of units, the one that it is for."""
    beside: dict[int, dict[int, str]] = {}
    for (index, position), unit in raw.units_beside.items():
        beside.setdefault(position, {})[index] = unit
    timed = {p: column.item_kind for p, (column, _) in enumerate(matched) if column and column.item_kind in TIME_UNITS}
    unitless = {p for p in timed if not matched[p][1]}
    unit_columns = {}
    for position, header in enumerate(raw.headers if timed else ()):
        if matched[position][0] or is_note(header) or not _UNIT_HEADER.fullmatch(bare(header)):
            continue
        units = {index: cell for index, row in enumerate(raw.rows) if not means_nothing(cell := row.cells[position])}
        texts = {cell for cell in units.values() if type(cell) is str and is_unit(cell)}
        suited = [p for p, kind in timed.items() if p not in beside and any(factor_of(kind, text) for text in texts)]
        named = [p for p in suited if bare(header).startswith(bare(raw.headers[p]))]
        place = raw.header_place(position)
        if suited:
            unit_columns[position] = target = min(named or suited, key=lambda p: (p > position, abs(p - position)))
            beside[target] = {index: str(cell) for index, cell in units.items()}
            if not named and target - 1 in suited and target - 1 in unitless:
                both = f"{quoted(raw.headers[target])} alone, or of {quoted(raw.headers[target - 1])} too"
                faults.stop(f"{quoted(header)} could be the unit of {both}.", "Put each unit in its header.", place)
        elif position - 1 in unitless and not texts and _are_words(units.values()):
            unit, owner = next(iter(units.values())), raw.headers[position - 1]
            fix = f"Use {TIME_UNITS[timed[position - 1]]}. If it is no unit, add {ignore_flag(header)}."
            faults.stop(f"{quoted(unit)} is not understood as a unit of {quoted(owner)}.", fix, place)
    return beside, unit_columns
