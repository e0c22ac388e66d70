import pytest
from studies.small_problems import case

import rrap_pyomo as rrap

COMPONENTS = [
    {"subsystem": "pump", "component": "A", "reliability": 0.9, "cost": 4},
    {"subsystem": "pump", "component": "B", "reliability": 0.95, "cost": 7},
]
LIMITS = [{"resource": "cost", "limit": 8}]


def test_scenarios_are_compared_with_the_base_problem():
    scenarios = [
        {"scenario": "poor A", "A.reliability": 0.7},
        {"scenario": "rich", "cost": 12},
        {"scenario": "broke", "cost": 3},
    ]
    study = rrap.compare(rrap.from_tables(components=COMPONENTS, limits=LIMITS, scenarios=scenarios))
    poor, rich, broke = study.to_dict()["scenarios"]
    assert (poor["scenario"], poor["reliability"], rich["reliability"]) == ("poor A", 0.95, pytest.approx(0.999))
    assert rich["changes"] == [{"subsystem": "pump", "component": "A", "from": 2, "to": 3}]
    assert (broke["status"], study.results["broke"].design, study.complete) == ("infeasible", None, True)
    assert list(study.to_frame()["change in the design"][1:3]) == ["pump: 2 × A → 1 × B", "pump: add 1 × A"]


@pytest.mark.parametrize("kind", ["bridge", "rules", "customized"])
def test_a_sweep_equals_enumeration(kind):
    each = case(kind, 0)
    study = rrap.compare(each.problem, {"weight": [14, 18]}, customize=each.customize)
    for limit in (14, 18):
        best = each.best(limits=[each.tables["limits"][0], {"resource": "weight", "limit": limit}])
        assert study.results[f"weight={limit}"].unreliability == (best and pytest.approx(float(best.unreliability)))


@pytest.mark.parametrize(
    ("text", "values"),
    [("4:6", [4, 5, 6]), ("6:4", [6, 5, 4]), ("4.1:4.3:0.1", [4.1, 4.2, 4.3]), ("4:9:4", [4, 8]), ("8, 4", [8, 4])],
)
def test_sweeps_as_people_type_them(text, values):
    study = rrap.compare(rrap.from_tables(components=COMPONENTS, limits=LIMITS), {"cost": text})
    assert list(study.results) == [f"cost={value}" for value in values]


def test_two_sweeps_give_every_combination():
    problem = rrap.from_tables(components=COMPONENTS, settings={"minimize": "cost", "target": 0.9})
    study = rrap.compare(problem, {"target": [0.9, 0.99], "A.cost": [4, 20]})
    assert [result.usage["cost"] for result in study.results.values()] == [4, 7, 8, 14]


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        (None, "no scenarios"),
        ({"cost": "1:x"}, "FIRST:LAST"),
        ({"cost": "0.9:0.99"}, "needs a step"),
        ({"cost": "1:1e9"}, "more than 2,000"),
        ({"cost": []}, "no values"),
        ({"cots": "1:3"}, "cots"),
        ({"cost": [-1]}, "cost"),
    ],
)
def test_a_bad_sweep_is_refused(sweep, words):
    with pytest.raises(rrap.InputError, match=words):
        rrap.compare(rrap.from_tables(components=COMPONENTS, limits=LIMITS), sweep)


def test_a_heuristic_proves_nothing():
    study = rrap.compare(rrap.example("shu"), {"weight": [190, 200]}, method="sharma")
    assert not study.complete and "2 not proven" in study.message
