"""How many units of each part a black box must allow, so that it holds an optimal design."""

import math
from collections.abc import Iterator

import numpy as np

from rrap_pyomo.presolve.trial_budgets import trial_budgets
from rrap_pyomo.presolve.unit_bounds import Caps, unit_caps
from rrap_pyomo.problem.design import Configuration, Design, best_of
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import subsystem_chances, subsystem_usage
from rrap_pyomo.problem.system import MAX_UNITS, Subsystem, System
from rrap_pyomo.reliability.chance import Floats, Ints

_FEW_UNITS = np.arange(32)
_MANY_UNITS = np.geomspace(32, MAX_UNITS / 2, 32).astype(np.int64)


def box_caps(system: System, run: Run) -> Caps:
    """When minimising, the cost of any feasible design caps the units. Without one, the widest trial budget does."""
    if system.minimised is None or next(trial_budgets(system)) is system:
        return unit_caps(system)
    known = best_of(*_plain_designs(system, run))
    return unit_caps(system.with_budget(known.objective if known else 1e300))


def most_units_in_all(subsystem: Subsystem, caps: tuple[int, ...], room: Floats) -> int:
    """The slots that a subsystem needs, given its parts' caps and its room in each resource."""
    most: float = sum(caps) if subsystem.can_mix else max(caps)
    smallest = np.min([part.amounts for part in subsystem.parts], axis=0).tolist()
    affordable = [space / amount for space, amount in zip(room.tolist(), smallest, strict=True) if amount > 0]
    return int(max(1, min([most, subsystem.max_units or most, *affordable])))


def _plain_designs(system: System, run: Run) -> Iterator[Design]:
    """Designs that give each subsystem the plain filling that uses least of a resource under a common unreliability."""
    aim, size = max(system.requirement.unreliability, 1e-300), len(system.subsystems)
    levels = np.array([aim**0.25, aim**0.5, aim, aim / math.sqrt(size), aim / size, aim / size / 16])
    choices = []
    for subsystem in system.subsystems:
        run.check()
        counts, decided, failing, usage = _plain_fillings(system, subsystem)
        if not len(counts):
            return
        enough = failing <= np.maximum(levels, failing.min() * (1 + 1e-6))[:, None]
        used = np.fmin(usage.T[system.deciding_resources], 1e300)
        best = np.where(enough, used[:, None], np.inf).argmin(axis=2).ravel()
        held = zip(counts[best].tolist(), decided[best].tolist(), strict=True)
        choices.append([Configuration(tuple(units), tuple(way), _middle(subsystem)) for units, way in held])
    for design in dict.fromkeys(zip(*choices, strict=True)):
        run.check()
        yield Design(system, design)


def _middle(subsystem: Subsystem) -> float | None:
    span = subsystem.parts[0].reliability_range
    return span and (span[0] + span[1]) / 2


def _plain_fillings(system: System, subsystem: Subsystem) -> tuple[Ints, Floats, Floats, Floats]:
    """Counts, decisions, unreliability and use of what is installed, plus units of one part."""
    installed = np.array([part.min_units for part in subsystem.parts])
    added = np.concatenate([_FEW_UNITS, _MANY_UNITS]) if subsystem.is_parallel else _FEW_UNITS
    counts = installed + np.kron(np.eye(len(installed), dtype=np.int64), added[:, None])
    most = [math.inf if each.max_units is None else each.max_units for each in subsystem.parts]
    totals = counts.sum(axis=1)
    allowed = (counts <= most).all(axis=1) & (totals >= subsystem.min_units)
    allowed &= (subsystem.max_units is None) | (totals <= (subsystem.max_units or 0))
    counts = counts[allowed & (subsystem.can_mix | ((counts > 0).sum(axis=1) <= 1))]
    rows, decided = subsystem.kind.ways(subsystem.units(), counts)
    counts, middle = counts[rows], _middle(subsystem)
    unit = None if middle is None else np.full(len(counts), middle)
    failing, _ = subsystem_chances(subsystem, counts, decided, None if unit is None else (1 - unit, unit))
    return counts, decided, failing, subsystem_usage(system, subsystem, counts, decided, unit)
