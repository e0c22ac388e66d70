"""One cell as the type that its column asks for."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from rrap_pyomo.tables.cells.numbers import PLAIN, AmbiguousNumber, is_measure, read_number
from rrap_pyomo.tables.cells.units import TIME_UNITS, factor_of, is_unit, period_of, scaled
from rrap_pyomo.tables.names import fold, same_unit
from rrap_pyomo.tables.rows import Faults, Listed, Numeral, Shown, Unreadable, quoted
from rrap_pyomo.tables.schema import NUMERIC, ColumnSpec

MAX_NAME_LENGTH = 1_000
MAX_NUMBER = 1e100

_NOTHING = frozenset({"", "na", "n/a", "#n/a", "none", "null", "nan", "−"})  # after `fold`, so dashes too
_DASHES = ("-", "--", "–", "—")
_NO_CAP = frozenset({"inf", "+inf", "infinity", "∞", "unlimited", "nolimit"})
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "on", "x", "✓", "wahr", "vrai", "verdadero", "ja", "oui"), True),
    **dict.fromkeys(("false", "no", "n", "f", "0", "off", "falsch", "faux", "falso", "nein", "non"), False),
}
_CHOICES = {"hot": "active", "parallel": "active", "exp": "exponential", "pfdavg": "pfd"}
_NEAR_ONE = ("reliability", "availability", "target", "switch")

# In euros, such a number is refused as it is read.
_TWO_READINGS = re.compile(r"(?!.*(?:€|EUR))\D{0,4}(?<![.0])[1-9]\d{0,2}\.\d{3}(?: ?[^\d.,eE].*)?")
_COMMA_IN_A_NUMBER = re.compile(r"\d,\d{3}(?!\d)|(?<![\d,])\d,5(?![\d,])")
_VOTE = re.compile(r"(\d{1,4})(?:oo|outof|of|/)(\d{1,4})")  # after `fold`
SIL = re.compile(r"sil[ _-]*(\d+)", re.I)


class BadValue(Exception):
    """`cause` completes a sentence that starts with the column's name."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(cause, fix)
        self.cause, self.fix = cause, fix


def means_nothing(cell: Any) -> bool:
    """Whether the cell is empty, or holds a dash or a word for empty."""
    return cell is None or (type(cell) is str and len(cell) < 9 and fold(cell) in _NOTHING and cell[:1] != "#")


def converter(column: ColumnSpec, unit: str = "", marks: str = "") -> Callable[[Any], Any]:
    """The function that turns a filled cell into the column's value, or None. Both raise BadValue."""
    if column.kind in NUMERIC:
        factor = _factor(column, unit)
        return lambda cell: _quantity(cell, column, factor, unit, marks)
    if column.kind == "times":
        each = converter(replace(column, kind="time"), unit, marks)
        return lambda cell: _times(cell, each)
    if read := {"votes": _votes, "sil": _sil, "flag": _flag, "names": _names}.get(column.kind):
        return lambda cell: None if means_nothing(cell) else read(cell)
    if column.kind == "choice":
        return lambda cell: _choice(cell, column)
    convert = _name if column.kind == "name" else as_text
    return convert if column.required else lambda cell: None if cell in _DASHES else convert(cell)


def as_text(cell: Any) -> str:
    if type(cell) is str:
        return cell
    if isinstance(cell, Unreadable):
        raise BadValue(cell.cause, cell.fix)
    if isinstance(cell, Shown) and cell.text:
        return cell.text
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(float(cell))
    return str(cell)


def _name(cell: Any) -> str:
    text = as_text(cell)
    if len(text) > MAX_NAME_LENGTH:
        raise BadValue(f"has {len(text):,} characters, and the limit is {MAX_NAME_LENGTH:,}.", "Shorten it.")
    return text


def _flag(cell: Any) -> bool:
    text = as_text(cell)
    if text.casefold() not in _FLAGS:
        raise BadValue(f"is {quoted(text)}, but it must be true or false.", "Enter true, false, yes or no.")
    return _FLAGS[text.casefold()]


def _choice(cell: Any, column: ColumnSpec) -> str | None:
    if means_nothing(cell) and str(cell).casefold() != "none":
        return None
    word = fold(as_text(cell)).removesuffix("standby")
    word = _CHOICES.get(word, word)
    if word not in column.choices:
        *others, last = column.choices
        raise BadValue(f"is {quoted(as_text(cell))}, which is not known.", f"Enter {', '.join(others)} or {last}.")
    return word


def _items(cell: Any) -> list[Any]:
    """The members of a list in one cell. Commas separate, unless there are semicolons."""
    if isinstance(cell, Listed):
        return list(cell.items)
    if type(cell) is not str:
        return [cell]
    return [item.strip() for item in re.split(r"[;\n]" if ";" in cell else r"[,\n]", cell) if item.strip()]


def _names(cell: Any) -> tuple[str, ...] | None:
    return tuple(map(as_text, _items(cell))) or None


def _times(cell: Any, convert: Callable[[Any], Any]) -> tuple[float, ...] | None:
    """The hours, from least to most. In "6, 12 months", the last unit holds for both."""
    items = _items(cell)
    unit = re.search(r"(?<=[\d ])[^\W\d]+$", items[-1]) if items and type(items[-1]) is str else None
    hours = {convert(f"{item} {unit[0]}" if unit and item[-1].isdigit() else item) for item in items}
    return tuple(sorted(map(float, hours - {None}))) or None


def _votes(cell: Any) -> tuple[tuple[int, int], ...] | None:
    """Each vote of M out of N as (M, N), in the order typed."""
    votes = []
    for item in _items(cell):
        found = _VOTE.fullmatch(fold(as_text(item)))
        if not found or not 1 <= int(found[1]) <= int(found[2]):
            cause = f"has {quoted(as_text(item))}, which is no vote of M out of N, with M from 1 to N."
            raise BadValue(cause, "Write it like 1oo2, 2oo3.")
        votes.append((int(found[1]), int(found[2])))
    return tuple(dict.fromkeys(votes)) or None


def _sil(cell: Any) -> int:
    text = as_text(cell)
    level = found[1] if (found := SIL.fullmatch(text)) else text
    if level not in ("1", "2", "3", "4"):
        raise BadValue(f"is {quoted(text)}, but the levels are 1 to 4.", "Enter one of them, or set max_pfd instead.")
    return int(level)


def typed_unit(cell: Any, marks: str) -> str:
    """The unit typed beside a number, such as the m3/h of "40 m3/h", or beside the last of a list."""
    if type(cell) is str and re.search(r"[,;] ", cell):
        cell = cell.rpartition(", " if ";" not in cell else "; ")[2]
    try:
        unit = "" if means_nothing(cell) else cell_number(cell, marks)[1]
    except BadValue:
        return ""
    return unit if unit and ("/" in unit or is_unit(unit)) else ""


def is_number(cell: Any) -> bool:
    """Whether the cell holds a number under either decimal mark, with or without a unit."""
    if not isinstance(cell, str):
        return cell is not None and not isinstance(cell, bool)
    typed = read_number(cell, ".") or (read_number(cell, ",") if "," in cell or "." in cell else None)
    return typed is not None and (not typed.unit or is_unit(typed.unit))


def stop_at_two_readings(
    column: ColumnSpec | None, cells: Iterable[Any], marks: str, place: str, faults: Faults
) -> None:
    """Where no number shows the decimal mark, 50.000 may be 50 or 50,000. In a list, 8,760 may be 8 and 760."""
    is_list = column is not None and column.kind == "times"
    is_open = not marks and (column is None or is_list or column.kind in NUMERIC - {"probability"})
    for text in dict.fromkeys(cell for cell in cells if type(cell) is str) if is_list or is_open else ():
        if is_list and ";" not in text and _COMMA_IN_A_NUMBER.search(text):
            cause = f"{quoted(text)} could be one number or a list, since commas separate."
            faults.stop(cause, "Write numbers without commas, or put semicolons between them.", place)
            return
        if is_open and any(map(_TWO_READINGS.fullmatch, _items(text) if is_list else [text])):
            cause = f"In {quoted(text)} the point could mark decimals or group thousands, and nothing shows which."
            fix = "If the point groups thousands, take it out. If not, write another number of decimals."
            faults.stop(cause, fix, place)
            return


def list_text(values: tuple[Any, ...]) -> Any:
    """A list of names, votes or hours as a cell that reads back the same."""
    if isinstance(values[0], str):
        return "; ".join(values) + (";" if len(values) == 1 and "," in values[0] else "")
    if isinstance(values[0], tuple):
        return ", ".join(f"{m}oo{n}" for m, n in values)
    # A lone 1.234 could be read as a thousand and more, so such a number gets a further digit.
    texts = (re.sub(r"(\.\d{3})$", r"\g<1>0", as_text(hours)) for hours in values)
    return values[0] if len(values) == 1 else ", ".join(texts)


def _factor(column: ColumnSpec, unit: str) -> Fraction:
    if not unit or column.kind not in (*TIME_UNITS, "probability"):
        return Fraction(1)
    factor = factor_of(column.kind, unit)
    if factor is None:
        fix = (
            f"Use {TIME_UNITS[column.kind]}." if column.kind in TIME_UNITS else "Give a fraction, or use % as the unit."
        )
        raise BadValue(f"has the unit {quoted(unit)}, which is not known.", fix)
    return factor


def cell_number(cell: Any, marks: str) -> tuple[float, str]:
    """A cell's number, and the unit typed beside it."""
    if isinstance(cell, Unreadable):
        raise BadValue(cell.cause, cell.fix)
    if isinstance(cell, Numeral):
        return cell.number, ""
    if isinstance(cell, bool):
        raise BadValue(f"is {str(cell).lower()}, but it must be a number.", "Enter a number.")
    if isinstance(cell, Shown):
        return float(cell), "%" if cell.percent else ""
    if not isinstance(cell, str):
        return cell, ""
    if "," not in marks and len(cell) < 400 and PLAIN.fullmatch(cell):
        return int(cell) if cell.isdigit() and len(cell) < 16 else float(cell), ""
    try:
        typed = read_number(cell, marks)
    except AmbiguousNumber as error:
        cause = f"is {quoted(cell)}, which could be {error}, and no other number settles which."
        raise BadValue(cause, "Write it without a thousands separator, or with another number of decimals.") from None
    if typed is None:
        raise not_a_number(cell)
    number = float(typed.value)
    return int(number) if number.is_integer() and abs(number) < 1e15 else number, typed.unit


def not_a_number(cell: str) -> BadValue:
    if means_nothing(cell):
        return BadValue(f"is {quoted(cell)}, which could mean zero or unknown.", "Enter the number, or 0 for none.")
    if cell.startswith("="):
        return BadValue(f"is the text {quoted(cell)}, not a number.", "Enter the value of the formula.")
    return BadValue(f"is {quoted(cell)}, but it must be a number.", "Enter only the number; a unit goes in the header.")


def _quantity(cell: Any, column: ColumnSpec, factor: Fraction, unit: str, marks: str) -> float | None:
    kind = column.kind
    if type(cell) is float and kind == "probability" and 0 <= cell <= 1 and not unit:
        return cell
    if means_nothing(cell):
        return None
    is_cap = kind == "limit" or column.name in ("max_units", "stock")
    if is_cap and (cell == math.inf or (type(cell) is str and cell[0] != "-" and fold(cell) in _NO_CAP)):
        return None
    number, own_unit = cell_number(cell, marks)
    if not abs(number) <= MAX_NUMBER:
        raise BadValue(f"is {quoted(cell)}, and the limit on numbers is {MAX_NUMBER:g}.", "Enter a smaller number.")
    if own_unit == "%" and kind == "probability":
        factor = Fraction(1)
    elif own_unit == "%" == unit and kind == "amount":
        factor = Fraction(100)
    elif own_unit == "%" and kind == "rate" and unit:
        factor *= 100 if "%" in unit else 1  # the number is a fraction already
    elif own_unit and (kind in TIME_UNITS or (kind == "probability" and _is_scale_of_probability(own_unit))):
        factor = _factor(column, own_unit)
    elif own_unit and not _may_stand_beside(own_unit, column, unit):
        raise not_a_number(as_text(cell)) if isinstance(cell, str) else BadValue("is a percentage.", "Enter a number.")
    elif factor != 1 and kind == "probability" and 0 < number <= 1 and column.name.startswith(_NEAR_ONE):
        raise BadValue(
            f"is {number:g} under a header in percent, which could mean {number:g}% or {number * 100:g}%.",
            f"Enter {number * 100:g}, or take the % out of the header.",
        )
    value = scaled(number, factor)
    if kind == "probability":
        if column.name == "discount_rate" and 1 < value <= 100:
            raise BadValue(f"is {value:.15g}, but it must be a fraction from 0 to 1.", f"Enter {value:.15g}%.")
        return _probability(value, cell, marks)
    if kind == "count":
        value = round(value, 9)  # a formula may give 2.9999999999999996
        if value % 1 or value < column.least:
            raise BadValue(f"is {value:.15g}, but it must be a whole number, {column.least} or more.", "Correct it.")
        return int(value)
    if value < 0 or (column.above_zero and value == 0) or value > MAX_NUMBER:
        bound = "smaller" if value > 0 else "above 0" if column.above_zero else "0 or more"
        raise BadValue(f"is {number:.15g}, but it must be {bound}.", "Correct it.")
    return value + 0


def _is_scale_of_probability(unit: str) -> bool:
    return (factor_of("probability", unit) or 1) < 1 and period_of(unit) is None


def _may_stand_beside(own_unit: str, column: ColumnSpec, unit: str) -> bool:
    """Whether the unit leaves the number as it is."""
    if column.name == "years":
        return factor_of("time", own_unit) == 8760
    return column.kind in ("amount", "limit") and fits_unit(own_unit, unit)


def fits_unit(own_unit: str, unit: str) -> bool:
    if own_unit == "%":
        return unit != "%"
    return same_unit(own_unit, unit) if unit else is_measure(own_unit)


def _probability(value: float, cell: Any, marks: str) -> float:
    if not 0 <= value <= 1:
        fix = f"If you meant {value:.15g}%, enter {scaled(value, Fraction(1, 100))!r}." if 1 < value <= 100 else ""
        raise BadValue(f"is {value:.15g}, but it must be a probability between 0 and 1.", fix or "Correct it.")
    text = cell.text if isinstance(cell, Shown) else cell
    if value > 1 - 1e-11 and isinstance(text, str) and (typed := read_number(text, marks)) and typed.value < 1:
        exact = 1 - typed.value
        if abs(1 - Decimal(repr(float(value))) - exact) > exact / 10_000 and len(typed.value.as_tuple().digits) > 17:
            raise BadValue(f"is {text}, which has more digits than are kept.", f"Give an unreliability of {exact:g}.")
    return float(value) + 0.0


def decimals_shown(cell: Any, unit: str, marks: str) -> int:
    """The decimals of a probability as typed or formatted: 4 for 0.9870 and for 98.70%."""
    in_percent = round(-math.log10(factor_of("probability", unit) or 1))
    if isinstance(cell, Shown) and cell.decimals is not None:
        return cell.decimals + (2 if cell.percent else in_percent)
    typed = read_number(as_text(cell), marks if isinstance(cell, str) else ".")
    assert typed is not None
    return max(0, -int(typed.value.as_tuple().exponent)) + (0 if typed.unit == "%" else in_percent)
