"""Blocks in a user's model, under the user's objective, against enumeration in exact fractions."""

import itertools
import math
import pickle
import random

import pyomo.environ as pyo
import pytest
from models.coupling import roughen, with_rules
from models.test_editable import plant
from oracle import exact, feasible_designs, random_series

import rrap_pyomo as rrap
from rrap_pyomo.exact.milp import search
from rrap_pyomo.models.formulations import FORMULATIONS


def drawn(seed, monkeypatch, subsystems=None):
    """A problem's tables, and the oracle's keywords for them. Some seeds price even the smallest menus."""
    rng = random.Random(seed)
    if rng.random() < 0.5:
        monkeypatch.setattr(search, "_FIRST_CORE", -1)
    tables = random_series(rng, minimize=rng.random() < 0.3, subsystems=subsystems)
    if rng.random() < 0.3:
        roughen(tables, rng)
    return tables, with_rules(tables, rng) if rng.random() < 0.3 else {}


def assert_best(build, values, sense=pyo.minimize):
    """Each formulation proves the best of these values, and leaves it in the model."""
    best = (min if sense == pyo.minimize else max)(values, default=None)
    for formulation in FORMULATIONS:
        model = build(formulation)
        result = rrap.solve(model)
        assert result.status == ("infeasible" if best is None else "optimal"), (formulation, result.message)
        if best is not None:
            assert result.objective_value == pytest.approx(float(best), rel=3e-9, abs=0), formulation
            assert result.bound == pytest.approx(result.objective_value, rel=1e-9, abs=0)
            if math.isfinite(best):
                assert pyo.value(model.goal) == pytest.approx(result.objective_value, rel=1e-11, abs=0)


def price_of_failure(designs, rng):
    """One at which neither cost nor risk is all that matters."""
    middle = sorted(designs, key=lambda each: each.unreliability)[len(designs) // 3] if designs else None
    worth = float(middle.usage["cost"] / middle.unreliability) if middle and middle.unreliability else 1.0
    return float(f"{(worth or 1) * 10 ** rng.uniform(-1, 1):.1e}")


@pytest.mark.parametrize("seed", range(6))
def test_cost_and_risk(seed, monkeypatch):
    tables, meaning = drawn(seed, monkeypatch)
    designs = list(feasible_designs(tables, **meaning))
    price, sense = price_of_failure(designs, random.Random(seed)), (1, -1)[seed % 2]

    def build(formulation):
        model = rrap.build_model(rrap.from_tables(**tables), formulation)
        model.objective.deactivate()
        model.risk = pyo.Var(domain=pyo.NonNegativeReals)
        model.risk_is = pyo.Constraint(expr=model.risk == price * model.unreliability)
        risk = model.risk if seed % 3 == 0 else price * model.unreliability
        model.goal = pyo.Objective(expr=sense * (model.usage["cost"] + risk), sense=sense)
        return model

    assert_best(build, [sense * (each.usage["cost"] + exact(price) * each.unreliability) for each in designs], sense)


@pytest.mark.parametrize("seed", range(100, 106))
def test_two_blocks_with_a_shared_budget(seed, monkeypatch):
    rng = random.Random(seed)
    sites = [drawn(seed + 1000 * k, monkeypatch, subsystems=2 - k) for k in range(2)]
    designs = [list(feasible_designs(tables, **meaning)) for tables, meaning in sites]
    units = [max(row["cost"] for row in tables["components"]) or 1 for tables, _ in sites]
    pairs = list(itertools.product(*designs))
    spent = [sum(float(each.usage["cost"]) / unit for each, unit in zip(pair, units, strict=True)) for pair in pairs]
    budget, weight = rng.choice(spent or [1]) + 1e-6, rng.choice([1, 3, 1e4])

    def build(formulation):
        model = pyo.ConcreteModel()
        model.site = pyo.Block(range(2), rule=lambda _, k: rrap.block(rrap.from_tables(**sites[k][0]), formulation))
        model.budget = pyo.Constraint(expr=sum(model.site[k].usage["cost"] / units[k] for k in range(2)) <= budget)
        model.goal = pyo.Objective(expr=model.site[0].unreliability + weight * model.site[1].unreliability)
        return model

    within = [pair for pair, amount in zip(pairs, spent, strict=True) if amount <= budget]
    assert_best(build, [north.unreliability + exact(weight) * south.unreliability for north, south in within])


@pytest.mark.parametrize("seed", range(200, 206))
def test_the_weakest_subsystem_is_made_as_strong_as_can_be(seed, monkeypatch):
    tables, meaning = drawn(seed, monkeypatch)

    def worst_loss(design):
        failing = {}
        for row in tables["components"]:
            units = design.units[row["subsystem"], row["component"]]
            failing[row["subsystem"]] = failing.get(row["subsystem"], 1) * exact(row["unreliability"]) ** units
        q = max(failing.values())
        return math.inf if q == 1 else -math.log1p(-q) if q < 0.5 else -math.log(1 - q)

    def build(formulation):
        model = pyo.ConcreteModel()
        model.plant = rrap.block(rrap.from_tables(**tables), formulation)
        model.worst = pyo.Var()
        model.each = pyo.Constraint(model.plant.subsystems, rule=lambda m, s: m.plant.subsystem_loss[s] <= m.worst)
        model.goal = pyo.Objective(expr=model.worst)
        return model

    losses = map(worst_loss, feasible_designs(tables, **meaning))
    assert_best(build, [loss for loss in losses if loss < math.inf])


@pytest.mark.parametrize("seed", range(300, 304))
def test_a_network_block(seed, monkeypatch):
    tables, meaning = drawn(seed, monkeypatch, subsystems=3)
    structure, works = [
        ("atleast(2, S1, S2, S3)", lambda up: len(up) >= 2),
        ("series(S1, parallel(S2, S3))", lambda up: "S1" in up and len(up) >= 2),
    ][seed % 2]
    tables["settings"] |= {"structure": structure, "max_units": 2}
    designs = list(feasible_designs(tables, works, **meaning))
    price = price_of_failure(designs, random.Random(seed))

    def build(formulation):
        model = pyo.ConcreteModel()
        model.grid = rrap.block(rrap.from_tables(**tables), formulation)
        model.goal = pyo.Objective(expr=model.grid.usage["cost"] + price * model.grid.unreliability)
        return model

    assert_best(build, [each.usage["cost"] + exact(price) * each.unreliability for each in designs])


def counts(block):
    return {row["component"]: row["units"] for row in rrap.design_of(block).to_rows()}


@pytest.mark.parametrize("formulation", ["auto", *FORMULATIONS])
def test_a_limit_may_be_raised_lowered_or_dropped(formulation):
    model = rrap.build_model(plant(limit=10, max_units=9), formulation)
    for limit in (40, 8):
        model.limit["cost"] = limit
        result, expected = rrap.solve(model), rrap.solve(plant(limit, max_units=9))
        assert (result.status, result.design, rrap.design_of(model)) == ("optimal", expected.design, expected.design)
        assert pyo.value(model.loss) == pytest.approx(-math.log1p(-expected.unreliability), rel=1e-11, abs=0)
        assert pyo.value(model.unreliability) == pytest.approx(expected.unreliability, rel=1e-11, abs=0)
        assert pyo.value(model.usage["cost"]) == expected.usage["cost"]
    model.resource_limit.deactivate()
    rrap.solve(model)
    assert counts(model) == {"B": 9, "V": 9}


def test_a_target_or_a_rule_may_be_deactivated():
    tables = plant(limit=40, minimize="cost", target=0.98).to_tables()
    model = rrap.build_model(rrap.from_tables(**tables, rules=[{"name": "no A", "rule": 'units(component="A") = 0'}]))
    for row, expected in (
        (None, {"B": 2, "V": 3}),
        (model.rule["no A"], {"A": 2, "V": 3}),
        (model.target, {"A": 1, "V": 1}),
    ):
        if row is not None:
            row.deactivate()
        assert (rrap.solve(model).status, counts(model)) == ("optimal", expected)


def two_sites():
    model = pyo.ConcreteModel()
    model.north, model.region = rrap.block(plant()), pyo.Block()
    model.region.south = rrap.block(plant(), "piecewise")
    model.budget = pyo.Constraint(expr=model.north.usage["cost"] + model.region.south.usage["cost"] <= 22)
    model.uptime = pyo.Objective(
        expr=2 - model.north.unreliability - model.region.south.unreliability / 9, sense=pyo.maximize
    )
    return model


def test_the_result_of_several_blocks(tmp_path):
    model = pickle.loads(pickle.dumps(two_sites().clone()))
    result = rrap.solve(model)
    assert (counts(model.north), counts(model.region.south)) == ({"A": 2, "V": 3}, {"A": 1, "V": 2})
    value = 2 - (1 - 0.99 * (1 - 0.2**3)) - (1 - 0.9 * 0.96) / 9
    assert (result.status, result.objective, result.design, result.reliability) == ("optimal", "uptime", None, None)
    assert (result.objective_value, result.bound, result.gap) == pytest.approx((value, value, 0), rel=1e-12, abs=0)
    assert result.statistics["root_bound"] >= value * (1 - 1e-9)
    assert result.to_dict()["objective_value"] == result.objective_value
    assert "Maximising uptime: optimal" in str(result)
    assert rrap.evaluate(plant(), model.region.south).reliability == pytest.approx(0.864)
    with pytest.raises(rrap.InputError, match="2 blocks"):
        result.to_html(tmp_path / "report.html")
    model.budget.set_value(model.budget.body <= 11)
    assert (rrap.solve(model).status, rrap.solve(model).bound) == ("infeasible", None)


def test_a_block_is_not_solved_apart_from_its_parent():
    model = pyo.ConcreteModel()
    model.a, model.b = rrap.build_model(plant()), rrap.build_model(plant())
    assert rrap.solve(model.a).status == "optimal"
    model.budget = pyo.Constraint(expr=model.a.usage["cost"] + model.b.usage["cost"] <= 22)
    with pytest.raises(rrap.InputError, match="constraint budget is active"):
        rrap.solve(model.a)
    model.b.deactivate()
    with pytest.raises(rrap.InputError, match=r"budget uses b\.units, which is of a block that is deactivated"):
        rrap.solve(model)


@pytest.mark.parametrize("by_variable", [False, True])
def test_an_objective_that_ends_at_its_own_bound(by_variable):
    model = rrap.build_model(rrap.example("narasimhalu"))
    model.spent = pyo.Var()
    model.spent_is = pyo.Constraint(expr=model.spent == model.usage["cost"])
    model.objective.set_value(-(model.spent if by_variable else model.usage["cost"]))
    result = rrap.solve(model)
    assert (result.status, result.objective_value) == ("optimal", pytest.approx(-model.limit["cost"].value))


def test_an_unbounded_objective_is_refused():
    model = two_sites()
    model.free = pyo.Var()
    model.uptime.expr += model.free
    with pytest.raises(rrap.InputError, match="unbounded"):
        rrap.solve(model)


def test_a_constant_in_the_objective_does_not_hide_a_small_unreliability():
    rows = [
        {"subsystem": name, "reliability": r, "cost": cost, "weight": weight}
        for name, r, cost, weight in (("a", 0.999, 7, 9), ("b", 0.99999, 3, 8), ("c", 0.9999, 6, 9))
    ]
    limits = [{"resource": "cost", "limit": 53}, {"resource": "weight", "limit": 86}]
    problem = rrap.from_tables(components=rows, limits=limits, settings={"max_units": 4})
    model = rrap.build_model(problem)
    model.objective.set_value(1 - model.unreliability)
    model.objective.sense = pyo.maximize
    assert rrap.solve(model).design == rrap.solve(problem).design


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_huge_big_m_is_tightened(formulation):
    model = rrap.build_model(rrap.example("fyffe"), formulation)
    rows = [("1", "3"), ("2", "1"), ("4", "3"), ("5", "2")]
    model.licence = pyo.Var(domain=pyo.Binary)
    model.licensed = pyo.Constraint(rows, rule=lambda m, *row: m.units[row] <= 1e10 * m.licence)
    model.usage["cost"] += 30 * model.licence
    result = rrap.solve(model)
    paid = rrap.solve(rrap.example("fyffe").replace(limits={"cost": 100})).reliability
    banned = rrap.build_model(rrap.example("fyffe"))
    for row in rows:
        banned.units[row].fix(0)
    assert (result.status, result.reliability) == ("optimal", pytest.approx(max(paid, rrap.solve(banned).reliability)))
    assert result.statistics["passes"] < 10


def test_design_of_says_what_is_missing():
    model = two_sites()
    with pytest.raises(rrap.InputError, match="holds no solution"):
        rrap.design_of(model.north)
    with pytest.raises(rrap.InputError, match="Give the block itself"):
        rrap.design_of(model)
