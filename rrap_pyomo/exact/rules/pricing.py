"""The pricing problem of branch and price: each subsystem's cheapest options at given prices.

A plain parallel subsystem with many mixes is searched, and any other has a menu. A rule that concerns one subsystem
alone is kept here, by leaving out the options that break it, which gives a tighter bound than a row would.
"""

from collections import defaultdict

import numpy as np

from rrap_pyomo.exact.rules.mixes import Mixes
from rrap_pyomo.exact.rules.options import (
    FAILED,
    TOTAL,
    VARIANT,
    CountBounds,
    RuleOptions,
    RulePrices,
    best_by,
    joined,
    least_by,
)
from rrap_pyomo.exact.rules.sorts import is_local
from rrap_pyomo.presolve.configurations import MenuTooLarge, has_many_mixes
from rrap_pyomo.presolve.menus import Menu, build_menu
from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import Rule, System
from rrap_pyomo.reliability.chance import Bools, Floats, Ints
from rrap_pyomo.tolerances import TOLERANCE

_FEW_OPTIONS = 20_000  # up to this many in all, pricing every option is quicker than a search
_MOST_CELLS = 30_000_000  # of all menus together, and ten times those of the search's tables


class Pricing:
    """Raises MenuTooLarge where the options would not fit in memory. `weights` multiply the subsystems' losses."""

    def __init__(self, system: System, run: Run, weights: Floats | None = None) -> None:
        self.system, self.run = system, run
        self.weights = np.ones(len(system.subsystems)) if weights is None else weights
        caps = unit_caps(system, run=run)
        self.box = _box(system, caps.units)
        self.local: dict[int, list[Rule]] = defaultdict(list)
        for rule in filter(is_local, system.rules):
            self.local[rule.terms[0].rows[0][0]].append(rule)
        self.menus: dict[int, Menu] = {}
        searched, listed = [], 0
        few = _FEW_OPTIONS / len(system.subsystems)
        for i, each in enumerate(system.subsystems):
            run.check()
            can_search = each.is_parallel and each.can_mix and not system.use_follows_decisions
            if can_search and (len(each.parts) ** 2 > few or has_many_mixes(each, caps.units[i])):
                searched.append(i)
                continue
            menu = build_menu(system, i, caps, "all", run)
            if can_search and len(menu) > few:
                searched.append(i)
                continue
            self.menus[i], listed = menu, listed + len(menu)
            _check_size(listed * self.box.low.shape[1])
        _check_size(10 * self.box.high[searched].size * int(self.box.high[searched, :TOTAL].max(initial=0)))
        self.mixes = Mixes(system, searched, self.box, self.weights[searched]) if searched else None
        nothing = RuleOptions(np.zeros(0, dtype=np.int64), self.box.low[:0], np.zeros(0), caps.least[:0])
        listed_options = joined([nothing, *(self._options(i, menu) for i, menu in self.menus.items())])
        self.listed = listed_options[self._allowed(listed_options)]

    def _options(self, position: int, menu: Menu) -> RuleOptions:
        """The menu of one subsystem as options. Those with the same units are numbered by their variant."""
        counts = np.zeros((len(menu), self.box.low.shape[1]), dtype=self.box.low.dtype)
        counts[:, : menu.counts.shape[1]], counts[:, TOTAL] = menu.counts, menu.counts.sum(axis=1)
        order, places = np.lexsort(menu.counts.T), np.arange(len(menu))
        is_new = np.append(True, np.diff(menu.counts[order], axis=0).any(axis=1))[: len(menu)]
        counts[order, VARIANT] = places - np.maximum.accumulate(np.where(is_new, places, 0))
        self.box.high[position, VARIANT] = counts[:, VARIANT].max(initial=0)
        loss = self.weights[position] * np.minimum(menu.loss, FAILED)
        return RuleOptions(np.full(len(menu), position), counts, loss, menu.usage)

    def _allowed(self, options: RuleOptions) -> Bools:
        """Which options keep their subsystem's own rules, and do not miss the target all by themselves."""
        allowed = options.loss <= self.system.most_loss * (1 + TOLERANCE)
        for i, rules in self.local.items():
            own = np.flatnonzero(options.owner == i)
            for rule in rules if len(own) else ():
                allowed[own] &= _keep(rule, options.counts[own])
        return allowed

    def cheapest(
        self, prices: RulePrices, box: CountBounds, ceilings: Floats, width: int
    ) -> tuple[RuleOptions, Floats]:
        """Up to `width` options of each subsystem that lie in the box and cost at most its ceiling.

        Also returns, for each subsystem, a lower bound on the cost of all its other options in the box.
        """
        scores = self.listed.priced(prices)
        under = np.flatnonzero(scores <= ceilings[self.listed.owner])
        under = under[self.listed[under].inside(box)]
        kept = best_by(self.listed.owner[under], scores[under], width)
        dropped = least_by(self.listed.owner[under[~kept]], scores[under[~kept]], len(ceilings))
        found, floor = self.listed[under[kept]], np.minimum(np.nextafter(ceilings, np.inf), dropped)
        if self.mixes:
            grown, floor[self.mixes.positions] = self.mixes.grow(prices, box, ceilings, width, self.run)
            found = joined([found, grown[self._allowed(grown)]])
        return found, floor

    def design(self, chosen: RuleOptions) -> Design:
        """The design that holds these options, of which there is one for each subsystem."""
        choices = []
        for i, counts in enumerate(chosen.counts[np.argsort(chosen.owner)].tolist()):
            units = tuple(counts[: len(self.system.subsystems[i].parts)])
            if i not in self.menus:
                choices.append(Configuration(units))
            else:
                alike = np.flatnonzero((self.menus[i].counts == units).all(axis=1))
                choices.append(self.menus[i].choice(alike[counts[VARIANT]]))
        return Design(self.system, choices)


def _box(system: System, caps: list[tuple[int, ...]]) -> CountBounds:
    low, high = np.zeros((2, len(caps), max(map(len, caps)) + 2), dtype=np.int64)
    for i, (each, own) in enumerate(zip(system.subsystems, caps, strict=True)):
        low[i, : len(own)], high[i, : len(own)] = [part.min_units for part in each.parts], own
        low[i, TOTAL], high[i, TOTAL] = each.min_units, min(sum(own), each.most_units)
    return CountBounds(low, high)


def _keep(rule: Rule, counts: Ints) -> Bools:
    """Which options keep a local rule, as `Rule.excess` judges it."""
    value = np.zeros(len(counts))
    for term in rule.terms:
        units = counts[:, [p for _, p in term.rows]].sum(axis=1)
        value += term.coefficient * (units if term.kind == "units" else units > 0)
    size = np.maximum(np.abs(value), max(abs(term.coefficient) for term in rule.terms))
    return np.asarray(np.maximum(rule.lower - value, value - rule.upper) <= 2 * TOLERANCE * size)


def _check_size(cells: int) -> None:
    if cells > _MOST_CELLS:
        raise MenuTooLarge("The subsystems have too many options to price.", "Set mixing to false, or lower max_units.")
