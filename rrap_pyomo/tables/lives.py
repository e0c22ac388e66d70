"""The chance that one unit works, from whichever columns describe it."""

import math
from collections.abc import Mapping
from typing import Any

from rrap_pyomo.reliability.chance import complement
from rrap_pyomo.reliability.lifetimes import Erlang, Exponential, Life, Weibull
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tables.headers import LIFE_COLUMNS

MAX_PHASES = 1_000

_WAYS = "Give reliability, unreliability, failure_rate, mtbf, a Weibull life, or reliability_min and reliability_max."


class BadRow(Exception):
    def __init__(self, column: str, cause: str, fix: str) -> None:
        super().__init__(column, cause, fix)
        self.column, self.cause, self.fix = column, cause, fix


class NoMissionTime(Exception):
    """Its argument is the column that needs one."""


def describe_unit(row: Mapping[str, Any], mission_time: float | None, availability: bool, warm: bool) -> Unit:
    given = [column for column in LIFE_COLUMNS if column in row]
    kind = row.get("life", "exponential")
    if kind != "exponential" or "shape" in row or "scale" in row:
        _check_distribution(row, kind, given)
    if len(given) != 1:
        _check_agreement(row, given)
    way = given[0]
    if availability:
        return _available(row, way, kind)
    if way.startswith("reliability_"):
        _check_range(row, given)
    if mission_time is None and not way.startswith(("reliability", "unreliability")):
        raise NoMissionTime(way)
    if mission_time is None and warm and "dormant_rate" in row:
        raise NoMissionTime("dormant_rate")
    r = row.get("reliability", row.get("reliability_min", 0.0))
    q = row["unreliability"] if "unreliability" in row else complement(r)
    r = complement(q) if given == ["unreliability"] else r
    unit = Unit(q, r, None, float(mission_time or 0), None, float(row.get("dormant_rate", 0)))
    return unit if way.startswith(("reliability", "unreliability")) else unit.with_life(_life(row, kind))


def _life(row: Mapping[str, Any], kind: str) -> Life:
    if kind == "weibull":
        return Weibull(row["scale"], float(row["shape"]))
    if kind == "erlang":
        return Erlang(row["failure_rate"], int(row["shape"]))
    return Exponential(row["failure_rate"]) if "failure_rate" in row else Exponential(1.0, row["mtbf"])


def _check_distribution(row: Mapping[str, Any], kind: str, given: list[str]) -> None:
    if kind == "exponential":
        column = "scale" if "scale" in row else "shape"
        if column == "scale" or row["shape"] != 1:
            fix = f"Set life to weibull or erlang, or leave {column} empty."
            raise BadRow(column, f"{column} is given, but the life is exponential.", fix)
        return
    needed = "scale" if kind == "weibull" else "failure_rate"
    for column in ("shape", needed):
        if column not in row:
            raise BadRow(column, f"life is {kind}, but {column} is empty.", f"Give shape and {needed}.")
    for column in given:
        if column != needed:
            raise BadRow(column, f"life is {kind}, which takes no {column}.", f"Give only shape and {needed}.")
    if kind == "erlang" and (row["shape"] % 1 or row["shape"] > MAX_PHASES):
        cause = f"shape is {row['shape']:g}, but an Erlang life has a whole number of phases, up to {MAX_PHASES:,}."
        raise BadRow("shape", cause, "Correct it, or use a Weibull life.")


def _check_agreement(row: Mapping[str, Any], given: list[str]) -> None:
    """A row describes its life once, or twice if the two say the same."""
    if not given:
        raise BadRow("reliability", "The row does not say how reliable the part is.", _WAYS)
    if given == ["reliability", "unreliability"]:
        agree = abs(row["reliability"] + row["unreliability"] - 1) < 1e-14
    elif given == ["failure_rate", "mtbf"]:
        agree = math.isclose(row["failure_rate"] * row["mtbf"], 1, rel_tol=1e-12)
    else:
        agree = given == ["reliability_min", "reliability_max"]
    if not agree:
        cause = f"The row has both {given[0]} and {given[1]}, and it is not clear which holds."
        raise BadRow(given[1], cause, "Keep one of them, or rename the other column to make it a note.")


def _check_range(row: Mapping[str, Any], given: list[str]) -> None:
    if len(given) == 1:
        other = "reliability_max" if given[0] == "reliability_min" else "reliability_min"
        raise BadRow(other, f"{given[0]} is given without {other}.", "Give both ends of the range.")
    low, high = row["reliability_min"], row["reliability_max"]
    if low > high:
        raise BadRow("reliability_min", f"reliability_min is {low}, above reliability_max, {high}.", "Swap them.")


def _available(row: Mapping[str, Any], way: str, kind: str) -> Unit:
    if way not in ("mtbf", "failure_rate") or kind != "exponential":
        column, what = (way, way) if kind == "exponential" else ("life", f"life = {kind}")
        raise BadRow(column, f"There is no model for availability with {what}.", "Give mtbf and mttr instead.")
    if "mttr" not in row:
        raise BadRow("mttr", "The measure is availability, but mttr is empty.", "Give the mean hours to repair.")
    life = Exponential(1.0, row["mtbf"]) if "mtbf" in row else Exponential(row["failure_rate"])
    return Unit(0.0, 1.0, mttr=row["mttr"], dormant_rate=float(row.get("dormant_rate", 0))).with_life(life)
