"""The three barriers that a SIL must pass: the PFD, the architecture and the systematic capability.

Each function gives the highest SIL that its barrier allows, where 0 is no SIL and None is "not assessed". The two
routes for the architecture are those of IEC 61508-2, as public summaries and vendors' safety manuals give them.
"""

from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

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


class Barriers(NamedTuple):
    """What a voted group must meet beside its share of the PFD."""

    sil: int | None = None  # the function's target, if that is a SIL
    route: Route = "2H"
    min_hft: int = 0

    def objections(self, devices: Collection[Device], fault_tolerance: int) -> Iterator[str]:
        """Each barrier that these devices fail, in a vote with this fault tolerance."""
        if fault_tolerance < self.min_hft:
            yield f"min_hft is {self.min_hft}, but the fault tolerance is {fault_tolerance}"
        if self.sil is None:
            return
        for device in devices:
            if (capability := device.systematic_capability) is not None and capability < self.sil:
                yield f'"{device.name}" has a systematic capability of {capability}, under SIL {self.sil}'
            allowed = sil_by_architecture([device], fault_tolerance, self.route)
            if allowed is not None and allowed < self.sil:
                yield f"by architecture (route {self.route}), {self._shortfall(device, fault_tolerance, allowed)}"

    def _shortfall(self, device: Device, fault_tolerance: int, allowed: int) -> str:
        if self.route == "2H" and lacks_diagnostics(device):
            return (
                f'"{device.name}" is of type B, and its diagnostics find {device.diagnostic_coverage:.1%} of '
                f"dangerous failures, under {LEAST_DIAGNOSTIC_COVERAGE:.0%}"
            )
        reach = f"SIL {allowed}" if allowed else "no SIL"
        shortfall = f"a fault tolerance of {fault_tolerance} allows {reach}, not SIL {self.sil}"
        if self.route == "1H":
            sff = device.safe_failure_fraction
            shortfall += f', for "{device.name}" of type {device.device_type} with an SFF of {sff:.1%}'
        return shortfall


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
