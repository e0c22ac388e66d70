"""The figures in which engineers judge a design: `Result.figures`. Times are in hours, and rates per hour."""

import math
from contextlib import suppress
from typing import Any

from rrap_pyomo.analysis.metrics.conditions import condition_rows, demand_rows, own_requirement
from rrap_pyomo.analysis.metrics.importance import slopes_and_gains
from rrap_pyomo.analysis.metrics.lifetime import lives, unit_hazard, why_no_lifetime
from rrap_pyomo.analysis.metrics.safety import safety_figures
from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.design import Design
from rrap_pyomo.reliability.safety.equations import HOURS_A_YEAR

Figures = dict[str, Any]


def figures_of(design: Design) -> Figures:
    """The figures that apply to the design's measure. Its lives are in `life_figures`, since they take far longer."""
    system = design.system
    figures = safety_figures(design) if system.measure == "pfd" else {}
    levels = demand_rows(design)
    if system.measure == "availability":
        figures["availability_percent"] = 100 * design.reliability
        figures["downtime_per_year"] = HOURS_A_YEAR * design.unreliability
        figures |= _of_demand(levels) if levels else _outages(design)
    tables = {"conditions": condition_rows(design), "demand": levels, "apportionment": _apportionment(design)}
    return figures | _life_cycle(design) | {name: rows for name, rows in tables.items() if rows}


def life_figures(design: Design, spare_seconds: float = math.inf) -> Figures:
    """The MTTF and the B10 life, if the design has them and there is time to work them out.

    It has none under a demand that varies or counts in part, since no moment of failure is then defined.
    """
    demands = [each.demand for each in design.system.conditions if each.demand]
    if not why_no_lifetime(design) and not any(each.partial_credit or len(each.levels) > 1 for each in demands):
        with suppress(InputError):  # a Weibull standby that cannot be computed so far beyond its mission
            return lives(design, spare_seconds)
    return {}


def _of_demand(levels: list[dict[str, Any]]) -> Figures:
    return {
        "hours_short_per_year": HOURS_A_YEAR * sum(row["share"] * row["unreliability"] for row in levels),
        "not_delivered_per_year": HOURS_A_YEAR * sum(row["share"] * row["mean_shortfall"] for row in levels),
    }


def _outages(design: Design) -> Figures:
    """The system's outage rate is the sum over subsystems of their own, each times its Birnbaum importance."""
    total = 0.0
    for condition, weight in own_requirement(design).weights:
        slopes = slopes_and_gains(design, condition)[0].tolist()
        for subsystem, choice, slope in zip(design.system.subsystems, design.choices, slopes, strict=True):
            units = subsystem.units(condition)
            held = [(unit, n) for unit, n in zip(units, choice.counts, strict=True) if n]
            if subsystem.is_parallel and all(unit.mttr for unit, _ in held):  # far faster, for thousands of them
                down = math.prod(unit.unreliability**n for unit, n in held)
                rate: float | None = down * sum(n / (unit.mttr or math.inf) for unit, n in held)
            else:
                rate = subsystem.kind.outage_rate(units, choice.counts, choice.decisions)
            if rate is None:
                return {}
            total += weight * slope * rate
    return {"outages_per_year": HOURS_A_YEAR * total, "mean_outage": design.unreliability / total} if total else {}


def _life_cycle(design: Design) -> Figures:
    for resource, total in zip(design.system.resources, design.amounts, strict=True):
        if resource.purchase is not None and math.isfinite(total):
            purchase, losses = design.amounts[resource.purchase], resource.price_of_failure * design.unreliability
            rest = total - purchase - losses
            upkeep = rest if rest > 1e-13 * total else 0.0
            return {"life_cycle_cost": total, "purchase": purchase, "upkeep": upkeep, "losses": losses}
    return {}


def _apportionment(design: Design) -> list[dict[str, Any]]:
    """What to ask of each supplier: the constant failure rate that gives the chosen reliability over the mission."""
    system, rows = design.system, []
    for subsystem, choice in zip(system.subsystems, design.choices, strict=True):
        if system.mission_time and choice.reliability and any(choice.counts):
            rate = unit_hazard(choice.reliability) / system.mission_time
            names = {"subsystem": subsystem.name, "component": subsystem.parts[0].name}
            rows.append(
                names | {"reliability": choice.reliability, "mtbf": 1 / rate if rate else None, "failure_rate": rate}
            )
    return rows
