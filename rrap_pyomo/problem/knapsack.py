"""A series system as a multiple-choice knapsack, which serves both objectives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rrap_pyomo.reliability.chance import Bools, Floats, Ints


@dataclass(frozen=True)
class Knapsack:
    """Take one option of each group: least total value, with each row of weights within its capacity.

    Options lie flat, group after group. No group is empty, and all numbers are finite and not negative.
    A solution, called picks, holds the flat position of each group's option.
    """

    starts: Ints  # where each group begins, and last the number of options
    value: Floats  # [option]
    weight: Floats  # [row, option]
    capacity: Floats  # [row], tolerance included

    @classmethod
    def of(cls, values: Sequence[Floats], weights: Sequence[Floats], capacity: Sequence[float]) -> "Knapsack":
        """From each group's values, and its weights as [option, row]."""
        starts = np.cumsum([0, *map(len, values)])
        return cls(starts, np.concatenate(values), np.concatenate(weights).T.copy(), np.array(capacity, dtype=float))

    @property
    def groups(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def owner(self) -> Ints:
        """The group of each option."""
        return np.repeat(np.arange(self.groups), np.diff(self.starts))

    def least(self, scores: Floats) -> Floats:
        """Each group's least score, along the last axis."""
        return np.minimum.reduceat(scores, self.starts[:-1], axis=-1)

    def cheapest(self, scores: Floats) -> Ints:
        """The picks of least score."""
        lowest = np.flatnonzero(scores == np.repeat(self.least(scores), np.diff(self.starts)))
        return lowest[np.searchsorted(lowest, self.starts[:-1])]

    def total(self, picks: Ints) -> float:
        return math.fsum(self.value[picks].tolist())

    def fits(self, picks: Ints) -> bool:
        return bool((self.weight[:, picks].sum(axis=1) <= self.capacity).all())

    def restricted(self, kept: Bools) -> "Knapsack":
        """The same groups with only the kept options, of which each must have one."""
        options = np.flatnonzero(kept)
        return Knapsack(
            np.searchsorted(options, self.starts), self.value[options], self.weight[:, options], self.capacity
        )
