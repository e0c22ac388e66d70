"""Studies of assemblies, unlike units and mixed votes, against every design that can be written."""

import itertools

import pytest

import rrap_pyomo as rrap


def assemblies():
    parts = [("ups", 0.9, 4), ("cell", 0.8, 1), ("chiller", 0.95, 3)]
    components = [{"subsystem": name, "reliability": r, "cost": cost} for name, r, cost in parts]
    subsystems = [
        {"subsystem": "train"},
        {"subsystem": "ups", "parent": "train"},
        {"subsystem": "cell", "parent": "train"},
    ]
    problem = rrap.from_tables(
        components=components, subsystems=subsystems, limits={"cost": 22}, settings={"max_units": 3}
    )
    names = ("train", "ups", "cell", "chiller")
    counts = itertools.product(range(1, 4), repeat=4)
    return problem, [[{"subsystem": s, "units": n} for s, n in zip(names, each, strict=True)] for each in counts]


def unlike_units():
    components = [
        {"subsystem": "pump", "component": "old", "mtbf": 900, "mttr": 60, "cost": 2, "installed": 1},
        {"subsystem": "pump", "component": "good", "mtbf": 4000, "mttr": 20, "cost": 5},
        {"subsystem": "pump", "component": "cheap", "mtbf": 1500, "mttr": 40, "cost": 3},
    ]
    subsystems = [{"subsystem": "pump", "crews": 1, "max_units": 4}]
    problem = rrap.from_tables(components=components, subsystems=subsystems, limits={"cost": 12})
    return problem, list(map(list, itertools.product(range(1, 5), range(4), range(4))))


def mixed_votes():
    rates = {"subsystem": "valve", "mttr": 8, "common_cause": 0.1}
    components = [
        rates | {"component": "ball", "lambda_du": 2e-6, "cost": 2, "technology": "ball"},
        rates | {"component": "gate", "lambda_du": 1.2e-6, "cost": 3, "technology": "gate"},
    ]
    settings = {"measure": "pfd", "test_interval": 8760, "voting": "1oo1, 1oo2, 2oo3", "mixing": True}
    problem = rrap.from_tables(
        components=components, limits={"cost": 8}, settings=settings | {"common_cause_diverse": 0.02}
    )
    designs = [
        [
            {"subsystem": "valve", "component": name, "units": n, "required": m, "test_interval": 8760}
            for name, n in (("ball", balls), ("gate", size - balls))
            if n
        ]
        for m, size in ((1, 1), (1, 2), (2, 3))
        for balls in range(size + 1)
    ]
    return problem, designs


@pytest.mark.parametrize("make", [assemblies, unlike_units, mixed_votes])
def test_studies_agree_with_enumeration(make):
    problem, written = make()
    scored = (rrap.evaluate(problem, design) for design in written)
    feasible = sorted((each.usage["cost"], each.unreliability) for each in scored if each.status == "feasible")
    ranked = sorted(q for _, q in feasible)
    assert [each.unreliability for each in rrap.top(problem, 6).designs] == pytest.approx(ranked[:6], rel=1e-9, abs=0)

    front = rrap.frontier(problem)
    steps = [
        (cost, q) for k, (cost, q) in enumerate(feasible) if all(q < other * (1 - 1e-9) for _, other in feasible[:k])
    ]
    assert front.complete and [each.usage["cost"] for each in front.designs] == [cost for cost, _ in steps]
    assert [each.unreliability for each in front.designs] == pytest.approx([q for _, q in steps], rel=1e-12, abs=0)

    swept = rrap.compare(problem, {"cost": [cost for cost, _ in steps[-2:]]})
    assert [each.unreliability for each in swept.designs] == pytest.approx([q for _, q in steps[-2:]], rel=1e-9, abs=0)

    least_rise = rrap.limit_worth(problem.replace({"cost": steps[-2][0]}), []).to_dict()["limits"][0]
    assert least_rise["value"] == steps[-1][0]
    shares = [each["share"] for each in rrap.importance(rrap.solve(problem)).to_dict()["subsystems"]]
    assert sum(shares) == pytest.approx(1)


def test_studies_that_cannot_take_assemblies_say_so():
    for study in (rrap.margins, rrap.compare_copies):
        with pytest.raises(rrap.InputError, match='assemblies \\("train"'):
            study(assemblies()[0])
