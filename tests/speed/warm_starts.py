"""What each warm start saves: the time of an exact solve from it, over the time with no start.

Each cell has two ratios: with the start's own time counted, and in brackets without. Under 1 is a saving.
A start marked * left the solve unproven at the time limit.

python tests/speed/warm_starts.py [--time-limit 5]
"""

import argparse

from timing import print_header, print_row, timed

import rrap_pyomo as rrap
from rrap_pyomo.heuristics.methods import METHODS
from rrap_pyomo.inputs import data_of

STARTS = ("greedy", "lagrangian", "sharma", "rapid", "precision", "pbbbc")
EVERY_SOLVER = ("auto", "choice", "piecewise", "binary")


def problems():
    yield "fyffe", rrap.example("fyffe"), EVERY_SOLVER
    yield "60 subsystems of one part", rrap.generate(60, parts=1), EVERY_SOLVER
    yield "300 subsystems", rrap.generate(300), ("auto",)
    yield "100 subsystems, decimals", rrap.generate(100, decimals=2), ("auto",)
    network = rrap.generate(8, parts=3, max_units=4)
    a, b, c, d, e, f, g, h = (f'"{subsystem.name}"' for subsystem in data_of(network).system.subsystems)
    routes = [
        (a, b, c),
        (d, e, f),
        (a, g, e, f),
        (d, g, b, c),
        (a, b, h, f),
        (d, e, h, c),
        (a, g, e, h, c),
        (d, g, b, h, f),
    ]
    structure = "parallel(" + ", ".join(f"series({', '.join(route)})" for route in routes) + ")"
    yield "double bridge", network.replace(structure=structure), ("auto",)


def seconds_of(problem, method, time_limit=None, start=None):
    return timed(lambda: rrap.solve(problem, method, time_limit, start=start), repeats=3, patience=0.6)


def main(time_limit):
    print_header("Problem", "Solver", "No start, s", *STARTS, "the optimum")
    for name, problem, solvers in problems():
        usable = [
            method.name for method in METHODS if method.name in STARTS and method.supports(data_of(problem).system)
        ]
        starts = {start: seconds_of(problem, start) for start in usable}
        starts["the optimum"] = 0.0, rrap.solve(problem, time_limit=time_limit)
        for solver in solvers:
            rrap.solve(rrap.example("shu"), solver)  # so that no import is timed
            cold, result = seconds_of(problem, solver, time_limit)
            cells = [f"{cold:.3g}" + "*" * (result.status != "optimal")]
            for start in (*STARTS, "the optimum"):
                spent, first = starts.get(start, (0.0, None))
                if first is None or first.design is None:
                    cells.append("no design" if first else "-")
                    continue
                warm, result = seconds_of(problem, solver, time_limit, first.design)
                cells.append(f"{(spent + warm) / cold:.2f} ({warm / cold:.2f})" + "*" * (result.status != "optimal"))
            print_row(name, solver, *cells)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=5.0)
    main(parser.parse_args().time_limit)
