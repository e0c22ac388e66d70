"""What the speed scripts share. Each reports a ratio to a baseline timed in the same run."""

import resource
import statistics
import sys
import time


def timed(work, repeats=5, patience=3.0):
    """The median seconds of `work()` and its last result. Stops repeating once `patience` seconds are spent."""
    seconds = []
    while len(seconds) < repeats and sum(seconds) < patience:
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), result


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)


def print_row(*cells):
    print(
        "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def print_header(*titles):
    print()
    print_row(*titles)
    print("|" + "---|" * len(titles))
