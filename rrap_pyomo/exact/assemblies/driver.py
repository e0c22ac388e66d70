"""The solver for assemblies. It lists their undominated options, or under a rising threshold only those that can
be part of a design within it. The solver for the rest of the problem then sees menus, as ever.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rrap_pyomo.exact.assemblies.ceilings import PricedTree
from rrap_pyomo.exact.assemblies.prices import Surrogate, price_trials
from rrap_pyomo.presolve.assemblies.front import Front
from rrap_pyomo.presolve.assemblies.merging import Merger
from rrap_pyomo.presolve.caps import Caps
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.presolve.menus import merger_of
from rrap_pyomo.presolve.trial_budgets import within_budget
from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import Outcome, Solver, relative_gap
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System

_SHORT_FRONT = 3_000  # with longer fronts, it pays to narrow them by prices
_FIRST_MARGIN = 2e-5  # of the first threshold above the bound, relatively
_GROWTH = 3.0  # of that margin


def solve_assemblies(system: System, run: Run, solve_rest: Solver) -> Outcome:
    return within_budget(partial(_solve_within_caps, solve_rest=solve_rest), system, run)


def _solve_within_caps(system: System, run: Run, solve_rest: Solver) -> Outcome:
    with run.until_stopped():
        return _AssemblySearch(system, run, solve_rest).outcome()
    return Outcome(run.start)


class _AssemblySearch:
    def __init__(self, system: System, run: Run, solve_rest: Solver) -> None:
        self.system, self.run, self.solve_rest = system, run, solve_rest
        self.caps: Caps = unit_caps(system, run=run)
        self.best = run.start
        self.bound: float | None = None

    def outcome(self) -> Outcome:
        assemblies = [each for each in self.system.subsystems if each.members]
        merger = merger_of(self.system, assemblies, self.caps, self.run)
        try:
            fronts = self._fronts(replace(merger, most_options=_SHORT_FRONT) if self._can_be_priced else merger)
        except MenuTooLarge:
            if not self._can_be_priced:
                raise
            return self._by_prices()
        return self._solved(fronts)

    @property
    def _can_be_priced(self) -> bool:
        """Whether the system's loss is one sum over its subsystems, and they all have menus."""
        system = self.system
        is_one_sum = system.structure is None and system.has_one_condition
        return is_one_sum and not system.is_continuous and bool(system.deciding_resources)

    def _fronts(self, merger: Merger) -> dict[str, list[Front]]:
        rooms = self.caps.room[:, self.system.deciding_resources]
        pairs = zip(self.system.subsystems, rooms, strict=True)
        return {each.name: [merger.front(each, room)] for each, room in pairs if each.members}

    def _solved(self, fronts: Mapping[str, Sequence[Front]]) -> Outcome:
        """The outcome when each assembly at the top has only the options on its fronts. Its bound is for those."""
        subsystems = []
        for each in self.system.subsystems:
            if each.members:
                counts, decisions = zip(*(front.configurations() for front in fronts[each.name]), strict=True)
                each = replace(each, options=(np.concatenate(counts), np.concatenate(decisions)))
            subsystems.append(each)
        listed = replace(self.system, subsystems=tuple(subsystems))
        outcome = self.solve_rest(listed, replace(self.run, start=self.best and Design(listed, self.best.choices)))
        self.best = best_of(outcome.design and Design(self.system, outcome.design.choices), self.best)
        return replace(outcome, design=self.best)

    def _by_prices(self) -> Outcome:
        self.run.took("priced fronts")
        run, self.run = self.run, self.run.aside(gap=self.run.gap)  # a bound on some options is not one to show
        with run.until_stopped():
            merger = merger_of(self.system, self.system.subsystems, self.caps, run)
            try:
                return self._under_rising_thresholds(merger, self._good_prices(merger), run)
            except MenuTooLarge as error:
                if self.best is None:
                    raise
                return Outcome(self.best, self.bound, f"{error.faults[0].cause} There is no proof.", stop="size limit")
        return Outcome(self.best, self.bound)

    def _good_prices(self, merger: Merger) -> Surrogate:
        """The prices with the highest estimate. The rough fronts of the first and the last trials give designs."""
        trials = []
        for trial in price_trials(merger):
            trials.append(trial)
            if len(trials) == 1:
                self._solve_on_rough_fronts([trial[2]])
        if len(trials) > 1:
            self._solve_on_rough_fronts([rough for _, _, rough in trials[-4:]])
        return max(trials, key=lambda trial: trial[1])[0]

    def _solve_on_rough_fronts(self, mergers: list[Merger]) -> None:
        self._solved({each.name: [rough.fronts[each.name, 0] for rough in mergers] for each in self.system.subsystems})

    @property
    def _objective(self) -> float:
        return self.best.objective if self.best else math.inf

    def _under_rising_thresholds(self, merger: Merger, surrogate: Surrogate, run: Run) -> Outcome:
        """Every design within a threshold is among the options that are listed for it, or is dominated by one that is.

        So the best among those is the best of all if it is within the threshold, which otherwise is a bound.
        """
        tree = PricedTree(merger, surrogate, self._objective)
        self.bound, margin = tree.bound, _FIRST_MARGIN
        while self.bound < math.inf:
            run.report(self.best and self.best.objective, self.bound)
            if run.gap and relative_gap(self._objective, self.bound) <= run.gap:
                break
            threshold = min(tree.bound * (1 + margin) if margin < 10 else math.inf, self._objective)
            ceilings = tree.ceilings(threshold) if threshold < math.inf else {}
            outcome = self._solved(self._fronts(replace(merger, ceilings=ceilings)))
            self.bound = max(self.bound, min(outcome.bound or 0.0, threshold))
            if self._objective <= threshold or run.expired():
                return replace(outcome, bound=self.bound)
            margin *= _GROWTH
        return Outcome(self.best, self.bound)
