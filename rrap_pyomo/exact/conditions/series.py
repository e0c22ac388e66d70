"""A series system under several conditions, or with a cost of failure: from menus to the search, and back.

A subsystem with very many mixes lists only those within a share of its room. For each resource, a stand-in option
that never fails is better than all the mixes that pass that share. The share grows until prices rule the stand-ins out.
"""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.conditions.incumbent import ConditionsIncumbent
from rrap_pyomo.exact.conditions.search import search_sums
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.presolve.knapsack import grid_step
from rrap_pyomo.presolve.menus import Menu, build_menus, design_from
from rrap_pyomo.presolve.sum_knapsack import SURE_LOSS, Demands, SumKnapsack
from rrap_pyomo.presolve.unit_bounds import Caps, unit_caps
from rrap_pyomo.presolve.weighted_sums import weighted_sums
from rrap_pyomo.problem.design import best_of
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.capacity import units_to_run
from rrap_pyomo.reliability.chance import Bools, Floats, Ints
from rrap_pyomo.tolerances import SUM_ROUNDING

MANY_MIXES = 3_000  # with fewer, a subsystem lists them all
_GROWTH = 1.4  # of a share: its mixes grow by this to the power of the number of parts
_MOST_GROWTH = 100.0  # then all mixes are listed, since a resource with no limit could grow for ever


def solve_sums(system: System, run: Run) -> Outcome:
    caps, design, bound = unit_caps(system, run=run), run.start, 0.0
    rooms, rows = first_rooms(system, caps), system.deciding_resources
    widest = _MOST_GROWTH * rooms
    with run.until_stopped():
        while True:
            try:
                menus = build_menus(system, "all", run, replace(caps, room=rooms))
            except MenuTooLarge as error:
                if design is None:
                    raise
                return Outcome(design, bound, " ".join(map(str, [error.faults[0].cause, error.faults[0].fix])))
            cut = (rooms < caps.room)[:, rows]
            if any(not len(menu) and not own.any() for menu, own in zip(menus, cut, strict=True)):
                return Outcome(None, math.inf)
            growing = np.array([not len(menu) for menu in menus])[:, None] & cut
            if not growing.any():
                uses = [_least_beyond(system, i, caps, rooms[i], own) for i, own in enumerate(cut)]
                outcome, growing = _solve_listed(system, menus, uses, cut, run)
                design, bound = best_of(design, outcome.design), max(bound, outcome.bound or 0.0)
                if not growing.any():
                    return Outcome(design, bound)
            rooms[:, rows] = np.where(growing, rooms[:, rows] * _GROWTH, rooms[:, rows])
            rooms = np.where(rooms > widest, caps.room, np.minimum(rooms, caps.room))
    return Outcome(design, bound)


def first_rooms(system: System, caps: Caps) -> Floats:
    """Where mixes are many: what a typical part uses, in as many units as the subsystem needs and one more."""
    rooms, rows = caps.room.copy(), system.deciding_resources
    level = np.array(system.peak_demand)
    for i, (each, units) in enumerate(zip(system.subsystems, caps.units, strict=True)):
        total = min(sum(units), each.max_units or math.inf)
        mixes = min(
            math.comb(int(total) + len(units), len(units)),
            math.prod(most - p.min_units + 1 for most, p in zip(units, each.parts, strict=True)),
        )
        if each.can_mix and mixes > MANY_MIXES:
            needed = [
                min(units_to_run(each.required, p.unit.capacity, level) + 1, most)
                for p, most in zip(each.parts, units, strict=True)
            ]
            uses = np.vstack(
                [part_usage(system, each, p, np.array([n])) for p, n in zip(each.parts, needed, strict=True)]
            )
            share = np.nan_to_num(caps.least[i] + np.median(uses, axis=0), nan=0.0, posinf=np.inf)[rows]
            rooms[i, rows] = np.where(share > 0, np.minimum(share, rooms[i, rows]), rooms[i, rows])
    return rooms


def _least_beyond(system: System, position: int, caps: Caps, room: Floats, cut: Bools) -> Floats:
    """[stand-in, resource]: the least use of a mix that is over its share of a resource, for each share that is cut.

    It uses at least that share times the lowest ratio of the two resources that any row can have.
    """
    subsystem, rows = system.subsystems[position], system.deciding_resources
    ratios = np.eye(len(rows))
    if cut.any() and not (subsystem.kind.decisions and system.use_follows_decisions):
        held = zip(subsystem.parts, caps.units[position], strict=True)
        tables = (part_usage(system, subsystem, part, np.arange(part.min_units, most + 1)) for part, most in held)
        uses = np.vstack([*tables])[:, rows]
        with np.errstate(all="ignore"):
            ratios = np.nan_to_num(np.fmin.reduce(uses[:, None] / uses[:, :, None], initial=np.inf), posinf=0.0)
    return np.maximum(ratios[cut] * room[rows][cut, None] * (1 - SUM_ROUNDING), caps.least[position, rows])


def _solve_listed(
    system: System, menus: list[Menu], beyond: list[Floats], cut: Bools, run: Run
) -> tuple[Outcome, Bools]:
    """The outcome, and [subsystem, resource] the shares that must grow for a proof."""
    sums, rows, tables = weighted_sums(system, menus, run), system.deciding_resources, []
    kept = sums.undominated(system, menus, run)
    for menu, losses, own, uses in zip(menus, sums.losses, kept, beyond, strict=True):
        listed = np.hstack([menu.usage[own][:, rows], np.minimum(losses[own], SURE_LOSS)])
        tables.append(np.vstack([listed, np.hstack([uses, np.zeros((len(uses), losses.shape[1]))])]))
    starts = np.cumsum([0, *map(len, tables)])
    whole = SumKnapsack(starts, np.vstack(tables), sums.weights, np.arange(starts[-1]))
    stand_ins = np.flatnonzero(whole.options - starts[whole.owner] >= np.array([*map(len, kept)])[whole.owner])
    demands, in_the_way = Demands.of(system), stand_ins[:0]
    j = demands.minimised
    is_on_grid = j is not None and not demands.failure_costs[j]
    step = grid_step(whole.table[:, j]) if is_on_grid and not len(stand_ins) else 0.0
    best = last = ConditionsIncumbent(demands, run, step)
    with run.until_stopped():
        in_the_way = search_sums(whole, best, stand_ins)
        if is_on_grid and best.picks is not None and not len(in_the_way) and not run.gap:
            last = best.as_cheap()
            last.offer(best.picks[None], *whole.judge(whole.table[best.picks].sum(axis=0)[None], last.demands))
            in_the_way = search_sums(whole, last, stand_ins)
    picks = best.picks if last.picks is None else last.picks
    design = None if picks is None else design_from(system, menus, _in_menus(kept, picks - starts[:-1]))
    growing = np.zeros_like(cut)
    growing[cut] = np.isin(stand_ins, in_the_way)
    return Outcome(design, best.bound), growing


def _in_menus(kept: list[Ints], picks: Ints) -> list[int]:
    return [int(own[pick]) for own, pick in zip(kept, picks.tolist(), strict=True)]
