"""Demands and scenarios, beside a plain MILP on chords. Run: python tests/speed/conditions.py [levitin scenarios large]

The baseline has the menus without their dominated options, and a few breakpoints for each chance. It adds one at each
design that HiGHS returns, until it is exact there. It has no warm start and no reduction.
"""

import math
import random
import resource
import sys
import time

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs
from timing import print_header, print_row, timed

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of
from rrap_pyomo.models.chords import add_chords
from rrap_pyomo.presolve.menus import build_menus, design_from
from rrap_pyomo.presolve.weighted_sums import weighted_sums
from rrap_pyomo.problem.run import Run

PATIENCE = 40  # seconds for the baseline
FAILED = 30.0  # a loss
BREAKPOINTS = (0, 0.003, 0.03, 0.3, 3)


def plain_milp(problem):
    """The optimum, or None if time ran out."""
    system, deadline = data_of(problem).system, time.perf_counter() + PATIENCE
    menus = build_menus(system, "all")
    sums = weighted_sums(system, menus, Run())
    kept = sums.undominated(system, menus)
    losses = [np.minimum(loss[own], FAILED) for loss, own in zip(sums.losses, kept, strict=True)]
    menus = [menu[own] for menu, own in zip(menus, kept, strict=True)]
    points = {c: [*BREAKPOINTS, FAILED * len(menus)] for c in range(sums.weights.shape[1])}
    while time.perf_counter() < deadline:
        m = pyo.ConcreteModel()
        m.x = pyo.Var([(i, o) for i, menu in enumerate(menus) for o in range(len(menu))], domain=pyo.Binary)
        m.worst, m.rows = pyo.Var(bounds=(0, 1e3)), pyo.ConstraintList()
        chances = add_chords(m, {c: sum(losses[i][o, c] * m.x[i, o] for i, o in m.x) for c in points}, points)
        amounts = [
            sum(menus[i].usage[o, j] * m.x[i, o] for i, o in m.x) + each.failure_cost * m.worst / 1e3
            for j, each in enumerate(system.resources)
        ]
        for i, menu in enumerate(menus):
            m.rows.add(sum(m.x[i, o] for o in range(len(menu))) == 1)
        for weights in sums.weights:
            m.rows.add(1e3 * sum(weights[c] * chances[c] for c in points) <= m.worst)
        m.rows.add(m.worst <= 1e3 * system.requirement.unreliability)
        for amount, each in zip(amounts, system.resources, strict=True):
            m.rows.add(amount <= each.limit if each.limit < math.inf else pyo.Constraint.Skip)
        m.goal = pyo.Objective(expr=amounts[system.minimised] if system.minimises else m.worst)
        options = {"mip_rel_gap": 0, "mip_abs_gap": 0, "threads": 1}
        limit = max(deadline - time.perf_counter(), 0.1)
        solved = Highs().solve(m, time_limit=limit, solver_options=options, raise_exception_on_nonoptimal_result=False)
        picks = [max(range(len(menu)), key=lambda o, i=i: m.x[i, o].value) for i, menu in enumerate(menus)]
        design = design_from(system, menus, picks)
        true = design.objective if system.minimises else 1e3 * design.unreliability
        if design.feasible and true <= solved.objective_bound * (1 + 1e-7):
            return design.objective
        for c, each in points.items():
            each.append(sum(loss[o, c] for loss, o in zip(losses, picks, strict=True)))
    return None


def under_scenarios(seed, **settings):
    """30 subsystems of two parts, under a hot climate, a long mission and three bad batches."""
    rng = random.Random(seed)
    components = [
        {"subsystem": f"S{i}", "component": f"P{i}{name}", "failure_rate": rng.randint(15, 95) * 1e-7}
        | {"cost": rng.randint(20, 90), "weight": rng.randint(2, 9)}
        for i in range(30)
        for name in "AB"
    ]
    scenarios = [
        {"scenario": "base"},
        {"scenario": "hot", "rate_factor": 1.5},
        {"scenario": "long", "mission_time": 3e4},
    ]
    for k in range(3):
        bad = {f"{row['component']}.failure_rate": row["failure_rate"] * rng.uniform(2, 5) for row in components}
        scenarios.append({"scenario": f"batch {k}", **dict(rng.sample(sorted(bad.items()), 24))})
    limits = [{"resource": "weight", "limit": 510}] + [{"resource": "cost", "limit": 4500}] * (
        "minimize" not in settings
    )
    settings |= {"mission_time": 20_000, "max_units": 4}
    return rrap.from_tables(components=components, scenarios=scenarios, limits=limits, settings=settings)


def process_plant(subsystems, seed=0, **settings):
    """Five sizes of unit in each subsystem, under four levels of demand."""
    rng = random.Random(seed)
    components = []
    for i in range(subsystems):
        for capacity in rng.sample([25, 33.4, 40, 50, 60, 100, 120], 5):
            row = {"subsystem": f"S{i}", "capacity": capacity, "mtbf": rng.randint(19, 120) * 100}
            components.append(
                row | {"mttr": rng.randint(10, 120), "cost": round(capacity**0.7 * rng.uniform(1.5, 2.4), 1)}
            )
    demand = [{"level": level, "share": share} for level, share in ((100, 4), (80, 4), (55, 1), (30, 4))]
    limits = [{"resource": "cost", "limit": 100 * subsystems}] * ("minimize" not in settings)
    settings |= {"format": 2, "measure": "availability", "max_units": 5}
    return rrap.from_tables(components=components, demand=demand, limits=limits, settings=settings)


def compare(problems):
    print_header("Problem", "Proven in (s)", "Plain MILP (s)", "Ratio")
    for name, problem in problems.items():
        ours, result = timed(lambda problem=problem: rrap.solve(problem), 3)
        theirs, optimum = timed(lambda problem=problem: plain_milp(problem), 1)
        assert result.status == "optimal"
        assert optimum is None or math.isclose(optimum, result.design.objective, rel_tol=1e-6)
        print_row(name, ours, theirs, f"{'over ' * (optimum is None)}{theirs / ours:.1f}")


def levitin():
    scenarios = {
        f"{name}, {own}": each for name in ("lev4", "lev5") for own, each in rrap.example(name).scenarios().items()
    }
    compare({name: each for name, each in scenarios.items() if data_of(each).system.subsystems[0].can_mix})


def scenarios():
    life_cycle = {"minimize": "life_cycle_cost", "failure_cost": 4000}
    objectives = {"reliability": {}, "cost": {"minimize": "cost", "target": 0.6}, "life-cycle cost": life_cycle}
    cases = [(robust, name) for robust in ("mean", "worst") for name in objectives]
    compare({f"30 subsystems, {a} of 6, {b}": under_scenarios(1, robust=a, **objectives[b]) for a, b in cases})


def large():
    print_header("200 subsystems, four levels", "Status", "Gap", "Seconds", "Peak memory (MB)")
    life_cycle = {"minimize": "life_cycle_cost", "downtime_cost": 0.5, "years": 25}
    for name, settings in {
        "availability": {},
        "cost": {"minimize": "cost", "target": 0.9},
        "life-cycle cost": life_cycle,
    }.items():
        result = rrap.solve(process_plant(200, **settings), time_limit=60)
        print_row(
            name, result.status, result.gap, result.seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["large", "levitin", "scenarios"]:
        {"levitin": levitin, "scenarios": scenarios, "large": large}[part]()
