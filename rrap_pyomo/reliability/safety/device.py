"""The data of one device of a safety function, as its safety manual gives them."""

from typing import NamedTuple

import numpy as np

from rrap_pyomo.reliability.chance import Floats


class Device(NamedTuple):
    """Rates are failures per hour, by the classes of IEC 61508, and times are in hours."""

    undetected: float  # lambda DU
    detected: float  # lambda DD
    safe: float  # lambda S
    mttr: float
    common_cause: float = 0.0  # beta
    common_cause_detected: float = 0.0  # beta D
    test_coverage: float = 1.0
    stroke_coverage: float = 0.0
    stroke_interval: float = 0.0
    mission_time: float = 0.0  # how long a fault stays that no test finds
    device_type: str | None = None  # "A" or "B"
    stated_sff: float | None = None
    systematic_capability: int | None = None
    technology: str | None = None
    name: str = ""

    @property
    def dangerous(self) -> float:
        """lambda D = lambda DU + lambda DD"""
        return self.undetected + self.detected

    @property
    def diagnostic_coverage(self) -> float:
        """lambda DD / lambda D"""
        return self.detected / self.dangerous if self.dangerous else 1.0

    @property
    def safe_failure_fraction(self) -> float:
        """The stated SFF, or else (lambda S + lambda DD) / (lambda S + lambda D)."""
        if self.stated_sff is not None:
            return self.stated_sff
        total = self.safe + self.dangerous
        return (self.safe + self.detected) / total if total else 1.0

    def mean_interval(self, test_interval: float | Floats) -> float | Floats:
        """The time between the tests that find a hidden fault, as a mean over all hidden faults.

            T' = s min(stroke_interval, T) + (c - s) T + (1 - c) mission_time

        A partial stroke finds the share s of them, a proof test the share c, and the rest stay to the mission's end.
        """
        found_by_stroke = self.stroke_coverage * np.minimum(self.stroke_interval, test_interval)
        found_by_proof_test = (self.test_coverage - self.stroke_coverage) * test_interval
        never_found = (1 - self.test_coverage) * self.mission_time
        return never_found + found_by_proof_test + found_by_stroke

    def faster(self, factor: float) -> "Device":
        """The device with every failure rate multiplied by the factor."""
        return self._replace(
            undetected=factor * self.undetected, detected=factor * self.detected, safe=factor * self.safe
        )
