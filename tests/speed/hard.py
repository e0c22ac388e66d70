"""The gap at a time limit, on three kinds of problem that are hard to prove.

python tests/speed/hard.py [--seconds 10] [--seeds 3] [mesh] [ranges] [decimals]
"""

import argparse
import random
import resource
import time

from networks import grid_ends, linked
from timing import print_header, print_row

import rrap_pyomo as rrap


def mesh(seed, side=5):
    """A grid of 40 links with two poor parts each, and two limits that afford 1.3 units a link."""
    draw, ends, components = random.Random(seed).uniform, grid_ends(side, side), []
    for link in range(len(ends)):
        for quality in (draw(0, 1), draw(0, 1)):
            amounts = {name: round(2 + quality + draw(0, 2), 2) for name in ("cost", "weight")}
            components.append({"subsystem": link, "reliability": round(0.6 + 0.2 * quality, 2)} | amounts)
    limits = [{"resource": j, "limit": round(0.65 * sum(row[j] for row in components))} for j in ("cost", "weight")]
    return linked({"components": components, "limits": limits, "settings": {}}, ends)


def ranges(seed, rows=3, columns=3):
    """A grid of 12 links whose unit reliabilities are decision variables, with the classic benchmarks' formulas."""
    draw, ends = random.Random(seed).uniform, grid_ends(rows, columns)
    components = [
        {"subsystem": link, "reliability_min": 0.5, "reliability_max": 0.999999}
        | {"alpha": round(draw(0.4e-5, 3.5e-5), 7), "volume": round(draw(1, 5), 2), "weight": round(draw(5, 8), 2)}
        for link in range(len(ends))
    ]
    alpha, volume, weight = (sum(row[name] for row in components) for name in ("alpha", "volume", "weight"))
    limits = [
        {"resource": "volume", "limit": round(7.5 * volume), "formula": "volume*n^2"},
        {"resource": "cost", "limit": round(1.8e6 * alpha), "formula": "alpha*(-1000/ln(r))^1.5*(n+exp(n/4))"},
        {"resource": "weight", "limit": round(5.2 * weight), "formula": "weight*n*exp(n/4)"},
    ]
    return linked({"components": components, "limits": limits, "settings": {"max_units": 5}}, ends)


def decimals(seed):
    """200 subsystems in series, with five resources whose amounts have two decimals."""
    return rrap.generate(200, resources=5, decimals=2, seed=seed)


if __name__ == "__main__":
    kinds = {kind.__name__: kind for kind in (mesh, ranges, decimals)}
    parser = argparse.ArgumentParser()
    parser.add_argument("kinds", nargs="*", default=list(kinds))
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print_header("Problem", "Seed", "Seconds", "Status", "Unreliability", "Gap", "Most memory so far (MB)")
    for name in arguments.kinds:
        for seed in range(arguments.seeds):
            problem, began = kinds[name](seed), time.perf_counter()
            result = rrap.solve(problem, time_limit=arguments.seconds)
            seconds, memory = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            print_row(name, seed, seconds, result.status, f"{result.unreliability:.8g}", result.gap, memory)
