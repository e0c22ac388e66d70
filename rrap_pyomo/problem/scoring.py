"""The reliability and resource use of one subsystem, for many ways of filling it at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.expressions.formula import Formula
from rrap_pyomo.problem.system import Part, Subsystem, System
from rrap_pyomo.reliability.chance import Bools, Floats, Ints, loss_of
from rrap_pyomo.reliability.lifetimes import Exponential
from rrap_pyomo.reliability.redundancy.active import k_out_of_n, with_common_cause
from rrap_pyomo.reliability.redundancy.standby import standby


def subsystem_chances(
    subsystem: Subsystem, counts: Ints, in_standby: Bools | None = None, unit: tuple[Floats, Floats] | None = None
) -> tuple[Floats, Floats]:
    """(Q, R) for each row of `counts`, which has a column per part.

    `in_standby` marks the rows that wait where the strategy is `best`; such a row holds one part.
    `unit` gives each row's unit (q, r) where that is a decision.
    """
    if unit is None:
        q = np.array([part.unreliability for part in subsystem.parts])
        r = np.array([part.reliability for part in subsystem.parts])
    else:
        q, r = unit[0][:, None], unit[1][:, None]
    if subsystem.common_cause:
        return with_common_cause(q, r, counts, subsystem.required, subsystem.common_cause)
    if subsystem.strategy in ("cold", "warm"):
        return _standby_chances(subsystem, counts)
    failing, working = k_out_of_n(q, r, counts, subsystem.required)
    if in_standby is not None and in_standby.any():
        failing[in_standby], working[in_standby] = _standby_chances(subsystem, counts[in_standby])
    return failing, working


def _standby_chances(subsystem: Subsystem, counts: Ints) -> tuple[Floats, Floats]:
    failing, working = np.ones(len(counts)), np.zeros(len(counts))
    for part, units in zip(subsystem.parts, counts.T, strict=True):
        rows = units > 0
        if not rows.any():
            continue
        life = part.life or Exponential(loss_of(part.unreliability, part.reliability))
        each, warm = subsystem.switch_model == "each", subsystem.strategy == "warm"
        try:
            q, r = standby(life, int(units.max()), subsystem.required, subsystem.switch, each, warm)
        except InputError as error:
            raise InputError(error.faults[0].cause, error.faults[0].fix, part.origin.at("shape")) from None
        failing[rows], working[rows] = q[units[rows]], r[units[rows]]
    return failing, working


def formula_values(system: System, part: Part, formula: Formula, units: Any, reliability: Any = None) -> dict[str, Any]:
    """What each name in a formula stands for on this components row."""
    known = {
        **part.columns,
        "n": units,
        "r": part.reliability if reliability is None else reliability,
        "mission_time": system.mission_time,
    }
    return {name: known[name] for name in formula.names}


def formula_columns(system: System, parts: Sequence[Part], formula: Formula) -> dict[str, Floats]:
    """What each name in a formula stands for on each of these rows. The caller supplies n."""
    rows = [formula_values(system, part, formula, 0) for part in parts]
    return {name: np.array([row[name] for row in rows], dtype=float) for name in formula.names}


def part_usage(system: System, part: Part, units: Ints, reliability: Floats | None = None) -> Floats:
    """What a components row uses of each resource (columns) at each number of units (rows)."""
    usage = np.outer(units, part.amounts).astype(float, copy=False)
    for j, resource in enumerate(system.resources):
        if resource.formula:
            values = formula_values(system, part, resource.formula, units.astype(float), reliability)
            usage[:, j] = np.where(units > 0, resource.formula.evaluate(values), 0.0)
    return usage


def subsystem_usage(system: System, subsystem: Subsystem, counts: Ints, reliability: Floats | None = None) -> Floats:
    """What each row of `counts` uses of each resource, fixed charges apart."""
    if not any(resource.formula for resource in system.resources):
        return counts @ np.array([part.amounts for part in subsystem.parts], dtype=float)
    by_part = [part_usage(system, part, counts[:, p], reliability) for p, part in enumerate(subsystem.parts)]
    return np.sum(by_part, axis=0)
