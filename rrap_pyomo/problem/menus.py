"""Menus: every way to fill a subsystem, as arrays of unreliability and resource use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rrap_pyomo.problem.caps import Caps, unit_caps
from rrap_pyomo.problem.design import Choice, Design
from rrap_pyomo.problem.dominance import undominated
from rrap_pyomo.problem.mixes import MAX_OPTIONS, Allowance, MenuTooLarge, list_mixes
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import subsystem_chances, subsystem_usage
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Bools, Floats, Ints, losses_of

MAX_OPTIONS_IN_ALL = 20 * MAX_OPTIONS

# "enough" holds the undominated options, and others where dropping them would cost more than it saves.
Keep = Literal["all", "undominated", "enough"]


@dataclass(frozen=True)
class Menu:
    """A row per option. A menu is empty if nothing fits."""

    counts: Ints  # [option, part]
    in_standby: Bools
    unreliability: Floats
    reliability: Floats
    usage: Floats  # [option, resource], fixed charges apart

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, options: Ints | Bools) -> "Menu":
        columns = self.counts, self.in_standby, self.unreliability, self.reliability, self.usage
        counts, in_standby, unreliability, reliability, usage = (column[options] for column in columns)
        return Menu(counts, in_standby, unreliability, reliability, usage)  # type: ignore[arg-type]

    @property
    def loss(self) -> Floats:
        """-ln R, which is inf for an option that cannot work."""
        return losses_of(self.unreliability, self.reliability)

    def choice(self, option: int) -> Choice:
        return Choice(tuple(self.counts[option].tolist()), bool(self.in_standby[option]))

    def find(self, choice: Choice) -> int | None:
        found = np.flatnonzero((self.counts == choice.counts).all(axis=1) & (self.in_standby == choice.in_standby))
        return int(found[0]) if len(found) else None


def design_from(system: System, menus: Sequence[Menu], options: Sequence[int] | Ints) -> Design:
    return Design(system, (menu.choice(option) for menu, option in zip(menus, options, strict=True)))


def build_menus(
    system: System,
    keep: Keep = "undominated",
    run: Run | None = None,
    caps: Caps | None = None,
    allowances: Sequence[Allowance] | None = None,
) -> list[Menu]:
    """A menu for each subsystem. Raises MenuTooLarge, and with a `run` OutOfTime.

    Dominance is by unreliability and the deciding resources, so under rules only "all" is safe.
    """
    caps = caps or unit_caps(system, every_design=keep == "all")
    menus, options = [], 0
    for i in range(len(system.subsystems)):
        if run:
            run.check()
        menus.append(build_menu(system, i, caps, keep, run, allowances[i] if allowances else None))
        options += len(menus[-1])
        if options > MAX_OPTIONS_IN_ALL:
            raise MenuTooLarge(
                f"The subsystems can be filled in more than {MAX_OPTIONS_IN_ALL:,} ways in all.",
                "Set mixing to false, or lower max_units.",
            )
    return menus


def build_menu(
    system: System,
    position: int,
    caps: Caps,
    keep: Keep = "undominated",
    run: Run | None = None,
    allowance: Allowance | None = None,
) -> Menu:
    """The menu of one subsystem with fixed unit reliabilities: the options that fit its room and `allowance`."""
    subsystem, room = system.subsystems[position], caps.room[position]
    counts = list_mixes(system, subsystem, caps.units[position], room, allowance or Allowance(), keep != "all", run)
    in_standby = np.zeros(len(counts), dtype=bool)
    if subsystem.strategy == "best":
        single = list_mixes(system, subsystem, caps.units[position], room, allowance or Allowance(), False, run, True)
        single = single[single.sum(axis=1) > subsystem.required]
        counts, in_standby = np.concatenate([counts, single]), np.arange(len(counts) + len(single)) >= len(counts)
    usage = subsystem_usage(system, subsystem, counts)
    if len(counts) and not (usage.max(initial=0) <= room.min(initial=math.inf) and allowance is None):
        fits = (allowance or Allowance()).admits(usage, room)
        counts, in_standby, usage = counts[fits], in_standby[fits], usage[fits]
    menu = Menu(counts, in_standby, *subsystem_chances(subsystem, counts, in_standby), usage)
    if keep == "undominated":
        return menu[undominated(np.column_stack([menu.loss, usage[:, system.deciding_resources]]), run)]
    return menu
