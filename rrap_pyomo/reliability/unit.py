"""One unit of a part. It keeps its rates and times, so that it can be asked about any mission."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from rrap_pyomo.reliability.chance import chance_of, loss_of
from rrap_pyomo.reliability.lifetimes import Exponential, Life
from rrap_pyomo.reliability.safety.device import Device


class Unit(NamedTuple):
    """`unreliability` and `reliability` are over a mission of `time` hours, or with `mttr` in the steady state."""

    unreliability: float
    reliability: float
    life: Life | None = None  # None for a bare probability
    time: float = 0.0
    mttr: float | None = None
    dormant_rate: float = 0.0
    common_cause: float = 0.0  # the beta factor
    fail_to_start: float = 0.0
    age: float = 0.0  # hours, when the mission starts
    capacity: float | None = None
    safety: Device | None = None
    shares_cause: bool = False  # whether `common_cause` is its subsystem's, which other rows share, and not its own
    is_kept: bool = False  # whether its row has installed units or a min_units
    columns: Mapping[str, float | str] | None = None  # its whole row, for a subsystem model of the user's

    def with_chances(self, q: float, r: float, life: Life | None = None) -> "Unit":
        return Unit._make((q, r, life, *self[3:]))

    def with_life(self, life: Life) -> "Unit":
        if self.mttr is None:
            return self.with_chances(*life.chances(self.time, self.age), life)
        assert isinstance(life, Exponential)
        up, down = life.hours, life.failures * self.mttr
        return self.with_chances(down / (up + down), up / (up + down), life)

    def at(self, time: float) -> "Unit":
        """The unit over another mission. A bare probability stays as it is."""
        return self._replace(time=time).with_life(self.life) if self.life else self

    def faster(self, factor: float) -> "Unit":
        """The unit with every hazard multiplied by the factor."""
        unit = self._replace(dormant_rate=self.dormant_rate * factor)
        if self.safety:
            unit = unit._replace(safety=self.safety.faster(factor))
        return unit.with_life(self.life.faster(factor)) if self.life else unit.with_hazard(factor * self.hazard)

    @property
    def hazard(self) -> float:
        """The life's hazard over the mission, and otherwise -ln r."""
        if self.life and self.mttr is None:
            return self.life.hazard(self.time)
        return loss_of(self.unreliability, self.reliability)

    def with_hazard(self, hazard: float) -> "Unit":
        if self.life and self.mttr is None:
            return self.with_life(self.life.with_hazard(hazard, self.time))
        if self.life and self.mttr and hazard < 700:
            return self.with_life(Exponential(math.expm1(hazard), self.mttr))
        return self.with_chances(*chance_of(hazard))
