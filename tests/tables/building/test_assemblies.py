"""What an assembly cannot be or hold is refused by name."""

import pytest

import rrap_pyomo as rrap

PUMP = {"subsystem": "pump", "component": "P", "mtbf": 900, "mttr": 40, "cost": 1}


@pytest.mark.parametrize(
    ("assembly", "member", "part", "tables", "words"),
    [
        ({"strategy": "cold"}, {}, {}, {}, 'standby .* on the assembly "skid"'),
        ({"crews": 1}, {}, {}, {}, 'crews on the assembly "skid"'),
        ({"parent": "skid"}, {}, {}, {}, "circle"),
        ({}, {"parent": "skids"}, {}, {}, 'The parent "skids" has no row'),
        ({}, {"common_cause": 0.1}, {}, {}, "a free way round it"),
        ({}, {}, {"installed": 1}, {}, "installed units inside an assembly"),
        ({}, {}, {}, {"parts": [{"component": "P", "stock": 3}]}, "stock .* inside an assembly"),
        ({}, {}, {}, {"parts": [{"component": "P", "fixed_cost": 3}]}, "fixed charge .* inside an assembly"),
        ({}, {}, {}, {"rules": [{"rule": "units() <= 3"}]}, "rules .* inside an assembly"),
        ({"common_cause": 0.1}, {}, {"capacity": 5}, {"demand": [{"level": 5}]}, "common cause .* under a demand"),
        ({}, {"strategy": "cold"}, {"capacity": 5}, {"demand": [{"level": 5}]}, "standby under a demand inside"),
        ({}, {}, {}, {"paths": [{"path": 1, "subsystem": "pump"}]}, 'names "pump", which is a member of "skid"'),
    ],
)
def test_it_is_refused(assembly, member, part, tables, words):
    with pytest.raises(rrap.InputError, match=words):
        rrap.from_tables(
            components=[PUMP | part],
            subsystems=[{"subsystem": "skid"} | assembly, {"subsystem": "pump", "parent": "skid"} | member],
            limits=[{"resource": "cost", "limit": 20}],
            settings={"measure": "availability", "max_units": 3},
            **tables,
        )


def test_copies_that_nothing_bounds_are_refused_and_a_least_cost_bounds_them():
    subsystems = [{"subsystem": "skid"}, {"subsystem": "pump", "parent": "skid", "max_units": 1}]
    problem = rrap.from_tables(components=[PUMP], subsystems=subsystems, settings={"measure": "availability"})
    with pytest.raises(rrap.InputError, match='Nothing bounds the copies of the assembly "skid"'):
        rrap.solve(problem)
    result = rrap.solve(problem.replace(minimize="cost", target=0.999999))
    assert (result.status, result.usage["cost"]) == ("optimal", 5)  # (40 / 940)^4 is 3.3e-6
