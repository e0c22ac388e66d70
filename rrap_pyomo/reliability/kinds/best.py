"""The strategy as a decision: active units, or cold standby."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from rrap_pyomo.reliability.capacity import Output, side_by_side
from rrap_pyomo.reliability.chance import Bools, Chances, Floats, Ints
from rrap_pyomo.reliability.kinds.kind import Decided, DesignColumn, Redundancy, RowWays
from rrap_pyomo.reliability.unit import Unit


@dataclass(frozen=True)
class BestStrategy(Redundancy):
    active: Redundancy = field(kw_only=True)
    cold: Redundancy = field(kw_only=True)

    decisions = ("standby",)  # 0 or 1
    design_columns = (DesignColumn("strategy", ("active", "cold"), optional_in_a_mix=True),)

    def _by_strategy(self, decided: Floats) -> Iterator[tuple[Redundancy, Bools]]:
        """Each of the two kinds that some configuration chooses, with a mask of those that do."""
        waits = decided[:, 0] > 0
        return ((kind, chosen) for kind, chosen in ((self.active, ~waits), (self.cold, waits)) if chosen.any())

    def fixed(self, decided: Decided) -> Redundancy:
        return self.cold if decided[0] else self.active

    # The model

    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        failing, working = np.empty((2, len(counts)))
        for kind, chosen in self._by_strategy(decided):
            failing[chosen], working[chosen] = kind.evaluate(units, counts[chosen], decided[chosen])
        return failing, working

    def evaluate_range(self, unit: Unit, counts: Ints, decided: Floats, q: Floats, r: Floats) -> Chances:
        failing, working = np.empty((2, len(counts)))
        for kind, chosen in self._by_strategy(decided):
            chances = kind.evaluate_range(unit, counts[chosen], decided[chosen], q[chosen], r[chosen])
            failing[chosen], working[chosen] = chances
        return failing, working

    def delivered(self, units: Sequence[Unit], counts: Ints, decided: Floats, level: float) -> Output:
        if not len(counts):
            return self.active.delivered(units, counts, decided, level)
        parts = [
            (chosen, kind.delivered(units, counts[chosen], decided[chosen], level))
            for kind, chosen in self._by_strategy(decided)
        ]
        return side_by_side(parts, len(counts))

    def running_patterns(self, units: Sequence[Unit], levels: Floats) -> Ints:
        return self.cold.running_patterns(units, levels)

    def outage_rate(self, units: Sequence[Unit], counts: Sequence[int], decided: Decided) -> float | None:
        return self.fixed(decided).outage_rate(units, counts, ())

    def assumptions(self, units: Sequence[Unit], decided: Decided) -> list[str]:
        return self.fixed(decided).assumptions(units, ())

    # The configurations that are allowed

    def values(self, most_units: int) -> list[Sequence[float]]:
        return [(0, 1)]

    @property
    def most_units(self) -> float:
        return self.cold.most_units

    @property
    def one_part_reason(self) -> str:
        return self.active.one_part_reason

    @property
    def adds_one_part(self) -> bool:
        return self.active.adds_one_part

    def may_mix(self, decided: Floats) -> Bools:
        return np.where(decided[:, 0] > 0, self.cold.may_mix(decided), self.active.may_mix(decided))

    def allows(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Bools:
        """Units that have aged are all active."""
        allowed = (decided[:, 0] == 0) | (counts @ [unit.age for unit in units] == 0)
        for kind, chosen in self._by_strategy(decided):
            allowed[chosen] &= kind.allows(units, counts[chosen], decided[chosen])
        return allowed

    def objections(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> list[str]:
        kind = self.fixed(tuple(decided[0]))
        return [] if kind.allows(units, counts, decided)[0] else kind.objections(units, counts, decided)

    def ways(self, units: Sequence[Unit], counts: Ints) -> tuple[Ints, Floats]:
        """With no spare, cold standby is the same as active, and is not listed."""
        rows, decided = super().ways(units, counts)
        distinct = (decided[:, 0] == 0) | (counts.sum(axis=1) > self.required)[rows]
        return rows[distinct], decided[distinct]

    def ways_of_row(self, unit: Unit, held: Ints) -> RowWays:
        if self.cold.one_part_reason:
            return super().ways_of_row(unit, held)
        waiting = self.cold.ways_of_row(unit, held)
        rows = np.concatenate([np.arange(len(held)), waiting.rows])
        decided = np.repeat([[0.0], [1.0]], [len(held), len(waiting.rows)], axis=0)
        return RowWays(rows, decided, {"active": np.concatenate([held, waiting.quantities["active"]])})

    # The shortcuts that solvers may take

    @property
    def mixes_in_parallel(self) -> bool:
        return self.active.is_parallel and (bool(self.cold.one_part_reason) or self.cold.adds_one_part)

    @property
    def mixes_by_chains(self) -> bool:
        return self.active.mixes_by_chains or self.cold.mixes_by_chains

    def saturation(self, unit: Unit) -> float:
        return max(self.active.saturation(unit), self.cold.saturation(unit))

    # Names in resource formulas

    def running(self, counts: Ints, decided: Floats) -> Ints:
        return np.where(decided > 0, self.cold.running(counts, decided), counts) if decided.size else counts

    def quantities_in_a_mix(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> dict[str, Floats]:
        return {"active": self.running(counts, decided).astype(float)}

    # Words for tables and reports

    def notes(self, decided: Decided) -> list[str]:
        return self.cold.notes(()) if decided[0] else [*self.active.notes(()), "active"]

    def describe(self, total: int, decided: Decided) -> str:
        return self.fixed(decided).describe(total, ())
