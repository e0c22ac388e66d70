"""The epsilon-constraint method (Haimes, Lasdon and Wismer 1971): one solve for each point of a Pareto front."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rrap_pyomo.analysis.resolving import Resolver
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import SUM_ROUNDING, TOLERANCE

MOST_SOLVES = 5_000  # for one front

Limits = tuple[float, ...]  # on the traded resources


@dataclass
class Walk:
    """Solves a system under various limits on the traded resources, and remembers what each solve has settled."""

    system: System
    traded: Sequence[int]
    resolver: Resolver
    solved: dict[Limits, Outcome] = field(default_factory=dict)
    # The best design within limits u is also the best within any limits between its own use and u.
    _settled: list[Outcome] = field(default_factory=list)
    _spans: list[list[float]] = field(default_factory=list)

    @property
    def widest(self) -> Limits:
        return tuple(self.system.resources[j].limit for j in self.traded)

    def best_within(self, limits: Limits) -> Outcome:
        """The most reliable design within these limits. It needs no solve if an earlier one has settled them."""
        spans = np.array(self._spans).reshape(-1, 2, len(limits))
        known = np.flatnonzero(((spans[:, 0] <= limits) & (limits <= spans[:, 1])).all(axis=1))
        if len(known):
            return self._settled[known[0]]
        fitting = np.flatnonzero(((spans[:, 0] >= 0) & (spans[:, 0] <= limits)).all(axis=1))
        starts = [design for k in fitting.tolist() if (design := self._settled[k].design)]
        start = min(starts, key=lambda design: design.loss, default=None)
        outcome = self.resolver.solve(self.system.with_limits(dict(zip(self.traded, limits, strict=True))), start)
        self.solved[limits] = outcome
        if outcome.is_proven:
            design = outcome.design
            lows = [design.amounts[j] / (1 + TOLERANCE) if design else -math.inf for j in self.traded]
            self._settled.append(outcome)
            self._spans.append([*lows, *limits])
        return outcome

    def over_grid(self, points: int) -> list[list[float]]:
        """Solve at `points` evenly spaced limits on each resource, up to its own limit. Returns those limits."""
        top = self.best_within(self.widest).design
        if top is None:
            return []
        axes = []
        for j, limit in zip(self.traded, self.widest, strict=True):
            cheapest = self.resolver.solve(self.system.minimising(j), top).design or top
            axes.append(_levels(cheapest.amounts[j], limit if limit < math.inf else top.amounts[j], points))
        for limits in itertools.product(*axes):
            self.best_within(limits)
        return axes

    def over_all(self) -> bool:
        """Find every point. Returns whether that is done.

        An undominated design within some limits is either the best one there, or uses less of some resource
        than that one does. So each solve leaves one set of tighter limits per resource to look into.
        """
        waiting = [self.widest]
        while waiting:
            if self.resolver.run.expired() or self.resolver.solves >= MOST_SOLVES:
                return False
            limits = waiting.pop()
            design = self.best_within(limits).design
            for k, j in enumerate(self.traded):
                if design and design.amounts[j] > 0:
                    under = self.resolver.just_under(self.system, j, min(design.amounts[j], limits[k]))
                    tighter = (*limits[:k], under, *limits[k + 1 :])
                    if not any(_within(tighter, other) for other in waiting):
                        waiting = sorted([tighter, *(other for other in waiting if not _within(other, tighter))])
        return True


def _within(inner: Limits, outer: Limits) -> bool:
    return all(a <= b for a, b in zip(inner, outer, strict=True))


def _levels(low: float, high: float, points: int) -> list[float]:
    """From just above `low` to `high`, rounded up to numbers that are easy to quote."""
    if high <= low:
        return [high]
    digits = 1 - math.floor(math.log10((high - low) / points))
    inner = np.linspace(low, high, points)[:-1] * 10.0**digits
    return [*(round(math.ceil(level * (1 - SUM_ROUNDING)) / 10.0**digits, digits) for level in inner.tolist()), high]
