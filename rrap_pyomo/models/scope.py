"""Which designs the model of one system covers. Imports no Pyomo."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property

import numpy as np

from rrap_pyomo.models.formulations import can_do_without_menus, needs_tangents
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.presolve.menus import MAX_OPTIONS_IN_ALL, Keep, Menu, build_menu
from rrap_pyomo.presolve.unit_bounds import Caps
from rrap_pyomo.presolve.unit_totals import SURE_LOSS, Total, gains_of, highest_loss, worst_unit_loss
from rrap_pyomo.presolve.weighted_sums import weighted_sums
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.relations import Quantity
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import Row, Subsystem, System
from rrap_pyomo.reliability.chance import Bools, Floats, Ints

MAX_MODEL_OPTIONS = 1_000_000
WIDEST_RANGE = 1e3  # of a loss, in multiples of the loss that matters: a solver cannot resolve that one beyond it


@dataclass(frozen=True)
class Candidates:
    """The ways to fill one subsystem that a model holds: the options of a menu, or else the mixes of some totals."""

    subsystem: Subsystem
    caps: tuple[int, ...]  # the most units of each part
    menu: Menu | None
    true_losses: Floats  # [option, condition]
    totals: Sequence[Total] = ()
    most_loss: float = math.inf  # a mix that loses more may be left out

    def __len__(self) -> int:
        return len(self.totals if self.menu is None else self.menu)

    def __getitem__(self, options: Ints | Bools) -> "Candidates":
        return replace(self, menu=self.options[options], true_losses=self.true_losses[options])

    def with_totals(self, totals: Sequence[Total]) -> "Candidates":
        caps = tuple(max((total.caps[p] for total in totals), default=0) for p in range(len(self.caps)))
        return replace(self, caps=caps, totals=totals)

    @property
    def options(self) -> Menu:
        assert self.menu is not None
        return self.menu

    @cached_property
    def parts(self) -> dict[str, int]:
        """The position of each part, by its name. It is not for an assembly, whose members may share such names."""
        return {part.name: p for p, part in enumerate(self.subsystem.parts)}

    @cached_property
    def rows(self) -> list[tuple[str, str]]:
        """The index of each part's `units`. In an assembly, it has the name of the member that holds the part."""
        return [(each.name, part.name) for each in self.subsystem.walk() if not each.members for part in each.parts]

    @cached_property
    def copy_columns(self) -> dict[str, int]:
        """For the subsystem and each assembly in it, the position of its number of copies among the decisions."""
        return dict(_copy_columns(self.subsystem, 0))

    @cached_property
    def gains(self) -> list[float]:
        return gains_of(self.subsystem)

    @cached_property
    def highest_mix_loss(self) -> float:
        return highest_loss(self.subsystem, self.most_loss)

    @cached_property
    def option_names(self) -> list[str]:
        """The name of each option, such as "2xA 1xB", with the value of each decision after it."""
        menu, decisions = self.options, self.subsystem.kind.decisions
        parts = [f"{s}.{part}" if self.subsystem.members else part for s, part in self.rows]
        names = [
            " ".join(f"{n}x{part}" for n, part in zip(counts, parts, strict=True) if n) or "none"
            for counts in menu.counts.tolist()
        ]
        for decision, values in zip(decisions, menu.decisions.T.tolist(), strict=True):
            names = [f"{name} {decision}={value:g}" for name, value in zip(names, values, strict=True)]
        return names if len(set(names)) == len(names) else [f"{name} #{o}" for o, name in enumerate(names)]

    @cached_property
    def worst_losses(self) -> Floats:
        """For each condition, the highest loss short of failing for certain."""
        if self.menu is None:
            return np.array([worst_unit_loss(self.subsystem)])
        return np.max(self.true_losses, axis=0, initial=0.0, where=np.isfinite(self.true_losses))

    @cached_property
    def losses(self) -> Floats:
        """[option, condition], with a finite loss for an option that cannot work."""
        return np.minimum(self.true_losses, np.maximum(self.worst_losses, SURE_LOSS))


@dataclass(frozen=True)
class Scope:
    """All that is needed to build the model of one system: which designs it covers, and which members it has.

    Each subsystem is in one of `listed`, `convex` and `mixed`.
    """

    system: System
    formulation: str
    candidates: Sequence[Candidates]
    weights: Floats  # [requirement, condition]: a requirement's 1 - R is the weighted sum of the conditions'
    loss_size: float | None = None  # the loss that matters; None leaves reliability out of the model
    counted_rows: Collection[Row] = ()  # those whose `units` are asked for
    flags: Sequence[Quantity] = ()  # those that are asked for
    is_exposed: bool = False  # whether every row has its `units` and `used`
    is_users: bool = False  # whether it is for the block that a user holds
    needs_options: bool = False  # whether to list a subsystem that chords could describe
    breakpoints: Mapping[int, Collection[float]] = field(default_factory=dict)  # of the conditions that need chords
    most_failure: float = 1.0  # of a network: a design that is likelier to fail may be left out
    most_amount: float = math.inf  # of the minimised resource: a design that uses more may be left out

    @cached_property
    def named(self) -> dict[str, Candidates]:
        return {each.subsystem.name: each for each in self.candidates}

    @cached_property
    def mixed(self) -> dict[str, Candidates]:
        """The subsystems that have counts and tangents."""
        return {name: each for name, each in self.named.items() if each.menu is None}

    @cached_property
    def convex(self) -> dict[str, Candidates]:
        """The subsystems of one part that have an integer count, and chords for their loss."""
        system = self.system
        if self.formulation == "choice" or self.needs_options or system.structure or not system.has_one_condition:
            return {}
        most = math.inf if self.loss_size is None else WIDEST_RANGE * self.loss_size
        return {name: each for name, each in self.named.items() if _is_convex_run(each, most)}

    @cached_property
    def listed(self) -> dict[str, Candidates]:
        """The subsystems that have a variable for each option."""
        return {name: each for name, each in self.named.items() if name not in self.mixed and name not in self.convex}

    @cached_property
    def places(self) -> dict[tuple[str, str], tuple[str, int]]:
        """For each index of `units`: the subsystem at the top that holds the row, and the part's position in it."""
        return {row: (s, p) for s, each in self.named.items() for p, row in enumerate(each.rows)}

    @cached_property
    def groups(self) -> dict[tuple[str, tuple[Row, ...]], int]:
        """The index in `used_any` of each flag that is not simply the `used` of one row."""
        return {flag[:2]: g for g, flag in enumerate(self.flags) if len(flag.of) > 1 or flag.kind != "used"}

    def index(self, row: Row) -> tuple[str, str]:
        """The index of `units` and `used` for a components row."""
        return self.candidates[row[0]].rows[row[1]]


def _copy_columns(subsystem: Subsystem, first: int) -> Iterator[tuple[str, int]]:
    if subsystem.members:
        yield subsystem.name, first
        for member, _, decisions in subsystem.member_columns():
            yield from _copy_columns(member, first + decisions.start)


def _is_convex_run(candidates: Candidates, most_loss: float) -> bool:
    """Whether the menu is a run of counts of one part, along which use is linear and the loss convex."""
    menu, parts = candidates.menu, candidates.subsystem.parts
    if menu is None or len(parts) > 1 or len(menu) < 2 or menu.decisions.size:
        return False
    if (np.diff(menu.counts[:, 0]) != 1).any() or (menu.usage != menu.counts * parts[0].amounts).any():
        return False
    loss = candidates.true_losses[:, 0]
    return bool(loss.max() < min(most_loss, SURE_LOSS) and (np.diff(loss, 2) >= 0).all())


def list_candidates(
    system: System, formulation: str, caps: Caps, are_free: Sequence[bool], run: Run
) -> tuple[list[Candidates], Floats]:
    """The candidates of each subsystem, and the weights [requirement, condition].

    A subsystem gets a menu if the formulation lists it. It `is free` if only its loss and its use matter, and
    then its menu keeps only undominated options.
    """
    menus: list[Menu | None] = []
    options = 0
    for i, (subsystem, is_free) in enumerate(zip(system.subsystems, are_free, strict=True)):
        run.check()
        keep: Keep = "undominated" if is_free and system.has_one_condition else "all"
        try:
            menu = None if needs_tangents(system, subsystem, formulation) else build_menu(system, i, caps, keep, run)
        except MenuTooLarge as error:
            cause, fix, place = astuple(error.faults[0])
            raise MenuTooLarge(cause, fix + _other_way(system), place) from None
        menus.append(menu)
        options += len(menu or ())
        if options > MAX_OPTIONS_IN_ALL:
            raise too_many_options(system, formulation, MAX_OPTIONS_IN_ALL)
    if system.has_one_condition:
        losses = [np.zeros((0, 1)) if menu is None else menu.loss[:, None] for menu in menus]
        return list(map(Candidates, system.subsystems, caps.units, menus, losses)), np.ones((1, 1))
    listed = [menu for menu in menus if menu is not None]
    sums = weighted_sums(system, listed, run)
    candidates = list(map(Candidates, system.subsystems, caps.units, menus, sums.losses))
    if any(are_free):
        trimmed = zip(candidates, are_free, sums.undominated(system, listed), strict=True)
        candidates = [each[kept] if is_free else each for each, is_free, kept in trimmed]
    return candidates, sums.weights


def condition_losses(candidates: Sequence[Candidates], design: Design) -> list[float]:
    """A design's loss under each condition. Under several conditions, it is empty if the menus lack the design."""
    if design.system.has_one_condition:
        return [design.loss]
    options = [each.options.find(choice) for each, choice in zip(candidates, design.choices, strict=True)]
    held = [each.losses[option] for each, option in zip(candidates, options, strict=True) if option is not None]
    return np.sum(held, axis=0).tolist() if len(held) == len(candidates) else []


def _other_way(system: System) -> str:
    return ' Or use the formulation "piecewise", which lists no mixes.' if can_do_without_menus(system) else ""


def too_many_options(system: System, formulation: str, limit: int) -> MenuTooLarge:
    return MenuTooLarge(
        f'The formulation "{formulation}" would list more than {limit:,} ways to fill the subsystems.',
        "Set mixing to false, or lower max_units." + (_other_way(system) if formulation == "choice" else ""),
    )


def highest_losses(series: Iterable[Candidates]) -> Floats:
    """[condition]: the most that a series of these subsystems can lose in a model.

    A tangent's value passes the loss at its point by less than 2.
    """
    highest = [[each.highest_mix_loss + 2] if each.menu is None else each.losses.max(0, initial=0) for each in series]
    return np.sum(highest, axis=0)
