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
from rrap_pyomo.reliability.chance import Bools, Floats, Ints
from rrap_pyomo.tolerances import LEVEL_ROUNDING

_MOST_CELLS = 20_000_000  # of the states and waiting children held at once
_PIECE_CELLS = 200_000  # worked on at once, to stay in the cache
_PIECE_PRODUCTS = 2_000_000_000  # between looks at the clock
_SAMPLES = 48  # states a level, which guide the next envelope


class PartialDesigns(NamedTuple):
    masses: Floats  # [state, node]
    used: Floats  # [state, resource]


class Children(NamedTuple):
    """States that are not yet made, each given by its parent and its option."""

    bound: Floats  # on the value, within the limits
    priced: Floats  # on value + priced use
    parent: Ints
    option: Ints

    def at(self, rows: Ints | slice) -> "Children":
        return Children(self.bound[rows], self.priced[rows], self.parent[rows], self.option[rows])


@dataclass
class EnvelopeSearch:
    """Lists the designs that use at most `room` and have a value of at most `cutoff`.

    `charge` is the price of `room`, so that a state's priced value less `charge` is a Lagrangian bound. With no
    table, only that bound is held against the cutoff. A caller may lower `room`, `charge` and `cutoff` between
    batches.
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
        """The states of the next level that these children stand for. It records the way back to their parents."""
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
        """The children of these states by rising bound: the best `width`, or all if that is None."""
        pieces: list[Children] = []
        for piece in self._children(level, states, _scouts(width) if width else math.inf):
            pieces.append(piece)
            if width and sum(len(each.bound) for each in pieces) > 1.5 * width:
                pieces = [self._trimmed(pieces, width)]
        return self._trimmed(pieces, width)

    def _trimmed(self, pieces: list[Children], width: int | None) -> Children:
        """The pieces as one, by rising bound. What is beyond the width is dropped, and lowers `lowest`."""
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
        """Batches of the children that fit and that no bound rules out. The first `scouts` states are scouts."""
        options, vectors = self.chain.levels[level], self.envelope.vectors[level + 1]
        size = min(_PIECE_CELLS // max(len(options), vectors.shape[1]), _PIECE_PRODUCTS // (8 * vectors.size))
        for rows in _pieces(len(states.masses), size):
            self.run.check()
            used = states.used[rows]
            parents = _Parents(
                *self.chain.diagram.spread(level, states.masses[rows]), used, used @ self.envelope.prices
            )
            is_scout = np.arange(len(used)) + rows.start < scouts
            parent, option = np.divmod(np.flatnonzero(self._hopeful(level, parents, is_scout)), len(options))
            for some in _pieces(len(parent), min(_PIECE_CELLS // vectors.shape[1], _PIECE_PRODUCTS // vectors.size)):
                self.run.check()
                self.run.spend(len(parent[some]) * vectors.size / 10)
                children = self._bounded(level, parents, parent[some], option[some])
                yield children._replace(parent=children.parent + rows.start)

    @property
    def _safe_charge(self) -> float:
        """The charge, raised by what rounding can add to a priced value on its way down the diagram."""
        return self.charge * (1 + LEVEL_ROUNDING * (len(self.chain.levels) + 8))

    def _hopeful(self, level: int, parents: "_Parents", is_scout: Bools) -> Bools:
        """[parent, option]: the children that fit, and that a cheap bound does not rule out.

        The envelope is concave in q, so its chord from q = 0 to the q of the worst option lies under it.
        """
        envelope, options = self.envelope, self.chain.levels[level]
        worst_q, worst_r = (options.q[-1], options.r[-1]) if 0 < options.q[-1] < 0.5 else (1.0, 0.0)
        to_worst = options.q / worst_q
        to_perfect = 1 - to_worst if worst_r else options.r
        perfect = envelope.bound(level + 1, parents.working)
        worst = envelope.bound(level + 1, parents.failing * worst_q + parents.working * worst_r)
        chords = np.column_stack([perfect, worst, parents.spent]) @ [to_perfect, to_worst, np.ones(len(options))]
        cutoffs = np.where(is_scout, self.cutoff, min(self.cutoff, self.lowest))
        hopeful: Bools = chords + options.usage @ envelope.prices <= cutoffs[:, None] + self._safe_charge
        for j, most in enumerate(self.room - self.chain.least_from[level + 1]):
            hopeful &= options.usage[:, j] <= (most - parents.used[:, j])[:, None]
        return hopeful

    def _bounded(self, level: int, parents: "_Parents", parent: Ints, option: Ints) -> Children:
        """These children with their bounds by the table and the envelope, without those that are above the cutoff."""
        options = self.chain.levels[level]
        masses = parents.failing.take(parent, axis=0) * options.q[option][:, None]
        masses += parents.working.take(parent, axis=0) * options.r[option][:, None]
        bound = np.full(len(parent), -np.inf)
        if self.table:
            left = (self.room - parents.used).take(parent, axis=0) - options.usage.take(option, axis=0)
            bound = self.table.bound(level + 1, masses, left)
            kept = np.flatnonzero(bound <= min(self.cutoff, 1.5))  # above 1, the resources left do not suffice
            parent, option, masses, bound = parent[kept], option[kept], masses.take(kept, axis=0), bound[kept]
        cost = options.usage @ self.envelope.prices
        priced = self.envelope.bound(level + 1, masses) + parents.spent[parent] + cost[option]
        children = Children(np.maximum(bound, priced - self._safe_charge), priced, parent, option)
        return children.at(np.flatnonzero(children.bound <= self.cutoff))


class _Parents(NamedTuple):
    """Some states of one level, with where their mass goes if that level's input fails and if it works."""

    failing: Floats  # [state, node of the next level]
    working: Floats
    used: Floats  # [state, resource]
    spent: Floats  # their priced use


def _scouts(width: int) -> int:
    """How many of a level's best states go on even if their bound is above that of a state which was dropped.

    Such states cannot raise the proven bound, but they may lead to better designs.
    """
    return min(width, 200 + width // 16)


def _pieces(count: int, size: int) -> Iterator[slice]:
    """Slices of this size that cover `count` items. There is one even if there are no items."""
    size = max(size, 1)
    return (slice(start, start + size) for start in range(0, max(count, 1), size))
