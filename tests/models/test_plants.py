"""Repair, safety functions, demands, scenarios and life-cycle cost in the Pyomo models, against brute force."""

import math

import pyomo.environ as pyo
import pytest
from models.test_export import units_in
from plant_oracle import assert_best, is_feasible, objective
from random_plants import random_plant

import rrap_pyomo as rrap
from rrap_pyomo.exact.milp.driver import solve_formulated
from rrap_pyomo.inputs import data_of
from rrap_pyomo.problem.run import Run

UNDER_THE_WORST_SCENARIO = (318, 326, 332, 451)  # seeds, with each objective and with a demand


def drawn(seed):
    """The first plant from this seed on that a block can express."""
    tables, designs = random_plant(seed)
    problem = rrap.from_tables(**tables)
    if data_of(problem).system.structure is None or data_of(problem).system.has_one_condition:
        return problem, tables, designs
    with pytest.raises(rrap.InputError, match="together with a structure"):
        rrap.block(problem)
    return drawn(f"{seed} on")


def parts_in(design):
    """The sum of the block's `units`, which leaves out the copies of assemblies."""
    return sum(row["units"] for row in design.rows if "component" in row)


def is_too_fine(result):
    """Chords and flows of the chance of failing cannot resolve a reliability near 0, and then claim no proof."""
    return result.status == "feasible" and result.reliability < 1e-3 and "closer" in result.message


@pytest.mark.parametrize("seed", range(24))
def test_each_formulation_is_right_or_refuses(seed):
    problem, tables, designs = drawn(seed)
    for formulation in ("choice", ("piecewise", "binary")[seed % 2]):
        try:
            result = rrap.solve(problem, method=formulation)
        except rrap.InputError as error:
            assert formulation != "choice" and "mixes parts only in plain parallel" in str(error)
            continue
        if not is_too_fine(result):
            assert_best(result.to_dict(), designs, tables)


@pytest.mark.parametrize("seed", [*range(100, 116), *UNDER_THE_WORST_SCENARIO])
def test_a_block_under_an_objective_of_the_users(seed):
    problem, tables, designs = drawn(seed)
    surely, perhaps = ([each for each in designs if is_feasible(each, tables, slack)] for slack in (5e-13, 2e-12))
    middle = sorted(designs, key=lambda each: each.unreliability)[len(designs) // 2]
    price = parts_in(middle) / max(middle.unreliability, 1e-200)
    model = pyo.ConcreteModel()
    model.plant = rrap.block(problem)
    model.goal = pyo.Objective(expr=sum(model.plant.units.values()) + price * model.plant.unreliability)
    result = rrap.solve(model)
    if result.status == "infeasible":
        assert not surely
        return
    (own,) = (each for each in perhaps if each.rows == rrap.design_of(model.plant).to_rows())
    values = [parts_in(each) + price * each.unreliability for each in (own, *surely)]
    assert result.status == "optimal"
    assert [result.objective_value, pyo.value(model.goal), min(values)] == pytest.approx(
        [values[0]] * 3, rel=3e-9, abs=0
    )
    for name, amount in model.plant.usage.items():
        assert pyo.value(amount) == pytest.approx(own.usage[name], rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(200, 210))
def test_the_next_best_and_the_exported_file(seed, tmp_path):
    problem, tables, designs = drawn(seed)
    best = rrap.solve(problem)
    if best.design is None or best.reliability < 1e-3:
        return

    def units(rows):
        return {(row["subsystem"], row.get("component")): row["units"] for row in rows}

    def value(design):
        return design.objective if data_of(problem).system.minimises else -math.log1p(-design.unreliability)

    others = [d for d in designs if is_feasible(d, tables) and units(d.rows) != units(best.design.to_rows())]
    second = solve_formulated(data_of(problem).system, Run(), customize=lambda model: None, excluded=[best.design])
    assert second.status == ("optimal" if others else "infeasible") or second.design.reliability < 1e-3
    if others and second.design.reliability > 1e-3:
        assert math.isclose(value(second.design), min(objective(d, tables) for d in others), rel_tol=3e-9)
    rrap.export(problem, tmp_path / "m.lp")
    found = {row: n for row, n in units_in(tmp_path / "m.lp").items() if n}
    alike = [d for d in designs if units(row for row in d.rows if "component" in row) == found]
    values = [objective(d, tables) for d in alike if is_feasible(d, tables)]
    assert min(values) == pytest.approx(value(best.design), rel=3e-9, abs=0)


def test_what_is_added_to_the_cost_is_part_of_the_life_cycle_cost():
    problem = rrap.from_tables(
        components=[{"subsystem": "s", "component": "A", "reliability": 0.9, "cost": 10}],
        settings={"minimize": "life_cycle_cost", "failure_cost": 10_000, "max_units": 6},
    )
    model = rrap.build_model(problem)
    model.usage["cost"] += 90 * model.units["s", "A"]
    result = rrap.solve(model)
    assert (result.status, model.units["s", "A"].value) == ("optimal", 2)
    assert [result.objective_value, pyo.value(model.usage["life_cycle_cost"])] == pytest.approx([300, 300])
