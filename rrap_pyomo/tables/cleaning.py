"""From raw tables to clean ones: canonical column names, hours, and typed values."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rrap_pyomo.errors import InputError, Origin
from rrap_pyomo.tables.headers import check_headers, match_headers, never_both
from rrap_pyomo.tables.names import bare, formula_name, same_unit, split_unit
from rrap_pyomo.tables.numbers import AmbiguousNumber, decimal_marks, is_measure, read_number
from rrap_pyomo.tables.rows import Faults, OwnHeader, RawTable, Row, Settings, Tables, quoted
from rrap_pyomo.tables.schema import FORMAT, FORMAT_1, NUMERIC, SETTINGS, SETTINGS_1, TABLES, Column, Table
from rrap_pyomo.tables.sizes import MAX_RESOURCES
from rrap_pyomo.tables.values import SIL, BadValue, amount_unit, as_text, converter, decimals_shown, free_column

_REFUSED = object()
# The settings of every format, since none of them can be a note.
_ANY_SETTINGS = replace(SETTINGS, columns=tuple(SETTINGS_1.by_name.get(c.name, c) for c in SETTINGS.columns))


def clean_tables(
    raws: Sequence[RawTable],
    faults: Faults,
    version: int = FORMAT,
    resources: Collection[str] = (),
    partly: bool = False,
) -> Tables:
    """Raises only where a table is unusable, and not even then if `partly` will do. Other faults are gathered.

    `resources` are bare names, which the user keeps although a later format has a column of that name.
    """
    schemas = TABLES | FORMAT_1 if version == 1 else TABLES
    marks = _file_marks(raws, schemas)
    tables: Tables = {"settings": Settings()}
    usable = True
    for raw in sorted(raws, key=lambda raw: raw.name != "settings"):
        if not raw.rows and not (raw.name == "components" and raw.headers):
            continue
        schema, parts = (_without_own(schemas[name], tables["settings"], resources) for name in (raw.name, "parts"))
        matched = _match(raw, schema, parts)
        if not check_headers(raw, schema, [column for column, _ in matched], faults):
            usable = False
        elif raw.name == "settings":
            tables["settings"] = _settings(raw, matched, marks, faults, SETTINGS if version > 1 else _ANY_SETTINGS)
        else:
            tables.setdefault(raw.name, []).extend(_rows(raw, matched, marks, tables["settings"], faults))
    if not usable and not partly:
        faults.raise_any()
    tables["settings"].pop("own_columns", None)
    tables["settings"].places.pop("own_columns", None)
    return {name: tables[name] for name in TABLES if name in tables}


def resource_names(raws: Sequence[RawTable], settings: Settings) -> set[str]:
    """The bare names that the limits and the objective may give to resources."""
    cells = (cell for raw in raws if raw.name == "limits" for row in raw.rows[:MAX_RESOURCES] for cell in row.cells)
    return {bare(cell) for cell in (*cells, settings.get("minimize")) if type(cell) is str}


def _without_own(schema: Table, settings: Settings, resources: Collection[str]) -> Table:
    """Without the later columns that are the user's own. A part's amount can be the format's and a resource too."""
    own = set(map(bare, re.split("[,;]", settings.get("own_columns", ""))))
    kept = [column.name for column in schema.columns if own.intersection(column.spellings)]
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
    raw: RawTable, matched: list[tuple[Column | None, str]], marks: str, settings: Settings, faults: Faults
) -> list[Row]:
    first_spelling = {bare(header): _own(raw.name, header) for header in reversed(raw.headers)}
    keys = [c.name if c else first_spelling[bare(header)] for (c, _), header in zip(matched, raw.headers, strict=True)]
    shared = _letters(raw, keys)
    rows = [Row((), Origin(raw.place, number, shared[letters])) for number, _, letters in raw.rows]
    for position, (key, (column, unit)) in enumerate(zip(keys, matched, strict=True)):
        cells = [row.cells[position] for row in raw.rows]
        if column is None:
            values, typed_unit = free_column(cells, unit, _column_marks(cells, marks))
            if typed_unit != unit and keys.count(key) == 1:
                key = f"{key} ({typed_unit})"
                for letters in shared.values():
                    if keys[position] in letters:
                        letters[key] = letters[keys[position]]
        elif raw.name == "limits" and key == "limit":
            values = _limits(cells, rows, column, unit, marks, faults)
        else:
            if column.kind == "amount":
                unit = _common_unit(cells, rows, column, unit, marks, faults)
            values = _typed(cells, rows, column, unit, marks, faults, raw.header_place(position))
            if unit:
                settings.units[raw.name, key] = unit
        for row, value in zip(rows, values, strict=True):
            if value is _REFUSED:
                row.faulty += (key,)
            elif value is not None:
                row[key] = value
        if raw.name == "published" and key == "reliability":
            for row, cell in zip(rows, cells, strict=True):
                if key in row:
                    row.setdefault("digits", decimals_shown(cell, unit, marks))
    return _complete(raw.name, rows, faults)


def _own(table: str, header: str) -> str:
    return OwnHeader(header) if header in TABLES[table].by_name else header


def _common_unit(cells: list[Any], rows: list[Row], column: Column, unit: str, marks: str, faults: Faults) -> str:
    """The unit of a column of amounts, from its header or else its cells. A cell in another unit is refused."""
    for position, (cell, row) in enumerate(zip(cells, rows, strict=True)):
        own = amount_unit(cell, marks)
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


def _limits(cells: list[Any], rows: list[Row], column: Column, unit: str, marks: str, faults: Faults) -> list[Any]:
    """Limits differ in unit from row to row, so a unit beside the number moves to the row's `unit`."""
    values = []
    for cell, row in zip(cells, rows, strict=True):
        try:
            typed = read_number(cell, marks) if type(cell) is str else None
        except AmbiguousNumber:
            typed = None
        own = typed.unit if typed and not unit and is_measure(typed.unit) else unit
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


def _settings(
    raw: RawTable, matched: list[tuple[Column | None, str]], marks: str, faults: Faults, schema: Table
) -> Settings:
    keys = [column.name if column else bare(header) for (column, _), header in zip(matched, raw.headers, strict=True)]
    entries, letters = [], _letters(raw, keys)
    for row in raw.rows:
        origin = Origin(raw.place, row.number, letters[row.letters])
        cells = {key: cell for key, cell in zip(keys, row.cells, strict=True) if cell is not None}
        name, unit = str(cells.get("setting", "")), cells.get("unit", cells.get("units"))
        place = origin.at("value") if row.number else f"{raw.place}, {quoted(name)}"
        if "value" in cells:
            name = f"{name} ({unit})" if unit and not split_unit(name)[1] else name
            entries.append((name, cells["value"], place, origin.at("setting")))
    settings = Settings()
    for name, cell, place, name_place in sorted(entries, key=lambda entry: bare(entry[0]) != "format"):
        column = match_headers(schema, [name])[0][0]
        if column and column.name in settings.places and column.name != "description":
            faults.add(f"The setting {column.name} is given twice.", "Keep one of them.", place)
        set_setting(settings, name, cell, place, faults, marks, name_place, schema)
    return settings


def set_setting(
    settings: Settings,
    name: str,
    cell: Any,
    place: str,
    faults: Faults,
    marks: str = "",
    name_place: str = "",
    schema: Table = _ANY_SETTINGS,
) -> None:
    """Check one setting and put it in. None takes it out."""
    column, unit = match_headers(schema, [name])[0]
    if column and column.name == "target" and type(cell) is str and SIL.fullmatch(cell):
        column = SETTINGS.by_name["sil"]
    if column is None:
        fix = f"The settings are {', '.join(SETTINGS.by_name)}. Limits go in the limits table."
        faults.add(
            f"{quoted(name)} is not a setting.", faults.suggest(name, SETTINGS.by_name, fix), name_place or place
        )
        return
    settings.pop(column.name, None)
    settings.places[column.name] = place
    settings.units.pop(("settings", column.name), None)
    if unit := unit or (amount_unit(cell, marks) if column.kind == "amount" else ""):
        settings.units["settings", column.name] = unit
    try:
        value = None if cell is None else converter(column, unit, marks)(cell)
    except BadValue as error:
        faults.add(f"{column.name} {error.cause}", error.fix, place)
        return
    if value is None:
        del settings.places[column.name]
    elif column.name == "format" and value > FORMAT:
        cause = f"The file has format {as_text(value)}, and this release reads up to format {FORMAT}."
        raise InputError(cause, "Read it with a later release.", place)
    elif column.name == "format":
        settings.format = value
    else:
        settings[column.name] = value
