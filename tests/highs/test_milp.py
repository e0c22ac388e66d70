"""The guards around the call to HiGHS."""

import pyomo.environ as pyo
import pytest

from rrap_pyomo.highs.milp import solve_milp
from rrap_pyomo.problem.run import Run


def test_rows_that_highs_refuses_are_not_ignored():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.Binary)
    model.huge = pyo.Constraint(expr=1e16 * model.x >= 1e16)
    model.objective = pyo.Objective(expr=model.x)
    with pytest.raises(RuntimeError, match="refused 1 row"):
        solve_milp(model, Run())
