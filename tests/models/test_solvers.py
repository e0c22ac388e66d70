"""Other solvers behind `solve`, and the guards around them."""

import json
import random

import pytest
from models.test_editable import plant
from oracle import assert_optimal, best_design, feasible_designs, random_series

import rrap_pyomo as rrap
from rrap_pyomo.exact.milp import search
from rrap_pyomo.highs import other
from rrap_pyomo.models.formulations import FORMULATIONS


@pytest.mark.parametrize("seed", range(20, 26))
def test_scip_behind_solve(seed):
    tables = random_series(random.Random(seed), minimize=seed % 2 == 1)
    result = rrap.solve(rrap.from_tables(**tables), FORMULATIONS[seed % 3], solver="scip_direct")
    assert_optimal(result.to_dict(), best_design(tables), tables)
    assert result.statistics["solver"] == "scip_direct"


@pytest.mark.parametrize(("solver", "words"), [("highs", "Solving report"), ("scip_direct", "SCIP Status")])
def test_the_log_and_the_statistics(solver, words, capfd):
    result = rrap.solve(plant(), solver=solver, tee=True)
    assert words in capfd.readouterr().out
    figures = result.statistics
    assert (result.status, result.objective_value, figures["route"]) == ("optimal", result.reliability, "choice")
    assert min(figures["rows"], figures["columns"], figures["passes"]) > 0
    assert figures["root_bound"] is None if solver != "highs" else result.reliability <= figures["root_bound"] < 1
    assert json.dumps(figures)
    rrap.solve(plant(), solver=solver)
    assert capfd.readouterr() == ("", "")
    assert rrap.solve(plant()).statistics == dict.fromkeys(figures) | {
        "route": "search",
        "steps": ["series", "core algorithm"],
        "stop": "finished",
    }


def test_a_solver_that_gives_no_bound_gives_no_proof(monkeypatch):
    run = other.MilpSolver._run

    def without_bound(*arguments):
        results = run(*arguments)
        results.problem.lower_bound = None
        return results

    monkeypatch.setattr(other.MilpSolver, "_run", without_bound)
    result = rrap.solve(plant(), solver="scip_direct")
    assert (result.status, result.design) == ("feasible", rrap.solve(plant()).design)
    assert "gave no bound" in result.message


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"solver": "no_such_solver"}, "installed: highs, scip_direct"),
        ({"solver_options": {"mip_gapp": 0}}, "no option mip_gapp"),
        ({"solver": "scip_direct", "solver_options": {"no/such": 1}}, "scip_direct"),
        ({"solver": "highs", "method": "greedy"}, "runs no MILP solver"),
    ],
)
def test_what_a_solver_cannot_take_is_refused(arguments, words):
    with pytest.raises(rrap.InputError, match=words):
        rrap.solve(plant(), **arguments)


def test_running_out_of_memory_keeps_the_best_design(monkeypatch):
    def too_large(*_, **__):
        raise MemoryError

    monkeypatch.setattr(search, "Assembly", too_large)
    result = rrap.solve(rrap.example("fyffe"), method="choice")
    assert (result.status, result.message) == ("feasible", "Memory ran out before a proof.")
    assert result.reliability <= 0.9868111 <= result.bound
    monkeypatch.setattr(search, "first_guess", too_large)
    with pytest.raises(rrap.InputError, match="memory ran out"):
        rrap.solve(rrap.example("fyffe"), method="choice")


def tied(rng):
    """Amounts over eleven orders, with each limit at exactly what some design uses."""
    tables = random_series(rng, subsystems=3)
    resources = ["cost", "weight", "volume"]
    for row in tables["components"]:
        row |= {j: float(f"{rng.randint(1, 9)}e{rng.randint(-3, 7)}") for j in resources}
        row["unreliability"] = rng.choice([0.1, row["unreliability"]])
    tables["settings"]["max_units"], tables["limits"] = 3, [{"resource": j} for j in resources]
    designs = list(feasible_designs(tables))
    one = rng.choice(designs)
    tables["limits"] = [
        {"resource": j, "limit": float(rng.choice([one, one, *designs[-1:]]).usage[j])} for j in resources
    ]
    if rng.random() < 0.5:
        return tables, None
    tables["settings"]["structure"] = "atleast(2, S1, S2, S3)"
    return tables, lambda up: len(up) >= 2


@pytest.mark.parametrize("seed", range(6))
def test_amounts_of_many_orders_that_tie_with_their_limits(seed):
    tables, works = tied(random.Random(seed))
    best = best_design(tables, works)
    for formulation in FORMULATIONS:
        assert_optimal(rrap.solve(rrap.from_tables(**tables), method=formulation).to_dict(), best, tables)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_tie_in_a_vote(formulation):
    columns = "subsystem", "component", "volume", "power", "heat"
    rows = [
        ("s0", "A", 0.003, 6, 4e4),
        ("s0", "B", 4e4, 0.007, 6),
        ("s1", "C", 1e6, 8e7, 7e6),
        ("s2", "A", 3e6, 2, 90),
        ("s2", "B", 300, 20, 8e7),
    ]
    problem = rrap.from_tables(
        components=[dict(zip(columns, row, strict=True), reliability=0.9) for row in rows],
        subsystems=[{"subsystem": "s0", "max_units": 1}, {"subsystem": "s2", "min_units": 3}],
        settings={"structure": "atleast(2, s0, s1, s2)"},
        limits=[
            {"resource": "volume", "limit": 8147331.009},
            {"resource": "power", "formula": "power*sqrt(n)", "limit": 80000022.835427},
            {"resource": "heat", "limit": 87000186},
        ],
    )
    result = rrap.solve(problem, method=formulation)
    assert (result.status, result.unreliability) == ("optimal", pytest.approx(0.01 + 2 * 0.09 * 0.001))


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_limit_that_a_design_misses_by_the_solvers_tolerance(formulation):
    """Only two units of each meet the target, and they cost 2."""
    problem = rrap.from_tables(
        components=[
            {"subsystem": "s0", "failure_rate": 3e-8, "cost": 0.2},
            {"subsystem": "s1", "failure_rate": 1e-7, "min_units": 2, "cost": 0.8},
        ],
        subsystems=[{"subsystem": "s0", "strategy": "cold", "max_units": 2}, {"subsystem": "s1", "max_units": 4}],
        limits=[{"resource": "cost", "limit": 1.9999998}],
        settings={"mission_time": 100},
        targets=[{"mission_time": 30, "target": 0.99999999999}],
    )
    assert rrap.solve(problem, formulation).status == "infeasible"
    assert rrap.solve(problem.replace(limits={"cost": 2}), formulation).design.to_vector() == [2, 2]
