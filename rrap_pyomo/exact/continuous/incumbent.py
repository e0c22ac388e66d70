"""The best design so far, and the record of all that a search has set aside."""

import math

import numpy as np

from rrap_pyomo.exact.continuous.rows import FAILED
from rrap_pyomo.exact.continuous.symmetry import Symmetry
from rrap_pyomo.heuristics.polish import polished
from rrap_pyomo.presolve.ranges.curves import Curves
from rrap_pyomo.presolve.ranges.pieces import from_logit, logit
from rrap_pyomo.presolve.ranges.rounding import shortest, writable
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import CONTINUOUS_PROOF_GAP, NEGLIGIBLE

_AIM = CONTINUOUS_PROOF_GAP / 5  # leaves room for shortening the design's digits


class RangeIncumbent:
    def __init__(self, curves: Curves, run: Run) -> None:
        self.curves, self.run, self.symmetry = curves, run, Symmetry(curves)
        self.design: Design | None = None
        self.point: tuple[Ints, Floats] | None = None  # its options and reliabilities, unless it is the start
        self.is_polished, self._asked_to_polish = False, 0
        self.value = math.inf
        self.most = float(curves.capacity[curves.minimised])  # a minimised resource may have a limit too
        self.cutoff = math.nextafter(self.most, math.inf) if self.most < 1e300 else math.inf  # no search beyond it
        self.set_aside = math.inf  # the least bound of anything not searched
        if run.start is not None:
            self._keep(run.start)

    @property
    def bound(self) -> float:
        """Once nothing is left to search, no design is better than this."""
        return min(self.value, self.set_aside)

    def leave(self, bound: float) -> None:
        if bound <= self.most:
            self.set_aside = min(self.set_aside, bound)

    def is_worth_polishing(self) -> bool:
        """At a kink polishing is slow and fruitless, so it is tried ever less often until it pays again."""
        self._asked_to_polish += 1
        return self._asked_to_polish.bit_count() == 1

    def offer(self, options: Ints, r: Floats, is_polished: bool = False) -> None:
        found = writable(self.curves, options, r)
        if found is None or not min(found[1][self.curves.minimised], self._worst) < self.value:
            return
        design = self.curves.design(options, found[0])
        if design.feasible:
            self.point, self.is_polished = (options, found[0]), is_polished
            self._asked_to_polish *= not is_polished
            self._keep(design, _grain(self.curves, *self.point))

    @property
    def _worst(self) -> float:
        return math.inf if self.curves.minimised else FAILED

    def _keep(self, design: Design, grain: float = 0.0) -> None:
        """A gap under the grain could not be closed by any design that can be written."""
        self.design, self.value = design, min(design.objective, self._worst)
        gap = max(_AIM, 0.99 * self.run.gap, min(grain, 0.5))
        self.cutoff = min(self.value * (1 - gap), self.value - NEGLIGIBLE / 2)
        self.run.report(objective=design.objective)

    def finished(self) -> Design | None:
        """The design, with the last digits of its objective won and the needless digits of its reliabilities gone."""
        if self.point is not None and not self.is_polished:
            options, r = self.point
            window = np.clip(from_logit(logit(r) + np.array([[-0.05], [0.05]])), *self.curves.span[:, options])
            self.offer(options, polished(self.curves, options, r, window, self.run))
        if self.point is None:
            return self.design
        design = self.curves.design(self.point[0], shortest(self.curves, *self.point))
        return design if design.feasible else self.design


def _grain(curves: Curves, options: Ints, r: Floats) -> float:
    """How far the loss or the objective moves, relatively, with the 15th digit of each r that is inside its range."""
    is_inside = (r != curves.span[:, options]).all(axis=0)
    moved = np.array([r, r * (1 - 2e-15 * is_inside)])
    here, there = curves.totals(curves.at(np.array([options, options]), moved)).T[:, [0, curves.minimised]]
    sizes = np.maximum(here, [curves.capacity[0] if curves.minimised else NEGLIGIBLE, NEGLIGIBLE])
    with np.errstate(invalid="ignore"):
        return float(np.nan_to_num(np.abs(there - here) / sizes, posinf=0.0).max())
