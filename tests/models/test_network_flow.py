import math
import random

import pyomo.environ as pyo
import pytest
from exact.network.shapes import BRIDGE, graph_of, works
from exact.network.systems import assert_optimal, enumerated, random_system
from oracle import assert_optimal as assert_as_oracle
from oracle import best_design

import rrap_pyomo as rrap
from rrap_pyomo.exact.milp.driver import solve_formulated
from rrap_pyomo.models import network_flow
from rrap_pyomo.problem.run import Run


@pytest.mark.parametrize("seeds", [range(25), range(70, 90)])
def test_the_model_agrees_with_enumeration(seeds):
    for seed in seeds:
        rng = random.Random(seed)
        system = random_system(rng, rng.randint(3, 6))
        best, outcome = enumerated(system), solve_formulated(system, Run(), "choice")
        if outcome.status == "feasible" and best[1] > 3:  # flows of failure cannot resolve so small a reliability
            assert outcome.bound <= best[0] <= outcome.design.objective * (1 + 1e-12)
        else:
            assert_optimal(outcome, best, system)


def test_the_model_agrees_with_the_search():
    problem = rrap.example("bridge")
    modelled, searched = (rrap.solve(each).to_dict() for each in (rrap.build_model(problem), problem))
    assert modelled["status"] == searched["status"] == "optimal"
    assert math.isclose(modelled["unreliability"], searched["unreliability"], rel_tol=1e-9)


def test_a_constraint_of_the_users_holds():
    tables = {
        "components": [{"subsystem": str(i), "reliability": (70 + 5 * i) / 100, "cost": 1 + i} for i in range(5)],
        "subsystems": [{"subsystem": str(i), "from": a, "to": b} for i, (a, b) in enumerate(BRIDGE)],
        "limits": [{"resource": "cost", "limit": 26}],
        "settings": {"source": "s", "sink": "t", "max_units": 3},
    }
    model = rrap.build_model(rrap.from_tables(**tables))
    model.even = pyo.Constraint(expr=model.units["0", "1"] + 1 <= model.units["2", "1"])
    best = best_design(
        tables,
        lambda up: works(graph_of(BRIDGE), set(map(int, up))),
        lambda units: units["0", "1"] < units["2", "1"],
    )
    assert_as_oracle(rrap.solve(model).to_dict(), best, tables)


def test_too_large_a_model_is_refused(monkeypatch):
    monkeypatch.setattr(network_flow, "MAX_FLOWS", 10)
    with pytest.raises(rrap.InputError, match="flow variables"):
        rrap.build_model(rrap.example("bridge"))
