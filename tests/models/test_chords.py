import math

import pyomo.environ as pyo
import pytest

from rrap_pyomo.highs.milp import solve_milp
from rrap_pyomo.models.chords import add_chords, set_chords
from rrap_pyomo.problem.run import Run


@pytest.mark.parametrize("size", [1e-15, 1e-3, 2.0])
@pytest.mark.parametrize("points", [(0, 3), (0, 1, 3), (0.5, 1, 2, 2, 3)])
def test_chords_lie_below_the_chance_and_meet_it_at_breakpoints(size, points):
    for units in (1, 2, 3):
        model = pyo.ConcreteModel()
        model.units = pyo.Var(domain=pyo.Integers, bounds=(units, 9))
        breakpoints = {"c": [size * point for point in points]}
        chance = add_chords(model, {"c": size * model.units}, breakpoints)["c"]
        true = -math.expm1(-size * units)
        model.objective = pyo.Objective(expr=chance / true * 1e6)
        least = solve_milp(model, Run()).objective / 1e6
        assert least == pytest.approx(1, rel=1e-9, abs=0) if units in points else least < 1 + 1e-12
        set_chords(model, {"c": size * units}, breakpoints)
        assert pyo.value(chance) == pytest.approx(least * true, rel=1e-9, abs=0)
        assert len(model.passed) == len(set(points)) - 2
