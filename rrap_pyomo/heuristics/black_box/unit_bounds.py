"""How many units of each part a black box must allow, so that it holds an optimal design."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.presolve.trial_budgets import trial_budgets
from rrap_pyomo.presolve.unit_bounds import Caps, unit_caps
from rrap_pyomo.problem.conditions import Held, requirement_chances
from rrap_pyomo.problem.design import Configuration, Design, best_of
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import subsystem_usage
from rrap_pyomo.problem.system import MAX_UNITS, Subsystem, System
from rrap_pyomo.reliability.chance import Floats, Ints

_FEW_UNITS = np.arange(32)  # added to a row; every kind is quick to work out for these
_MANY_UNITS = np.concatenate([_FEW_UNITS, np.geomspace(32, MAX_UNITS / 2, 32).astype(np.int64)])
_PRICED_AIMS = 10.0 ** -np.arange(1, 9)  # unreliabilities to try where failure has a cost, and so needs no target


def box_caps(system: System, run: Run) -> Caps:
    """When minimising, the cost of any feasible design caps the units. Without one, the widest trial budget does."""
    if system.minimised is None or next(trial_budgets(system)) is system:
        return unit_caps(system)
    known = best_of(*_plain_designs(system, run, False))
    if known is None and not all(each.is_parallel for each in system.subsystems):
        with suppress(InputError):  # some lives cannot be worked out for so many spares
            known = best_of(*_plain_designs(system, run, True))
    return unit_caps(system.with_budget(known.objective if known else 1e300))


def most_units_in_all(subsystem: Subsystem, caps: tuple[int, ...], room: Floats) -> int:
    """The slots that a subsystem needs, given its parts' caps and its room in each resource."""
    most: float = sum(caps) if subsystem.can_mix else max(caps)
    smallest = np.min([part.amounts for part in subsystem.parts], axis=0).tolist()
    affordable = [space / amount for space, amount in zip(room.tolist(), smallest, strict=True) if amount > 0]
    return int(max(1, min([most, subsystem.max_units or most, *affordable])))


def _plain_designs(system: System, run: Run, many: bool) -> Iterator[Design]:
    """Designs that give each subsystem the plain filling that uses least of a resource under a common unreliability."""
    aim, size = np.array([max(each.unreliability, 1e-300) for each in system.requirements]), len(system.subsystems)
    levels = np.array([aim**0.25, aim**0.5, aim, aim / math.sqrt(size), aim / size, aim / size / 16])
    if system.prices_failure:
        levels = np.vstack([levels, np.minimum(levels[-2], _PRICED_AIMS[:, None])])
    choices = []
    for subsystem in system.subsystems:
        run.check()
        counts, decided = _plain_fillings(subsystem, _MANY_UNITS if many or subsystem.is_parallel else _FEW_UNITS)
        if not len(counts):
            return
        r = None if (middle := _middle(subsystem)) is None else np.full(len(counts), middle)
        held = Held(counts, decided, None if r is None else (1 - r, r))
        usage = subsystem_usage(system, subsystem, counts, decided, r)
        alone = replace(system, subsystems=(subsystem,), structure=None)
        failing = np.array([requirement_chances(alone, each, [held])[0] for each in system.requirements]).T
        enough = (failing <= np.maximum(levels, failing.min(axis=0) * (1 + 1e-6))[:, None]).all(axis=2)
        used = np.fmin(usage.T[system.deciding_resources], 1e300)
        best = np.where(enough, used[:, None], np.inf).argmin(axis=2).ravel()
        picked = zip(counts[best].tolist(), decided[best].tolist(), strict=True)
        choices.append([Configuration(tuple(units), tuple(way), _middle(subsystem)) for units, way in picked])
    for design in dict.fromkeys(zip(*choices, strict=True)):
        run.check()
        yield Design(system, design)


def _middle(subsystem: Subsystem) -> float | None:
    span = subsystem.parts[0].reliability_range
    return span and (span[0] + span[1]) / 2


def _plain_fillings(subsystem: Subsystem, added: Ints) -> tuple[Ints, Floats]:
    """The counts and decisions of what is installed, plus these numbers of units of one part."""
    installed = np.array([part.min_units for part in subsystem.parts])
    counts = installed + np.kron(np.eye(len(installed), dtype=np.int64), added[:, None])
    most = [each.most_units for each in subsystem.parts]
    totals = counts.sum(axis=1)
    in_all = min(subsystem.kind.most_units, subsystem.most_units)
    allowed = (counts <= most).all(axis=1) & (totals >= subsystem.min_units) & (totals <= in_all)
    counts = counts[allowed & (subsystem.can_mix | ((counts > 0).sum(axis=1) <= 1))]
    rows, decided = subsystem.kind.ways(subsystem.units(), counts)
    return counts[rows], decided
