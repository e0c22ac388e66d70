"""What a solver is given beside the problem: a clock, a wanted gap, a seed and a start."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from rrap_pyomo.problem.design import Design


class OutOfTime(Exception):
    """Raised by `Run.check`, for steps that have nothing to return half done."""


@dataclass
class Progress:
    """The latest objective and lower bound, for a display in another thread to read."""

    objective: float | None = None
    bound: float | None = None


@dataclass(frozen=True)
class Run:
    deadline: float = math.inf  # on the clock of time.perf_counter
    gap: float = 0.0  # a solver may stop once its gap is this small
    seed: int = 0
    start: Design | None = None  # feasible, and a design of the system being solved
    interrupted: threading.Event = field(default_factory=threading.Event)
    progress: Progress = field(default_factory=Progress)
    out_of_memory: threading.Event = field(default_factory=threading.Event)

    def remaining(self) -> float:
        """Seconds left: 0 after the deadline, Ctrl-C or the end of memory, and inf without a limit."""
        is_over = self.interrupted.is_set() or self.out_of_memory.is_set()
        return 0.0 if is_over else max(0.0, self.deadline - time.perf_counter())

    def expired(self) -> bool:
        return self.remaining() == 0

    def check(self) -> None:
        if self.expired():
            raise OutOfTime

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """Leave the block when time or memory runs out. Either way the run has then expired."""
        try:
            yield
        except OutOfTime:
            pass
        except MemoryError:
            self.out_of_memory.set()

    def report(self, objective: float | None = None, bound: float | None = None) -> None:
        """Show the incumbent's `Design.objective`, a lower bound on it, or both."""
        if objective is not None:
            self.progress.objective = objective
        if bound is not None:
            self.progress.bound = bound

    def aside(self, seconds: float = math.inf, start: Design | None = None) -> "Run":
        """A run for a side problem: the same clock and Ctrl-C, at most `seconds`, no gap and no display."""
        deadline = min(self.deadline, time.perf_counter() + seconds)
        return replace(self, deadline=deadline, gap=0.0, start=start, progress=Progress())
