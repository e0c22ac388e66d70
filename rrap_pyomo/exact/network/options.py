"""What the network search chooses among: the options of each input of one diagram."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rrap_pyomo.presolve.dominance import undominated
from rrap_pyomo.presolve.menus import Menu
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.structure.modules import Block, Module, bottom_up, subsystems_of, whole_diagram
from rrap_pyomo.reliability.bdd.diagram import Diagram
from rrap_pyomo.reliability.chance import Bools, Floats, Ints, losses_of

_MOST_FOLDED = 600  # pairs; beyond this, finding their front takes longer than it saves the search
_MORE_WITH_ONE_RESOURCE = 30  # times as many, since a front is then short and quick to find


@dataclass(frozen=True)
class NetworkOptions:
    """The ways to fill one subsystem, or several that act as one."""

    q: Floats
    r: Floats
    usage: Floats  # [option, deciding resource]
    subsystems: Ints
    picks: Ints  # [option, subsystem]: the row of that subsystem's menu

    @classmethod
    def of(cls, subsystem: int, menu: Menu, resources: list[int]) -> "NetworkOptions":
        rows = np.arange(len(menu))[:, None]
        return cls(menu.unreliability, menu.reliability, menu.usage[:, resources], np.array([subsystem]), rows)

    def __len__(self) -> int:
        return len(self.q)

    def __getitem__(self, rows: Ints | Bools) -> "NetworkOptions":
        return NetworkOptions(self.q[rows], self.r[rows], self.usage[rows], self.subsystems, self.picks[rows])

    @cached_property
    def loss(self) -> Floats:
        return losses_of(self.q, self.r)

    def front(self) -> "NetworkOptions":
        """The undominated options, most reliable first."""
        return self[undominated(np.column_stack([self.loss, self.usage]))]

    def sorted(self) -> "NetworkOptions":
        return self[np.argsort(self.loss, kind="stable")]

    def plus(self, other: "NetworkOptions") -> "NetworkOptions":
        """The options of both, which are for the same subsystems."""
        q, r = np.append(self.q, other.q), np.append(self.r, other.r)
        usage, picks = np.vstack([self.usage, other.usage]), np.vstack([self.picks, other.picks])
        return NetworkOptions(q, r, usage, self.subsystems, picks)

    def joined(self, other: "NetworkOptions", in_series: bool, spare: Floats) -> "NetworkOptions":
        """The undominated options of the two inputs together, in series or in parallel.

        Pairs that use more than `spare` above the least are left out.
        """
        usage = self.usage[:, None] + other.usage
        a, b = np.nonzero((usage <= usage.min(axis=(0, 1)) + spare).all(axis=2))
        if in_series:
            q, r = self.q[a] + self.r[a] * other.q[b], self.r[a] * other.r[b]
        else:
            q, r = self.q[a] * other.q[b], self.r[a] + self.q[a] * other.r[b]
        picks = np.hstack([self.picks[a], other.picks[b]])
        return NetworkOptions(q, r, usage[a, b], np.append(self.subsystems, other.subsystems), picks).front()

    def hull(self, prices: Floats) -> Ints:
        """The corners of the lower convex hull of (priced use, q), cheapest first.

        Q is linear in each q, so whatever the other inputs hold, one of these is best at these prices.
        """
        cost = self.usage @ prices
        stairs = undominated(np.column_stack([cost, self.loss]))
        costs, q, r = cost[stairs].tolist(), self.q[stairs].tolist(), self.r[stairs].tolist()

        def gain(a: int, b: int) -> float:
            return (q[a] - q[b] if q[a] < 0.5 else r[b] - r[a]) / ((costs[b] - costs[a]) / costs[-1])

        corners: list[int] = []
        for k in range(len(stairs)):
            while len(corners) > 1 and gain(corners[-2], corners[-1]) <= gain(corners[-1], k):
                corners.pop()
            corners.append(k)
        return stairs[corners]


def folded(top: Block, options: list[NetworkOptions], spare: Floats, run: Run) -> Block:
    """The tree in which each small series or parallel group has become a single input.

    The options of the new inputs are appended to `options`, and those of the others lose their dominated ones.
    """
    most_pairs = _MOST_FOLDED * (_MORE_WITH_ONE_RESOURCE if len(spare) == 1 else 1)
    done: dict[Block, Block] = {}
    for block in bottom_up(top):
        if not isinstance(block, Module):
            done[block], options[block] = block, options[block].front()
            continue
        run.check()
        inputs = [done[each] for each in block.inputs]
        if block.diagram is None:
            plain = sorted((each for each in inputs if not isinstance(each, Module)), key=lambda i: -len(options[i]))
            while len(plain) > 1 and 0 < len(options[plain[-1]]) * len(options[plain[-2]]) <= most_pairs:
                options.append(options[plain.pop()].joined(options[plain.pop()], block.kind == "series", spare))
                plain.append(len(options) - 1)
            inputs = [*(each for each in inputs if isinstance(each, Module)), *plain]
        done[block] = inputs[0] if len(inputs) == 1 else replace(block, inputs=inputs)
    return done[top]


@dataclass(frozen=True)
class Chain:
    """A diagram with the options of each level. Each level has its most reliable option first.

    A design, called picks, holds an option per level.
    """

    diagram: Diagram
    levels: Sequence[NetworkOptions]

    @classmethod
    def of(cls, top: Block, options: Sequence[NetworkOptions]) -> "Chain":
        inputs = subsystems_of(top)
        return cls(replace(whole_diagram(top), order=tuple(range(len(inputs)))), [options[i].sorted() for i in inputs])

    def reordered(self, diagram: Diagram) -> "Chain":
        """The chain on a diagram of the same function in another order, whose inputs are this chain's levels."""
        return Chain(replace(diagram, order=self.diagram.order), [self.levels[i] for i in diagram.order])

    @cached_property
    def least_from(self) -> Floats:
        """[level, resource]: the least that this level and those after it use."""
        least = np.array([level.usage.min(axis=0) for level in self.levels])
        return np.cumsum(np.vstack([least, 0 * least[0]])[::-1], axis=0)[::-1]

    def inputs(self, picks: Ints) -> tuple[Floats, Floats, Floats]:
        """q and r as [level, design], and usage as [level, design, resource], for picks as [level, design]."""
        held = list(zip(self.levels, picks, strict=True))
        q, r = np.array([level.q[rows] for level, rows in held]), np.array([level.r[rows] for level, rows in held])
        return q, r, np.array([level.usage[rows] for level, rows in held])

    def score(self, picks: Ints) -> tuple[Floats, Floats, Floats]:
        """Q, R and the usage of each design."""
        q, r, usage = self.inputs(picks)
        return *self.diagram.chances(q, r), usage.sum(axis=0)

    def as_options(self, picks: Ints) -> NetworkOptions:
        """These designs as the options of one input."""
        rows = np.hstack([level.picks[rows] for level, rows in zip(self.levels, picks, strict=True)])
        return NetworkOptions(*self.score(picks), np.concatenate([level.subsystems for level in self.levels]), rows)
