"""The black box for one point at a time and for batches, beside another checkout of this package.

git worktree add ../release e89bdfb
python tests/speed/one_point.py ../release

On rrap-series, one point must be at least 7 times as fast as at that commit. No batch may be slower.
"""

import argparse
import json
import os
import subprocess
import sys
import timeit
from pathlib import Path

import numpy as np
from timing import print_header, print_row

PROBLEMS = ("rrap-series", "rrap-bridge", "overspeed", "narasimhalu", "fyffe")
SIZES = (1, 100, 2_000)


def microseconds_a_point(name):
    """Both checkouts score the same points, which lie within the bounds of either."""
    import rrap_pyomo as rrap

    box = rrap.box(name)
    upper = np.where(box.integer, np.minimum(box.upper, 4), box.upper)
    points = np.random.default_rng(0).uniform(box.lower, upper, (max(SIZES), len(upper)))
    found = []
    for size in SIZES:
        batches = list(points[:200]) if size == 1 else list(points.reshape(-1, size, len(upper)))
        seconds = min(timeit.repeat(lambda batches=batches: list(map(box.score, batches)), number=1, repeat=9))
        found.append(1e6 * seconds / (len(batches) * size))
    return found


def measured_in(checkout):
    command = [sys.executable, __file__, "--measure"]
    environment = os.environ | {"PYTHONPATH": str(Path(checkout).resolve())}
    return np.array(json.loads(subprocess.run(command, env=environment, capture_output=True, check=True).stdout))


def compare(other):
    here = Path(__file__).parents[2]
    theirs, ours = np.min([[measured_in(other), measured_in(here)] for _ in range(2)], axis=0)
    titles = [title for size in SIZES for title in (f"{size:,} at a time (µs a point)", "Times as fast")]
    print_header("Problem", *titles)
    for name, own, before in zip(PROBLEMS, ours, theirs, strict=True):
        print_row(name, *np.column_stack([own, before / own]).ravel().tolist())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("checkout", nargs="?", default=Path(__file__).parents[2], help="by default, this one")
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        print(json.dumps([microseconds_a_point(name) for name in PROBLEMS]))
    else:
        compare(arguments.checkout)
