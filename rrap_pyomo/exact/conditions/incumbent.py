"""The best picks so far, the bound, and what a design must beat to be worth finding."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rrap_pyomo.presolve.sum_knapsack import Demands
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Bools, Floats, Ints
from rrap_pyomo.tolerances import NEGLIGIBLE, PROOF_GAP, TOLERANCE


@dataclass
class ConditionsIncumbent:
    demands: Demands
    run: Run
    step: float = 0.0  # every value of the objective is a multiple of this
    picks: Ints | None = None
    value: float = math.inf
    bound: float = 0.0

    @property
    def wanted(self) -> float:
        """Only a design with at most this objective is looked for. Amounts are exact, and losses nearly."""
        if self.value == math.inf:
            return math.inf if self.picks is None else -math.log(NEGLIGIBLE)
        close = PROOF_GAP / 100 if self.demands.minimised is None else 3 * TOLERANCE
        return min(self.value * (1 - max(close, 0.999 * self.run.gap)), self.value - max(self.step / 2, NEGLIGIBLE))

    @property
    def better(self) -> Demands:
        return self.demands.within(self.wanted)

    @property
    def is_done(self) -> bool:
        return self.bound >= self.wanted

    def as_cheap(self) -> "ConditionsIncumbent":
        """Once the least amount is proven, the most reliable of the designs that use it is wanted."""
        return ConditionsIncumbent(
            replace(self.demands.within(self.value * (1 + TOLERANCE)), minimised=None), self.run.aside()
        )

    def offer(self, picks: Ints, objectives: Floats, fits: Bools) -> bool:
        """Keep the best feasible one of these designs, if it is better. `picks` has a row for each."""
        if not fits.any():
            return False
        row = np.flatnonzero(fits)[objectives[fits].argmin()]
        if self.picks is not None and not objectives[row] < self.value:
            return False
        self.picks, self.value = picks[row], float(objectives[row])
        self.run.report(self.value)
        return True

    def rule_out(self, bound: float) -> None:
        """Record that no design worth finding has an objective under `bound`."""
        if bound >= self.wanted:
            bound = self.wanted if self.run.gap and self.picks is not None else self.value
        self.bound = max(self.bound, bound)
        self.run.report(bound=self.bound if self.bound < math.inf else None)
