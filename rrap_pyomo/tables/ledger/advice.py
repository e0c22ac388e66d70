"""What a column or a sheet that nothing uses may have been meant as. It words the fix, and decides little."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from rrap_pyomo.tables.cells.headers import match_headers
from rrap_pyomo.tables.cells.phrases import described
from rrap_pyomo.tables.cells.values import BadValue, converter, is_number
from rrap_pyomo.tables.directions import rename_flag
from rrap_pyomo.tables.files.grids import Line, columns_named, filled, find_header
from rrap_pyomo.tables.ledger.harmless import words_of
from rrap_pyomo.tables.names import bare, fold, near_miss, split_unit
from rrap_pyomo.tables.schema import MAY_STAND_BESIDE_PARTS, SETTINGS, TABLES, ColumnSpec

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
    "share": "hoursyear",
    "test_interval": "ti t1",
    "lambda_du": "du",
    "lambda_dd": "dd",
}
_RULE = re.compile(r".*\b(units|used|kinds)\(.*[<>=≤≥]")


def is_one_of_our_names(table: str, header: str) -> bool:
    """Whether the header is the name of a column of some table, or misspells one."""
    names = [name for home in (TABLES[table], *_HOMES.values()) for name in home.by_name if name not in _GOOD_NOTES]
    return table != "limits" and (bare(header) in map(fold, names) or near_miss(header, names) is not None)


def advice_on_column(table: str, header: str, cells: Sequence[Any], taken: Collection[str]) -> str:
    """A sentence that says how the column could be given a meaning. `taken` are the table's columns."""
    words = words_of(header).split()
    if (
        table in ("components", "parts")
        and words
        and {*words} <= _VAGUE
        and {*words} & _COUNTING
        and "allowed" not in words
    ):
        return (
            f"If all of a subsystem's rows are needed, as in a parts list, add {rename_flag(header, 'qpa')}. "
            f"If these units are already there, add {rename_flag(header, 'installed')}. "
            f"If so many must work, add {rename_flag(header, 'required')}."
        )
    core = fold("".join(word for word in words if word not in _VAGUE))
    for home, column in _alike(table, header, core, cells):
        if column.name in taken:
            return f"If it is {column.name}, ignore the column that is read as that, or delete it."
        is_readable_here = column.name in TABLES[table].by_name or (
            table == "components" and column.name in MAY_STAND_BESIDE_PARTS
        )
        if is_readable_here:
            name, unit = described(header)  # such as "FIT", whose unit is its name
            has_own_unit = name == column.name and unit and not split_unit(header)[1]
            new = f"{column.name} ({unit})" if has_own_unit else column.name
            return f"If it is {column.name}, add {rename_flag(header, new)}."
        return f'If it is {column.name}, move it to the {home} table, under the name "{column.name}".'
    if table in ("components", "parts"):
        return (
            f"If it is one of ours, say which with {rename_flag(header, 'NAME')}. If it is a resource, give it a limit."
        )
    return (
        f"The columns of {table} are {', '.join(TABLES[table].by_name)}: say which with {rename_flag(header, 'NAME')}."
    )


def _alike(table: str, header: str, core: str, cells: Sequence[Any]) -> Iterator[tuple[str, ColumnSpec]]:
    """The columns that the header may mean, each with its table, likeliest first. `core` lacks its vague words."""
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
    yield from ((home, column) for home, column in known if column.kind in ("choice", "votes") and _fits(column, cells))


def _fits(column: ColumnSpec, cells: Sequence[Any]) -> bool:
    try:
        return all(converter(column)(cell) for cell in cells[:50])
    except BadValue:
        return False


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
        if is_complete and len(named) > 1 and top + 1 < len(lines):
            scores[name] = len(named)
    return max(scores, key=scores.__getitem__, default="")


def sets_something(line: Sequence[Any]) -> bool:
    """Whether the filled cells are the name of a setting or of a limit, and then a value for it."""
    if len(line) < 2 or type(line[0]) is not str or not 4 <= len(line[0]) < 200:
        return False
    name, value = line[:2]
    column = match_headers(SETTINGS, [name])[0][0]
    if column is None:
        return is_number(value) and bool(re.search(r"\b(budget|limit)\b", name, re.I))
    if column.name in _GOOD_NOTES:
        return False
    return is_number(value) or (_fits(column, [value]) and (column.kind != "name" or " " not in str(value)))
