"""The loop that makes a formulation exact: build a scaled model, solve it, recheck the design, and refine.

Each model covers every design that could beat the best one known, and overstates none. So HiGHS's bound,
less its noise, is a true bound. A design that a model flatters is cut off by a tangent, or excluded.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from rrap_pyomo.exact.milp.findings import Findings, Stuck
from rrap_pyomo.exact.milp.space import Space
from rrap_pyomo.exact.milp.start import Guess, first_guess
from rrap_pyomo.highs.milp import MilpOutcome
from rrap_pyomo.models.additions import most_loss_allowed, only_forbids, values_of, with_own_limits
from rrap_pyomo.models.assembly import Assembly
from rrap_pyomo.models.checked import solve_checked
from rrap_pyomo.models.scope import Scope, loss_size_for, worst_finite_total
from rrap_pyomo.presolve.trial_budgets import trial_budgets
from rrap_pyomo.presolve.unit_bounds import implied_caps
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome, relative_gap
from rrap_pyomo.problem.relations import Additions
from rrap_pyomo.problem.run import OutOfTime, Run
from rrap_pyomo.problem.system import MAX_UNITS, System
from rrap_pyomo.relaxation.column_generation import price

_FIRST_CORE = 150
_FIRST_SPLITS = 6
_SCOUTING_PASSES = 3
_ROUGH_GAP = 0.005


class Search(Findings):
    def __init__(
        self, system: System, formulation: str, additions: Additions, barred: Sequence[Design], run: Run
    ) -> None:
        super().__init__(system, additions, barred, run)
        self.formulation = formulation
        self.spare = _FIRST_CORE + len(system.subsystems)
        self.splits = _FIRST_SPLITS
        self.within, self.guess = system, Guess()  # the limits on what the units use, and a guess under them
        self.passes: list[dict[str, object]] = []

    def solve(self) -> Outcome:
        message = ""
        try:
            if start := self.run.start:
                self._offer(start.choices, values_of(start))
            self._prove()
        except OutOfTime:
            self._raise_bound(self.guess.bound)
            message = "" if self.run.expired() else "The time limit leaves too little for a model of this size."
        except Stuck as stuck:
            message = str(stuck)
        return replace(self.outcome(message), trace=self.passes)

    def _prove(self) -> None:
        target = self.system.minimises
        if self.best is None and target:
            self._find_any()
        while not self._done():
            within = self.system.with_budget(self.best.objective) if self.best and target else self.system
            self._search(with_own_limits(within, self.additions, self.run), math.inf)

    def _find_any(self) -> None:
        """Under ever larger budgets, since the minimised resource may be all that bounds a part."""
        j, own = self.system.minimised_position, with_own_limits(self.system, self.additions, self.run)
        for trial in trial_budgets(own):
            # What a trial shuts out uses more than its budget, unless something added to the model pays that back.
            shut_out = math.inf if trial is own else 0.0 if j in self.additions.usage else trial.resources[j].limit
            self._search(trial, shut_out)
            if self.best is not None:
                return
        saturated = trial is own or only_forbids(self.additions)
        if not saturated and implied_caps(trial, True).units != implied_caps(own, True).units:
            raise Stuck("No design was found, and nothing bounds the search for one. Set max_units.")
        self.bound = math.inf

    def _needs_every_design(self) -> bool:
        """Whether units that add nothing to reliability could still be needed."""
        return bool(self.barred) or not only_forbids(self.additions)

    def _space(self, within: System) -> Space:
        every_design = self._needs_every_design()
        if every_design and only_forbids(self.additions):
            every_design = max(map(max, implied_caps(within, True).units)) <= MAX_UNITS
        free = not (self.system.is_coupled or self.additions or self.barred)
        self.within, self.guess = within, Guess()
        if self.best is None or self.formulation != "choice":
            self.guess = first_guess(within, self.run, priced=self.formulation != "choice")
        if self.guess.choices:
            self._offer(self.guess.choices)
        return Space.of(within, self.formulation, self.run, every_design, drop_dominated=free)

    def _most_loss(self, space: Space) -> float:
        """The highest loss of a design that matters. Only if none that can work exists do the others matter."""
        target = self.system.minimises
        most = min(most_loss_allowed(self.additions), self.system.most_loss)
        if not target:
            most = min(most, worst_finite_total(self.system, space.menus), self.best.loss if self.best else math.inf)
        return most

    def _search(self, within: System, shut_out: float) -> None:
        """Refine until done, or until a better design makes a smaller space worth listing.

        `shut_out` bounds the objective of the designs that are over the limits of `within`.
        """
        known, whole = self.best, self._space(within)
        if self._done() or (self.system.minimises and self.best is not known):
            return
        listed_for = self.best.objective if self.best else math.inf
        space = self._priced(whole)
        if space.prices:
            self._raise_bound(min(space.prices.bound, shut_out))
        while not self._done():
            if self.best is not None and self.best.objective < listed_for / (2 if self.system.minimises else 100):
                return
            if self._pass(space, self._most_loss(whole), shut_out):
                continue
            if self.system.minimised is None and self.best is None and self.system.structure is None:
                self._admit_failure(whole)
            if self.system.minimised is None:
                self.bound = math.inf
            return

    def _priced(self, space: Space) -> Space:
        if self.formulation != "choice" or self.system.structure is not None:
            return space
        narrowed = space.within(self._most_loss(space))
        menus = [menu for menu in narrowed.menus if menu]
        if len(menus) < len(space.menus) or sum(map(len, menus)) <= self.spare:
            return space
        size = self.best.objective if self.best and math.isfinite(self.best.objective) else None
        return replace(narrowed, prices=price(self.system, self.additions, menus, size, self.run))

    def _admit_failure(self, space: Space) -> None:
        """No design can work, so any that is feasible is as good as the best."""
        if most_loss_allowed(self.additions) < math.inf:
            return
        can_fail = any(
            subsystem.min_units == 0 or any(part.reliability == 0 for part in subsystem.parts)
            if menu is None
            else math.inf in menu.loss
            for subsystem, menu in zip(self.system.subsystems, space.menus, strict=True)
        )
        while can_fail and self.best is None and self._pass(space, math.inf, 0.0):
            pass

    def _pass(self, space: Space, most_loss: float, shut_out: float) -> bool:
        """Solve one model. False if it held all that is left of the space, and that is nothing."""
        before = self.best
        core, outside = self._core(space, most_loss, shut_out)
        if self._done():
            return True
        menus = core.menus
        if before is not None:
            self._add_tangents(before, menus)
        assembly = Assembly(self._scope(core, most_loss), self.run).complete()
        ceiling = min(outside, shut_out, math.inf if self.system.minimises else most_loss)
        gap = 0.9 * self.run.gap
        if before is None or math.isinf(before.objective):
            gap = max(gap, _ROUGH_GAP)  # the scale is a guess until there is a design, so a proof would be wasted
        elif outside < before.objective:
            gap = max(gap, relative_gap(before.objective, outside) / 10)  # and this core is too small for one
        milp = self._solve(assembly, ceiling, gap)
        self._raise_bound(min(assembly.proven(milp.bound), ceiling))
        design = None
        if milp.objective is not None:
            design = self._offer(*assembly.read())
        self._note(assembly, milp)
        if self._done():
            return True
        self.run.check()
        if not milp.finished:
            raise Stuck("HiGHS gave no answer that could be trusted on this model. Try another method.")
        widen = outside < (before.objective if before else math.inf)
        if widen and (before is not None or self.best is None):
            self.spare, self.splits = 3 * self.spare, 3 * self.splits
        if design is None:
            return widen
        rescale = self.best is not None and (before is None or self.best.objective < before.objective / 2)
        if not self._add_tangents(design, menus) and not (design.feasible and (widen or rescale)):
            self._exclude(design, assembly, milp)
        return True

    def _core(self, space: Space, most_loss: float, shut_out: float) -> tuple[Space, float]:
        """What the next model holds, and a bound on the designs that it leaves out but that could be the best."""
        if self.system.structure is not None:
            return space, math.inf
        if space.prices:
            scouting = self.best is None and len(self.passes) < _SCOUTING_PASSES
            if not (scouting and self.passes):
                space.prices.deepen(self.splits, self.best.objective if self.best else math.inf)
                self._raise_bound(min(space.prices.bound, shut_out))
            if scouting and (scouted := space.scouted(self.spare)):
                return scouted, space.prices.bound
        elif self.guess.prices is not None and most_loss < math.inf:
            space, bound = space.affordable(self.within, self.guess.prices, most_loss, self.run)
            if self.system.minimised is None:
                self._raise_bound(bound)
        core, outside = space.core(self.spare, self.best)
        return core.within(most_loss), outside

    def _scope(self, core: Space, most_loss: float) -> Scope:
        system, additions = self.system, self.additions
        return Scope(
            system,
            self.formulation,
            core.caps,
            core.menus,
            additions,
            loss_size_for(system, additions, core.menus, most_loss),
            most_loss,
            self.best.objective if self.best and system.minimises else None,
            self.tangents,
            self.excluded,
            self.barred,
            core.totals,
            self.in_digits,
        )

    def _solve(self, assembly: Assembly, ceiling: float, gap: float) -> MilpOutcome:
        best = self.best
        understates = any(menu is None for menu in assembly.scope.menus) and not self.system.minimises

        def show(objective: float, bound: float) -> None:
            known = best.objective if best else math.inf
            found = known if understates else min(known, assembly.in_problem_units(objective))
            proven = max(self.bound, min(assembly.proven(bound), ceiling, found))
            self.run.report(found if found < math.inf else None, proven if proven < math.inf else None)

        return solve_checked(assembly, self.run, gap, None if best and best.choices in self.excluded else best, show)

    def _note(self, assembly: Assembly, milp: MilpOutcome) -> None:
        self.passes.append(
            {
                "pass": len(self.passes) + 1,
                "options": sum(len(menu or ()) for menu in assembly.scope.menus),
                "warm_start": milp.start_accepted,
                "objective": self.best.objective if self.best and math.isfinite(self.best.objective) else None,
                "bound": self.bound if self.bound < math.inf else None,
            }
        )
