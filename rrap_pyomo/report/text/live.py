"""One line on the terminal with the incumbent, bound and gap of a long solve."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rrap_pyomo.problem.outcome import relative_gap
from rrap_pyomo.problem.run import Progress
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content.digits import amount_text, gap_text, reliability_text

QUIET_SECONDS = 2.0
_REFRESH_SECONDS = 0.2


def progress_line(system: System, progress: Progress, seconds: float, width: int) -> str:
    """On a narrow terminal the bound gives way, since the gap says the same."""

    def shown(objective: float | None) -> str:
        if objective is None:
            return "none yet"
        if system.minimises:
            return amount_text(objective)
        return f"{objective:.4e}" if system.measure == "pfd" else reliability_text(*system.chances_at(objective)[::-1])

    objective, bound = progress.objective, progress.bound
    gap = "-" if objective is None or bound is None else gap_text(relative_gap(objective, bound))
    first, last = f"{seconds:.0f} s  best {shown(objective)}", f"gap {gap}  (Ctrl-C keeps the best design)"
    line = f"{first}  bound {shown(bound)}  {last}"
    return line if len(line) <= width else f"{first}  {last}"[:width]


@contextmanager
def live_progress(system: System, progress: Progress) -> Iterator[None]:
    """Show progress on standard error, if that is a terminal, once QUIET_SECONDS have passed."""
    if not sys.stderr.isatty():
        yield
        return
    # Pyomo takes over the process's standard error while HiGHS runs, so this writes to a copy of it.
    terminal = os.dup(sys.stderr.fileno())
    started, finished = time.perf_counter(), threading.Event()

    def show() -> None:
        wait, width = QUIET_SECONDS, 0
        while not finished.wait(wait):
            room = (os.get_terminal_size(terminal).columns or 80) - 1
            line = progress_line(system, progress, time.perf_counter() - started, room)
            os.write(terminal, f"\r{line:<{width}}".encode())
            wait, width = _REFRESH_SECONDS, len(line)
        if width:
            os.write(terminal, b"\r" + b" " * width + b"\r")

    display = threading.Thread(target=show, daemon=True)
    display.start()
    try:
        yield
    finally:
        finished.set()
        display.join()
        os.close(terminal)
