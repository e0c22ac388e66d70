"""The designs that can still beat the best one known: caps, menus, and a core of their most promising options."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from rrap_pyomo.models.formulations import needs_tangents
from rrap_pyomo.models.scope import list_menus
from rrap_pyomo.presolve.menus import Menu
from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.presolve.unit_totals import PricedTotal, Total, gains_of, totals_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.relaxation.column_generation import Prices
from rrap_pyomo.reliability.chance import Floats


@dataclass(frozen=True)
class Space:
    caps: list[tuple[int, ...]]
    menus: list[Menu | None]
    prices: Prices | None = None  # of `choice`
    totals: dict[int, list[Total]] = field(default_factory=dict)

    @classmethod
    def of(cls, system: System, formulation: str, run: Run, every_design: bool, drop_dominated: bool) -> "Space":
        caps = unit_caps(system, every_design)
        by_options = drop_dominated and (formulation == "choice" or system.structure is not None)
        menus = list_menus(system, formulation, caps, "undominated" if by_options else "all", run)
        units = list(caps.units)
        if drop_dominated and not system.has_formulas:
            for i, subsystem in enumerate(system.subsystems):
                run.check()
                if needs_tangents(system, subsystem, formulation):
                    units[i] = tuple(_without_dominated_parts(system, subsystem, units[i]))
        return cls(units, menus)

    def within(self, most_loss: float) -> "Space":
        """Without the options whose own loss is too high for a series system."""
        menus = [menu and menu[menu.loss <= most_loss * (1 + 1e-9)] for menu in self.menus]
        return Space(self.caps, menus, None, self.totals)

    def affordable(self, system: System, prices: Floats, most_loss: float, run: Run) -> tuple["Space", float]:
        """What a series design within the limits and this loss can hold, and a bound on the loss of any within them.

        At prices p >= 0, let m[i] bound subsystem i's loss + p . use, and L = sum of m[i] - p . limits.
        In a design that loses at most U, no subsystem's loss + p . use is above m[i] + U - L.
        """
        scores = [None if menu is None else menu.loss + menu.usage @ prices for menu in self.menus]
        mixed: dict[int, list[PricedTotal]] = {}
        for i, subsystem in enumerate(system.subsystems):
            run.check()
            if self.menus[i] is None:
                gains, each = gains_of(subsystem), np.array([part.amounts for part in subsystem.parts]) @ prices
                mixed[i] = [PricedTotal(total, gains, each) for total in totals_of(subsystem, self.caps[i], most_loss)]
        least = [
            min((total.bound for total in mixed[i]), default=math.inf) if score is None else score.min(initial=math.inf)
            for i, score in enumerate(scores)
        ]
        charge = math.fsum(price * each.ceiling for price, each in zip(prices, system.resources, strict=True) if price)
        bound = math.fsum(least) * (1 - 1e-13) - charge * (1 + 1e-13)
        if not math.isfinite(bound):
            return self, 0.0
        ceilings = np.array(least) + (most_loss * (1 + 1e-9) - bound)
        caps, menus, totals = list(self.caps), list(self.menus), {}
        for i, (menu, score, ceiling) in enumerate(zip(self.menus, scores, ceilings.tolist(), strict=True)):
            run.check()
            if menu is None:
                totals[i] = [total.within(ceiling) for total in mixed[i] if total.bound <= ceiling]
                caps[i] = tuple(max((total.caps[p] for total in totals[i]), default=0) for p in range(len(caps[i])))
            else:
                menus[i] = menu[score <= ceiling]
        return Space(caps, menus, None, totals), min(bound, most_loss)

    def scouted(self, spare: int) -> "Space | None":
        """A few options that suit one good way to meet the rules, if these leave the relaxation undecided."""
        reduced = self.prices.dived if self.prices else None
        if reduced is None:
            return None
        ranked = np.sort(np.concatenate(reduced))[: len(self.menus) + spare]
        highest = ranked.max(initial=0, where=np.isfinite(ranked))
        pairs = zip(self.menus, reduced, strict=True)
        return Space(self.caps, [menu and menu[costs <= highest] for menu, costs in pairs])

    def core(self, spare: int, best: Design | None) -> tuple["Space", float]:
        """The options of least bound, about `spare` beyond one a subsystem, and a bound on the designs outside."""
        if self.prices is None:
            return self, math.inf
        cutoff = best.objective if best else math.inf
        bounds = self.prices.option_bounds(cutoff)
        ranked = np.sort(np.concatenate(bounds))
        useful, size = int(np.searchsorted(ranked, cutoff, side="right")), len(self.menus) + spare
        size = useful if useful <= 1.5 * size else size
        highest = ranked[:size].max(initial=-math.inf, where=np.isfinite(ranked[:size]))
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
