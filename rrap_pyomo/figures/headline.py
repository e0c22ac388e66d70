"""The figures in which engineers judge a design: `Result.figures`. Times are in hours, and rates per hour."""

from contextlib import suppress
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.figures.lifetime import lives, unit_hazard, why_no_lifetime
from rrap_pyomo.problem.design import Design

YEAR = 8760.0

Figures = dict[str, Any]


def figures_of(design: Design) -> Figures:
    """Only those that apply."""
    return _of_availability(design) | _of_mission(design) | _apportionment(design)


def _of_availability(design: Design) -> Figures:
    if design.system.measure != "availability":
        return {}
    return {"availability_percent": 100 * design.reliability, "downtime_per_year": YEAR * design.unreliability}


def _of_mission(design: Design) -> Figures:
    if not why_no_lifetime(design):
        with suppress(InputError):  # a Weibull standby that cannot be computed so far beyond its mission
            return dict(zip(("mttf", "b10"), lives(design) or (), strict=False))
    return {}


def _apportionment(design: Design) -> Figures:
    """What to ask of each supplier: the constant failure rate that gives the chosen reliability over the mission."""
    system, rows = design.system, []
    for subsystem, choice in zip(system.subsystems, design.choices, strict=True):
        if system.mission_time and choice.reliability and any(choice.counts):
            rate = unit_hazard(choice.reliability) / system.mission_time
            names = {"subsystem": subsystem.name, "component": subsystem.parts[0].name}
            rows.append(
                names | {"reliability": choice.reliability, "mtbf": 1 / rate if rate else None, "failure_rate": rate}
            )
    return {"apportionment": rows} if rows else {}
