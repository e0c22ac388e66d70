"""Rows that describe a life twice, or a Weibull life without naming it."""

import math
from collections.abc import Sequence
from decimal import Decimal

from rrap_pyomo.tables.building.lives import is_exact_pair
from rrap_pyomo.tables.cells.units import factor_of
from rrap_pyomo.tables.entry import Entry
from rrap_pyomo.tables.rows import Faults, Row, Tables, headers_of
from rrap_pyomo.tables.schema import TABLES

# The first of these from which the others follow is the one that is read.
_WAYS = ("scale", "failure_rate", "mtbf", "unreliability", "reliability", "unavailability", "availability")
_LEAST_DIGITS = 2  # 0.9 stands for 0.90 at least, and so does not agree with 0.86


def settle_lives(tables: Tables, mission_time: float | None, faults: Faults) -> None:
    """Leave each row one description of its life, where its others are that one rounded to their printed digits."""
    for name in ("components", "parts"):
        rows: Sequence[Row] = tables.get(name, ())
        headers = headers_of(rows)
        ways = [way for way in _WAYS if way in headers]
        if "scale" in ways and "life" not in headers_of(tables.get("parts", ()) if name == "components" else ()):
            for row in rows:
                if "scale" in row and "shape" in row and "life" not in row.faulty:
                    row.setdefault("life", "weibull")
        factors = {way: _typed_factor(tables, name, way) for way in ways}
        dropped: dict[tuple[str, str], list[Row]] = {}
        for row in rows if len(ways) > 1 else ():
            given = [way for way in ways if way in row]
            if given[:2] == ["failure_rate", "mtbf"]:  # the rounder number is likelier the one that was given
                given[:2] = sorted(given[:2], key=lambda way: _digits(row[way], factors[way]))
            for source in given if len(given) > 1 else ():
                others = [way for way in given if way != source]
                implied = implied_by_life(row, source, mission_time)
                if all(way in implied and _agrees(implied[way], row[way], way, factors[way]) for way in others):
                    for way in () if is_exact_pair(row, given) else others:
                        del row[way]
                        dropped.setdefault((way, source), []).append(row)
                    break
        for (way, source), held in dropped.items():
            remark, brief = f"It agrees with {source}, which is read.", f"{way} in {name} (it agrees with {source})"
            faults.enter(Entry(name, held[0].origin.at(way), way, "", "", len(held), remark, brief))


def _typed_factor(tables: Tables, name: str, way: str) -> float:
    kind = "rate" if way == "failure_rate" else "time"
    unit = tables["settings"].units.get((name, way), "")
    return float(factor_of(kind, unit) or 1) if way in ("failure_rate", "mtbf") else 1.0


def _as_typed(value: float, factor: float) -> Decimal:
    return Decimal(f"{value / factor:.14g}").normalize()


def _digits(value: float, factor: float) -> int:
    return len(_as_typed(value, factor).as_tuple().digits)


def implied_by_life(row: Row, source: str, mission_time: float | None) -> dict[str, float]:
    """What the other columns would be, by this one."""
    value, life = row[source], row.get("life", "exponential")
    if source.endswith("bility"):
        return {source.removeprefix("un") if source.startswith("un") else f"un{source}": 1 - value}
    if source not in _WAYS or life != ("weibull" if source == "scale" else "exponential"):
        return {}
    try:
        if source == "scale":
            mean, hazard = value * math.gamma(1 + 1 / row["shape"]), ((mission_time or 0) / value) ** row["shape"]
        else:
            mean = value if source == "mtbf" else 1 / value
            hazard = (mission_time or 0) / mean
        implied = {"mtbf": mean} | ({} if source == "scale" else {"failure_rate": 1 / mean})
    except (KeyError, ArithmeticError):
        return {}
    if mission_time:
        implied |= {"reliability": math.exp(-hazard), "unreliability": -math.expm1(-hazard)}
    if "mttr" in row:
        implied |= {"availability": mean / (mean + row["mttr"]), "unavailability": row["mttr"] / (mean + row["mttr"])}
    return implied


def _agrees(exact: float, printed: float, way: str, factor: float) -> bool:
    return rounds_to(exact, printed, TABLES["components"].by_name[way].kind, factor)


def rounds_to(exact: float, printed: float, kind: str, factor: float) -> bool:
    """Whether `exact` is within half a unit of the last digit of `printed`, in the unit in which that was typed."""
    digits = _as_typed(printed, factor)
    last = min(int(digits.as_tuple().exponent), digits.adjusted() + 1 - _LEAST_DIGITS)
    if printed in (0, 1) and kind == "probability":
        last = -4
    return abs(exact - printed) / factor <= float(Decimal(5).scaleb(last - 1)) + 1e-14 * printed / factor
