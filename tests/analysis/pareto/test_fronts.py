"""Fronts of problems with a demand, a cost of failure or a safety function, against every design."""

import itertools

import numpy as np
import pytest

import rrap_pyomo as rrap
from rrap_pyomo.analysis.pareto.driver import find_front
from rrap_pyomo.analysis.resolving import Resolver
from rrap_pyomo.inputs import data_of
from rrap_pyomo.presolve.menus import build_menus, design_from
from rrap_pyomo.problem.run import Run

UNITS = {
    "demand": ({"reliability": 0.9, "capacity": 40}, {"reliability": 0.8, "capacity": 70}),
    "failure_cost": ({"reliability": 0.9}, {"reliability": 0.8}),
    "pfd": ({"lambda_du": 1e-6, "mttr": 8, "test_cost": 1}, {"lambda_du": 3e-6, "mttr": 8, "test_cost": 2}),
}
SETTINGS = {
    "demand": {"demand": 100},
    "failure_cost": {"minimize": "life_cycle_cost", "failure_cost": 300},
    "pfd": {"measure": "pfd", "common_cause": 0.05, "test_interval": "4000, 8000", "years": 5}
    | {"minimize": "life_cycle_cost"},
}


@pytest.mark.parametrize(
    ("feature", "resource"),
    [("demand", "cost"), *itertools.product(("failure_cost", "pfd"), ("cost", "life_cycle_cost"))],
)
def test_the_front_is_that_of_every_design(feature, resource):
    components = [
        {"subsystem": subsystem, "component": name, "cost": cost + extra} | unit
        for subsystem, extra in (("pump", 0), ("valve", 2))
        for name, cost, unit in zip("AB", (5, 3), UNITS[feature], strict=True)
    ]
    settings = {"format": 2, "max_units": 3} | SETTINGS[feature]
    system = data_of(
        rrap.from_tables(components=components, limits=[{"resource": "cost", "limit": 30}], settings=settings)
    ).system
    j = [each.name for each in system.resources].index(resource)
    front = find_front(system, [j], Resolver(Run()))
    menus = build_menus(system, "all")
    designs = (design_from(system, menus, options) for options in itertools.product(*(range(len(m)) for m in menus)))
    expected = []
    for amount, loss in sorted((round(design.amounts[j], 9), design.loss) for design in designs if design.feasible):
        if not expected or loss < expected[-1][1] * (1 - 1e-9):
            expected.append((amount, loss))
    assert front.complete
    assert np.array([(design.amounts[j], design.loss) for design in front.designs]) == pytest.approx(np.array(expected))
