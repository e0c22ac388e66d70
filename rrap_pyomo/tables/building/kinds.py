"""Which kind a subsystem is, from its row of the subsystems table and the settings. What has no model is refused."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rrap_pyomo.problem.system import Part
from rrap_pyomo.reliability.kinds.active import Active
from rrap_pyomo.reliability.kinds.best import BestStrategy
from rrap_pyomo.reliability.kinds.common_cause import CommonCause
from rrap_pyomo.reliability.kinds.kind import Redundancy
from rrap_pyomo.reliability.kinds.mixed import MixedStrategy
from rrap_pyomo.reliability.kinds.repairable import Repairable
from rrap_pyomo.reliability.kinds.safety import VotedGroup
from rrap_pyomo.reliability.kinds.standby import Standby
from rrap_pyomo.reliability.lifetimes import Exponential
from rrap_pyomo.reliability.unit import Unit
from rrap_pyomo.tables.rows import Faults, Row, Settings, quoted

_USUAL_VOTES = ((1, 1), (1, 2), (2, 3))
_MOST_EXPOSURE = 0.2  # of lambda_du x test_interval, beyond which the simplified equations overstate


@dataclass
class KindBuilder:
    name: str
    values: Mapping[str, Any]  # the subsystem's row, over the settings
    parts: Sequence[Part]
    rows: Sequence[Row]  # of those parts
    settings: Settings
    place: Callable[..., str]  # of the first of some columns of `values`
    faults: Faults

    def kind(self) -> Redundancy:
        measure = self.settings.get("measure", "reliability")
        if measure == "pfd":
            return self._voted_group()
        required, strategy = self.values.get("required", 1), self.values.get("strategy", "active")
        is_repaired = measure == "availability"
        active = self._active(required, is_repaired)
        if strategy == "active":
            return active
        for part in self.parts:
            self._check_spare(part, strategy)
        standby = self._repaired_standby(required, strategy) if is_repaired else self._standby(required, strategy)
        return BestStrategy(required, active=active, cold=standby) if strategy == "best" else standby

    def _refuse(self, what: str, fix: str, place: str) -> None:
        self.faults.add(f"Subsystem {quoted(self.name)}: there is no model for {what}.", fix, place)

    def _active(self, required: int, is_repaired: bool) -> Redundancy:
        shares_a_cause, crews = bool(self.values.get("common_cause")), self.values.get("crews") if is_repaired else None
        caused = [part.unit for part in self.parts if part.unit.common_cause]
        if crews:
            self._need_rates("repair crews", "Leave crews empty")
        if crews or any(unit.mttr is not None for unit in caused):
            return Repairable(required, "active", crews, shares_a_cause)
        return CommonCause(required, not shares_a_cause) if caused or shares_a_cause else Active(required)

    def _need_rates(self, what: str, otherwise: str) -> None:
        for part, row in zip(self.parts, self.rows, strict=True):
            if part.unit.mttr is None:
                place = part.origin.at(next((name for name in ("availability", "unavailability") if name in row), ""))
                self._refuse(f"{what} with a bare availability", f"{otherwise}, or give mtbf and mttr.", place)

    def _check_spare(self, part: Part, strategy: str) -> None:
        if part.unit.age and strategy != "best":
            fix = "Aged units are all active: set strategy to active or best."
            self._refuse(f"standby (strategy {strategy}) with an age", fix, part.origin.at("age"))
        if strategy == "warm" and "dormant_rate" not in part.columns and not _law(part.unit):
            cause = f"Subsystem {quoted(self.name)} is in warm standby, but {quoted(part.name)} has no dormant_rate."
            self.faults.add(cause, "Give one, or set strategy to cold.", part.origin.at("dormant_rate"))

    def _repaired_standby(self, required: int, strategy: str) -> Redundancy:
        self._need_rates(f"standby (strategy {strategy})", "Set strategy to active")
        if strategy == "mixed":
            self._refuse("the mixed strategy with availability", "Use active, cold or best.", self.place("strategy"))
        if self.values.get("switch", 1) < 1:
            fix = "Leave it empty, and give the spares a fail_to_start in components."
            self._refuse("a switch with availability", fix, self.place("switch"))
        return Repairable(required, "warm" if strategy == "warm" else "cold", self.values.get("crews"))

    def _standby(self, required: int, strategy: str) -> Redundancy:
        for part in self.parts:
            if not (law := _law(part.unit)) or part.unit.age:
                continue
            standby, place = f"standby (strategy {strategy}) with {law} lives", part.origin.at("life")
            others = {
                "required above 1": required > 1,
                "common_cause": part.unit.common_cause,
                "fail_to_start": part.unit.fail_to_start,
                "a rate_factor": self.settings.get("rate_factor", 1) != 1,
            }
            if strategy == "warm":
                self._refuse(f"warm standby with {law} lives", "Set strategy to cold or active.", place)
            elif strategy == "mixed" and law == "Weibull":
                self._refuse("the mixed strategy with Weibull lives", "Set strategy to cold, active or best.", place)
            for other in filter(others.get, others):
                self._refuse(f"{standby} and {other}", "Set strategy to active, or make the life exponential.", place)
        switch, each_changeover = self.values.get("switch", 1.0), self.values.get("switch_model") != "once"
        return (MixedStrategy if strategy == "mixed" else Standby)(
            required, strategy == "warm", switch, each_changeover
        )

    def _voted_group(self) -> Redundancy:
        values, name = self.values, quoted(self.name)
        if "required" in values:
            self._refuse(
                "required in a safety function", "Give the votes in voting, such as 2oo3.", self.place("required")
            )
        if values.get("strategy", "active") != "active":
            self._refuse("standby in a safety function", "Leave strategy empty.", self.place("strategy"))
        if "test_interval" not in values and self.settings.lacks("test_interval"):
            fix = "Give the hours between proof tests in test_interval, as a setting or a column of subsystems."
            self.faults.add(f"Subsystem {name} has no test_interval.", fix, self.place("measure"))
        least, most = values.get("min_units", 0), values.get("max_units")
        votes = tuple(
            (m, n) for m, n in values.get("voting", _USUAL_VOTES) if least <= n <= (n if most is None else most)
        )
        if not votes:
            cause = f"No vote of subsystem {name} has a number of units from min_units to max_units."
            self.faults.add(cause, "Correct voting, or the bounds.", self.place("voting", "max_units", "min_units"))
        intervals = tuple(map(float, values.get("test_interval", (1.0,))))
        for part, row in zip(self.parts, self.rows, strict=True):
            spares = [(m, n) for m, n in votes if m < n <= part.most_units]
            if spares and "common_cause" not in values and "common_cause" not in row:
                cause = f"Subsystem {name} may vote {spares[0][0]}oo{spares[0][1]}, but has no common_cause."
                fix = "Give the beta factor, such as 0.05, in subsystems or components. It usually decides the PFD."
                self.faults.add(cause, fix, self.place("voting") or part.origin.at())
            if (exposure := row.get("lambda_du", 0) * max(intervals)) > _MOST_EXPOSURE:
                self.faults.doubts.append(
                    f"{part.origin.at('lambda_du')}: lambda_du times the test interval is {exposure:.3g}. "
                    f"Beyond {_MOST_EXPOSURE}, the simplified equations overstate the PFD."
                )
        votes = votes or _USUAL_VOTES
        return VotedGroup(min(m for m, _ in votes), votes, intervals)


def _law(unit: Unit) -> str:
    """The name of a life that is not exponential."""
    return "" if isinstance(unit.life, Exponential | None) else type(unit.life).__name__
