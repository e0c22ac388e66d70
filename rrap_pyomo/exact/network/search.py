"""Branch and bound down a binary decision diagram, as a beam search that records the least bound that it drops.

A state is a probability mass on one level's nodes, and the resources used so far.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rrap_pyomo.exact.network.envelope import Envelope
from rrap_pyomo.exact.network.options import Chain
from rrap_pyomo.exact.network.resource_table import ResourceTable
from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.bdd.diagram import FAILED, WORKING
from rrap_pyomo.reliability.chance import Floats, Ints
from rrap_pyomo.tolerances import LEVEL_ROUNDING

_MOST_CELLS = 20_000_000  # of the states and waiting children held at once
_PIECE_CELLS = 200_000  # worked on at once, to stay in the cache
_PIECE_PRODUCTS = 2_000_000_000  # between looks at the clock
_SAMPLES = 48  # states a level, which guide the next envelope


class PartialDesigns(NamedTuple):
    masses: Floats  # [state, node]
    used: Floats  # [state, resource]


class Children(NamedTuple):
    """States in waiting, as a parent and an option each."""

    bound: Floats  # on the value, within the limits
    priced: Floats  # on value + priced use
    parent: Ints
    option: Ints

    def at(self, rows: Ints | slice) -> "Children":
        return Children(self.bound[rows], self.priced[rows], self.parent[rows], self.option[rows])


@dataclass
class EnvelopeSearch:
    """Lists the designs within `room` whose value, and whose value + priced use - `charge`, are at most `cutoff`.

    Without a table, only the second counts. Callers may lower all three between batches.
    """

    chain: Chain
    envelope: Envelope
    table: ResourceTable | None
    room: Floats
    charge: float
    cutoff: float
    run: Run
    lowest: float = math.inf  # bound of the states that were dropped for want of width
    lowest_priced: float = math.inf
    samples: dict[int, PartialDesigns] = field(default_factory=dict)  # some of each level's states, by level
    _trail: dict[int, tuple[Ints, Ints]] = field(default_factory=dict)

    def widest(self, exhaustive: bool) -> int:
        """The most states a level that memory allows."""
        widths, levels = self.chain.diagram.widths, self.chain.levels
        cells = sum(widths) + 4 * sum(map(len, levels)) if exhaustive else max(widths) + len(levels) + 12
        return max(1, _MOST_CELLS // (cells + len(self.room) * (len(levels) if exhaustive else 1)))

    def designs(self, width: int, exhaustive: bool = False) -> Iterator[Children]:
        """Batches of designs, which `picks` spells out. Raises OutOfTime.

        Each level goes on with its best `width` states. The rest wait their turn if `exhaustive`, and are else dropped.
        """
        diagram, last = self.chain.diagram, len(self.chain.levels) - 1
        width = min(width, self.widest(exhaustive))
        states = PartialDesigns(np.eye(diagram.widths[0])[[diagram.root]], np.zeros((1, len(self.room))))
        level, waiting = 0, []
        while True:
            if level == last:
                yield from (piece for piece in self._children(level, states, math.inf) if len(piece.bound))
            else:
                waiting.append((level, states, self._best_children(level, states, None if exhaustive else width)))
            while waiting and not (waiting[-1][2].bound[:1] <= self.cutoff).any():
                waiting.pop()
            if not waiting:
                return
            level, parents, children = waiting.pop()
            count = min(width, int(np.searchsorted(children.bound, self.cutoff, side="right")))
            if count < len(children.bound):
                waiting.append((level, parents, children.at(slice(count, None))))
            states = self._born(level, parents, children.at(slice(count)))
            level += 1

    def picks(self, designs: Children) -> Ints:
        """[level, design], for designs of the latest batch."""
        picks, rows = [designs.option], designs.parent
        for level in reversed(range(len(self.chain.levels) - 1)):
            parent, option = self._trail[level]
            picks.append(option[rows])
            rows = parent[rows]
        return np.array(picks[::-1])

    def _born(self, level: int, parents: PartialDesigns, children: Children) -> PartialDesigns:
        options, parent, option = self.chain.levels[level], children.parent, children.option
        masses = np.empty((len(parent), self.chain.diagram.widths[level + 1]))
        for rows in _pieces(len(parent), _PIECE_CELLS // masses.shape[1]):
            self.run.check()
            failing, working = self.chain.diagram.spread(level, parents.masses.take(parent[rows], axis=0))
            masses[rows] = failing * options.q[option[rows], None] + working * options.r[option[rows], None]
        used = parents.used.take(parent, axis=0) + options.usage.take(option, axis=0)
        if masses.shape[1] == 3 and 0 < level < len(self.chain.levels) - 4 and self.table:
            # With one undecided node, a state's value lies between that if it works and that if it fails.
            ends = self.envelope.measure.ends
            extremes = masses @ [[ends[FAILED]] * 2, [ends[WORKING]] * 2, ends]
            kept = np.sort(undominated(np.hstack([extremes, used]), self.run))
            masses, used, parent, option = masses[kept], used[kept], parent[kept], option[kept]
        self._trail[level] = parent, option
        if level + 1 not in self.samples:
            count = min(_SAMPLES, len(parent), 1 + _MOST_CELLS // (4 * sum(self.chain.diagram.widths)))
            some = (np.linspace(0, 1, count) ** 2 * (len(parent) - 1)).astype(np.int64)
            self.samples[level + 1] = PartialDesigns(masses[some], used[some])
        return PartialDesigns(masses, used)

    def _best_children(self, level: int, states: PartialDesigns, width: int | None) -> Children:
        """By rising bound, and at most `width` of them."""
        pieces: list[Children] = []
        for piece in self._children(level, states, _scouts(width) if width else math.inf):
            pieces.append(piece)
            if width and sum(len(each.bound) for each in pieces) > 1.5 * width:
                pieces = [self._trimmed(pieces, width)]
        return self._trimmed(pieces, width)

    def _trimmed(self, pieces: list[Children], width: int | None) -> Children:
        children = pieces[0] if len(pieces) == 1 else Children(*map(np.concatenate, zip(*pieces, strict=True)))
        order = np.argsort(children.bound)
        if width:
            useful = max(int((children.bound < self.lowest).sum()), _scouts(width))
            order, dropped = np.split(order, [min(width, useful)])
            if len(dropped):
                self.lowest = min(self.lowest, float(children.bound[dropped[0]]))
                self.lowest_priced = min(self.lowest_priced, float(children.priced[dropped].min()))
        return children.at(order)

    def _children(self, level: int, states: PartialDesigns, scouts: float) -> Iterator[Children]:
        """Those that fit and that no bound rules out, a few parents at a time."""
        chain, envelope, options = self.chain, self.envelope, self.chain.levels[level]
        cost, vectors = options.usage @ envelope.prices, envelope.vectors[level + 1]
        # The envelope is concave in q, so its chord from q = 0 to the worst option rules most children out cheaply.
        worst_q, worst_r = (options.q[-1], options.r[-1]) if 0 < options.q[-1] < 0.5 else (1.0, 0.0)
        to_worst = options.q / worst_q
        to_perfect = 1 - to_worst if worst_r else options.r
        size = min(_PIECE_CELLS // max(len(options), vectors.shape[1]), _PIECE_PRODUCTS // (8 * vectors.size))
        for rows in _pieces(len(states.masses), size):
            self.run.check()
            failing, working = chain.diagram.spread(level, states.masses[rows])
            used = states.used[rows]
            spent = used @ envelope.prices
            perfect = envelope.bound(level + 1, working)
            worst = envelope.bound(level + 1, failing * worst_q + working * worst_r)
            chords = np.column_stack([perfect, worst, spent]) @ [to_perfect, to_worst, np.ones(len(cost))] + cost
            charge = self.charge * (1 + LEVEL_ROUNDING * (len(chain.levels) + 8))
            is_scout = np.arange(len(used)) + rows.start < scouts
            hopeful = chords <= np.where(is_scout, self.cutoff, min(self.cutoff, self.lowest))[:, None] + charge
            for j, most in enumerate(self.room - chain.least_from[level + 1]):
                hopeful &= options.usage[:, j] <= (most - used[:, j])[:, None]
            parents, chosen = np.divmod(np.flatnonzero(hopeful), len(options))
            for some in _pieces(len(parents), min(_PIECE_CELLS // vectors.shape[1], _PIECE_PRODUCTS // vectors.size)):
                self.run.check()
                parent, option = parents[some], chosen[some]
                masses = failing.take(parent, axis=0) * options.q[option][:, None]
                masses += working.take(parent, axis=0) * options.r[option][:, None]
                bound = np.full(len(parent), -np.inf)
                if self.table:
                    left = (self.room - used).take(parent, axis=0) - options.usage.take(option, axis=0)
                    bound = self.table.bound(level + 1, masses, left)
                    kept = np.flatnonzero(bound <= min(self.cutoff, 1.5))
                    parent, option, masses, bound = parent[kept], option[kept], masses.take(kept, axis=0), bound[kept]
                priced = envelope.bound(level + 1, masses) + spent[parent] + cost[option]
                children = Children(np.maximum(bound, priced - charge), priced, parent + rows.start, option)
                yield children.at(np.flatnonzero(children.bound <= self.cutoff))


def _scouts(width: int) -> int:
    """States above one that was dropped cannot raise the bound. This many go on, for the designs they lead to."""
    return min(width, 200 + width // 16)


def _pieces(count: int, size: int) -> Iterator[slice]:
    """At least one, even of nothing."""
    size = max(size, 1)
    return (slice(start, start + size) for start in range(0, max(count, 1), size))
