"""Reduced-cost fixing before the menus are listed, for subsystems that have very many mixes."""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.series.on_menus import solve_on_menus
from rrap_pyomo.models.formulations import can_do_without_menus
from rrap_pyomo.presolve.configurations import UNRESTRICTED, Allowance
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.presolve.menus import Menu, build_menus
from rrap_pyomo.presolve.series import Series
from rrap_pyomo.presolve.unit_bounds import Caps
from rrap_pyomo.problem.incumbent import DesignIncumbent
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import HUGE_AMOUNT, System
from rrap_pyomo.relaxation.lagrangian import relax
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import SUM_ROUNDING, TOLERANCE

_TRIAL_OPTIONS = 100_000  # in all the first menus together
# With up to this many large subsystems, the model without menus beats listing more than this many mixes.
_FEW_SUBSYSTEMS, _FEW_MIXES = 12, 4_000


class PricedMenus:
    """Menus for subsystems with many mixes, listing only what a design as good as the best could afford.

    At prices p, let m[i] be subsystem i's least loss + p . use, and L the Lagrangian bound. A design
    with an option whose loss + p . use is above c[i] has a loss above L + c[i] - m[i].
    """

    def __init__(self, system: System, caps: Caps, run: Run) -> None:
        self.system, self.caps, self.run = system, caps, run
        self.incumbent = DesignIncumbent(run)  # of the designs and bounds that are found on the way

    def menus(self, large: list[bool]) -> list[Menu]:
        """Menus that hold an optimal design. `large` marks the subsystems with many mixes. Raises MenuTooLarge."""
        system = self.system
        menus = self._unmixed_menus(large)
        has_short_cut = sum(large) <= _FEW_SUBSYSTEMS and can_do_without_menus(system)
        effort = Allowance(most_undominated=_FEW_MIXES) if has_short_cut else UNRESTRICTED
        # The first, narrow menus are there to give a better design, which keeps the later ones narrow too.
        for margin in (0, 1.2, 1.5, 3, 8):
            if not all(map(len, menus)):
                break
            self._find_a_design(menus)
            if self._loss_to_beat == math.inf:
                break
            menus, are_enough = self._relisted(menus, margin, effort)
            if are_enough:
                return menus
        return build_menus(system, "enough", self.run, self.caps, [effort] * len(large))

    def _relisted(self, menus: list[Menu], margin: float, effort: Allowance) -> tuple[list[Menu], bool]:
        """New menus, and whether they are proven to hold an optimal design.

        They list the options under the ceilings c = m + margin x (the loss to beat - L), at the old menus' prices.
        """
        system, best = self.system, self.incumbent.best
        budget = best.objective * (1 + TOLERANCE) if best else HUGE_AMOUNT
        knapsack = Series.of(system, menus).most_reliable(budget)
        prices = relax(knapsack, self.run).prices
        least, bound = _least_and_bound(knapsack, prices)
        ceilings = least * 1.01 + margin * max(self._loss_to_beat - bound, 0)
        by_resource = np.zeros(len(system.resources))
        by_resource[system.deciding_resources] = prices
        allowances = [replace(effort, prices=by_resource, most_priced=ceiling) for ceiling in ceilings.tolist()]
        menus = build_menus(system, "enough", self.run, self.caps, allowances)
        if not all(map(len, menus)):
            return menus, False
        self._find_a_design(menus)
        least, bound = _least_and_bound(Series.of(system, menus).most_reliable(budget), prices)
        if (least > ceilings).any():  # then an option that is not listed may be a subsystem's least
            return menus, False
        if not system.minimises:
            self.incumbent.raise_bound(bound)
        return menus, bool(bound + (ceilings - least).min() > self._loss_to_beat)

    @property
    def _loss_to_beat(self) -> float:
        return self.system.most_loss if self.system.minimises else self.incumbent.objective

    def _unmixed_menus(self, large: list[bool]) -> list[Menu]:
        """Menus in which the large subsystems hold one part. They are short, and give first prices and a design."""
        subsystems = [
            replace(each, mixing=False) if many and not any(part.min_units for part in each.parts) else each
            for each, many in zip(self.system.subsystems, large, strict=True)
        ]
        spares = max(12, _TRIAL_OPTIONS // sum(len(each.parts) for each in subsystems))
        allowances = [Allowance(each.fewest_units + (3 if each.can_mix else spares)) for each in subsystems]
        unmixed = replace(self.system, subsystems=tuple(subsystems))
        return build_menus(unmixed, "enough", self.run, self.caps, allowances)

    def _find_a_design(self, menus: list[Menu]) -> None:
        rough = self.run.aside(gap=0.02 / len(menus) ** 0.8)
        self.incumbent.offer_design(solve_on_menus(self.system, menus, rough).design)


def _least_and_bound(knapsack: Knapsack, prices: Floats) -> tuple[Floats, float]:
    """Each group's least value + priced weight, and the Lagrangian bound at these prices, rounded down."""
    least = knapsack.least(knapsack.value + prices @ knapsack.weight)
    return least, float(least.sum() * (1 - SUM_ROUNDING) - prices @ knapsack.capacity)
