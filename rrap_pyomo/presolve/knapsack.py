"""A series system as a multiple-choice knapsack, which serves both objectives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Bools, Floats, Ints
from rrap_pyomo.tolerances import QUOTIENT_ROUNDING, RUNNING_SUM_ROUNDING, STEP_ROUNDING

_WHOLE = 2.0**52  # floats add whole numbers up to here exactly


@dataclass(frozen=True)
class Groups:
    """Options lie flat, group after group, and no group is empty. Picks hold the position of one option of each."""

    starts: Ints  # where each group begins, and last the number of options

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

    def each_has(self, kept: Bools) -> bool:
        return bool(np.logical_or.reduceat(kept, self.starts[:-1]).all())


@dataclass(frozen=True)
class Knapsack(Groups):
    """Least total value, with each row of weights within its capacity. All numbers are finite and not negative."""

    value: Floats  # [option]
    weight: Floats  # [row, option]
    capacity: Floats  # [row], tolerance included

    @classmethod
    def of(cls, values: Sequence[Floats], weights: Sequence[Floats], capacity: Sequence[float]) -> "Knapsack":
        """From each group's values, and its weights as [option, row]."""
        starts = np.cumsum([0, *map(len, values)])
        return cls(starts, np.concatenate(values), np.concatenate(weights).T.copy(), np.array(capacity, dtype=float))

    @cached_property
    def worst(self) -> float:
        """No solution has a higher value."""
        return float(np.maximum.reduceat(self.value, self.starts[:-1]).sum()) * (1 + RUNNING_SUM_ROUNDING)

    @cached_property
    def spare(self) -> Floats:
        """What is left of each row after every group's least weight."""
        return self.capacity - self.least(self.weight).sum(axis=1)

    def total(self, picks: Ints) -> float:
        return math.fsum(self.value[picks].tolist())

    def fits(self, picks: Ints) -> bool:
        return bool((self.weight[:, picks].sum(axis=1) <= self.capacity).all())

    def restricted(self, kept: Bools) -> "Knapsack":
        """The same groups with only the kept options, of which each must have one."""
        options = np.flatnonzero(kept)
        starts = np.searchsorted(options, self.starts)
        return Knapsack(starts, self.value[options], self.weight[:, options], self.capacity)

    def in_whole_numbers(self) -> "Knapsack":
        """The same knapsack with rows that add up without rounding, and capacities that a solution could fill."""
        weight, capacity = np.empty_like(self.weight), np.empty_like(self.capacity)
        for j, (row, most) in enumerate(zip(self.weight, self.capacity, strict=True)):
            step = grid_step(row)
            if step and most / step < _WHOLE:
                np.rint(np.divide(row, step, out=weight[j]), out=weight[j])
                capacity[j] = math.floor(most / step * (1 + QUOTIENT_ROUNDING))
            else:
                step = max(most, 1e-290) / _WHOLE
                weight[j], capacity[j] = np.floor(np.minimum(row, 2 * step * _WHOLE) / step), _WHOLE
        return Knapsack(self.starts, self.value, weight, capacity)


def grid_step(amounts: Floats) -> float:
    """The largest decimal step, such as 0.05 or 100, of which all amounts are multiples; 0 if there is none."""
    largest = float(amounts.max(initial=0.0))
    if largest < 1e-280:
        return 0.0
    magnitude = math.floor(math.log10(largest))
    sample = amounts[:: len(amounts) // 200 + 1]
    blocks = np.array_split(amounts, len(amounts) // 30_000 + 1)
    for digits in range(11):
        unit = 10.0 ** (magnitude - digits)
        if _are_whole(sample / unit) and all(_are_whole(block / unit) for block in blocks):
            few = int(np.gcd.reduce(np.rint(sample / unit).astype(np.int64)))
            return unit * (1 if few == 1 else int(np.gcd.reduce(np.rint(amounts / unit).astype(np.int64))))
    return 0.0


def amount_step(system: System, resource: int) -> float:
    """A step of which the resource's amount is a multiple in every design; 0 if there is none."""
    if system.resources[resource].formula or system.resources[resource].failure_cost:
        return 0.0
    amounts = [part.amounts[resource] for each in system.subsystems for part in each.parts]
    return grid_step(np.array(amounts + [charge.amounts[resource] for charge in system.fixed_charges]))


def _are_whole(steps: Floats) -> bool:
    return bool((np.abs(steps - np.rint(steps)) <= STEP_ROUNDING * steps).all())
