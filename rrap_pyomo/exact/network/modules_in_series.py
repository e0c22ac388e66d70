"""Lagrangian decomposition of many modules in series: the series solver chooses among a short list for each.

At prices p, let m[k] be module k's least loss + p . use, so that L = sum of m - p . capacity is a
bound. If all of its designs under a ceiling c[k] are listed, a design of the system that holds an
unlisted one has a loss of at least L + c[k] - m[k].
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.network.dual_search import descended, even_shares, starts_for
from rrap_pyomo.exact.network.envelope import Envelope
from rrap_pyomo.exact.network.goal import Floor, Goal, Measure
from rrap_pyomo.exact.network.options import Chain, NetworkOptions
from rrap_pyomo.exact.network.rounds import FEW_DESIGNS, MANY_LEVELS, every_design, guides_for
from rrap_pyomo.exact.network.search import EnvelopeSearch, PartialDesigns
from rrap_pyomo.exact.series.on_menus import best_options
from rrap_pyomo.presolve.series import Series
from rrap_pyomo.problem.requirements import Requirement
from rrap_pyomo.problem.system import Resource, System
from rrap_pyomo.relaxation.lagrangian import relax
from rrap_pyomo.reliability.chance import Floats, Ints, chance_of
from rrap_pyomo.tolerances import NEGLIGIBLE, ROUNDING, TOLERANCE

_ROUNDS = 7  # of growing lists, before the search of one diagram takes over
_ROUNDS_WITH_A_LONG_MODULE = 1  # it has too many designs near its best to list them all
_QUICK_MODULES = 4  # with more to list, a rough design is found first
_SCATTERS = (100, 10, 3, 2, 1.5, 1.3, 1.3)  # factors around the prices, for each sweep of descent
_MOST_LISTED = 20_000  # designs of a module from one batch
_BY_FAILURE = Measure(True)


class _ListedDiagram:
    """A diagram in the series, and the designs of it that are listed."""

    def __init__(self, chain: Chain, goal: Goal, share: Floats) -> None:
        self.chain, self.run = chain, goal.run
        sizes = [len(level) for level in chain.levels]
        self.is_complete = math.prod(sizes) <= FEW_DESIGNS
        capacity = chain.least_from[0] + share * len(sizes)
        self.picks = (
            every_design(sizes)
            if self.is_complete
            else even_shares(chain, capacity, np.geomspace(0.03, 10, starts_for(chain)))
        )
        self.listed = chain.as_options(self.picks).front()
        self.samples: dict[int, PartialDesigns] = {}

    def descend(self, prices: Floats, scatter: float) -> None:
        """Improve the designs in hand, at prices up to `scatter` times above and below these."""
        factors = np.geomspace(1 / scatter, scatter, self.picks.shape[1])[:, None]
        self.picks = descended(self.chain, _BY_FAILURE, self.picks, prices * factors)
        self._list(self.picks)

    def list_near_best(self, prices: Floats, margin: float, room: Floats, effort: int) -> float:
        """List the designs whose loss + priced use is within `margin` of the best, as far as `effort` allows.

        Returns a ceiling on that sum under which every design is listed.
        """
        scores = self.listed.loss + self.listed.usage @ prices
        # -ln(1 - Q) >= offset + Q / r, its tangent at the best design.
        touching = min(self.listed.loss[scores.argmin()], 3.0)
        q, r = chance_of(touching)
        offset, prices = touching - q / r, prices * r
        guides = guides_for(self.chain, self.picks, self.samples, prices)
        scale = max(q, margin * r, NEGLIGIBLE)
        envelope = Envelope(self.chain, _BY_FAILURE, prices, scale, guides, 64 * 3**effort, self.run)
        search = EnvelopeSearch(self.chain, envelope, None, room, (scores.min() + margin - offset) * r, 0.0, self.run)
        width = min(500 * 4**effort, _MOST_LISTED)
        for designs in search.designs(500 * 4**effort):
            order = np.argsort(designs.bound)
            if len(order) > width:
                search.cutoff = float(designs.bound[order[width]])
            self._list(search.picks(designs.at(order[:width])))
        self.samples = search.samples
        return offset + (search.charge + min(search.cutoff, search.lowest)) / r

    def _list(self, picks: Ints) -> None:
        self.listed = self.listed.plus(self.chain.as_options(picks)).front()


def prove_in_series(
    plain: Sequence[NetworkOptions], chains: Sequence[Chain], goal: Goal, target: Requirement, excess: Floats
) -> None:
    """Bring the goal's design and bound together, if lists of bounded length can. Raises OutOfTime.

    A module's designs that use more than `excess` above its least are left out.
    """
    goal.run.took("modules in series")
    series = _ModuleSeries(plain, chains, goal, target)
    if len(series.unlisted) > _QUICK_MODULES:
        series.solve_listed(max(goal.run.gap, 0.1))  # so that a time limit finds a design in hand
    has_one_long_module = sum(len(chain.levels) >= MANY_LEVELS for chain in chains) == 1
    solved_on, listed_bound, margin = None, 0.0, 0.0
    for effort in range(_ROUNDS_WITH_A_LONG_MODULE if has_one_long_module else _ROUNDS):
        prices, ceilings = series.prices(), []
        if series.unlisted:
            if effort == 0:
                prices = series.descend(prices)
            margin = _margin(series.groups, prices, goal, margin)
            for module in series.unlisted:
                goal.run.check()
                ceilings.append(module.list_near_best(prices, margin, module.chain.least_from[0] + excess, effort))
        lists = [module.listed.picks.tobytes() for module in series.modules]
        if lists != solved_on:
            solved_on, listed_bound = lists, series.solve_listed(goal.run.gap / 2)
        goal.rule_out(min(listed_bound, _unlisted_bound(series.groups, series.unlisted, ceilings, prices, goal)))
        has_nothing_to_beat = not goal.has_design or goal.loss_to_beat == math.inf
        if goal.is_done or not series.unlisted or (effort and has_nothing_to_beat):
            return
        goal.run.check()


class _ModuleSeries:
    """The series as the series solver sees it: a group of options for each plain input, and for each module's list."""

    def __init__(
        self, plain: Sequence[NetworkOptions], chains: Sequence[Chain], goal: Goal, target: Requirement
    ) -> None:
        resources = tuple(Resource(str(j), limit / (1 + TOLERANCE)) for j, limit in enumerate(goal.limits))
        system = System((), resources, requirements=(target,))
        self.system = system.maximising() if goal.minimised is None else system.minimising(goal.minimised)
        self.plain, self.goal = plain, goal
        levels = [*plain, *(level for chain in chains for level in chain.levels)]
        self.spare = np.maximum(goal.limits - sum(level.usage.min(axis=0) for level in levels), 0)
        self.modules = [_ListedDiagram(chain, goal, self.spare / len(levels)) for chain in chains]
        self.unlisted = [module for module in self.modules if not module.is_complete]

    @property
    def groups(self) -> list[NetworkOptions]:
        return [*self.plain, *(module.listed for module in self.modules)]

    def _series(self) -> Series:
        return Series(self.system, [each.loss for each in self.groups], [each.usage for each in self.groups])

    def prices(self) -> Floats:
        """The Lagrangian prices of the listed options, as loss for a unit of each resource."""
        series, goal = self._series(), self.goal
        if goal.minimised is not None and not goal.has_design and series.most_loss < math.inf:
            # With no budget yet, the prices come from minimising the amount. The last of those is that of the loss.
            in_amounts = relax(series.cheapest(), goal.run).prices
            if in_amounts[-1] > 0:
                return (in_amounts[:-1] + np.eye(len(goal.limits))[goal.minimised]) / in_amounts[-1]
        return relax(replace(series.most_reliable(), capacity=goal.capacity), goal.run).prices

    def descend(self, prices: Floats) -> Floats:
        """Improve the modules' lists and the prices in turn, in an ever narrower scatter. Returns the last prices."""
        spare = self.spare
        per_spare = np.divide(1, spare, out=np.zeros(len(spare)), where=spare > 0)
        for scatter in _SCATTERS:
            for module in self.unlisted:
                self.goal.run.check()
                # A resource with no price yet would be spent without end.
                module.descend(np.maximum(prices, per_spare * (prices @ spare) / scatter / 10), scatter)
            before, prices = prices, self.prices()
            if np.abs(prices - before) @ spare <= 0.05 * prices @ spare:
                break
        return prices

    def solve_listed(self, gap: float) -> float:
        """Offer the goal the best design of those listed, and return the bound on them."""
        groups = self.groups
        rows, bound = best_options(self._series(), self.goal.run.aside(gap=gap))
        if rows is not None:
            held = list(zip(groups, rows.tolist(), strict=True))
            q, r = chance_of(math.fsum(each.loss[row] for each, row in held))
            usage = np.sum([each.usage[row] for each, row in held], axis=0)
            subsystems = np.concatenate([each.subsystems for each in groups])
            picks = np.concatenate([each.picks[row] for each, row in held])
            self.goal.offer_best_of(NetworkOptions(np.array([q]), np.array([r]), usage[None], subsystems, picks[None]))
        return bound


def _least(group: NetworkOptions, prices: Floats) -> float:
    return float((group.loss + group.usage @ prices).min())


def _margin(groups: list[NetworkOptions], prices: Floats, goal: Goal, before: float) -> float:
    """How far above its best, in loss + priced use, a module's designs are to be listed.

    The gap between the goal and the Lagrangian bound is enough for a proof. It starts lower, and grows from
    `before`.
    """
    bound = math.fsum(_least(each, prices) for each in groups) - float(prices @ goal.capacity)
    if not math.isfinite(bound):
        return 0.0
    guess = max(4 * before, 0.2 * abs(bound) / len(groups))
    margin = min(guess * 4, 1.001 * (goal.loss_to_beat - bound)) if goal.has_design else guess
    return max(margin, 1e-9 * abs(bound))


def _unlisted_bound(
    groups: list[NetworkOptions], unlisted: list[_ListedDiagram], ceilings: list[float], prices: Floats, goal: Goal
) -> float:
    """A bound on the designs worth finding in which some module holds a design that is not listed. Sets
    `goal.floor`.
    """
    least, charge = math.fsum(_least(each, prices) for each in groups), float(prices @ goal.capacity)
    if least == math.inf:
        return 0.0 if unlisted else math.inf
    margins = np.array(ceilings) - [_least(module.listed, prices) for module in unlisted]
    goal.floor = Floor(prices, least + margins.clip(max=0).sum() - ROUNDING * (least + charge), float)
    if not unlisted:
        return math.inf
    loss = goal.floor.least - charge + max(margins.min(), 0)
    if goal.minimised is None:
        return max(loss, 0.0)
    if loss > goal.most_loss:
        return math.inf
    price = prices[goal.minimised]
    return max(goal.capacity[goal.minimised] - (goal.most_loss - loss) / price, 0.0) if price > 0 else 0.0
