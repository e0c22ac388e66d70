"""What cannot bear on an answer. The lists are short and may be incomplete, since all else stops the run."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from rrap_pyomo.tables.cells.numbers import is_currency, read_number
from rrap_pyomo.tables.cells.values import is_number, means_nothing
from rrap_pyomo.tables.names import bare, fold, is_identifier, split_unit
from rrap_pyomo.tables.rows import Listed, Unreadable
from rrap_pyomo.tables.schema import RESOURCE_SYNONYMS

_MONEY = re.compile(r"\b(costs?|prices?|capex|quote)\b")
_AMOUNT = re.compile(
    r"(.* )?(weight|mass|volume|power|area|footprint|voltage)( per unit| each)?"
    r"|(unit )?(length|width|height|depth|diameter|dimensions|space|rack units)"
    r"|power (draw|consumption|rating)|(.* )?(lead ?time|warranty|guarantee)( .*)?|delivery( time)?"
)
_UNIT_OF_AN_AMOUNT = re.compile(
    r"[mk]?g|kgs|lbs?|oz|t|tonnes?|[mkM]?(W|VA|Wh|Ah|V)|hp|[lL]|litres?|([cm]?m|ft|in)\^?[23²³]?|R?U"
    r"|BTU(/hr?)?|inch(es)?|DN"
)
# With one of these words, an amount may be a limit, a demand or an input of some other model.
_IS_MORE_THAN_AN_AMOUNT = re.compile(
    r"\b(limits?|budget|demand|load|peak|derat\w+|allowed|allowable|required|needed|target|cap|factor)\b"
    r"|\b(failures?|downtime|interval|every|life)\b"
    r"|\bmax(imum)? (total )?(cost|price|weight|mass|volume)"
)
_COUNTS_ROWS = ("", "#", "no", "nr", "number", "num", "item", "line", "row", "pos", "position", "index", "i", "j", "sn")
_COUNTS_PERIODS = ("hour", "day", "week", "month", "period", "step")
_COVER = re.compile(
    r"\b(cover|title|front ?(page|sheet)|revisions?|change ?log|contents|read ?me|about|guide|approvals?)\b"
    r"|(cover|title)(page|sheet)|revision(history|log)|glossary|abbreviations|document control"
    r"|^((document|version|change|rev) )?(history|changes|index|front)$"
)

_NUMBER_WITH_WORDS = re.compile(
    r"[<>~≈≤≥±]?=? ?[$€£]?\d[\d.,]*( ?(-|–|to|of|/|x|×) ?\d[\d.,]*)?( ?%| [^\W\d][\w/.]*)?"
    r"|(?i:one|two|three|four|five|six)"
)
_DATE = re.compile(r"\d{1,4}([./-])\d{1,2}\1\d{2,4}")
_STATEMENT = re.compile(r"([^:=≤<]{1,60}?) *(?:[:=≤]|<=?) *(.{1,30})")
_OF_REDUNDANCY = re.compile(
    r"(cold|warm|hot|active|passive|duty ?[/+]?)[ -]?(stand-?by|spares?|redundan\w+)"
    r"|(\d?n|\d) ?\+ ?\d|\dn|\d+[ -]?(o-?o|out[ -]of)[ -]?\d+(d|:[gf])?|\d+ ?[x×] ?\d+(\.\d+)? ?%"
    r"|\d+ ?(duty|working|running|w) ?[+/,] ?\d+ ?(stand-?by|spares?|s)|lead ?/ ?lag|weibull|erlang|tmr|n ?\+ ?n",
    re.I,
)
_EVERYDAY_WORDS = re.compile(r"cold|warm|hot|active|parallel|stand-?by|duty|dual|duplex|triple", re.I)
_SWITCHES_OFF = re.compile(
    r"dn[pfi]|do not .*|not (fitted|used|installed|available|approved)"
    r"|excluded?|omit(ted)?|withdrawn|obsolete|discontinued|deleted?|rejected|cancell?ed",
    re.I,
)
_ANSWERS = {"yes", "no", "y", "n", "true", "false", "x", "✓", "✔", "✗", "on", "off", "ja", "nein", "oui", "non"}


def words_of(header: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", split_unit(header)[0].casefold()))


def is_plain_number(cell: Any) -> bool:
    """Whether the cell is a number, with or without a unit, a list, or a formula whose value is lost."""
    if isinstance(cell, Unreadable):
        return cell.is_missing or isinstance(cell, Listed)  # but not a date
    return is_number(cell) and not _DATE.fullmatch(str(cell))


def holds_a_number(cell: Any) -> bool:
    """Whether the cell is a number, or one with a sign or a word, as "> 2" and "8 h/day" are."""
    return is_plain_number(cell) or (
        type(cell) is str and bool(_NUMBER_WITH_WORDS.fullmatch(cell)) and not _DATE.fullmatch(cell)
    )


def are_numbers(cells: Sequence[Any]) -> bool:
    """Whether a column holds numbers. Among names, "316 steel" is one more name."""
    cells = [cell for cell in cells if not means_nothing(cell)]
    return any(map(is_plain_number, cells)) or 2 * sum(map(holds_a_number, cells)) >= len(cells) > 0


def is_one_of_our_values(cell: Any) -> bool:
    """Whether the cell says something like cold standby, N+1, 2oo3 or 2 x 50%."""
    return type(cell) is str and len(cell) < 30 and bool(_OF_REDUNDANCY.fullmatch(cell.partition(" (")[0]))


def our_value_among(cells: Sequence[Any]) -> Any:
    """A cell that speaks of redundancy, or None. An everyday word such as "cold" counts only if half of the cells
    are such words.
    """
    words = [cell for cell in cells if type(cell) is str and _EVERYDAY_WORDS.fullmatch(cell.partition(" (")[0])]
    if words and 2 * len(words) >= len(cells):
        return words[0]
    return next(filter(is_one_of_our_values, cells), None)


def may_switch_rows_off(cells: Sequence[Any]) -> bool:
    """Whether the cells are yes and no, or mark some rows as not fitted or the like."""
    texts = {str(cell).casefold() for cell in cells if not means_nothing(cell)}
    answers = texts & _ANSWERS
    return 2 * len(answers) >= len(texts) > 0 or any(len(text) < 30 and _SWITCHES_OFF.fullmatch(text) for text in texts)


def is_money(header: str, unit: str) -> bool:
    is_in_money = is_currency(re.sub(r"^[kM] ?| ?[kKM]$| ?(/|per ).*", "", unit))
    return is_in_money or bool(_MONEY.search(words_of(header))) or RESOURCE_SYNONYMS.get(bare(header)) == "cost"


def is_plain_amount(header: str, unit: str) -> bool:
    """Whether the column is known, by its name or its unit, for money, mass, size, power, a lead time or a warranty."""
    words = words_of(header)
    if _IS_MORE_THAN_AN_AMOUNT.search(words) or "%" in unit:
        return False
    is_known = _AMOUNT.fullmatch(words) or bare(header) in RESOURCE_SYNONYMS or _UNIT_OF_AN_AMOUNT.fullmatch(unit)
    is_only_a_unit = len(header) > 1 and _UNIT_OF_AN_AMOUNT.fullmatch(header)  # such as "kW"
    return bool(is_known or is_only_a_unit) or is_money(header, unit)


def identifies(header: str, cells: Sequence[Any]) -> bool:
    """Whether the numbers under the header only name, date or count their rows."""
    if is_identifier(header, cells):
        return True
    if fold(header) not in (*_COUNTS_ROWS, *_COUNTS_PERIODS):
        return False
    numbers = [typed.value for cell in cells if (typed := read_number(str(cell), "."))]
    is_rising = all(low < high for low, high in pairwise(numbers))
    return is_rising and (len(numbers) > 2 or (bool(header) and numbers[:1] in ([0], [1])))


def counts_rows(header: str) -> bool:
    return bool(header) and fold(header) in _COUNTS_ROWS


def is_cover(title: str) -> bool:
    return bool(_COVER.search(words_of(title)))


def as_statement(cell: Any) -> list[Any]:
    """A text such as "Budget: 20" as a name and a value, and any other cell alone."""
    found = _STATEMENT.fullmatch(cell) if type(cell) is str else None
    return [found[1], found[2]] if found else [cell]
