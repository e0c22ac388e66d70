"""The designs that can still beat the best one known: caps, menus, and a core of their most promising options."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.lagrangian import lagrangian
from rrap_pyomo.models.formulations import most_mixes, needs_tangents
from rrap_pyomo.models.prices import Pricing
from rrap_pyomo.models.scope import list_menus
from rrap_pyomo.problem.caps import unit_caps
from rrap_pyomo.problem.design import Choice, Design
from rrap_pyomo.problem.menus import Menu
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import Subsystem, System

_QUICK_MENU = 20_000  # mixes of one subsystem, beyond which the first design has unmixed subsystems


@dataclass(frozen=True)
class Space:
    caps: list[tuple[int, ...]]
    menus: list[Menu | None]
    pricing: Pricing | None = None

    @classmethod
    def of(cls, system: System, formulation: str, run: Run, every_design: bool, drop_dominated: bool) -> "Space":
        caps = unit_caps(system, every_design)
        by_options = drop_dominated and (formulation == "choice" or system.structure is not None)
        menus = list_menus(system, formulation, caps, "undominated" if by_options else "all", run)
        units = list(caps.units)
        if drop_dominated and not any(resource.formula for resource in system.resources):
            for i, subsystem in enumerate(system.subsystems):
                if needs_tangents(system, subsystem, formulation):
                    units[i] = tuple(_without_dominated_parts(system, subsystem, units[i]))
        return cls(units, menus)

    def within(self, most_loss: float) -> "Space":
        """Without the options whose own loss is too high for a series system."""
        kept = [None if menu is None else menu.loss <= most_loss for menu in self.menus]
        menus = [
            menu if menu is None or mask is None else menu[mask] for menu, mask in zip(self.menus, kept, strict=True)
        ]
        if self.pricing is None:
            return replace(self, menus=menus)
        reduced = [costs[mask] for costs, mask in zip(self.pricing.reduced, kept, strict=True)]
        return Space(self.caps, menus, Pricing(self.pricing.bound, reduced))

    def core(self, spare: int, best: Design | None) -> tuple[list[Menu | None], float]:
        """The options of least reduced cost, about `spare` beyond one a subsystem, and a bound on designs outside."""
        if self.pricing is None:
            return self.menus, math.inf
        bound, costs = self.pricing.bound, np.sort(np.concatenate(self.pricing.reduced))
        useful = len(costs) if best is None else int(np.searchsorted(costs, best.objective - bound, side="right"))
        size = len(self.menus) + spare
        size = useful if useful <= 1.5 * size else size
        width = costs[size - 1] if size else -1.0
        beyond = costs[costs > width]
        menus: list[Menu | None] = []
        for i, (menu, reduced) in enumerate(zip(self.menus, self.pricing.reduced, strict=True)):
            assert menu is not None
            kept = reduced <= width
            if best is not None and (option := menu.find(best.choices[i])) is not None:
                kept[option] = True
            menus.append(menu[kept])
        return menus, bound + beyond[0] if len(beyond) else math.inf


def _without_dominated_parts(system: System, subsystem: Subsystem, caps: tuple[int, ...]) -> Iterator[int]:
    """A part is not needed if one with no cap of its own is as good in every way."""
    deciding = system.deciding_resources
    scores = np.array(
        [[part.unreliability, -part.reliability, *(part.amounts[j] for j in deciding)] for part in subsystem.parts]
    )
    free = np.array([part.max_units is None for part in subsystem.parts])
    for p, (part, cap) in enumerate(zip(subsystem.parts, caps, strict=True)):
        ahead = (scores < scores[p]).any(axis=1) | (np.arange(len(caps)) < p)
        yield part.min_units if (free & ahead & (scores <= scores[p]).all(axis=1)).any() else cap


def first_guess(system: System, run: Run) -> tuple[Choice, ...] | None:
    """A good design of a series system without its rules. It is only a warm start, so it may well break them."""
    if system.structure is not None:
        return None
    caps = unit_caps(system).units
    subsystems = (
        subsystem if most_mixes(subsystem, units) <= _QUICK_MENU else replace(subsystem, mixing=False)
        for subsystem, units in zip(system.subsystems, caps, strict=True)
    )
    try:
        design = lagrangian(
            replace(system, subsystems=tuple(subsystems), rules=(), fixed_charges=()), run.aside()
        ).design
    except InputError:  # only the rules bound some part
        return None
    return design and design.choices
