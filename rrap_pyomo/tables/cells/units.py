"""One grammar for units, wherever they stand. Times become hours, and rates failures per hour.

unit   = term... [("/" | "per") term...] ["^-1"]
term   = a factor (1e-6, 10⁻⁶, 1000, million, %, ppm) | a time (seconds to years) | FIT | FPMH | a filler
filler = a word that changes nothing, such as "failures" or "in", or a symbol such as λ
"""

import math
import re
import unicodedata
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from rrap_pyomo.tables.cells.numbers import is_currency, is_measure

TIME_UNITS = {"time": "hours, days or years", "rate": "per hour, per day, per year, per million hours or FIT"}

_HOURS = {
    word: Fraction(hours)
    for words, hours in (
        ("s sec secs second seconds", Fraction(1, 3600)),
        ("min mins minute minutes", Fraction(1, 60)),
        ("h hr hrs hour hours", 1),
        ("d day days", 24),
        ("wk wks week weeks", 168),
        ("mo mos mth mths month months", 730),
        ("y yr yrs year years annum", 8760),
    )
    for word in words.split()
}
_SHARES = {"%": Fraction(1, 100), "‰": Fraction(1, 1000), "ppm": Fraction(1, 10**6)}
_MULTIPLES = {"hundred": 100, "k": 1000, "thousand": 1000, "million": 10**6, "mio": 10**6, "billion": 10**9}
_FILLERS = ("failures", "failure", "faults", "events", "f", "in", "at", "over", "for", "after", "of", "operating", "t=")
_SYMBOL = r"[α-κλν-ω]"  # not μ, which scales
_SHORTHANDS = (
    (r"\bper ?cent\b|\bpct\b", "%"),
    (r"(?:\b|(?<=^in))f\.?i\.?ts?\b", "/1e9h"),
    (r"(?:\b|(?<=^in))f\.?p\.?m\.?h\b", "/1e6h"),
    (r"\bp\. ?a\b|(?<=/) ?a$", "/y"),
    (r"(?<![a-z])m ?(?=h(rs?|ours?)?\b)", "million"),
    (r"(?<!\S)1 ?/", "/"),
    (r"\.(?=\d{3}(?!\d))(?<!\b0\.)|\.(?!\d)|[\s,'()]", ""),
)
_WORDS = sorted([*_HOURS, *_SHARES, *_MULTIPLES, *_FILLERS, "per", "/", *"x×*·@"], key=len, reverse=True)
_TOKEN = re.compile(
    # A superscript that lost its formatting reads 10-6 or 106.
    r"10(?:\^|(?=-|[69](?![\d.])))(?P<power>[+-]?\d{1,2})|(?P<number>(?:\d{1,15}(?:\.\d{1,15})?)?e[+-]?\d{1,2}|\d{1,15}(?:\.\d{1,15})?)"
    rf"|(?P<inverse>\^?-1)|{'|'.join(map(re.escape, _WORDS))}|{_SYMBOL}"
)
_NO_UNIT = re.compile(rf"[-–—]*|{_SYMBOL}\w?|t|lambda|beta|eta|theta|failure rate|mt[bt][fr]", re.I)
_OF_A_PURE_NUMBER = re.compile(
    r"[a-z]|[a-z]_?ij?|1|0 ?(-|–|\.\.\.?|to|,) ?1|fraction|decimal|prob(ability|\.)?|p\.?u\.?|pcs\.?|pieces|units?|each"
    r"|no\.?|#|qty|count|(per |/)(unit|demand|mission|start|subsystem)|[a-z]\(t\)",
    re.I,
)


class UnitOfMeasure(NamedTuple):
    """A unit as share * above / below * hours^power. So "% per 1000 h" has share 1/100, below 1000 and power -1."""

    share: Fraction  # of %, ‰ or ppm
    above: Fraction
    below: Fraction
    hours: Fraction
    power: int  # of the time: 1, 0 or -1


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> UnitOfMeasure | None:
    """The factors and the time of a unit, or None if some part of the text is not understood."""
    if len(text) > 60:
        return None
    raised = re.sub("[⁺⁻⁰¹²³⁴-⁹]+", r"^\g<0>", text)
    plain = unicodedata.normalize("NFKC", raised).casefold().replace("_", " ").replace("−", "-").replace("–", "-")
    for pattern, replacement in _SHORTHANDS:
        plain = re.sub(pattern, replacement, plain)
    tokens = list(_TOKEN.finditer(plain))
    if "".join(token[0] for token in tokens) != plain:
        return None
    share = hours = Fraction(1)
    factors, side, power, dangles = [Fraction(1), Fraction(1)], 0, 0, False
    for token in tokens:
        word = token[0]
        if word in ("/", "per"):
            side, dangles = 1, True
        elif word in _HOURS:
            if power:
                return None
            hours, power, dangles = _HOURS[word], -1 if side else 1, False
        elif word in _SHARES:
            share *= _SHARES[word]
        elif token["inverse"]:
            if power != 1:
                return None
            power, factors = -1, factors[::-1] if factors[0] > 1 else factors  # "10^6 h^-1" is per million hours
        elif token["power"] or token["number"] or word in _MULTIPLES:
            number = f"1e{token['power']}" if token["power"] else re.sub("^e", "1e", word)
            factors[side] *= _MULTIPLES.get(word) or Fraction(number)
            dangles = False
    return None if dangles or not all(factors) else UnitOfMeasure(share, factors[0], factors[1], hours, power)


def _is_scale(factor: Fraction) -> bool:
    """Whether it is a power of ten, and so no footnote mark or period."""
    return factor == Fraction(10) ** round(math.log10(factor))


def factor_of(kind: str, text: str) -> Fraction | None:
    """What a time, rate or probability in this unit is multiplied by. None if the unit does not suit it."""
    if (kind, text) == ("time", "a"):  # a year, as standards write it
        text = "y"
    if _NO_UNIT.fullmatch(text) or (kind not in TIME_UNITS and _OF_A_PURE_NUMBER.fullmatch(text)):
        return Fraction(1)
    unit = parse_unit(text)
    if unit is None:
        return None
    share, above, below, hours, power = unit
    if kind == "probability" and power:  # "% at 1 yr" or "1e-3 per year", whose time is the `period_of`
        return None if below >= 10**6 else share * (above if power < 0 else 1)
    if not _is_scale(above):
        return None
    if kind == "probability":
        return share * above / below if share * above < below and above <= 1 and _is_scale(below) else None
    if kind == "time":
        return above * hours if share == below == 1 and (power == 1 or (power == 0 and above >= 1000)) else None
    if kind != "rate" or above > 1:  # 10⁶ could say how the rate was scaled, or how to scale it
        return None
    return share * above / below / hours if power < 0 else above if not power and share == below == 1 > above else None


def period_of(text: str) -> float | None:
    """The hours that a probability is for, or an amount is per: 8,760 for "1 yr" and for "per year"."""
    unit = None if _OF_A_PURE_NUMBER.fullmatch(text) else parse_unit(text)
    return float(unit.hours * (unit.above if unit.power > 0 else unit.below)) if unit and unit.power else None


def is_unit(text: str) -> bool:
    """Whether a text that stands alone is surely a unit: of time, of scale, of money or of measure."""
    unit = parse_unit(text)
    if unit and (unit.power or unit.share != 1 or (unit.above != unit.below and not text.isdigit())):
        return not text.isupper() or len(text) > 1
    return is_measure(text) or is_currency(re.sub(r"^[kM] ?| ?[kKM]$", "", text))


def scaled(number: float, factor: Fraction) -> float:
    """The product, taken on the decimal that was typed: 99.9 / 100 is 0.999, which floats miss."""
    if factor == 1:
        return number
    try:
        return float(Fraction(repr(float(number))) * factor)
    except OverflowError:
        return float("inf")
