"""Values from JSON, Python and pandas as raw cells."""

import math
import reprlib
from decimal import Decimal
from fractions import Fraction
from typing import Any

from rrap_pyomo.tables.names import tidy
from rrap_pyomo.tables.rows import Listed, Numeral, Shown, Unreadable, quoted


def plain_cell(value: Any) -> Any:
    """A value from JSON, Python or pandas as a raw cell."""
    kind = type(value)
    if kind is str:
        text = tidy(value)
        return (text if text.isascii() else text.encode("utf-8", "replace").decode()) or None
    if kind is float:
        return None if value != value else value
    if kind is int and value.bit_length() > 1_000:
        return math.inf
    if kind in (int, bool, Shown) or value is None:
        return value
    if kind.__name__ in ("NAType", "NaTType"):
        return None
    if kind.__name__ in ("float32", "float16"):
        return plain_cell(float(str(value)))  # the decimal that was typed, not its nearest short float
    if isinstance(value, str):
        return value if isinstance(value, (Unreadable, Numeral)) else plain_cell("".join(value))
    if isinstance(value, (Decimal, Fraction, float)):
        return plain_cell(float(value))
    if getattr(value, "shape", None) == () and type(value.item()) is not kind:
        return plain_cell(value.item())
    text = reprlib.repr(value) if isinstance(value, (list, dict)) else str(value)[:200]
    cause, fix = f"holds a {kind.__name__}, {quoted(text)}.", "Give one number or one text."
    if not isinstance(value, (list, tuple)):
        return Unreadable.because(text, cause, fix)
    listed = Listed.because(text, cause, fix)
    listed.items = ["oo".join(map(str, v)) if isinstance(v, (list, tuple)) else str(v) for v in value]
    return listed
