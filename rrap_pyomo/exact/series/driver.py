"""The default path for subsystems in series with fixed unit reliabilities."""

from dataclasses import replace

from rrap_pyomo.exact.series.on_menus import solve_on_menus
from rrap_pyomo.exact.series.priced_menus import PricedMenus
from rrap_pyomo.models.formulations import can_do_without_menus
from rrap_pyomo.presolve.configurations import MenuTooLarge, has_many_mixes
from rrap_pyomo.presolve.menus import build_menus
from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System


def solve_series(system: System, run: Run) -> Outcome:
    caps = unit_caps(system, run=run)
    large = [has_many_mixes(*pair) for pair in zip(system.subsystems, caps.units, strict=True)]
    if not any(large):
        return solve_on_menus(system, build_menus(system, "enough", run, caps), run)
    run.took("priced menus")
    priced, outcome = PricedMenus(system, caps, run), Outcome()
    with run.until_stopped():
        try:
            menus = priced.menus(large)
        except MenuTooLarge:
            if not can_do_without_menus(system):
                raise
            from rrap_pyomo.exact.milp.driver import solve_formulated

            outcome = solve_formulated(system, replace(run, start=priced.incumbent.best), "piecewise")
        else:
            outcome = solve_on_menus(system, menus, replace(run, start=priced.incumbent.best))
    return outcome.together_with(priced.incumbent.outcome())
