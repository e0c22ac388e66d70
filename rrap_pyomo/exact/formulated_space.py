"""The designs that can still beat the best one known: caps, menus, and a core of their most promising options."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.lagrangian import lagrangian
from rrap_pyomo.models.formulations import most_mixes, needs_tangents
from rrap_pyomo.models.prices import Prices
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
    prices: Prices | None = None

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
        return Space(self.caps, [menu and menu[menu.loss <= most_loss * (1 + 1e-9)] for menu in self.menus])

    def core(self, spare: int, best: Design | None) -> tuple["Space", float]:
        """The options of least bound, about `spare` beyond one a subsystem, and a bound on the designs outside."""
        if self.prices is None:
            return self, math.inf
        cutoff = best.objective if best else math.inf
        bounds = self.prices.option_bounds(cutoff)
        ranked = np.sort(np.concatenate(bounds))
        useful, size = int(np.searchsorted(ranked, cutoff, side="right")), len(self.menus) + spare
        size = useful if useful <= 1.5 * size else size
        highest = ranked[size - 1] if size else -math.inf
        menus: list[Menu | None] = []
        for i, menu in enumerate(self.menus):
            assert menu is not None
            kept = bounds[i] <= highest
            if best is not None and (option := menu.find(best.choices[i])) is not None:
                kept[option] = True
            menus.append(menu[kept])
        return Space(self.caps, menus), float(ranked[ranked > highest].min(initial=math.inf))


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
