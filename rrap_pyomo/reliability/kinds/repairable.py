"""Repairable units with standby, repair crews or a common cause: a Markov chain on the number j of failed units.

The chain falls by one step at a time, so the flow balance across each cut gives its steady state with no
subtraction. With m the mean time to repair:

    P[j + 1] min(j + 1, crews) / m = sum over i <= j of  P[i] x (the rate from i to beyond j)

A failure alone leads from i beyond j if the next j - i spares all fail to start. A common cause leads to j = n.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rrap_pyomo.reliability.chance import Chances, Floats, Ints
from rrap_pyomo.reliability.kinds.active import k_out_of_n
from rrap_pyomo.reliability.kinds.common_cause import CommonCause, shared_causes
from rrap_pyomo.reliability.kinds.kind import Decided, Redundancy
from rrap_pyomo.reliability.kinds.standby import failures_to_start
from rrap_pyomo.reliability.unit import Unit

MAX_REPAIRED_UNITS = 2_000


@dataclass(frozen=True)
class Repairable(Redundancy):
    strategy: Literal["active", "cold", "warm"] = "active"
    crews: int | None = None  # None: one for every unit
    shares_a_cause: bool = False  # whether the subsystem has a common cause, and not just some of its rows

    @property
    def most_units(self) -> float:
        return MAX_REPAIRED_UNITS

    @property
    def one_part_reason(self) -> str:
        if self.follows_demand:
            return "standby"
        if self.crews:
            return "repair crews"
        return "a common cause" if self.shares_a_cause else ""

    @property
    def follows_demand(self) -> bool:
        return self.strategy != "active"

    def assumptions(self, units: Sequence[Unit], decided: Decided) -> list[str]:
        crews = f"{self.crews} at a time" if self.crews else "all at once"
        said = [f"The steady state of a Markov chain, in which failed units are repaired {crews}."]
        if self.follows_demand:
            fails = "fail at their dormant rate, which is noticed at once" if self.strategy == "warm" else "do not fail"
            said += [f"Waiting spares {fails}. A changeover takes no time.", *failures_to_start(units)]
        return said + shared_causes(units)

    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        k = self.required
        # Parts that no configuration holds need no chain.
        held = [(unit, column) for unit, column in zip(units, counts.T, strict=True) if column.any()]
        held = held or [(units[0], counts[:, 0])]
        if self.one_part_reason and all(unit.mttr is not None for unit in units):  # only enough or too few matters
            return k_out_of_n(self._chain(unit, column, k, k - 1, k) for unit, column in held)
        return k_out_of_n(self.working_units(unit, column, decided, k, k) for unit, column in held)

    def working_units(self, unit: Unit, held: Ints, decided: Floats, running: int, top: int) -> Floats:
        if unit.mttr is None:
            return CommonCause().working_units(unit, held, decided, running, top)
        return self._chain(unit, held, running, 0, top)

    def _chain(self, unit: Unit, held: Ints, running: int, low: int, top: int) -> Floats:
        """[configuration, w]: the chances of `low` working units or fewer, of each number between, and of `top` or
        more.

        The states are added one by one, for all numbers of units at once, and are scaled to add up to 1 at each
        step.
        """
        assert unit.life is not None
        assert unit.mttr is not None
        n, rows = np.unique(held, return_inverse=True)
        each, rate = np.arange(len(n)), unit.life.hazard(unit.mttr)  # rates are per mean time to repair
        dormant = unit.dormant_rate * unit.mttr if self.strategy == "warm" else 0.0
        found = np.zeros((len(n), top - low + 1))
        found[each, np.clip(n, low, top) - low] = 1.0
        # All are shares of the states so far. `passing` is the flow of lone failures that crosses the last cut.
        state, passing = np.ones(len(n)), np.zeros(len(n))
        for j in range(int(n.max(initial=0))):
            left = np.maximum(n - j, 0)
            runs = np.minimum(left, running) if self.follows_demand else left
            tried = passing * unit.fail_to_start * (self.follows_demand & (left >= running))
            passing = tried + state * runs * (1 - unit.common_cause) * rate
            flow = passing + state * (left - runs) * dormant + (left > 0) * unit.common_cause * rate
            added = flow / min(j + 1, self.crews_for(j + 1))
            state, passing = added / (1 + added), passing / (1 + added)
            found /= 1 + added[:, None]
            found[each, np.minimum(np.maximum(left - 1, low), top) - low] += state
        return found[rows]

    def crews_for(self, units: int) -> int:
        return self.crews or units

    def running(self, counts: Ints, decided: Floats) -> Ints:
        return np.minimum(counts, self.required) if self.follows_demand else counts

    @property
    def strategy_name(self) -> str:
        return self.strategy

    def notes(self, decided: Decided) -> list[str]:
        notes = super().notes(decided)
        if self.follows_demand:
            notes.append(f"{self.strategy} standby")
        if self.crews:
            notes.append("1 crew" if self.crews == 1 else f"{self.crews} crews")
        return notes

    def describe(self, total: int, decided: Decided) -> str:
        vote = super().describe(total, decided)
        return f"{vote}, {self.strategy} standby" if self.follows_demand and total > self.required else vote
