"""The best option from each of some menus in series, for either objective."""

import math
from collections.abc import Sequence

import numpy as np

from rrap_pyomo.exact.series.cheapest import solve_cheapest
from rrap_pyomo.exact.series.core_algorithm import KnapsackOutcome, solve_knapsack
from rrap_pyomo.presolve.menus import Menu, design_from
from rrap_pyomo.presolve.series import Series
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import subsystem_usage
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Floats, Ints, loss_of
from rrap_pyomo.tolerances import ROUNDING, TOLERANCE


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
    if series.system.minimises:
        found = solve_cheapest(series, run, start)
    else:
        found = solve_knapsack(series.most_reliable(), run, start, report=run.report)
        if found.picks is not None:
            found = KnapsackOutcome(found.picks, series.true_loss(found.bound))
    return (None if found.picks is None else found.picks - series.starts[:-1]), found.bound


def solve_on_menus(system: System, menus: list[Menu], run: Run) -> Outcome:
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
        option = menu.find(choice)
        if option is None:
            usage = subsystem_usage(system, subsystem, *choice.arrays)[0, rows]
            no_dearer = (menu.usage[:, rows] <= usage * (1 + ROUNDING)).all(axis=1)
            as_good = np.flatnonzero(no_dearer & (menu.loss <= loss_of(*chances) * (1 + TOLERANCE)))
            if not len(as_good):
                return None
            option = int(as_good[0])
        options.append(option)
    return np.array(options)
