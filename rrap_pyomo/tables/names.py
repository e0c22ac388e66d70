"""Comparing the names of tables, columns and resources as people type them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import lru_cache

from rrap_pyomo.problem.expressions.scanner import column_key

_INVISIBLE = str.maketrans("\u00a0\u2007\u2009\u202f", "    ", "\ufeff\u200b\u200e\u200f\u2060\u00ad")
_BRACKETS = {")": "(", "]": "[", "）": "（"}
_SAME_UNITS = {"usd": "$", "us$": "$", "eur": "€", "gbp": "£", "kgs": "kg", "lbs": "lb"}
_SMALL_NUMBER = re.compile(r"(0|[1-9]\d{0,2})(\.\d+)?")
_DATES = re.compile(
    r"(.* )?(date|dated)|(date|year) of .*|year( built| made| installed)?|built|commissioned|installed in"
    r"|(model|build|design|manufacturing|price|purchase|installation|commissioning) year"
)
_IDENTIFIER = re.compile(
    r"(.* )?(id|ref|reference|rev|revision|version|page|tag|name|notes?|remarks?|comments?|description)"
    r"|(part|item|serial|s|sl|sr|quote|quotation|drawing|dwg|document|doc|order|po|tag|asset|model|catalog(ue)?|cat"
    r"|material|line|row|ref|article|equipment|vendor|supplier|project|job|contract|phone|page|sheet|lot|batch|rev"
    r"|revision|issue|certificate|report|invoice|id) (no|nr|number|num|#)"
    r"|(revision|rev) of .*|issue|issued|sheet|pages|sku|ean|mpn|pn|p n|s n|country"
    r"|nsn|wbs|serial|quote|drawing|document|datasheet|data source|source|url|link"
    r"|vendor|supplier|manufacturer|make|brand|project|client|customer|company|site|author|owner|phone|ref des|refdes"
    r"|designator|(prepared|checked|approved|reviewed|written|issued) (by|on)|meaning|title|currency"
    r"|((sap|erp) )?material|package|(unnamed|table|figure|note) \d+"
)


def tidy(text: str) -> str:
    """Text without outer spaces and invisible marks, and with one spelling of spaces and of accented letters."""
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """A name without case, accents, spaces and separators."""
    letters = unicodedata.normalize("NFKD", tidy(name)).casefold()
    return re.sub(r"[\s_\-\u0300-\u036f\u2010-\u2015.:*]+", "", letters)


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str]:
    """("Weight", "kg") for "Weight (kg)" and "Weight [kg]"."""
    text = tidy(header).rstrip(":* ")
    start = text.rfind(_BRACKETS[text[-1]]) if text[-1:] in _BRACKETS else -1
    if start > 0:
        return text[:start].strip(), text[start + 1 : -1].strip()
    if len(text) > 1 and text[-1] in "%$€£¥":
        return text[:-1].rstrip(" ,_"), text[-1]
    return text or header, ""


def bare(header: str) -> str:
    """The header without its unit, folded. Two headers name the same column if this is the same."""
    return fold(split_unit(header)[0])


def formula_name(header: str) -> str:
    """What formulas and rules call the column."""
    return column_key(split_unit(header)[0]).lstrip("_")


def is_note(name: str) -> bool:
    """Whether a column, sheet or setting is marked as a note, even if the rest of its name is one of ours."""
    return name.startswith(("_", "#"))


def is_identifier(name: str, cells: Sequence[object] = ()) -> bool:
    """Whether what stands under the name identifies, dates or describes something, and so bears on no answer.

    The cells can settle it either way: 12 under "Year" is no date, and 40012 under "Stock no." is no count.
    """
    text, unit = split_unit(name)
    words = " ".join(re.findall(r"[^\W_]+|#", text.casefold()))
    if re.search(r"[%/]|^(h|hours?|years?)$", unit):
        return False
    small = (str(cell) for cell in cells if _SMALL_NUMBER.fullmatch(str(cell)))
    if _DATES.fullmatch(words):
        return not any(small)
    if re.fullmatch(r"(.* )?code", words):  # a few single digits that repeat are likelier counts
        digits = [number for number in small if len(number) == 1]
        return len(set(digits)) == len(digits)
    if _IDENTIFIER.fullmatch(words):
        return True
    return bool(cells) and bool(re.fullmatch(r".* (no|nr|number|#)", words)) and not any(small)


def same_unit(a: str, b: str) -> bool:
    """Whether two units agree. No unit agrees with any, and a leading m is not M."""
    if {a[:1], b[:1]} == {"m", "M"} and a[1:2].isalpha():
        return False
    first, second = ("".join(unicodedata.normalize("NFKC", unit).casefold().split()) for unit in (a, b))
    first, second = (_SAME_UNITS.get(unit, unit).replace("^", "") for unit in (first, second))
    return not first or not second or first == second


def near_miss(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one spells or misspells, as "stratgy" does. "share" is too far from "shape"."""
    by_spelling = {fold(each): each for each in known}
    typed = bare(name)[:100]
    close = get_close_matches(typed, by_spelling, n=1, cutoff=max(0.85, 1 - 2 / (len(typed) + 1)))  # two slips at most
    return by_spelling[close[0]] if close else None


class Lookup:
    """Finds a position by name, or else by the only name that differs just in case or spacing."""

    def __init__(self, names: Iterable[str]) -> None:
        self.positions = {name: position for position, name in enumerate(names)}
        self._loose: dict[str, int | None] = {}

    def find(self, name: str) -> int | None:
        if name in self.positions:
            return self.positions[name]
        if not self._loose:
            for known, position in self.positions.items():
                self._loose[loosely(known)] = None if loosely(known) in self._loose else position
        return self._loose.get(loosely(name))


def loosely(name: str) -> str:
    """A name without case, doubled spaces and a final full stop, which are more often slips than meant."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def without_punctuation(name: str) -> str:
    """A name without case, spaces and punctuation. Marks between digits stay, since 1-12 is not 11-2."""
    return re.sub(r"(?<!\d)[ .,:;_/-]+|[ .,:;_/-]+(?![\d .,:;_/-])", "", loosely(name)) or name
