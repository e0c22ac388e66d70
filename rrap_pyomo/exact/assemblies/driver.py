"""The solver for assemblies. It lists their undominated options, or under a rising threshold only those that can
be part of a design within it. The solver for the rest of the problem then sees menus, as ever.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rrap_pyomo.exact.assemblies.ceilings import PricedTree
from rrap_pyomo.exact.assemblies.prices import PriceTrial, Surrogate, price_trials
from rrap_pyomo.presolve.assemblies.front import OptionFront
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

# With longer fronts, it pays to narrow them by prices. With one resource, fronts are merged far more quickly.
_SHORT_FRONT, _SHORT_FRONT_OF_ONE_RESOURCE = 500, 10_000
_POINTS_OF_TREES = (300, 600, 2_000)  # each priced tree is narrowed by the one before it
_FIRST_SHARE = 1 / 256  # of the gap, at which the first threshold stands
_FEW_OPTIONS = 300  # with more at the top, the next threshold rises by less, since their number grows steeply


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
        self.bound = 0.0

    def outcome(self) -> Outcome:
        assemblies = [each for each in self.system.subsystems if each.members]
        merger = merger_of(self.system, assemblies, self.caps, self.run)
        if self._can_be_priced:
            merger.most_options = _SHORT_FRONT if len(merger.resources) > 1 else _SHORT_FRONT_OF_ONE_RESOURCE
        try:
            fronts = self._fronts(merger)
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

    def _fronts(self, merger: Merger) -> dict[str, list[OptionFront]]:
        pairs = zip(self.system.subsystems, self.caps.room, strict=True)
        return {each.name: [merger.front(each, merger.room_of(room))] for each, room in pairs if each.members}

    def _solved(self, fronts: Mapping[str, Sequence[OptionFront]]) -> Outcome:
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
                return self._under_rising_caps(merger, self._good_prices(merger), run)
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
                self._solve_on_rough_fronts(trials)
        if len(trials) > 1:
            self._solve_on_rough_fronts(trials[-4:])
        return max(trials, key=lambda trial: trial.estimate).surrogate

    def _solve_on_rough_fronts(self, trials: list[PriceTrial]) -> None:
        self._solved({each.name: [one.rough.fronts[each.name, 0] for one in trials] for each in self.system.subsystems})

    @property
    def _objective(self) -> float:
        return self.best.objective if self.best else math.inf

    def _under_rising_caps(self, merger: Merger, surrogate: Surrogate, run: Run) -> Outcome:
        """Search up to the best design's objective. While there is no design, search up to ever higher guesses."""
        coarse = PricedTree(surrogate, self._objective, _POINTS_OF_TREES[0])
        self._raise_bound(coarse.bound, run)
        margin = 0.05
        while not self._may_stop(run):
            cap = self.bound * (1 + margin) if margin < 10 and self.best is None else self._objective
            tree = coarse
            for points in _POINTS_OF_TREES[1:]:
                tree = PricedTree(surrogate, cap, points, tree)
                self._raise_bound(tree.bound, run)
            if outcome := self._under_rising_thresholds(merger, tree, cap, run):
                return outcome
            margin *= 4
        return Outcome(self.best, self.bound)

    def _under_rising_thresholds(self, merger: Merger, tree: PricedTree, cap: float, run: Run) -> Outcome | None:
        """The outcome, if the best design is within the cap.

        Every design within a threshold is among the options that are listed for it, or is dominated by one that is.
        So the best among those is the best of all if it is within the threshold, which otherwise is a bound.
        """
        share = _FIRST_SHARE if len(merger.resources) > 1 and cap < math.inf else 1.0
        while not self._may_stop(run):
            threshold = min(cap if share >= 1 else tree.bound + share * (cap - tree.bound), self._objective)
            fronts = self._fronts(replace(merger, ceilings=tree.ceilings(threshold)))
            outcome = self._solved(fronts)
            self._raise_bound(min(outcome.bound or 0.0, threshold), run)
            if self._objective <= threshold:
                return replace(outcome, bound=self.bound)
            if threshold >= cap:
                break
            share *= 3 if max(len(front) for (front,) in fronts.values()) <= _FEW_OPTIONS else 1.4
        return None

    def _raise_bound(self, bound: float, run: Run) -> None:
        self.bound = max(self.bound, bound)
        run.report(self._objective if self.best else None, self.bound)

    def _may_stop(self, run: Run) -> bool:
        is_within_gap = self.best is not None and run.gap > 0 and relative_gap(self._objective, self.bound) <= run.gap
        return is_within_gap or self.bound == math.inf or run.expired()
