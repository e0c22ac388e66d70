"""The exact solve of any system, by the driver that suits it."""

from dataclasses import replace

from rrap_pyomo.exact.series.driver import solve_series
from rrap_pyomo.presolve.trial_budgets import within_budget
from rrap_pyomo.problem.design import best_of
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import System


def solve_exactly(system: System, run: Run) -> Outcome:
    """Never worse than `run.start`, and never raises OutOfTime."""
    if system.is_coupled:
        from rrap_pyomo.exact.rules.driver import solve_coupled

        return settled(solve_coupled(system, run, _solve_uncoupled), run)
    return settled(within_budget(_solve_uncoupled, system, run), run)


def settled(outcome: Outcome, run: Run) -> Outcome:
    """The outcome with the better of its design and the start, and with no design that fails its recheck."""
    design = best_of(outcome.design, run.start)
    if design is None and outcome.design is not None:
        broken = "; ".join(map(str, outcome.design.violations))
        return replace(outcome, design=None, message=f"The solver's design failed its recheck: {broken}.")
    return replace(outcome, design=design)


def _solve_uncoupled(system: System, run: Run) -> Outcome:
    try:
        if system.is_continuous:
            from rrap_pyomo.exact.continuous import solve_continuous

            return solve_continuous(system, run)
        if system.structure is not None:
            from rrap_pyomo.exact.network import solve_network

            return solve_network(system, run)
        return solve_series(system, run)
    except OutOfTime:
        return Outcome(run.start)
