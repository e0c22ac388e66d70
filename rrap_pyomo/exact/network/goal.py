"""What a design must beat to be worth finding, and the best one so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rrap_pyomo.exact.network.options import NetworkOptions
from rrap_pyomo.problem.outcome import relative_gap
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats, chance_of, loss_of
from rrap_pyomo.tolerances import GRID_ROUNDING, NEGLIGIBLE, PROOF_GAP, TOLERANCE


@dataclass(frozen=True)
class Measure:
    """A design's value, less being better: Q, or -R where that holds more digits."""

    by_failure: bool

    @classmethod
    def near(cls, loss: float) -> "Measure":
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
        small = min(max(value if self.by_failure else -value, 0.0), 1.0)
        return loss_of(small, 1 - small) if self.by_failure else loss_of(1 - small, small)


class Floor(NamedTuple):
    """No design has a value + priced use under `least`."""

    prices: Floats
    least: float
    value_of: Callable[[float], float]  # a loss


@dataclass
class Goal:
    """The least loss within the limits; or, of the resource `minimised`, the least use with at most `most_loss`."""

    limits: Floats
    run: Run
    minimised: int | None = None
    most_loss: float = math.inf
    step: float = 0.0  # every amount of the minimised resource is a multiple of this
    best: NetworkOptions | None = None  # None also while `objective` is that of a design from elsewhere
    objective: float = math.inf
    has_design: bool = False
    bound: float = 0.0
    floor: Floor | None = None

    @property
    def is_reached(self) -> bool:
        if not self.has_design:
            return self.bound == math.inf
        # Very reliable systems can have countless designs within rounding of the best. Amounts must be exact.
        close_enough = PROOF_GAP / 2 if self.minimised is None else 0.0
        return relative_gap(self.objective, self.bound) <= max(self.run.gap, close_enough)

    @property
    def wanted(self) -> float:
        """Only designs with at most this objective are looked for."""
        return self.objective * (1 - max(self.run.gap * 0.999, TOLERANCE))

    @property
    def capacity(self) -> Floats:
        capacity = self.limits.copy()
        if self.minimised is not None and self.has_design:
            below = self.wanted
            if self.step:
                below = min(below, math.floor(below / self.step) * self.step * (1 + TOLERANCE / 4))
            capacity[self.minimised] = min(capacity[self.minimised], below)
        return capacity

    @property
    def loss_to_beat(self) -> float:
        return self.wanted if self.minimised is None else self.most_loss

    @property
    def wants_reliability(self) -> bool:
        """False while any design that fits would do."""
        return self.has_design if self.minimised is None else self.most_loss < math.inf

    def cutoff(self, measure: Measure) -> float:
        """The highest value worth finding."""
        if not self.wants_reliability:
            return math.inf
        return min(measure.of_loss(self.loss_to_beat), math.inf if measure.by_failure else -NEGLIGIBLE)

    def offer(self, designs: NetworkOptions) -> None:
        rows = np.flatnonzero((designs.usage <= self.limits).all(axis=1) & (designs.loss <= self.most_loss))
        if not len(rows):
            return
        objectives = designs.loss[rows] if self.minimised is None else designs.usage[rows, self.minimised]
        if objectives.min() < self.objective or not self.has_design:
            self.best, self.objective, self.has_design = designs[rows[[objectives.argmin()]]], objectives.min(), True
            self.run.report(float(self.objective))

    def rule_out(self, bound: float) -> None:
        """Record that no design worth finding has an objective under `bound`."""
        if self.step and 0 < bound < math.inf:
            bound = math.ceil(bound / self.step * (1 - GRID_ROUNDING)) * self.step
        if self.has_design and bound >= self.wanted:
            bound = self.objective if self.wanted >= self.objective * (1 - TOLERANCE) else self.wanted
        self.bound = max(self.bound, float(bound))
        self.run.report(bound=self.bound)
