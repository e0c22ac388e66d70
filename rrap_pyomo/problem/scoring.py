"""The reliability and resource use of one subsystem, for many configurations at once.

`counts` has a row per configuration and a column per part, and `decided` a column per decision of the kind.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.expressions.formula import Formula
from rrap_pyomo.problem.requirements import BASE, Condition
from rrap_pyomo.problem.system import Part, Subsystem, System
from rrap_pyomo.reliability.chance import Chances, Floats, Ints


def subsystem_chances(
    subsystem: Subsystem,
    counts: Ints,
    decided: Floats | None = None,
    unit: Chances | None = None,
    condition: Condition = BASE,
) -> Chances:
    """(Q, R) of each configuration. `unit` gives the (q, r) of a unit in each, where that is a decision variable."""
    units = subsystem.units(condition)
    if decided is None:
        decided = np.zeros((len(counts), 0))
    try:
        if unit is None:
            return subsystem.kind.evaluate(units, counts, decided)
        return subsystem.kind.evaluate_range(units[0], counts, decided, *unit)
    except InputError as error:
        raise naming_the_subsystem(error, subsystem) from error.__cause__


def naming_the_subsystem(error: InputError, subsystem: Subsystem) -> InputError:
    """A kind's refusal with the name and the place of its subsystem, unless it has a place already."""
    fault = error.faults[0]
    if fault.place:
        return error
    return InputError(f'Subsystem "{subsystem.name}": {fault.cause}', fault.fix, subsystem.origin.at("subsystem"))


def formula_values(
    system: System,
    subsystem: Subsystem,
    part: Part,
    formula: Formula,
    units: Ints,
    decided: Floats,
    reliability: Any,
    in_a_mix: Mapping[str, Floats] | None = None,
) -> dict[str, Any]:
    """What each name in a formula stands for on a components row, with these units and decisions."""
    known = {
        **(in_a_mix or {}),
        **part.columns,
        "n": units.astype(float),
        "r": part.reliability if reliability is None else reliability,
        "mission_time": system.mission_time,
    }
    if not formula.names.keys() <= known.keys():
        known = subsystem.kind.quantities(part.unit, units, decided) | known
    # The reader has checked each name, so one that is missing is a decision that only other subsystems have.
    return {name: known.get(name, 0.0) for name in formula.names}


def formula_columns(system: System, formula: Formula) -> dict[str, Floats]:
    """What each name in a formula stands for on each components row, with one unit. The caller supplies n."""
    rows = [
        formula_values(system, each, part, formula, np.ones(1, dtype=np.int64), np.zeros((1, 0)), None)
        for each in system.subsystems
        for part in each.parts
    ]
    return {name: np.array([row[name] for row in rows], dtype=float).ravel() for name in formula.names}


def part_usage(
    system: System,
    subsystem: Subsystem,
    part: Part,
    units: Ints,
    decided: Floats | None = None,
    reliability: Any = None,
    in_a_mix: Mapping[str, Floats] | None = None,
) -> Floats:
    """[count, resource]: what a components row uses. Without `decided`, the least over the ways to run its units.

    `in_a_mix` has the value on this row of each name in a formula that depends on what the other rows hold.
    """
    usage = np.outer(units, part.amounts).astype(float, copy=False)
    if not system.has_formulas:
        return usage
    if decided is None and subsystem.kind.restricts and system.use_follows_decisions:
        rows, decided, in_a_mix = subsystem.kind.ways_of_row(part.unit, units)
        least = np.where(units[:, None] > 0, np.inf, usage)
        np.minimum.at(least, rows, part_usage(system, subsystem, part, units[rows], decided, None, in_a_mix))
        return least
    decided = np.zeros((len(units), 0)) if decided is None else decided
    for j, resource in enumerate(system.resources):
        if resource.formula:
            values = formula_values(system, subsystem, part, resource.formula, units, decided, reliability, in_a_mix)
            usage[:, j] = np.where(units > 0, resource.formula.evaluate(values), 0.0)
    return usage


def subsystem_usage(
    system: System, subsystem: Subsystem, counts: Ints, decided: Floats | None = None, reliability: Any = None
) -> Floats:
    """[configuration, resource]: what each uses, fixed charges apart. For an assembly, that of all its copies."""
    if decided is None:
        decided = np.zeros((len(counts), 0))
    if subsystem.members:
        one_copy = sum(
            subsystem_usage(system, member, counts[:, parts], decided[:, decisions])
            for member, parts, decisions in subsystem.member_columns()
        )
        return decided[:, :1] * one_copy
    if not system.has_formulas:
        return counts @ np.array([part.amounts for part in subsystem.parts], dtype=float)
    of_rows = {}
    if system.use_follows_decisions:
        of_rows = subsystem.kind.quantities_in_a_mix(subsystem.units(), counts, decided)
    usage = np.zeros((len(counts), len(system.resources)))
    for p, part in enumerate(subsystem.parts):
        in_a_mix = {name: values[:, p] for name, values in of_rows.items()}
        usage += part_usage(system, subsystem, part, counts[:, p], decided, reliability, in_a_mix)
    return usage
