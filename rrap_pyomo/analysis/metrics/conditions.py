"""A design under each of its conditions: times, scenarios and levels of demand."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rrap_pyomo.problem.conditions import level_chances, level_weights
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.requirements import Condition, Demand, Requirement
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Floats, loss_of

_BINDING_SHARE = 0.9  # of the failures that a target allows: whole units seldom meet one exactly


def own_requirement(design: Design) -> Requirement:
    """The requirement that gives the design its reliability. Under robust = worst, that is the worst scenario's."""
    met = zip(design.system.requirements, design.requirement_chances, strict=True)
    return max((pair for pair in met if pair[0].overall), key=lambda pair: loss_of(*pair[1]))[0]


def has_partial_credit(system: System) -> bool:
    return any(each.demand and each.demand.partial_credit for each in system.conditions)


def time_of(system: System, condition: Condition) -> float | None:
    """The length of the mission under this condition, which a scenario may change. None if there is no mission."""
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
    """A row for each scenario or time, with the design's figures there.

    A row binds if it is the scenario that weighs most, or if it is a target that the design meets with little
    margin.
    """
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
    sums: dict[float, Floats] = {}  # over the scenarios, by their weights
    for condition, weight in own_requirement(design).weights:
        for level, terms in _terms_of_levels(design, condition):
            sums[level] = sums.get(level, 0.0) + weight * terms
    rows = []
    for level in sorted(sums):
        share, met, short, shortfall, failures = sums[level].tolist()
        if share:
            rows.append(
                {
                    "level": level,
                    "share": share,
                    "reliability": met / share,
                    "unreliability": short / share,
                    "mean_shortfall": shortfall / share,
                    "share_of_failures": _ratio(failures, design.unreliability),
                }
            )
    return _with_binding(rows, [row["share_of_failures"] or 0.0 for row in rows]) if rows else []


def _terms_of_levels(design: Design, condition: Condition) -> list[tuple[float, Floats]]:
    """Each level above 0 with five terms: its share of the time; that share times the chance of meeting it, of
    falling short, and times the mean shortfall; and its part in the system's unreliability.
    """
    if (demand := condition.demand) is None:
        return []
    asked = [(level, share) for level, share in zip(demand.levels, demand.shares, strict=True) if level]
    levels, shares = zip(*asked, strict=True)

    def chances(partial_credit: bool) -> Floats:
        under = replace(condition, demand=Demand(levels, shares, partial_credit))
        return level_chances(design.system, under, design.held)[..., 0]

    (short, met), (lost, _) = chances(partial_credit=False), chances(partial_credit=True)
    failures = demand.weights[-len(levels) :] * (lost if demand.partial_credit else short)
    terms = np.column_stack([shares, met * shares, short * shares, lost * levels * shares, failures])
    return list(zip(levels, terms, strict=True))
