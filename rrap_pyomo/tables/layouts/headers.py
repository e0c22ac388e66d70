"""Which column each header is, and which headers must not pass as notes."""

import re
from collections.abc import Sequence

from rrap_pyomo.tables.cells.units import TIME_UNITS
from rrap_pyomo.tables.names import bare, fold, near_miss, split_unit
from rrap_pyomo.tables.rows import Faults, RawTable, quoted
from rrap_pyomo.tables.schema import FORMAT_1, SETTINGS_1, SUBSYSTEM_DEFAULTS, ColumnSpec, TableSpec

LIFE_COLUMNS = (
    "reliability",
    "unreliability",
    "failure_rate",
    "mtbf",
    "scale",
    "reliability_min",
    "reliability_max",
    "availability",
    "unavailability",
    "lambda_du",
)
NOTE_HEADERS = ("note", "notes", "comment", "comments", "description", "remark", "remarks", "source", "reference")

# Beside a column that describes the life, these are parameters of formulas.
_SYMBOLS = ("r", "q", "lambda", "λ", "rel")
_GOOD_NOTES = (
    "name",
    "description",
    "reference",
    "source",
    "unit",
    "format",
    "value",
    "run",
    "digits",
    "path",
    "model",
    "route",
)
_HOMES = {
    fold(column.name): table.name
    for table in (*reversed(FORMAT_1.values()), SETTINGS_1, FORMAT_1["subsystems"], FORMAT_1["components"])
    for column in table.columns
    if column.name not in _GOOD_NOTES
} | {word: "subsystems" for column in SUBSYSTEM_DEFAULTS for word in column.spellings if len(word) > 7}
_HOMES["installed"] = "components"
_LOWER_LIMITS = ("min", "minimum", "lower", "lowerlimit", "lowerbound", ">=", "≥", ">")
_STRICT = ("components", "parts", "subsystems", "limits")


def match_headers(table: TableSpec, headers: Sequence[str]) -> list[tuple[ColumnSpec | None, str]]:
    """The column and the unit of each header. A synonym counts only where no better spelling is there."""
    split = [_split(table, header) for header in headers]
    ranks = [column.spellings.index(word) if column else 0 for column, word, _ in split]
    best: dict[str, int] = {}
    for (column, _, _), rank in zip(split, ranks, strict=True):
        if column:
            best[column.name] = min(rank, best.get(column.name, rank))
    has_life = any(c and c.since == 1 and c.name in LIFE_COLUMNS and word not in _SYMBOLS for c, word, _ in split)
    return [
        (column if column and rank == best[column.name] and not (has_life and word in _SYMBOLS) else None, unit)
        for (column, word, unit), rank in zip(split, ranks, strict=True)
    ]


def _split(table: TableSpec, header: str) -> tuple[ColumnSpec | None, str, str]:
    """The column, the spelling of it that is used, and the unit, which may also follow a time without brackets."""
    name, unit = split_unit(header)
    if column := table.column(header):
        return column, fold(name), unit
    words = name.replace("_", " ").replace(",", " ").replace("/", " /").split()[:12]
    for cut in range(len(words) - 1, 0, -1):
        start, rest = " ".join(words[:cut]), " ".join(words[cut:])
        column = table.column(start)
        if column and not unit and _is_unit(column, rest):
            return column, bare(start), rest.lstrip("/ ") if column.kind == "time" else rest  # as in "MTBF / h"
    return None, "", unit


def _is_unit(column: ColumnSpec, text: str) -> bool:
    word = fold(text).removeprefix("in")
    if column.kind == "probability":
        return word in ("pct", "percent")
    periods = ("h", "hr", "hour", "d", "day", "y", "yr", "year", "month", "week", "min", "minute", "second", "cycle")
    return column.kind in (*TIME_UNITS, "times") and (
        word.removesuffix("s") in (*periods, "fit", "fpmh") or word.startswith(("per", "/"))
    )


def check_headers(raw: RawTable, table: TableSpec, columns: Sequence[ColumnSpec | None], faults: Faults) -> bool:
    """Report doubled, misspelt, misplaced and missing columns. False if the table cannot be read without them."""
    seen: dict[str, str] = {}
    meant = set()
    for position, (header, column) in enumerate(zip(raw.headers, columns, strict=True)):
        place, key = raw.header_place(position), column.name if column else bare(header)
        if key in seen and raw.name != "design" and not _apart(raw, seen[key], header, column):
            faults.add(f"{quoted(header)} is the same column as {quoted(seen[key])}.", "Keep one of them.", place)
        seen.setdefault(key, header)
        if column or table.column(header) or raw.name in ("design", "scenarios"):
            continue
        if raw.name == "limits" and (
            key in _LOWER_LIMITS or any(row.cells[position] in _LOWER_LIMITS for row in raw.rows)
        ):
            faults.add("A limit is an upper limit.", "Remove lower limits. A rule can ask for least units.", place)
        elif raw.name in _STRICT and (home := _HOMES.get(key)) and home != raw.name:
            kind = "a setting" if home == "settings" else f"a column of the {home} table"
            fix = f"Move it to the {home} table, or rename it if it is a note."
            faults.add(f"{quoted(header)} is {kind}, and has no meaning in {raw.name}.", fix, place)
        elif close := _meant(header, table):
            meant.add(close)
            fix = f'Did you mean "{close}"? If it is a note, give it a name less like that.'
            faults.add(f"{quoted(header)} is not a column of {raw.name}.", fix, place)
    if raw.name == "limits" and table.by_name["limit"] not in columns and "limit" not in meant:
        _check_stray_limits(raw, columns, faults)
    missing = [column.name for column in table.columns if column.required and column not in columns]
    for name in missing:
        if name not in meant:
            found = ", ".join(map(quoted, raw.headers[:12]))
            faults.add(f'The {raw.name} table has no column "{name}".', f"Add it. The columns are {found}.", raw.place)
    return not missing and not meant.intersection(LIFE_COLUMNS)


def _meant(header: str, table: TableSpec) -> str | None:
    """The column that a header misspells, or says in other words, as "Max. no. of units" does."""
    bound = re.match(
        r"(max|min).*(units$|qty|quantity|number|count$|copies|redundan|parallel|components)", bare(header)
    )
    if bound and f"{bound[1]}_units" in table.by_name:
        return f"{bound[1]}_units"
    return near_miss(header, [c.name for c in table.columns if c.name not in _GOOD_NOTES and c.since == table.since])


def _check_stray_limits(raw: RawTable, columns: Sequence[ColumnSpec | None], faults: Faults) -> None:
    """Numbers under an unknown header, and no column of limits, would silently lift every limit."""
    for position, header in enumerate(raw.headers):
        if not columns[position] and any(re.match(r"\W*\d", str(row.cells[position])) for row in raw.rows):
            fix = 'If it holds the limits, name it "limit". If not, add an empty column of that name.'
            faults.add(f'The limits table has {quoted(header)}, but no "limit".', fix, raw.header_place(position))


def _apart(raw: RawTable, first: str, second: str, column: ColumnSpec | None) -> bool:
    """Whether no row fills both spellings of a column, as in JSON whose rows spell it differently."""
    if first == second or (not column and split_unit(first)[1] != split_unit(second)[1]):
        return False
    return never_both(raw, raw.headers.index(first), raw.headers.index(second))


def never_both(raw: RawTable, a: int, b: int) -> bool:
    return all(row.cells[a] is None or row.cells[b] is None for row in raw.rows)
