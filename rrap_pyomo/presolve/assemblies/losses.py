"""The losses by which options inside an assembly are compared. Each adds up over members in series.

There is one for each condition. Under a demand there is one for each amount too: -ln P(at least that is delivered).
An option that has no more of any loss can take the place of another anywhere in the tree.
"""

from collections.abc import Sequence

import numpy as np

from rrap_pyomo.problem.conditions import Held, subsystem_output
from rrap_pyomo.problem.scoring import subsystem_chances
from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.reliability.chance import Chances, Floats, Ints, losses_of
from rrap_pyomo.reliability.kinds.active import LOG_OF_ZERO


def losses_of_options(system: System, filled: Sequence[tuple[Subsystem, Ints, Floats]]) -> list[Floats]:
    """[option, loss] for each subsystem with the counts and decisions of its options. All have the same columns."""
    columns: list[list[Floats]] = [[] for _ in filled]
    for condition in dict.fromkeys(system.conditions):
        if condition.demand is None:
            chances = [subsystem_chances(*each, condition=condition) for each in filled]
        else:
            # All units in an assembly run, so what they deliver at the highest level settles the lower ones.
            highest = np.array([len(condition.demand.levels) - 1])
            outputs = [subsystem_output(each, condition, highest, Held(counts, ways)) for each, counts, ways in filled]
            amounts = np.unique(np.concatenate([output.amounts for output in outputs]))
            chances = [output.short_of(amounts) for output in outputs]
        for own, pair in zip(columns, chances, strict=True):
            own.append(finite_losses(pair))
    return [np.vstack(own).T for own in columns]


def finite_losses(chances: Chances) -> Floats:
    """-ln R, with a finite stand-in where nothing can work, so that losses may be subtracted."""
    return np.minimum(losses_of(*chances), -LOG_OF_ZERO)
