"""A voted group of a low-demand safety function. Its vote and its proof-test interval are decisions.

IEC 61508 adds the PFDs of groups in series, as solvers add losses, so a group's loss is its PFD.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rrap_pyomo.reliability.chance import Bools, Chances, Floats, Ints
from rrap_pyomo.reliability.kinds.kind import Decided, Redundancy, RowWays
from rrap_pyomo.reliability.safety.barriers import Barriers
from rrap_pyomo.reliability.safety.device import Device
from rrap_pyomo.reliability.safety.equations import (
    HOURS_A_YEAR,
    MOST_EXPOSURE,
    MOST_UNLIKE_DEVICES,
    MOST_UNLIKE_TOLERANCE,
    Vote,
)
from rrap_pyomo.reliability.unit import Unit

TRIPS, PFD = "trips a year", "average pfd"  # as names in formulas; no column can be spelt so


@dataclass(frozen=True)
class VotedGroup(Redundancy):
    votes: tuple[tuple[int, int], ...] = ((1, 1),)  # the choices of (M, N)
    intervals: tuple[float, ...] = (HOURS_A_YEAR,)
    barriers: Barriers = field(default_factory=Barriers)
    mixing: bool = False
    common_cause_diverse: float | None = None

    decisions = ("required", "test_interval")

    # The model

    def vote(self, units: Sequence[Unit], counts: Sequence[int], required: float, interval: float | Floats) -> Vote:
        """One configuration, at one test interval or at several."""
        return Vote(_devices(units, counts), int(required), interval, self.common_cause_diverse)

    def _votes_of(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Iterator[tuple[Ints, Vote]]:
        """The configurations in sets that differ only in their test intervals: their positions, and their vote."""
        keys = np.column_stack([counts, decided[:, 0]])
        order = np.lexsort(keys.T)
        for rows in np.split(order, np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1):
            if len(rows):
                yield rows, self.vote(units, counts[rows[0]].tolist(), decided[rows[0], 0], decided[rows, 1])

    def _pfds(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Floats:
        pfds = np.empty(len(counts))
        for rows, vote in self._votes_of(units, counts, decided):
            pfds[rows] = vote.pfd
        return pfds

    def evaluate(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Chances:
        losses = self._pfds(units, counts, decided)
        return -np.expm1(-losses), np.exp(-losses)

    def outside_model(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> str:
        vote = self.vote(units, counts[0].tolist(), *decided[0].tolist())
        for device in vote.devices:
            if (exposure := vote.exposure(device)) > MOST_EXPOSURE:
                return (
                    f'"{device.name}" has a lambda_DU times its mean test interval of {exposure:.3g}, '
                    f"and above {MOST_EXPOSURE} the equations for the PFD do not hold"
                )
        return ""

    def assumptions(self, units: Sequence[Unit], decided: Decided) -> list[str]:
        devices = list(_devices(units, [1] * len(units)))
        said = ["The simplified equations of IEC 61508-6, Annex B, for low demand."]
        if all(device.test_coverage == 1 for device in devices):
            said.append("A proof test finds every fault.")
        else:
            said.append("A fault that no test finds stays until the end of the mission.")
        if any(device.stroke_coverage for device in devices):
            said.append("Partial-stroke tests find some faults sooner.")
        if len(devices) > 1:
            said.append("Unlike devices share a cause at the geometric mean of their rates.")
        return said

    # The configurations that are allowed

    def values(self, most_units: int) -> list[Sequence[float]]:
        return [sorted({m for m, _ in self.votes}), self.intervals]

    @property
    def one_part_reason(self) -> str:
        return "" if self.mixing else "a vote"

    @property
    def most_mixed_units(self) -> float:
        return MOST_UNLIKE_DEVICES

    def allows(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> Bools:
        allowed = self._is_listed_interval(decided[:, 1])
        for rows, vote in self._votes_of(units, counts, decided):
            if (vote.required, vote.size) not in self.votes or self._objections_to(vote):
                allowed[rows] = False
        return allowed

    def objections(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> list[str]:
        return self._objections_to(self.vote(units, counts[0].tolist(), *decided[0].tolist()))

    def _objections_to(self, vote: Vote) -> list[str]:
        objections = list(self.barriers.objections(vote.devices, vote.fault_tolerance))
        if vote.is_too_unlike:
            objections.append(
                f"unlike devices may share a vote of up to {MOST_UNLIKE_DEVICES}, "
                f"with a fault tolerance of at most {MOST_UNLIKE_TOLERANCE}"
            )
        return objections

    def _is_listed_interval(self, intervals: Floats) -> Bools:
        distinct, places = np.unique(intervals, return_inverse=True)
        return np.asarray(np.isclose(distinct[:, None], self.intervals, rtol=1e-9, atol=0).any(axis=1))[places]

    def ways(self, units: Sequence[Unit], counts: Ints) -> tuple[Ints, Floats]:
        """Each vote is tried once, and then paired with every test interval."""
        totals = counts.sum(axis=1)
        pairs = [(row, m) for m, n in sorted(self.votes) for row in np.flatnonzero(totals == n).tolist()]
        rows, required = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        decided = np.column_stack([required, np.full(len(rows), self.intervals[0])])
        kept = self.allows(units, counts[rows], decided) & (self.mixing | ((counts[rows] > 0).sum(axis=1) == 1))
        return self._at_every_interval(rows[kept], required[kept])

    def _at_every_interval(self, rows: Ints, required: Ints) -> tuple[Ints, Floats]:
        choices = len(self.intervals)
        decided = np.column_stack([np.repeat(required, choices), np.tile(self.intervals, len(rows))])
        return np.repeat(rows, choices), decided.astype(float)

    def ways_of_row(self, unit: Unit, held: Ints) -> RowWays:
        """In a mix, a row may be part of any larger vote. Its share of the trips and the PFD is at least 0."""
        if not self.mixing:
            return super().ways_of_row(unit, held)
        pairs = {(row, m) for m, n in self.votes for row in np.flatnonzero((held > 0) & (held <= n)).tolist()}
        rows, decided = self._at_every_interval(*np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2).T)
        return RowWays(rows, decided, {TRIPS: np.zeros(len(rows)), PFD: np.zeros(len(rows))})

    def split_at(self, decided: Decided) -> tuple[Redundancy, list[Redundancy]]:
        """Another vote or another test interval is another design."""
        voting = replace(self, votes=tuple(vote for vote in self.votes if vote[0] == decided[0]))
        other_vote = replace(self, votes=tuple(vote for vote in self.votes if vote[0] != decided[0]))
        other_interval = replace(voting, intervals=tuple(each for each in self.intervals if each != decided[1]))
        rest: list[Redundancy] = [each for each in (other_vote, other_interval) if each.votes and each.intervals]
        return replace(voting, intervals=(decided[1],)), rest

    # Names in resource formulas

    def quantities(self, unit: Unit, units: Ints, decided: Floats) -> dict[str, Floats | float]:
        alone = self.quantities_in_a_mix([unit], units[:, None], decided)
        return {"active": units.astype(float), **{name: values[:, 0] for name, values in alone.items()}}

    def quantities_in_a_mix(self, units: Sequence[Unit], counts: Ints, decided: Floats) -> dict[str, Floats]:
        """The trips and the PFD belong to the group as a whole. Each row bears a share, by its number of devices."""
        trips, pfds = np.zeros((2, len(counts), 1))
        for rows, vote in self._votes_of(units, counts, decided):
            trips[rows, 0], pfds[rows, 0] = vote.trips_a_year, np.minimum(vote.pfd, 1.0)
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        decisions = {name: np.broadcast_to(decided[:, [k]], counts.shape) for k, name in enumerate(self.decisions)}
        return {TRIPS: trips * shares, PFD: pfds * shares, **decisions}

    # Words for tables and reports

    def cells(self, decided: Decided) -> dict[str, str | float]:
        return {"required": int(decided[0]), "test_interval": float(decided[1])}

    def notes(self, decided: Decided) -> list[str]:
        return [f"{decided[0]:g} needed", f"tested every {decided[1]:,g} h"]

    def describe(self, total: int, decided: Decided) -> str:
        return f"{decided[0]:g}oo{total}, {self.notes(decided)[1]}" if total else "left out"


def _devices(units: Sequence[Unit], counts: Sequence[int]) -> dict[Device, int]:
    return {unit.safety: n for unit, n in zip(units, counts, strict=True) if n and unit.safety}
