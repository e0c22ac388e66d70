"""A quick feasible design of a problem that minimises a resource. Its amount then caps the units of every part."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.conditions import Held, requirement_chances
from rrap_pyomo.problem.configuration import Configuration, assembled
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import subsystem_usage
from rrap_pyomo.problem.system import MAX_UNITS, Subsystem, System
from rrap_pyomo.reliability.chance import Floats, Ints

_FEW_UNITS = np.arange(32)  # added to a row; every kind is quick to work out for these
_MANY_UNITS = np.concatenate([_FEW_UNITS, np.geomspace(32, MAX_UNITS / 2, 32).astype(np.int64)])
_SPARE_COPIES = (0, 1, 2, 4, 8)  # of every assembly, beyond the fewest that it may have
_PRICED_AIMS = 10.0 ** -np.arange(1, 9)  # unreliabilities to try where failure has a cost, and so needs no target


def best_plain_design(system: System, run: Run) -> Design | None:
    """The best feasible design among a few in which each subsystem adds units of one part to what is installed."""
    known = best_of(*_plain_designs(system, run, many_spares=False))
    if known is None and not all(leaf.is_parallel for leaf in system.leaves):
        with suppress(InputError):  # some lives cannot be worked out for so many spares
            known = best_of(*_plain_designs(system, run, many_spares=True))
    return known


def _plain_designs(system: System, run: Run, many_spares: bool) -> Iterator[Design]:
    """A design for each aim and deciding resource: every subsystem meets that aim with the least of that resource."""
    aims, of_leaves = _aims(system), []
    for leaf in system.leaves:
        run.check()
        counts, decided = _plain_fillings(leaf, _MANY_UNITS if many_spares or leaf.is_parallel else _FEW_UNITS)
        if not len(counts):
            return
        of_leaves.append(_cheapest_at_each_aim(system, leaf, counts, decided, aims))
    for choices in dict.fromkeys(zip(*of_leaves, strict=True)):
        for spare_copies in _SPARE_COPIES if system.has_assemblies else (0,):
            run.check()
            remaining = iter(choices)
            yield Design(system, [_with_copies(each, remaining, spare_copies) for each in system.subsystems])


def _aims(system: System) -> Floats:
    """[aim, requirement]: unreliabilities for one subsystem, from well above the system's target to well below."""
    target, size = np.array([max(each.unreliability, 1e-300) for each in system.requirements]), len(system.leaves)
    aims = np.array([target**0.25, target**0.5, target, target / math.sqrt(size), target / size, target / size / 16])
    if system.prices_failure:
        aims = np.vstack([aims, np.minimum(target / size, _PRICED_AIMS[:, None])])
    return aims


def _plain_fillings(leaf: Subsystem, added: Ints) -> tuple[Ints, Floats]:
    """The counts and decisions of what is installed, plus each of these numbers of units of each one part."""
    installed = np.array([part.min_units for part in leaf.parts])
    counts = installed + np.kron(np.eye(len(installed), dtype=np.int64), added[:, None])
    totals = counts.sum(axis=1)
    allowed = (counts <= [part.most_units for part in leaf.parts]).all(axis=1)
    allowed &= (leaf.min_units <= totals) & (totals <= min(leaf.kind.most_units, leaf.most_units))
    if not leaf.can_mix:
        allowed &= (counts > 0).sum(axis=1) <= 1
    counts = counts[allowed]
    rows, decided = leaf.kind.ways(leaf.units(), counts)
    return counts[rows], decided


def _cheapest_at_each_aim(
    system: System, leaf: Subsystem, counts: Ints, decided: Floats, aims: Floats
) -> list[Configuration]:
    """A filling for each deciding resource and aim. An aim that is out of reach gets the most reliable filling."""
    span = leaf.parts[0].reliability_range
    middle = None if span is None else (span[0] + span[1]) / 2
    r = None if middle is None else np.full(len(counts), middle)
    held = Held(counts, decided, None if r is None else (1 - r, r))
    alone = replace(system, subsystems=(leaf,), structure=None)
    failing = np.array([requirement_chances(alone, each, [held])[0] for each in system.requirements]).T
    reachable_aims = np.maximum(aims, failing.min(axis=0) * (1 + 1e-6))
    meets = (failing <= reachable_aims[:, None]).all(axis=2)  # [aim, filling]
    used = np.fmin(subsystem_usage(system, leaf, counts, decided, r).T[system.deciding_resources], 1e300)
    best = np.where(meets, used[:, None], np.inf).argmin(axis=2).ravel()
    picked = zip(counts[best].tolist(), decided[best].tolist(), strict=True)
    return [Configuration(tuple(units), tuple(way), middle) for units, way in picked]


def _with_copies(subsystem: Subsystem, of_leaves: Iterator[Configuration], spare_copies: int) -> Configuration:
    """The configuration of a subsystem whose leaves hold the next of `of_leaves`."""
    if not subsystem.members:
        return next(of_leaves)
    copies = min(max(subsystem.min_units, subsystem.required) + spare_copies, subsystem.most_units)
    return assembled(int(copies), [_with_copies(member, of_leaves, spare_copies) for member in subsystem.members])
