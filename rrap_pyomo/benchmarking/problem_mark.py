"""The fingerprint of a problem, which a file of runs stores and so must not change from release to release.

A problem of format 1 is hashed as release 0.1 held it in memory. Any other is hashed by its clean tables.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from rrap_pyomo.benchmarking.fingerprint import fingerprint
from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.problem.system import Part, Subsystem
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.reliability.lifetimes import Erlang, Weibull
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tables.building.subsystems import subsystem_rows
from rrap_pyomo.tables.names import Lookup
from rrap_pyomo.tables.rows import Faults
from rrap_pyomo.tables.upgrade import lowest_format

_DESCRIPTIVE = ("name", "description", "reference", "format", "design", "published")
_KIND_DEFAULTS = {"strategy": "active", "switch": 1.0, "switch_model": "each", "common_cause": 0.0}


def problem_mark(problem: Problem) -> str:
    tables, system = data_of(problem).tables, data_of(problem).system
    if lowest_format(tables) > 1:
        return fingerprint(_deciding({**tables, "settings": _deciding(tables["settings"])}))
    own = subsystem_rows(tables, Lookup([each.name for each in system.subsystems]), Faults())
    subsystems = tuple(
        _subsystem(each, {**tables["settings"], **own.get(i, {})}) for i, each in enumerate(system.subsystems)
    )
    resources = tuple(_resource(problem, j) for j in range(len(system.resources)))
    goal = system.requirement
    target = _record("Target", system.minimised, goal.unreliability, goal.reliability) if system.minimises else None
    charges = tuple(_record("FixedCharge", each.part, each.rows, each.amounts) for each in system.fixed_charges)
    parts = subsystems, resources, target, system.structure, system.rules, charges
    return fingerprint([parts, system.mission_time, system.measure])


def _deciding(entries: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in entries.items() if name not in _DESCRIPTIVE}


def _record(kind: str, *fields: Any) -> tuple[Any, ...]:
    """What hashes like a dataclass of this name with these fields."""
    return _tuple_called(kind)(fields)


@cache
def _tuple_called(kind: str) -> type[tuple[Any, ...]]:
    return type(kind, (tuple,), {})


def _resource(problem: Problem, position: int) -> tuple[Any, ...]:
    """In release 0.1, a formula did not take the unit of the column that has its name."""
    resource = data_of(problem).system.resources[position]
    is_typed = any("unit" in row and row.origin is resource.origin for row in data_of(problem).tables.get("limits", ()))
    is_charged = any(charge.amounts[position] for charge in data_of(problem).system.fixed_charges)
    unit = resource.unit if is_typed or is_charged or not resource.formula else ""
    return _record("Resource", resource.name, resource.limit, resource.formula, unit)


def _subsystem(subsystem: Subsystem, values: Mapping[str, Any]) -> tuple[Any, ...]:
    parts = tuple(_part(part, values.get("strategy") == "warm") for part in subsystem.parts)
    bounds = subsystem.required, subsystem.min_units, subsystem.max_units, subsystem.mixing
    kind = (values.get(name, default) for name, default in _KIND_DEFAULTS.items())
    return _record("Subsystem", subsystem.name, parts, *bounds, *kind)


def _part(part: Part, warm: bool) -> tuple[Any, ...]:
    life = _life(part.unit, warm and "dormant_rate" in part.columns and not part.reliability_range)
    bounds = part.reliability_range, part.min_units, part.max_units
    chances = part.unreliability, part.reliability
    if isinstance(part.unit.life, Erlang):
        chances = _erlang_chances(part.unit.hazard, part.unit.life.phases)
    return _record("Part", part.name, *chances, part.amounts, life, *bounds, part.columns)


def _erlang_chances(hazard: float, phases: int) -> tuple[float, float]:
    """(q, r) by the very steps of release 0.1, since a hash sees the last bit."""

    def masses(length: int) -> Floats:
        with np.errstate(divide="ignore"):
            return np.exp(np.concatenate([[0.0], np.cumsum(np.log(hazard / np.arange(1, length)))]) - hazard)

    head, any_event = masses(phases), -math.expm1(-hazard)
    q = any_event - float(head[1:].sum())
    if q < 0.01 * any_event:
        length = 2 * phases + 64
        while (rest := masses(length)[phases:])[-1] * length > 1e-17 * rest.sum():
            length *= 2
        q = float(rest.sum())
    return min(q, 1.0), min(1.0, float(head.sum()))


def _life(unit: Unit, ages_while_waiting: bool) -> tuple[Any, ...] | None:
    if unit.mttr is not None or not (unit.life or ages_while_waiting):
        return None
    if isinstance(unit.life, Erlang):
        return _record("Erlang", unit.hazard, unit.life.phases)
    if isinstance(unit.life, Weibull):
        return _record("Weibull", unit.hazard, unit.life.shape)
    return _record("Exponential", unit.hazard, unit.dormant_rate * unit.time)
