"""Unit reliability as a decision variable: our proof beside SCIP's, and generated series of many subsystems.

    python tests/speed/continuous.py [--scip-seconds 15] [--sizes 100]

SCIP needs `pip install pyscipopt`. Both solvers get the same problem and stop at the same gap.
"""

import argparse
import importlib.util
import math
import operator
import sys
import time
from pathlib import Path

from rrap_pyomo.inputs import data_of

sys.path.pop(0)  # this folder, where "continuous" would be this script
sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from exact.continuous.problems import BENCHMARKS, generated_series
from speed.timing import print_header, print_row, timed

import rrap_pyomo as rrap
from rrap_pyomo.presolve.unit_bounds import unit_caps
from rrap_pyomo.problem.expressions.formula import fold
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.problem.system import Subsystem
from rrap_pyomo.tolerances import CONTINUOUS_PROOF_GAP

# The two networks' chances of failure, from their subsystems'.
FAILURE = {
    "rrap-bridge": lambda a, b, c, d, e: (
        e * (a + b - a * b) * (c + d - c * d) + (1 - e) * (a * c + b * d - a * b * c * d)
    ),
    "rrap-series-parallel": lambda a, b, c, d, e: (a + b - a * b) * (c * d + e - c * d * e),
}
SCALE = 1e3  # of the objective and of each subsystem's failure: SCIP's tolerances are absolute


def values_of(system, part, n, r):
    return {**part.columns, "n": n, "r": r, "mission_time": system.mission_time}


def dearest_reliability(system, part):
    """The highest r at which one unit fits. With a pole in the range, SCIP returns designs that break the limits."""
    low, high = part.reliability_range
    limits = [resource.limit for resource in system.resources]
    for _ in range(60):
        middle = (low + high) / 2
        fits = (
            part_usage(system, Subsystem("", (part,)), part, np.array([1]), None, np.array([middle]))[0] <= limits
        ).all()
        low, high = (middle, high) if fits else (low, middle)
    return high


def scip_model(system, name):
    """The model as papers state it, with the bounds on counts and reliabilities that the limits imply."""
    import pyscipopt as scip

    def either(on_numbers, on_expressions):
        return lambda x: on_numbers(x) if isinstance(x, int | float) else on_expressions(x)

    arithmetic = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}
    arithmetic |= {"neg": operator.neg, "exp": either(math.exp, scip.exp), "ln": either(math.log, scip.log)}
    model = scip.Model()
    model.hideOutput()
    failures, uses = [], [[] for _ in system.resources]
    for subsystem, (cap,) in zip(system.subsystems, unit_caps(system).units, strict=True):
        part = subsystem.parts[0]
        r = model.addVar(lb=part.reliability_range[0], ub=dearest_reliability(system, part))
        n = model.addVar(vtype="I", lb=1, ub=cap)
        scaled = model.addVar(ub=SCALE * (1 - part.reliability_range[0]))
        model.addCons(scaled >= SCALE * scip.exp(n * scip.log(1 - r)))
        failures.append(scaled / SCALE)
        for use, resource in zip(uses, system.resources, strict=True):
            use.append(fold(resource.formula.tree, values_of(system, part, n, r), arithmetic))
    for use, resource in zip(uses, system.resources, strict=True):
        model.addCons(scip.quicksum(use) <= resource.limit)
    loss = FAILURE[name](*failures) if name in FAILURE else -scip.quicksum(scip.log(1 - q) for q in failures)
    objective = model.addVar()
    model.addCons(objective >= SCALE * loss)
    model.setObjective(objective)
    return model


def scip_solve(system, name, seconds):
    """Seconds of solving alone, whether SCIP finished, its gap, and its unreliability."""
    model = scip_model(system, name)
    model.setParams({"limits/time": seconds, "limits/gap": CONTINUOUS_PROOF_GAP})
    start = time.perf_counter()
    model.optimize()
    spent, found = time.perf_counter() - start, model.getPrimalbound() / SCALE
    finished = model.getStatus() in ("optimal", "gaplimit")
    return spent, finished, min(model.getGap(), 1.0), found if name in FAILURE else -math.expm1(-found)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "--scip-seconds", type=float, default=15, help="its time limit on each problem; 0 leaves it out"
    )
    parser.add_argument("--sizes", type=int, nargs="*", default=[50, 100], help="subsystems of the generated series")
    arguments = parser.parse_args()
    has_scip = arguments.scip_seconds > 0 and importlib.util.find_spec("pyscipopt") is not None

    titles = ["SCIP (s)", "SCIP's gap", "SCIP's unreliability", "Times faster"] if has_scip else []
    print_header("Problem", "Status", "Unreliability", "Ours (s)", *titles)
    for name in BENCHMARKS:
        problem = rrap.example(name)
        ours, result = timed(lambda problem=problem: rrap.solve(problem))
        cells = [name, result.status, f"{result.unreliability:.8g}", ours]
        if has_scip:
            spent, finished, gap, found = scip_solve(data_of(problem).system, name, arguments.scip_seconds)
            over = "" if finished else "over "
            cells += [f"{over}{spent:.3g}", gap, f"{found:.8g}", f"{over}{spent / ours:.0f}"]
        print_row(*cells)

    print_header("Generated series", "Seed", "Status", "Gap", "Ours (s)")
    for size in arguments.sizes:
        for seed in range(3):
            problem = rrap.from_tables(**generated_series(size, seed))
            ours, result = timed(lambda problem=problem: rrap.solve(problem, time_limit=60), repeats=1)
            print_row(f"{size} subsystems", seed, result.status, result.gap, ours)


if __name__ == "__main__":
    main()
