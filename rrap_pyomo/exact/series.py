"""The default path for subsystems in series with fixed unit reliabilities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rrap_pyomo.exact.cheapest import solve_cheapest
from rrap_pyomo.exact.knapsack import KnapsackOutcome, solve_knapsack
from rrap_pyomo.heuristics.relaxation import relax, relax_at
from rrap_pyomo.problem.caps import Caps, unit_caps
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.menus import Menu, build_menus, design_from
from rrap_pyomo.problem.mixes import Allowance, MenuTooLarge, has_many_mixes
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.scoring import subsystem_usage
from rrap_pyomo.problem.series import Series
from rrap_pyomo.problem.system import TOLERANCE, System
from rrap_pyomo.reliability.chance import Floats, Ints, loss_of

_TRIAL_OPTIONS = 100_000


def solve_series(system: System, run: Run) -> Outcome:
    caps = unit_caps(system)
    large = [has_many_mixes(*pair) for pair in zip(system.subsystems, caps.units, strict=True)]
    if not any(large):
        return _solve_on(system, build_menus(system, "enough", run, caps), run)
    narrowing = _Narrowing(system, caps, run, run.start)
    try:
        menus = narrowing.menus(large)
    except OutOfTime:
        return Outcome(narrowing.best, narrowing.bound)
    except MenuTooLarge:
        if not system.mixes_only_in_parallel:
            raise
        from rrap_pyomo.exact.formulated import solve_formulated

        outcome = solve_formulated(system, replace(run, start=narrowing.best), "piecewise")
    else:
        outcome = _solve_on(system, menus, replace(run, start=narrowing.best))
    design, bound = best_of(outcome.design, narrowing.best), max(outcome.bound or 0.0, narrowing.bound)
    return replace(outcome, design=design, bound=min(bound, design.objective) if design else bound)


def solve_menus(
    system: System, losses: Sequence[Floats], usages: Sequence[Floats], run: Run
) -> tuple[Ints | None, float]:
    """The best option of each group in series, under the system's limits and target, and a bound on the objective.

    With no options, a bound of inf says that none are feasible.
    """
    if not all(map(len, losses)):
        return None, math.inf
    return _solve(Series(system, losses, usages), run, None)


def _solve(series: Series, run: Run, start: Ints | None) -> tuple[Ints | None, float]:
    start = None if start is None else start + series.starts[:-1]
    if series.system.target:
        found = solve_cheapest(series, run, start)
    else:
        found = solve_knapsack(series.most_reliable(), run, start, report=run.report)
        if found.picks is not None:
            found = KnapsackOutcome(found.picks, series.true_loss(found.bound))
    return (None if found.picks is None else found.picks - series.starts[:-1]), found.bound


def _solve_on(system: System, menus: list[Menu], run: Run) -> Outcome:
    if not all(map(len, menus)):
        return INFEASIBLE
    options, bound = _solve(Series.of(system, menus), run, _options_as_good_as(run.start, menus))
    design = None if options is None else design_from(system, menus, options)
    return Outcome(best_of(design, run.start), bound)


def _options_as_good_as(design: Design | None, menus: list[Menu]) -> Ints | None:
    """A design's own options may have been dropped from the menus, for others that dominate them."""
    if design is None:
        return None
    system, options = design.system, []
    rows = system.deciding_resources
    for menu, subsystem, choice, chances in zip(
        menus, system.subsystems, design.choices, design.subsystem_chances, strict=True
    ):
        usage = subsystem_usage(system, subsystem, np.array([choice.counts]))[0, rows]
        losses = np.where((menu.usage[:, rows] <= usage * (1 + 1e-14)).all(axis=1), menu.loss, np.nan)
        if not (losses <= loss_of(*chances) * (1 + TOLERANCE)).any():
            return None
        options.append(np.nanargmin(losses))
    return np.array(options)


@dataclass
class _Narrowing:
    """Menus for subsystems with many mixes, listing only what a design as good as the best could afford.

    At prices p, let m[i] be subsystem i's least loss + p . use, and L the Lagrangian bound. A design
    with an option of p . use above c[i] has a loss above L + c[i] - m[i], whatever that option's own loss.
    """

    system: System
    caps: Caps
    run: Run
    best: Design | None
    bound: float = 0.0

    def menus(self, large: list[bool]) -> list[Menu]:
        system, caps, run = self.system, self.caps, self.run
        menus = self.unmixed(large)
        for margin in (1.5, 2, 4, 8):
            if not all(map(len, menus)):
                break
            self.improve(menus)
            if self.best is None or self.loss_to_beat == math.inf:
                break
            budget = self.best.objective * (1 + TOLERANCE)
            knapsack = Series.of(system, menus).most_reliable(budget)
            relaxation = relax(knapsack, run)
            prices = np.zeros(len(system.resources))
            prices[system.deciding_resources] = relaxation.prices
            least = knapsack.least(knapsack.value + relaxation.prices @ knapsack.weight)
            ceilings = least * 1.02 + margin * max(self.loss_to_beat - relaxation.bound, 0)
            menus = build_menus(
                system, "enough", run, caps, [Allowance(math.inf, prices, c) for c in ceilings.tolist()]
            )
            if not all(map(len, menus)):
                break
            self.improve(menus)
            knapsack = Series.of(system, menus).most_reliable(budget)
            listed = knapsack.least(knapsack.value + relaxation.prices @ knapsack.weight)
            bound = relax_at(knapsack, relaxation.prices).bound
            if (listed > ceilings).any() or bound == math.inf:
                continue
            if not system.target:
                self.bound = max(self.bound, bound)
            if bound + (ceilings - listed).min() > self.loss_to_beat:
                return menus
        return build_menus(system, "enough", run, caps)

    @property
    def loss_to_beat(self) -> float:
        assert self.best is not None
        return self.system.target.most_loss if self.system.target else self.best.loss

    def unmixed(self, large: list[bool]) -> list[Menu]:
        """Few options, but enough for first prices and a first design."""
        subsystems = [
            replace(each, mixing=False) if many and not any(part.min_units for part in each.parts) else each
            for each, many in zip(self.system.subsystems, large, strict=True)
        ]
        spares = max(12, _TRIAL_OPTIONS // sum(len(each.parts) for each in subsystems))
        allowances = [
            Allowance(max(each.min_units, sum(part.min_units for part in each.parts)) + (3 if each.can_mix else spares))
            for each in subsystems
        ]
        return build_menus(
            replace(self.system, subsystems=tuple(subsystems)), "enough", self.run, self.caps, allowances
        )

    def improve(self, menus: list[Menu]) -> None:
        rough = replace(self.run.aside(), gap=0.05 / len(menus) ** 0.8)
        self.best = best_of(self.best, _solve_on(self.system, menus, rough).design)
        if self.best:
            self.run.report(self.best.objective)
