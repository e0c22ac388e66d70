"""The chance that one unit works, from whichever columns describe it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from rrap_pyomo.reliability.chance import complement, loss_of
from rrap_pyomo.reliability.lifetimes import Erlang, Exponential, Life, Weibull
from rrap_pyomo.tables.headers import LIFE_COLUMNS

MAX_PHASES = 1_000

_WAYS = "Give reliability, unreliability, failure_rate, mtbf, a Weibull life, or reliability_min and reliability_max."


class Unit(NamedTuple):
    unreliability: float
    reliability: float
    life: Life | None = None
    reliability_range: tuple[float, float] | None = None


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
        return _ranged(row, given)
    if way in ("reliability", "unreliability"):
        q = row["unreliability"] if "unreliability" in row else complement(row["reliability"])
        r = row["reliability"] if "reliability" in row else complement(q)
        if not (warm and "dormant_rate" in row):
            return Unit(q, r)
        if mission_time is None:
            raise NoMissionTime("dormant_rate")
        return Unit(q, r, Exponential(loss_of(q, r), row["dormant_rate"] * mission_time))
    if mission_time is None:
        raise NoMissionTime(way)
    life = _life(row, kind, mission_time)
    return Unit(*life.chance(), life)


def _life(row: Mapping[str, Any], kind: str, mission_time: float) -> Life:
    if kind == "weibull":
        try:
            return Weibull((mission_time / row["scale"]) ** row["shape"], float(row["shape"]))
        except OverflowError:
            return Weibull(math.inf, float(row["shape"]))
    hazard = float(row["failure_rate"] * mission_time if "failure_rate" in row else mission_time / row["mtbf"])
    if kind == "erlang":
        return Erlang(hazard, int(row["shape"]))
    return Exponential(hazard, float(row.get("dormant_rate", 0.0) * mission_time))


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


def _ranged(row: Mapping[str, Any], given: list[str]) -> Unit:
    if len(given) == 1:
        other = "reliability_max" if given[0] == "reliability_min" else "reliability_min"
        raise BadRow(other, f"{given[0]} is given without {other}.", "Give both ends of the range.")
    low, high = row["reliability_min"], row["reliability_max"]
    if low > high:
        raise BadRow("reliability_min", f"reliability_min is {low}, above reliability_max, {high}.", "Swap them.")
    return Unit(complement(low), low, None, (low, high))


def _available(row: Mapping[str, Any], way: str, kind: str) -> Unit:
    if way not in ("mtbf", "failure_rate") or kind != "exponential":
        column, what = (way, way) if kind == "exponential" else ("life", f"life = {kind}")
        raise BadRow(column, f"There is no model for availability with {what}.", "Give mtbf and mttr instead.")
    if "mttr" not in row:
        raise BadRow("mttr", "The measure is availability, but mttr is empty.", "Give the mean hours to repair.")
    up, down = (row["mtbf"], row["mttr"]) if "mtbf" in row else (1.0, row["failure_rate"] * row["mttr"])
    return Unit(down / (up + down), up / (up + down))
