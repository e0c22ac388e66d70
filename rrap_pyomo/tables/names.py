"""Comparing the names of tables, columns and resources as people type them."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from rrap_pyomo.problem.expressions.scanner import column_key

_INVISIBLE = str.maketrans("\u00a0\u2007\u2009\u202f", "    ", "\ufeff\u200b\u200e\u200f\u2060\u00ad")
_BRACKETS = {")": "(", "]": "[", "）": "（"}
_SAME_UNITS = {"usd": "$", "us$": "$", "eur": "€", "gbp": "£", "kgs": "kg", "lbs": "lb"}
_IDENTIFIER = re.compile(
    r"(.* )?(id|code|ref|reference|date|dated|rev|revision|version|page|tag|name|notes?|remarks?|comments?|description)"
    r"|(date|revision|rev|year) of .*|year (built|made|installed)|(model|build|design|manufacturing|price) year"
    r"|(part|item|serial|s|sl|sr|quote|quotation|drawing|dwg|document|doc|order|po|tag|asset|model|catalog(ue)?|cat"
    r"|material|line|row|ref|article|equipment|vendor|supplier|project|job|contract|phone|page|sheet|lot|batch|rev"
    r"|revision|issue|certificate|report|invoice|id) (no|nr|number|num|#)"
    r"|year|issue|issued|sku|ean|mpn|pn|p n|s n|country"
    r"|nsn|wbs|serial|quote|drawing|document|datasheet|data source|source|url|link"
    r"|vendor|supplier|manufacturer|make|brand|project|client|customer|company|site|author|owner|phone|ref des|refdes"
    r"|designator|(prepared|checked|approved|reviewed|written|issued) (by|on)|meaning|title|currency"
    r"|material|package|(unnamed|table|figure|note) \d+"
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
    """What two headers share if they name the same column."""
    return fold(split_unit(header)[0])


def formula_name(header: str) -> str:
    """What formulas and rules call the column."""
    return column_key(split_unit(header)[0]).lstrip("_")


def is_note(name: str) -> bool:
    """Whether a column, sheet or setting is marked as a note, even if the rest of its name is one of ours."""
    return name.startswith(("_", "#"))


def is_identifier(name: str) -> bool:
    """Whether what stands under the name identifies, dates or describes something, and so bears on no answer."""
    text, unit = split_unit(name)
    words = " ".join(re.findall(r"[^\W_]+|#", text.casefold()))
    return bool(_IDENTIFIER.fullmatch(words)) and not re.search(r"[%/]|^(h|hours?|years?)$", unit)


def same_unit(a: str, b: str) -> bool:
    """Whether two units agree. No unit agrees with any, and a leading m is not M."""
    if {a[:1], b[:1]} == {"m", "M"} and a[1:2].isalpha():
        return False
    first, second = ("".join(unicodedata.normalize("NFKC", unit).casefold().split()) for unit in (a, b))
    first, second = (_SAME_UNITS.get(unit, unit).replace("^", "") for unit in (first, second))
    return not first or not second or first == second


def near_miss(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one misspells. Short names must be closer: "share" is no slip for "shape"."""
    typed = bare(name)
    for candidate in known:
        wanted = fold(candidate)
        allowed = 2 if len(wanted) >= 10 else 1
        close = len(wanted) >= 4 and abs(len(typed) - len(wanted)) <= allowed
        if close and _edits(typed, wanted, substitution=1 if len(wanted) >= 7 else 2) <= allowed:
            return candidate
    return None


def _edits(a: str, b: str, substitution: int) -> int:
    """Edit distance, in which swapping two neighbours counts once."""
    rows = [list(range(len(b) + 1))]
    for i, x in enumerate(a, 1):
        row = [i]
        for j, y in enumerate(b, 1):
            best = min(row[-1] + 1, rows[-1][j] + 1, rows[-1][j - 1] + (substitution if x != y else 0))
            if i > 1 and j > 1 and x == b[j - 2] and y == a[i - 2]:
                best = min(best, rows[-2][j - 2] + 1)
            row.append(best)
        rows.append(row)
    return rows[-1][-1]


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
    """A name without the differences that are more often slips than meant."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def without_punctuation(name: str) -> str:
    """A name without case, spaces and punctuation. Marks between digits stay, since 1-12 is not 11-2."""
    return re.sub(r"(?<!\d)[ .,:;_/-]+|[ .,:;_/-]+(?![\d .,:;_/-])", "", loosely(name)) or name
