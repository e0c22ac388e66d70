"""The variables of a black box: their bounds and names, and the way from points to designs and back."""

import numpy as np

from rrap_pyomo.heuristics.black_box.batch import BatchColumns, DesignBatch
from rrap_pyomo.heuristics.black_box.bounds import BoxBounds
from rrap_pyomo.heuristics.black_box.decisions import BoxDecisions
from rrap_pyomo.heuristics.black_box.encodings import CountVariables, Encoding, SlotVariables
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Bools, Floats, Ints


class BoxVariables:
    """A point holds the units (as counts or as slots), then the decisions, then the unit reliabilities."""

    def __init__(self, system: System, encoding: Encoding, run: Run) -> None:
        self.columns = columns = BatchColumns(system)
        bounds = BoxBounds(system, run)
        bounds.check_formulas()
        self.units = units = SlotVariables(columns, bounds) if encoding == "slots" else CountVariables(columns, bounds)
        most_units = np.maximum.reduceat(units.most_counts, columns.leaf_starts).tolist()
        self.decisions = decisions = BoxDecisions(columns, bounds, most_units)
        ranges = np.array([columns.parts[p].reliability_range for p in columns.ranged_parts]).reshape(-1, 2)

        self.lower: Floats = np.concatenate([units.lower, decisions.lowest, ranges[:, 0]])
        self.upper: Floats = np.concatenate([units.upper, [len(each) - 1 for each in decisions.values], ranges[:, 1]])
        self._first_decision, self._first_real = len(units.lower), len(self.lower) - len(ranges)
        self.integer: Bools = np.arange(len(self.lower)) < self._first_real
        self.derived: Bools = np.array([*units.is_derived, *decisions.is_derived, *[False] * len(ranges)], dtype=bool)
        # The leaf that each variable belongs to. An assembly's copies count with its first leaf.
        other_parts = np.array([*decisions.first_part, *columns.ranged_parts], dtype=np.int64)
        self.leaf_of: Ints = np.concatenate([units.leaf_of, columns.leaf_of_part[other_parts]])
        for shared in (self.lower, self.upper, self.integer, self.derived):
            shared.flags.writeable = False

    def names(self) -> list[str]:
        ranged = [f"reliability[{self.columns.tops[i].subsystem.name}]" for i in self.columns.ranged]
        return [*self.units.names(), *self.decisions.names, *ranged]

    def moved_inside(self, points: Floats) -> tuple[Floats, Floats | None]:
        """The points rounded and moved into the bounds, and how far each variable was outside, if any was."""
        rounded = np.rint(points)
        if self.columns.ranged:
            rounded[:, self._first_real :] = points[:, self._first_real :]
        if (rounded >= self.lower).all() and (rounded <= self.upper).all():
            return rounded, None
        inside = np.fmin(np.fmax(rounded, self.lower), self.upper)
        return inside, np.abs(rounded - inside)

    def batch(self, inside: Floats) -> DesignBatch:
        """The designs of points that are rounded and within the bounds."""
        decisions, positions = self.decisions, inside[:, self._first_decision : self._first_real]
        holds_one_part = None
        if decisions.restricts_mixing and isinstance(self.units, SlotVariables):
            holds_one_part = decisions.holds_one_part(decisions.values_at(positions))
        counts = self.units.counts(inside[:, : self._first_decision], holds_one_part)
        return decisions.suited(counts, positions, inside[:, self._first_real :])

    def encode(self, design: Design) -> Floats:
        """The point of a design, or the nearest that the box holds."""
        choices = design.choices
        units = self.units.encode(np.concatenate([choice.counts for choice in choices]))
        positions = self.decisions.positions_of([value for choice in choices for value in choice.decisions])
        reliabilities = [choices[i].reliability or 0.0 for i in self.columns.ranged]
        return np.clip(np.concatenate([units, positions, reliabilities]), self.lower, self.upper)
