"""What a short time limit gives on problems of ten times the usual size, beside the same solve with a long one.

    python tests/speed/first_designs.py [SHORT LONG]

The limits are 2 s and 20 s by default. The ratio is that of the two designs' objectives.
"""

import random
import sys

from catalogue import shared_catalogue
from conditions import process_plant
from timing import print_header, print_row

import rrap_pyomo as rrap


def standby_plant(subsystems, **settings):
    """Three parts for each subsystem, and a budget for about three units of each."""
    rng = random.Random(0)
    components = [
        {
            "subsystem": f"S{i}",
            "mtbf": rng.randint(20, 90) * 100,
            "mttr": rng.randint(10, 60),
            "cost": rng.randint(20, 80),
        }
        for i in range(subsystems)
        for _ in range(3)
    ]
    return rrap.from_tables(
        components=components, limits={"cost": 130 * subsystems}, settings=settings | {"max_units": 6}
    )


PROBLEMS = {
    "A shared catalogue, 1,000 subsystems": lambda: shared_catalogue(1, 5, 1000),
    "Four levels of demand, 2,000 subsystems": lambda: process_plant(2000),
    "Cold standby with one crew, 2,000 subsystems": lambda: standby_plant(
        2000, measure="availability", strategy="cold", crews=1
    ),
    "The mixed strategy, 2,000 subsystems": lambda: standby_plant(2000, mission_time=50, strategy="mixed", switch=0.99),
}

if __name__ == "__main__":
    short, long = map(float, sys.argv[1:] or (2, 20))
    print_header("Problem", "Its gap", "Long solve (s)", "Its gap", "Ratio")
    for name, build in PROBLEMS.items():
        problem = build()
        first, best = (rrap.solve(problem, time_limit=seconds) for seconds in (short, long))
        ratio = first.design.objective / best.design.objective if first.design and best.design else "No design"
        print_row(name, first.gap, best.seconds, best.gap, ratio)
