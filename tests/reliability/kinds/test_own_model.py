"""A subsystem model of the user's own: against the built-in kinds, and against enumeration."""

import itertools
import math

import pytest
from reliability.reference import close_to

import rrap_pyomo as rrap


def in_parallel(units):
    return math.prod(unit["unreliability"] for unit in units)


def restated(name, model, **settings):
    return rrap.read(name, models={"own": model}, model="own", **settings)


def test_a_function_that_restates_parallel_units_gives_the_optimum_of_fyffe():
    own, built_in = rrap.solve(restated("fyffe", in_parallel, mixing=True)), rrap.solve("fyffe")
    assert own.status == "optimal"
    assert own.unreliability == close_to(built_in.unreliability)


def test_a_false_declaration_is_refused():
    model = rrap.SubsystemModel(lambda units: abs(units[0]["reliability"] - 0.8), monotone=True)
    with pytest.raises(rrap.InputError, match="declared monotone, but with 1 units its unreliability rises"):
        restated("rrap-series", model)


def crowded(units, teams, mode):
    """Units get in each other's way, so the third and later ones can do harm."""
    if teams > len(units) or (mode == "fast" and len(units) == 2):
        return None
    strain = units[0]["crowding"] * len(units) ** 2 * (1.5 if mode == "fast" else 1)
    return min(1.0, (units[0]["rate"] / teams / (2 if mode == "fast" else 1)) ** len(units) + strain)


PARTS = [
    {"subsystem": name, "component": part, "rate": rate, "crowding": crowding, "cost": cost, "wage": 2}
    for name, scale in (("a", 1), ("b", 1.7), ("c", 0.6))
    for part, rate, crowding, cost in (("X", 0.3 * scale, 0.001, 3), ("Y", 0.1 * scale, 0.004 / scale, 5))
]
CROWDED = {"crowded": rrap.SubsystemModel(crowded, {"teams": [1, 3, 2], "mode": ["slow", "fast"]})}


def crowded_problem(limit=None, **settings):
    return rrap.from_tables(
        components=PARTS,
        limits=[{"resource": "cost", "formula": "cost*n + wage*teams", "limit": limit}],
        settings={"model": "crowded", "max_units": 4, **settings},
        models=CROWDED,
    )


def every_design(system_fails):
    """(Q, cost) of each."""
    menus = {}
    for part, n, teams, mode in itertools.product(PARTS, range(1, 5), (1, 2, 3), ("slow", "fast")):
        if (q := crowded([part] * n, teams, mode)) is not None:
            menus.setdefault(part["subsystem"], []).append((q, part["cost"] * n + 2 * teams))
    designs = itertools.product(*menus.values())
    return [(system_fails(*(q for q, _ in design)), sum(cost for _, cost in design)) for design in designs]


@pytest.mark.parametrize(
    ("structure", "system_fails"),
    [
        (None, lambda a, b, c: 1 - (1 - a) * (1 - b) * (1 - c)),
        ("series(a, parallel(b, c))", lambda a, b, c: 1 - (1 - a) * (1 - b * c)),
    ],
)
def test_a_model_whose_reliability_does_not_rise_with_its_units_agrees_with_enumeration(structure, system_fails):
    designs = every_design(system_fails)
    for limit in (20, 31, 44, 200):
        result = rrap.solve(crowded_problem(limit, structure=structure))
        assert result.status == "optimal"
        assert result.unreliability == close_to(min(q for q, cost in designs if cost <= limit), rel=1e-10)
    ranked = rrap.top(crowded_problem(31, structure=structure), 6).to_frame()["unreliability"]
    assert list(ranked) == [close_to(q, rel=1e-10) for q in sorted(q for q, cost in designs if cost <= 31)[:6]]
    cheapest = rrap.solve(crowded_problem(structure=structure, minimize="cost", target=0.93))
    assert cheapest.usage["cost"] == min(cost for q, cost in designs if q <= 0.07)


def test_its_decisions_are_columns_of_a_design_that_reads_back(tmp_path):
    problem = crowded_problem(44)
    result = rrap.solve(problem)
    assert list(result.design.to_frame())[3:] == ["teams", "mode"]
    result.to_excel(tmp_path / "report.xlsx")
    with pytest.raises(rrap.InputError, match='The model "crowded" was not given'):
        rrap.read(tmp_path / "report.xlsx")
    assert rrap.evaluate(rrap.read(tmp_path / "report.xlsx", models=CROWDED)).design == result.design
    assert rrap.solve(problem.replace(limits={"cost": 20})).status == "optimal"
    too_many_teams = [row | {"units": 1, "teams": 3} for row in result.design.to_rows()]
    assert "does not allow 1 units, teams 3" in rrap.evaluate(problem, too_many_teams).message


def test_it_serves_in_assemblies_and_scenarios_beside_built_in_kinds():
    def by_its_rate(units):
        return math.prod(-math.expm1(-unit["failure_rate"] * unit["mission_time"]) for unit in units)

    def solved(model):
        return rrap.solve(
            rrap.from_tables(
                components=[{"subsystem": name, "failure_rate": 2e-4, "cost": k + 1} for k, name in enumerate("abc")],
                subsystems=[
                    {"subsystem": "train"},
                    {"subsystem": "a", "parent": "train", "model": model},
                    {"subsystem": "b", "parent": "train"},
                ],
                scenarios=[{"scenario": "hot", "rate_factor": 3}, {"scenario": "long", "mission_time": 2500}],
                limits=[{"resource": "cost", "limit": 25}],
                settings={"mission_time": 1000, "max_units": 3, "robust": "mean"},
                models={"own": by_its_rate},
            )
        )

    own, built_in = solved("own"), solved(None)
    assert (own.status, own.design) == ("optimal", built_in.design)
    assert own.unreliability == close_to(built_in.unreliability)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda units: 1.5 if len(units) == 2 else 0.1, r'for 2 x "X", the model "own" returned 1\.5'),
        (lambda units: math.nan, "returned nan"),
        (lambda units: "0.1", "returned '0.1'"),
        (lambda units: units[0]["missing"], "raised KeyError: 'missing'"),
    ],
)
def test_a_bad_value_or_an_exception_stops_the_run_and_names_the_configuration(function, words):
    problem = rrap.from_tables(
        components=PARTS[:1], settings={"model": "own", "max_units": 3}, models={"own": function}
    )
    with pytest.raises(rrap.InputError, match=f'Subsystem "a".*{words}'):
        rrap.solve(problem)


def test_a_column_of_the_built_in_kinds_is_refused():
    with pytest.raises(rrap.InputError, match="required has no effect"):
        crowded_problem(44, required=2)


@pytest.mark.parametrize("decisions", [{"n": [1]}, {"k": []}, {"k": [1, "a"]}, {"k": 3}, {"k": itertools.count()}])
def test_bad_decisions_are_refused(decisions):
    with pytest.raises(rrap.InputError, match="decision"):
        rrap.SubsystemModel(in_parallel, decisions)
