"""Trees of assemblies, with their peak memory. Run: python tests/speed/assemblies.py [name ...]

The baseline is the same leaves in one flat series, where there are no copies to choose. Each tree is solved in a
process of its own, so that its peak memory is its own.
"""

import multiprocessing
import random
import sys
from concurrent.futures import ProcessPoolExecutor

from timing import peak_megabytes, print_header, print_row, timed

import rrap_pyomo as rrap

TIME_LIMIT = 60

# name: (the members at each level from the top, the resources, the digits of their amounts)
TREES = {
    "whole-1000": ((5, 5, 5, 8), ("cost",), 0),
    "decimal-144": ((4, 3, 3, 4), ("cost", "weight"), 2),
    "decimal-1000": ((5, 5, 5, 8), ("cost",), 2),
}
OBJECTIVES = ("reliability", "cost", "life_cycle_cost")


def tables(levels, resources, digits, seed):
    """Two parts in each leaf, and limits of three times what the cheapest design uses."""
    rng, components, subsystems = random.Random(seed), [], []

    def add(name, parent, below):
        row = {"subsystem": name, "parent": parent}
        subsystems.append(row)
        if below:
            row |= {"common_cause": rng.choice([0, 0, 0.03]), "required": 1}
            for k in range(below[0]):
                add(f"{name}.{k + 1}", name, below[1:])
            return
        for part in "AB":
            amounts = {resource: round(rng.uniform(2, 9), digits) for resource in resources}
            components.append({"subsystem": name, "component": part, "mtbf": 500 * rng.randint(30, 120), **amounts})

    for k in range(levels[0]):
        add(f"U{k + 1}", None, levels[1:])
    pairs = list(zip(components[::2], components[1::2], strict=True))
    least = {name: sum(min(a[name], b[name]) for a, b in pairs) for name in resources}
    limits = [{"resource": name, "limit": round(3 * amount)} for name, amount in least.items()]
    return {"components": components, "subsystems": subsystems, "limits": limits}


def measure(name, objective, seed):
    given, settings = tables(*TREES[name], seed), {"mission_time": 1000, "max_units": 3}
    flat = rrap.from_tables(components=given["components"], limits=given["limits"], settings=settings)
    baseline, best_flat = timed(lambda: rrap.solve(flat), repeats=3)
    if objective == "cost":
        settings |= {"minimize": "cost", "target": round(best_flat.reliability, 4)}
    elif objective == "life_cycle_cost":
        settings |= {"minimize": objective, "failure_cost": 20 * given["limits"][0]["limit"]}
    problem = rrap.from_tables(**given, settings=settings)
    seconds, result = timed(lambda: rrap.solve(problem, time_limit=TIME_LIMIT), repeats=1)
    return seconds, seconds / baseline, result.status, result.gap, peak_megabytes()


if __name__ == "__main__":
    print_header("Tree", "Objective", "Seconds", "Times the flat series", "Status", "Gap", "Peak MB")
    for name in sys.argv[1:] or TREES:
        for objective in OBJECTIVES:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                print_row(name, objective, *pool.submit(measure, name, objective, 1).result())
