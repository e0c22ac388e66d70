"""An ordered binary decision diagram (Bryant, 1986), in levels. By Shannon's expansion, a node's chance of failing is

Q(node) = q Q(its child if the input fails) + r Q(its child if the input works)
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.reliability.chance import Floats, Ints

FAILED, WORKING = 0, 1  # the first two nodes of every level; the last level has no others
MAX_WIDTH = 50_000
MAX_NODES = 1_500_000
MAX_STEPS = 600_000  # of joining gates in one order of their inputs, which is done one node at a time

_BATCH_CELLS = 500_000  # nodes times designs, which should stay in the cache


class DiagramTooLarge(InputError):
    def __init__(self) -> None:
        super().__init__(
            "The structure is too interconnected to evaluate exactly: its decision diagram is limited to "
            f"{MAX_WIDTH:,} nodes on one level and {MAX_NODES:,} in all, and one from paths or gates to "
            f"{MAX_STEPS:,} steps of building.",
            "Leave out links or paths that matter little, or merge groups of them into one subsystem. "
            "Give a network by its links, not by its paths.",
        )


@dataclass(frozen=True, eq=False)
class Diagram:
    """Level l asks about input `order[l]`, and leads each of its nodes to one of level l + 1.

    Probabilities come as [input, design]. They are only multiplied and added, so none loses relative precision.
    """

    order: tuple[int, ...]
    if_failed: tuple[Ints, ...]
    if_working: tuple[Ints, ...]
    root: int

    @cached_property
    def widths(self) -> list[int]:
        return [*map(len, self.if_failed), 2]

    def chances(self, q: Floats, r: Floats) -> tuple[Floats, Floats]:
        """(Q, R) of each design."""
        both = np.empty((2, q.shape[1]))
        for batch in _batches(q.shape[1], max(self.widths)):
            values = np.eye(2)[:, :, None]
            for level in reversed(range(len(self.order))):
                i = self.order[level]
                values = self.step_back(level, values, q[i, batch], r[i, batch])
            both[:, batch] = values[self.root]
        return both[0], both[1]

    def importances(self, q: Floats, r: Floats) -> Floats:
        """[input, design]: Birnbaum's dR/dr."""
        slopes = np.zeros(q.shape)
        for batch in _batches(q.shape[1], sum(self.widths) // 8):
            masses = self.masses(q[:, batch], r[:, batch])
            values = np.eye(2)[:, :, None]
            for level, i in reversed(list(enumerate(self.order))):
                worse, better = values[self.if_failed[level]], values[self.if_working[level]]
                # The difference of the two smaller numbers keeps more digits.
                gain = np.where(worse[:, 0] < better[:, 1], worse[:, 0] - better[:, 0], better[:, 1] - worse[:, 1])
                slopes[i, batch] = (masses[level].T * gain.clip(0)).sum(axis=0)
                values = worse * q[i, batch] + better * r[i, batch]
        return slopes

    def masses(self, q: Floats, r: Floats) -> list[Floats]:
        """For each level, the chance [design, node] of passing through each node."""
        masses = [np.eye(self.widths[0])[[self.root] * q.shape[1]]]
        for level, i in enumerate(self.order):
            failing, working = self.spread(level, masses[-1])
            masses.append(failing * q[i, :, None] + working * r[i, :, None])
        return masses

    def step_back(self, level: int, values: Floats, q: Floats | float, r: Floats | float) -> Floats:
        """The expected value at each node of a level, from the values [node, ...] of the next."""
        return values[self.if_failed[level]] * q + values[self.if_working[level]] * r

    def mass_limits(self, level: int, masses: Floats, q: float, r: float) -> Floats:
        """An upper bound on the mass of each node of the next level, from upper bounds on this level's masses, q and
        r.

        From lower bounds on those, it gives lower bounds.
        """
        low, high, width = self.if_failed[level], self.if_working[level], self.widths[level + 1]
        # A node whose two children are one passes on all of its mass, whatever q and r are.
        failing, working = np.where(low == high, [[0.0], [1.0]], [[q], [r]]) * masses
        return np.minimum(np.bincount(low, failing, width) + np.bincount(high, working, width), 1.0)

    def spread(self, level: int, masses: Floats) -> tuple[Floats, Floats]:
        """Where the masses [state, node] of a level land on the next, if its input fails and if it works."""
        width, states = self.widths[level + 1], len(masses)
        failing, working = (
            np.bincount((np.arange(states)[:, None] * width + heads).ravel(), masses.ravel(), width * states)
            for heads in (self.if_failed[level], self.if_working[level])
        )
        return failing.reshape(states, width), working.reshape(states, width)  # type: ignore[return-value]


def _batches(designs: int, cells_each: int) -> Iterator[slice]:
    size = max(1, _BATCH_CELLS // max(cells_each, 1))
    return (slice(start, start + size) for start in range(0, designs, size))


def reduced(order: Sequence[int], if_failed: Sequence[Ints], if_working: Sequence[Ints], root: int) -> Diagram:
    """Merge the nodes of each level that have the same future, and drop the levels whose input cannot matter.

    Nodes of the last level that are not WORKING count as FAILED.
    """
    last = 1 + max((int(heads[-1].max()) for heads in (if_failed, if_working) if heads), default=root)
    merged, width = (np.arange(max(last, 2)) == WORKING).astype(np.int64), 2
    levels = []
    for i, failing, working in zip(order[::-1], if_failed[::-1], if_working[::-1], strict=True):
        low, high = merged[failing], merged[working]
        if (low == high).all():
            merged = low
            continue
        keys = low * width + high
        keys[keys == WORKING * width + WORKING] = -1
        keys[keys == 0] = -2  # so that FAILED and WORKING sort first
        _, first, merged = np.unique(keys, return_index=True, return_inverse=True)
        levels.append((i, low[first], high[first]))
        width = len(first)
    kept, lows, highs = zip(*levels[::-1], strict=True) if levels else ((), (), ())
    return Diagram(kept, lows, highs, int(merged[root]))


def vote_diagram(required: int, inputs: int) -> Diagram:
    """At least `required` of the inputs work. A node stands for how many more must."""
    if required * (inputs - required + 1) > MAX_NODES:
        raise DiagramTooLarge

    def nodes(needed: Ints, left: int) -> Ints:
        """The nodes for these numbers of inputs that must still work, with `left` inputs to come."""
        fewest = max(1, required - (inputs - left))
        return np.concatenate(
            [[FAILED, WORKING], np.select([needed < 1, needed > left], [WORKING, FAILED], needed - fewest + 2)]
        )

    needs = [(np.arange(max(1, required - i), min(required, inputs - i) + 1), inputs - i - 1) for i in range(inputs)]
    if_failed = tuple(nodes(needed, left) for needed, left in needs)
    return Diagram(tuple(range(inputs)), if_failed, tuple(nodes(needed - 1, left) for needed, left in needs), 2)
