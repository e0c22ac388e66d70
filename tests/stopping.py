"""Stopping a solver at a chosen moment."""

import threading


class StopsAfter(threading.Event):
    """Ctrl-C at a given poll, which unlike a clock is the same on every machine."""

    def __init__(self, polls):
        super().__init__()
        self.polls = polls

    def is_set(self):
        self.polls -= 1
        return self.polls < 0
