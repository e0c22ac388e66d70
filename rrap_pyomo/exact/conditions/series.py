"""A series system under several conditions, or with a cost of failure: from menus to the search, and back.

A subsystem with very many mixes lists only those within a share of its room. For each resource, a stand-in option
that never fails is better than all the mixes that pass that share. The share grows until prices rule the stand-ins out.
"""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.conditions.incumbent import PicksIncumbent
from rrap_pyomo.exact.conditions.scenario_generation import search_by_generation
from rrap_pyomo.exact.second_stage import most_reliable_of_cheapest
from rrap_pyomo.presolve.knapsack import grid_step
from rrap_pyomo.presolve.menus import Menu, build_menus, design_from
from rrap_pyomo.presolve.sum_knapsack import SURE_LOSS, Demands, SumKnapsack
from rrap_pyomo.presolve.unit_bounds import Caps, unit_caps
from rrap_pyomo.presolve.weighted_sums import weighted_sums
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome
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
    """Solve on the mixes within each subsystem's share, and widen the shares that prevent a proof."""
    caps, outcome = unit_caps(system, run=run), Outcome(run.start, 0.0)
    rooms, rows = first_rooms(system, caps), system.deciding_resources
    widest = _MOST_GROWTH * rooms
    with run.until_stopped():
        while True:
            try:
                latest, growing = _solve_within(system, caps, rooms, run)
            except InputError as error:  # the wider shares pass a limit on size
                if outcome.design is None:
                    raise
                return replace(outcome, message=f"{error.faults[0].cause} {error.faults[0].fix}", stop="size limit")
            outcome = latest.together_with(outcome)
            if not growing.any():
                break
            run.took("growing shares")
            rooms[:, rows] = np.where(growing, rooms[:, rows] * _GROWTH, rooms[:, rows])
            rooms = np.where(rooms > widest, caps.room, np.minimum(rooms, caps.room))
    return outcome


def _solve_within(system: System, caps: Caps, rooms: Floats, run: Run) -> tuple[Outcome, Bools]:
    """The outcome on the mixes within these shares, and the shares that must grow, as [subsystem, resource]."""
    menus = build_menus(system, "all", run, replace(caps, room=rooms))
    is_cut = (rooms < caps.room)[:, system.deciding_resources]
    is_empty = np.array([not len(menu) for menu in menus])
    if (is_empty & ~is_cut.any(axis=1)).any():
        return INFEASIBLE, np.zeros_like(is_cut)
    if is_empty.any():
        return Outcome(), is_empty[:, None] & is_cut
    beyond = [_least_beyond(system, i, caps, rooms[i], own) for i, own in enumerate(is_cut)]
    listed = _ListedMixes(system, menus, beyond, run)
    outcome = listed.best_design(system, run)
    if not listed.in_the_way.any():
        outcome = most_reliable_of_cheapest(outcome, run, listed.best_design)
    growing = np.zeros_like(is_cut)
    growing[is_cut] = listed.in_the_way
    return outcome, growing


def first_rooms(system: System, caps: Caps) -> Floats:
    """[subsystem, resource]: the first share of each subsystem, which is its whole room unless its mixes are many.

    Then it is what the median part uses, in as many units as the subsystem needs and one more.
    """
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
    """[stand-in, resource]: the least that a mix over its share of a resource uses. There is a row for each share
    that is cut.

    Of any other resource, such a mix uses at least the share times the lowest ratio of the two that a components
    row has.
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


class _ListedMixes:
    """The menus as one knapsack. Each group has the subsystem's undominated options, and then its stand-ins."""

    def __init__(self, system: System, menus: list[Menu], stand_in_uses: list[Floats], run: Run) -> None:
        sums, rows = weighted_sums(system, menus, run), system.deciding_resources
        self.menus, self.kept = menus, sums.undominated(system, menus, run)
        tables = []
        for menu, losses, own, uses in zip(menus, sums.losses, self.kept, stand_in_uses, strict=True):
            listed = np.hstack([menu.usage[own][:, rows], np.minimum(losses[own], SURE_LOSS)])
            tables.append(np.vstack([listed, np.hstack([uses, np.zeros((len(uses), losses.shape[1]))])]))
        starts = np.cumsum([0, *map(len, tables)])
        self.whole = whole = SumKnapsack(starts, np.vstack(tables), sums.weights, np.arange(starts[-1]))
        first_stand_ins = starts[:-1] + [len(own) for own in self.kept]
        self.stand_ins = np.flatnonzero(whole.options >= first_stand_ins[whole.owner])
        self.in_the_way = np.zeros(len(self.stand_ins), dtype=bool)  # the stand-ins that prevented the last proof
        self.picks: Ints | None = None  # the best of the last search, from which the next one starts

    def best_design(self, system: System, run: Run) -> Outcome:
        """Search under the objective and limits of this system, which are no wider than those of the first."""
        whole, demands = self.whole, Demands.of(system)
        j = demands.minimised
        is_on_grid = j is not None and not demands.failure_costs[j] and not len(self.stand_ins)
        incumbent = PicksIncumbent(demands, run, grid_step(whole.table[:, j]) if is_on_grid else 0.0)
        if self.picks is not None:
            incumbent.offer_best_of(self.picks[None], *whole.judge(whole.table[self.picks].sum(axis=0)[None], demands))
        with run.until_stopped():
            self.in_the_way = np.isin(self.stand_ins, search_by_generation(whole, incumbent, self.stand_ins))
        if incumbent.best is None:
            return Outcome(None, incumbent.bound)
        if incumbent.best is self.picks and run.start is not None:  # scoring it again can take seconds
            return Outcome(run.start, incumbent.bound)
        self.picks = incumbent.best
        options = [own[k] for own, k in zip(self.kept, self.picks - whole.starts[:-1], strict=True)]
        return Outcome(design_from(system, self.menus, options), incumbent.bound)
