"""Columns that the schema does not know: resources, parameters of formulas and rules, and notes."""

import math
import re
from fractions import Fraction
from typing import Any

from rrap_pyomo.tables.cells.numbers import is_measure
from rrap_pyomo.tables.cells.units import scaled
from rrap_pyomo.tables.cells.values import MAX_NUMBER, BadValue, cell_number, fits_unit, not_a_number
from rrap_pyomo.tables.rows import Numeral, Unreadable, quoted

_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")  # digits that a number would not keep


def free_column(cells: list[Any], unit: str, marks: str) -> tuple[list[Any], str]:
    """The values of a column that the schema does not know, and their unit. Unless all are numbers, texts stay as
    typed.
    """
    if {*map(type, cells)} <= {int, float, type(None)}:
        return cells, unit
    if {*map(type, cells)} <= {str, type(None)} and len(texts := list(dict.fromkeys(cells))) < len(cells):
        distinct, unit = free_column(texts, unit, marks)  # each text need be read only once
        return list(map(dict(zip(texts, distinct, strict=True)).get, cells)), unit
    values: list[Any] = []
    number: Any
    common_unit, all_numbers = unit, True
    for cell in cells:
        try:
            number, own_unit = (cell, "") if cell is None or isinstance(cell, bool) else cell_number(cell, marks)
            if own_unit == "%":
                number = scaled(number, Fraction(100)) if unit == "%" else number
            elif own_unit and not fits_unit(own_unit, common_unit):
                if not is_measure(own_unit):
                    raise not_a_number(cell)
                raise BadValue(f"is in {own_unit}, but the column is in {common_unit}.", "Use one unit.")
            else:
                common_unit = common_unit or own_unit
        except BadValue as error:
            all_numbers = False
            values.append(Unreadable.because(cell, error.cause, error.fix) if type(cell) is str else cell)
            continue
        all_numbers = all_numbers and not (type(cell) is str and (_CODE.fullmatch(cell) or math.isinf(number)))
        values.append(number)
    if all_numbers:
        return values, common_unit
    return [_numeral(c, value) if type(c) is str else value for c, value in zip(cells, values, strict=True)], unit


def _numeral(text: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    numeral = Numeral(text)
    numeral.number = value
    return numeral


def free_number(value: Any, signed: bool = False) -> float:
    """The number in a cell that `free_column` returned. Call it once the number is needed: it raises BadValue if
    there is none.
    """
    number, own_unit = cell_number(value, "")
    if own_unit:
        raise not_a_number(value)
    if not abs(number) <= MAX_NUMBER:
        raise BadValue(f"is {quoted(value)}, and the limit on numbers is {MAX_NUMBER:g}.", "Enter a smaller number.")
    if number < 0 and not signed:
        raise BadValue(f"is {number:.15g}, but use is never negative.", "Enter 0 or more.")
    return float(number)
