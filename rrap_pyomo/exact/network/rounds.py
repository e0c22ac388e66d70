"""Iterative widening on one diagram: rounds of tighter bounds and wider searches, until one leaves nothing out."""

import math

import numpy as np

from rrap_pyomo.exact.network.dual_search import DualSearch
from rrap_pyomo.exact.network.envelope import Envelope
from rrap_pyomo.exact.network.goal import Floor, Goal
from rrap_pyomo.exact.network.options import Chain
from rrap_pyomo.exact.network.resource_table import ResourceTable
from rrap_pyomo.exact.network.search import EnvelopeSearch, PartialDesigns
from rrap_pyomo.exact.network.vector_merging import Guides
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import ROUNDING, SUM_ROUNDING

FEW_DESIGNS = 3_000  # scoring them all is then the quickest proof

_FIRST_VECTORS = 4  # a level, in the first round
_FIRST_WIDTH = 250_000  # over the square of the levels: on long diagrams, a weak bound wastes any width
_FIRST_TABLE_WORK = 400_000  # multiplications
_FIRST_DESCENTS = 3  # sweeps of the dual search before the first round
_WORTH_PRICING = 1e13  # designs; with fewer, the table alone tends to finish the first round sooner
_FEW_VECTORS = 64  # with more on a long diagram, they are most of a search's work
_BALANCED_WIDTH = 900  # times the cube root of the effort, a search then takes about as long as the envelope
_MANY_LEVELS = 25  # from which a diagram is long: its table is weak, and its searches find few designs
_NARROW = 128  # the width of a first search, for a design that prunes the second
_GROWTH = 4.0  # of the effort, from round to round
_HIGH_EFFORT = 256  # from which it only doubles, since a round that the time limit cuts short adds little


def prove(chain: Chain, goal: Goal) -> None:
    """Bring the goal's design and bound together. Raises OutOfTime, and the goal then holds what was reached."""
    sizes = [len(level) for level in chain.levels]
    if math.prod(sizes) <= FEW_DESIGNS:
        goal.run.took("every design of the network")
        goal.offer_best_of(chain.as_options(every_design(sizes)))
        goal.bound = goal.objective
        return
    goal.run.took("search of the diagram")
    dual = DualSearch(chain, goal)
    if math.prod(sizes) > _WORTH_PRICING:
        dual.explore(1, _FIRST_DESCENTS)
    # Fitting the limits is a knapsack problem, whatever the structure.
    any_fits = (dual.usage <= goal.capacity).all(axis=1).any()
    if not any_fits and dual.add_best_by_knapsack(np.ones(len(sizes)), gap=1.0) == math.inf:
        goal.rule_out(math.inf)
    samples: dict[int, PartialDesigns] = {}
    effort = 1.0
    while not goal.is_done:
        samples = _attempt(dual, samples, effort)
        if goal.is_done:
            return
        dual.reprice()
        dual.explore(3, 18)
        if effort > 1 and len(sizes) >= _MANY_LEVELS:
            dual.diversify()
        effort = min(effort * (_GROWTH if effort < _HIGH_EFFORT else 2), 1e9)


def _attempt(dual: DualSearch, earlier: dict[int, PartialDesigns], effort: float) -> dict[int, PartialDesigns]:
    """One round, guided by the states sampled in earlier ones. Returns the samples with its own added."""
    chain, goal, measure, prices = dual.chain, dual.goal, dual.measure, dual.prices
    picks = dual.best_picks(dual.starts)
    guides = guides_for(chain, np.hstack([picks, dual.neighbours()]) if earlier else picks, earlier, prices)
    size = int(_FIRST_VECTORS * effort)
    envelope = Envelope(chain, measure, prices, dual.scale, guides, size, goal.run)
    if not goal.wants_reliability or measure.resolves(goal.loss_to_beat):
        goal.floor = Floor(prices, envelope.least - SUM_ROUNDING * abs(envelope.least), measure.of_loss)
    is_long = len(chain.levels) >= _MANY_LEVELS
    work = _FIRST_TABLE_WORK * effort ** (0.9 if is_long else 1.2)
    table = ResourceTable(chain, measure, goal.capacity, prices, work, goal.run)
    samples = dict(earlier)

    def search_within(room: Floats, width: int, table: ResourceTable | None = table) -> EnvelopeSearch:
        search = EnvelopeSearch(chain, envelope, table, room, float(prices @ room), goal.cutoff(measure), goal.run)
        _run(search, width, dual)
        samples.update({level: _pooled(new, samples.get(level)) for level, new in search.samples.items()})
        return search

    lowest, weak_spots = math.inf, False
    wide = math.ceil(effort * _FIRST_WIDTH / min(len(chain.levels), 50) ** 2)
    if is_long and (held := max(map(len, envelope.vectors))) > _FEW_VECTORS:
        # Vectors gain more than states, which cost a product with each. So states wait until the vectors stop growing.
        wide = min(wide, math.ceil(_BALANCED_WIDTH * effort ** (1 / 3) * max(size / held, 1) ** 2))
    _rule_out(goal, envelope, goal.capacity, envelope.least - float(prices @ goal.capacity), envelope.least)
    for width in (_NARROW, wide) if wide > 4 * _NARROW else (wide,):
        if goal.is_done:
            break
        if earlier and envelope.is_full and lowest < 0.1 * goal.cutoff(measure) < math.inf:
            # More vectors help more than more states. A search by the envelope alone shows where they are needed.
            width, weak_spots = max(width // 8, _NARROW), True
        before, search = goal.objective, search_within(goal.capacity, width)
        lowest = search.lowest
        _rule_out(goal, envelope, search.room, lowest, search.lowest_priced)
        # A search favours the most reliable designs within a budget, so it takes small steps down: try long ones.
        while goal.minimised is not None and goal.objective < before and not goal.is_done:
            before, room = goal.objective, goal.capacity
            room[goal.minimised] -= (room[goal.minimised] - goal.bound) / 3
            search_within(room, min(width, 4 * _NARROW))
    if weak_spots and not goal.is_done:
        search_within(goal.capacity, _NARROW, None)
    return samples


def _pooled(new: PartialDesigns, old: PartialDesigns | None) -> PartialDesigns:
    """The new states, and up to twice as many of the old."""
    if old is None:
        return new
    most = 2 * len(new.used)
    return PartialDesigns(np.vstack([new.masses, old.masses[:most]]), np.vstack([new.used, old.used[:most]]))


def _run(search: EnvelopeSearch, width: int, dual: DualSearch) -> None:
    goal = dual.goal
    for designs in search.designs(width, exhaustive=width > 4 * search.widest(False)):
        keys = designs.bound
        if goal.minimised is not None:
            keys = search.chain.inputs(search.picks(designs))[2][:, :, goal.minimised].sum(axis=0)
        dual.add(search.picks(designs.at(np.argsort(keys)[:8])))
        search.room, search.cutoff = np.minimum(search.room, goal.capacity), goal.cutoff(search.envelope.measure)
        search.charge = float(search.envelope.prices @ search.room)


def every_design(sizes: list[int]) -> Ints:
    strides = np.cumprod([1, *sizes])
    return np.arange(strides[-1]) // strides[:-1, None] % np.array(sizes)[:, None]


def guides_for(chain: Chain, picks: Ints, samples: dict[int, PartialDesigns], prices: Floats) -> list[Guides]:
    """For each level, the states that these designs pass through, and those sampled from a search."""
    q, r, usage = chain.inputs(picks)
    spent = np.cumsum(usage @ prices, axis=0) - usage @ prices
    guides = [Guides(*pair) for pair in zip(chain.diagram.masses(q, r), spent, strict=False)]
    for level, (masses, used) in samples.items():
        guides[level] = Guides(np.vstack([guides[level].masses, masses]), np.append(guides[level].spent, used @ prices))
    return guides


def _rule_out(goal: Goal, envelope: Envelope, room: Floats, lowest: float, lowest_priced: float) -> None:
    """Pass on that every design still open within `room` has at least this value, and this value + priced use."""
    cutoff, charge = goal.cutoff(envelope.measure), float(envelope.prices @ room)
    if goal.wants_reliability and not envelope.measure.resolves(goal.loss_to_beat):
        return  # a design found on the way took the cutoff to where this measure has too few digits
    rounding = SUM_ROUNDING * charge + ROUNDING * min(abs(lowest), 1.0)
    if lowest - rounding > cutoff or lowest == math.inf:
        goal.rule_out(math.inf)
    elif goal.minimised is None:
        goal.rule_out(envelope.measure.loss(lowest - rounding))
    elif (price := float(envelope.prices[goal.minimised])) > 0:
        goal.rule_out(room[goal.minimised] - max(cutoff + charge + rounding - lowest_priced, 0.0) / price)
