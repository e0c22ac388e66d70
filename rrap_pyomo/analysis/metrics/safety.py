"""A safety function in the terms of IEC 61508."""

import math
from typing import Any

from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.scoring import subsystem_usage
from rrap_pyomo.tables.building.resources import SPURIOUS_TRIPS

EQUATIONS = "The simplified equations of IEC 61508-6, Annex B, for low demand"
NOT_ASSESSED = "Architectural constraints and systematic capability"
_HIGHEST_SIL = 4


def sil_band(pfd: float) -> int:
    """SIL n holds a PFD under 10^-n. 0 is no SIL."""
    return sum(pfd < float(f"1e-{level}") for level in range(1, _HIGHEST_SIL + 1))


def safety_figures(design: Design) -> dict[str, Any]:
    system, pfd, groups = design.system, design.unreliability, []
    j = [resource.name for resource in system.resources].index(SPURIOUS_TRIPS)
    pfds = [min(each, 1.0) for each in design.subsystem_unreliabilities]
    for subsystem, choice, own in zip(system.subsystems, design.choices, pfds, strict=True):
        if not (units := sum(choice.counts)):
            continue
        cells = subsystem.kind.cells(choice.decisions)
        groups.append(
            {
                "subsystem": subsystem.name,
                "component": subsystem.parts[choice.counts.index(max(choice.counts))].name,
                "vote": f"{cells['required']}oo{units}",
                "fault_tolerance": units - int(cells["required"]),
                "test_interval": cells["test_interval"],
                "pfd": own,
                "share": own / math.fsum(pfds) if own else 0.0,
                "spurious_trips": float(subsystem_usage(system, subsystem, *choice.arrays)[0, j]),
            }
        )
    trips = design.amounts[j]
    return {
        "pfd": pfd,
        "risk_reduction_factor": 1 / pfd if pfd else None,
        "sil": sil_band(pfd),
        "years_between_spurious_trips": 1 / trips if trips else None,
        "voted_groups": groups,
        "equations": EQUATIONS,
        "not_assessed": NOT_ASSESSED,
    }
