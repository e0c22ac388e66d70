"""A design under each of its conditions: times, scenarios and levels of demand."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rrap_pyomo.problem.conditions import level_chances, level_weights
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.requirements import Condition, Demand, Requirement
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import loss_of

_BINDING_SHARE = 0.9  # of the failures that a target allows: whole units seldom meet one exactly


def own_requirement(design: Design) -> Requirement:
    """The one that gives the design its reliability: under robust = worst, that of the worst scenario."""
    met = zip(design.system.requirements, design.requirement_chances, strict=True)
    return max((pair for pair in met if pair[0].overall), key=lambda pair: loss_of(*pair[1]))[0]


def has_partial_credit(system: System) -> bool:
    return any(each.demand and each.demand.partial_credit for each in system.conditions)


def time_of(system: System, condition: Condition) -> float | None:
    """The length of its mission, which a scenario may change."""
    if system.measure != "reliability":
        return None
    units = (unit for subsystem in system.subsystems for unit in subsystem.units(condition))
    return next((unit.time for unit in units if unit.life), system.mission_time)


def subsystem_chances(design: Design) -> Sequence[tuple[float | None, float | None]]:
    """(Q, R) of each subsystem as if it stood alone, or None for trains, which carry a demand together."""
    system = design.system
    if system.has_one_condition and system.measure != "pfd":
        return design.subsystem_chances
    if system.structure is not None and system.peak_demand:
        return [(None, None)] * len(design.choices)
    return [(min(q, 1.0), max(1 - q, 0.0)) for q in design.subsystem_unreliabilities]


def condition_rows(design: Design) -> list[dict[str, Any]]:
    """A row for each scenario or time. What binds is the scenario that weighs most, or a target with little margin."""
    system = design.system
    if len(system.conditions) < 2:
        return []
    rows: list[dict[str, Any]] = []
    for requirement, chances in zip(system.requirements, design.requirement_chances, strict=True):
        is_mean = len(requirement.weights) > 1
        for condition, weight in requirement.weights:
            own = (
                (level_weights(condition) @ level_chances(system, condition, design.held))[:, 0] if is_mean else chances
            )
            target = None if is_mean else requirement.reliability or None
            rows.append(
                {
                    "scenario": None if condition.scenario is None else condition.name,
                    "time": time_of(system, condition),
                    "peak_demand": condition.demand.levels[-1] if condition.demand else None,
                    "probability": weight if is_mean else None,
                    "reliability": float(own[1]),
                    "unreliability": float(own[0]),
                    "target": target,
                    "share_of_allowed": _ratio(own[0], requirement.unreliability) if target else None,
                }
            )
    if rows[0]["scenario"] is not None:
        weighted = [row["unreliability"] * (1 if row["probability"] is None else row["probability"]) for row in rows]
        return _with_binding(rows, weighted)
    shares = [row["share_of_allowed"] or 0.0 for row in rows]
    # Where only the targets keep a resource from falling further, the tightest binds whatever its margin.
    is_held_up = system.minimises and not system.resources[system.minimised_position].price_of_failure
    least = min(max(shares), _BINDING_SHARE) if is_held_up else _BINDING_SHARE
    return [row | {"binds": 0 < least <= share} for row, share in zip(rows, shares, strict=True)]


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def _with_binding(rows: list[dict[str, Any]], weights: list[float]) -> list[dict[str, Any]]:
    most = max(weights)
    return [row | {"binds": 0 < most <= weight * (1 + 1e-9)} for row, weight in zip(rows, weights, strict=True)]


def demand_rows(design: Design) -> list[dict[str, Any]]:
    """A row for each level: its share of the time, the chance of falling short, and the mean shortfall.

    The level that binds is the one with the largest part in the system's unreliability.
    """
    sums: dict[float, list[float]] = {}
    for condition, weight in own_requirement(design).weights:
        if (demand := condition.demand) is None:
            continue
        asked = [(level, share) for level, share in zip(demand.levels, demand.shares, strict=True) if level]
        levels, shares = zip(*asked, strict=True)
        (short, met), (lost, _) = (
            level_chances(design.system, replace(condition, demand=Demand(levels, shares, partly)), design.held)[..., 0]
            for partly in (False, True)
        )
        parts = demand.weights[-len(levels) :] * (lost if demand.partial_credit else short)
        for level, share, *chances, part in zip(levels, shares, met, short, lost * levels, parts, strict=True):
            terms = [share, *(share * chance for chance in chances), part]
            sums[level] = [
                was + weight * float(term) for was, term in zip(sums.get(level, [0.0] * 5), terms, strict=True)
            ]
    rows = [
        {
            "level": level,
            "share": share,
            "reliability": met / share,
            "unreliability": short / share,
            "mean_shortfall": lost / share,
            "share_of_failures": _ratio(part, design.unreliability),
        }
        for level, (share, met, short, lost, part) in sorted(sums.items())
        if share
    ]
    return _with_binding(rows, [row["share_of_failures"] or 0.0 for row in rows]) if rows else []
