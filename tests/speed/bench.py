"""Two workers against one, and what the harness adds to each of 10,000 runs and to a run of NSGA-II.

python tests/speed/bench.py [RUNS | fronts]
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import print_header, print_row, timed

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of

FYFFE = rrap.example("fyffe").scenarios()["weight 191"]
FEASIBLE = np.concatenate([[1] + [0] * (len(each.parts) - 1) for each in data_of(FYFFE).system.subsystems])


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
    box = rrap.box(FYFFE)
    bare, _ = timed(lambda: [one_evaluation(box, None) for _ in range(runs)], repeats=1)
    print_header(f"{runs:,} runs of one evaluation", "Bare calls (s)", "bench (s)", "Added per run (ms)", "Resume (s)")
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder:

            def work(workers=workers, output=Path(folder, "runs.csv")):
                return rrap.bench(FYFFE, one_evaluation, runs, workers=workers, output=output).to_dict()

            seconds, result = timed(work, repeats=1)
            assert result["summary"][0]["failed"] == 0
            print_row(f"workers={workers}", bare, seconds, 1000 * (seconds - bare) / runs, timed(work, repeats=1)[0])


def bare_nsga2(resources, runs, evaluations):
    """The very runs that `bench` makes, on the box alone."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    box = rrap.box(FYFFE, "slots")

    class Fyffe(Problem):
        def _evaluate(self, X, out):
            scores = box.score(X)
            out["F"], out["G"] = np.column_stack([scores.unreliability, scores.usage[:, :resources]]), scores.violation

    problem = Fyffe(n_var=len(box.lower), n_obj=1 + resources, n_ieq_constr=1, xl=box.lower, xu=box.upper)
    for run in range(runs):
        minimize(problem, NSGA2(), ("n_eval", evaluations), seed=int(np.random.default_rng(run).integers(1, 2**31)))


def fronts(runs=3, evaluations=20_000):
    """The exact front, the archive, the indicators, the file and the summary all count. The target is 10%."""
    print_header(f"{runs} runs of NSGA-II, {evaluations:,} evaluations each", "pymoo alone (s)", "bench (s)", "Added")
    for objectives in (["reliability", "cost"], ["reliability", "cost", "weight"]):

        def harnessed(objectives=objectives, runs=runs, evaluations=evaluations):
            with tempfile.TemporaryDirectory() as folder:
                options = {"encoding": "slots", "workers": 0, "output": Path(folder, "runs.csv")}
                rrap.bench(
                    FYFFE, "pymoo:NSGA2", runs, evaluations=evaluations, objectives=objectives, **options
                ).to_dict()

        harnessed(runs=1, evaluations=200)  # imports
        alone = partial(bare_nsga2, len(objectives) - 1, runs, evaluations)
        bare, whole = np.min([[timed(work, repeats=1)[0] for work in (alone, harnessed)] for _ in range(2)], axis=0)
        print_row(", ".join(objectives), bare, whole, f"{whole / bare - 1:.1%}")


if __name__ == "__main__":
    if sys.argv[1:] != ["fronts"]:
        scaling()
        overhead(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
    fronts()
