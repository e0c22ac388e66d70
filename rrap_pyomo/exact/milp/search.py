"""The loop that makes a formulation exact: build a scaled model, solve it, recheck the solution, and refine.

It is an outer approximation. Each model covers every solution that could beat the best one known, and overstates
none, so the solver's bound, less its noise, is a true bound. A solution that a model flatters gets a tangent or
a breakpoint, or else is excluded.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from rrap_pyomo.exact.milp.core import Core, can_price
from rrap_pyomo.exact.milp.findings import TOO_FINE, Findings, Stuck
from rrap_pyomo.exact.milp.space import Space, limited, needs_idle_units
from rrap_pyomo.exact.milp.start import Guess, first_guess
from rrap_pyomo.highs.milp import MilpOutcome
from rrap_pyomo.highs.other import MilpSolver
from rrap_pyomo.models.assembly import Assembly
from rrap_pyomo.models.programme import Programme, Solution
from rrap_pyomo.models.scaling import SCALE
from rrap_pyomo.presolve.trial_budgets import trial_budgets
from rrap_pyomo.presolve.unit_bounds import implied_caps
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import System

_FIRST_CORE = 150
_FIRST_SPLITS = 6
_SCOUTING_PASSES = 3
_ROUGH_GAP = 0.005
_FAR = 1e-6 * SCALE  # in a model's units: a bound so far from a solution is not there by rounding
# From a good start, these cost HiGHS more time than they save.
_QUICK = dict.fromkeys(
    (
        "mip_heuristic_run_feasibility_jump",
        "mip_heuristic_run_rins",
        "mip_heuristic_run_rens",
        "mip_heuristic_run_root_reduced_cost",
        "mip_allow_restart",
    ),
    False,
)


class MilpSearch(Findings):
    """The search of one programme. `solve` runs it, and leaves the results in the members of `Findings`."""

    def __init__(self, programme: Programme, run: Run, solver: MilpSolver) -> None:
        super().__init__(programme, run)
        run.took("MILP")
        self.solver = solver
        self.spare = _FIRST_CORE + sum(len(system.subsystems) for system in programme.systems)  # options in the core
        self.splits = _FIRST_SPLITS  # branchings that may tighten the core's Lagrangian bound
        self.cores = 0  # tried so far
        self.is_for_reliability = programme.is_own and not programme.systems[0].minimises
        self.shortfall = ""  # how the solver fell short of the gap that it was asked for
        self.guesses: list[Guess] = []
        self.passes: list[dict[str, Any]] = []

    def solve(self, start: Solution | None = None) -> "MilpSearch":
        try:
            if start and not self.is_done:
                self.judge(start.choices, start.values if start.feasible and start.programme.is_own else ())
            if self.best is None and not self.is_done:
                self._find_any()
            while not self.is_done:
                known = self.best
                self._search(self.limited(), math.inf)
                if self.best is known and not self.is_done:
                    raise Stuck(TOO_FINE)
        except OutOfTime:
            if self.is_for_reliability and self.guesses:
                self.raise_bound(self.guesses[0].bound)
            if not self.run.expired():
                self.message = "The time limit leaves too little for a model of this size."
                self.stop = "time limit"
        except Stuck as stuck:
            self.message = str(stuck)
        except MemoryError:
            self.run.out_of_memory.set()
        if self.proven_bound < self.bound:
            self.message = TOO_FINE
        return self

    def limited(self) -> list[System]:
        """Each system under the limits and caps that the spans leave to it."""
        return [
            limited(self.programme, b, self.spans, self.cutoff(), self.run) for b in range(len(self.programme.systems))
        ]

    def _find_any(self) -> None:
        """Find a first solution, or prove that there is none.

        The minimised resource may be all that bounds a part's units, so it searches under ever larger budgets of
        it.
        """
        programme, whole = self.programme, self.limited()
        for trials in _in_step([trial_budgets(system) for system in whole]):
            is_whole = all(trial is system for trial, system in zip(trials, whole, strict=True))
            shut_out = math.inf if is_whole else self.floor
            if not is_whole and programme.is_own and programme.systems[0].minimises and not programme.additions.usage:
                shut_out = trials[0].resources[programme.systems[0].minimised_position].limit
            self._search(trials, shut_out)
            if self.best is not None or self.is_done:
                return
        for b, (trial, system) in enumerate(zip(trials, whole, strict=True)):
            if needs_idle_units(programme, b) and implied_caps(trial, True).units != implied_caps(system, True).units:
                raise Stuck("No design was found, and nothing bounds the search for one. Set max_units.")
        self.bound = math.inf

    def _search(self, systems: Sequence[System], shut_out: float) -> None:
        """List the designs of these systems, and run passes on them.

        It returns when the search is done, when these designs are used up, or when a much better solution makes
        it worth listing fewer. `shut_out` is a bound on the solutions that the systems' limits leave out.
        """
        known = self.best
        self._guess(systems)
        if self.is_done or (self.best is not known and not self.is_for_reliability):
            return
        whole = [Space.listed(self.programme, b, system, self.run) for b, system in enumerate(systems)]
        listed_for, spaces, core = self.scale, self._narrowed(whole, shut_out), None
        if can_price(spaces, self.spare):
            self.run.took("core of the MILP")
            core = Core(self.programme, spaces, self.spans, self.scale, self.run)
            self.raise_bound(min(core.prices.bound, shut_out))
        while not self.is_done:
            if self.scale is not None and (listed_for is None or self.scale < listed_for / 2):
                return
            if not self._pass(whole, core, shut_out):
                return

    def _guess(self, systems: Sequence[System]) -> None:
        """Run the heuristic on each system, for a first solution and for prices."""
        pairs = list(zip(systems, self.programme.formulations, strict=True))
        self.guesses = [
            first_guess(system, self.run, priced=each != "choice") if self.best is None or each != "choice" else Guess()
            for system, each in pairs
        ]
        if len(choices := [guess.choices for guess in self.guesses if guess.choices]) == len(systems):
            self.judge(choices)

    def _narrowed(self, spaces: Sequence[Space], shut_out: float) -> list[Space]:
        """The spaces without what the spans and the prices rule out."""
        narrowed = []
        for space, guess in zip(spaces, self.guesses, strict=True):
            prices = None if self.programme.formulations[space.block] == "choice" else guess.prices
            part, bound = space.narrowed(self.spans, prices, self.run)
            narrowed.append(part)
            if self.is_for_reliability:
                self.raise_bound(min(bound, shut_out))
        return narrowed

    def _next_spaces(self, whole: Sequence[Space], core: Core | None, shut_out: float) -> tuple[list[Space], float]:
        """The spaces for the next pass, and a bound on the solutions that they leave out."""
        if core is None:
            return self._narrowed(whole, shut_out), math.inf
        self.cores += 1
        scouting = self.best is None and self.cores <= _SCOUTING_PASSES
        if not (scouting and self.cores > 1):
            core.prices.deepen(self.splits, self.best.objective if self.best else math.inf)
            self.raise_bound(min(core.prices.bound, shut_out))
        if scouting and (scouted := core.scouted(self.spare)):
            return scouted, core.prices.bound
        spaces, outside = core.of_size(self.spare, self.best)
        return self._narrowed(spaces, shut_out), outside

    def _pass(self, whole: Sequence[Space], core: Core | None, shut_out: float) -> bool:
        """Solve one model, and prepare the next: widen the core, refine at the solution, or exclude it.

        It returns False if nothing is left of the `whole` spaces.
        """
        before, size = self.best, self.scale
        spaces, outside = self._next_spaces(whole, core, shut_out)
        if self.is_done:
            return True
        ceiling, solution, is_near_tie = min(outside, shut_out), None, False
        widen = outside < (before.objective if before else math.inf)
        if all(len(each) for space in spaces for each in space.candidates):
            solution, is_near_tie = self._solve(whole, spaces, ceiling, self._gap_of_pass(outside if widen else None))
        else:
            self.raise_bound(ceiling)
        if self.is_done:
            return True
        if widen and (before is not None or self.best is None):
            self.spare, self.splits = 3 * self.spare, 3 * self.splits
        if solution is None:
            return widen
        rescale = self.scale is not None and (size is None or self.scale < size / 2)
        if not self.refine(whole, solution) and not (solution.feasible and (widen or rescale)):
            if self.shortfall and solution.feasible:
                raise Stuck(f"The solver {self.solver.name} {self.shortfall}, so there is no proof.")
            self.exclude(solution, is_near_tie)
        return True

    def _gap_of_pass(self, outside: float | None) -> float:
        """The gap to ask of the solver. `outside` bounds what a core leaves out, if that could beat the best.

        A full proof would be wasted on a model whose scale is still a guess, or on a core that must grow anyway.
        """
        gap = 0.0
        if self.scale is None:
            gap = _ROUGH_GAP
        elif outside is not None:
            gap = self.gap_to(self.programme.reported(outside)) / 10
        return max(0.9 * self.run.gap, gap)

    def refine(self, spaces: Sequence[Space], solution: Solution) -> bool:
        """Make later models exact at this solution. False if they already are."""
        if is_new := any(space.is_refinable(solution, self.exact_at) for space in spaces):
            self.exact_at.append(solution)
        return is_new

    def _solve(
        self, whole: Sequence[Space], spaces: Sequence[Space], ceiling: float, gap: float
    ) -> tuple[Solution | None, bool]:
        """Build and solve the model of some spaces, and take its bound, which `ceiling` caps.

        It returns the solution, judged from the data, and whether its true objective is within the model's noise
        of the model's own.
        """
        if self.best is not None:
            self.refine(whole, self.best)
        scopes = [each.scope(whole[each.block], self.spans, self.exact_at, self.in_digits) for each in spaces]
        assembly = Assembly(
            self.programme, scopes, self.spans, self.run, self.best, self.scale, self.excluded, self.in_digits
        )
        milp = self._solve_twice_if_need_be(assembly, ceiling, gap)
        self.raise_bound(min(assembly.proven(milp.bound), ceiling))
        solution = None if milp.objective is None else self.judge(*assembly.read())
        self._note(assembly, milp, ceiling)
        if not self.is_done:
            self.run.check()
            if not milp.finished:
                raise Stuck(self._why_unfinished(milp))
        if solution is None or milp.objective is None:
            return None, False
        if milp.objective - milp.bound > 2 * gap * abs(milp.objective) + _FAR:
            self.shortfall = "gave no bound" if milp.bound == -math.inf else "stopped at a gap of its own"
        return solution, solution.feasible and solution.objective <= assembly.unscaled(milp.objective + assembly.noise)

    def _why_unfinished(self, milp: MilpOutcome) -> str:
        if milp.stopped_by:
            return f'The solver {self.solver.name} stopped before a proof, with the status "{milp.stopped_by}".'
        return f"The solver {self.solver.name} gave no answer that could be trusted. Try another method."

    def _solve_twice_if_need_be(self, assembly: Assembly, ceiling: float, gap: float) -> MilpOutcome:
        """Run the solver. If it fails or finds the model infeasible, run it again without presolve.

        Presolve sometimes prunes what is feasible, or accepts a solution that HiGHS's last check then refuses. A
        bound above a start that the model holds is false too. If the second run is no better, the outcome has no
        bound.
        """
        start = None if self.best is None or self.best.choices in self.excluded else self.best
        known = self.best.objective if self.best else math.inf

        def show(objective: float, bound: float) -> None:
            found = known if assembly.understates else min(known, assembly.unscaled(objective))
            if self.programme.is_own and found < math.inf:
                proven = self.programme.reported(min(assembly.proven(bound), ceiling, found))
                self.run.report(self.programme.reported(found), max(self.bound, proven))

        presolve = all(scope.system.structure is None for scope in assembly.scopes)  # it has misjudged flows
        for is_second in (False, True):
            warm = start is not None and assembly.write(start)
            options = {"presolve": "on" if presolve and not is_second else "off", "random_seed": int(is_second)}
            milp = self.solver.solve(assembly.model, self.run, gap, warm, options | (_QUICK if start else {}), show)
            is_believable = not warm or assembly.unscaled(milp.bound - _FAR) <= known
            is_suspect = milp.bound == math.inf or (milp.stopped_by == "error" and not self.run.stop_reason)
            if is_believable and (is_second or not is_suspect):
                return milp
        return MilpOutcome(milp.objective)

    def _note(self, assembly: Assembly, milp: MilpOutcome, ceiling: float) -> None:
        """Add the pass's row to the trace."""
        reported, known = self.programme.reported, self.best.objective if self.best else math.inf
        root = None
        if milp.root_bound is not None:
            root = max(min(assembly.proven(milp.root_bound), ceiling, known), self.floor)
        self.passes.append(
            {
                "pass": len(self.passes) + 1,
                "options": assembly.options,
                **dict(zip(("rows", "columns"), assembly.shape, strict=True)),
                "nodes": milp.nodes,
                "warm_start": milp.start_accepted,
                "objective": reported(known) if known < math.inf else None,
                "root_bound": reported(root) if root is not None and math.isfinite(root) else None,
                "bound": self.bound if math.isfinite(self.bound) else None,
            }
        )


def _in_step(sequences: Sequence[Iterator[System]]) -> Iterator[list[System]]:
    """Walk several sequences together until all have ended. One that has ended repeats its last item."""
    latest = [next(each) for each in sequences]
    while True:
        yield latest
        following = [next(each, None) for each in sequences]
        if not any(following):
            return
        latest = [new or old for new, old in zip(following, latest, strict=True)]
