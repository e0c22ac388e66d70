"""What a search has found so far: its best solution, its bound, and the solutions that it has judged."""

import math
from collections.abc import Sequence

from rrap_pyomo.exact.milp.completion import completed
from rrap_pyomo.models.programme import Choices, Programme, Solution
from rrap_pyomo.models.propagation import Spans
from rrap_pyomo.problem.outcome import relative_gap
from rrap_pyomo.problem.relations import ONE, Relation
from rrap_pyomo.problem.run import Run
from rrap_pyomo.tolerances import FINEST_SIZE, NEGLIGIBLE, PROOF_GAP, SUM_ROUNDING

_CLOSED = PROOF_GAP / 2  # a gap that is all noise, and is reported as 0
_MOST_EXCLUSIONS = 200
_MOST_NEAR_TIES = 20
_GRACE = 0.25  # seconds past the time limit in which to give the user's variables their values
TOO_FINE = (
    "Many designs lie closer to a limit, the target or each other than the solver's arithmetic can tell apart. "
    "Round the numbers of the problem, or try the method auto."
)


class Stuck(Exception):
    """No further pass can help. The argument says why."""


class Findings:
    def __init__(self, programme: Programme, run: Run) -> None:
        self.programme, self.run, self.message = programme, run, ""
        self.best: Solution | None = None
        self.spans = Spans(programme.additions, programme.relations)  # of the solutions that could beat the best
        self.floor = 0.0 if programme.is_own else self.spans.least(programme.objective)
        self.bound = math.inf if self.spans.is_empty else self.floor
        self.doubt = math.inf  # the least objective of a solution that was excluded without a firm verdict
        self.exact_at: list[Solution] = []  # later models have tangents and breakpoints at these
        self.excluded: list[tuple[Choices, ...]] = []
        self.near_ties = 0
        self.in_digits = False

    @property
    def size(self) -> float | None:
        """That to which the gap is relative. A constant in the objective, as in 1 - unreliability, does not count."""
        if self.best is None or math.isinf(self.best.objective):
            return None
        if self.programme.is_own:
            return self.best.objective
        value, largest = self.best.total(self.programme.objective)
        size = max(abs(value), largest)
        if any(each == ONE or self.programme.additions.is_real_variable(each) for each in self.programme.objective):
            size = min(size, max(value - self.floor, FINEST_SIZE * largest))
        return size or min(value - self.floor, max(map(abs, self.programme.objective.values()), default=0.0))

    def gap_to(self, bound: float) -> float:
        assert self.best is not None
        if self.programme.is_own:
            return relative_gap(self.best.designs[0].objective, self.programme.reported(bound))
        value, largest = self.best.total(self.programme.objective)
        if bound >= value - SUM_ROUNDING * largest - NEGLIGIBLE:
            return 0.0
        return (value - bound) / size if (size := self.size) else 1.0

    @property
    def done(self) -> bool:
        if self.best is None:
            return self.bound == math.inf
        return self.gap_to(self.bound) <= max(self.run.gap, 0.9 * PROOF_GAP)

    def final_bound(self) -> tuple[float, bool]:
        """The proven bound, and whether it meets the best solution."""
        bound = min(self.bound, self.doubt)
        is_closed = self.best is not None and self.gap_to(bound) <= _CLOSED
        if self.doubt < self.bound and not is_closed:
            self.message = TOO_FINE
        return bound, is_closed

    def cutoff(self, room: float = 2 * PROOF_GAP) -> list[Relation]:
        """The row that says that the objective is no worse than the best, but for this relative room."""
        if self.best is None or (size := self.size) is None:
            return []
        return [Relation("cutoff", self.programme.objective, upper=self.best.objective + room * size)]

    def raise_bound(self, bound: float) -> None:
        """A bound above the best solution says that none is better."""
        self.bound = max(self.bound, bound)
        self.show(bound=min(self.bound, self.doubt, self.best.objective if self.best else math.inf))

    def show(self, objective: float = math.inf, bound: float = math.inf) -> None:
        if self.programme.is_own:
            self.run.report(*(self.programme.reported(x) if x < math.inf else None for x in (objective, bound)))

    def offer(self, choices: Sequence[Choices], values: Sequence[float] = ()) -> Solution:
        """Judge a solution outside the solver, and keep it if it is the best so far."""
        solution = Solution(self.programme, choices, values)
        if self.programme.additions.variables and not (values and solution.feasible):
            patient = self.run if self.run.remaining() > _GRACE else Run().aside(_GRACE)
            solution = completed(self.programme, choices, patient)[0] or solution
        self._keep(solution)
        return solution

    def _keep(self, solution: Solution) -> None:
        if solution.beats(self.best):
            self.best = solution
            self.show(objective=solution.objective)
            self.spans = Spans(self.programme.additions, [*self.programme.relations, *self.cutoff()])
            if self.spans.is_empty:
                self.raise_bound(math.inf)

    def exclude(self, solution: Solution, is_near_tie: bool) -> None:
        """A solution that has been judged is no longer needed in the model, whether it was feasible or not."""
        if self.programme.additions.variables:
            found, certain = completed(self.programme, solution.choices, self.run)
            if found is not None:
                self._keep(found)
            if not certain:
                self.doubt = min(self.doubt, self.bound)
        self.near_ties += is_near_tie
        if len(self.excluded) >= _MOST_EXCLUSIONS or self.near_ties > _MOST_NEAR_TIES:
            raise Stuck(TOO_FINE)
        self.excluded.append(solution.choices)
        self.in_digits |= not solution.feasible
