"""The one display of progress, for a solve, a study and a bench."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Self, TextIO

_REFRESH_SECONDS = 0.2


class ProgressDisplay:
    """A line on standard error that a thread redraws for as long as the `with` block runs.

    Without a `total` it is a clock and a text, which only a terminal shows and which is wiped at the end.
    With one it is a bar that counts runs and stays; a notebook shows that too, and a log file gets its last state.
    A `text` that is a function is called at each redraw. Nothing is drawn, and rich is not imported, before `delay`
    seconds have passed.
    """

    def __init__(
        self, text: str | Callable[[], str] = "", total: int | None = None, shown: bool = True, delay: float = 0.0
    ) -> None:
        self._text, self._total, self._delay = text, total, delay
        self._is_shown = shown and (total is not None or sys.stderr.isatty())
        self._skipped = self._done = 0
        self._finished, self._cleanup = threading.Event(), ExitStack()

    def say(self, text: str) -> None:
        """Show this text until the next run is done."""
        self._text = text

    def skip(self, runs: int) -> None:
        """Count runs that were made earlier, and so say nothing about the time that is left."""
        self._skipped = runs

    def advance(self) -> None:
        """Count one more run as done."""
        self._done += 1
        self._text = ""

    def __enter__(self) -> Self:
        if self._is_shown:
            stream = self._cleanup.enter_context(_own_standard_error())
            thread = threading.Thread(target=self._draw, args=(stream, time.perf_counter()), daemon=True)
            thread.start()
            self._cleanup.callback(thread.join)
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        self._cleanup.close()

    def _description(self) -> str:
        text = self._text() if callable(self._text) else self._text
        if text or self._total is None:
            return text
        return f"{self._skipped + self._done:,} of {self._total:,} runs"

    def _draw(self, stream: TextIO, started: float) -> None:
        if self._delay and self._finished.wait(self._delay):
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

        # A notebook redraws a line of text as a terminal does. rich's own way there needs ipywidgets.
        in_notebook = type(stream).__module__.startswith("ipykernel")
        console = Console(file=stream, force_jupyter=False, force_terminal=in_notebook or None)
        text = TextColumn("{task.description}", markup=False)
        columns = [TimeElapsedColumn(), text] if self._total is None else [BarColumn(24), text, TimeRemainingColumn()]
        display = Progress(
            *columns,
            console=console,
            auto_refresh=False,
            transient=self._total is None,
            redirect_stdout=False,
            redirect_stderr=False,
            speed_estimate_period=3600,
            get_time=time.perf_counter,
        )
        task = display.add_task(self._description(), total=self._total)
        display.tasks[0].start_time = started
        with display:
            is_last = False
            while not is_last:
                is_last = self._finished.wait(_REFRESH_SECONDS)
                to_do = None if self._total is None else self._total - self._skipped
                display.update(task, description=self._description(), total=to_do, completed=self._done, refresh=True)


@contextmanager
def _own_standard_error() -> Iterator[TextIO]:
    """On a terminal this is a copy, since Pyomo takes over the process's standard error while a solver runs."""
    if not sys.stderr.isatty():
        yield sys.stderr
        return
    with open(os.dup(sys.stderr.fileno()), "w", encoding=sys.stderr.encoding, errors="backslashreplace") as copy:
        yield copy
