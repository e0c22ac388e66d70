"""The PFD and the spurious trips of a voted group, by the simplified equations of IEC 61508-6, Annex B.

M of N devices must act, so the group fails once m = N - M + 1 have failed dangerously. The standard's equations are for
like devices. They are written here as sums over the devices, which equal the standard's where all are alike.
docs/safety.md explains each term.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import combinations_with_replacement, product

import numpy as np

from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.reliability.safety.device import Device

HOURS_A_YEAR = 8760
MOST_EXPOSURE = 0.2  # of lambda DU x T'. The equations keep only its first order, and beyond this they no longer hold

# In a larger or more tolerant vote, the sums for unlike devices can understate the PFD.
MOST_UNLIKE_DEVICES, MOST_UNLIKE_TOLERANCE = 3, 1


@dataclass(frozen=True)
class Vote:
    """The devices of one group, with the number of each, of which `required` must act."""

    devices: Mapping[Device, int]
    required: int
    test_interval: float | Floats  # with several intervals, each PFD and time has a value for each
    common_cause_diverse: float | None = None  # the beta of devices of more than one technology

    @property
    def size(self) -> int:
        return sum(self.devices.values())

    @property
    def fault_tolerance(self) -> int:
        """N - M"""
        return self.size - self.required

    @property
    def is_too_unlike(self) -> bool:
        is_large = self.size > MOST_UNLIKE_DEVICES or self.fault_tolerance > MOST_UNLIKE_TOLERANCE
        return is_large and len(self.devices) > 1

    @property
    def has_equations(self) -> bool:
        """A vote without them is never allowed in a design, and is scored as one that fails."""
        return self.fault_tolerance >= 0 and not self.is_too_unlike

    @property
    def pfd(self) -> float | Floats:
        return self.independent_pfd + self.common_cause_pfd if self.has_equations else math.inf

    @property
    def independent_pfd(self) -> float | Floats:
        """The part of the PFD in which the devices fail one by one.

        sum of D[d] t[d](1)                                                      if M = N
        sum over ordered choices d1 ... dm of L[d1] t[d1](1) ... L[dm] t[dm](m)  otherwise
        """
        if not self.fault_tolerance:
            return sum(n * device.dangerous * self.down_time(device, 1) for device, n in self.devices.items())
        alone = {device: self.independent_rate(device) for device in self.devices}
        total: float | Floats = 0.0
        for order in product(self.devices, repeat=self.fault_tolerance + 1):
            working, factors = dict(self.devices), []
            for i, device in enumerate(order, 1):
                factors.append(working[device] * alone[device] * self.down_time(device, i))
                working[device] -= 1
            total = total + reduce(np.multiply, factors)
        return total

    @property
    def common_cause_pfd(self) -> float | Floats:
        """The part of the PFD in which one cause takes m devices. Where M = N, `independent_pfd` has it already.

            C = the largest, over sets of m devices, of the geometric mean of b DU (T' / 2 + mttr) + bD DD mttr

        Taking the largest keeps one odd device from hiding the cause that two like ones share.
        """
        if not self.fault_tolerance:
            return 0.0
        sets = self._sets_of(self.fault_tolerance + 1)
        means = [_geometric_mean([(self._shared_pfd(d, among), n) for d, n in among.items()]) for among in sets]
        return reduce(np.maximum, means)

    @property
    def trips_a_year(self) -> float:
        """How often M devices have failed safe at once. With S = (1 - b) lambda S, an hour has

            sum of lambda S[d]                                                                   if M = 1
            sum over d, and over sets of M - 1 others o, of S[d] x product of S[o] mttr[o] + C'  otherwise

        C' is the largest, over sets of M devices, of the geometric mean of b lambda S.
        """
        if self.required == 1 or not self.has_equations:
            return HOURS_A_YEAR * sum(n * device.safe for device, n in self.devices.items())
        sets = list(self._sets_of(self.required))
        shared = max(
            float(_geometric_mean([(self.betas(d, among)[0] * d.safe, n) for d, n in among.items()])) for among in sets
        )
        return HOURS_A_YEAR * (sum(map(self._independent_trips, sets)) + shared)

    def down_time(self, device: Device, i: int) -> float | Floats:
        """The mean time for which the i-th of several failed devices is down.

        t(i) = (DU (T' / (i + 1) + mttr) + DD mttr) / D
        """
        if not device.dangerous:
            return 0.0
        hidden_time = device.mean_interval(self.test_interval) / (i + 1)
        return device.undetected / device.dangerous * hidden_time + device.mttr

    def independent_rate(self, device: Device) -> float:
        """L = (1 - b) DU + (1 - bD) DD"""
        beta, beta_detected = self.betas(device, self.devices)
        return (1 - beta) * device.undetected + (1 - beta_detected) * device.detected

    def betas(self, device: Device, among: Mapping[Device, int]) -> tuple[float, float]:
        """The device's beta and beta D in this set of devices: the diverse ones, or else its own."""
        technologies = {each.technology for each in among if each.technology}
        if self.common_cause_diverse is not None and len(technologies) > 1:
            return self.common_cause_diverse, self.common_cause_diverse / 2
        return device.common_cause, device.common_cause_detected

    def exposure(self, device: Device) -> float | Floats:
        """lambda DU x T', the expected number of hidden failures between the tests that find them."""
        return device.undetected * device.mean_interval(self.test_interval)

    def _sets_of(self, size: int) -> Iterator[Counter[Device]]:
        """Each set of this many of the group's devices, as the number of each device in it."""
        for chosen in map(Counter, combinations_with_replacement(self.devices, size)):
            if all(n <= self.devices[device] for device, n in chosen.items()):
                yield chosen

    def _shared_pfd(self, device: Device, among: Mapping[Device, int]) -> float | Floats:
        beta, beta_detected = self.betas(device, among)
        hidden_time = device.mean_interval(self.test_interval) / 2
        return beta * device.undetected * (hidden_time + device.mttr) + beta_detected * device.detected * device.mttr

    def _independent_trips(self, chosen: Mapping[Device, int]) -> float:
        """Trips an hour in which these devices fail one by one: any is the last, while the others are in repair."""
        total = 0.0
        for last in chosen:
            term = self.devices[last] * self._independent_safe_rate(last)
            for device, n in chosen.items():
                others, in_repair = (self.devices[device] - 1, n - 1) if device == last else (self.devices[device], n)
                is_down = self._independent_safe_rate(device) * device.mttr
                # C(others, in_repair) x is_down^in_repair, a factor at a time so that neither half overflows.
                term *= math.prod((others - k) / (k + 1) * is_down for k in range(in_repair))
            total += term
        return total

    def _independent_safe_rate(self, device: Device) -> float:
        return (1 - self.betas(device, self.devices)[0]) * device.safe


def _geometric_mean(values: list[tuple[float | Floats, int]]) -> float | Floats:
    """Each value comes with the number of times that it counts."""
    size = sum(n for _, n in values)
    return reduce(np.multiply, [value ** (n / size) for value, n in values])
