"""Which column each header is."""

from collections.abc import Sequence

from rrap_pyomo.tables.cells.units import TIME_UNITS
from rrap_pyomo.tables.directions import ignore_flag, rename_flag
from rrap_pyomo.tables.names import bare, fold, is_note, near_miss, split_unit
from rrap_pyomo.tables.rows import Faults, RawTable, quoted
from rrap_pyomo.tables.schema import SETTINGS, TABLES, ColumnSpec, TableSpec

_OVER_A_MISSION = (
    "reliability",
    "unreliability",
    "failure_rate",
    "mtbf",
    "scale",
    "reliability_min",
    "reliability_max",
)
LIFE_COLUMNS = (*_OVER_A_MISSION, "availability", "unavailability", "lambda_du")
NOTE_HEADERS = ("note", "notes", "comment", "comments", "description", "remark", "remarks", "source", "reference")

# Beside a column that describes the life, these are parameters of formulas.
_SYMBOLS = ("r", "q", "lambda", "λ", "rel")
_LOWER_LIMITS = ("min", "minimum", "lower", "lowerlimit", "lowerbound", ">=", "≥", ">")


def match_headers(table: TableSpec, headers: Sequence[str]) -> list[tuple[ColumnSpec | None, str]]:
    """The column and the unit of each header. A synonym counts only where no better spelling is there."""
    split = [_split(table, header) for header in headers]
    ranks = [column.spellings.index(word) if column else 0 for column, word, _ in split]
    best: dict[str, int] = {}
    for (column, _, _), rank in zip(split, ranks, strict=True):
        if column:
            best[column.name] = min(rank, best.get(column.name, rank))
    has_life = any(c and c.name in _OVER_A_MISSION and word not in _SYMBOLS for c, word, _ in split)
    return [
        (column if column and rank == best[column.name] and not (has_life and word in _SYMBOLS) else None, unit)
        for (column, word, unit), rank in zip(split, ranks, strict=True)
    ]


def match_setting(name: str) -> tuple[ColumnSpec | None, str]:
    """The setting that a name spells, and its unit."""
    return match_headers(SETTINGS, [name])[0]


def column_names(raw: RawTable, table: str = "") -> list[str]:
    """For each header, the column of its own table, or else of `table`, that it is read as. "" if there is none."""
    return [column.name if column else "" for column, _ in match_headers(TABLES[table or raw.name], raw.headers)]


def _split(table: TableSpec, header: str) -> tuple[ColumnSpec | None, str, str]:
    """The column, the spelling of it that is used, and the unit, which may also follow a time without brackets."""
    name, unit = split_unit(header)
    if column := table.column(header):
        return column, fold(name), unit
    if is_note(header):
        return None, "", unit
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
    """Report doubled and missing columns, and lower limits. False if the table cannot be read."""
    seen: dict[str, str] = {}
    for position, (header, column) in enumerate(zip(raw.headers, columns, strict=True)):
        if is_note(header):
            continue
        place, key = raw.header_place(position), column.name if column else bare(header)
        if key in seen and raw.name != "design" and not _apart(raw, seen[key], header, column):
            fix = "Keep one of them." if header == seen[key] else f"Delete it, or add {ignore_flag(header)}."
            faults.add(f"{quoted(header)} is the same column as {quoted(seen[key])}.", fix, place)
        seen.setdefault(key, header)
        is_extra_in_limits = raw.name == "limits" and not column
        if is_extra_in_limits and any(cell in _LOWER_LIMITS for cell in (key, *raw.cells_of(position))):
            faults.add("A limit is an upper limit.", "Remove lower limits. A rule can ask for least units.", place)
    unknown = [header for header, column in zip(raw.headers, columns, strict=True) if not column]
    missing = [column.name for column in table.columns if column.required and column not in columns]
    for name in missing:
        found = ", ".join(map(quoted, raw.headers[:12]))
        meant = next((header for header in unknown if near_miss(header, [name])), None)
        if meant:
            fix = f'Did you mean "{name}" for {quoted(meant)}? Then add {rename_flag(meant, name)}.'
        else:
            fix = f"Add it, or say which it is with {rename_flag('HEADER', name)}. The columns are {found}."
        faults.add(f'The {raw.name} table has no column "{name}".', fix, raw.place)
    return not missing


def _apart(raw: RawTable, first: str, second: str, column: ColumnSpec | None) -> bool:
    """Whether no row fills both spellings of a column, as in JSON whose rows spell it differently."""
    if first == second or (not column and split_unit(first)[1] != split_unit(second)[1]):
        return False
    return never_both(raw, raw.headers.index(first), raw.headers.index(second))


def never_both(raw: RawTable, a: int, b: int) -> bool:
    return all(row.cells[a] is None or row.cells[b] is None for row in raw.rows)
