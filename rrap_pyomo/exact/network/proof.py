"""Rounds of ever tighter bounds and ever wider searches on one diagram, until one leaves nothing out."""

import itertools
import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.knapsack import solve_knapsack
from rrap_pyomo.exact.network.envelope import Envelope
from rrap_pyomo.exact.network.goal import Goal
from rrap_pyomo.exact.network.merging import Guides
from rrap_pyomo.exact.network.options import Chain
from rrap_pyomo.exact.network.prices import Market
from rrap_pyomo.exact.network.search import Search, States
from rrap_pyomo.exact.network.table import Table
from rrap_pyomo.problem.knapsack import Knapsack
from rrap_pyomo.reliability.chance import Floats, Ints

FEW_DESIGNS = 3_000  # scoring them all is then the quickest proof
_FIRST_VECTORS = 16
_NARROW = 100
_FIRST_WIDTH = 1_000
_FIRST_TABLE_WORK = 1


def prove(chain: Chain, goal: Goal) -> None:
    """Bring the goal's design and bound together. Raises OutOfTime, and the goal then holds what was reached."""
    sizes = [len(level) for level in chain.levels]
    if math.prod(sizes) <= FEW_DESIGNS:
        goal.offer(chain.as_options(every_design(sizes)))
        goal.bound = goal.objective
        return
    market = Market(chain, goal)
    samples: dict[int, States] = {}
    for effort in itertools.count():
        market.explore(1 + 2 * effort)
        if effort == 0 and not (market.usage <= goal.capacity).all(axis=1).any():
            _find_any_that_fits(market)
        if goal.is_reached:
            return
        measure, prices, capacity = market.measure, market.prices, goal.capacity
        guides = guides_for(chain, market.best_picks(32), samples, prices)
        envelope = Envelope(chain, measure, prices, market.scale, guides, _FIRST_VECTORS * 3**effort, goal.run)
        table = Table(chain, measure, capacity, prices, _FIRST_TABLE_WORK * 6**effort, goal.run)
        for width in (_NARROW, _FIRST_WIDTH * 4**effort):
            search = Search(
                chain, envelope, table, goal.capacity, float(prices @ goal.capacity), goal.cutoff(measure), goal.run
            )
            _rule_out(goal, search, envelope.least - search.charge, envelope.least)
            if not goal.is_reached:
                _run(search, width, market)
            if goal.is_reached:
                return
        samples = search.samples
        market.reprice()


def _run(search: Search, width: int, market: Market) -> None:
    goal = market.goal
    for designs in search.designs(width, exhaustive=width > 4 * search.widest(False)):
        keys = designs.bound
        if goal.minimised is not None:
            keys = search.chain.inputs(search.picks(designs))[2][:, :, goal.minimised].sum(axis=0)
        market.add(search.picks(designs.at(np.argsort(keys)[:8])))
        search.room, search.cutoff = goal.capacity, goal.cutoff(search.envelope.measure)
        search.charge = float(search.envelope.prices @ search.room)
    _rule_out(goal, search, search.lowest, search.lowest_priced)


def _find_any_that_fits(market: Market) -> None:
    """Fitting the limits is a knapsack problem, whatever the structure."""
    goal, levels = market.goal, market.chain.levels
    knapsack = Knapsack.of([level.q for level in levels], [level.usage for level in levels], goal.capacity.tolist())
    found = solve_knapsack(knapsack, replace(goal.run.aside(), gap=1.0))
    if found.picks is not None:
        market.add((found.picks - knapsack.starts[:-1])[:, None])
    elif found.bound == math.inf:
        goal.rule_out(math.inf)


def every_design(sizes: list[int]) -> Ints:
    strides = np.cumprod([1, *sizes])
    return np.arange(strides[-1]) // strides[:-1, None] % np.array(sizes)[:, None]


def guides_for(chain: Chain, picks: Ints, samples: dict[int, States], prices: Floats) -> list[Guides]:
    """For each level, the states that these designs pass through, and those sampled from a search."""
    q, r, usage = chain.inputs(picks)
    spent = np.cumsum(usage @ prices, axis=0) - usage @ prices
    guides = [Guides(*pair) for pair in zip(chain.diagram.masses(q, r), spent, strict=False)]
    for level, (masses, used) in samples.items():
        guides[level] = Guides(np.vstack([guides[level].masses, masses]), np.append(guides[level].spent, used @ prices))
    return guides


def _rule_out(goal: Goal, search: Search, lowest: float, lowest_priced: float) -> None:
    """Pass on that every design still open has at least this value, and this value + priced use."""
    if lowest > search.cutoff or lowest == math.inf:
        goal.rule_out(math.inf)
    elif goal.minimised is None:
        goal.rule_out(search.envelope.measure.loss(lowest - 1e-13 * search.charge))
    elif (price := search.envelope.prices[goal.minimised]) > 0:
        excess = lowest_priced - search.charge * (1 + 1e-13) - search.cutoff
        goal.rule_out(math.inf if excess > 0 else max(search.room[goal.minimised] + excess / price, 0.0))
