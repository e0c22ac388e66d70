"""One unit of a part. It keeps its rates and times, so that it can be asked about any mission."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from rrap_pyomo.reliability.chance import chance_of, loss_of
from rrap_pyomo.reliability.lifetimes import Exponential, Life, Weibull
from rrap_pyomo.reliability.safety.device import Device


@dataclass(frozen=True, eq=False)
class TypedRow:
    """A components row as it was typed, with the life that it then had."""

    columns: Mapping[str, Any]
    life: Life | None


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
    row: TypedRow | None = None  # only for a subsystem model of the user's

    def with_chances(self, q: float, r: float, life: Life | None = None) -> "Unit":
        """The unit with other chances, and with the life that gives them, if any."""
        return Unit._make((q, r, life, *self[3:]))

    def with_life(self, life: Life) -> "Unit":
        """The unit with another life, and with the chances that follow from it."""
        if self.mttr is None:
            return self.with_chances(*life.chances(self.time, self.age), life)
        assert isinstance(life, Exponential)
        up, down = life.hours, life.failures * self.mttr
        return self.with_chances(down / (up + down), up / (up + down), life)

    def at(self, time: float) -> "Unit":
        """The unit over another mission. A bare probability stays as it is."""
        if self.life:
            return self._replace(time=time).with_life(self.life)
        return self._replace(time=time) if self.row else self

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
        """The unit with the life, or else the bare probability, that has this `hazard`."""
        if self.life and self.mttr is None:
            return self.with_life(self.life.with_hazard(hazard, self.time))
        if self.life and self.mttr and hazard < 700:
            return self.with_life(Exponential(math.expm1(hazard), self.mttr))
        return self.with_chances(*chance_of(hazard))

    def as_mapping(self) -> dict[str, Any]:
        """What a subsystem model of the user's sees. The columns of a life follow a change in its hazard."""
        assert self.row is not None
        columns = dict(self.row.columns)
        life, typed = self.life, self.row.life
        if life != typed and life and typed and typed.hazard(1.0):
            factor = life.hazard(1.0) / typed.hazard(1.0)
            slower = 1 / factor if factor else math.inf
            changes = {"failure_rate": factor, "dormant_rate": factor, "mtbf": slower}
            if isinstance(life, Weibull):
                changes["scale"] = slower ** (1 / life.shape)
            columns |= {name: columns[name] * change for name, change in changes.items() if name in columns}
        if self.time:
            columns["mission_time"] = self.time
        if not math.isnan(self.reliability):
            columns |= {"unreliability": self.unreliability, "reliability": self.reliability}
        return columns
