"""The strategy as a decision: active units, or one part in cold standby."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rrap_pyomo.reliability.chance import Bools, Chances, Floats, Ints
from rrap_pyomo.reliability.kinds.kind import Decided, DesignColumn, Redundancy
from rrap_pyomo.reliability.unit import Unit


@dataclass(frozen=True)
class BestStrategy(Redundancy):
    active: Redundancy = field(kw_only=True)
    cold: Redundancy = field(kw_only=True)

    decisions = ("standby",)  # 0 or 1
    design_columns = (DesignColumn("strategy", ("active", "cold"), optional_in_a_mix=True),)

    @property
    def one_part_reason(self) -> str:
        return self.active.one_part_reason

    @property
    def mixes_in_parallel(self) -> bool:
        return self.active.is_parallel

    def assumptions(self, units: Sequence[Unit], decided: Decided) -> list[str]:
        return self.fixed(decided).assumptions(units, ())

    def working_units(self, unit: Unit, held: Ints, decided: Floats, running: int, top: int) -> Floats:
        cold, active = (kind.working_units(unit, held, decided, running, top) for kind in (self.cold, self.active))
        return np.where(decided > 0, cold, active)

    @property
    def most_units(self) -> float:
        return self.cold.most_units

    def crews_for(self, units: int) -> int:
        return self.cold.crews_for(units)

    def evaluate_range(self, unit: Unit, counts: Ints, decided: Floats, q: Floats, r: Floats) -> Chances:
        failing, working = self.active.evaluate_range(unit, counts, decided, q, r)
        if (waits := decided[:, 0] > 0).any():
            failing[waits], working[waits] = self.cold.evaluate_range(
                unit, counts[waits], decided[waits], q[waits], r[waits]
            )
        return failing, working

    def allows(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Bools:
        """Units that have aged are all active."""
        return (decided[:, 0] == 0) | (counts @ [unit.age for unit in units] == 0)

    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        failing, working = self.active.evaluate(units, counts, decided)
        if (waits := decided[:, 0] > 0).any():
            failing[waits], working[waits] = self.cold.evaluate(units, counts[waits], decided[waits])
        return failing, working

    def saturation(self, unit: Unit) -> float:
        return max(self.active.saturation(unit), self.cold.saturation(unit))

    def values(self, most_units: int) -> list[Sequence[float]]:
        return [(0, 1)]

    def may_mix(self, decided: Floats) -> Bools:
        return self.active.may_mix(decided) & (decided[:, 0] == 0)

    def ways(self, units: Sequence[Unit], counts: Ints) -> tuple[Ints, Floats]:
        rows, decided = super().ways(units, counts)
        distinct = (decided[:, 0] == 0) | (counts.sum(axis=1) > self.required)[rows]
        return rows[distinct], decided[distinct]

    def fixed(self, decided: Decided) -> Redundancy:
        return self.cold if decided[0] else self.active

    def running(self, counts: Ints, decided: Floats) -> Ints:
        return np.where(decided > 0, self.cold.running(counts, decided), counts) if decided.size else counts

    def notes(self, decided: Decided) -> list[str]:
        return self.fixed(decided).notes(()) + ["active"] * (not decided[0])

    def describe(self, total: int, decided: Decided) -> str:
        return self.fixed(decided).describe(total, ())
