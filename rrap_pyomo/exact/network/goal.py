"""What a design must beat to be worth finding, and the best one so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rrap_pyomo.exact.network.options import NetworkOptions
from rrap_pyomo.problem.incumbent import Incumbent
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats, chance_of, loss_of
from rrap_pyomo.tolerances import AMOUNT_TIE, NEGLIGIBLE, SEARCH_TIE, TOLERANCE


@dataclass(frozen=True)
class Measure:
    """What the search minimises as a design's value: its Q if `by_failure`, and else -R, which has more digits when
    Q is near 1.
    """

    by_failure: bool

    @classmethod
    def near(cls, loss: float) -> "Measure":
        """The measure that has more digits for designs of about this loss."""
        return cls(loss < math.log(2))

    @property
    def ends(self) -> Floats:
        """The values of FAILED and WORKING."""
        return np.array([1.0, 0.0] if self.by_failure else [0.0, -1.0])

    def resolves(self, loss: float) -> bool:
        """Whether values tell apart losses that differ from this one in the thirteenth digit."""
        return loss < 3 if self.by_failure else loss > 0.05

    def of(self, q: Floats, r: Floats) -> Floats:
        return q if self.by_failure else -r

    def of_loss(self, loss: float) -> float:
        q, r = chance_of(loss)
        return q if self.by_failure else -r

    def loss(self, value: float) -> float:
        """The loss of a design that has this value."""
        small = min(max(value if self.by_failure else -value, 0.0), 1.0)
        return loss_of(small, 1 - small) if self.by_failure else loss_of(1 - small, small)


class Floor(NamedTuple):
    """A Lagrangian bound: at these prices, no design has a value + priced use under `least`."""

    prices: Floats
    least: float
    value_of: Callable[[float], float]  # turns a loss into the value that `least` is measured in


class Goal(Incumbent[NetworkOptions]):
    """The incumbent of a network search, with what a design must meet.

    The objective is the loss, within `limits`. Or else it is the use of the resource `minimised`, within `limits` and
    with a loss of at most `most_loss`.
    """

    def __init__(
        self, limits: Floats, run: Run, minimised: int | None = None, most_loss: float = math.inf, step: float = 0.0
    ) -> None:
        super().__init__(run, SEARCH_TIE if minimised is None else AMOUNT_TIE, step)
        self.limits, self.minimised, self.most_loss = limits, minimised, most_loss
        self.floor: Floor | None = None

    @property
    def capacity(self) -> Floats:
        """The most of each resource that a design worth finding can use."""
        capacity = self.limits.copy()
        if self.minimised is not None and self.has_design:
            below = self.wanted
            if self.step:
                below = min(below, math.floor(below / self.step) * self.step * (1 + TOLERANCE / 4))
            capacity[self.minimised] = min(capacity[self.minimised], below)
        return capacity

    @property
    def loss_to_beat(self) -> float:
        """The highest loss that a design worth finding can have. It is inf until a design that works is known."""
        if self.minimised is not None:
            return self.most_loss
        return self.wanted if self.objective < math.inf else math.inf

    @property
    def wants_reliability(self) -> bool:
        """Whether a design needs some reliability to be worth finding, and not only to fit the limits."""
        return self.has_design if self.minimised is None else self.most_loss < math.inf

    def cutoff(self, measure: Measure) -> float:
        """The highest value worth finding."""
        if not self.wants_reliability:
            return math.inf
        return min(measure.of_loss(self.loss_to_beat), math.inf if measure.by_failure else -NEGLIGIBLE)

    def offer_best_of(self, designs: NetworkOptions) -> None:
        """Offer the best feasible one of these whole designs."""
        rows = np.flatnonzero((designs.usage <= self.limits).all(axis=1) & (designs.loss <= self.most_loss))
        if len(rows):
            objectives = designs.loss[rows] if self.minimised is None else designs.usage[rows, self.minimised]
            self.offer(designs[rows[[objectives.argmin()]]], objectives.min())
