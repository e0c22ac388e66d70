"""From raw tables to clean ones: canonical column names, hours, and typed values."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from rrap_pyomo.errors import Origin
from rrap_pyomo.tables.headers import check_headers, match_headers, never_both
from rrap_pyomo.tables.ledger import Entry
from rrap_pyomo.tables.names import bare, formula_name, same_unit, split_unit
from rrap_pyomo.tables.numbers import AmbiguousNumber, decimal_marks, is_measure, read_number
from rrap_pyomo.tables.resemblance import report_empty, report_unused
from rrap_pyomo.tables.rows import Faults, OwnHeader, RawTable, Row, Settings, Shown, Tables, quoted
from rrap_pyomo.tables.schema import FORMAT, FORMAT_1, NUMERIC, TABLES, Column, Table
from rrap_pyomo.tables.settings import clean_settings, read_entry
from rrap_pyomo.tables.sizes import MAX_RESOURCES
from rrap_pyomo.tables.unit_choice import header_unit, kind_of, outer_unit
from rrap_pyomo.tables.units import TIME_UNITS, factor_of, is_unit
from rrap_pyomo.tables.values import (
    BadValue,
    converter,
    decimals_shown,
    free_column,
    means_nothing,
    typed_unit,
    warn_of_two_readings,
)

_REFUSED = object()
_SAMPLE = 20  # cells that show in which unit a column was typed
_UNIT_HEADER = re.compile(r"(.*units?|uom|unitofmeasure)[a-z]{0,2}")


def clean_tables(
    raws: Sequence[RawTable],
    faults: Faults,
    version: int = FORMAT,
    resources: Collection[str] = (),
    own: Collection[str] = (),
    partly: bool = False,
) -> Tables:
    """Raises only where a table is unusable, and not even then if `partly` will do. Other faults are gathered.

    `resources` are bare names, which the user keeps although a later format has a column of that name. So are `own`.
    """
    schemas = TABLES | FORMAT_1 if version == 1 else TABLES
    marks = _file_marks(raws, schemas)
    tables: Tables = {"settings": Settings()}
    usable = True
    for raw in sorted(raws, key=lambda raw: raw.name != "settings"):
        if not raw.rows and not (raw.name == "components" and raw.headers):
            report_empty(raw.name, raw.place, raw.headers, faults)
            continue
        schema, parts = (_without_own(schemas[name], own, resources) for name in (raw.name, "parts"))
        matched = _match(raw, schema, parts)
        if not check_headers(raw, schema, [column for column, _ in matched], faults):
            usable = False
        elif raw.name == "settings":
            tables["settings"] = clean_settings(raw, [column for column, _ in matched], marks, faults, version)
        else:
            tables.setdefault(raw.name, []).extend(_rows(raw, matched, marks, resources, tables["settings"], faults))
    if not usable and not partly:
        faults.raise_any()
    return {name: tables[name] for name in TABLES if name in tables}


def resource_names(raws: Sequence[RawTable], settings: Settings) -> set[str]:
    """The bare names that the limits and the objective may give to resources."""
    cells = (cell for raw in raws if raw.name == "limits" for row in raw.rows[:MAX_RESOURCES] for cell in row.cells)
    return {bare(cell) for cell in (*cells, settings.get("minimize")) if type(cell) is str}


def _without_own(schema: Table, own: Collection[str], resources: Collection[str]) -> Table:
    """Without the later columns that are the user's own. A part's amount can be the format's and a resource too."""
    kept = [column.name for column in schema.columns if any(word in own for word in column.spellings)]
    if schema.name in ("components", "parts", "scenarios"):
        drawn = [column for column in schema.columns if any(word in resources for word in column.spellings)]
        kept += [column.name for column in drawn if column.kind != "amount" or schema.name == "scenarios"]
    return schema.without(kept) if kept and schema.since == 1 else schema


def _match(raw: RawTable, schema: Table, parts: Table) -> list[tuple[Column | None, str]]:
    matched = match_headers(schema, raw.headers)
    for position, header in enumerate(() if raw.header_places else raw.headers):
        # In JSON, some rows may use a synonym of the column that the others fill.
        first = next((p for p, (own, _) in enumerate(matched) if own and own == schema.column(header)), None)
        if first is not None and not matched[position][0] and never_both(raw, first, position):
            matched[position] = matched[first][0], matched[position][1]
    if raw.name == "scenarios":
        for position, header in enumerate(raw.headers):
            component, dot, rest = split_unit(header)[0].rpartition(".")
            column = parts.column(rest) if dot and not matched[position][0] else None
            if column and column.kind not in ("name", "amount"):
                own = Column(f"{component.strip()}.{column.name}", column.kind, "", choices=column.choices)
                matched[position] = own, matched[position][1]
    return matched


def _file_marks(raws: Sequence[RawTable], schemas: Mapping[str, Table]) -> str:
    """The decimal marks in use. A column that may be a note can show a point, but only casts doubt by a comma."""
    resources = resource_names(raws, Settings())
    certain: list[str] = []
    possible: list[str] = []
    for raw in raws:
        for position, (column, _) in enumerate(_match(raw, schemas[raw.name], schemas["parts"])):
            is_number = column.kind in NUMERIC if column else bare(raw.headers[position]) in resources
            if is_number or column is None or column.name == "value":
                texts = (cell for row in raw.rows if type(cell := row.cells[position]) is str)
                (certain if is_number else possible).extend(texts)
    if marks := decimal_marks(certain):
        return marks
    marks = decimal_marks(possible)
    return ",." if "," in marks or any(raw.has_semicolons for raw in raws) else marks


def _column_marks(cells: list[Any], marks: str) -> str:
    """A column's own numbers settle what the file leaves in doubt, or unsettle what it seemed to say."""
    own = decimal_marks(cell for cell in cells if type(cell) is str)
    return marks if not own else own if marks in ("", ",.", own) else ",."


def _rows(
    raw: RawTable,
    matched: list[tuple[Column | None, str]],
    marks: str,
    resources: Collection[str],
    settings: Settings,
    faults: Faults,
) -> list[Row]:
    first_spelling = {bare(header): _own(raw.name, header) for header in reversed(raw.headers)}
    keys = [c.name if c else first_spelling[bare(header)] for (c, _), header in zip(matched, raw.headers, strict=True)]
    shared = _letters(raw, keys)
    rows = [Row((), Origin(raw.place, number, shared[letters])) for number, _, letters in raw.rows]
    empty: list[str] = []
    beside, unit_columns = _units_beside(raw, matched, faults)
    for position, (key, (column, unit)) in enumerate(zip(keys, matched, strict=True)):
        cells = [row.cells[position] for row in raw.rows]
        count, place = len(cells) - cells.count(None), raw.header_place(position)
        header = raw.typed_headers.get(position, raw.headers[position])
        empty += [header] * (not count)
        if position in unit_columns:
            faults.ledger.append(
                Entry(raw.name, place, header, f"the unit of {keys[unit_columns[position]]}", cells=count)
            )
            continue
        if column is None:
            own_marks = _column_marks(cells, marks)
            values, found = free_column(cells, unit, own_marks)
            if found != unit and keys.count(key) == 1:
                key = f"{key} ({found})"
                for letters in shared.values():
                    if keys[position] in letters:
                        letters[key] = letters[keys[position]]
            if bare(key) in resources:
                warn_of_two_readings(None, cells, own_marks, place, faults)
            if raw.name not in ("components", "parts", "scenarios"):
                report_unused(raw.name, header, cells, place, faults)
            elif count:
                faults.ledger.append(Entry(raw.name, place, header, unit=found, cells=count, own_key=key))
        else:
            if raw.name == "limits" and key == "limit":
                values = _limits(cells, rows, column, unit, beside.get(position, {}), marks, faults)
            else:
                values, unit = _column(cells, rows, column, unit, beside.get(position, {}), marks, faults, place)
                if unit:
                    settings.units[raw.name, key] = unit
            warn_of_two_readings(column, cells, marks, place, faults)
            if count:
                faults.ledger.append(read_entry(raw.name, place, header, column, unit, unit not in header, count))
        for row, value in zip(rows, values, strict=True):
            if value is _REFUSED:
                row.faulty += (key,)
            elif value is not None:
                row[key] = value
        if raw.name == "published" and key == "reliability":
            for row, cell in zip(rows, cells, strict=True):
                if key in row:
                    row.setdefault("digits", decimals_shown(cell, unit, marks))
    report_empty(raw.name, raw.place, empty, faults)
    return _complete(raw.name, rows, faults)


def _own(table: str, header: str) -> str:
    return OwnHeader(header) if header in TABLES[table].by_name else header


def _units_beside(
    raw: RawTable, matched: list[tuple[Column | None, str]], faults: Faults
) -> tuple[dict[int, dict[int, str]], dict[int, int]]:
    """For each column, the unit beside each of its cells; and for each column of units, the one that it is for."""
    beside: dict[int, dict[int, str]] = {}
    for (index, position), unit in raw.units_beside.items():
        beside.setdefault(position, {})[index] = unit
    timed = {p: kind_of(column) for p, (column, _) in enumerate(matched) if column and kind_of(column) in TIME_UNITS}
    unit_columns = {}
    for position, header in enumerate(raw.headers if timed else ()):
        if matched[position][0] or not _UNIT_HEADER.fullmatch(bare(header)):
            continue
        units = {index: cell for index, row in enumerate(raw.rows) if not means_nothing(cell := row.cells[position])}
        texts = {cell for cell in units.values() if type(cell) is str and is_unit(cell)}
        suited = [p for p, kind in timed.items() if p not in beside and any(factor_of(kind, text) for text in texts)]
        named = [p for p in suited if bare(header).startswith(bare(raw.headers[p]))]
        if suited and faults.may_correct(raw.header_place(position), f"the column of units {quoted(header)}"):
            unit_columns[position] = target = min(named or suited, key=lambda p: (p > position, abs(p - position)))
            beside[target] = {index: str(cell) for index, cell in units.items()}
            if not named and target - 1 in suited and not matched[target - 1][1]:
                text = f"{quoted(header)} is read as the unit of {quoted(raw.headers[target])} alone."
                faults.doubt(raw.header_place(position), f"{text} Put each unit in its header.")
    return beside, unit_columns


def _column(
    cells: list[Any],
    rows: list[Row],
    column: Column,
    unit: str,
    beside: dict[int, str],
    marks: str,
    faults: Faults,
    place: str,
) -> tuple[list[Any], str]:
    """The values of a known column, and the unit in which most of them were typed."""
    if column.kind == "amount":
        unit = _common_unit(cells, rows, column, unit or next(iter(beside.values()), ""), marks, faults)
    try:
        unit = header_unit(column, unit, place, faults)
    except BadValue as error:
        faults.add(f"{column.name} {error.cause}", error.fix, place)
    is_timed = kind_of(column) in TIME_UNITS
    if is_timed and Shown in map(type, cells):
        beside = {index: cell.unit for index, cell in enumerate(cells) if type(cell) is Shown and cell.unit} | beside
    if not beside:
        values = _typed(cells, rows, column, unit, marks, faults, place)
        texts = [cell for cell in cells[:_SAMPLE] if type(cell) is str] if is_timed else []
        units = Counter(unit if text[-1] == "%" else typed_unit(text, marks) or unit for text in texts)
        return values, units.most_common(1)[0][0] if units else unit
    chosen = {own: outer_unit(column, unit, own, place, faults) for own in dict.fromkeys(["", *beside.values()])}
    values, groups = [None] * len(cells), dict[str, list[int]]()
    for index in (index for index, cell in enumerate(cells) if cell is not None):
        groups.setdefault(chosen[beside.get(index, "")], []).append(index)
    for own, indices in groups.items():
        typed = _typed([cells[i] for i in indices], [rows[i] for i in indices], column, own, marks, faults, place)
        for index, value in zip(indices, typed, strict=True):
            values[index] = value
    if "" in groups and len(groups) > 1:
        faults.doubt(
            rows[groups[""][0]].origin.at(column.name),
            f"{column.name} has no unit here, unlike in other rows, so hours hold.",
        )
    return values, max(groups, key=lambda own: len(groups[own]), default=unit)


def _common_unit(cells: list[Any], rows: list[Row], column: Column, unit: str, marks: str, faults: Faults) -> str:
    """The unit of a column of amounts, from its header or else its cells. A cell in another unit is refused."""
    for position, (cell, row) in enumerate(zip(cells, rows, strict=True)):
        own = typed_unit(cell, marks)
        unit = unit or own
        if not same_unit(own, unit):
            cause = f"{column.name} is in {own}, but the column is in {unit}."
            faults.add(cause, "Use one unit; amounts are not converted.", row.origin.at(column.name))
            cells[position], row.faulty = None, (*row.faulty, column.name)
    return unit


def _letters(raw: RawTable, keys: list[str]) -> dict[tuple[str, ...], dict[str, str]]:
    """The letter of each column, for each arrangement of cells that the rows have."""
    names = [*map(formula_name, keys), *keys]
    return {letters: dict(zip(names, letters * 2, strict=False)) for letters in {row.letters for row in raw.rows}}


def _typed(
    cells: list[Any], rows: list[Row], column: Column, unit: str, marks: str, faults: Faults, header_place: str
) -> list[Any]:
    try:
        convert = converter(column, unit, marks)
    except BadValue as error:
        faults.add(f"{column.name} {error.cause}", error.fix, header_place)
        return [_REFUSED] * len(cells)
    values = []
    for cell, row in zip(cells, rows, strict=True):
        try:
            values.append(None if cell is None else convert(cell))
        except BadValue as error:
            faults.add(f"{column.name} {error.cause}", error.fix, row.origin.at(column.name))
            values.append(_REFUSED)
    return values


def _limits(
    cells: list[Any], rows: list[Row], column: Column, unit: str, beside: dict[int, str], marks: str, faults: Faults
) -> list[Any]:
    """Limits differ in unit from row to row, so a unit beside the number moves to the row's `unit`."""
    values = []
    for index, (cell, row) in enumerate(zip(cells, rows, strict=True)):
        try:
            typed = read_number(cell, marks) if type(cell) is str else None
        except AmbiguousNumber:
            typed = None
        own = typed.unit if typed and not unit and is_measure(typed.unit) else unit
        if index in beside and faults.may_correct(row.origin.at("limit"), f"the unit {quoted(beside[index])}"):
            if not same_unit(own, beside[index]):
                faults.add(
                    f"limit is in {quoted(own)} and in {quoted(beside[index])}.",
                    "Keep one unit.",
                    row.origin.at("limit"),
                )
            own = beside[index]
        if own:
            row.setdefault("unit", own)
        values += _typed([cell], [row], column, own, marks, faults, "")
    return values


def _complete(name: str, rows: list[Row], faults: Faults) -> list[Row]:
    """The rows that have every cell that they need."""
    for column in TABLES[name].columns:
        if not column.required or all(column.name in row for row in rows):
            continue
        for row in rows:
            if column.name not in row and column.name not in row.faulty and (row or row.faulty):
                faults.add(f"{column.name} is empty.", "Fill it in, or delete the row.", row.origin.at(column.name))
        rows = [row for row in rows if column.name in row]
    return rows
