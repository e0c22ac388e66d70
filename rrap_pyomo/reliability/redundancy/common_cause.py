"""Active units with a common cause: the beta-factor model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rrap_pyomo.reliability.chance import Chances, Floats, Ints, losses_of
from rrap_pyomo.reliability.redundancy.active import LOG_OF_ZERO, Active, k_out_of_n
from rrap_pyomo.reliability.unit import Unit


@dataclass(frozen=True)
class CommonCause(Active):
    """R = r^b P(`required` of n work, each with r^(1 - b))."""

    @property
    def one_part_reason(self) -> str:
        return "a common cause"

    @property
    def is_parallel(self) -> bool:
        return False

    def _of(self, units: Sequence[Unit], q: Floats, r: Floats, counts: Ints) -> Chances:
        hazard, beta = np.minimum(losses_of(q, r), -LOG_OF_ZERO), np.array([unit.common_cause for unit in units])
        own = (1 - beta) * hazard
        own_q, own_r = k_out_of_n(-np.expm1(-own), np.exp(-own), counts, self.required)
        shared = ((counts > 0) * beta * hazard).sum(axis=1)
        return np.minimum(-np.expm1(-shared) + np.exp(-shared) * own_q, 1.0), np.exp(-shared) * own_r
