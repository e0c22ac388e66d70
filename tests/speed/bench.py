"""Two workers against one, and what the harness adds to each of 10,000 runs.

python tests/speed/bench.py [RUNS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import print_header, print_row, timed

import rrap_pyomo as rrap
from rrap_pyomo.heuristics.black_box.box import Box

FYFFE = rrap.example("fyffe").scenarios()["weight 191"]
FEASIBLE = np.concatenate([[1] + [0] * (len(each.parts) - 1) for each in FYFFE._system.subsystems])


def one_evaluation(box, rng):
    box.evaluate(FEASIBLE)


def scaling():
    print_header("Work", "1 worker (s)", "2 workers (s)", "Speed-up")
    one, two = (
        timed(lambda n=workers: rrap.bench(FYFFE, "pbbbc", 40, evaluations=150_000, workers=n), repeats=1)[0]
        for workers in (1, 2)
    )
    print_row("Fyffe, 40 runs of pbbbc, 150,000 evaluations each", one, two, one / two)


def overhead(runs):
    """All that `bench` does counts: the solve, starting workers, the recheck, the file and the summary."""
    box = Box(FYFFE._system)
    bare, _ = timed(lambda: [one_evaluation(box, None) for _ in range(runs)], repeats=1)
    print_header(f"{runs:,} runs of one evaluation", "Bare calls (s)", "bench (s)", "Added per run (ms)", "Resume (s)")
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder:

            def work(workers=workers, output=Path(folder, "runs.csv")):
                return rrap.bench(FYFFE, one_evaluation, runs, workers=workers, output=output).to_dict()

            seconds, result = timed(work, repeats=1)
            assert result["summary"][0]["failed"] == 0
            print_row(f"workers={workers}", bare, seconds, 1000 * (seconds - bare) / runs, timed(work, repeats=1)[0])


if __name__ == "__main__":
    scaling()
    overhead(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
