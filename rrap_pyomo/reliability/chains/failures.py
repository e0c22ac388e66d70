"""The failures of unlike units in one subsystem. A state is the number of good units in each components row.

The order of the rows is the order of use, so a state also says which units run: the first good ones.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from rrap_pyomo.tolerances import TOLERANCE

State = tuple[int, ...]


class RowRates(NamedTuple):
    """One unit of a components row. Rates are per hour under repair, and per mission otherwise."""

    rate: float  # of failures while it runs
    dormant_rate: float  # of failures while it waits
    common_cause: float  # the beta factor
    shares_cause: bool  # whether that is the subsystem's cause, and not the row's own
    fail_to_start: float
    capacity: float


class Failure(NamedTuple):
    """A transition of the chain."""

    after: State
    rate: float
    stops_running_units: bool  # if so, spares need a changeover. Otherwise a waiting unit has failed


@dataclass(frozen=True)
class FailureChain:
    rows: tuple[RowRates, ...]
    required: int
    has_spares: bool  # if not, every good unit runs
    demand: float = 0.0  # the capacity that must run, beside the required number of units
    _failures: dict[State, list[Failure]] = field(default_factory=dict, compare=False)
    _starts: dict[tuple[State, State], dict[State, float]] = field(default_factory=dict, compare=False)

    def running(self, good: State) -> State:
        """The first good units, until there are enough."""
        if not self.has_spares:
            return good
        running = (0,) * len(good)
        while (row := self._row_to_start(good, running)) is not None:
            running = _changed(running, row, +1)
        return running

    def failures(self, good: State) -> list[Failure]:
        """Every way in which this state can lose units. It is the same whatever the subsystem holds in all."""
        if good not in self._failures:
            self._failures[good] = list(self._list_failures(good))
        return self._failures[good]

    def _list_failures(self, good: State) -> Iterator[Failure]:
        running = self.running(good)
        for p, row in enumerate(self.rows):
            if rate := (good[p] - running[p]) * row.dormant_rate:
                yield Failure(_changed(good, p, -1), rate, stops_running_units=False)
            if rate := running[p] * (1 - row.common_cause) * row.rate:
                yield from self._with_spares_tried(_changed(good, p, -1), _changed(running, p, -1), rate)
        for taken, rate in self._common_causes:
            if any(running[p] for p in taken):
                yield from self._with_spares_tried(_without(good, taken), _without(running, taken), rate)

    @cached_property
    def _common_causes(self) -> list[tuple[set[int], float]]:
        """Each event that takes whole rows, with its rate.

        A row's own cause takes that row, at b L. With L1 < L2 < ... the distinct rates of the rows that share the
        subsystem's cause, and L0 = 0, an event at b (Li - Li-1) takes each of those rows whose rate is Li or more.
        """
        sharing = {p: row for p, row in enumerate(self.rows) if row.shares_cause}
        events = [({p}, row.common_cause * row.rate) for p, row in enumerate(self.rows) if p not in sharing]
        lower = 0.0
        for rate, beta in sorted({(row.rate, row.common_cause) for row in sharing.values()}):
            events.append(({p for p, row in sharing.items() if row.rate >= rate}, beta * (rate - lower)))
            lower = rate
        return [(taken, rate) for taken, rate in events if rate]

    def _with_spares_tried(self, good: State, running: State, rate: float) -> Iterator[Failure]:
        for after, chance in self._after_starting(good, running).items():
            yield Failure(after, rate * chance, stops_running_units=True)

    def _after_starting(self, good: State, running: State) -> dict[State, float]:
        """The chance of each state, once waiting units have been tried in order until enough run or none waits."""
        if (good, running) in self._starts:
            return self._starts[good, running]
        ends: dict[State, float] = defaultdict(float)
        trying = {(good, running): 1.0}
        while trying:
            next_tries: dict[tuple[State, State], float] = defaultdict(float)
            for (left, started), chance in trying.items():
                p = self._row_to_start(left, started)
                if p is None:
                    ends[left] += chance
                    continue
                fails = self.rows[p].fail_to_start
                if fails < 1:
                    next_tries[left, _changed(started, p, +1)] += chance * (1 - fails)
                if fails > 0:
                    next_tries[_changed(left, p, -1), started] += chance * fails
            trying = next_tries
        self._starts[good, running] = ends
        return ends

    def _row_to_start(self, good: State, running: State) -> int | None:
        """The row of the next unit to start, or None if enough run or none waits."""
        if sum(running) >= self.required:
            capacity = sum(units * row.capacity for units, row in zip(running, self.rows, strict=True))
            if capacity >= self.demand * (1 - TOLERANCE):
                return None
        return next((p for p in range(len(good)) if good[p] > running[p]), None)


def _changed(state: State, row: int, change: int) -> State:
    return (*state[:row], state[row] + change, *state[row + 1 :])


def _without(state: State, rows: set[int]) -> State:
    return tuple(0 if p in rows else units for p, units in enumerate(state))
