"""Models that users add to."""

import math
import pickle

import pyomo.environ as pyo
import pytest

import rrap_pyomo as rrap
from rrap_pyomo.exact.milp.driver import solve_formulated
from rrap_pyomo.inputs import data_of
from rrap_pyomo.models.formulations import FORMULATIONS
from rrap_pyomo.problem.run import Run

each_formulation = pytest.mark.parametrize("formulation", FORMULATIONS)


def plant(limit=20, **settings):
    return rrap.from_tables(
        components=[
            {"subsystem": "pump", "component": "A", "reliability": 0.9, "cost": 4},
            {"subsystem": "pump", "component": "B", "reliability": 0.95, "cost": 7},
            {"subsystem": "valve", "component": "V", "reliability": 0.8, "cost": 2},
        ],
        limits=[{"resource": "cost", "limit": limit}],
        settings=settings,
    )


def solved(model, **options):
    found = rrap.solve(model, **options).to_dict()
    return found["status"], {row["component"]: row["units"] for row in found["design"]}


@each_formulation
def test_the_model_holds_the_answer_and_takes_more_changes(formulation):
    model = rrap.build_model(plant(), formulation)
    assert solved(model) == ("optimal", {"A": 3, "V": 4})
    model.stock = pyo.Constraint(expr=model.units["pump", "A"] <= 1)
    assert solved(model) == ("optimal", {"A": 1, "B": 1, "V": 4})
    model.used["pump", "A"].fix(0)
    assert solved(model) == ("optimal", {"B": 2, "V": 3})
    assert [model.used["pump", name].value for name in "AB"] == [0, 1]
    assert pyo.value(model.usage["cost"]) == pytest.approx(20, rel=1e-14, abs=0)
    assert pyo.value(model.loss) == pytest.approx(-math.log((1 - 0.05**2) * (1 - 0.2**3)), rel=1e-12, abs=0)
    for row in model.component_data_objects(pyo.Constraint):
        assert min(row.lslack(), row.uslack()) > -1e-6, row.name
    model.used["pump", "A"].unfix()
    model.stock.deactivate()
    assert solved(model) == ("optimal", {"A": 3, "V": 4})


def test_a_copy_is_a_model_of_its_own():
    model = rrap.build_model(plant())
    for copy in (model.clone(), pickle.loads(pickle.dumps(model))):
        copy.units["valve", "V"].fix(2)
        assert solved(copy) == ("optimal", {"A": 4, "V": 2})
    assert model.units["valve", "V"].value is None
    assert solved(model) == ("optimal", {"A": 3, "V": 4})


def test_a_mutable_parameter_counts_at_its_present_value():
    model = rrap.build_model(plant())
    model.most = pyo.Param(initialize=2, mutable=True)
    model.few = pyo.Constraint(expr=model.units["valve", "V"] <= model.most)
    assert solved(model)[1]["V"] == 2
    model.most = 9
    assert solved(model)[1]["V"] == 4


@each_formulation
def test_a_rebate_lets_the_units_cost_more_than_the_limit(formulation):
    model = rrap.build_model(plant(limit=6), formulation)
    model.usage["cost"] -= 1.5 * model.units["valve", "V"] + 2 * model.units["pump", "A"]
    result = rrap.solve(model).to_dict()
    assert {row["component"]: row["units"] for row in result["design"]} == {"A": 2, "V": 4}
    assert result["usage"]["cost"] == pyo.value(model.usage["cost"]) == 6


@each_formulation
def test_minimising_with_no_caps_keeps_designs_dearer_than_the_optimum(formulation):
    problem = rrap.from_tables(
        components=[{"subsystem": "s", "component": "A", "reliability": 0.9, "cost": 1}],
        settings={"minimize": "cost", "target": 0.99},
    )
    model = rrap.build_model(problem, formulation)
    assert solved(model) == ("optimal", {"A": 2})
    model.many = pyo.Constraint(expr=model.units["s", "A"] >= 500)
    assert solved(model) == ("optimal", {"A": 500})


@each_formulation
def test_minimising_mixed_parts_with_no_caps(formulation):
    rows = [
        {"subsystem": "s", "component": name, "reliability": 0.9, "cost": cost} for cost, name in enumerate("ABCD", 1)
    ]
    problem = rrap.from_tables(components=rows, settings={"minimize": "cost", "target": 0.9999})
    model = rrap.build_model(problem, formulation)
    model.units["s", "A"].setub(1)
    assert solved(model) == ("optimal", {"A": 1, "B": 3})


def test_a_function_customizes_a_system():
    def rebate(model):
        model.usage["cost"] -= 1.5 * model.units["valve", "V"] + 2 * model.units["pump", "A"]

    outcome = solve_formulated(data_of(plant(limit=6)).system, Run(), customize=rebate)
    assert (outcome.status, [choice.counts for choice in outcome.design.choices]) == ("optimal", [(2, 0), (4,)])


@each_formulation
def test_loss_can_be_constrained(formulation):
    model = rrap.build_model(plant(limit=40, minimize="cost", target=0), formulation)
    model.reliable = pyo.Constraint(expr=model.loss <= -math.log(0.98))
    assert solved(model) == ("optimal", {"A": 2, "V": 3})


def test_a_start_that_breaks_an_addition_is_not_returned():
    model = rrap.build_model(plant())
    model.units["pump", "A"].fix(0)
    assert solved(model, start=rrap.solve(plant())) == ("optimal", {"B": 2, "V": 3})


@each_formulation
def test_contradictions_are_infeasible(formulation):
    model = rrap.build_model(plant(), formulation)
    model.both = pyo.Constraint(expr=model.units["pump", "B"] >= 3)
    result = rrap.solve(model).to_dict()
    assert result["status"] == "infeasible"
    assert "added" in result["message"]
    assert solved(rrap.build_model(plant(limit=5), formulation)) == ("infeasible", {})


def test_another_solver_takes_the_plain_model():
    model = rrap.build_model(plant(), "choice")
    pyo.SolverFactory("highs").solve(model, options={"threads": 1})
    assert [round(model.units[row].value) for row in (("pump", "A"), ("pump", "B"), ("valve", "V"))] == [3, 0, 4]


def add(**components):
    return lambda model: [model.add_component(name, make(model)) for name, make in components.items()]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m.objective.deactivate(), "no active objective"),
        (add(cheap=lambda m: pyo.Objective(expr=m.usage["cost"])), "more than one active objective: objective, cheap"),
        (lambda m: m.objective.set_sense(pyo.maximize), "objective gains from a higher loss"),
        (add(poor=lambda m: pyo.Constraint(expr=m.unreliability >= 0.01)), "poor gains from a higher loss"),
        (add(exact=lambda m: pyo.Constraint(expr=m.loss == 0.01)), "exact gains from a higher loss"),
        (lambda m: m.loss.set_value(m.loss.expr + m.units["pump", "A"]), "member loss was changed"),
        (lambda m: m.one_option["valve"].deactivate(), "member one_option was changed"),
        (lambda m: m.del_component("limit"), "member limit was changed"),
        (lambda m: m.pick["valve", "1xV"].fix(1), "internal"),
        (add(square=lambda m: pyo.Constraint(expr=m.units["pump", "A"] ** 2 <= 4)), "square is not linear"),
        (add(inner=lambda m: pyo.Constraint(expr=m.pick["valve", "1xV"] == 0)), "internal"),
        (add(odd=lambda m: pyo.Constraint(expr=math.inf * m.units["pump", "A"] <= 4)), "infinite"),
        (add(sos=lambda m: pyo.SOSConstraint(var=m.units, index=list(m.units), sos=1)), "SOSConstraint"),
    ],
)
def test_what_cannot_be_honoured_is_refused(change, words):
    model = rrap.build_model(plant(), "choice")
    change(model)
    with pytest.raises(rrap.InputError, match=words):
        rrap.solve(model)


def test_a_misspelt_row_is_an_error_at_once():
    model = rrap.build_model(plant())
    for variable in (model.units, model.used):
        with pytest.raises(KeyError):
            variable["pump", "C"]


def test_other_models_and_names_are_refused():
    with pytest.raises(rrap.InputError, match="build_model"):
        rrap.solve(pyo.ConcreteModel())
    with pytest.raises(rrap.InputError, match="choice, piecewise, binary"):
        rrap.build_model(plant(), "linear")
