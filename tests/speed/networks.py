"""`rrap.solve` on generated networks, beside the plain Pyomo model and a plain series; and evaluation alone.

    python tests/speed/networks.py [SECONDS]

Each solve is stopped after SECONDS (10 by default). The ratio to a stopped baseline is a lower limit.
"""

import random
import sys
import time
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs
from timing import print_header, print_row, timed

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of
from rrap_pyomo.presolve.menus import build_menus
from rrap_pyomo.problem.structure.evaluation import modules_of, network_chances
from rrap_pyomo.problem.structure.modules import whole_diagram

sys.path[0] = str(Path(__file__).parents[1])  # for the tests' own network shapes
from exact.network.shapes import BRIDGE, chain_ends, graph_of, grid_ends  # noqa: E402


def linked(tables, ends):
    names = dict.fromkeys(row["subsystem"] for row in tables["components"])
    links = [{"subsystem": name, "from": a, "to": b} for name, (a, b) in zip(names, ends, strict=True)]
    settings = tables["settings"] | {"source": "s", "sink": "t"}
    return rrap.from_tables(**tables | {"subsystems": links, "settings": settings})


def poor_parts(ends, parts, units):
    """Parts of reliability 0.6 to 0.85, and two limits that afford about `units` a link."""
    draw = random.Random(len(ends)).uniform
    components = [
        {"subsystem": i, "reliability": round(draw(0.6, 0.85), 2)} | {j: round(draw(1, 5), 2) for j in ("cost", "mass")}
        for i in range(len(ends))
        for _ in range(parts)
    ]
    limits = [{"resource": j, "limit": round(3 * units * len(ends))} for j in ("cost", "mass")]
    return linked({"components": components, "limits": limits, "settings": {"max_units": 6}}, ends)


def plain_model(problem, seconds):
    """Unscaled flows on the same diagram and menus, at zero gap. Returns Q, or None if stopped."""
    system = data_of(problem).system
    menus, diagram = build_menus(system), whole_diagram(modules_of(system.structure))
    model = pyo.ConcreteModel()
    model.x = pyo.Var([(i, o) for i, menu in enumerate(menus) for o in range(len(menu))], domain=pyo.Binary)
    model.flow, model.rows = pyo.VarList(bounds=(0, 1)), pyo.ConstraintList()
    for j, resource in enumerate(system.resources):
        model.rows.add(pyo.quicksum(menus[i].usage[o, j] * x for (i, o), x in model.x.items()) <= resource.limit)
    masses, failed = {diagram.root: [1.0]}, []
    for i, low, high in zip(diagram.order, diagram.if_failed, diagram.if_working, strict=True):
        options, after = range(len(menus[i])), {0: failed}
        flows = {node: [model.flow.add() for _ in options] for node in range(2, len(low))}
        model.rows.add(pyo.quicksum(model.x[i, o] for o in options) == 1)
        for o in options:
            model.rows.add(pyo.quicksum(own[o] for own in flows.values()) <= model.x[i, o])
        for node, own in flows.items():
            model.rows.add(pyo.quicksum(own) == pyo.quicksum(masses[node]))
            for head, chances in ((low[node], menus[i].unreliability), (high[node], menus[i].reliability)):
                after.setdefault(head, []).extend(p * flow for p, flow in zip(chances.tolist(), own, strict=True))
        masses = after
    model.failure = pyo.Objective(expr=pyo.quicksum(failed))
    solved = Highs().solve(
        model,
        time_limit=seconds,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options={"mip_rel_gap": 0, "mip_abs_gap": 0, "threads": 1},
    )
    return solved.incumbent_objective if solved.solution_status.name == "optimal" else None


def solved(problem, seconds):
    return timed(lambda: rrap.solve(problem, time_limit=seconds).to_dict(), patience=1.0)


def beside_the_plain_model(seconds):
    print_header("Network", "Links", "Parts", "rrap (s)", "Status", "Plain model (s)", "Its optimum", "Ratio")
    for name, ends, parts in (
        ("bridge", BRIDGE, 2),
        ("bridge", BRIDGE, 4),
        ("2 x 4 grid", grid_ends(2, 4), 2),
    ):
        problem = poor_parts(ends, parts, 1.6)
        ours, result = solved(problem, seconds)
        theirs, q = timed(lambda problem=problem: plain_model(problem, seconds), repeats=1)
        verdict = "stopped" if q is None else "same" if abs(q / result["unreliability"] - 1) < 1e-4 else "different"
        print_row(name, len(ends), parts, ours, result["status"], theirs, verdict, theirs / ours)


def meshes(seconds):
    print_header("Grid", "Links", "Units a link", "Seconds", "Status", "Gap")
    for rows, columns, units in ((3, 4, 1.5), (3, 4, 2.5), (4, 4, 1.5), (5, 5, 1.5)):
        ends = grid_ends(rows, columns)
        took, result = solved(poor_parts(ends, 2, units), seconds)
        print_row(f"{rows} x {columns}", len(ends), units, took, result["status"], result["gap"])


def bridges_in_series(seconds):
    print_header("200 subsystems", "Seconds", "Status", "Ratio to the series")
    series = rrap.generate(200)
    baseline, result = solved(series, seconds)
    print_row("in series", baseline, result["status"], 1.0)
    for bridges in (1, 4, 40):
        ends = chain_ends([BRIDGE] * bridges + [[("s", "t")]] * (200 - 5 * bridges))
        took, result = solved(linked(data_of(series).tables, ends), seconds)
        print_row(f"{5 * bridges} of them in bridges", took, result["status"], took / baseline)


def evaluation():
    print_header("Grid", "Links", "First design, with the diagram (s)", "Each of 1,000 more (s)")
    modules_of.cache_clear()
    for side in (4, 6, 8):
        graph = graph_of(grid_ends(side, side))
        q = np.random.default_rng(0).uniform(0.01, 0.2, (1001, len(graph.links)))
        moments = [time.perf_counter()]
        for batch in (q[:1], q[1:]):
            network_chances(graph, batch, 1 - batch)
            moments.append(time.perf_counter())
        print_row(f"{side} x {side}", len(graph.links), moments[1] - moments[0], (moments[2] - moments[1]) / 1000)


if __name__ == "__main__":
    limit = float(sys.argv[1]) if len(sys.argv) > 1 else 10.0
    for table in (beside_the_plain_model, meshes, bridges_in_series):
        table(limit)
    evaluation()
