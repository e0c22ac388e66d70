"""The objective and the constraints as sums over subsystems, which is the form that prices can bound."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rrap_pyomo.problem.curves import Curves
from rrap_pyomo.problem.network import birnbaum, network_chances
from rrap_pyomo.problem.structure import Structure
from rrap_pyomo.reliability.chance import Floats, Ints, losses_of

FAILED = 1e9  # stands for the loss of a system that cannot work; any other is far below it
_LEAST = 1e-320


def log_failure(loss: Floats | float) -> Floats:
    """ln Q."""
    loss = np.maximum(loss, _LEAST)
    return np.where(loss < 1, np.log(-np.expm1(-loss)), np.log1p(-np.exp(-np.maximum(loss, 1))))


class Tangent(NamedTuple):
    """A bound on a network's ln Q that is a sum over subsystems, holds everywhere, and is exact at one design.

    Q is a sum over the failed states of products of q and r. Jensen's inequality, with each state weighted
    by its share of Q at the design, gives, with w the chance there that a subsystem is down if the system is:

        ln Q >= constant + sum of  w ln q + (1 - w) ln r

    Q rises with each q, so a term keeps its peak value for q > w. It is then a rising, concave function
    of the subsystem's loss, so it too is least at an end of each piece.
    """

    down: Floats  # w
    constant: float

    def terms(self, losses: Floats, owner: Ints, log_q: Floats) -> Floats:
        down = np.clip(self.down, _LEAST, 1.0)
        peak_log_r = np.log(np.maximum(1 - down, _LEAST))
        log_q, log_r = np.minimum(log_q, np.log(down)[owner]), np.maximum(-losses, peak_log_r[owner])
        return down[owner] * log_q + (1 - down)[owner] * log_r


def tangent_at(structure: Structure, losses: Floats) -> Tangent:
    losses = np.clip(losses, 1e-300, 700.0)
    q, r = -np.expm1(-losses), np.exp(-losses)
    failing, working = network_chances(structure, q[None], r[None])
    if not failing[0] > 1e-305:
        return Tangent(np.zeros(len(q)), -800.0)
    down = np.minimum(q + q * r * birnbaum(structure, q, r) / failing[0], 1.0)
    height = float(log_failure(losses_of(failing, working))[0])
    return Tangent(down, height - float(down @ log_failure(losses) - (1 - down) @ losses) - 1e-14 * abs(height))


class Rows:
    """A row per resource that is limited or minimised, and then the rows of the loss: in series the sum itself,
    and in a network a tangent each. A design has  sum of terms - side <= 0  in a row that is a constraint,
    and <= its objective in the others, where a network's loss is measured as ln Q.
    """

    def __init__(self, curves: Curves, tangents: Sequence[Tangent] = ()) -> None:
        self.curves, self.tangents = curves, tuple(tangents)
        capacity, minimised = curves.capacity, curves.minimised
        self.is_network = curves.system.structure is not None
        self.sums = [c for c in range(1, len(capacity)) if c == minimised or capacity[c] < 1e300]
        self.has_loss = minimised == 0 or capacity[0] < math.inf
        if self.has_loss and not self.is_network:
            self.sums.append(0)
        self.columns = np.array(self.sums + [0] * len(self.tangents))
        self.is_objective = self.columns == minimised
        self.sides = np.where(self.is_objective, 0.0, capacity[self.columns])
        if self.tangents:
            allowed = float(log_failure(capacity[0])) if minimised else 0.0
            self.sides[len(self.sums) :] = [allowed - each.constant for each in self.tangents]

    def terms(self, values: Floats, owner: Ints, first: int = 0) -> Floats:
        """[row, ...] from row `first` on, for values given as [column, ...] whose last axis `owner` describes."""
        losses = np.minimum(values[0], FAILED)
        rows = [np.minimum(values[c], 1e300) if c else losses for c in self.sums[first:]]
        if self.tangents:
            log_q = log_failure(losses)
            rows += [each.terms(losses, owner, log_q) for each in self.tangents[max(first - len(self.sums), 0) :]]
        return np.array(rows)

    def measure(self, objective: float) -> float:
        """An objective in the units of its rows."""
        if objective == math.inf or self.curves.minimised or not self.is_network:
            return objective
        return float(log_failure(objective))

    def objective(self, measure: float) -> float:
        if measure == math.inf or self.curves.minimised or not self.is_network:
            return measure
        if measure > 0:
            return math.inf
        return min(float(losses_of(math.exp(measure), -math.expm1(measure))), FAILED)
