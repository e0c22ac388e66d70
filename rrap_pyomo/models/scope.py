"""Which designs one model covers, and in which units it measures them."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import astuple, dataclass, field

import numpy as np

from rrap_pyomo.models.formulations import can_do_without_menus, needs_tangents
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.presolve.menus import MAX_OPTIONS_IN_ALL, Keep, Menu, build_menu
from rrap_pyomo.presolve.unit_bounds import Caps
from rrap_pyomo.presolve.unit_totals import Total, highest_loss
from rrap_pyomo.problem.design import Configuration
from rrap_pyomo.problem.relations import LOSS, Additions
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.reliability.chance import chance_of, loss_of
from rrap_pyomo.tolerances import NEGLIGIBLE

SCALE = 1e6  # what the loss or amount that matters measures in a model
NOISE = 2e-5  # how far HiGHS's tolerances can lift a bound above the truth, in a model's own units
FAILED = 1e9  # what a subsystem that cannot work measures, where a model admits one

Choices = tuple[Configuration, ...]


@dataclass(frozen=True)
class Scope:
    system: System
    formulation: str
    caps: Sequence[tuple[int, ...]]
    menus: Sequence[Menu | None]  # None where the formulation has counts and tangents
    additions: Additions = field(default_factory=Additions)
    loss_size: float | None = None  # the loss that measures SCALE; None leaves reliability out of the model
    most_loss: float = math.inf  # worse designs may be left out; inf admits those that cannot work
    amount_size: float | None = None  # the amount of the minimised resource that matters, if known
    tangents: Mapping[int, Collection[Configuration]] = field(default_factory=dict)  # mixes whose loss must be exact
    excluded: Sequence[Choices] = ()
    excluded_counts: Sequence[Choices] = ()  # excluded whatever their strategies
    totals: Mapping[int, Sequence[Total]] = field(default_factory=dict)  # of mixed subsystems, if not all are needed
    in_digits: bool = False  # also state the limits and the target in whole numbers, which no tolerance blurs

    @property
    def loss_unit(self) -> float:
        return max(risk_of(self.system, self.loss_size or 0.0), NEGLIGIBLE) / SCALE


def risk_of(system: System, loss: float) -> float:
    """What a model is linear in: -ln R in series, and 1 - R in a network."""
    return loss if system.structure is None else chance_of(loss)[0]


def loss_from(system: System, risk: float) -> float:
    return risk if system.structure is None or risk <= 0 else loss_of(min(risk, 1.0), max(1 - risk, 0.0))


def list_menus(system: System, formulation: str, caps: Caps, keep: Keep, run: Run) -> list[Menu | None]:
    """A menu for each subsystem that the formulation lists."""
    menus: list[Menu | None] = []
    options = 0
    for i, subsystem in enumerate(system.subsystems):
        run.check()
        try:
            menu = None if needs_tangents(system, subsystem, formulation) else build_menu(system, i, caps, keep, run)
        except MenuTooLarge as error:
            cause, fix, place = astuple(error.faults[0])
            raise MenuTooLarge(cause, fix + _other_way(system), place) from None
        menus.append(menu)
        options += len(menu or ())
        if options > MAX_OPTIONS_IN_ALL:
            raise too_many_options(system, formulation, MAX_OPTIONS_IN_ALL)
    return menus


def _other_way(system: System) -> str:
    return ' Or use the formulation "piecewise", which lists no mixes.' if can_do_without_menus(system) else ""


def too_many_options(system: System, formulation: str, limit: int) -> MenuTooLarge:
    return MenuTooLarge(
        f'The formulation "{formulation}" would list more than {limit:,} ways to fill the subsystems.',
        "Set mixing to false, or lower max_units." + (_other_way(system) if formulation == "choice" else ""),
    )


def worst_finite_loss(subsystem: Subsystem, menu: Menu | None) -> float:
    """No way to fill the subsystem has a higher loss, short of failing for certain."""
    if menu is None:
        return highest_loss(subsystem, math.inf)
    return float(np.max(menu.loss, initial=0.0, where=np.isfinite(menu.loss)))


def worst_finite_total(system: System, menus: Sequence[Menu | None]) -> float:
    """The same for a series system. A network's model takes certain failure in its stride."""
    if system.structure is not None:
        return math.inf
    return math.fsum(map(worst_finite_loss, system.subsystems, menus))


def loss_size_for(system: System, additions: Additions, menus: Sequence[Menu | None], most_loss: float) -> float | None:
    """The scale of a model whose designs lose at most this, or None if it has no use for their loss."""
    if most_loss < math.inf or (system.structure is not None and not system.minimises):
        return most_loss
    mentions = (*additions.usage.values(), *(relation.terms for relation in additions.relations))
    return worst_finite_total(system, menus) if any(LOSS in terms for terms in mentions) else None
