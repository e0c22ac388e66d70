"""Numbers as text, with the digits that matter."""

import math
from decimal import Decimal

_MOST_DECIMALS = 17


def reliability_text(reliability: float, unreliability: float) -> str:
    """Six digits past the nines, so that a reliable design never reads as 1."""
    if unreliability == 0 or reliability < 0.1:
        return f"{reliability:.7g}"
    decimals = 5 - math.floor(math.log10(unreliability))
    if decimals > _MOST_DECIMALS:
        return f"1 - {unreliability:.6g}"
    return f"{1 - Decimal(unreliability):.{decimals}f}".rstrip("0")


def amount_text(amount: float) -> str:
    return f"{amount:,.10g}"


def gap_text(gap: float) -> str:
    return f"{gap:.2%}" if gap >= 1e-3 else f"{gap:.2g}"


def finite(number: float) -> float | None:
    """None for what neither a cell nor JSON can hold."""
    return float(number) if math.isfinite(number) else None
