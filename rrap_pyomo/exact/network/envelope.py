"""A network's Lagrangian bound, by the alpha-vector recursion of Smallwood and Sondik (1973) on its decision diagram.

A way to finish a design from a level is a vector a, with an entry for each node v. With option o at that level,

    a[v] = q[o] a'[v if failed] + r[o] a'[v if working] + prices . use[o]    for each a' of the next level

A state with mass m on the nodes can do no better than the least m . a, the lower envelope. Where the vectors are too
many, groups of them are replaced by their entrywise minimum, which can only lower m . a.
"""

from collections.abc import Sequence

import numpy as np

from rrap_pyomo.exact.network.goal import Measure
from rrap_pyomo.exact.network.options import Chain, NetworkOptions
from rrap_pyomo.exact.network.vector_merging import Guides, lowest_products, merged
from rrap_pyomo.problem.run import Run
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import SINGLE_ROUNDING, SINGLE_UNDERFLOW

_MOST_CELLS = 20_000_000  # of all the levels' vectors together, and of one level's before merging
_LOOK_BACK = 30  # levels, in bounding an importance
_WORTH_LOOKING_BACK = 200  # cells, from which that repays its time
_WORTH_SINGLE = 10_000  # cells, from which products in single precision repay the conversion


class Envelope:
    """`vectors` holds those of each level, and `least` is the bound on value + priced use of a whole design."""

    def __init__(
        self,
        chain: Chain,
        measure: Measure,
        prices: Floats,
        scale: float,
        guides: Sequence[Guides],
        size: int,
        run: Run,
    ) -> None:
        """Keep at most `size` vectors a level. They are merged so that the bound falls least for the states in
        `guides`.

        `scale` is the size of the values that matter.
        """
        self.prices, self.measure, self.scale = prices, measure, scale
        hulls = [level[level.hull(prices) if prices.any() else np.array([0])] for level in chain.levels]
        diagram, ceilings, nodes = chain.diagram, _mass_ceilings(chain), sum(chain.diagram.widths)
        self.is_full = False  # whether a larger size would have been used
        self.vectors = [measure.ends[None]]
        for level in reversed(range(len(chain.levels))):
            run.check()
            vectors = self._one_level_up(chain, level, hulls[level], ceilings)
            run.spend(10 * vectors.size)
            if level:
                most = min(size, _MOST_CELLS // max(nodes, diagram.widths[level - 1] * len(hulls[level - 1])))
                if len(vectors) > most:
                    vectors = merged(vectors, guides[level], max(most, 1), scale, run)
                    self.is_full |= len(vectors) == size
            self.vectors.append(vectors)
        self.vectors.reverse()
        self.least = float(self.vectors[0][:, diagram.root].min())
        self._singles = [
            (np.minimum(each, 1e30 * scale) / scale).astype(np.float32)
            if measure.by_failure and each.size > _WORTH_SINGLE
            else None
            for each in self.vectors
        ]

    def _one_level_up(self, chain: Chain, level: int, hull: NetworkOptions, ceilings: list[Floats]) -> Floats:
        """The vectors of this level: each of the next level's, with each corner of the hull that can be best for it."""
        after, cost = self.vectors[-1], hull.usage @ self.prices
        worse, better = after[:, chain.diagram.if_failed[level]], after[:, chain.diagram.if_working[level]]
        # A corner is of no use if even the highest importance cannot repay the step from the corner before.
        importance = _most_importance(chain, level, worse - better, ceilings)
        repays = np.diff(self.measure.of(hull.q, hull.r))[:, None] * importance + np.diff(cost)[:, None] < 0
        corners, rows = np.nonzero(np.vstack([np.ones(len(after), bool), repays]))
        return worse[rows] * hull.q[corners, None] + better[rows] * hull.r[corners, None] + cost[corners, None]

    def bound(self, level: int, masses: Floats) -> Floats:
        """For each state, a lower bound on value + priced use of the levels from this one."""
        singles = self._singles[level]
        if singles is None:
            return lowest_products(masses, self.vectors[level])
        # No term is negative, so each operation errs by a share of the sum, or by underflow.
        terms = masses.shape[1] + 4
        lowest = lowest_products(masses.astype(np.float32), singles).astype(float)
        return (lowest * (1 - SINGLE_ROUNDING * terms) - SINGLE_UNDERFLOW * terms) * self.scale


def _most_importance(chain: Chain, level: int, gains: Floats, ceilings: list[Floats]) -> Floats:
    """For each vector, an upper bound on the Birnbaum importance of this level's input, whatever the levels before
    hold.

    `gains` has, as [vector, node], what each node gains if its input works. The bound lets each node of the
    levels just before take its most or its least reliable option, whichever leads to the higher gain.
    """
    diagram, gains = chain.diagram, gains.clip(0).T
    first = max(level - _LOOK_BACK, 0) if gains.size >= _WORTH_LOOKING_BACK else level
    for before in reversed(range(first, level)):
        options = chain.levels[before]
        worse, better = gains[diagram.if_failed[before]], gains[diagram.if_working[before]]
        gains = np.maximum(*(worse * options.q[end] + better * options.r[end] for end in (0, -1)))
    return ceilings[first] @ gains


def _mass_ceilings(chain: Chain) -> list[Floats]:
    """For each level, a mass that no design exceeds on each node."""
    diagram = chain.diagram
    ceilings = [np.eye(diagram.widths[0])[diagram.root]]
    for level, options in enumerate(chain.levels):
        ceilings.append(diagram.mass_limits(level, ceilings[-1], options.q.max(), options.r.max()))
    return ceilings
