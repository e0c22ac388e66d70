"""Sharing HiGHS's scheduler with the user's own solves. Imports no Pyomo."""

from collections.abc import Iterator
from contextlib import contextmanager

import highspy


@contextmanager
def own_scheduler() -> Iterator[None]:
    """For every run of HiGHS. A run fixes the thread count until a reset, and one that wants another count fails."""
    highspy.Highs.resetGlobalScheduler(False)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(False)
