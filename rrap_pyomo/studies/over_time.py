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
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.report.content.tabular import Chart, Column, Table
from rrap_pyomo.report.content.typed_units import mission_unit
from rrap_pyomo.result import Result
from rrap_pyomo.studies.study import Study, design_in

_STEPS = 40
_REACH = 2  # times the longest mission
_NEEDS = "It needs a mission, and for each part a failure_rate, an mtbf or a life distribution."


def over_time(result: Result, times: Iterable[float] | None = None) -> Study:
    """Give the reliability of a design at other times than the end of its mission.

    Parameters
    ----------
    result : Result
        What `solve` or `evaluate` returned. Its parts need lives, such as a failure rate.
    times : list of float, optional
        In hours. By default they run from 0 to twice the longest mission.

    Returns
    -------
    Study

    Examples
    --------
    >>> study = rrap.over_time(rrap.solve("pumping-station"), times=[0, 8760])
    >>> study.to_dict()["points"][0]["reliability"]
    1.0
    """
    design = design_in(result, "over_time")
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
    """Refuse a problem that has no mission. This needs no design, so a command can ask before it solves."""
    if system.measure != "reliability":
        raise InputError(
            f"There is no reliability over time: the measure is {system.measure}, a long-run mean.", _NEEDS
        )
    if not system.mission_time:
        raise InputError("There is no reliability over time: the problem has no mission_time.", _NEEDS)


def _targets(system: System) -> list[tuple[float, float]]:
    """Each target, as its time and the reliability that it asks for."""
    times = ((time_of(system, each.weights[0][0]), each.reliability) for each in system.requirements)
    return sorted({(time, reliability) for time, reliability in times if time and reliability})


def _usual_times(system: System, targets: list[tuple[float, float]]) -> Floats:
    """Even steps, and the exact time of each mission in place of a step that differs from it only by rounding."""
    missions = [system.mission_time or 0.0, *(time for time, _ in targets)]
    even = max(missions) * (_REACH * np.arange(_STEPS + 1) / _STEPS)
    is_a_mission = np.isclose(even[:, None], missions, rtol=1e-9, atol=0).any(axis=1)
    return np.union1d(even[~is_a_mission], missions)


def _checked(times: Iterable[float] | float) -> Floats:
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
