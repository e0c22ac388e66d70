"""Sharing HiGHS's scheduler with the user's own solves. Imports no Pyomo."""

from collections.abc import Iterator
from contextlib import contextmanager

import highspy


@contextmanager
def own_scheduler() -> Iterator[None]:
    """Reset HiGHS's thread pool around a run of ours.

    The first run fixes the number of threads for the process, and a later run that asks for another number would
    fail.
    """
    highspy.Highs.resetGlobalScheduler(False)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(False)
