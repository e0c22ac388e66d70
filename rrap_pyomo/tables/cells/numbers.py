"""Numbers typed as text: with separators, currency signs, percent signs or a unit."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple

PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
_CURRENCY = r"(?:US|[ACR])?[$€£¥₹₩₽]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|Rs\.?"
_TYPED = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<currency>{_CURRENCY})? ?(?P<late_sign>[+-]?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,']| (?=[0-9]))*)(?P<exponent>[eE][+-]?[0-9]{1,3})? ?(?P<unit>[^0-9.,+-].*|1/.*)?"
)
_GROUPED = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?P<group>[{other}' ])(?:[0-9]{{3}}(?P=group))*[0-9]{{3}}"
        rf"|[1-9][0-9]?(?:,[0-9]{{2}})+{'' if mark == '.' else '(?!)'},[0-9]{{3}})(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_LOOK_ALIKES = str.maketrans("−–’\u00a0\u202f\u2009０１２３４５６７８９．，％", "--'   0123456789.,%")
_MAX_LENGTH = 400


class AmbiguousNumber(ValueError):
    """The text is one number with a decimal point and another with a decimal comma."""


class Typed(NamedTuple):
    value: Decimal  # after any percent sign
    unit: str  # the currency or unit beside the number, or %


def is_currency(unit: str) -> bool:
    return bool(re.fullmatch(_CURRENCY, unit))


def is_measure(unit: str) -> bool:
    """Whether a unit beside a number surely leaves it as it is, which the m of 2m may not."""
    return is_currency(unit) or bool(
        re.fullmatch(r"kgs?|g|lbs?|t|[kM]?(?:W|Wh|VA)|l|L|[cm]?m[23²³]|ft[23²³]|U|h", unit)
    )


def _parts(text: str) -> re.Match[str] | None:
    if len(text) > _MAX_LENGTH:
        return None
    plain = text if text.isascii() else text.translate(_LOOK_ALIKES)
    return _TYPED.fullmatch(plain.strip().lstrip("'"))


def _readings(digits: str) -> dict[str, str]:
    """The plain spelling of the digits under each decimal mark that they allow."""
    return {
        mark: re.sub(f"[^0-9{mark}]", "", digits).replace(",", ".")
        for mark, pattern in _GROUPED.items()
        if pattern.fullmatch(digits)
    }


def decimal_marks(texts: Iterable[str]) -> str:
    """The decimal marks that these texts prove to be in use: "0,9" proves a comma, and "1,234" proves nothing."""
    marks: set[str] = set()
    for text in set(texts):
        if "," not in text and ("." not in text or "." in marks):
            continue
        parts = _parts(text)
        if parts and (not parts["unit"] or parts["unit"] == "%" or is_measure(parts["unit"])):
            readings = _readings(parts["digits"])
            if len(readings) == 1:
                marks.update(readings)
    return "".join(sorted(marks))


def read_number(text: str, marks: str = "") -> Typed | None:
    """The number in the text, or None. `marks` are the file's decimal marks, which settle 1,234 and 1.234."""
    parts = _parts(text)
    if not parts or (parts["sign"] and parts["late_sign"]) or (parts["currency"] and parts["unit"]):
        return None
    digits = parts["digits"]
    readings = _readings(digits)
    if len(set(readings.values())) > 1:
        if parts["exponent"]:
            marks = "." if "." in digits else ","
        elif not marks and "€" not in text and "EUR" not in text:
            marks = "." if "." in digits or parts["currency"] in ("$", "US$", "£", "¥", "₹") else ""
        if marks not in readings:
            raise AmbiguousNumber(" or ".join(sorted(readings.values(), key=len)))
        readings = {marks: readings[marks]}
    if not readings:
        return None
    value = Decimal(parts["sign"] + parts["late_sign"] + readings.popitem()[1] + (parts["exponent"] or ""))
    unit = parts["currency"] or parts["unit"] or ""
    return Typed(value.scaleb(-2) if unit == "%" else value, unit)


def number_in(cell: Any, mark: str = ".") -> float | None:
    """The number that a cell holds under this decimal mark, or None."""
    if not isinstance(cell, str):
        return cell
    typed = read_number(cell, mark)
    return float(typed.value) if typed else None
