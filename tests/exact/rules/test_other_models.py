"""Rules beside the other models, against enumeration. Each design scores itself, apart from any solver."""

import itertools
import random

import pytest
from exact.rules.problems_with_rules import RULES, VENDORS

import rrap_pyomo as rrap
from rrap_pyomo.exact.rules import branch_and_bound
from rrap_pyomo.inputs import data_of
from rrap_pyomo.presolve.menus import build_menus
from rrap_pyomo.problem.design import Design, best_of

NETWORK = {"structure": "series(S1, parallel(S2, S3))"}
CHEAPEST = {"minimize": "cost", "target": 0.7}
MODELS = {
    "installed": {},
    "installed, cheapest": CHEAPEST,
    "installed, network": NETWORK,
    "installed, network, cheapest": NETWORK | CHEAPEST,
    "active or standby": {"strategy": "best", "switch": 0.9},
    "two times": {},
    "demand": {"demand": 2},
    "life cycle": {"minimize": "life_cycle_cost", "failure_cost": 60},
    "life cycle, network": {"minimize": "life_cycle_cost", "failure_cost": 60} | NETWORK,
    "safety": {"measure": "pfd", "test_interval": "4380, 8760", "voting": "1oo1, 1oo2", "common_cause": 0.05},
}


def problem_of(model, seed):
    rng = random.Random(seed)
    rows = []
    for subsystem, parts in {"S1": "AB", "S2": "BC", "S3": "AC"}.items():
        for part in parts:
            row = {"subsystem": subsystem, "component": part, "cost": rng.randint(1, 6)}
            rate = round(rng.uniform(0.05, 0.3), 2)
            row |= {"lambda_du": rate / 1e5, "mttr": 8} if model == "safety" else {"failure_rate": rate / 100}
            row |= {"capacity": rng.randint(1, 2)} if model == "demand" else {}
            row |= {"installed": 1} if "installed" in model and rng.random() < 0.3 else {}
            rows.append(row)
    parts = [{"component": p, "vendor": v, "fixed_cost": rng.randint(0, 6)} for p, v in VENDORS.items()]
    parts[seed % 3]["stock"] = rng.randint(1, 2)
    settings = {"format": 2, "max_units": 2} | MODELS[model] | ({} if model == "safety" else {"mission_time": 100})
    more = {"targets": [{"mission_time": 30, "target": rng.choice([0.9, 0.95])}]} if model == "two times" else {}
    rules = [{"rule": rule} for rule in rng.sample(list(RULES), rng.randint(0, 1))]
    limits = [{"resource": "cost", "limit": rng.randint(14, 28)}]
    return rrap.from_tables(components=rows, parts=parts, rules=rules, limits=limits, settings=settings, **more)


@pytest.mark.parametrize("model", MODELS)
def test_agrees_with_enumeration(model, monkeypatch):
    for seed in range(2, 5):
        if seed == 3:  # the heuristic runs, and relaxations are cut short
            monkeypatch.setattr(branch_and_bound, "_FIRST_SLICE", 3)
        problem = problem_of(model, seed)
        system = data_of(problem).system
        menus = [[menu.choice(k) for k in range(len(menu))] for menu in build_menus(system, "all")]
        best = best_of(*(Design(system, choices) for choices in itertools.product(*menus)))
        result = rrap.solve(problem)
        assert result.status == ("optimal" if best else "infeasible"), seed
        if best:
            assert result.design.objective == pytest.approx(best.objective, rel=1e-9, abs=0), seed
            assert result.design.loss == pytest.approx(best.loss, rel=1e-9, abs=0), seed


def test_a_conflict_names_a_target_at_another_time():
    problem = rrap.from_tables(
        components=[{"subsystem": "S1", "component": "A", "failure_rate": 1e-3}],
        rules=[{"name": "one unit", "rule": "units() <= 1"}],
        targets=[{"mission_time": 50, "target": 0.99}],
        settings={"format": 2, "max_units": 3, "mission_time": 100},
    )
    message = rrap.solve(problem).message
    assert "one unit" in message
    assert "the target 0.99" in message
