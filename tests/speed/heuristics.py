"""pbbbc on Fyffe's problem within a time limit, and the black box beside a plain loop.

python tests/speed/heuristics.py [--seeds 30] [--seconds 2]
"""

import argparse
import math
import statistics

import numpy as np
from timing import print_header, print_row, timed

import rrap_pyomo as rrap
from rrap_pyomo.heuristics.black_box.box import BlackBox
from rrap_pyomo.heuristics.black_box.encodings import ENCODINGS
from rrap_pyomo.inputs import data_of

BATCH, LOOPED = 200_000, 2_000


def plain_loop(system, rows):
    """What a researcher would write: one design at a time, as counts per part."""
    scored = []
    for row in rows:
        counts, reliability, used = iter(row), 1.0, [0.0] * len(system.resources)
        for subsystem in system.subsystems:
            failing = 1.0
            for part, units in zip(subsystem.parts, counts, strict=False):
                failing *= part.unreliability**units
                for j, amount in enumerate(part.amounts):
                    used[j] += units * amount
            reliability *= 1 - failing
        scored.append(
            (reliability, sum(max(0.0, u - each.limit) for u, each in zip(used, system.resources, strict=True)))
        )
    return scored


def compare_boxes(system):
    print_header("Encoding", "Box, designs/s", "Box in batches of 100, designs/s", "Plain loop, designs/s", "Ratio")
    for encoding in ENCODINGS:
        box = BlackBox(system, encoding)
        points = np.random.default_rng(0).uniform(box.lower, box.upper, (BATCH, len(box.lower)))
        rows = [[n for choice in box.decode(x).choices for n in choice.counts] for x in points[:LOOPED]]
        batched, (reliabilities, _) = timed(lambda box=box, points=points: box.evaluate(points))
        small, _ = timed(
            lambda box=box, points=points: [box.evaluate(piece) for piece in points[:20_000].reshape(200, 100, -1)]
        )
        looped, scored = timed(lambda rows=rows: plain_loop(system, rows))
        np.testing.assert_allclose(reliabilities[:LOOPED], [reliability for reliability, _ in scored], rtol=1e-12)
        rates = BATCH / batched, 20_000 / small, LOOPED / looped
        print_row(encoding, *(f"{rate:,.0f}" for rate in rates), rates[0] / rates[2])


def compare_searches(fyffe, seeds, seconds):
    optimum = rrap.solve(fyffe).reliability
    print_header(f"pbbbc, {seeds} seeds at {seconds:g} s", "Worst", "Mean", "Best", "Optimal runs", "Evaluations a run")
    for label, params in (("as printed", {}), ("polish=true", {"polish": True})):
        results = [rrap.solve(fyffe, "pbbbc", seconds, seed=seed, **params) for seed in range(seeds)]
        found = [result.reliability or 0.0 for result in results]
        assert max(found) <= optimum * (1 + 1e-14)
        evaluations = statistics.mean(int(each.trace["evaluations"].iloc[-1]) for each in results if each.design)
        figures = (f"{figure:.6f}" for figure in (min(found), statistics.mean(found), max(found)))
        print_row(label, *figures, sum(math.isclose(r, optimum, rel_tol=1e-13) for r in found), f"{evaluations:,.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--seconds", type=float, default=2.0)
    arguments = parser.parse_args()
    problem = rrap.example("fyffe")
    compare_boxes(data_of(problem).system)
    compare_searches(problem, arguments.seeds, arguments.seconds)
