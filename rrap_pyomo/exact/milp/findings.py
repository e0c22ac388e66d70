"""What a search has found so far: its best solution, its bound, and the solutions that it has judged."""

import math
from collections.abc import Sequence

from rrap_pyomo.exact.milp.completion import completed
from rrap_pyomo.models.programme import Choices, Programme, Solution
from rrap_pyomo.models.propagation import Spans
from rrap_pyomo.problem.incumbent import Incumbent
from rrap_pyomo.problem.relations import ONE, Relation
from rrap_pyomo.problem.run import Run, StopReason
from rrap_pyomo.tolerances import FINEST_SIZE, NEGLIGIBLE, PROOF_GAP, SUM_ROUNDING

_TIE = 0.9 * PROOF_GAP  # a smaller gap is all the solver's noise, and is reported as 0
_MOST_EXCLUSIONS = 200
_MOST_NEAR_TIES = 20
_GRACE = 0.25  # seconds past the time limit in which to give the user's variables their values
TOO_FINE = (
    "Many designs lie closer to a limit, the target or each other than the solver's arithmetic can tell apart. "
    "Round the numbers of the problem, or try the method auto."
)


class Stuck(Exception):
    """No further pass can help. The argument says why."""


class Findings(Incumbent[Solution]):
    """The incumbent of a programme, with what later models need to know of the solutions judged so far.

    `objective`, `bound` and `doubt` are in the units that are reported. Everything else is in the units of the
    programme's objective. The two differ only where that objective is 1 - R, which is reported as -ln R.
    """

    def __init__(self, programme: Programme, run: Run) -> None:
        self.programme, self.message = programme, ""
        self.stop: StopReason = "finished"  # unless the search knows of a reason that its run does not
        self.spans = Spans(programme.additions, programme.relations)  # of the solutions that could beat the best
        self.floor = 0.0 if programme.is_own else self.spans.least(programme.objective)
        super().__init__(run, tie=_TIE, bound=math.inf if self.spans.is_empty else self.floor)
        self.doubt = math.inf  # a bound on the solutions that were excluded without a firm verdict
        self.exact_at: list[Solution] = []  # later models have tangents and breakpoints at these
        self.excluded: list[tuple[Choices, ...]] = []
        self.near_ties = 0
        self.in_digits = False  # whether later models also state their limits in whole numbers

    @property
    def scale(self) -> float | None:
        """How large the best objective is, or None without a finite one. Models are scaled to it.

        A constant in a user's objective, as in 1 - unreliability, does not count.
        """
        if self.best is None or math.isinf(self.best.objective):
            return None
        if self.programme.is_own:
            return self.best.objective
        terms = self.programme.objective
        value, largest_term = self.best.total(terms)
        scale = max(abs(value), largest_term)
        if any(each == ONE or self.programme.additions.is_real_variable(each) for each in terms):
            scale = min(scale, max(value - self.floor, FINEST_SIZE * largest_term))
        return scale or min(value - self.floor, max(map(abs, terms.values()), default=0.0))

    @property
    def size(self) -> float:
        return super().size if self.programme.is_own else self.scale or 0.0

    @property
    def proving_bound(self) -> float:
        """As for any incumbent. But terms of a user's objective may cancel, so their rounding counts as a tie too."""
        if self.programme.is_own or self.best is None:
            return super().proving_bound
        largest_term = self.best.total(self.programme.objective)[1]
        return self.objective - max(self.tie * self.size, SUM_ROUNDING * largest_term + NEGLIGIBLE)

    def gap_to(self, bound: float) -> float:
        """The relative gap from the best solution to a bound, which is in reported units."""
        if bound >= self.proving_bound:
            return 0.0
        return (self.objective - bound) / self.size if 0 < self.size < math.inf else 1.0

    def raise_bound(self, bound: float) -> None:
        """Record a bound on all solutions, given in the units of the programme's objective.

        Unlike `rule_out`, it may take the bound past `wanted`, since no model leaves out a solution for the gap's
        sake.
        """
        self.bound = max(self.bound, self.programme.reported(bound))
        if self.has_design and self.bound >= self.proving_bound:
            self.bound = self.objective
        if self.proven_bound < math.inf:
            self.run.report(bound=self.proven_bound)

    @property
    def proven_bound(self) -> float:
        """The bound, lowered for any solution that was excluded in doubt."""
        return self.doubt if self.doubt < min(self.bound, self.proving_bound) else self.bound

    def cutoff(self, room: float = 2 * PROOF_GAP) -> list[Relation]:
        """The relation  objective <= the best objective, plus this share of its scale.  With no best, there is none."""
        if self.best is None or (scale := self.scale) is None:
            return []
        return [Relation("cutoff", self.programme.objective, upper=self.best.objective + room * scale)]

    def judge(self, choices: Sequence[Choices], values: Sequence[float] = ()) -> Solution:
        """Score a solution outside the solver, and keep it if it is the best so far."""
        solution = Solution(self.programme, choices, values)
        if self.programme.additions.variables and not (values and solution.feasible):
            patient = self.run if self.run.remaining() > _GRACE else Run().aside(_GRACE)
            solution = completed(self.programme, choices, patient)[0] or solution
        self._keep_if_best(solution)
        return solution

    def _keep_if_best(self, solution: Solution) -> None:
        if not solution.beats(self.best):
            return
        self._keep(solution, solution.designs[0].objective if self.programme.is_own else solution.objective)
        self.spans = Spans(self.programme.additions, [*self.programme.relations, *self.cutoff()])
        self.raise_bound(math.inf if self.spans.is_empty else self.floor)

    def exclude(self, solution: Solution, is_near_tie: bool) -> None:
        """Shut a judged solution out of later models, whether it was feasible or not. Raises Stuck after too many."""
        if self.programme.additions.variables:
            found, is_certain = completed(self.programme, solution.choices, self.run)
            if found is not None:
                self._keep_if_best(found)
            if not is_certain:
                self.doubt = min(self.doubt, self.bound)
        if is_near_tie:
            self.near_ties += 1
        if len(self.excluded) >= _MOST_EXCLUSIONS or self.near_ties > _MOST_NEAR_TIES:
            raise Stuck(TOO_FINE)
        self.excluded.append(solution.choices)
        if not solution.feasible:
            self.in_digits = True
