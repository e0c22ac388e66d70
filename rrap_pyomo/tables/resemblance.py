"""What a column that nothing uses may have been meant as, and how loudly to say that it is not used."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from rrap_pyomo.tables.headers import match_headers
from rrap_pyomo.tables.ledger import Entry
from rrap_pyomo.tables.names import bare, fold, near_miss, split_unit
from rrap_pyomo.tables.plain_english import described
from rrap_pyomo.tables.rows import Faults, quoted
from rrap_pyomo.tables.schema import SETTINGS, TABLES, Column
from rrap_pyomo.tables.units import factor_of, is_unit
from rrap_pyomo.tables.values import BadValue, converter, is_number, means_nothing

_SAMPLE = 50  # cells that are looked at to tell what a column holds
_TAKES_NO_OWN_NUMBERS = ("subsystems", "limits", "settings", "demand", "targets")
_HOLDS_RESULTS = ("design", "published")  # reports add columns of their own to these
_HOMES = {name: TABLES[name] for name in ("subsystems", "components", "parts")} | {"settings": SETTINGS}

_COUNTING = {"qty", "quantity", "number", "no", "nr", "num", "count", "units", "pcs", "n", "copies"}
_VAGUE = _COUNTING | {
    "of",
    "unit",
    "type",
    "factor",
    "probability",
    "prob",
    "mode",
    "allowed",
    "per",
    "the",
    "in",
    "to",
}
_VAGUE |= {"value", "parts", "components", "subsystem", "system", "failure", "fraction", "total", "used"}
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
_ALTERNATIVES = (
    "The rows of a subsystem are alternatives, and the solver chooses how many of each. If all these parts are needed, "
    "make each row a subsystem, with this number as required in the subsystems table."
)


def report_unused(table: str, header: str, cells: Sequence[Any], place: str, faults: Faults) -> None:
    """Enter a column that is not used in the ledger, and warn if it looks meant."""
    filled = [cell for cell in cells if cell is not None]
    if filled:
        entry, doubt = judged(Entry(table, place, header, cells=len(filled)), filled, header)
        faults.ledger.append(entry)
        if doubt:
            faults.doubt(place, doubt)


def report_empty(table: str, place: str, names: Sequence[str], faults: Faults) -> None:
    """One entry for all the headers or settings that have no value, as most do in a template."""
    if names:
        faults.ledger.append(Entry(table, place, ", ".join(names), cells=0, remark="Left empty."))


def judged(entry: Entry, cells: Sequence[Any], header: str, label: str = "") -> tuple[Entry, str]:
    """The entry of an unused column with its remark, and a warning or "". Text is a note, and causes no noise."""
    table, label = entry.table, label or quoted(header)
    sample = ["".join(cell) if isinstance(cell, str) else cell for cell in cells if not means_nothing(cell)][:_SAMPLE]
    if table in _HOLDS_RESULTS or not sample:
        return replace(entry, remark="A note."), ""
    later = match_headers(TABLES[table], [header])[0][0]
    if later and later.since > 1:  # the warning about the format names it
        brief = f"{label} in {table}" * _fits(later, sample)
        return replace(entry, remark="A note, though format 2 has a column of this name.", brief=brief), ""
    advice = _advice(table, header, sample)
    has_numbers = any(map(is_number, cells if table in _TAKES_NO_OWN_NUMBERS else sample))
    if has_numbers and not advice and table in _TAKES_NO_OWN_NUMBERS and not _is_serial(sample):
        names = ", ".join(column.name for column in TABLES[table].columns if column.since == TABLES[table].since)
        advice = f"The columns of {table} are {names}." if header else "Move it under its header, or delete it."
    if not advice and (not has_numbers or _is_serial(sample)):
        return replace(entry, remark="A note."), ""
    remark = advice or ("No limit, formula or rule names it." if header else "It has no header.")
    return replace(
        entry, remark=remark, brief=f"{label} in {table}"
    ), advice and f"{f'the column {label}' if header else 'this'} is not used. {advice}"


def _is_serial(cells: Sequence[Any]) -> bool:
    """Whether the cells only number the rows."""
    numbers = [str(cell) for cell in cells]
    return len(cells) > 2 and any(numbers == [str(n + start) for n in range(len(cells))] for start in (0, 1))


def _advice(table: str, header: str, cells: Sequence[Any]) -> str:
    words = re.findall(r"[^\W\d_]+", split_unit(header)[0].casefold())
    if table in ("components", "parts") and {*words} & _COUNTING - {"no", "nr", "number"} and {*words} <= _VAGUE:
        return _ALTERNATIVES if _fits(TABLES["design"].by_name["units"], cells) else ""
    core = fold("".join(word for word in words if word not in _VAGUE))
    known = list(_known_columns(table))
    alike = [
        pair for pair in known if {bare(header), core} & {*pair[1].spellings, *_CUES.get(pair[1].name, "").split()}
    ]
    alike += [pair for pair in known if _misspells(header, pair[1]) or _misspells(core, pair[1])]
    alike += [("components", TABLES["components"].by_name[name]) for name in [described(header)[0]] if name]
    if all(type(cell) is str and not is_number(cell) for cell in cells):  # words such as cold, weibull or 2oo3
        alike += [
            pair
            for pair in known
            if pair[1].name in ("life", "voting") or (pair[1].name == "strategy" and _is_standby(cells))
        ]
    for home, column in alike:
        if _fits(column, cells):
            where = "" if home == table else " in the settings" if home == "settings" else f" in the {home} table"
            return f'Did you mean "{column.name}"{where}{", of format 2" * (column.since > 1)}?'
    if all(
        type(cell) is str and is_unit(cell) and (factor_of("time", cell) or factor_of("rate", cell)) for cell in cells
    ):
        return "If these are units, put the unit in the header of their column, as in MTBF (years)."
    return ""


def _is_standby(cells: Sequence[str]) -> bool:
    """A column that only says "active" is more likely a status."""
    return any(re.match("cold|warm|hot", cell, re.I) for cell in cells)


def _known_columns(table: str) -> Iterator[tuple[str, Column]]:
    homes = {table: SETTINGS if table == "settings" else TABLES[table]} | _HOMES
    for home, schema in homes.items():
        yield from ((home, column) for column in schema.columns if column.kind not in ("name", "text"))


def _misspells(text: str, column: Column) -> bool:
    return bool(near_miss(text, [word for word in column.spellings if len(word) > 4]))


def _fits(column: Column, cells: Sequence[Any]) -> bool:
    convert = converter(column, "", ".")

    def fits(cell: Any) -> bool:
        try:
            convert(cell.replace(",", ".") if type(cell) is str and is_number(cell) else cell)
        except BadValue:
            return False
        return True

    return 2 * sum(map(fits, cells)) > len(cells)
