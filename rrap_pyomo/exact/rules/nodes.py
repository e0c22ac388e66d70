"""Column generation at a node of the tree, with Lagrangian bounds and reduced-cost fixing.

At any duals, no design in the node is better than

    L = constant + sum over subsystems of its cheapest option + sum over variables of price x its cheaper end,

and none that holds an option is better than L plus that option's excess over its subsystem's cheapest. Every bound is
L worked out here from the duals, so none depends on the accuracy of HiGHS.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from rrap_pyomo.exact.rules.master import Master, MasterSolution
from rrap_pyomo.exact.rules.options import CountBounds, RuleOptions, RulePrices, best_by, joined, least_by
from rrap_pyomo.exact.rules.pricing import Pricing
from rrap_pyomo.exact.rules.rows import RuleRows
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import HUGE_AMOUNT, System
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import GRID_ROUNDING, NEGLIGIBLE, SUM_ROUNDING

_ENTERING = 3  # options of one subsystem in one round
_HELPS = 1e-12  # of the objective: a smaller reduced cost is noise
_NARROW, _WIDE = 24, 400  # options of one subsystem: in a round of pricing, and in a complete list
_MOST_STATES = 400_000  # of all subsystems together
_MOST_RAISES = 12  # of the penalty on slacks, a hundredfold each


@dataclass(frozen=True)
class RuleNode:
    """The designs whose variables lie within `spans`, and whose counts lie within `limits`."""

    spans: Floats  # [variable, end]
    limits: tuple[tuple[int, int, int, int], ...]  # subsystem, count, least and most
    options: RuleOptions  # those worth pricing first
    is_listed: bool  # whether `options` holds all that a design under the cutoff can have
    bound: float = 0.0
    mixture: MasterSolution | None = None  # None if the node is closed, or its master problem could not be solved

    @property
    def bytes(self) -> int:
        """Roughly, beyond its branches."""
        if self.mixture is None:
            return 0
        return 2 * (self.options.counts.nbytes + self.mixture.options.counts.nbytes) + self.mixture.duals.nbytes

    @property
    def estimate(self) -> float:
        return max(self.bound, self.mixture.objective if self.mixture else 0.0)


class NodeRelaxation:
    def __init__(self, system: System, run: Run, weights: Floats | None = None) -> None:
        self.pricing = Pricing(system, run, weights)
        self.rows = RuleRows(system, self.pricing.box)
        self.master = Master(self.rows, self.pricing.listed[:0], run)
        self.groups = len(system.subsystems)
        self.listable = 0.02  # the widest gap at which a complete list is worth trying
        self.work = 0  # a count that stands in for time, so that the search does not depend on the clock

    def root(self) -> RuleNode:
        """The node of all designs. Its first options are the cheapest at three prices of loss that lie far apart."""
        box, rows, seeds = self.pricing.box, self.rows, []
        free = rows.prices(np.zeros(len(rows.lower)))
        use = 1 / np.maximum([each.limit for each in self.pricing.system.resources], NEGLIGIBLE) + free.use
        use = use if use.any() else use + 1
        for loss in (1e-9, 1e3, 1e9):
            prices = free._replace(use=use / use.max(initial=NEGLIGIBLE), loss=loss)
            seeds.append(self.pricing.cheapest(prices, box, np.full(self.groups, np.inf), 2)[0])
        options = joined(seeds).distinct()
        self.master.admit(options)
        self.master.rescale(float(rows.goal_of(seeds[1]).sum()))
        is_listed = not self.pricing.mixes and len(self.pricing.listed) <= _WIDE * self.groups
        return RuleNode(rows.spans, (), self.pricing.listed if is_listed else options, is_listed)

    def box(self, node: RuleNode) -> CountBounds:
        """The bounds on every count that follow from the node's branches and from its lowered flags."""
        low, high = self.pricing.box.low.copy(), self.pricing.box.high.copy()
        for i, count, least, most in node.limits:
            low[i, count], high[i, count] = max(low[i, count], least), min(high[i, count], most)
        for flag in np.flatnonzero(node.spans[: len(self.rows.flags), 1] == 0).tolist():
            high.ravel()[self.rows.flag_cells[flag]] = 0
        return CountBounds(low, high)

    def solved(self, node: RuleNode, cutoff: float, roughly: bool = False) -> RuleNode:
        """The node with its relaxation solved, or closed by a bound of at least `cutoff`.

        `roughly` prices only the node's own options while they are enough for a solution. Unless the node is listed,
        that gives an estimate and no better bound.
        """
        master, box = self.master, self.box(node)
        if (box.low > box.high).any():
            return _closed(node, math.inf)
        inside = node.options.inside(box)
        options, bound, is_listed, raises = node.options[inside], node.bound, node.is_listed, 0
        master.tidy()
        master.restrict(node.spans, np.isin(master.keys, options.keys) if is_listed else master.options.inside(box))
        while solved := master.solve():
            self.work += 1
            mixture, ceilings = solved
            objective, prices = mixture.objective, self.rows.prices(mixture.duals)
            is_off_scale = objective > NEGLIGIBLE and not 0.2 < objective / master.size < 5
            if mixture.is_feasible and not raises and is_off_scale:
                master.rescale(objective)
                continue

            # First the node's own options are priced. If it is listed, those are all that there are.
            scores = options.priced(prices)
            least = least_by(options.owner, scores, self.groups)
            here = lagrangian_bound(prices, least, node.spans)
            if math.isnan(here):  # the prices overflowed
                break
            if is_listed:
                bound = max(bound, here)
                if bound >= cutoff:
                    return _closed(node, bound)
            linked = master.add_broken_links(mixture)
            if self._admitted(options, scores - ceilings[options.owner]) or linked:
                continue

            # None of them helps, so new ones are searched for.
            if not is_listed and not (roughly and mixture.is_feasible):
                options, scores, least, floor = self._priced(prices, box, ceilings, cutoff - objective, objective)
                here = lagrangian_bound(prices, least, node.spans)
                bound = max(bound, here)
                if bound >= cutoff:
                    return _closed(node, bound)
                is_listed = bool((floor - least >= cutoff - here).all())
                if self._admitted(options, scores - ceilings[options.owner]):
                    continue

            # The programme is solved. If it needs slacks, the node is infeasible or their penalty is too low.
            if not mixture.is_feasible:
                if self._is_infeasible(mixture.duals, box, node.spans, options, is_listed):
                    return _closed(node, math.inf)
                raises += 1
                if raises > _MOST_RAISES or master.size > HUGE_AMOUNT:
                    break
                master.rescale(100 * master.size)
                continue
            if not is_listed:
                return replace(node, options=options, bound=bound, mixture=mixture)
            options = options[scores - least[options.owner] <= cutoff - here]
            spans = _narrowed(node.spans, prices.variables, cutoff - here)
            return RuleNode(spans, node.limits, options, True, bound, mixture)
        return _closed(node, bound)

    def _admitted(self, options: RuleOptions, reduced: Floats) -> bool:
        """Give the master problem each subsystem's best few options of negative reduced cost. Returns whether any
        were new.
        """
        helping = np.flatnonzero(reduced < -_HELPS * self.master.size)
        helping = helping[~np.isin(options.keys[helping], self.master.keys[self.master.enabled])]
        if len(helping):
            self.master.admit(options[helping[best_by(options.owner[helping], reduced[helping], _ENTERING)]])
        return bool(len(helping))

    def _priced(
        self, prices: RulePrices, box: CountBounds, known: Floats, margin: float, objective: float
    ) -> tuple[RuleOptions, Floats, Floats, Floats]:
        """Solve the pricing problem. `known` is the price of an option that each subsystem already has.

        Returns the options found, their prices, each subsystem's least possible price, and the least possible
        price of its options that were not found. If `margin` is small beside the objective, it asks for all
        options within that of `known`, so that the node may become listed.
        """
        listing = margin <= self.listable * objective
        reach = 1.01 * max(margin, 0.0) if listing else 0.3 * objective / self.groups
        ceilings, width = known + reach + 1e-9 * self.master.size, _WIDE if listing else _NARROW
        while True:
            options, floor = self.pricing.cheapest(prices, box, ceilings, width)
            self.work += 3 + len(options) // 500
            scores = options.priced(prices)
            least = least_by(options.owner, scores, self.groups)
            helps = (least < known - 1e-6 * self.master.size).any()
            if helps or (floor >= np.minimum(least, known)).all() or 4 * width * self.groups > _MOST_STATES:
                break
            width *= 4
        if listing and not helps and (floor < ceilings).any():
            self.listable = 0.7 * max(margin / max(objective, NEGLIGIBLE), 1e-6)
        return options, scores, np.minimum(least, floor), floor

    def _is_infeasible(
        self, duals: Floats, box: CountBounds, spans: Floats, options: RuleOptions, is_listed: bool
    ) -> bool:
        """Farkas's lemma: without the objective, the Lagrangian of a feasible node is at most 0."""
        prices = self.rows.prices(duals, weight=0.0)
        least = least_by(options.owner, options.priced(prices), self.groups)
        if not is_listed:
            least = self._priced(prices, box, least, math.inf, 0.0)[2]
        return lagrangian_bound(prices, least, spans) > 0


def _closed(node: RuleNode, bound: float) -> RuleNode:
    return replace(node, bound=bound, mixture=None)


def lagrangian_bound(prices: RulePrices, least: Floats, spans: Floats) -> float:
    """L, rounded down, from each subsystem's least price and the spans of the variables."""
    terms = np.concatenate([[prices.constant], least, (prices.variables[:, None] * spans).min(axis=1)])
    return math.inf if least.max() == math.inf else float(terms.sum() - SUM_ROUNDING * np.abs(terms).sum())


def _narrowed(spans: Floats, prices: Floats, margin: float) -> Floats:
    """Reduced-cost fixing: the spans, cut to how far each variable can move from its cheaper end within the margin."""
    with np.errstate(divide="ignore", over="ignore"):
        steps = np.floor(margin / np.abs(prices) * (1 + GRID_ROUNDING))
    low = np.where(prices < 0, np.maximum(spans[:, 0], spans[:, 1] - steps), spans[:, 0])
    return np.column_stack([low, np.where(prices > 0, np.minimum(spans[:, 1], spans[:, 0] + steps), spans[:, 1])])
