"""The best design of a search over reliability ranges, and a bound on all that the search has set aside."""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.continuous.rows import FAILED
from rrap_pyomo.exact.continuous.symmetry import Symmetry
from rrap_pyomo.heuristics.polish import polished
from rrap_pyomo.presolve.ranges.curves import UNLIMITED, Curves
from rrap_pyomo.presolve.ranges.pieces import from_logit, logit
from rrap_pyomo.presolve.ranges.rounding import shortest, writable
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.incumbent import Incumbent
from rrap_pyomo.problem.outcome import wanted_gap
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import CONTINUOUS_PROOF_GAP, NEGLIGIBLE, WORTH_A_DIGIT

_LAST_POLISH = 0.05  # how far the last polish may move each r, in ln(r / (1 - r))


class RangeIncumbent(Incumbent[Design]):
    """The incumbent of a search over ranges. It is offered points: an option and an r for each subsystem."""

    def __init__(self, curves: Curves, run: Run) -> None:
        limit = float(curves.capacity[curves.minimised])  # a minimised resource may have a limit too
        # The run's gap is part of `aim`, which also leaves room to shorten the design's digits afterwards.
        super().__init__(replace(run, gap=0.0), ceiling=limit if limit < UNLIMITED else math.inf)
        self.wanted_gap = wanted_gap(curves.system, run)
        # The search aims at a fifth of a proof's gap, unless that is dear, as under the level lines of an own model.
        is_dear = run.gap or curves.has_level_lines
        self.aim = 0.99 * self.wanted_gap - 2 * WORTH_A_DIGIT if is_dear else self.wanted_gap / 5
        self.curves, self.symmetry = curves, Symmetry(curves)
        self.point: tuple[Ints, Floats] | None = None  # the best design's options and reliabilities; None for a start
        self.is_polished, self._asked_to_polish = False, 0
        self.set_aside = math.inf  # the least bound of anything that was not searched
        if run.start is not None:
            self._keep_design(run.start, grain=0.0)

    @property
    def final_bound(self) -> float:
        """The bound once no node is left: the incumbent's objective, or the least bound of what was set aside."""
        return min(self.objective, self.set_aside)

    def leave(self, bound: float) -> None:
        """Record that some designs will not be searched, and that none of them has an objective under `bound`."""
        if bound <= self.ceiling:
            self.set_aside = min(self.set_aside, bound)

    def is_worth_polishing(self) -> bool:
        """Whether to run a local optimisation now, which is slow and gains nothing at a kink of a formula.

        It says yes at the 1st, 2nd, 4th, 8th ... call since a polished design last became the best.
        """
        self._asked_to_polish += 1
        return self._asked_to_polish.bit_count() == 1

    def offer_point(self, options: Ints, r: Floats, is_polished: bool = False) -> None:
        """Round each r to digits that can be saved, and keep the design if it is then feasible and the best."""
        found = writable(self.curves, options, r)
        if found is None:
            return
        r, totals = found
        if not self._as_searched(totals[self.curves.minimised]) < self.objective:
            return
        design = self.curves.design(options, r)
        if design.feasible:
            self.point, self.is_polished = (options, r), is_polished
            if is_polished:
                self._asked_to_polish = 0
            self._keep_design(design, _grain(self.curves, options, r))

    def _as_searched(self, objective: float) -> float:
        """The objective as the search holds it. A design that cannot work has the loss FAILED in place of inf."""
        return objective if self.curves.minimised else min(objective, FAILED)

    def _keep_design(self, design: Design, grain: float) -> None:
        """Make the design the incumbent. `grain` is as `_grain` gives it, and the search aims at no smaller gap."""
        self.least_gap = max(self.aim, min(grain, 0.5))
        self._keep(design, self._as_searched(design.objective))

    def finished(self) -> Design | None:
        """The best design after a last polish, with its unit reliabilities in as few digits as keep its objective."""
        if self.point is not None and not self.is_polished:
            options, r = self.point
            nearby = from_logit(logit(r) + np.array([[-_LAST_POLISH], [_LAST_POLISH]]))
            window = np.clip(nearby, *self.curves.span[:, options])
            self.offer_point(options, polished(self.curves, options, r, window, self.run))
        if self.point is None:
            return self.best
        # Whoever asks for a finer gap than a proof needs cares about the last digits, so those may cost less.
        allowance = WORTH_A_DIGIT * min(self.wanted_gap / CONTINUOUS_PROOF_GAP, 1.0)
        design = self.curves.design(self.point[0], shortest(self.curves, *self.point, allowance))
        return design if design.feasible else self.best


def _grain(curves: Curves, options: Ints, r: Floats) -> float:
    """The relative change in the objective, or in the loss, when each r changes in its 15th digit.

    A design is saved with 15 digits of r, so no search can close a gap under this. An r at an end of its range is
    exact.
    """
    is_inside = (r != curves.span[:, options]).all(axis=0)
    moved = np.array([r, np.where(is_inside, r * (1 - 2e-15), r)])
    here, there = curves.totals(curves.at(np.array([options, options]), moved)).T[:, [0, curves.minimised]]
    sizes = np.maximum(here, [curves.capacity[0] if curves.minimised else NEGLIGIBLE, NEGLIGIBLE])
    with np.errstate(invalid="ignore"):
        return float(np.nan_to_num(np.abs(there - here) / sizes, posinf=0.0).max())
