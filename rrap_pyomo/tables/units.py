"""Units of time and of failure rate, which become hours and failures per hour."""

import re
import unicodedata
from fractions import Fraction

_HOURS = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1),
    **dict.fromkeys(("d", "day", "days"), 24),
    **dict.fromkeys(("mo", "month", "months"), 730),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years"), 8760),
}
_MULTIPLES = {
    "": 1,
    **dict.fromkeys(("million", "1e6", "10^6", "106", "1000000"), 10**6),
    **dict.fromkeys(("billion", "1e9", "10^9", "109", "1000000000"), 10**9),
}
_PERIOD = re.compile(f"({'|'.join(map(re.escape, _MULTIPLES))})({'|'.join(_HOURS)})")
_PER = re.compile(r"(?:1|failures?|f)?(?:/|per)(.+)|(.+?)\^?[-−]1")

TIME_UNITS = {"time": "hours, days or years", "rate": "per hour, per day, per year, per million hours or FIT"}


def hourly_factor(kind: str, unit: str) -> Fraction | None:
    """What a time or a rate in this unit is multiplied by. None if the unit is unknown."""
    text = re.sub(r"[\s.,_]", "", unicodedata.normalize("NFKC", unit).casefold()).removeprefix("in")
    if kind == "time":
        return _hours(text)
    text = {"fit": "/1e9h", "fits": "/1e9h", "fpmh": "/1e6h"}.get(text, text)
    per = _PER.fullmatch(text)
    hours = _hours(per[1] or per[2]) if per else None
    return 1 / hours if hours else None


def _hours(text: str) -> Fraction | None:
    period = _PERIOD.fullmatch(text)
    return Fraction(_MULTIPLES[period[1]] * _HOURS[period[2]]) if period else None


def scaled(number: float, factor: Fraction) -> float:
    """The product, taken on the decimal that was typed: 99.9 / 100 is 0.999, which floats miss."""
    if factor == 1:
        return number
    try:
        return float(Fraction(repr(float(number))) * factor)
    except OverflowError:
        return float("inf")
