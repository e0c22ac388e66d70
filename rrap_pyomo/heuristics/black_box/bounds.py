"""The upper bounds of a black box: those that the problem states, and derived caps only where it states none.

A tighter bound would make a search easier than the one that other authors ran, so a stated bound is never lowered.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rrap_pyomo.heuristics.black_box.plain_designs import best_plain_design
from rrap_pyomo.presolve.caps import Caps
from rrap_pyomo.presolve.trial_budgets import needs_trial_budgets
from rrap_pyomo.presolve.unit_bounds import implied_caps, unit_caps
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import HUGE_AMOUNT, MAX_COPIES, MAX_UNITS, Subsystem, System


class UpperBound(NamedTuple):
    most: int
    is_derived: bool


@dataclass(frozen=True)
class BoxBounds:
    """The most units, slots and copies. A leaf is named by its position in `system.leaves`.

    A stated bound that is past what the subsystem's model can compute counts as none.
    """

    system: System
    run: Run

    def check_formulas(self) -> None:
        """Refuse a formula that is negative or undefined at a count that the limits allow, as a solve does."""
        if self.system.has_formulas:
            implied_caps(self.system)

    def of_parts(self, leaf: int) -> Iterator[UpperBound]:
        """The most units of each part."""
        subsystem = self.system.leaves[leaf]
        for position, part in enumerate(subsystem.parts):
            stated = min(part.most_units, subsystem.most_units)
            if stated <= _computable_units(subsystem):
                yield UpperBound(int(stated), is_derived=False)
            else:
                yield UpperBound(max(self._leaf_caps.units[leaf][position], part.min_units), is_derived=True)

    def of_slots(self, leaf: int) -> UpperBound:
        """The most units of all parts together."""
        subsystem = self.system.leaves[leaf]
        if subsystem.most_units <= _computable_units(subsystem):
            return UpperBound(max(int(subsystem.most_units), 1), is_derived=False)
        parts = list(self.of_parts(leaf))
        most = sum(each.most for each in parts) if subsystem.can_mix else max(each.most for each in parts)
        if not any(each.is_derived for each in parts):
            return UpperBound(max(most, 1), is_derived=False)
        smallest = np.min([part.amounts for part in subsystem.parts], axis=0)
        affordable = (self._leaf_caps.room[leaf][smallest > 0] / smallest[smallest > 0]).min(initial=math.inf)
        return UpperBound(int(max(1, min(most, subsystem.most_units, affordable))), is_derived=True)

    def of_copies(self, assembly: Subsystem) -> UpperBound:
        if assembly.most_units <= MAX_COPIES:
            return UpperBound(int(assembly.most_units), is_derived=False)
        return UpperBound(max(self._caps.copies[assembly.name], assembly.min_units), is_derived=True)

    @cached_property
    def _caps(self) -> Caps:
        """Caps that keep an optimal design. When minimising, no better design costs more than a feasible one."""
        if not needs_trial_budgets(self.system):
            return unit_caps(self.system)
        known = best_plain_design(self.system, self.run)
        return unit_caps(self.system.with_budget(known.objective if known else HUGE_AMOUNT))

    @property
    def _leaf_caps(self) -> Caps:
        return self._caps.leaves or self._caps


def _computable_units(subsystem: Subsystem) -> float:
    return min(MAX_UNITS, subsystem.kind.most_units)
