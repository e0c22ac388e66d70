"""A voted group of a low-demand safety function, by the simplified equations of IEC 61508-6, Annex B.

M of N units must act. With T the proof-test interval, m = N - M + 1, D = DU + DD and L = (1 - b) DU + (1 - bD) DD,
the i-th of several failed channels is down for a mean time of

    t(i) = (DU (T / (i + 1) + mttr) + DD mttr) / D

    PFD = N D t(1)                                                                  if M = N
    PFD = N! / (M - 1)! x L^m x t(1) ... t(m) + b DU (T / 2 + mttr) + bD DD mttr    otherwise

The standard adds the PFDs of groups in series, as solvers add losses, so a group's loss is its PFD.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rrap_pyomo.reliability.chance import Bools, Chances, Floats, Ints
from rrap_pyomo.reliability.kinds.kind import Decided, Redundancy
from rrap_pyomo.reliability.unit import Unit

HOURS_A_YEAR = 8760
TRIPS, PFD = "trips a year", "average pfd"  # as names in formulas; no column can be spelt so


@dataclass(frozen=True)
class VotedGroup(Redundancy):
    votes: tuple[tuple[int, int], ...] = ((1, 1),)  # the choices of (M, N)
    intervals: tuple[float, ...] = (HOURS_A_YEAR,)

    decisions = ("required", "test_interval")

    @property
    def one_part_reason(self) -> str:
        return "a vote"

    def assumptions(self, units: Sequence[Unit], decided: Decided) -> list[str]:
        return ["The simplified equations of IEC 61508-6, Annex B, for low demand. A proof test finds every fault."]

    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        held = zip(counts.argmax(axis=1).tolist(), counts.max(axis=1).tolist(), decided.tolist(), strict=True)
        losses = np.array([average_pfd(units[p], int(m), n, interval) for p, n, (m, interval) in held])
        return -np.expm1(-losses), np.exp(-losses)

    def quantities(self, unit: Unit, units: Ints, decided: Floats) -> dict[str, Any]:
        held = [(int(m), n, interval) for n, (m, interval) in zip(units.tolist(), decided.tolist(), strict=True)]
        return {
            "active": units.astype(float),
            TRIPS: np.array([trips_a_year(unit, m, n) for m, n, _ in held]),
            PFD: np.minimum([average_pfd(unit, *each) for each in held], 1.0),
            **dict(zip(self.decisions, decided.T, strict=True)),
        }

    def values(self, most_units: int) -> list[Sequence[float]]:
        return [sorted({m for m, _ in self.votes}), self.intervals]

    def allows(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Bools:
        votes = np.column_stack([decided[:, 0], counts.sum(axis=1)])
        is_tested = np.isclose(decided[:, 1:], self.intervals, rtol=1e-9, atol=0).any(axis=1)
        return np.asarray((votes[:, None] == self.votes).all(axis=2).any(axis=1) & is_tested)

    def split_at(self, decided: Decided) -> tuple[Redundancy, list[Redundancy]]:
        """Another vote or another test interval is another design."""
        voting = replace(self, votes=tuple(vote for vote in self.votes if vote[0] == decided[0]))
        other_vote = replace(self, votes=tuple(vote for vote in self.votes if vote[0] != decided[0]))
        other_interval = replace(voting, intervals=tuple(each for each in self.intervals if each != decided[1]))
        rest: list[Redundancy] = [each for each in (other_vote, other_interval) if each.votes and each.intervals]
        return replace(voting, intervals=(decided[1],)), rest

    def cells(self, decided: Decided) -> dict[str, str | float]:
        return {"required": int(decided[0]), "test_interval": float(decided[1])}

    def notes(self, decided: Decided) -> list[str]:
        return [f"{decided[0]:g} needed", f"tested every {decided[1]:,g} h"]

    def describe(self, total: int, decided: Decided) -> str:
        return f"{decided[0]:g}oo{total}, {self.notes(decided)[1]}" if total else "left out"


def average_pfd(unit: Unit, m: int, n: int, interval: float) -> float:
    assert unit.safety is not None
    undetected, detected, _, mttr = unit.safety[:4]
    beta_detected = unit.safety.common_cause_detected
    if n < m:
        return math.inf
    down = [undetected * (interval / (i + 1) + mttr) + detected * mttr for i in range(1, n - m + 2)]  # D t(i)
    if m == n or not down[0]:
        return n * down[0]
    alone = ((1 - unit.common_cause) * undetected + (1 - beta_detected) * detected) / (undetected + detected)
    shared = unit.common_cause * undetected * (interval / 2 + mttr) + beta_detected * detected * mttr
    return math.prod((n - i) * alone * each for i, each in enumerate(down)) + shared


def trips_a_year(unit: Unit, m: int, n: int) -> float:
    """An hour has N S trips if M = 1, and otherwise N C(N - 1, M - 1) ((1 - b) S)^M mttr^(M - 1) + b S."""
    assert unit.safety is not None
    safe, alone = unit.safety.safe, (1 - unit.common_cause) * unit.safety.safe
    if m == 1 or n < m:
        return HOURS_A_YEAR * n * safe
    others = math.prod((n - i) / i * alone * unit.safety.mttr for i in range(1, m))
    return HOURS_A_YEAR * (n * alone * others + unit.common_cause * safe)
