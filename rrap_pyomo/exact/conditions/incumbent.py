"""The incumbent of a search under several conditions, whose solutions are picks: an option of each subsystem."""

import numpy as np

from rrap_pyomo.presolve.sum_knapsack import Demands
from rrap_pyomo.problem.incumbent import Incumbent
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Bools, Floats, Ints
from rrap_pyomo.tolerances import AMOUNT_TIE, LEAST_GAIN


class PicksIncumbent(Incumbent[Ints]):
    """`demands` says what is minimised, and what a design must meet to be feasible."""

    def __init__(self, demands: Demands, run: Run, step: float = 0.0) -> None:
        super().__init__(run, LEAST_GAIN if demands.minimised is None else AMOUNT_TIE, step)
        self.demands = demands

    @property
    def demands_to_win(self) -> Demands:
        """What a design must meet to be feasible and also worth finding."""
        return self.demands.within(self.wanted)

    def offer_best_of(self, picks: Ints, objectives: Floats, fits: Bools) -> bool:
        """Offer the best of the designs that fit, and say whether it was kept. `picks` has a row for each design."""
        if not fits.any():
            return False
        row = np.flatnonzero(fits)[objectives[fits].argmin()]
        return self.offer(picks[row], float(objectives[row]))
