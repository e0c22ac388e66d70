"""How much each subsystem of a design matters to the system."""

from typing import NamedTuple

import numpy as np

from rrap_pyomo.analysis.metrics.conditions import own_requirement
from rrap_pyomo.problem.conditions import level_groups, subsystem_output, system_chances
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.requirements import BASE, Condition
from rrap_pyomo.problem.scoring import subsystem_chances
from rrap_pyomo.reliability.capacity import Output
from rrap_pyomo.reliability.chance import Chances, Floats, products_of_others
from rrap_pyomo.tolerances import TOLERANCE


class Importance(NamedTuple):
    """A value per subsystem. Under several scenarios, they are those of the worst, or their weighted mean.

    birnbaum_i = Q(i has failed) - Q(i never fails)     the chance that the system stands or falls with i
    share_i    = Q - Q(i never fails), over their sum   its part in the system's failures

    Without a demand, Q - Q(i never fails) = Q_i birnbaum_i. A subsystem with no units has no share.
    """

    birnbaum: Floats
    share: Floats


def importance_of(design: Design) -> Importance:
    birnbaum, critical = np.zeros((2, len(design.choices)))
    for condition, weight in own_requirement(design).weights:
        slopes, gains = (_under_demand if condition.demand else slopes_and_gains)(design, condition)
        birnbaum, critical = birnbaum + weight * slopes, critical + weight * gains
    critical = np.where([any(choice.counts) for choice in design.choices], critical, 0.0)
    return Importance(birnbaum, critical / critical.sum() if critical.any() else critical)


def slopes_and_gains(design: Design, condition: Condition) -> Chances:
    """Birnbaum importance, and Q - Q(i never fails), under a condition with no demand."""
    system = design.system
    if system.measure == "pfd":  # PFDs add up
        return np.ones(len(design.choices)), np.minimum(design.subsystem_unreliabilities, 1.0)
    if condition == BASE:
        q, r = np.array(design.subsystem_chances).T
    else:
        filled = zip(system.subsystems, design.held, strict=True)
        q, r = np.array([subsystem_chances(each, *held, condition) for each, held in filled])[..., 0].T
    if system.structure is None:
        slopes = products_of_others(r)
    else:
        from rrap_pyomo.problem.structure.evaluation import birnbaum

        slopes = birnbaum(system.structure, q[None], r[None])[0]
    return slopes, q * slopes


def _under_demand(design: Design, condition: Condition) -> Chances:
    """One batch scores the design as it is, then with each subsystem at its full output, and with each at none."""
    system, count = design.system, len(design.choices)
    assert condition.demand is not None
    short = np.zeros(1 + 2 * count)
    for group in level_groups(system, condition):
        outputs = []
        for i, (subsystem, held) in enumerate(zip(system.subsystems, design.held, strict=True)):
            amounts, masses = subsystem_output(subsystem, condition, group, held)
            masses = masses.repeat(len(short), axis=1)
            masses[:, [1 + i, 1 + count + i]] = 0.0
            masses[-1, 1 + i] = masses[0, 1 + count + i] = 1.0
            outputs.append(Output(amounts, masses))
        short += condition.demand.weights[group] @ system_chances(system, condition.demand, group, outputs)[0]
    full, failed = short[1:].reshape(2, count)
    slopes, gains = (np.where(more > full * (1 + TOLERANCE), more - full, 0.0) for more in (failed, short[0]))
    return slopes, gains
