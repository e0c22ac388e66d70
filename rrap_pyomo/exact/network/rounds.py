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
from rrap_pyomo.reliability.bdd.sifting import reversed_and_sifted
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
MANY_LEVELS = 25  # from which a diagram is long: its table is weak, and its searches find few designs
_NARROW = 128  # the width of a first search, for a design that prunes the second
_DESIGNS_KEPT = 8  # of each batch that a search finds
_WORTH_REORDERING = 16_000  # effort times nodes: from there on, a round takes about as long as a reordering
_TRIAL_VECTORS = 32  # a level, in the envelopes by which orders are compared
_MOST_LARGER = 3  # an order with more than so many times the nodes of the smallest gets no trial
_GROWTH = 4.0  # of the effort, from round to round
_HIGH_EFFORT = 256  # from which it only doubles, since a round that the time limit cuts short adds little


def prove(chain: Chain, goal: Goal, may_reorder: bool) -> None:
    """Bring the goal's design and bound together. Raises OutOfTime, and the goal then holds what was reached.

    If `may_reorder`, a search that lasts tries other orders of the diagram's levels, once.
    """
    sizes = [len(level) for level in chain.levels]
    if math.prod(sizes) <= FEW_DESIGNS:
        goal.run.took("every design of the network")
        goal.offer_best_of(chain.as_options(every_design(sizes)))
        goal.bound = goal.objective
        return
    goal.run.took("search of the diagram")
    rounds, effort = _Rounds(_first_designs(chain, goal)), 1.0
    is_long = len(sizes) >= MANY_LEVELS
    while not goal.is_done:
        rounds.attempt(effort)
        if goal.is_done:
            return
        rounds.dual.reprice()
        rounds.dual.explore(3, 18)
        is_time_to_reorder = may_reorder and is_long and effort * rounds.nodes >= _WORTH_REORDERING
        if is_long and (effort > 1 or is_time_to_reorder):
            rounds.dual.diversify()
        if is_time_to_reorder and not goal.is_done:
            best, may_reorder = _in_best_order(rounds), False
            if best is not rounds:
                rounds, effort = best, max(effort / _GROWTH, _GROWTH)
        effort = min(effort * (_GROWTH if effort < _HIGH_EFFORT else 2), 1e9)


def _first_designs(chain: Chain, goal: Goal) -> DualSearch:
    """A pool of designs with first prices. If no design fits the limits, the goal is told so."""
    dual = DualSearch(chain, goal)
    if math.prod(map(len, chain.levels)) > _WORTH_PRICING:
        dual.explore(1, _FIRST_DESCENTS)
    # Fitting the limits is a knapsack problem, whatever the structure.
    any_fits = (dual.usage <= goal.capacity).all(axis=1).any()
    if not any_fits and dual.add_best_by_knapsack(np.ones(len(chain.levels)), gap=1.0) == math.inf:
        goal.rule_out(math.inf)
    return dual


def _in_best_order(rounds: "_Rounds") -> "_Rounds":
    """These rounds, or new ones on a reordering of their diagram if its envelope gives a higher bound in a trial.

    The order of the levels decides how strong the bounds are, and the smallest diagram is often not the best.
    """
    run, candidates = rounds.goal.run, [rounds]
    run.took("reordering the diagram")
    for _ in range(2):
        dual = candidates[-1].dual
        if (diagram := reversed_and_sifted(dual.chain.diagram, run.check)) is None:
            break
        candidates.append(_Rounds(dual.reordered(diagram)))
    fewest_nodes = min(each.nodes for each in candidates)
    candidates = [each for each in candidates if each.nodes <= _MOST_LARGER * fewest_nodes]

    def trial_bound(candidate: _Rounds) -> float:
        """A smaller diagram can afford more vectors."""
        dual, vectors = candidate.dual, int(_TRIAL_VECTORS * math.sqrt(fewest_nodes / candidate.nodes))
        guides = guides_for(dual.chain, np.hstack([dual.best_picks(dual.starts), dual.neighbours()]), {}, dual.prices)
        return Envelope(dual.chain, dual.measure, dual.prices, dual.scale, guides, vectors, run).least

    return max(candidates, key=trial_bound) if len(candidates) > 1 else candidates[0]


class _Rounds:
    """The rounds on one diagram. Each is guided by samples of the states that the earlier ones met."""

    def __init__(self, dual: DualSearch) -> None:
        self.dual, self.chain, self.goal = dual, dual.chain, dual.goal
        self.nodes, self.is_long = sum(self.chain.diagram.widths), len(self.chain.levels) >= MANY_LEVELS
        self.samples: dict[int, PartialDesigns] = {}  # by level

    def attempt(self, effort: float) -> None:
        """One round: build both bounds, and search with a narrow beam and then with a wide one."""
        goal, is_guided = self.goal, bool(self.samples)
        self._build_bounds(effort)
        envelope, wide = self.envelope, self._width(effort)
        _rule_out(
            goal, envelope, goal.capacity, envelope.least - float(envelope.prices @ goal.capacity), envelope.least
        )
        lowest, has_weak_spots = math.inf, False
        for width in (_NARROW, wide) if wide > 4 * _NARROW else (wide,):
            if goal.is_done:
                return
            if is_guided and envelope.is_full and lowest < 0.1 * goal.cutoff(envelope.measure) < math.inf:
                # More vectors help more than more states. A search by the envelope alone shows where they are needed.
                width, has_weak_spots = max(width // 8, _NARROW), True
            before, search = goal.objective, self._search(goal.capacity, width, self.table)
            lowest = search.lowest
            _rule_out(goal, envelope, search.room, search.lowest, search.lowest_priced)
            if goal.minimised is not None and goal.objective < before:
                self._try_lower_budgets(goal.minimised, min(width, 4 * _NARROW))
        if has_weak_spots and not goal.is_done:
            self._search(goal.capacity, _NARROW, None)

    def _build_bounds(self, effort: float) -> None:
        chain, dual, goal, measure = self.chain, self.dual, self.goal, self.dual.measure
        picks = dual.best_picks(dual.starts)
        if self.samples:
            picks = np.hstack([picks, dual.neighbours()])
        guides = guides_for(chain, picks, self.samples, dual.prices)
        self.envelope = Envelope(
            chain, measure, dual.prices, dual.scale, guides, int(_FIRST_VECTORS * effort), goal.run
        )
        if not goal.wants_reliability or measure.resolves(goal.loss_to_beat):
            least = self.envelope.least
            goal.floor = Floor(dual.prices, least - SUM_ROUNDING * abs(least), measure.of_loss)
        work = _FIRST_TABLE_WORK * effort ** (0.9 if self.is_long else 1.2)
        self.table = ResourceTable(chain, measure, goal.capacity, dual.prices, work, goal.run)

    def _width(self, effort: float) -> int:
        """The states a level of the wide search."""
        width = math.ceil(effort * _FIRST_WIDTH / min(len(self.chain.levels), 50) ** 2)
        vectors = max(map(len, self.envelope.vectors))
        if not self.is_long or vectors <= _FEW_VECTORS:
            return width
        # Vectors gain more than states, which cost a product with each. So states wait until the vectors stop growing.
        unused_room = max(int(_FIRST_VECTORS * effort) / vectors, 1)
        return min(width, math.ceil(_BALANCED_WIDTH * effort ** (1 / 3) * unused_room**2))

    def _search(self, room: Floats, width: int, table: ResourceTable | None) -> EnvelopeSearch:
        """Search within this room, add the best designs that it finds to the pool, and keep samples of its states."""
        goal, envelope = self.goal, self.envelope
        charge, cutoff = float(envelope.prices @ room), goal.cutoff(envelope.measure)
        search = EnvelopeSearch(self.chain, envelope, table, room, charge, cutoff, goal.run)
        for designs in search.designs(width, exhaustive=width > 4 * search.widest(False)):
            keys = designs.bound
            if goal.minimised is not None:
                keys = self.chain.inputs(search.picks(designs))[2][:, :, goal.minimised].sum(axis=0)
            self.dual.add(search.picks(designs.at(np.argsort(keys)[:_DESIGNS_KEPT])))
            search.room, search.cutoff = np.minimum(search.room, goal.capacity), goal.cutoff(envelope.measure)
            search.charge = float(envelope.prices @ search.room)
        self.samples |= {level: _pooled(new, self.samples.get(level)) for level, new in search.samples.items()}
        return search

    def _try_lower_budgets(self, minimised: int, width: int) -> None:
        """A search favours the most reliable designs within a budget, so it takes small steps down. Try long ones."""
        goal, before = self.goal, math.inf
        while goal.objective < before and not goal.is_done:
            before, room = goal.objective, goal.capacity
            room[minimised] -= (room[minimised] - goal.bound) / 3
            self._search(room, width, self.table)


def _pooled(new: PartialDesigns, old: PartialDesigns | None) -> PartialDesigns:
    """The new states, and up to twice as many of the old."""
    if old is None:
        return new
    most = 2 * len(new.used)
    return PartialDesigns(np.vstack([new.masses, old.masses[:most]]), np.vstack([new.used, old.used[:most]]))


def every_design(sizes: list[int]) -> Ints:
    """[level, design]: all combinations of an option of each level, where the levels have so many options."""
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
    """Give the goal the bound that a search has proven.

    Every design within `room` that the search left out has a value of at least `lowest`, and a value + priced use
    of at least `lowest_priced`.
    """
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
