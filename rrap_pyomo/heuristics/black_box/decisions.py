"""What a design decides beside its counts: a strategy, a vote, a model's own decisions, an assembly's copies.

A point gives each decision as a position among its values. The copies of an assembly are their own position.
"""

from collections.abc import Sequence

import numpy as np

from rrap_pyomo.heuristics.black_box.batch import BatchColumns, Span
from rrap_pyomo.heuristics.black_box.bounds import BoxBounds
from rrap_pyomo.reliability.chance import Bools, Floats, Ints

_TRIALS_AT_ONCE = 100_000  # designs times ways to decide


class BoxDecisions:
    """The lists have an entry for each decision. `most_units` has the most units that each leaf can be given."""

    def __init__(self, columns: BatchColumns, bounds: BoxBounds, most_units: Sequence[int]) -> None:
        self._leaves = columns.leaves
        self.names: list[str] = []
        self.values: list[Floats] = []
        self.lowest: list[int] = []  # position
        self.is_derived: list[bool] = []  # whether its highest value follows from the limits
        self.first_part: list[int] = []  # the column of its subsystem's first part
        most_of_leaves = iter(most_units)
        for span in columns.spans:
            subsystem = span.subsystem
            if subsystem.members:
                bound = bounds.of_copies(subsystem)
                self._add("copies", span, range(bound.most + 1), subsystem.min_units, bound.is_derived)
                continue
            for name, values in zip(subsystem.kind.decisions, subsystem.kind.values(next(most_of_leaves)), strict=True):
                self._add(name, span, values, 0, False)
        self._all_values = np.concatenate([np.zeros(0), *self.values])
        self._first_values = np.cumsum([0, *map(len, self.values)])[:-1]
        leaves = columns.system.leaves
        self._restricted = [k for k, leaf in enumerate(leaves) if leaf.kind.restricts]
        self._never_mixed = np.array([len(leaf.parts) > 1 and not leaf.can_mix for leaf in leaves])
        self._sometimes_mixed = [k for k, leaf in enumerate(leaves) if leaf.can_mix and leaf.kind.decisions]
        self.restricts_mixing = bool(self._never_mixed.any() or self._sometimes_mixed)

    def _add(self, name: str, span: Span, values: Sequence[float], lowest: int, is_derived: bool) -> None:
        self.names.append(f"{name}[{span.subsystem.name}]")
        self.values.append(np.array(values, dtype=float))
        self.lowest.append(lowest)
        self.is_derived.append(is_derived)
        self.first_part.append(span.parts.start)

    def values_at(self, positions: Floats | Ints, own: slice = slice(None)) -> Floats:
        """[design, decision]: the values at these positions, which are of the decisions in `own`."""
        if not positions.size:
            return np.empty(positions.shape)
        return self._all_values[positions.astype(np.int64) + self._first_values[own]]

    def positions_of(self, decided: Sequence[float]) -> list[int]:
        """The position of the nearest value, for each decision of one design."""
        return [int(np.abs(values - value).argmin()) for values, value in zip(self.values, decided, strict=True)]

    def holds_one_part(self, decided: Floats) -> Bools:
        """[design, leaf]: where a leaf with a choice of parts may not mix them."""
        one_part = np.tile(self._never_mixed, (len(decided), 1))
        for k in self._sometimes_mixed:
            leaf = self._leaves[k]
            one_part[:, k] = ~leaf.subsystem.kind.may_mix(decided[:, leaf.decisions])
        return one_part

    def suited(self, counts: Floats, positions: Floats) -> tuple[Floats, Bools | None]:
        """The positions, with those that a kind does not allow moved to the nearest that it does.

        The second result is [design, leaf]: where the kind allows these counts under no decisions at all.
        """
        if not self._restricted:
            return positions, None
        positions, decided = positions.copy(), self.values_at(positions)
        disallowed = np.zeros((len(counts), len(self._leaves)), dtype=bool)
        for k in self._restricted:
            leaf = self._leaves[k]
            held, own_decided = leaf.held(counts, decided)
            wrong = np.flatnonzero(~leaf.subsystem.kind.allows(leaf.subsystem.units(), held, own_decided))
            if len(wrong) and own_decided.size:
                nearest, is_found = self._nearest_allowed(leaf, held[wrong], positions[wrong, leaf.decisions])
                positions[wrong[is_found], leaf.decisions] = nearest[is_found]
                wrong = wrong[~is_found]
            disallowed[wrong, k] = True
        return positions, disallowed

    def _nearest_allowed(self, leaf: Span, held: Ints, positions: Floats) -> tuple[Ints, Bools]:
        """For each row of a leaf's counts, the nearest positions that its kind allows, and whether there are any."""
        sizes = [len(values) for values in self.values[leaf.decisions]]
        ways = np.indices(sizes).reshape(len(sizes), -1).T
        values, units = self.values_at(ways, leaf.decisions), leaf.subsystem.units()
        nearest, is_found = np.empty(positions.shape, dtype=np.int64), np.empty(len(held), dtype=bool)
        step = max(_TRIALS_AT_ONCE // len(ways), 1)
        for first in range(0, len(held), step):
            rows = slice(first, first + step)
            trials = np.repeat(held[rows], len(ways), axis=0), np.tile(values, (len(held[rows]), 1))
            allowed = leaf.subsystem.kind.allows(units, *trials).reshape(-1, len(ways))
            distance = np.abs(positions[rows, None] - ways).sum(axis=2)
            nearest[rows] = ways[np.where(allowed, distance, np.inf).argmin(axis=1)]
            is_found[rows] = allowed.any(axis=1)
        return nearest, is_found
