"""`rrap.solve` on series systems, beside HiGHS and SCIP on a strong model, and beside RePyability.

    python tests/speed/series.py [--only solvers size hard repyability] [--time-limit 12]

A baseline is stopped at the time limit, and its ratio is then a lower limit. SCIP and RePyability are optional.
"""

import argparse
import importlib.util
import itertools
import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from baseline import SOLVERS, model_of
from timing import peak_megabytes, print_header, print_row, timed

import rrap_pyomo as rrap


def plain_data(problem):
    """Parts by subsystem, limits and the cap on units."""
    tables = problem.to_tables()
    parts = {name: rows.to_dict("records") for name, rows in tables["components"].groupby("subsystem", sort=False)}
    settings = dict(zip(tables["settings"]["setting"], tables["settings"]["value"], strict=True))
    return parts, dict(zip(tables["limits"]["resource"], tables["limits"]["limit"], strict=True)), settings["max_units"]


def repyability_solver(parts, limits, most_units):
    from repyability import ComponentOption, NonRepairableRBD
    from surpyval import FixedEventProbability

    def unit(row):
        return FixedEventProbability.from_params(1 - row["reliability"])

    diagram = NonRepairableRBD(
        list(itertools.pairwise(["in", *parts, "out"])), {name: unit(rows[0]) for name, rows in parts.items()}
    )
    costs = {
        name: [ComponentOption(row["component"], unit(row), {j: row[j] for j in limits}) for row in rows]
        for name, rows in parts.items()
    }
    return lambda: diagram.allocate_redundancy(costs, budget=limits, max_units=most_units).reliability


def proven(problem):
    seconds, result = timed(lambda: rrap.solve(problem), repeats=9)
    assert result.status == "optimal"
    return seconds, result


def beside_solvers(limit):
    print_header("Problem", "Ours (s)", *(title for name in SOLVERS for title in (f"{name} (s)", "Ratio")))
    for problem in [rrap.example("fyffe"), rrap.generate(200), rrap.generate(1000), rrap.generate(1000, decimals=2)]:
        seconds, result = proven(problem)
        model, cells = model_of(problem, result.design.loss), []
        for solve in SOLVERS.values():
            runs = [solve(model, limit)]
            runs += [solve(model, limit) for _ in range(4 if runs[0].seconds < 0.5 else 0)]
            theirs, is_proven, objective = sorted(runs)[len(runs) // 2]
            assert not is_proven or math.isclose(objective, 1, rel_tol=1e-7), f"{problem.name}: the optima differ"
            stopped = "" if is_proven else "Over "
            cells += [f"{stopped}{theirs:.3g}", f"{stopped}{theirs / seconds:,.{int(theirs < 10 * seconds)}f}"]
        print_row(problem.name, seconds, *cells)


def time_and_memory(subsystems):
    return proven(rrap.generate(subsystems))[0], peak_megabytes()


def by_size(_):
    print_header("Subsystems", "Seconds", "Times that of 1,000", "Peak memory (MB)")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        measured = list(fresh.map(time_and_memory, [1000, 10_000]))
    for size, (seconds, memory) in zip(["1,000", "10,000"], measured, strict=True):
        print_row(size, seconds, seconds / measured[0][0], memory)


def hard_cases(_):
    print_header("Problem", "Status after 10 s", "Seconds", "Gap")
    for problem in [rrap.generate(1000, resources=3, decimals=2), rrap.generate(200, resources=5, decimals=2)]:
        result = rrap.solve(problem, time_limit=10)
        print_row(problem.name, result.status, result.seconds, result.gap)


def beside_repyability(_):
    if not importlib.util.find_spec("repyability"):
        print("\nRePyability is not installed.")
        return
    fyffe = rrap.example("fyffe")
    (seconds, result), (theirs, found) = proven(fyffe), timed(repyability_solver(*plain_data(fyffe)))
    assert math.isclose(found, result.reliability, rel_tol=1e-9), "the optima differ"
    print_header("Problem", "Ours (s)", "RePyability (s)", "Ratio")
    print_row(fyffe.name, seconds, theirs, f"{theirs / seconds:,.0f}")


# Sizes come first, since a new process's peak memory starts at that of its parent.
TABLES = {"size": by_size, "solvers": beside_solvers, "hard": hard_cases, "repyability": beside_repyability}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--time-limit", type=float, default=12.0)
    args = parser.parse_args()
    for name in filter(args.only.__contains__, TABLES):
        TABLES[name](args.time_limit)
