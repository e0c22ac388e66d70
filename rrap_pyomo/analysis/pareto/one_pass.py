"""A whole Pareto front by dynamic programming over the structure's modules, for fixed unit reliabilities.

The system's reliability never falls when a module's rises, so only the undominated ways to fill a
module can be part of an undominated design. The fronts of the modules are merged from the bottom up.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pyomo.analysis.pareto.bands import by_bands
from rrap_pyomo.analysis.pareto.nemhauser_ullmann import FrontTooLarge, backtrack, chain, grid_steps
from rrap_pyomo.analysis.pareto.with_rules import under_rules
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.presolve.knapsack import grid_step
from rrap_pyomo.presolve.menus import Menu, build_menus
from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.features import Feature, features_of
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.structure.evaluation import modules_of
from rrap_pyomo.problem.structure.modules import Block, Module, bottom_up, subsystems_of
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Floats, Ints, losses_of
from rrap_pyomo.tolerances import TOLERANCE

# These, and either a network or rules.
_SUPPORTED: tuple[Feature, ...] = ("fixed", "parts", "kinds", "formulas", "pfd", "assemblies")
_MOST_COMBINATIONS = 3_000_000  # of the inputs of a module that is neither series nor parallel
_MOST_CHOICES = 2e7  # points times subsystems
_CHEAP_GRID = 1e8  # steps; a grid with more gives way to bands
_BATCH = 50_000  # combinations evaluated at once
_CERTAIN = 1e200  # stands for an infinite logarithm, so that inf can mean "does not fit"


@dataclass(frozen=True)
class _ModuleFront:
    """The undominated ways to fill a module. Uses count from the least that its subsystems need."""

    q: Floats
    r: Floats
    usage: Floats
    inputs: "Sequence[_ModuleFront] | int"  # an int is a subsystem, whose ways are the options of its menu
    trace: Callable[[Ints], list[Ints]] = lambda rows: []


def efficient(losses: Floats, amounts: Floats) -> Ints:
    """The undominated rows, by rising amounts, where values within TOLERANCE of each other count as equal."""
    ranks = np.column_stack([_ranks(column) for column in (losses, *amounts.T)])
    kept = undominated(ranks)
    return kept[np.lexsort(ranks[kept, :0:-1].T)]


def _ranks(values: Floats) -> Floats:
    """The values, with those that are within TOLERANCE of a smaller one made equal to it."""
    distinct, positions = np.unique(values, return_inverse=True)
    ranks, first = np.zeros(len(distinct)), -math.inf
    for k, value in enumerate(distinct.tolist()):
        first = value if value > first * (1 + TOLERANCE) else first
        ranks[k] = first
    return ranks[positions]


def can_pass(system: System, traded: Sequence[int]) -> bool:
    """Whether `front_in_one_pass` takes this system."""
    features = features_of(_counted(system, traded)).keys()
    return features <= {*_SUPPORTED, "network"} or features <= {*_SUPPORTED, "rules"}


def _counted(system: System, traded: Sequence[int]) -> System:
    """The system with a finite limit on each traded resource, since only resources with a limit count in dominance."""
    return system.with_limits({j: min(system.resources[j].limit, 1e300) for j in traded})


def front_in_one_pass(system: System, traded: Sequence[int], run: Run) -> list[Design]:
    """Every undominated design, by rising use. Raises FrontTooLarge, MenuTooLarge and OutOfTime."""
    counted = _counted(system, traded)
    menus = build_menus(counted, "all" if system.is_coupled else "undominated", run, unit_caps(system))
    if not all(map(len, menus)):
        return []
    # A fixed charge is one more group, whose options are to pay it or not.
    groups = [menu.usage for menu in menus] + [np.outer([0, 1], each.amounts) for each in system.fixed_charges]
    most, ceilings = np.sum([each.max(axis=0) for each in groups], axis=0), [each.ceiling for each in system.resources]
    columns = [*traded, *(j for j in system.deciding_resources if j not in traded and most[j] > ceilings[j])]
    usages, spare, whole = _above_least([each[:, columns] for each in groups], np.array(ceilings)[columns])
    if (spare < 0).any():
        return []
    options, losses = _candidates(system, menus, usages, spare, whole, len(traded), run)
    if len(losses) * len(menus) > _MOST_CHOICES:
        raise FrontTooLarge
    designs = _designs(system, menus, options)
    amounts = np.array([design.amounts for design in designs]).reshape(-1, len(ceilings))[:, traded]
    return [designs[k] for k in efficient(losses, amounts).tolist()]


def _candidates(
    system: System, menus: list[Menu], usages: list[Floats], spare: Floats, whole: bool, traded: int, run: Run
) -> tuple[list[Ints], Floats]:
    """Designs among which the whole frontier lies, as each subsystem's option in each of them, and their losses.

    The first `traded` columns of the uses are the traded resources.
    """
    losses = [menu.loss for menu in menus]
    has_held_limits = system.structure is None and traded == 1 and len(spare) > 1
    if system.is_coupled:
        charges = np.array([each[1] for each in usages[len(menus) :]]).reshape(-1, len(spare))
        options = under_rules(system, menus, losses, usages[: len(menus)], charges, spare, run)
    elif has_held_limits and np.isfinite(np.hstack(losses)).all() and grid_steps(usages, spare, whole) > _CHEAP_GRID:
        options = list(by_bands(losses, usages, spare, whole, run))
    else:
        leaves = [_ModuleFront(menu.unreliability, menu.reliability, usages[i], i) for i, menu in enumerate(menus)]
        if (top := _system_front(system, leaves, spare, whole, run)) is None:
            return [np.zeros(0, dtype=np.int64)] * len(menus), np.zeros(0)
        rows = undominated(np.column_stack([losses_of(top.q, top.r), top.usage[:, :traded]]), run)
        return _options(top, rows, len(menus)), losses_of(top.q, top.r)[rows]
    return options, np.sum([each[taken] for each, taken in zip(losses, options, strict=True)], axis=0)


def _designs(system: System, menus: list[Menu], options: list[Ints]) -> list[Design]:
    """The designs with these options. They may be thousands, so they take their scores from the menus."""
    choices, chances = [], []
    for menu, taken in zip(menus, options, strict=True):
        used, positions = np.unique(taken, return_inverse=True)
        listed = [menu.choice(option) for option in used.tolist()]
        scored = list(zip(menu.unreliability[used].tolist(), menu.reliability[used].tolist(), strict=True))
        choices.append(map(listed.__getitem__, positions.tolist()))
        chances.append(map(scored.__getitem__, positions.tolist()))
    uses = np.stack([menu.usage[taken] for menu, taken in zip(menus, options, strict=True)], axis=2)
    designs = [Design(system, each) for each in zip(*choices, strict=True)]
    adds_up = not system.fixed_charges and not any(resource.failure_cost for resource in system.resources)
    for design, its_chances, use in zip(designs, zip(*chances, strict=True), uses, strict=True):
        design.subsystem_chances = list(its_chances)
        if adds_up:
            design.amounts = tuple(map(math.fsum, use.tolist()))
    return designs


def _above_least(usages: list[Floats], ceilings: Floats) -> tuple[list[Floats], Floats, bool]:
    """Each option's use over its group's least, and what the limits leave for that, in whole steps where they exist.

    In whole steps 0.1 + 0.2 ties with 0.3, as it does on paper.
    """
    steps = np.array([grid_step(column) if column.any() else 1.0 for column in np.concatenate(usages).T])
    units = np.where(steps > 0, steps, 1.0)
    usages = [np.where(steps > 0, np.rint(usage / units), usage) for usage in usages]
    spare = np.where(steps > 0, np.floor(ceilings / units), ceilings) - sum(usage.min(axis=0) for usage in usages)
    return [usage - usage.min(axis=0) for usage in usages], spare, bool(steps.all())


def _system_front(
    system: System, leaves: list[_ModuleFront], spare: Floats, whole: bool, run: Run
) -> _ModuleFront | None:
    if system.structure is None:
        return _merged(leaves, True, spare, whole, run)
    top = modules_of(system.structure)
    fronts: dict[Block, _ModuleFront] = dict(enumerate(leaves))
    for block in bottom_up(top):
        if isinstance(block, Module):
            inputs = [fronts[each] for each in block.inputs]
            if block.diagram:
                front = _enumerated(block, inputs, spare, run)
            else:
                front = _merged(inputs, block.kind == "series", spare, whole, run)
            if front is None:
                return None
            fronts[block] = front
    # Subsystems that never matter must still be paid for.
    idle = [leaves[i] for i in sorted(set(range(len(leaves))).difference(subsystems_of(top)))]
    perfect = [_ModuleFront(np.zeros(len(each.q)), np.ones(len(each.q)), each.usage, each.inputs) for each in idle]
    return _merged([fronts[top], *perfect], True, spare, whole, run) if idle else fronts[top]


def _merged(inputs: list[_ModuleFront], in_series: bool, spare: Floats, whole: bool, run: Run) -> _ModuleFront | None:
    """The front of inputs in series, where -ln R adds up, or in parallel, where ln Q does. None if nothing fits."""
    logs = [losses_of(each.q, each.r) if in_series else losses_of(each.r, each.q) for each in inputs]
    scores = [(1 if in_series else -1) * np.minimum(log, _CERTAIN) for log in logs]
    if not inputs:
        scores, usages = [np.zeros(1)], [np.zeros((1, len(spare)))]
    else:
        usages = [each.usage for each in inputs]
    score, usage, trace = chain(scores, usages, spare, whole, run)
    some, every = -np.expm1(-abs(score)), np.exp(-abs(score))
    q, r = (some, every) if in_series else (every, some)
    return _ModuleFront(q, r, usage, inputs, trace) if len(score) else None


def _enumerated(module: Module, inputs: list[_ModuleFront], spare: Floats, run: Run) -> _ModuleFront | None:
    """Nothing adds up in a bridge or a mesh, so every combination of its inputs that fits is evaluated."""
    assert module.diagram is not None
    usage, steps = np.zeros((1, len(spare))), []
    for each in inputs:
        blocks, size = [], 0
        for option, use in enumerate(each.usage):
            run.check()
            fitting = np.flatnonzero((usage <= spare - use).all(axis=1)).astype(np.int32)
            blocks.append(np.column_stack([fitting, np.full_like(fitting, option)]))
            size += len(fitting)
            if size > _MOST_COMBINATIONS:
                raise FrontTooLarge
        steps.append(np.concatenate(blocks))
        usage = usage[steps[-1][:, 0]] + each.usage[steps[-1][:, 1]]
    trace, kept, chances = backtrack(steps), np.zeros(0, dtype=np.int64), np.zeros((2, 0))
    for first in range(0, len(usage), _BATCH):
        run.check()
        rows = np.arange(first, min(first + _BATCH, len(usage)))
        taken = [(each.q[options], each.r[options]) for each, options in zip(inputs, trace(rows), strict=True)]
        failing, working = np.array(taken).swapaxes(0, 1)
        kept, chances = np.concatenate([kept, rows]), np.hstack([chances, module.diagram.chances(failing, working)])
        best = undominated(np.column_stack([losses_of(*chances), usage[kept]]), run)
        kept, chances = kept[best], np.minimum(chances[:, best], 1.0)
    return (
        _ModuleFront(chances[0], chances[1], usage[kept], inputs, lambda rows: trace(kept[rows])) if len(kept) else None
    )


def _options(top: _ModuleFront, rows: Ints, subsystems: int) -> list[Ints]:
    """Each subsystem's option in these ways of filling the whole system."""
    options, waiting = [rows] * subsystems, [(top, rows)]
    while waiting:
        front, rows = waiting.pop()
        if isinstance(front.inputs, int):
            options[front.inputs] = rows
        else:
            waiting.extend(zip(front.inputs, front.trace(rows), strict=False))
    return options
