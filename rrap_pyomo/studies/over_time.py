"""How the reliability of a design falls with time."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from rrap_pyomo.analysis.metrics.conditions import time_of
from rrap_pyomo.analysis.metrics.lifetime import curve_of, why_no_lifetime
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import data_of
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content.source import mission_unit
from rrap_pyomo.report.content.tabular import Chart, Column, Table
from rrap_pyomo.result import Result
from rrap_pyomo.studies.study import Study

_STEPS = 40
_REACH = 2  # times the longest mission
_NEEDS = "It needs a mission, and for each part a failure_rate, an mtbf or a life distribution."


def over_time(result: Result, times: Iterable[float] | None = None) -> Study:
    """The design's reliability at these times, in hours. By default they run from 0 to twice the longest mission."""
    if not isinstance(result, Result):
        raise InputError(f"over_time takes a Result, not a {type(result).__name__}.", "Solve or evaluate first.")
    design = result.design
    if design is None:
        raise InputError(f"over_time needs a design, but the result is {result.status}.", result.message)
    check_mission(design.system)
    if reason := why_no_lifetime(design):
        raise InputError(f"There is no reliability over time. {reason}", _NEEDS)
    targets = _targets(design.system)
    hours = _usual_times(design.system, targets) if times is None else _checked(times)
    curves = np.array([curve_of(design, each)(hours) for each in design.system.requirements if each.overall])
    q, r = curves[:, 0].max(axis=0), curves[:, 1].min(axis=0)
    rows = list(zip(hours.tolist(), r.tolist(), q.tolist(), strict=True))
    message = "The chance that the design has not failed by each time, in hours, with no repair."
    if len(curves) > 1:
        message += " At each time, the worst scenario counts."
    tables = partial(_tables, result, rows, targets, message)
    return Study(result._problem, [design], True, message, tables, partial(_data, rows, targets))


def check_mission(system: System) -> None:
    """What can be refused before a solve."""
    if system.measure != "reliability":
        raise InputError(
            f"There is no reliability over time: the measure is {system.measure}, a long-run mean.", _NEEDS
        )
    if not system.mission_time:
        raise InputError("There is no reliability over time: the problem has no mission_time.", _NEEDS)


def _targets(system: System) -> list[tuple[float, float]]:
    """The time and the reliability of each."""
    times = ((time_of(system, each.weights[0][0]), each.reliability) for each in system.requirements)
    return sorted({(time, reliability) for time, reliability in times if time and reliability})


def _usual_times(system: System, targets: list[tuple[float, float]]) -> Any:
    missions = [system.mission_time or 0.0, *(time for time, _ in targets)]
    even = max(missions) * (_REACH * np.arange(_STEPS + 1) / _STEPS)
    return np.union1d(even[~np.isclose(even[:, None], missions, rtol=1e-9, atol=0).any(axis=1)], missions)


def _checked(times: Any) -> Any:
    try:
        hours = np.array(list(times) if isinstance(times, Iterable) and not isinstance(times, str) else [times], float)
    except (TypeError, ValueError):
        hours = np.array([])
    if hours.ndim != 1 or not hours.size or not (np.isfinite(hours) & (hours >= 0)).all():
        raise InputError(f"The times are {times!r:.80}.", "Give hours, 0 or more, such as [0, 8760, 17520].")
    return hours


def _tables(result: Result, rows: list[Any], targets: list[tuple[float, float]], message: str) -> list[Table]:
    """Where the mission was typed in another unit, that gets a column too, and is the chart's."""
    unit, size = mission_unit(data_of(result._problem))
    columns = [Column("time", "amount"), Column("reliability", "reliability"), Column("unreliability", "unreliability")]
    if size != 1:
        columns, rows = [*columns, Column(f"time ({unit})", "amount")], [(*row, row[0] / size) for row in rows]
    chart = Chart("line", 0 if size == 1 else 3, 1, targets=[(time / size, target) for time, target in targets])
    return [Table("Over time", columns, rows, message, chart=chart)]


def _data(rows: list[Any], targets: list[tuple[float, float]]) -> dict[str, Any]:
    return {
        "points": [dict(zip(("time", "reliability", "unreliability"), row, strict=True)) for row in rows],
        "targets": [{"time": time, "reliability": reliability} for time, reliability in targets],
    }
