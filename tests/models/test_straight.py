"""A model that goes straight to a solver gives the true optimum or an error."""

import math
import pickle
import random

import pyomo.environ as pyo
import pytest
from models.test_editable import plant
from oracle import best_design, feasible_designs, random_series

import rrap_pyomo as rrap
from rrap_pyomo.highs.scheduler import own_scheduler
from rrap_pyomo.models.formulations import FORMULATIONS

ZERO_GAP = {"highs": {"mip_rel_gap": 0, "threads": 1}, "scip_direct": {"limits/gap": 0}}
each_solver = pytest.mark.parametrize("solver", ZERO_GAP)


def handed_to(solver, model):
    """Whether it found a design."""
    with own_scheduler():
        results = pyo.SolverFactory(solver).solve(model, options=ZERO_GAP[solver], load_solutions=False)
    if found := pyo.check_optimal_termination(results):
        model.solutions.load_from(results)
    return found


def series(reliabilities, costs, limit, **settings):
    rows = [{"subsystem": str(i), "reliability": r, "cost": costs[i]} for i, r in enumerate(reliabilities)]
    return rrap.from_tables(components=rows, limits=[{"resource": "cost", "limit": limit}], settings=settings)


def around(problem, objective, **keywords):
    model = pyo.ConcreteModel()
    model.b = rrap.block(problem, **keywords)
    model.goal = pyo.Objective(expr=objective(model.b))
    return model


@pytest.mark.parametrize("seed", range(12))
def test_the_unchanged_model_has_the_true_optimum(seed):
    tables, formulation = random_series(random.Random(seed), minimize=seed % 2 == 1), FORMULATIONS[seed % 3]
    tables["settings"]["mixing"] = formulation == "choice"
    best = best_design(tables)
    for solver in ZERO_GAP:
        model = rrap.build_model(rrap.from_tables(**tables), formulation)
        assert handed_to(solver, model) == (best is not None)
        if best is not None:
            design = rrap.design_of(model)
            found, wanted = (
                (design.usage["cost"], best.usage["cost"]) if seed % 2 else (design.unreliability, best.unreliability)
            )
            assert design.feasible
            assert found == pytest.approx(float(wanted), rel=1e-8, abs=0)


def changed_model(seed):
    """A model with one of the usual changes, and the least value of its objective over all designs, if any is left."""
    rng = random.Random(seed)
    tables = random_series(rng, subsystems=2)
    model = rrap.build_model(rrap.from_tables(**tables), rng.choice(["auto", *FORMULATIONS]))
    limit = tables["limits"][0]
    limit["limit"] *= rng.choice([1, 1, 0.7, 1.5])
    model.limit[limit["resource"]] = limit["limit"]
    designs = list(feasible_designs(tables))
    losses = [-math.log1p(-each.unreliability) if each.unreliability < 1 else math.inf for each in designs]
    if rng.random() < 0.5:
        model.objective.set_value(rng.choice([1, 1e6]) * model.loss)
        return model, min(losses, default=None), lambda design: design.loss
    most = rng.choice([each for each in losses if each < math.inf] or [1]) * 1.001
    model.enough = pyo.Constraint(expr=rng.choice([model.loss <= most, model.unreliability <= -math.expm1(-most)]))
    model.objective.set_value(model.usage["cost"])
    costs = [float(each.usage["cost"]) for each, loss in zip(designs, losses, strict=True) if loss <= most]
    return model, min(costs, default=None), lambda design: design.usage["cost"]


def test_a_changed_model_is_right_or_stopped():
    right = 0
    for seed in range(30):
        model, best, value_of = changed_model(seed)
        try:
            found = value_of(rrap.design_of(model)) if handed_to(list(ZERO_GAP)[seed % 2], model) else None
        except rrap.InputError:
            continue
        assert found == (None if best is None else pytest.approx(best, rel=1e-6, abs=0)), seed
        right += 1
    assert right >= 6


def small_loss():
    return around(series([0.99, 0.98, 0.995, 0.97], [3, 4, 2, 5], 80), lambda b: b.loss)


def raised_limit():
    model = rrap.build_model(series([0.8, 0.8], [1, 1], 3))
    model.limit["cost"] = 10
    return model


def rebate():
    model = rrap.build_model(plant(limit=6))
    model.usage["cost"] -= 1.5 * model.units["valve", "V"]
    return model


def bounded_unreliability():
    model = around(plant(), lambda b: b.usage["cost"])
    model.enough = pyo.Constraint(expr=model.b.unreliability <= 0.15)
    return model


def tighter_row():
    model = rrap.build_model(series([0.9, 0.9], [1, 1], None, minimize="cost", target=0.8))
    model.enough = pyo.Constraint(expr=model.loss <= 1e-4)
    return model


def poorer_network():
    model = rrap.build_model(series([0.9, 0.9], [1, 1], 5, structure="parallel(0, 1)"))
    model.limit["cost"] = 2
    return model


@each_solver
@pytest.mark.parametrize(
    ("build", "words"),
    [
        (small_loss, "goal is about .* multiply the objective by 1e"),
        (raised_limit, "limit on cost was raised"),
        (rebate, "limit on cost was raised or eased"),
        (bounded_unreliability, "enough depends on the unreliability.* use loss"),
        (tighter_row, "only designs with cost up to 4"),
        (poorer_network, "only designs whose unreliability is up to"),
        (lambda: rrap.build_model(series([0.9, 0.8], [1, 1], 8, structure="parallel(0, 1)")), "too small for a solver"),
        (lambda: rrap.build_model(plant(), "piecewise"), 'subsystem "pump".* tangents'),
    ],
)
def test_what_would_be_wrong_stops_the_solvers_own_call(build, words, solver):
    model = build()
    with pytest.raises(rrap.InputError, match=f"(?s){words.replace('.* ', '.*')}"):
        handed_to(solver, model)
    assert rrap.solve(model).status == "optimal"


def test_only_solvers_and_writers_are_stopped(tmp_path, capsys):
    model = pickle.loads(pickle.dumps(raised_limit().clone()))
    rrap.solve(model)
    model.pprint()
    model.display()
    assert model.zero_is_read.slack() >= 0
    assert rrap.design_of(model).to_vector() == [5, 5]
    for name in ("m.lp", "m.mps", "m.nl"):
        with pytest.raises(rrap.InputError, match="was raised"):
            model.write(str(tmp_path / name))


def test_a_solver_that_is_used_again_is_stopped_too():
    model, solver = rrap.build_model(series([0.8, 0.8], [1, 1], 3)), pyo.SolverFactory("highs")
    with own_scheduler():
        solver.solve(model, options=ZERO_GAP["highs"])
        model.limit["cost"] = 10
        with pytest.raises(rrap.InputError, match="was raised"):
            solver.solve(model)


@each_solver
def test_changes_that_leave_the_model_exact_are_not_stopped(solver):
    model = rrap.build_model(plant())
    model.limit["cost"] = 60
    rrap.solve(model)
    model.limit["cost"] = 16
    model.licence = pyo.Var(domain=pyo.Binary)
    model.licensed = pyo.Constraint(expr=model.used["pump", "A"] <= model.licence)
    model.usage["cost"] += 2 * model.licence
    assert handed_to(solver, model)
    assert rrap.design_of(model).to_vector() == [2, 0, 3]
    assert pyo.value(model.loss) == pytest.approx(-math.log(0.99 * 0.992), rel=1e-9, abs=0)

    holds_all = rrap.build_model(series([0.8, 0.8], [1, 1], 6, max_units=3))
    holds_all.limit["cost"] = 10
    assert handed_to(solver, holds_all)
    assert rrap.design_of(holds_all).to_vector() == [3, 3]

    for problem in (
        series([0.9, 0.9], [1, 1], None, minimize="cost", target=0.98),
        series([0.9, 0.8], [1, 1], 5, structure="parallel(0, 1)"),
    ):
        model = rrap.build_model(problem)
        model.slack_row = pyo.Constraint(expr=model.units["0", "1"] <= 7)
        assert handed_to(solver, model)
        assert rrap.design_of(model) == rrap.solve(problem).design


def test_a_nonlinear_model_may_use_the_exact_members():
    model = around(plant(), lambda b: 100 * b.loss + b.units["valve", "V"] ** 2)
    assert handed_to("scip_direct", model)
    assert rrap.design_of(model.b).to_vector() == [4, 0, 2]  # 4.08 + 4, against 0.9 + 9 with three valves


def test_an_approximation_may_be_asked_for():
    model = around(plant(), lambda b: b.usage["cost"] + 100 * b.unreliability, approximate=True)
    assert handed_to("highs", model)
    assert rrap.design_of(model.b).to_vector() == [2, 0, 3]  # 14 + 1.8, against 12 + 5.0 and 16 + 1.2


def test_an_answer_that_is_infeasible_at_the_true_values_is_not_read():
    problem = series([0.999, 0.999], [1, 1], 12)
    model = around(problem, lambda b: b.usage["cost"], formulation="choice")
    model.enough = pyo.Constraint(expr=model.b.loss <= 2e-6)  # two units each lose 2.000001e-6
    assert handed_to("highs", model)
    for read in (rrap.design_of, lambda block: rrap.evaluate(problem, block)):
        with pytest.raises(rrap.InputError, match="true values: the constraint enough is broken"):
            read(model.b)
    rrap.solve(model)
    assert rrap.design_of(model.b).usage == {"cost": 5}


def test_an_answer_that_misses_the_target_is_not_read():
    model = rrap.build_model(plant(minimize="cost", target=0.98))
    model.target.deactivate()
    assert handed_to("highs", model)
    model.target.activate()
    with pytest.raises(rrap.InputError, match="short of the target"):
        rrap.design_of(model)


def test_a_small_objective_behind_a_variable_is_found_in_the_answer():
    model = around(series([0.9, 0.9], [1, 1], 8), lambda b: 0)
    model.risk = pyo.Var()
    model.risk_is = pyo.Constraint(expr=1e6 * model.risk == 1e6 * model.b.loss)
    model.goal.set_value(model.risk)
    assert handed_to("highs", model)
    with pytest.raises(rrap.InputError, match="so small"):
        rrap.design_of(model.b)


def test_an_answer_that_is_merely_not_the_best_still_reads():
    model = rrap.build_model(plant())
    model.poor = pyo.Constraint(expr=model.units["valve", "V"] <= 1)
    assert handed_to("highs", model)
    model.poor.deactivate()
    assert rrap.design_of(model).to_vector()[-1] == 1
