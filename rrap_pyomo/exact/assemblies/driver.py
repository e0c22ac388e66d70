"""The solver for assemblies. It lists their undominated options, or under a rising threshold only those that can
be part of a design within it. The solver for the rest of the problem then sees menus, as ever.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from rrap_pyomo.exact.assemblies.ceilings import PricedTree
from rrap_pyomo.exact.assemblies.prices import PriceTrial, Surrogate, price_trials, rough_merger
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

_SHORT_FRONT = 150  # longer fronts may take a while, so a first design is sought before them
_LONG_FRONT = 10_000  # up to here, merging in full is quicker than narrowing by prices, if there is only one resource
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
        with suppress(MenuTooLarge):
            return self._solved(self._fronts(replace(merger, most_options=_SHORT_FRONT)), self.run)
        with self.run.until_stopped():
            self._solved(self._fronts(rough_merger(merger)), self.run.aside(self.run.remaining() / 3, gap=0.01))
            try:
                return self._with_long_fronts(merger)
            except MenuTooLarge as error:
                if self.best is None:
                    raise
                fault = error.faults[0]
                return Outcome(self.best, self.bound, f"{fault.cause} {fault.fix}", stop="size limit")
        return Outcome(self.best, self.bound)

    def _with_long_fronts(self, merger: Merger) -> Outcome:
        if not self._can_be_priced:
            return self._with_a_bound(self._solved(self._fronts(merger), self.run))
        if len(merger.resources) == 1:
            with suppress(MenuTooLarge):
                return self._with_a_bound(
                    self._solved(self._fronts(replace(merger, most_options=_LONG_FRONT)), self.run)
                )
        self.run.took("priced fronts")
        whole = merger_of(self.system, self.system.subsystems, self.caps, self.run)
        return self._under_rising_caps(whole, self._good_prices(whole))

    def _with_a_bound(self, outcome: Outcome) -> Outcome:
        return replace(outcome, bound=max(outcome.bound or 0.0, self.bound))

    @property
    def _can_be_priced(self) -> bool:
        """Whether the system's loss is one sum over its subsystems, and they all have menus."""
        system = self.system
        is_one_sum = system.structure is None and system.has_one_condition
        return is_one_sum and not system.is_continuous and bool(system.deciding_resources)

    def _fronts(self, merger: Merger) -> dict[str, list[OptionFront]]:
        pairs = zip(self.system.subsystems, self.caps.room, strict=True)
        return {each.name: [merger.front(each, merger.room_of(room))] for each, room in pairs if each.members}

    def _solved(self, fronts: Mapping[str, Sequence[OptionFront]], run: Run) -> Outcome:
        """The outcome when each assembly at the top has only the options on its fronts. Its bound is for those."""
        subsystems = []
        for each in self.system.subsystems:
            if each.members:
                counts, decisions = zip(*(front.configurations() for front in fronts[each.name]), strict=True)
                each = replace(each, options=(np.concatenate(counts), np.concatenate(decisions)))
            subsystems.append(each)
        listed = replace(self.system, subsystems=tuple(subsystems))
        outcome = self.solve_rest(listed, replace(run, start=self.best and Design(listed, self.best.choices)))
        self.best = best_of(outcome.design and Design(self.system, outcome.design.choices), self.best)
        return replace(outcome, design=self.best)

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
        fronts = {each.name: [one.rough.fronts[each.name, 0] for one in trials] for each in self.system.subsystems}
        self._solved(fronts, self._aside)

    @property
    def _aside(self) -> Run:
        """The run for a solve on only some of the options, whose bound is not one to show."""
        return self.run.aside(gap=self.run.gap)

    @property
    def _objective(self) -> float:
        return self.best.objective if self.best else math.inf

    def _under_rising_caps(self, merger: Merger, surrogate: Surrogate) -> Outcome:
        """Search up to the best design's objective. While there is no design, search up to ever higher guesses."""
        coarse = PricedTree(surrogate, self._objective, _POINTS_OF_TREES[0])
        self._raise_bound(coarse.bound)
        margin = 0.05
        while not self._may_stop():
            cap = self.bound * (1 + margin) if margin < 10 and self.best is None else self._objective
            tree = coarse
            for points in _POINTS_OF_TREES[1:]:
                tree = PricedTree(surrogate, cap, points, tree)
                self._raise_bound(tree.bound)
            if outcome := self._under_rising_thresholds(merger, tree, cap):
                return outcome
            margin *= 4
        return Outcome(self.best, self.bound)

    def _under_rising_thresholds(self, merger: Merger, tree: PricedTree, cap: float) -> Outcome | None:
        """The outcome, if the best design is within the cap.

        Every design within a threshold is among the options that are listed for it, or is dominated by one that is.
        So the best among those is the best of all if it is within the threshold, which otherwise is a bound.
        """
        share = _FIRST_SHARE if len(merger.resources) > 1 and cap < math.inf else 1.0
        while not self._may_stop():
            threshold = min(cap if share >= 1 else tree.bound + share * (cap - tree.bound), self._objective)
            fronts = self._fronts(replace(merger, ceilings=tree.ceilings(threshold)))
            outcome = self._solved(fronts, self._aside)
            self._raise_bound(min(outcome.bound or 0.0, threshold))
            if self._objective <= threshold:
                return replace(outcome, bound=self.bound)
            if threshold >= cap:
                break
            share *= 3 if max(len(front) for (front,) in fronts.values()) <= _FEW_OPTIONS else 1.4
        return None

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.run.report(self._objective if self.best else None, self.bound)

    def _may_stop(self) -> bool:
        is_within_gap = (
            self.best is not None and self.run.gap > 0 and relative_gap(self._objective, self.bound) <= self.run.gap
        )
        return is_within_gap or self.bound == math.inf or self.run.expired()
