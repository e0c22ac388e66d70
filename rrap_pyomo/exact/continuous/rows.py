"""The objective and the constraints as sums over subsystems, which is the form that prices can bound."""

import math
from collections.abc import Sequence

import numpy as np

from rrap_pyomo.exact.continuous.tangents import Tangent, blocks_in_series, log_failure
from rrap_pyomo.presolve.ranges.curves import Curves
from rrap_pyomo.reliability.chance import Floats, Ints, losses_of

FAILED = 1e9  # stands for the loss of a system that cannot work; any other is far below it


class ResourceRows:
    """The rows of the relaxation: one for each resource that is limited or minimised, and then those of the loss.

    In series, the loss is a sum and has one row. In a network it has a row for each tangent, and is measured as
    the tangents measure it, by ln Q unless the network is a series of blocks.

    For a design, a row's sum of terms less its side is at most 0 if the row is a constraint, and at most the
    design's objective if `is_objective`.
    """

    def __init__(self, curves: Curves, tangents: Sequence[Tangent] = ()) -> None:
        self.curves, self.tangents = curves, tuple(tangents)
        capacity, minimised = curves.capacity, curves.minimised
        structure = curves.system.structure
        self.is_network = structure is not None
        self.loss_is_log = structure is not None and not blocks_in_series(structure)
        self.objective_is_log = self.loss_is_log and not minimised
        # The column of each row that is a plain sum, which is every row but the tangents.
        self.sums = [c for c in range(1, len(capacity)) if c == minimised or capacity[c] < 1e300]
        self.has_loss = minimised == 0 or capacity[0] < math.inf
        if self.has_loss and not self.is_network:
            self.sums.append(0)
        self.columns = np.array(self.sums + [0] * len(self.tangents))
        self.is_objective = self.columns == minimised
        self.sides = np.where(self.is_objective, 0.0, capacity[self.columns])
        if self.tangents:
            allowed = self.loss_measure(capacity[0]) if minimised else 0.0
            self.sides[len(self.sums) :] = [allowed - each.constant for each in self.tangents]

    def terms(self, values: Floats, owner: Ints, first: int = 0) -> Floats:
        """[row, ...]: the terms of the rows from `first` on, for `values` given as [column, ...].

        `owner` has the subsystem of each position on the last axis of `values`.
        """
        losses = np.minimum(values[0], FAILED)
        rows = [np.minimum(values[c], 1e300) if c else losses for c in self.sums[first:]]
        if self.tangents:
            log_q = log_failure(losses)
            rows += [each.terms(losses, owner, log_q) for each in self.tangents[max(first - len(self.sums), 0) :]]
        return np.array(rows)

    def loss_measure(self, loss: float) -> float:
        """A loss in the units of its rows."""
        return float(log_failure(loss) if self.loss_is_log else loss)

    def measure(self, objective: float) -> float:
        """An objective in the units of its rows."""
        return self.loss_measure(objective) if self.objective_is_log and objective < math.inf else objective

    def objective(self, measure: float) -> float:
        """The inverse of `measure`."""
        if not self.objective_is_log:
            return measure
        if measure > 0:
            return math.inf
        return min(float(losses_of(math.exp(measure), -math.expm1(measure))), FAILED)
