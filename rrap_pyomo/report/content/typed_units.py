"""The units in which the author of a problem thinks. A unit of time is a name and a length in hours."""

from collections.abc import Iterable

from rrap_pyomo.tables.problem_data import ProblemData

# The least number of hours for which a unit is used, its name, and its length in hours.
_SPANS = ((17520.0, "years", 8760.0), (1.0, "h", 1.0), (1 / 60, "min", 1 / 60), (0.0, "s", 1 / 3600))


def mission_unit(data: ProblemData) -> tuple[str, float]:
    """The unit for times of a mission: that of its length as typed, or else one that suits that length."""
    typed = data.reading.unit("settings", "mission_time") or data.reading.unit("targets", "mission_time")
    hours = data.system.mission_time
    is_whole_years = bool(hours and hours % 8760 == 0)
    return typed or (("years", 8760.0) if is_whole_years else ("h", 1.0))


def interval_unit(data: ProblemData, intervals: Iterable[float]) -> tuple[str, float]:
    """The unit for proof-test intervals."""
    typed = data.reading.unit("subsystems", "test_interval") or data.reading.unit("settings", "test_interval")
    are_whole_months = all(hours % 730 == 0 for hours in intervals)
    return typed or (("months", 730.0) if are_whole_months else ("h", 1.0))


def part_unit(data: ProblemData, column: str) -> tuple[str, float] | None:
    """The unit in which a column of the components or of the catalogue was typed, if it had one."""
    return data.reading.unit("components", column) or data.reading.unit("parts", column)


def capacity_unit(data: ProblemData) -> str:
    places = ("components", "capacity"), ("parts", "capacity"), ("demand", "level"), ("settings", "demand")
    return next((typed[0] for place in places if (typed := data.reading.unit(*place))), "")


def suited_unit(hours: float) -> tuple[str, float]:
    """The unit in which this many hours read best."""
    return next((name, size) for least, name, size in _SPANS if hours >= least) if hours else ("h", 1.0)
