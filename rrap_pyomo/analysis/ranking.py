"""The k best designs, by Lawler's partitioning (1972).

Take the best design of a region, split the rest of that region into parts that do not overlap, and solve a part only
when its bound says that it may hold the next best design. Two designs are distinct if they differ in the units of some
part, or in a decision that `Redundancy.split_at` tells apart.
"""

import contextlib
import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import TypeVar

import numpy as np

from rrap_pyomo.analysis.resolving import Resolver
from rrap_pyomo.exact.series.on_menus import solve_on_menus
from rrap_pyomo.presolve.configurations import MenuTooLarge, has_many_mixes
from rrap_pyomo.presolve.menus import Menu, build_menus
from rrap_pyomo.presolve.series import Series
from rrap_pyomo.presolve.trial_budgets import trial_budgets
from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.problem.configuration import Configuration, Placed
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.features import Feature, features_of, unsupported
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import OutOfTime
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.relaxation.lagrangian import relax
from rrap_pyomo.reliability.chance import Bools, Ints
from rrap_pyomo.tolerances import TOLERANCE

Region = TypeVar("Region")

_SHARED: tuple[Feature, ...] = ("fixed", "minimising", "parts", "kinds", "formulas")
_ON_MENUS: tuple[Feature, ...] = (*_SHARED, "pfd")
_BY_NO_GOOD_CUTS: tuple[Feature, ...] = (*_SHARED, "rules")  # a cut tells designs apart by their units alone


@dataclass(frozen=True)
class Ranking:
    designs: list[Design]  # the best first
    proven: int  # how many of the first are proven to have their place
    complete: bool  # all were found: as many as asked for, or all there are


def best_designs(system: System, count: int, resolver: Resolver) -> Ranking:
    """Up to `count` designs, the best first.

    In general a region is a system with narrower bounds on its units, which any solver takes. A plain series is
    quicker on its menus, and a problem that needs a MILP anyway is quicker by no-good cuts.
    """
    features = features_of(system)
    if resolver.customize or system.is_coupled:
        if not unsupported(features, (*_BY_NO_GOOD_CUTS, "network") if resolver.customize else _BY_NO_GOOD_CUTS):
            return _by_no_good_cuts(system, count, resolver)
    elif not unsupported(features, _ON_MENUS):
        with contextlib.suppress(MenuTooLarge):
            return _on_menus(system, count, resolver)
    takes_cutoff = not (system.has_one_condition or resolver.customize or system.is_coupled)

    def solve(region: System, rival: Design | None) -> Outcome:
        if rival is None or not takes_cutoff:
            return resolver.solve(region)
        if region.minimises:
            return resolver.solve(region.with_budget(rival.objective))
        return resolver.solve(region.minimising(None, (rival.unreliability, rival.reliability)))

    found = _lawler(system, solve, _regions_around, count, resolver)
    if resolver.customize:  # these designs carry the use that the user's model adds
        return found
    return replace(found, designs=[Design(system, design.choices) for design in found.designs])


def _by_no_good_cuts(system: System, count: int, resolver: Resolver) -> Ranking:
    """Where a MILP is needed anyway, solving it again without each design found takes the fewest solves."""
    designs: list[Design] = []
    proven = 0
    while len(designs) < count and (design := resolver.solve(system, excluded=tuple(designs)).design):
        designs.append(design)
        if resolver.proven:
            proven = len(designs)
    return Ranking(designs, proven, resolver.proven)


def _lawler(
    whole: Region,
    solve: Callable[[Region, Design | None], Outcome],
    split: Callable[[Region, Design], Iterator[tuple[float, Region]]],
    count: int,
    resolver: Resolver,
) -> Ranking:
    """Lawler's method on regions of any form.

    `split` gives the parts of a region that is left without one design, each with a bound on its objective.
    `solve` gives the best design of a region. Once enough designs are known, it is also given the worst that
    would be listed, and need not look for a worse one.
    """
    order = itertools.count()
    unsolved = [(0.0, next(order), whole)]
    solved: list[tuple[Design, Region]] = []
    designs: list[Design] = []
    proven = 0
    while len(designs) < count:
        leader = None
        for k, (design, _) in enumerate(solved):
            if leader is None or design.beats(solved[leader][0]):
                leader = k
        to_beat = math.inf if leader is None else solved[leader][0].objective * (1 + 2 * TOLERANCE)
        if unsolved and unsolved[0][0] <= to_beat:
            if not resolver.run.expired():
                region = heapq.heappop(unsolved)[2]
                known, needed = sorted((each for each, _ in solved), key=attrgetter("objective")), count - len(designs)
                if found := solve(region, known[needed - 1] if len(known) >= needed else None).design:
                    solved.append((found, region))
                continue
            resolver.proven = False
        if leader is None:
            break
        design, region = solved.pop(leader)
        designs.append(design)
        if resolver.proven:
            proven = len(designs)
        if len(designs) < count:
            for bound, part in split(region, design):
                heapq.heappush(unsolved, (bound, next(order), part))
    return Ranking(designs, proven, resolver.proven)


def _regions_around(system: System, design: Design) -> Iterator[tuple[float, System]]:
    """The rest of a region. Any other design has other copies of an assembly, or else fewer units of some part, or
    else more units in some subsystem, or else other decisions.
    """
    tops = list(system.subsystems)
    tree = [(i, each) for i, choice in enumerate(design.choices) for each in Placed(tops[i], choice).walk()]
    leaves = [(i, each) for i, each in tree if not each.subsystem.members]

    def so_far(i: int, placed: Placed) -> Subsystem:
        return next(each for each in tops[i].walk() if each.name == placed.subsystem.name)

    def region(i: int, changed: Subsystem) -> Iterator[tuple[float, System]]:
        most = math.inf if changed.members else sum(part.most_units for part in changed.parts)
        has_room = changed.fewest_units <= min(changed.most_units, most)
        if has_room and all(part.min_units <= part.most_units for part in changed.parts):
            subsystems = (*tops[:i], tops[i].with_changed(changed), *tops[i + 1 :])
            yield design.objective, replace(system, subsystems=subsystems)

    for i, placed in tree:
        if placed.subsystem.members:
            assembly, copies = so_far(i, placed), placed.units
            yield from region(i, replace(assembly, max_units=copies - 1))
            yield from region(i, replace(assembly, min_units=copies + 1))
            tops[i] = tops[i].with_changed(replace(assembly, min_units=copies, max_units=copies))
    for i, placed in leaves:
        for p, units in enumerate(placed.choice.counts):
            if units:
                yield from region(i, so_far(i, placed).with_part(p, max_units=units - 1))
                tops[i] = tops[i].with_changed(so_far(i, placed).with_part(p, min_units=units))
    for i, placed in leaves:
        yield from region(i, replace(so_far(i, placed), min_units=placed.units + 1))
        tops[i] = tops[i].with_changed(replace(so_far(i, placed), max_units=placed.units))
    for i, placed in leaves:
        leaf = so_far(i, placed)
        same, others = leaf.kind.split_at(placed.choice.decisions)
        for other in others:
            yield from region(i, replace(leaf, kind=other))
        tops[i] = tops[i].with_changed(replace(leaf, kind=same))


def _on_menus(system: System, count: int, resolver: Resolver) -> Ranking:
    """The ranking of a series. Reduced costs bound every region, so most are never solved. Raises MenuTooLarge."""
    found = Ranking([], 0, False)
    for trial in trial_budgets(system):
        caps = unit_caps(trial, every_design=True)
        if any(has_many_mixes(*pair) for pair in zip(trial.subsystems, caps.units, strict=True)):
            raise MenuTooLarge("Listing every mix would take longer than solving again.")
        try:
            menus = build_menus(trial, "all", resolver.run, caps)
        except OutOfTime:
            return replace(found, complete=False)
        ranked = _ranked_in_series(trial, menus, count, resolver) if all(map(len, menus)) else Ranking([], 0, True)
        found = ranked if ranked.proven >= found.proven else replace(found, complete=False)
        if len(found.designs) == count or not found.complete:
            break
    return replace(found, designs=[Design(system, design.choices) for design in found.designs])


def _counts_as(subsystem: Subsystem, menu: Menu, choice: Configuration) -> Bools:
    """The options that are the same design as this choice."""
    same, _ = subsystem.kind.split_at(choice.decisions)
    return (menu.counts == choice.counts).all(axis=1) & same.allows(subsystem.units(), menu.counts, menu.decisions)


def _ranked_in_series(system: System, menus: list[Menu], count: int, resolver: Resolver) -> Ranking:
    """A region is the options that each subsystem may take."""
    series = Series.of(system, menus)
    relaxation = relax(series.for_objective(), resolver.run)
    reduced = np.split(relaxation.reduced, series.starts[1:-1])

    def solve(region: list[Ints], _: Design | None) -> Outcome:
        offered = [
            menu if len(allowed) == len(menu) else menu[allowed] for menu, allowed in zip(menus, region, strict=True)
        ]
        outcome = solve_on_menus(system, offered, resolver.run.aside())
        resolver.solves += 1
        resolver.proven &= outcome.status == ("optimal" if outcome.design else "infeasible")
        return outcome if outcome.design and outcome.design.feasible else Outcome()

    def split(region: list[Ints], design: Design) -> Iterator[tuple[float, list[Ints]]]:
        """Part i keeps the design's options before subsystem i, and takes another one there."""
        region = list(region)
        least = [float(costs[allowed].min()) for costs, allowed in zip(reduced, region, strict=True)]
        for i, choice in enumerate(design.choices):
            allowed = region[i]
            is_taken = _counts_as(system.subsystems[i], menus[i], choice)[allowed]
            if not is_taken.all():
                region[i] = allowed[~is_taken]
                least[i] = float(reduced[i][region[i]].min())
                yield max(design.objective, relaxation.bound + math.fsum(least)), list(region)
                region[i] = allowed[is_taken]
                least[i] = float(reduced[i][region[i]].min())

    return _lawler([np.arange(len(menu)) for menu in menus], solve, split, count, resolver)
