"""The three barriers that a SIL must pass: the PFD, the architecture and the systematic capability.

Each function gives the highest SIL that its barrier allows, where 0 is no SIL and None is "not assessed". The two
routes for the architecture are those of IEC 61508-2, as public summaries and vendors' safety manuals give them.
"""

from collections.abc import Collection
from typing import Literal

from rrap_pyomo.reliability.safety.device import Device
from rrap_pyomo.tolerances import TOLERANCE

Route = Literal["2H", "1H", "none"]

HIGHEST_SIL = 4
LEAST_DIAGNOSTIC_COVERAGE = 0.6  # of a device of type B on route 2H

# Each triple has the SIL for a fault tolerance of 0, of 1, and of 2 or more.
_ROUTE_2H = (2, 3, 4)
_ROUTE_1H = {  # by the type of the device, and then by the least safe failure fraction of a band
    "A": {0.99: (3, 4, 4), 0.9: (3, 4, 4), 0.6: (2, 3, 4), 0.0: (1, 2, 3)},
    "B": {0.99: (3, 4, 4), 0.9: (2, 3, 4), 0.6: (1, 2, 3), 0.0: (0, 1, 2)},
}


def pfd_limit(sil: int) -> float:
    """The PFD of this SIL lies strictly under 10^-sil."""
    return float(f"1e-{sil}")


def sil_by_pfd(pfd: float) -> int:
    """A PFD that differs from the edge of a band only by rounding is on that edge, and so in the lower SIL."""
    return sum(pfd <= pfd_limit(sil) * (1 - TOLERANCE) for sil in range(1, HIGHEST_SIL + 1))


def sil_by_architecture(devices: Collection[Device], fault_tolerance: int, route: Route) -> int | None:
    """Every device of the group must allow the SIL."""
    if route == "none":
        return None
    if fault_tolerance < 0:
        return 0
    column = min(fault_tolerance, 2)
    if route == "2H":
        return 0 if any(map(lacks_diagnostics, devices)) else _ROUTE_2H[column]
    if any(device.device_type is None for device in devices):
        return None
    return min(_route_1h_row(device)[column] for device in devices)


def lacks_diagnostics(device: Device) -> bool:
    """Whether route 2H leaves this device out, whatever the SIL."""
    return device.device_type == "B" and not _reaches(device.diagnostic_coverage, LEAST_DIAGNOSTIC_COVERAGE)


def sil_by_capability(devices: Collection[Device]) -> int | None:
    """The least systematic capability among the devices that state one."""
    stated = [device.systematic_capability for device in devices if device.systematic_capability is not None]
    return min(stated, default=None)


def _route_1h_row(device: Device) -> tuple[int, int, int]:
    assert device.device_type is not None
    bands = _ROUTE_1H[device.device_type]
    return next(row for least, row in bands.items() if _reaches(device.safe_failure_fraction, least))


def _reaches(fraction: float, least: float) -> bool:
    """A fraction of rates that is exactly 60% may be computed as just under it."""
    return fraction >= least * (1 - TOLERANCE)
