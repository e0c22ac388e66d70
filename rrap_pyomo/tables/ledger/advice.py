"""What a column or a sheet that nothing uses may have been meant as, so that its stop can print a flag to paste."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from rrap_pyomo.tables.cells.headers import match_setting
from rrap_pyomo.tables.cells.phrases import described
from rrap_pyomo.tables.cells.values import BadValue, converter, is_number
from rrap_pyomo.tables.directions import rename_flag
from rrap_pyomo.tables.files.grids import Line, columns_named, filled, find_header
from rrap_pyomo.tables.ledger.harmless import our_value_among, words_of
from rrap_pyomo.tables.names import bare, fold, near_miss, split_unit
from rrap_pyomo.tables.rows import Tables, headers_of
from rrap_pyomo.tables.schema import MAY_STAND_BESIDE_PARTS, NUMERIC, OF_PARTS, SETTINGS, TABLES, ColumnSpec

_HOMES = {name: TABLES[name] for name in ("subsystems", "components", "parts")} | {"settings": SETTINGS}
_GOOD_NOTES = ("name", "description", "reference", "source", "unit", "format", "model", "route", "component")
_COUNTING = {"qty", "quantity", "number", "no", "nr", "num", "count", "units", "pcs", "n", "copies"}
_VAGUE = _COUNTING | {"of", "off", "per", "the", "in", "to", "unit", "parts", "components", "subsystem", "system"}
_VAGUE |= {"type", "factor", "probability", "prob", "mode", "allowed", "value", "failure", "fraction", "total", "used"}
# Further words for a column, once the vague ones are left out. They are too weak to read it by.
_CUES = {
    "required": "needed need req reqd kout mustwork working",
    "limit": "bound upper total",
    "strategy": "redundancy spares",
    "common_cause": "beta β",
    "switch": "switching changeover switchover",
    "max_units": "atmost upper cap",
    "stock": "available onhand inventory",
    "installed": "existing",
    "crews": "repairteams teams",
    "fail_to_start": "start",
    "dormant_rate": "standbyrate",
    "mttr": "repair",
    "share": "hoursyear",
    "test_interval": "ti t1",
    "lambda_du": "du",
    "lambda_dd": "dd",
}
_RULE = re.compile(r".*\b(units|used|kinds)\(.*[<>=≤≥]")


def is_one_of_our_names(table: str, header: str) -> bool:
    """Whether the header is the name of a column of some table, or misspells one."""
    names = [name for home in (TABLES[table], *_HOMES.values()) for name in home.by_name if name not in _GOOD_NOTES]
    return table != "limits" and near_miss(header, names) is not None


def advice_on_column(tables: Tables, table: str, header: str, cells: Sequence[Any]) -> str:
    """A sentence that says how an unused column could be given a meaning. It names only columns that take its cells."""
    words, is_of_parts = words_of(header).split(), table in OF_PARTS
    if is_of_parts and {*words} <= _VAGUE - {"allowed"} and {*words} & _COUNTING:
        return (
            f"If all of a subsystem's rows are needed, as in a parts list, add {rename_flag(header, 'qpa')}. "
            f"If these units are already there, add {rename_flag(header, 'installed')}. "
            f"If so many must work, add {rename_flag(header, 'required')}."
        )
    is_safety_function = tables["settings"].get("measure") == "pfd"
    for home, column in _alike(table, header):
        if not _fits(column, cells) or (column.name == "voting" and not is_safety_function):
            continue
        if table != "settings" and column.name in headers_of(tables.get(table, ())):
            return f"If it is {column.name}, ignore the column that is read as that, or delete it."
        if column.name in TABLES[table].by_name or (table == "components" and column.name in MAY_STAND_BESIDE_PARTS):
            name, unit = described(header)  # such as "FIT", whose unit is its name
            has_own_unit = name == column.name and unit and not split_unit(header)[1]
            new = f"{column.name} ({unit})" if has_own_unit else column.name
            return f"If it is {column.name}, add {rename_flag(header, new)}."
        return f'If it is {column.name}, move it to the {home} table, under the name "{column.name}".'
    if our_value_among(cells):
        return "Replace it with the columns required, min_units, max_units and strategy of the subsystems table."
    rename = rename_flag(header, "NAME")
    if is_of_parts:
        return f"If it is one of ours, say which with {rename}. If it is a resource, give it a limit."
    return f"The columns of {table} are {', '.join(TABLES[table].by_name)}: say which with {rename}."


def _alike(table: str, header: str) -> Iterator[tuple[str, ColumnSpec]]:
    """The columns that the header may mean, each with its table, likeliest first."""
    core = fold("".join(word for word in words_of(header).split() if word not in _VAGUE))
    homes = {table: TABLES[table]} | _HOMES  # its own table comes first
    known = [(home, column) for home, schema in homes.items() for column in schema.columns]
    known = [(home, column) for home, column in known if column.name not in _GOOD_NOTES]
    for home, column in known:
        if {bare(header), core} & {*column.spellings, *_CUES.get(column.name, "").split()}:
            yield home, column
    for home, column in known:
        long_spellings = [word for word in column.spellings if len(word) > 4]
        if near_miss(header, long_spellings) or near_miss(core, long_spellings):
            yield home, column
    if name := described(header)[0]:
        yield "components", TABLES["components"].by_name[name]
    yield from ((home, column) for home, column in known if column.kind in ("choice", "votes"))


def _fits(column: ColumnSpec, cells: Sequence[Any]) -> bool:
    """Whether the column could take the cells. Any number will do for a column of numbers, since its unit is open."""
    convert = converter(column)
    try:
        values = [cell if column.kind in NUMERIC and is_number(cell) else convert(cell) for cell in cells[:50]]
    except BadValue:
        return False
    return any(value is not None for value in values)


def table_meant_by(title: str, lines: Sequence[Line]) -> str:
    """The table that an unread sheet is named almost like, or is shaped like. "" if there is none."""
    if close := near_miss(title, TABLES):
        return close
    if any(sets_something(filled(cells)) for _, cells in lines):
        return "settings"
    if any(type(cell) is str and len(cell) < 500 and _RULE.match(cell) for _, cells in lines for cell in cells[:3]):
        return "rules"
    scores = {}
    for name, table in TABLES.items():
        top, is_complete = find_header(table, list(lines))
        named = columns_named(table, lines[top][1]) - {"source", "name"}
        is_more_than_a_list = len(named) > 1 and not named <= {"subsystem", "component", "model"}
        if is_complete and is_more_than_a_list and top + 1 < len(lines):
            scores[name] = len(named)
    return max(scores, key=scores.__getitem__, default="")


def sets_something(line: Sequence[Any]) -> bool:
    """Whether the filled cells are the name of a setting or of a limit, and then a value for it."""
    if len(line) < 2 or type(line[0]) is not str or not 4 <= len(line[0]) < 200:
        return False
    name, value = line[:2]
    column = match_setting(name)[0]
    if column is None:
        return is_number(value) and bool(re.search(r"\b(budget|limit|target|required|demand)\b", name, re.I))
    if column.name in _GOOD_NOTES:
        return False
    return is_number(value) or (_fits(column, [value]) and (column.kind != "name" or " " not in str(value)))
