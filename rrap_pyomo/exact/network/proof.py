"""Rounds of ever tighter bounds and ever wider searches on one diagram, until one leaves nothing out."""

import itertools
import math

import numpy as np

from rrap_pyomo.exact.network.envelope import Envelope
from rrap_pyomo.exact.network.goal import Goal
from rrap_pyomo.exact.network.merging import Guides
from rrap_pyomo.exact.network.options import Chain
from rrap_pyomo.exact.network.prices import Market
from rrap_pyomo.exact.network.search import Search, States
from rrap_pyomo.exact.network.table import Table
from rrap_pyomo.reliability.chance import Floats, Ints

FEW_DESIGNS = 3_000  # scoring them all is then the quickest proof
_FIRST_VECTORS = 16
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
        market.explore(2 + effort)
        if goal.is_reached:
            return
        measure, prices, capacity = market.measure, market.prices, goal.capacity
        guides = guides_for(chain, market.best_picks(32), samples, prices)
        envelope = Envelope(chain, measure, prices, market.scale, guides, _FIRST_VECTORS * 3**effort, goal.run)
        table = Table(chain, measure, capacity, prices, _FIRST_TABLE_WORK * 6**effort, goal.run)
        search = Search(chain, envelope, table, capacity, float(prices @ capacity), goal.cutoff(measure), goal.run)
        _rule_out(goal, search, envelope.least - search.charge, envelope.least)
        width = _FIRST_WIDTH * 4**effort
        for designs in search.designs(width, exhaustive=width > 4 * search.widest(False)):
            keys = designs.bound
            if goal.minimised is not None:
                keys = chain.inputs(search.picks(designs))[2][:, :, goal.minimised].sum(axis=0)
            market.add(search.picks(designs.at(np.argsort(keys)[:8])))
            search.room, search.cutoff = goal.capacity, goal.cutoff(measure)
            search.charge = float(prices @ search.room)
        _rule_out(goal, search, search.lowest, search.lowest_priced)
        samples = search.samples
        market.reprice()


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
