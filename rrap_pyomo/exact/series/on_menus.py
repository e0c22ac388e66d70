"""The best option from each of some menus in series, for either objective."""

import numpy as np

from rrap_pyomo.exact.second_stage import most_reliable_of_cheapest
from rrap_pyomo.exact.series.cheapest import BudgetBisection
from rrap_pyomo.exact.series.core_algorithm import KnapsackOutcome, solve_knapsack
from rrap_pyomo.presolve.menus import Menu, design_from
from rrap_pyomo.presolve.series import Series
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import subsystem_usage
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Ints, loss_of
from rrap_pyomo.tolerances import ROUNDING, TOLERANCE


def solve_on_menus(system: System, menus: list[Menu], run: Run) -> Outcome:
    """The best design that these menus allow. If a resource is minimised, it is the most reliable of the cheapest."""
    if not all(map(len, menus)):
        return INFEASIBLE
    series = Series.of(system, menus)
    firsts = series.starts[:-1]
    start = _options_as_good_as(run.start, menus)
    start = None if start is None else start + firsts

    def design_of(system: System, picks: Ints | None) -> Design | None:
        return None if picks is None else design_from(system, menus, picks - firsts)

    if not system.minimises:
        found = _most_reliable(series, run, start)
        return Outcome(best_of(design_of(system, found.picks), run.start), found.bound)
    bisection = BudgetBisection(series, run)
    found = bisection.cheapest(start)
    cheapest = Outcome(best_of(design_of(system, found.picks), run.start), found.bound)

    def second_stage(as_cheap: System, aside: Run) -> Outcome:
        tie = bisection.most_reliable_within(as_cheap.resources[system.minimised_position].limit, aside, found.picks)
        if tie.picks is None or (found.picks is not None and np.array_equal(tie.picks, found.picks)):
            return Outcome(aside.start, series.true_loss(tie.bound))
        return Outcome(design_of(as_cheap, tie.picks), series.true_loss(tie.bound))

    return most_reliable_of_cheapest(cheapest, run, second_stage)


def best_options(series: Series, run: Run) -> tuple[Ints | None, float]:
    """The best option of each group, and a bound on the objective. A bound of inf says that no options are feasible."""
    found = (
        BudgetBisection(series, run).cheapest(None) if series.system.minimises else _most_reliable(series, run, None)
    )
    return (None if found.picks is None else found.picks - series.starts[:-1]), found.bound


def _most_reliable(series: Series, run: Run, start: Ints | None) -> KnapsackOutcome:
    found = solve_knapsack(series.most_reliable(), run, start)
    return found if found.picks is None else KnapsackOutcome(found.picks, series.true_loss(found.bound))


def _options_as_good_as(design: Design | None, menus: list[Menu]) -> Ints | None:
    """An option of each menu that is at least as reliable and as cheap as what the design holds, if all have one.

    The design's own options may have been dropped from the menus, for others that dominate them.
    """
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
