"""Sharma and Venkateswaran's rule, as Narasimhalu and Sivaramakrishnan (1978) state it."""

import numpy as np

from rrap_pyomo.heuristics.single_part_series import Ladders
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System


def sharma(system: System, run: Run) -> Outcome:
    """Start from the fewest units, and add one at a time to the least reliable subsystem."""
    ladders = Ladders(system, run)
    ladders.record("start")
    add_to_weakest(ladders, run)
    return ladders.outcome()


def add_to_weakest(ladders: Ladders, run: Run) -> None:
    """Give a unit to the subsystem of largest Q. One whose next unit would break a limit is left alone from then on.

    The papers stop once a limit is met exactly. Going on changes nothing where every part uses every
    resource, as they assume, and otherwise lets the parts that do not use it grow.
    """
    if ladders.broken().any():
        return
    candidates = np.where(ladders.units < ladders.high, ladders.unreliability, 0.0)
    while candidates[i := int(candidates.argmax())] > 0 and not run.expired():
        name, units = ladders.system.subsystems[i].name, ladders.units[i]
        ladders.set(i, units + 1)
        if (broken := ladders.broken()).any():
            ladders.set(i, units)
            candidates[i] = 0.0
            if not ladders.meets_a_limit():
                ladders.record(f"leave {name}: another unit breaks {ladders.names_of(broken)}")
        else:
            candidates[i] = ladders.unreliability[i] if units + 1 < ladders.high[i] else 0.0
            ladders.record(f"add to {name}")
