"""Margins under repair crews and a cost of downtime, against a solve on each side."""

import pytest

import rrap_pyomo as rrap
from rrap_pyomo.analysis.resolving import Resolver
from rrap_pyomo.analysis.sensitivity.search import margin_of
from rrap_pyomo.inputs import data_of
from rrap_pyomo.problem.run import Run


@pytest.mark.parametrize("objective", [{}, {"minimize": "life_cycle_cost", "downtime_cost": 5, "years": 10}])
def test_the_optimum_changes_at_the_margin(objective):
    def system(pump_mtbf):
        parts = [("pump", "A", pump_mtbf, 40), ("pump", "B", 900, 30), ("fan", "C", 2000, 20)]
        return data_of(
            rrap.from_tables(
                components=[
                    {"subsystem": s, "component": c, "mtbf": mtbf, "mttr": 24, "cost": p} for s, c, mtbf, p in parts
                ],
                limits=[{"resource": "cost", "limit": 125}],
                settings={"format": 2, "measure": "availability", "strategy": "cold", "crews": 1} | objective,
            )
        ).system

    resolver = Resolver(Run())
    best = resolver.solve(system(8000)).design
    assert best.choices[0].counts[0]
    margin = margin_of(best.system, best, [(0, 0)], resolver)
    mtbf = 24 * margin.lowest.reliability / margin.lowest.unreliability
    assert resolver.solve(system(mtbf * 1.0001)).design == best
    assert resolver.solve(system(mtbf * 0.9999)).design == margin.rival != best
