"""Times and rates that a sheet gives with no unit, and that are absurd in hours."""

from collections.abc import Collection, Iterator
from typing import Any

from rrap_pyomo.errors import Fault
from rrap_pyomo.tables.cells.units import period_of
from rrap_pyomo.tables.directions import rename_flag, set_flag
from rrap_pyomo.tables.rows import Faults, Row, Settings, Tables

_SHORTEST_LIFE = 50  # hours, on average
_MOST_LIVES_IN_A_MISSION = 20
_HIGHEST_SAFETY_RATE = 1e-3  # an hour
_SHORTEST_BESIDE_YEARS = 100  # hours of a mission or an age, where lives are typed in months or years
_SHORTEST_TEST_INTERVAL = 400  # hours, so that 365 days is caught; whole weeks pass
_A_WEEK, _A_MONTH = 168, 730

_LIVES = ("mtbf", "scale", "failure_rate")
_SAFETY_RATES = ("lambda_du", "lambda_dd", "lambda_s", "lambda_sd", "lambda_su")


def stop_at_absurd_hours(tables: Tables, modelled: Collection[str], faults: Faults) -> None:
    """The subsystems in `modelled` have a model of the user's own, which may count time in any way."""
    settings: Settings = tables["settings"]
    for table, column in settings.unitless:
        rows: list[Row] = [Row(settings)] if table == "settings" else tables.get(table, [])
        rows = [row for row in rows if row.get("subsystem") not in modelled]
        row = next((row for row in rows if column in row and _is_absurd(column, row, settings)), None)
        if row is None:
            continue
        number = min(row[column]) if type(row[column]) is tuple else row[column]
        is_rate = column.endswith("_rate") or column in _SAFETY_RATES
        read, hours, years = ("an hour", "per hour", "per year") if is_rate else ("hours", "h", "years")
        cause = f"{column} has no unit, and {number:g} {read} is hard to believe."
        if table == "settings":
            flags = [set_flag(column, f"{number:g} {unit}") for unit in (years, hours)]
            settings.stops[Fault(cause, f"State it, as with {' or '.join(flags)}.", settings.at(column))] = column
        else:
            typed = settings.headers.get((table, column), column)
            flags = [rename_flag(typed, f"{column} ({unit})") for unit in (years, hours)]
            faults.stop(cause, f"State it in the header, or with {' or '.join(flags)}.", row.origin.at(column))


def _is_absurd(column: str, row: Row, settings: Settings) -> bool:
    value = row[column]
    if column in ("test_interval", "stroke_interval"):
        intervals = value if type(value) is tuple else (value,)
        return any(hours < _SHORTEST_TEST_INTERVAL and hours % _A_WEEK for hours in intervals)
    if column in ("mission_time", "age"):
        return 0 < value < _SHORTEST_BESIDE_YEARS and any(hours >= _A_MONTH for hours in _periods_of_lives(settings))
    if column in _SAFETY_RATES:
        return bool(value > _HIGHEST_SAFETY_RATE)
    if column in (*_LIVES, "dormant_rate") and value:
        mission = settings.get("mission_time", 0)
        return _mean_life(column, row) < max(_SHORTEST_LIFE, mission / _MOST_LIVES_IN_A_MISSION, row.get("mttr", 0))
    return False


def _mean_life(column: str, row: dict[str, Any]) -> float:
    if column in ("mtbf", "scale"):
        return float(row[column])
    phases = row.get("shape", 1) if row.get("life") == "erlang" else 1
    return float(phases / row[column])


def _periods_of_lives(settings: Settings) -> Iterator[float]:
    """The hours of the unit of time in which each column of lives was typed. Rates in FIT or FPMH name none."""
    for (_, column), unit in settings.units.items():
        if column in _LIVES and (hours := period_of(unit)) and hours <= 12 * _A_MONTH:
            yield hours
