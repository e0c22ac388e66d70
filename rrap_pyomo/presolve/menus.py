"""Menus: every way to fill a subsystem, as arrays of unreliability and resource use."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rrap_pyomo.presolve.assemblies.front import OptionFront
from rrap_pyomo.presolve.assemblies.losses import losses_of_options
from rrap_pyomo.presolve.assemblies.merging import Merger
from rrap_pyomo.presolve.caps import Caps, leaves_in_series
from rrap_pyomo.presolve.configurations import MAX_OPTIONS, UNRESTRICTED, Allowance, MenuTooLarge, list_mixes
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import subsystem_chances, subsystem_usage
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.reliability.chance import Bools, Floats, Ints, losses_of
from rrap_pyomo.reliability.kinds.active import parallel

MAX_OPTIONS_IN_ALL = 20 * MAX_OPTIONS
_OPTIONS_AT_ONCE = 30_000  # their arrays stay in the cache
_PRODUCTS_AT_ONCE = 10_000_000  # between two looks at the clock

# "enough" holds the undominated options, and others where dropping them would cost more than it saves.
Keep = Literal["all", "undominated", "enough"]


@dataclass(frozen=True)
class Menu:
    """A row per option. A menu is empty if nothing fits."""

    counts: Ints  # [option, part]
    decisions: Floats  # [option, decision of the kind]
    unreliability: Floats
    reliability: Floats
    usage: Floats  # [option, resource], fixed charges apart

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, options: Ints | Bools) -> "Menu":
        chances = self.unreliability[options], self.reliability[options]
        return Menu(self.counts[options], self.decisions[options], *chances, self.usage[options])

    @property
    def loss(self) -> Floats:
        """-ln R, which is inf for an option that cannot work."""
        return losses_of(self.unreliability, self.reliability)

    def choice(self, option: int) -> Configuration:
        return Configuration(tuple(self.counts[option].tolist()), tuple(self.decisions[option].tolist()))

    def find(self, choice: Configuration) -> int | None:
        found = np.flatnonzero((self.counts == choice.counts).all(1) & (self.decisions == choice.decisions).all(1))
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
    caps = caps or unit_caps(system, keep == "all", run)
    menus: dict[int, Menu] = {}
    alike: dict[int, tuple[Ints, list[int]]] = {}  # plain subsystems that share one table of mixes
    together = keep != "undominated" and not allowances and not system.has_formulas
    options = 0
    for i, subsystem in enumerate(system.subsystems):
        if run:
            run.check()
        if together and subsystem.is_parallel:
            counts = list_mixes(system, subsystem, caps.units[i], caps.room[i], UNRESTRICTED, keep != "all", run)
            alike.setdefault(id(counts), (counts, []))[1].append(i)
        else:
            menus[i] = build_menu(system, i, caps, keep, run, allowances[i] if allowances else UNRESTRICTED)
            counts = menus[i].counts
        options += len(counts)
        if options > MAX_OPTIONS_IN_ALL:
            raise MenuTooLarge(
                f"The subsystems can be filled in more than {MAX_OPTIONS_IN_ALL:,} ways in all.",
                "Set mixing to false, or lower max_units.",
            )
    for counts, positions in alike.values():
        size = _OPTIONS_AT_ONCE // (len(counts) + 1) + 1
        for start in range(0, len(positions), size):
            if run:
                run.check()
            menus.update(_parallel_menus(system, positions[start : start + size], counts, caps))
    return [menus[i] for i in range(len(menus))]


def _parallel_menus(system: System, positions: list[int], counts: Ints, caps: Caps) -> Iterator[tuple[int, Menu]]:
    """What `build_menu` gives for each of these subsystems, computed for all at once."""
    rows = [system.subsystems[i].parts for i in positions]
    q, r = np.array([[part.unit[:2] for part in parts] for parts in rows]).transpose(2, 0, 1)
    failing, working = parallel(q[:, None, :], r[:, None, :], counts)
    usage = np.array([[part.amounts for part in parts] for parts in rows], dtype=float).transpose(0, 2, 1) @ counts.T
    fits = (usage <= caps.room[positions][:, :, None]).all(axis=1)
    decisions = np.zeros((len(counts), 0))
    for k, (i, whole) in enumerate(zip(positions, fits.all(axis=1).tolist(), strict=True)):
        menu = Menu(counts, decisions, failing[k], working[k], usage[k].T)
        yield i, menu if whole else menu[fits[k]]


def build_menu(
    system: System,
    position: int,
    caps: Caps,
    keep: Keep = "undominated",
    run: Run | None = None,
    allowance: Allowance = UNRESTRICTED,
) -> Menu:
    """The menu of one subsystem with fixed unit reliabilities: the options that fit its room and `allowance`."""
    subsystem, room = system.subsystems[position], caps.room[position]
    counts, decisions = _configurations(system, position, caps, keep, run, allowance)
    usage = subsystem_usage(system, subsystem, counts, decisions)
    if not (fits := allowance.admits(usage, room)).all():
        counts, decisions, usage = counts[fits], decisions[fits], usage[fits]
    chances, size = [], _PRODUCTS_AT_ONCE // (len(subsystem.parts) * (subsystem.required**2 + 9)) + 1
    for start in range(0, max(len(counts), 1), size):
        if run and start:
            run.check()
        chances.append(subsystem_chances(subsystem, counts[start : start + size], decisions[start : start + size]))
    failing, working = np.concatenate(chances, axis=1)
    menu = Menu(counts, decisions, failing, working, usage)
    if keep == "undominated":
        return menu[undominated(np.column_stack([menu.loss, usage[:, system.deciding_resources]]), run)]
    return menu


def _configurations(
    system: System, position: int, caps: Caps, keep: Keep, run: Run | None, allowance: Allowance
) -> tuple[Ints, Floats]:
    """The counts and the decisions of a subsystem's options."""
    subsystem, room = system.subsystems[position], caps.room[position]
    if subsystem.options is not None:
        return subsystem.options
    if subsystem.members:
        merger = merger_of(system, [subsystem], caps, run or Run(), keeps_dominated=keep == "all")
        return merger.front(subsystem, merger.room_of(room)).configurations()
    counts = list_mixes(system, subsystem, caps.units[position], room, allowance, keep != "all", run)
    if not subsystem.kind.decisions:
        return counts, np.zeros((len(counts), 0))
    rows, decisions = subsystem.kind.ways(subsystem.units(), counts)
    return counts[rows], decisions


def merger_of(
    system: System, subsystems: Sequence[Subsystem], caps: Caps, run: Run, keeps_dominated: bool = False
) -> Merger:
    """A merger that has the menu of every leaf under these subsystems of a system with assemblies."""
    assert caps.leaves is not None
    flat = leaves_in_series(system)
    wanted = {each.name for subsystem in subsystems for each in subsystem.walk()}
    keep: Keep = "enough" if system.has_one_condition and not keeps_dominated else "all"
    menus = []
    for position, leaf in enumerate(flat.subsystems):
        if leaf.name in wanted:
            run.check()
            menus.append((leaf, build_menu(flat, position, caps.leaves, keep, run)))
    # Resources that every option uses alike, as a cost and a life-cycle cost often are, share one column.
    twins: dict[bytes, list[int]] = {}
    for j in system.deciding_resources:
        twins.setdefault(b"".join(menu.usage[:, j].tobytes() for _, menu in menus), []).append(j)
    columns, leaves = [each[0] for each in twins.values()], {}
    for leaf, menu in menus:
        losses = losses_of_options(system, [(leaf, menu.counts, menu.decisions)])[0]
        leaves[leaf.name] = OptionFront(np.hstack([losses, menu.usage[:, columns]]), menu.counts, menu.decisions)
    return Merger(system, leaves, caps.copies, list(twins.values()), run, keeps_dominated)
