"""Which kind a subsystem is, from its row of the subsystems table and the settings."""

from collections.abc import Mapping
from typing import Any

from rrap_pyomo.reliability.redundancy.active import Active
from rrap_pyomo.reliability.redundancy.best import BestStrategy
from rrap_pyomo.reliability.redundancy.common_cause import CommonCause
from rrap_pyomo.reliability.redundancy.kind import Redundancy
from rrap_pyomo.reliability.redundancy.standby import Standby


def kind_of(values: Mapping[str, Any]) -> Redundancy:
    required, strategy = values.get("required", 1), values.get("strategy", "active")
    active = CommonCause(required) if values.get("common_cause") else Active(required)
    if strategy == "active":
        return active
    standby = Standby(required, strategy == "warm", values.get("switch", 1.0), values.get("switch_model") != "once")
    return BestStrategy(required, active=active, cold=standby) if strategy == "best" else standby
