"""Column generation with reduced-cost fixing: a lower bound on the designs that hold each option.

Rules, fixed charges and users' constraints are priced as the limits are. Each bound is recomputed
from the prices, so it holds whatever the accuracy of the solver that found them.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rrap_pyomo.presolve.knapsack import Groups
from rrap_pyomo.problem.relations import Quantity
from rrap_pyomo.problem.run import Run
from rrap_pyomo.relaxation.restricted_master import Matrix, RestrictedMaster
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import NEGLIGIBLE

_MOST_ROUNDS = 300
_SHORTLIST = 60
_DEEPEST_DIVE = 30
_STEEP = 0.01  # a rise in the bound that makes the other half worth a look
_WHOLE = 1e-4


class _FlagCase(NamedTuple):
    """The designs whose flags and variables lie within `spans`."""

    spans: Floats
    bound: float
    duals: Floats
    values: Floats  # of the flags and variables in the relaxation


class Prices:
    """The bounds that prices give on the designs of a Pyomo model.

    The relaxation is weak where its `used` flags are fractional, so `deepen` splits it into cases on them. The
    first options are those that are least in each of `seeds`, and `size` is about the objective, if that is
    known.
    """

    def __init__(self, matrix: Matrix, cost: Floats, seeds: Sequence[Quantity], size: float | None, run: Run) -> None:
        self.master, self.run, self.options = RestrictedMaster(matrix, cost), run, Groups(matrix.starts)
        self.holders = {k: matrix.holders[each] for k, each in enumerate(matrix.others) if each in matrix.holders}
        self.size = size or float(np.abs(cost).max()) or 1.0
        variables = matrix.additions.variables
        whole = [q.kind == "used" or (q.kind == "variable" and variables[q.of].integer) for q in matrix.others]
        self.reach = np.where(whole, np.diff(self.master.first)[matrix.options :], 0)  # the rows of each whole variable
        first = [self.options.cheapest(matrix.vector({quantity: 1.0})[: matrix.options]) for quantity in seeds]
        self.master.admit(np.unique(np.concatenate(first)))
        spans, free = self.master.spans, np.zeros(self.master.ties)
        bound, net = self.master.priced(free, spans)
        self._shortlist(net)
        self.cases = [self._solved(_FlagCase(spans, bound, free, np.zeros(len(spans))), math.inf)]

    @property
    def bound(self) -> float:
        return min(case.bound for case in self.cases)

    def _shortlist(self, net: Floats) -> None:
        """Note each subsystem's options of least net cost. Most rounds price only these."""
        spans = pairwise(self.options.starts.tolist())
        best = [a + np.argpartition(net[a:b], min(_SHORTLIST, b - a - 1))[:_SHORTLIST] for a, b in spans]
        self.shortlist = np.concatenate(best)
        self.shortlist_costs = self.master.pricer(self.shortlist)

    def _entering(self, options: Ints, reduced: Floats) -> Ints:
        """Of these options, each subsystem's best that would help."""
        helping = np.flatnonzero((reduced < -1e-9 * self.size) & ~np.isin(options, self.master.present))
        ranked = options[helping[np.argsort(reduced[helping])]]
        return ranked[np.unique(self.options.owner[ranked], return_index=True)[1]]

    def _solved(self, best: _FlagCase, cutoff: float) -> _FlagCase:
        """The case after column generation, which admits options until none would help or the bound passes the
        cutoff.
        """
        master = self.master
        master.restrict(best.spans)
        for _ in range(_MOST_ROUNDS):
            solved = None if self.run.expired() or best.bound > cutoff else master.solve(self.size, self.run)
            if solved is None:
                break
            value, duals = solved
            entering = self._entering(self.shortlist, self.shortlist_costs(duals))
            if not len(entering):
                bound, net = master.priced(duals[: master.ties], best.spans)
                if bound > best.bound:
                    best = best._replace(bound=bound, duals=duals[: master.ties])
                self._shortlist(net)
                entering = self._entering(self.shortlist, self.shortlist_costs(duals))
            if len(entering):
                master.admit(entering)
            elif NEGLIGIBLE < abs(value) < self.size / 100:
                self.size = abs(value)
            else:
                return best._replace(values=master.values())
        return best

    def _halves(self, case: _FlagCase) -> list[_FlagCase]:
        """The case split on the fractional flag that is in most rows, the half nearer to its value first. Empty if
        none is.
        """
        fraction = np.abs(case.values - np.round(case.values))
        merit = np.where(fraction > _WHOLE, self.reach * np.sqrt(fraction), 0.0)
        if not merit.any() or self.run.expired():
            return []
        k = int(np.argmax(merit))
        below, above = case.spans.copy(), case.spans.copy()
        below[k, 1], above[k, 0] = math.floor(case.values[k]), math.ceil(case.values[k])
        halves = (below, above) if case.values[k] % 1 < 0.5 else (above, below)
        return [case._replace(spans=each, values=np.zeros(len(each))) for each in halves if each[k, 0] <= each[k, 1]]

    def deepen(self, splits: int, cutoff: float) -> None:
        """Split the case of least bound, so many times."""
        for _ in range(splits):
            place, case = min(enumerate(self.cases), key=lambda pair: pair[1].bound)
            if case.bound >= cutoff or not (halves := self._halves(case)):
                return
            self.cases[place : place + 1] = [self._solved(half, cutoff) for half in halves]

    def _reduced(self, case: _FlagCase) -> Floats:
        """Each option's reduced cost, which is inf if it raises a flag that the case holds at 0."""
        _, net = self.master.priced(case.duals, case.spans)
        reduced = net - self.options.least(net)[self.options.owner]
        for k, options in self.holders.items():
            if case.spans[k, 1] == 0:
                reduced[options] = math.inf
        return reduced

    @cached_property
    def dived(self) -> list[Floats] | None:
        """Each subsystem's reduced costs after a dive that makes the flags whole. They guide the search for a first
        design.

        None if the flags are whole already.
        """
        case = first = min(self.cases, key=lambda case: case.bound)
        for _ in range(_DEEPEST_DIVE):
            if not (halves := self._halves(case)):
                break
            nearer = self._solved(halves[0], math.inf)
            if len(halves) > 1 and nearer.bound > case.bound + _STEEP * abs(case.bound):
                nearer = min(nearer, self._solved(halves[1], nearer.bound), key=lambda case: case.bound)
            case = nearer
        if case is first and len(self.cases) == 1:
            return None
        return np.split(self._reduced(case), self.options.starts[1:-1])

    def option_bounds(self, cutoff: float) -> list[Floats]:
        """For each option of each subsystem, a lower bound on the objective of the designs that hold it.

        A bound above `cutoff` may be weaker than the prices would allow.
        """
        bounds = np.full(len(self.options.owner), math.inf)
        for case in self.cases:
            if case.bound > cutoff or case.bound == -math.inf:
                bounds = np.minimum(bounds, case.bound)
            else:
                bounds = np.minimum(bounds, case.bound + self._reduced(case))
        return np.split(bounds, self.options.starts[1:-1])
