"""Parallel trains under a demand, and networks under several conditions, by branch and bound over the subsystems.

Reliability only rises with what a subsystem delivers. So a partial design is bounded by giving each open subsystem the
envelope of the options that it can still afford: at every amount, the least chance of delivering less.
"""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.conditions.incumbent import PicksIncumbent
from rrap_pyomo.exact.conditions.series import first_rooms
from rrap_pyomo.exact.second_stage import most_reliable_of_cheapest
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.presolve.menus import Menu, build_menus, design_from
from rrap_pyomo.presolve.sum_knapsack import Demands
from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.presolve.weighted_sums import outputs_of
from rrap_pyomo.problem.conditions import system_chances
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.capacity import Output
from rrap_pyomo.reliability.chance import Floats, Ints, losses_of
from rrap_pyomo.tolerances import ROUNDING, SUM_ROUNDING

_BATCH = 2_000  # designs that are scored together
_MOST_DESCENTS = 200  # steps of one local search


def solve_structure(system: System, run: Run) -> Outcome:
    """Where the mixes are too many to list, it searches the smaller ones, and gives no bound."""
    caps = unit_caps(system, run=run)
    try:
        menus = build_menus(system, "all", run, caps)
    except MenuTooLarge as error:
        menus = build_menus(system, "all", run, replace(caps, room=first_rooms(system, caps)))
        design = _Tree(system, menus, run).best_design(system, run).design if all(map(len, menus)) else None
        message = f"There are too many mixes to list for a proof. {error.faults[0].cause} {error.faults[0].fix}"
        return Outcome(design, 0.0, message, stop="size limit")
    if not all(map(len, menus)):
        return INFEASIBLE
    tree = _Tree(system, menus, run)
    return most_reliable_of_cheapest(tree.best_design(system, run), run, tree.best_design)


class _Tree:
    """The search tree, which has a level for each subsystem.

    A subsystem's n options are sorted by rising priced use. The picks 0 to n - 1 are those options, and the pick
    n + k leaves the subsystem open, with the envelope of the options 0 to k.
    """

    def __init__(self, system: System, menus: list[Menu], run: Run) -> None:
        self.system, self.run, rows = system, run, system.deciding_resources
        cases = list(outputs_of(system, menus, run))
        typical = sum(menu.usage[:, rows].mean(axis=0) for menu in menus)
        self.prices, self.kept = 1 / np.maximum(typical, 1e-200), []
        for i, menu in enumerate(menus):
            tails = [losses_of(*outputs[i].short_of(outputs[i].amounts)).T for *_, outputs in cases]
            own = undominated(np.hstack([menu.usage[:, rows], *tails]), run)
            self.kept.append(own[np.argsort(menu.usage[own][:, rows] @ self.prices, kind="stable")])
        self.usages = [menu.usage[own][:, rows] for menu, own in zip(menus, self.kept, strict=True)]
        self.sizes = np.array([*map(len, self.kept)])
        self.least = np.array([usage.min(axis=0) for usage in self.usages])
        self.menus, self.cases = menus, cases
        self.picks: Ints | None = None  # the best of the last search, from which the next one starts
        for *_, outputs in cases:
            outputs[:] = [_with_envelopes(output.of(own)) for output, own in zip(outputs, self.kept, strict=True)]

    def best_design(self, system: System, run: Run) -> Outcome:
        """Search under the objective and limits of this system, which are no wider than those of the first."""
        incumbent = PicksIncumbent(Demands.of(system), run)
        with run.until_stopped():
            if self.picks is not None:
                incumbent.offer_best_of(self.picks[None], *incumbent.demands.judge(*self.score(self.picks[None])))
            self.search(incumbent)
        self.picks = incumbent.best
        if self.picks is None:
            return Outcome(None, incumbent.bound)
        options = [own[k] for own, k in zip(self.kept, self.picks, strict=True)]
        return Outcome(design_from(system, self.menus, options), incumbent.bound)

    def score(self, picks: Ints) -> tuple[Floats, Floats, Floats]:
        """The use, Q and R of designs given as [design, subsystem]. An envelope uses its subsystem's least."""
        self.run.check()
        self.run.spend(50 * picks.size * len(self.cases))
        usage = np.zeros((len(picks), self.least.shape[1]))
        for own, least, column in zip(self.usages, self.least, picks.T, strict=True):
            usage += np.vstack([own, least])[np.minimum(column, len(own))]
        q, r = np.zeros((2, len(picks), len(self.system.requirements)))
        for k, condition, group, weights, outputs in self.cases:
            held = [output.of(column) for output, column in zip(outputs, picks.T, strict=True)]
            failing, working = system_chances(self.system, condition.demand, group, held)
            q[:, k], r[:, k] = q[:, k] + weights @ failing, r[:, k] + weights @ working
        return usage, np.minimum(q, 1.0), r

    def search(self, incumbent: PicksIncumbent) -> None:
        """Branch and bound, depth first. A batch of nodes is expanded at a time, the most promising first. Raises
        OutOfTime.
        """
        self._descend(incumbent)
        waiting = [(0, (2 * self.sizes - 1)[None], np.zeros(1))]
        while waiting:
            incumbent.rule_out(min(float(bounds[0]) for *_, bounds in waiting))
            level, picks, bounds = waiting.pop()
            picks, size = picks[bounds <= incumbent.wanted], _BATCH // self.sizes[level] + 1
            if len(picks) > size:
                waiting.append((level, picks[size:], bounds[size : len(picks)]))
            if not len(picks):
                continue
            children = np.repeat(picks[:size], self.sizes[level], axis=0)
            children[:, level] = np.tile(np.arange(self.sizes[level]), len(picks[:size]))
            if level == len(self.sizes) - 1:
                if incumbent.offer_best_of(children, *incumbent.demands.judge(*self.score(children))):
                    self._descend(incumbent)
                continue
            usage, q, r = self.score(self._affordable(children, level, incumbent.demands_to_win))
            bounds, fits = incumbent.demands_to_win.judge(
                usage * (1 - SUM_ROUNDING), q * (1 - SUM_ROUNDING), r * (1 + SUM_ROUNDING) + ROUNDING
            )
            if len(order := np.flatnonzero(fits)[np.argsort(bounds[fits], kind="stable")]):
                waiting.append((level + 1, children[order], bounds[order]))
        incumbent.rule_out(math.inf)

    def _affordable(self, picks: Ints, level: int, demands: Demands) -> Ints:
        """The picks, with the envelope of each subsystem after `level` narrowed to the options that it can still
        afford.
        """
        used = sum(usage[column] for usage, column in zip(self.usages[: level + 1], picks.T, strict=False))
        spare = (demands.ceilings * (1 + SUM_ROUNDING) - used - self.least[level + 1 :].sum(axis=0)) @ self.prices
        for i in range(level + 1, len(self.sizes)):
            within = np.searchsorted(self.usages[i] @ self.prices, spare + self.least[i] @ self.prices, side="right")
            picks[:, i] = self.sizes[i] + np.maximum(within - 1, 0)
        return picks

    def _descend(self, incumbent: PicksIncumbent) -> None:
        """Local search from the incumbent, which tries changes of one subsystem and a sample of changes of two.

        It moves to the trial that breaks the limits and targets least, and among those to the best.
        """
        picks, random = (
            np.zeros_like(self.sizes) if incumbent.best is None else incumbent.best,
            np.random.default_rng(0),
        )
        groups = np.repeat(np.arange(len(picks)), self.sizes)
        options, demands = np.concatenate([np.arange(size) for size in self.sizes]), incumbent.demands
        for _ in range(_MOST_DESCENTS):
            singles = random.permutation(len(groups))[:_BATCH]
            moves = np.hstack(
                [[singles, singles], random.integers(len(groups), size=(2, min(_BATCH, len(groups) ** 2)))]
            )
            trials = np.tile(picks, (moves.shape[1] + 1, 1))
            for move in moves:
                trials[np.arange(1, len(trials)), groups[move]] = options[move]
            usage, q, r = self.score(trials)
            objectives, fits = demands.judge(usage, q, r)
            incumbent.offer_best_of(trials, objectives, fits)
            with np.errstate(all="ignore"):
                ratios = np.hstack([usage / demands.ceilings, np.minimum(losses_of(q, r), 1e3) / demands.most_losses])
            misfit = np.log(np.fmax(ratios, 1.0)).sum(axis=1)
            chosen = int(np.lexsort((objectives, misfit))[0])
            if chosen == 0:  # the first trial is the design itself
                return
            picks = trials[chosen]


def _with_envelopes(output: Output) -> Output:
    """The output of n options, followed by that of n envelopes: of the first option, of the first two, and so on."""
    less = np.minimum.accumulate(np.cumsum(output.masses, axis=0), axis=1)
    masses = np.diff(less, axis=0, prepend=0.0)
    masses[-1] = np.maximum.accumulate(output.masses[-1])
    return Output(output.amounts, np.hstack([output.masses, masses]))
