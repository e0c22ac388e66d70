"""Sharma and Venkateswaran's rule, as Narasimhalu and Sivaramakrishnan (1978) state it."""

import numpy as np

from rrap_pyomo.heuristics.single_part_series import SeriesState
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System


def sharma(system: System, run: Run) -> Outcome:
    """Start from the fewest units, and add one at a time to the least reliable subsystem."""
    state = SeriesState(system, run)
    state.record("start")
    add_to_weakest(state, run)
    return state.outcome()


def add_to_weakest(state: SeriesState, run: Run) -> None:
    """Give a unit to the subsystem of largest Q. One whose next unit would break a limit is left alone from then on.

    The papers stop once a limit is met exactly. Going on changes nothing where every part uses every
    resource, as they assume, and otherwise lets the parts that do not use it grow.
    """
    if state.broken().any():
        return
    candidates = np.where(state.units < state.high, state.unreliability, 0.0)
    while candidates.max() > 0 and not run.expired():
        i = int(candidates.argmax())
        name, units = state.system.subsystems[i].name, state.units[i]
        state.set(i, units + 1)
        if (broken := state.broken()).any():
            state.set(i, units)
            candidates[i] = 0.0
            if not state.meets_a_limit():
                state.record(f"leave {name}: another unit breaks {state.names_of(broken)}")
        else:
            candidates[i] = state.unreliability[i] if units + 1 < state.high[i] else 0.0
            state.record(f"add to {name}")
