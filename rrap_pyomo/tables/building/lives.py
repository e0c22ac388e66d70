"""The chance that one unit works, from whichever columns describe it."""

import math
from collections.abc import Mapping
from typing import Any

from rrap_pyomo.reliability.chance import complement
from rrap_pyomo.reliability.lifetimes import Erlang, Exponential, Life, Weibull
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tables.cells.headers import LIFE_COLUMNS
from rrap_pyomo.tables.directions import ignore_flag

MAX_PHASES = 1_000
OF_ITS_SUBSYSTEM = ("common_cause", "strategy", "duty")  # all that `describe_unit` takes from there

_ONLY_FOR_MEASURE = {"availability": "availability", "unavailability": "availability", "lambda_du": "pfd"}
_WAYS = "Give reliability, unreliability, failure_rate, mtbf, a Weibull life, or reliability_min and reliability_max."


class BadRow(Exception):
    def __init__(self, column: str, cause: str, fix: str) -> None:
        super().__init__(column, cause, fix)
        self.column, self.cause, self.fix = column, cause, fix


class NoMissionTime(Exception):
    """Its argument is the column that needs one."""


def describe_unit(row: Mapping[str, Any], settings: Mapping[str, Any], subsystem: Mapping[str, Any]) -> Unit:
    """One unit of a components row. `subsystem` has the values of the row's subsystem, over the settings."""
    unit = unit_without_life(row, settings, subsystem)
    unit = _with_life(row, unit, settings.get("measure", "reliability"), subsystem.get("strategy") == "warm")
    duty = row.get("duty", subsystem.get("duty", 1))
    return unit if duty == 1 else _on_duty(unit, duty)


def rate_on_duty(rate: float, duty: float, dormant_rate: float) -> float:
    """The failure rate of a unit that runs for this share of its time in service, and is dormant for the rest."""
    return duty * rate + complement(duty) * dormant_rate


def _on_duty(unit: Unit, duty: float) -> Unit:
    """An exponential life has the rate on duty. Any other ages by duty x t, so its clock runs that much slower."""
    life = unit.life
    if life is None:
        cause = "There is no model for a duty with a bare probability, which says nothing of the time that a unit runs."
        raise BadRow("duty", cause, "Give its failure_rate or mtbf, or give this row a duty of 1.")
    if isinstance(life, Exponential):
        return unit.with_life(Exponential(rate_on_duty(life.failures / life.hours, duty, unit.dormant_rate)))
    if not duty:
        return unit._replace(age=0.0).with_life(Exponential(0.0))
    slower = (
        Weibull(life.scale / duty, life.shape) if isinstance(life, Weibull) else Erlang(life.rate * duty, life.phases)
    )
    return unit._replace(age=unit.age / duty).with_life(slower)


def unit_without_life(row: Mapping[str, Any], settings: Mapping[str, Any], subsystem: Mapping[str, Any]) -> Unit:
    """A unit that never fails, with all that the row says beside its life."""
    beta = row.get("common_cause", subsystem.get("common_cause", 0.0))
    dormant, capacity = float(row.get("dormant_rate", 0)), row.get("capacity")
    time, age = float(settings.get("mission_time", 0)), float(row.get("age", 0))
    unit = Unit(0.0, 1.0, None, time, None, dormant, beta, row.get("fail_to_start", 0.0), age, capacity)
    measure = settings.get("measure", "reliability")
    if measure == "pfd" and row.get("duty", subsystem.get("duty", 1)) != 1:
        raise BadRow("duty", "There is no model for a duty in a safety function.", "Leave duty empty.")
    if age and not row.get("installed"):
        raise BadRow(
            "age", "age is given, but the row has no installed units.", "Fill in installed, or leave age empty."
        )
    if age and (measure != "reliability" or not row.keys() & {"failure_rate", "mtbf", "scale"}):
        raise BadRow(
            "age", "There is no model for an age without a life over a mission.", "Give one, or leave age empty."
        )
    if "reliability_min" in row and (row.get("installed") or "rate_factor" in settings):
        other = "installed units" if row.get("installed") else "a rate_factor"
        raise BadRow(
            "reliability_min", f"There is no model for a reliability range with {other}.", "Give one reliability."
        )
    return unit


def _with_life(row: Mapping[str, Any], unit: Unit, measure: str, warm: bool) -> Unit:
    given = [column for column in LIFE_COLUMNS if column in row]
    if len(given) > 1:  # a rate or a life that this measure has no use for is left to the ledger
        given = [column for column in given if _ONLY_FOR_MEASURE.get(column, measure) == measure] or given
    kind = row.get("life", "exponential")
    if kind != "exponential" or "shape" in row or "scale" in row:
        _check_distribution(row, kind, given)
    if len(given) != 1:
        _check_agreement(row, given)
    way = given[0]
    if (needed := _ONLY_FOR_MEASURE.get(way, measure)) != measure:
        raise BadRow(way, f"{way} needs the measure {needed}.", f"Set measure to {needed}, or give another life.")
    if way.endswith("availability"):
        return unit.with_chances(*_typed_pair(row.get("unavailability"), row.get("availability")))
    if measure == "availability":
        return _repaired(row, way, kind, unit)
    if way.startswith("reliability_"):
        _check_range(row, given)
    is_bare = way.startswith(("reliability", "unreliability"))
    if not unit.time and (not is_bare or (warm and "dormant_rate" in row)):
        raise NoMissionTime("dormant_rate" if is_bare else way)
    if is_bare:
        return unit.with_chances(
            *_typed_pair(row.get("unreliability"), row.get("reliability", row.get("reliability_min")))
        )
    return unit.with_life(_life(row, kind))


def _typed_pair(q: Any, r: Any) -> tuple[float, float]:
    return complement(r) if q is None else q, complement(q) if r is None else r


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


def is_exact_pair(row: Mapping[str, Any], given: list[str]) -> bool:
    """Whether two columns say the same in full. Both are then kept, since each has digits that the other may lack."""
    if {*given} in ({"unreliability", "reliability"}, {"unavailability", "availability"}):
        return bool(abs(row[given[0]] + row[given[1]] - 1) < 1e-14)
    return {*given} == {"failure_rate", "mtbf"} and math.isclose(row["failure_rate"] * row["mtbf"], 1, rel_tol=1e-12)


def _check_agreement(row: Mapping[str, Any], given: list[str]) -> None:
    """A row describes its life once, or twice if the two say the same."""
    if not given:
        raise BadRow("reliability", "The row does not say how reliable the part is.", _WAYS)
    if given != ["reliability_min", "reliability_max"] and not is_exact_pair(row, given):
        cause = f"The row has both {given[0]} and {given[1]}, and it is not clear which holds."
        raise BadRow(given[1], cause, f"Keep one of them, as with {ignore_flag(given[1])}.")


def _check_range(row: Mapping[str, Any], given: list[str]) -> None:
    if len(given) == 1:
        other = "reliability_max" if given[0] == "reliability_min" else "reliability_min"
        raise BadRow(other, f"{given[0]} is given without {other}.", "Give both ends of the range.")
    low, high = row["reliability_min"], row["reliability_max"]
    if low > high:
        raise BadRow("reliability_min", f"reliability_min is {low}, above reliability_max, {high}.", "Swap them.")


def _repaired(row: Mapping[str, Any], way: str, kind: str, unit: Unit) -> Unit:
    if way not in ("mtbf", "failure_rate") or kind != "exponential":
        column, what = (way, way) if kind == "exponential" else ("life", f"life = {kind}")
        raise BadRow(column, f"There is no model for availability with {what}.", "Give mtbf and mttr instead.")
    if "mttr" not in row:
        raise BadRow("mttr", "The measure is availability, but mttr is empty.", "Give the mean hours to repair.")
    return unit._replace(mttr=row["mttr"]).with_life(_life(row, kind))
