"""`rrap.solve` on series systems, beside the textbook model and RePyability (if installed).

    python tests/speed/series.py [SECONDS]

A baseline is stopped after SECONDS (120 by default), and its ratio is then a lower limit.
"""

import itertools
import math
import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs
from timing import print_header, print_row, timed

import rrap_pyomo as rrap


def plain_data(problem):
    """Parts by subsystem, limits and the cap on units."""
    tables = problem.to_tables()
    parts = {name: rows.to_dict("records") for name, rows in tables["components"].groupby("subsystem", sort=False)}
    settings = dict(zip(tables["settings"]["setting"], tables["settings"]["value"], strict=True))
    return parts, dict(zip(tables["limits"]["resource"], tables["limits"]["limit"], strict=True)), settings["max_units"]


def textbook(parts, limits, most_units, seconds):
    """One binary per mix, the sum of ln R as the objective, zero gap. Returns R, or None if stopped."""
    options = [
        (name, mix)
        for name, rows in parts.items()
        for units in range(1, most_units + 1)
        for mix in itertools.combinations_with_replacement(rows, units)
    ]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(options)), domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for _, group in itertools.groupby(range(len(options)), key=lambda k: options[k][0]):
        model.rows.add(pyo.quicksum(model.x[k] for k in group) == 1)
    for name, limit in limits.items():
        model.rows.add(
            pyo.quicksum(sum(p[name] for p in mix) * model.x[k] for k, (_, mix) in enumerate(options)) <= limit
        )
    logs = [math.log1p(-math.prod(1 - part["reliability"] for part in mix)) for _, mix in options]
    model.log_reliability = pyo.Objective(
        expr=pyo.quicksum(v * model.x[k] for k, v in enumerate(logs)), sense=pyo.maximize
    )
    solved = Highs().solve(
        model,
        time_limit=seconds,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options={"mip_rel_gap": 0, "mip_abs_gap": 0},
    )
    return math.exp(solved.incumbent_objective) if solved.solution_status.name == "optimal" else None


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
    seconds, result = timed(lambda: rrap.solve(problem), repeats=9, patience=15)
    assert result.status == "optimal"
    return seconds, result.reliability


def compare(name, ours, baseline):
    (seconds, best), (theirs, found) = ours, baseline
    assert found is None or found <= best * (1 + 1e-9)
    verdict = "stopped" if found is None else "same" if found >= best * (1 - 1e-9) else f"worse by {best - found:.1e}"
    print_row(name, seconds, theirs, f"{'>' * (found is None)}{theirs / seconds:,.0f}", verdict)


def time_and_memory(subsystems):
    seconds, _ = proven(rrap.generate(subsystems))
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)


def main(patience):
    print_header("Subsystems", "Seconds", "Times that of 1,000", "Peak memory (MB)")
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh:
        measured = list(fresh.map(time_and_memory, [1000, 10_000]))
    for size, (seconds, memory) in zip(["1,000", "10,000"], measured, strict=True):
        print_row(size, seconds, seconds / measured[0][0], memory)

    fyffe = rrap.example("fyffe")
    print_header("Problem", "Ours (s)", "Textbook model (s)", "Ratio", "Its optimum")
    for problem in [fyffe, rrap.generate(200), rrap.generate(1000), rrap.generate(1000, decimals=2)]:
        data = plain_data(problem)
        compare(problem.name, proven(problem), timed(lambda data=data: textbook(*data, patience)))

    print_header("Problem", "Status after 10 s", "Seconds", "Gap")
    for problem in [rrap.generate(1000, resources=3, decimals=2), rrap.generate(200, resources=5, decimals=2)]:
        result = rrap.solve(problem, time_limit=10)
        print_row(problem.name, result.status, result.seconds, result.gap)

    try:
        peer = repyability_solver(*plain_data(fyffe))
    except ImportError:
        print("\nRePyability is not installed.")
        return
    print_header("Problem", "Ours (s)", "RePyability (s)", "Ratio", "Its optimum")
    compare(fyffe.name, proven(fyffe), timed(peer))


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 120)
