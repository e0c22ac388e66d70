"""What a solver is given beside the problem: a clock, a count of work, a wanted gap, a seed and a start."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal

from rrap_pyomo.problem.design import Design

StopReason = Literal[
    "finished",  # the method ran to its end, with or without a proof
    "gap",  # the design is within the gap that was asked for
    "time limit",
    "interrupted",  # by Ctrl-C
    "memory",
    "size limit",  # a proof would pass one of the limits in docs/limits.md, which the message names
    "work limit",  # a side problem used up the work that it was allowed
]

_CELLS_A_STEP = 200_000  # numpy passes over this many numbers a few times in a millisecond


class OutOfTime(Exception):
    """Raised by `Run.check`, for steps that have nothing to return half done."""


@dataclass
class Progress:
    """The latest objective and lower bound, for a display in another thread to read."""

    objective: float | None = None
    bound: float | None = None


@dataclass
class Work:
    """The steps that a solve and all its side problems have taken. A step is very roughly a millisecond.

    Unlike seconds, steps do not depend on the machine or its load. A solver that shares its effort between methods
    counts steps, so that the same problem always gives the same design.
    """

    steps: float = 0.0


@dataclass(frozen=True)
class Run:
    deadline: float = math.inf  # on the clock of time.perf_counter
    gap: float = 0.0  # a solver may stop once its gap is this small
    seed: int = 0
    start: Design | None = None  # feasible, and a design of the system being solved
    interrupted: threading.Event = field(default_factory=threading.Event)
    progress: Progress = field(default_factory=Progress)
    out_of_memory: threading.Event = field(default_factory=threading.Event)
    work: Work = field(default_factory=Work)
    last_step: float = math.inf  # the run expires when `work` passes this
    route: list[str] = field(default_factory=list)  # the algorithms that have run, side problems' included

    @property
    def stop_reason(self) -> StopReason | None:
        """Why the run has expired, or None while it may go on."""
        if self.out_of_memory.is_set():
            return "memory"
        if self.interrupted.is_set():
            return "interrupted"
        if self.work.steps > self.last_step:
            return "work limit"
        return "time limit" if time.perf_counter() >= self.deadline else None

    def remaining(self) -> float:
        """Seconds left: 0 once the run has expired for any reason, and inf without a time limit."""
        return 0.0 if self.stop_reason else max(0.0, self.deadline - time.perf_counter())

    def expired(self) -> bool:
        """Whether the solver must stop. Each call counts as one step of work, so code that asks on a timer, or
        from another thread, reads `stop_reason` instead.
        """
        self.work.steps += 1
        return self.stop_reason is not None

    def check(self) -> None:
        """Raise OutOfTime if the run has expired."""
        if self.expired():
            raise OutOfTime

    def spend(self, cells: float) -> None:
        """Count the work on an array of this many numbers. Loops over large arrays call this beside `check`."""
        self.work.steps += cells / _CELLS_A_STEP

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """Leave the block when time or memory runs out. Either way the run has then expired."""
        try:
            yield
        except OutOfTime:
            pass
        except MemoryError:
            self.out_of_memory.set()

    def took(self, algorithm: str) -> None:
        """Note that an algorithm has started, for `Outcome.route`."""
        if algorithm not in self.route:
            self.route.append(algorithm)

    def report(self, objective: float | None = None, bound: float | None = None) -> None:
        """Show the incumbent's `Design.objective`, a lower bound on it, or both."""
        if objective is not None:
            self.progress.objective = objective
        if bound is not None:
            self.progress.bound = bound

    def aside(
        self, seconds: float = math.inf, start: Design | None = None, *, steps: float = math.inf, gap: float = 0.0
    ) -> "Run":
        """A run for a side problem. It shares this one's clock, work and Ctrl-C, and shows no progress.

        Limit it by `steps` of work. Use `seconds` only for a share of the user's time limit, such as
        `remaining() / 4`, which is no limit when the user set none.
        """
        return replace(
            self,
            deadline=min(self.deadline, time.perf_counter() + seconds),
            last_step=min(self.last_step, self.work.steps + steps),
            gap=gap,
            start=start,
            progress=Progress(),
        )
