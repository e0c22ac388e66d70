"""The two ways in which the first variables of a point give the units of each components row."""

from typing import Literal

import numpy as np

from rrap_pyomo.errors import InputError
from rrap_pyomo.heuristics.black_box.batch import BatchColumns
from rrap_pyomo.heuristics.black_box.bounds import BoxBounds
from rrap_pyomo.reliability.chance import Bools, Floats, Ints

Encoding = Literal["counts", "slots"]
ENCODINGS = ("counts", "slots")
MAX_SLOTS = 1_000_000  # a population with more variables would not fit in memory


def check_encoding(encoding: str) -> None:
    if encoding not in ENCODINGS:
        raise InputError(f'"{encoding}" is not an encoding.', f"Use {' or '.join(ENCODINGS)}.")


class CountVariables:
    """A variable for each components row, which is its number of units."""

    def __init__(self, columns: BatchColumns, bounds: BoxBounds) -> None:
        self._leaves = leaves = columns.system.leaves
        of_parts = [bound for k in range(len(leaves)) for bound in bounds.of_parts(k)]
        self.leaf_of: Ints = columns.leaf_of_part
        self.most_counts: Ints = np.array([bound.most for bound in of_parts])
        self.is_derived: Bools = np.array([bound.is_derived for bound in of_parts])
        self.upper: Ints = self.most_counts
        fewest = [
            leaf.fewest_units if len(leaf.parts) == 1 else part.min_units for leaf in leaves for part in leaf.parts
        ]
        self.lower: Ints = np.minimum(fewest, self.upper)

    def names(self) -> list[str]:
        return [f"units[{leaf.name}, {part.name}]" for leaf in self._leaves for part in leaf.parts]

    def counts(self, variables: Floats, holds_one_part: Bools | None) -> Floats:
        return variables

    def encode(self, counts: Ints) -> Ints:
        return counts


class SlotVariables:
    """A variable for each place in each subsystem: 0 for empty, or the position of a part from 1."""

    def __init__(self, columns: BatchColumns, bounds: BoxBounds) -> None:
        self._columns, leaves = columns, columns.system.leaves
        of_leaves = [bounds.of_slots(k) for k in range(len(leaves))]
        if (total := sum(bound.most for bound in of_leaves)) > MAX_SLOTS:
            raise InputError(
                f"The slots encoding would need {total:,} variables (the limit is {MAX_SLOTS:,}).",
                "Lower max_units, or use the counts encoding.",
            )
        self._places = places = np.array([bound.most for bound in of_leaves])
        self._first_slots = np.cumsum(places) - places
        self.leaf_of: Ints = np.repeat(np.arange(len(places)), places)
        self.most_counts: Ints = places[columns.leaf_of_part]
        self.is_derived: Bools = np.repeat([bound.is_derived for bound in of_leaves], places)
        self.upper: Ints = np.repeat([len(leaf.parts) for leaf in leaves], places)
        self.lower: Ints = np.zeros_like(self.upper)
        # numpy compares small integers many at a time, so slots are counted in the smallest type that holds them.
        self._small_type = np.min_scalar_type(max(places.max(), self.upper.max()))
        self._tallies = [self._tally(size) for size in np.unique(places).tolist()]

    def _tally(self, size: int) -> tuple[Ints, Ints, np.ndarray]:
        """The parts of all leaves with this many slots, the slots of each part's leaf, and each part's number."""
        parts = np.flatnonzero(self.most_counts == size)
        leaves = self._columns.leaf_of_part[parts]
        numbers = parts - self._columns.leaf_starts[leaves] + 1
        return parts, self._first_slots[leaves, None] + np.arange(size), numbers[:, None, None].astype(self._small_type)

    def names(self) -> list[str]:
        leaves = zip(self._columns.system.leaves, self._places.tolist(), strict=True)
        return [f"slot[{leaf.name}, {place}]" for leaf, places in leaves for place in range(1, places + 1)]

    def counts(self, variables: Floats, holds_one_part: Bools | None) -> Floats:
        """[design, part]. Where a leaf holds one part, every filled slot counts as the part of the first."""
        slots = np.ascontiguousarray(variables.astype(self._small_type).T)  # [slot, design]
        if holds_one_part is not None:
            is_filled, last = slots > 0, len(slots) - 1
            own_place = np.where(is_filled, np.arange(len(slots))[:, None], last)
            first_part = np.take_along_axis(slots, np.minimum.reduceat(own_place, self._first_slots), axis=0)
            slots = np.where(holds_one_part.T[self.leaf_of] & is_filled, first_part[self.leaf_of], slots)
        counts = np.empty((len(self.most_counts), len(variables)))
        for parts, their_slots, numbers in self._tallies:
            counts[parts] = (slots[their_slots] == numbers).view(np.uint8).sum(axis=1, dtype=self._small_type)
        return counts.T

    def encode(self, counts: Ints) -> Ints:
        """The slots of one design. Units for which there is no slot are left out."""
        slots = np.zeros_like(self.upper)
        for leaf, first, places in zip(self._columns.leaves, self._first_slots, self._places, strict=True):
            own = counts[leaf.parts]
            filled = np.repeat(np.arange(1, len(own) + 1), own)[:places]
            slots[first : first + len(filled)] = filled
        return slots
