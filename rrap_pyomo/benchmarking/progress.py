"""A progress bar of plain text on standard error, which a terminal and a notebook both redraw in place."""

import sys
import time
from datetime import timedelta

_WIDTH, _REFRESH_SECONDS = 24, 0.2


class ProgressBar:
    def __init__(self, total: int, shown: bool) -> None:
        self.total, self.done, self.done_before, self.shown = total, 0, 0, shown
        self.began = self.drawn = 0.0
        self.width = 0

    def skip(self, done: int) -> None:
        """Count the runs that were made before this bench began."""
        self.done = self.done_before = done

    def say(self, text: str) -> None:
        """Show what goes on before the runs, which the estimate of the time left does not count."""
        self.began = time.perf_counter()
        self._draw(text)

    def advance(self) -> None:
        self.done += 1
        now = time.perf_counter()
        self.began = self.began or now
        if self.done < self.total and now - self.drawn < _REFRESH_SECONDS:
            return
        self.drawn, filled = now, _WIDTH * self.done // self.total
        left = (now - self.began) / (self.done - self.done_before) * (self.total - self.done)
        estimate = f", {timedelta(seconds=round(left))} left" if left else ""
        self._draw(f"[{'#' * filled:-<{_WIDTH}}] {self.done:,} of {self.total:,} runs{estimate}")

    def _draw(self, text: str) -> None:
        if self.shown:
            print(f"\r{text:<{self.width}}", end="", file=sys.stderr, flush=True)
            self.width = len(text)

    def close(self) -> None:
        if self.width:
            print(file=sys.stderr)
