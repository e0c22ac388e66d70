"""From raw tables to clean ones: canonical column names, hours, and typed values."""

from collections.abc import Collection, Sequence

from rrap_pyomo.tables.cells.columns import ColumnReader
from rrap_pyomo.tables.cells.headers import LIFE_COLUMNS, check_headers, match_headers, never_both
from rrap_pyomo.tables.cells.numbers import decimal_marks
from rrap_pyomo.tables.cells.settings import clean_settings, enter_empty
from rrap_pyomo.tables.names import bare, is_note, split_unit
from rrap_pyomo.tables.rows import Faults, RawTable, Row, Settings, Tables
from rrap_pyomo.tables.schema import NUMERIC, TABLES, ColumnSpec, TableSpec
from rrap_pyomo.tables.sizes import MAX_RESOURCES

_ALSO_RESOURCES = (*LIFE_COLUMNS, "mttr")


def clean_tables(
    raws: Sequence[RawTable], faults: Faults, resources: Collection[str] = (), partly: bool = False
) -> Tables:
    """Convert the raw tables. Faults are gathered, and raised only if a table is unusable and `partly` is false.

    `resources` are the bare names that the limits and the objective use.
    """
    marks = _file_marks(raws)
    tables: Tables = {"settings": Settings()}
    usable = True
    for raw in sorted(raws, key=lambda raw: raw.name != "settings"):
        if not raw.rows and not (raw.name == "components" and raw.headers):
            enter_empty(raw.name, raw.place, raw.headers, faults)
            continue
        schema, parts = (_without_resources(TABLES[name], resources) for name in (raw.name, "parts"))
        matched = _match(raw, schema, parts)
        columns, own_marks = [column for column, _ in matched], _table_marks(raw, marks)
        if not check_headers(raw, schema, columns, faults):
            usable = False
        elif raw.name == "settings":
            tables["settings"] = clean_settings(raw, columns, own_marks, faults)
        else:
            rows = ColumnReader(raw, matched, own_marks, resources, tables["settings"], faults).read()
            tables.setdefault(raw.name, []).extend(_complete(raw.name, rows, faults))
    if not usable and not partly:
        faults.raise_any()
    return {name: tables[name] for name in TABLES if name in tables}


def resource_names(raws: Sequence[RawTable], settings: Settings) -> set[str]:
    """The bare names that the limits and the objective may give to resources."""
    cells = (cell for raw in raws if raw.name == "limits" for row in raw.rows[:MAX_RESOURCES] for cell in row.cells)
    return {bare(cell) for cell in (*cells, settings.get("minimize")) if type(cell) is str}


def _without_resources(schema: TableSpec, resources: Collection[str]) -> TableSpec:
    """The schema without the columns that a limit has claimed as resources. Amounts, lives and mttr can be both."""
    if schema.name not in ("components", "parts", "scenarios"):
        return schema
    named = [column for column in schema.columns if any(word in resources for word in column.spellings)]
    if schema.name != "scenarios":
        named = [column for column in named if column.kind != "amount" and column.name not in _ALSO_RESOURCES]
    own = [column.name for column in named if column.kind != "name"]
    return schema.without(own) if own else schema


def _table_marks(raw: RawTable, marks: str) -> str:
    """The decimal marks for one table. A CSV file with semicolons often has decimal commas, so only its own cells
    count.
    """
    if raw.has_semicolons and marks == ".":
        return decimal_marks(cell for row in raw.rows for cell in row.cells if type(cell) is str)
    return marks


def _match(raw: RawTable, schema: TableSpec, parts: TableSpec) -> list[tuple[ColumnSpec | None, str]]:
    """The column and unit of each header, with synonyms that differ by row, and a scenario's <component>.<column>."""
    matched = match_headers(schema, raw.headers)
    for position, header in enumerate(() if raw.header_places else raw.headers):
        # In JSON, some rows may use a synonym of the column that the others fill.
        first = next((p for p, (own, _) in enumerate(matched) if own and own == schema.column(header)), None)
        if first is not None and not matched[position][0] and never_both(raw, first, position):
            matched[position] = matched[first][0], matched[position][1]
    if raw.name == "scenarios":
        for position, header in enumerate(raw.headers):
            component, dot, rest = split_unit(header)[0].rpartition(".")
            column = parts.column(rest) if dot and not matched[position][0] and not is_note(header) else None
            if column and column.kind not in ("name", "amount"):
                own = ColumnSpec(f"{component.strip()}.{column.name}", column.kind, "", choices=column.choices)
                matched[position] = own, matched[position][1]
    return matched


def _file_marks(raws: Sequence[RawTable]) -> str:
    """The decimal marks that the file uses: ".", ",", both, or "" if no number shows which.

    Columns that surely hold numbers decide. Failing those, other columns can show a point. A comma in one of them
    may be punctuation, so it leaves both marks open.
    """
    resources = resource_names(raws, Settings())
    certain: list[str] = []
    possible: list[str] = []
    for raw in raws:
        for position, (column, _) in enumerate(_match(raw, TABLES[raw.name], TABLES["parts"])):
            is_number = column.kind in NUMERIC if column else bare(raw.headers[position]) in resources
            if is_number or column is None or column.name == "value":
                texts = (cell for row in raw.rows if type(cell := row.cells[position]) is str)
                (certain if is_number else possible).extend(texts)
    if marks := decimal_marks(certain):
        return marks
    marks = decimal_marks(possible)
    return ",." if "," in marks or any(raw.has_semicolons for raw in raws) else marks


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
