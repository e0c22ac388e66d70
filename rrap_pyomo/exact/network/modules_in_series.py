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
from rrap_pyomo.exact.network.rounds import FEW_DESIGNS, every_design, guides_for
from rrap_pyomo.exact.network.search import EnvelopeSearch, PartialDesigns
from rrap_pyomo.exact.series.on_menus import best_options
from rrap_pyomo.presolve.series import Series
from rrap_pyomo.problem.requirements import Requirement
from rrap_pyomo.problem.system import Resource, System
from rrap_pyomo.relaxation.lagrangian import relax
from rrap_pyomo.reliability.chance import Floats, Ints, chance_of
from rrap_pyomo.tolerances import NEGLIGIBLE, ROUNDING, TOLERANCE

_ROUNDS = 7  # of growing lists, before the search of one diagram takes over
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
        """List the designs within `margin` of the best at the prices. All under the returned ceiling are listed."""
        scores = self.listed.loss + self.listed.usage @ prices
        # -ln(1 - Q) >= offset + Q / r, its tangent at the best design.
        q, r = chance_of(touching := min(self.listed.loss[scores.argmin()], 3.0))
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
    resources = tuple(Resource(str(j), limit / (1 + TOLERANCE)) for j, limit in enumerate(goal.limits))
    system = System((), resources, requirements=(target,))
    system = system.maximising() if goal.minimised is None else system.minimising(goal.minimised)
    levels = [*plain, *(level for chain in chains for level in chain.levels)]
    spare = np.maximum(goal.limits - sum(level.usage.min(axis=0) for level in levels), 0)
    per_spare = np.divide(1, spare, out=np.zeros(len(spare)), where=spare > 0)
    modules = [_ListedDiagram(chain, goal, spare / len(levels)) for chain in chains]
    unlisted = [module for module in modules if not module.is_complete]

    def groups() -> list[NetworkOptions]:
        return [*plain, *(module.listed for module in modules)]

    solved_on, listed_bound, margin = None, 0.0, 0.0
    if len(unlisted) > _QUICK_MODULES:
        _solve_listed(system, groups(), goal, max(goal.run.gap, 0.1))  # so that a time limit finds a design in hand
    for effort in range(_ROUNDS):
        prices, ceilings = _prices(system, groups(), goal), []
        if unlisted:
            for scatter in _SCATTERS if effort == 0 else ():
                for module in unlisted:
                    goal.run.check()
                    # A resource with no price yet would be spent without end.
                    module.descend(np.maximum(prices, per_spare * (prices @ spare) / scatter / 10), scatter)
                before, prices = prices, _prices(system, groups(), goal)
                if np.abs(prices - before) @ spare <= 0.05 * prices @ spare:
                    break
            margin = _margin(groups(), prices, goal, margin)
            for module in unlisted:
                goal.run.check()
                room = module.chain.least_from[0] + excess
                ceilings.append(module.list_near_best(prices, margin, room, effort))
        if solved_on != (lists := [module.listed.picks.tobytes() for module in modules]):
            solved_on, listed_bound = lists, _solve_listed(system, groups(), goal, goal.run.gap / 2)
        goal.rule_out(min(listed_bound, _unlisted_bound(groups(), unlisted, ceilings, prices, goal)))
        if goal.is_done or not unlisted or (effort and (not goal.has_design or goal.loss_to_beat == math.inf)):
            return
        goal.run.check()


def _prices(system: System, groups: list[NetworkOptions], goal: Goal) -> Floats:
    series = Series(system, [each.loss for each in groups], [each.usage for each in groups])
    if goal.minimised is not None and not goal.has_design and series.most_loss < math.inf:
        in_amounts = relax(series.cheapest(), goal.run).prices
        if in_amounts[-1] > 0:
            return (in_amounts[:-1] + np.eye(len(goal.limits))[goal.minimised]) / in_amounts[-1]
    return relax(replace(series.most_reliable(), capacity=goal.capacity), goal.run).prices


def _least(group: NetworkOptions, prices: Floats) -> float:
    return float((group.loss + group.usage @ prices).min())


def _margin(groups: list[NetworkOptions], prices: Floats, goal: Goal, before: float) -> float:
    """How far above its best a module's design can be in a better design; or at first, a guess."""
    bound = math.fsum(_least(each, prices) for each in groups) - float(prices @ goal.capacity)
    if not math.isfinite(bound):
        return 0.0
    guess = max(4 * before, 0.2 * abs(bound) / len(groups))
    margin = min(guess * 4, 1.001 * (goal.loss_to_beat - bound)) if goal.has_design else guess
    return max(margin, 1e-9 * abs(bound))


def _solve_listed(system: System, groups: list[NetworkOptions], goal: Goal, gap: float) -> float:
    """Offer the goal the best design of those listed, and return the bound on them."""
    series = Series(system, [each.loss for each in groups], [each.usage for each in groups])
    rows, bound = best_options(series, goal.run.aside(gap=gap))
    if rows is not None:
        held = list(zip(groups, rows.tolist(), strict=True))
        q, r = chance_of(math.fsum(each.loss[row] for each, row in held))
        usage = np.sum([each.usage[row] for each, row in held], axis=0)
        subsystems = np.concatenate([each.subsystems for each in groups])
        picks = np.concatenate([each.picks[row] for each, row in held])
        goal.offer_best_of(NetworkOptions(np.array([q]), np.array([r]), usage[None], subsystems, picks[None]))
    return bound


def _unlisted_bound(
    groups: list[NetworkOptions], unlisted: list[_ListedDiagram], ceilings: list[float], prices: Floats, goal: Goal
) -> float:
    """A bound on the designs worth finding that hold an unlisted module design. Sets the floor."""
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
