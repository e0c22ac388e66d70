"""Reduced-cost fixing before the menus are listed, for subsystems that have very many mixes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rrap_pyomo.exact.series.on_menus import solve_on_menus
from rrap_pyomo.models.formulations import can_do_without_menus
from rrap_pyomo.presolve.configurations import Allowance
from rrap_pyomo.presolve.knapsack import Knapsack
from rrap_pyomo.presolve.menus import Menu, build_menus
from rrap_pyomo.presolve.series import Series
from rrap_pyomo.presolve.unit_bounds import Caps
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import HUGE_AMOUNT, System
from rrap_pyomo.relaxation.lagrangian import relax
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import SUM_ROUNDING, TOLERANCE

_TRIAL_OPTIONS = 100_000  # in all the first menus together
# With up to this many large subsystems, the model without menus beats listing more than this many mixes.
_FEW_SUBSYSTEMS, _FEW_MIXES = 12, 4_000


@dataclass
class PricedMenus:
    """Menus for subsystems with many mixes, listing only what a design as good as the best could afford.

    At prices p, let m[i] be subsystem i's least loss + p . use, and L the Lagrangian bound. A design
    with an option whose loss + p . use is above c[i] has a loss above L + c[i] - m[i].
    """

    system: System
    caps: Caps
    run: Run
    best: Design | None
    bound: float = 0.0

    def menus(self, large: list[bool]) -> list[Menu]:
        system, caps, run = self.system, self.caps, self.run
        menus = self.unmixed(large)
        has_short_cut = sum(large) <= _FEW_SUBSYSTEMS and can_do_without_menus(system)
        effort = Allowance(most_undominated=_FEW_MIXES) if has_short_cut else Allowance()
        # The first, narrow menus are there to give a better design, which keeps the later ones narrow too.
        for margin in (0, 1.2, 1.5, 3, 8):
            if not all(map(len, menus)):
                break
            self.improve(menus)
            if self.loss_to_beat == math.inf:
                break
            budget = self.best.objective * (1 + TOLERANCE) if self.best else HUGE_AMOUNT
            knapsack = Series.of(system, menus).most_reliable(budget)
            prices = relax(knapsack, run).prices
            least, bound = _priced(knapsack, prices)
            ceilings = least * 1.01 + margin * max(self.loss_to_beat - bound, 0)
            by_resource = np.zeros(len(system.resources))
            by_resource[system.deciding_resources] = prices
            allowances = [replace(effort, prices=by_resource, most_priced=ceiling) for ceiling in ceilings.tolist()]
            menus = build_menus(system, "enough", run, caps, allowances)
            if not all(map(len, menus)):
                break
            self.improve(menus)
            listed, bound = _priced(Series.of(system, menus).most_reliable(budget), prices)
            if (listed > ceilings).any():
                continue
            if not system.minimises:
                self.bound = max(self.bound, bound)
            if bound + (ceilings - listed).min() > self.loss_to_beat:
                return menus
        return build_menus(system, "enough", run, caps, [effort] * len(large))

    @property
    def loss_to_beat(self) -> float:
        if self.system.minimises:
            return self.system.most_loss
        return self.best.loss if self.best else math.inf

    def unmixed(self, large: list[bool]) -> list[Menu]:
        """Few options, but enough for first prices and a first design."""
        subsystems = [
            replace(each, mixing=False) if many and not any(part.min_units for part in each.parts) else each
            for each, many in zip(self.system.subsystems, large, strict=True)
        ]
        spares = max(12, _TRIAL_OPTIONS // sum(len(each.parts) for each in subsystems))
        allowances = [Allowance(each.fewest_units + (3 if each.can_mix else spares)) for each in subsystems]
        unmixed = replace(self.system, subsystems=tuple(subsystems))
        return build_menus(unmixed, "enough", self.run, self.caps, allowances)

    def improve(self, menus: list[Menu]) -> None:
        rough = replace(self.run.aside(), gap=0.02 / len(menus) ** 0.8)
        self.best = best_of(self.best, solve_on_menus(self.system, menus, rough).design)
        if self.best:
            self.run.report(self.best.objective)


def _priced(knapsack: Knapsack, prices: Floats) -> tuple[Floats, float]:
    """m and L at these prices, L rounded down."""
    least = knapsack.least(knapsack.value + prices @ knapsack.weight)
    return least, float(least.sum() * (1 - SUM_ROUNDING) - prices @ knapsack.capacity)
