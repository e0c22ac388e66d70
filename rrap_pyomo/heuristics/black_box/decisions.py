"""What a design decides beside its counts: a strategy, a vote, a model's own decisions, an assembly's copies.

A point gives each decision as a position among its values. The copies of an assembly are their own position.
"""

from collections.abc import Sequence

import numpy as np

from rrap_pyomo.heuristics.black_box.batch import BatchColumns, DesignBatch, Span
from rrap_pyomo.heuristics.black_box.bounds import BoxBounds
from rrap_pyomo.heuristics.black_box.restrictions import Restriction
from rrap_pyomo.reliability.chance import Bools, Floats, Ints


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
        self._restrictions = {
            k: Restriction(leaf, self.values[own])
            for k, (leaf, _, own) in enumerate(self._leaves)
            if leaf.kind.restricts
        }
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

    def suited(self, counts: Floats, positions: Floats, unit_reliability: Floats) -> DesignBatch:
        """The batch of these counts, with decisions that a kind does not allow moved to the nearest that it does."""
        disallowed, scored_counts = None, counts
        if self._restrictions:
            positions, disallowed = positions.copy(), np.zeros((len(counts), len(self._leaves)), dtype=bool)
            for k, restriction in self._restrictions.items():
                _, parts, own = self._leaves[k]
                positions[:, own], disallowed[:, k], scored = restriction(counts[:, parts], positions[:, own])
                if scored is not None:
                    if scored_counts is counts:
                        scored_counts = counts.copy()
                    scored_counts[:, parts] = scored
        return DesignBatch(counts, scored_counts, positions, self.values_at(positions), unit_reliability, disallowed)
