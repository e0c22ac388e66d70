"""What a column that nothing uses may have been meant as, and how loudly to say that it is not used."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from rrap_pyomo.tables.cells.units import factor_of, is_unit
from rrap_pyomo.tables.cells.values import BadValue, converter, is_number, means_nothing
from rrap_pyomo.tables.files.grids import filled
from rrap_pyomo.tables.layouts.headers import match_headers
from rrap_pyomo.tables.layouts.plain_english import described
from rrap_pyomo.tables.ledger.entry import Entry
from rrap_pyomo.tables.names import bare, fold, near_miss, split_unit
from rrap_pyomo.tables.rows import Faults, quoted
from rrap_pyomo.tables.schema import SETTINGS, TABLES, ColumnSpec

_SAMPLE = 50  # cells that are looked at to tell what a column holds
_TAKES_NO_OWN_NUMBERS = ("subsystems", "limits", "settings", "demand", "targets")
_HOLDS_RESULTS = ("design", "published")  # reports add columns of their own to these
_HOMES = {name: TABLES[name] for name in ("subsystems", "components", "parts")} | {"settings": SETTINGS}

_FLAG, _VOTING = (TABLES["subsystems"].by_name[name] for name in ("mixing", "voting"))

_COUNTING = {"qty", "quantity", "number", "no", "nr", "num", "count", "units", "pcs", "n", "copies"}
_VAGUE = _COUNTING | {"of", "off", "per", "the", "in", "to", "unit", "parts", "components", "subsystem", "system"}
_VAGUE |= {"type", "factor", "probability", "prob", "mode", "allowed", "value", "failure", "fraction", "total", "used"}
# Further words for a column, once the vague ones are left out.
_CUES = {
    "required": "needed need req reqd kout koon mustwork duty working minrequired minworking",
    "strategy": "redundancy standby spares",
    "common_cause": "beta β",
    "switch": "switching changeover switchover switchsuccess",
    "max_units": "atmost upper cap",
    "stock": "available onhand inventory",
    "mttr": "repair downtime mdt",
    "limit": "allowance ceiling",
}
_OF_REDUNDANCY = re.compile(r"(cold|warm|hot)( ?-?(standby|spares?))?|stand-?by|(\d?n|\d) ?\+ ?\d", re.I)
_NUMBERS_ROWS = re.compile(r"(s|sl|sr|serial|row|line|item)?(no|nr|number|id|#)?|index|pos|i|unnamed0")
_ALTERNATIVES = (
    "The rows of a subsystem are alternatives, and the solver chooses how many of each. If all these parts are needed, "
    "make each row a subsystem, with this number as required in the subsystems table."
)


def report_unused(table: str, header: str, cells: Sequence[Any], place: str, faults: Faults) -> None:
    """Enter a column that is not used in the ledger, and warn if it looks meant."""
    if values := filled(cells):
        faults.enter(judged(Entry(table, place, header, cells=len(values)), values))


def holds_a_number(cell: Any) -> bool:
    """Whether the cell is a number, or text such as "Budget: 20"."""
    return is_number(re.split("[:=≤<]", cell)[-1].strip() if type(cell) is str else cell)


def report_empty(table: str, place: str, names: Sequence[str], faults: Faults) -> None:
    """One entry for all the headers or settings that have no value, as most do in a template."""
    if table in _TAKES_NO_OWN_NUMBERS and any(map(holds_a_number, names)):
        text = " | ".join(names)
        warning = f"{quoted(text)} is read as a header, with nothing under it. Give a name and a value a row."
        brief = f"{quoted(text)} in {table}"
        faults.enter(Entry(table, place, text, remark="Read as a header.", brief=brief, warning=warning))
    elif names:
        faults.enter(Entry(table, place, ", ".join(names), cells=0, remark="Left empty."))


def judged(entry: Entry, cells: Sequence[Any], span: str = "") -> Entry:
    """The entry of an unused column with its remark and any warning. Text is a note, and causes no noise.

    `span` names the cells of a column that has no header.
    """
    table, header, label = entry.table, "" if span else entry.text, span or quoted(entry.text)
    sample = ["".join(cell) if isinstance(cell, str) else cell for cell in cells if not means_nothing(cell)][:_SAMPLE]
    if table in _HOLDS_RESULTS or not sample:
        return replace(entry, remark="A note.")
    later = match_headers(TABLES[table], [header])[0][0]
    if later and later.since > 1:  # the warning about the format names it
        brief = f"{label} in {table}" * _fits(later, sample)
        return replace(entry, remark="A note, though format 2 has a column of this name.", brief=brief)
    advice = _advice(table, header, sample)
    is_strict = table in _TAKES_NO_OWN_NUMBERS
    is_data = any(map(is_number, cells if is_strict else sample)) and not _is_serial(header, sample)
    if not advice and is_strict and (is_data or (table == "subsystems" and header and _fits(_FLAG, sample))):
        names = ", ".join(column.name for column in TABLES[table].columns if column.since == TABLES[table].since)
        advice = f"The columns of {table} are {names}." if header else "Move it under its header, or delete it."
    if not advice and not is_data:
        return replace(entry, remark="A note.")
    remark = advice or ("No limit, formula or rule names it." if header else "It has no header.")
    warning = advice and f"{f'the column {label}' if header else 'this'} is not used. {advice}"
    return replace(entry, remark=remark, brief=f"{label} in {table}", warning=warning)


def _is_serial(header: str, cells: Sequence[Any]) -> bool:
    """Whether the column only numbers the rows."""
    numbers = [str(cell) for cell in cells]
    counts_up = any(numbers == [str(n + start) for n in range(len(cells))] for start in (0, 1))
    return counts_up and len(cells) > (1 if header else 2) and bool(_NUMBERS_ROWS.fullmatch(bare(header)))


def speaks_of_redundancy(cell: Any) -> bool:
    """Whether the cell says something like cold standby, N+1 or 2oo3."""
    return type(cell) is str and (
        bool(_OF_REDUNDANCY.fullmatch(cell)) or ("oo" in fold(cell) and _fits(_VOTING, [cell]))
    )


def _advice(table: str, header: str, cells: Sequence[Any]) -> str:
    words = re.findall(r"[^\W\d_]+", split_unit(header)[0].casefold())
    counts = {*words} & (_COUNTING if len(words) > 1 else _COUNTING - {"no", "nr", "number"})
    if table in ("components", "parts") and counts and {*words} <= _VAGUE:
        return _ALTERNATIVES if _fits(TABLES["design"].by_name["units"], cells) else ""
    is_text = all(type(cell) is str and not is_number(cell) for cell in cells)
    # The subsystems table holds little else than choices, so there any short answer may be meant.
    are_answers = is_text and (_fits(_FLAG, cells) or (table == "subsystems" and _are_short(cells)))
    for home, column in _alike(table, header, fold("".join(word for word in words if word not in _VAGUE))):
        if (are_answers and column.kind == "choice") or _fits(column, cells):
            return _did_you_mean(table, home, column)
    for home, name in (("components", "life"), ("subsystems", "voting")) if is_text else ():
        if _fits(TABLES[home].by_name[name], cells):
            return _did_you_mean(table, home, TABLES[home].by_name[name])
    if is_text and any(map(speaks_of_redundancy, cells)) and _are_short(cells):
        return 'To say how spares are held, use "strategy", "required" and "max_units" in the subsystems table.'
    is_headed_so = not header or "unit" in bare(header)
    if is_text and all(is_unit(c) and (is_headed_so or factor_of("time", c) or factor_of("rate", c)) for c in cells):
        return "If these are units, put each in the header that it is for, as in MTBF (years)."
    return ""


def _are_short(cells: Sequence[str]) -> bool:
    return all(cell.count(" ") < 3 for cell in cells)


def _alike(table: str, header: str, core: str) -> Iterator[tuple[str, ColumnSpec]]:
    """The columns that the header may mean, each with its table, likeliest first. `core` lacks its vague words."""
    homes = {table: TABLES[table]} | _HOMES  # its own table comes first
    known = [(home, c) for home, schema in homes.items() for c in schema.columns if c.kind not in ("name", "text")]
    for home, column in known:
        if {bare(header), core} & {*column.spellings, *_CUES.get(column.name, "").split()}:
            yield home, column
    yield from ((home, column) for home, column in known if _misspells(header, column) or _misspells(core, column))
    if name := described(header)[0]:
        yield "components", TABLES["components"].by_name[name]


def _did_you_mean(table: str, home: str, column: ColumnSpec) -> str:
    where = "" if home == table else " in the settings" if home == "settings" else f" in the {home} table"
    return f'Did you mean "{column.name}"{where}{", of format 2" * (column.since > 1)}?'


def _misspells(text: str, column: ColumnSpec) -> bool:
    return bool(near_miss(text, [word for word in column.spellings if len(word) > 4]))


def _fits(column: ColumnSpec, cells: Sequence[Any]) -> bool:
    convert = converter(column, "", ".")

    def fits(cell: Any) -> bool:
        try:
            convert(cell.replace(",", ".") if type(cell) is str and is_number(cell) else cell)
        except BadValue:
            return False
        return True

    return 2 * sum(map(fits, cells)) > len(cells)
