"""How much each subsystem of a design matters to the system."""

from typing import NamedTuple

import numpy as np

from rrap_pyomo.problem.design import Design
from rrap_pyomo.reliability.chance import Floats, products_of_others


class Importance(NamedTuple):
    """A value per subsystem.

    birnbaum_i = dR / dR_i                      the chance that the system stands or falls with subsystem i
    share_i    = Q_i birnbaum_i / sum of these  its part in the system's failures; the shares add up to 1

    A subsystem with no units has no share: what is not there does not fail.
    """

    birnbaum: Floats
    share: Floats


def importance_of(design: Design) -> Importance:
    q, r = np.array(design.subsystem_chances).T
    if design.system.structure is None:
        slopes = products_of_others(r)
    else:
        from rrap_pyomo.problem.structure.evaluation import birnbaum

        slopes = birnbaum(design.system.structure, q[None], r[None])[0]
    critical = q * slopes * [any(choice.counts) for choice in design.choices]
    return Importance(slopes, critical / critical.sum() if critical.any() else critical)
