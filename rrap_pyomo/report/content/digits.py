"""Numbers as text, with the digits that matter."""

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import Any, Literal

Kind = Literal["text", "count", "amount", "reliability", "unreliability", "share", "percent", "figure", "given"]

_SIGNIFICANT_DIGITS = {"amount": 6, "figure": 4}
_FEWEST_DECIMALS, _MOST_DECIMALS = 6, 15  # of a reliability in a table
_MOST_DECIMALS_ALONE = 17  # past these, a reliability is written as 1 - q
_FORMATS_WITHOUT_DECIMALS = {"count": ",", "share": ".1%", "amount": ".6g", "given": ".15g"}


def cell_text(value: Any, kind: Kind) -> str:
    """A value that stands alone, with the decimals that suit it."""
    return formatted(value, kind, decimals_for(kind, [value]))


def formatted(value: Any, kind: Kind, decimals: int | None) -> str:
    """A value with so many decimals or, for None, in the general format of its kind."""
    if value is None:
        return ""
    if isinstance(value, str) or kind == "text":
        return str(value)
    if decimals is None:
        return format(value, _FORMATS_WITHOUT_DECIMALS.get(kind, ".3e"))
    return f"{value:.{decimals}%}" if kind == "percent" else f"{value:,.{decimals}f}"


def sizes_of(values: Iterable[Any]) -> set[float]:
    """The absolute values of the numbers other than 0."""
    return {abs(value) for value in values if not isinstance(value, str) and value}


def decimals_for(kind: Kind, values: Iterable[Any]) -> int | None:
    """The number of decimals that suits all these values, or None if they need exponents or their kind has a format.

    Reliabilities get three digits after their longest run of nines. Amounts get no zeros that none of them needs.
    """
    if kind in ("text", "count", "share", "unreliability"):
        return None
    sizes = sizes_of(values)
    if kind in ("reliability", "percent"):
        nines = int(-math.log10(min((1 - size for size in sizes if size < 1), default=1.0)))
        if kind == "reliability":
            return _decimals_needed(sizes, min(max(nines + 3, _FEWEST_DECIMALS), _MOST_DECIMALS), 0.0)
        return _decimals_needed({100 * size for size in sizes}, min(max(nines + 1, 2), _MOST_DECIMALS - 2), 1e-15)
    if sizes and not 1e-4 <= min(sizes) <= max(sizes) < 1e15:
        return None
    if kind == "given":
        return _decimals_needed(sizes, _MOST_DECIMALS, 1e-15)
    if kind == "amount" and (cents := _decimals_needed(sizes, 3)) < 3:
        return cents
    # The largest value keeps all the significant digits of its kind, and the smallest at least three.
    largest, smallest = (math.floor(math.log10(pick(sizes, default=1))) for pick in (max, min))
    most = max(0, _SIGNIFICANT_DIGITS[kind] - 1 - largest, 2 - smallest)
    return _decimals_needed({round(size, most) for size in sizes}, most)


def _decimals_needed(sizes: set[float], most: int, within: float = 1e-11) -> int:
    """The fewest decimals, up to `most`, that show every size to this relative precision."""
    for decimals in range(most):
        if all(math.isclose(size, round(size, decimals), rel_tol=within) for size in sizes):
            return decimals
    return most


def reliability_text(reliability: float, unreliability: float) -> str:
    """Six digits past the nines, so that a reliable design never reads as 1."""
    if unreliability == 0 or reliability < 0.1:
        return f"{reliability:.7g}"
    decimals = 5 - math.floor(math.log10(unreliability))
    if decimals > _MOST_DECIMALS_ALONE:
        return f"1 - {unreliability:.6g}"
    return f"{1 - Decimal(unreliability):.{decimals}f}".rstrip("0")


def amount_text(amount: float) -> str:
    return f"{amount:,.10g}"


def gap_text(gap: float) -> str:
    return f"{gap:.2%}" if gap >= 1e-3 else f"{gap:.2g}"


def finite(number: float) -> float | None:
    """The number, or None for an infinity or NaN, which neither a cell nor JSON can hold."""
    return float(number) if math.isfinite(number) else None
