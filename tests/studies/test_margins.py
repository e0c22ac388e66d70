import math
from fractions import Fraction

import oracle
import pytest
from studies.small_problems import KINDS, case, nonzero, pair

import rrap_pyomo as rrap


def test_a_margin_in_closed_form():
    (found,) = rrap.margins(pair()).to_dict()["parts"]
    assert (found["lowest_reliability"], found["factor"]) == pytest.approx((0.96, 4), rel=1e-7, abs=0)
    assert found["rival"] == [{"subsystem": "a", "component": "cheap", "units": 2}]


def test_a_margin_under_a_target_ends_where_the_target_is_missed():
    (found,) = rrap.margins(pair(minimize="cost", target=0.95)).to_dict()["parts"]
    assert found["lowest_reliability"] == pytest.approx(1 - math.sqrt(0.05), rel=1e-7, abs=0)
    assert found["rival"] == [{"subsystem": "a", "component": "good", "units": 1}]
    (found,) = rrap.margins(pair(minimize="cost", target=0.98)).to_dict()["parts"]
    assert (found["lowest_reliability"], found["rival"]) == (pytest.approx(0.98), None)


def test_a_margin_in_standby_follows_the_life():
    parts = [("spare", 1e-4, 1), ("single", 1e-5, 2)]
    problem = rrap.from_tables(
        components=[{"subsystem": "a", "component": c, "failure_rate": rate, "cost": cost} for c, rate, cost in parts],
        limits=[{"resource": "cost", "limit": 2}],
        settings={"strategy": "cold", "mission_time": 1000},
    )
    r = rrap.margins(problem).to_dict()["parts"][0]["lowest_reliability"]
    assert r * (1 - math.log(r)) == pytest.approx(math.exp(-0.01), rel=1e-9, abs=0)


def test_a_part_of_the_catalogue_falls_everywhere_at_once():
    problem = rrap.from_tables(
        parts=[{"component": "ups", "reliability": 0.9, "cost": 1}],
        components=[{"subsystem": name, "component": "ups"} for name in "ab"],
        settings={"max_units": 1, "minimize": "cost", "target": 0.64},
    )
    (found,) = rrap.margins(problem).to_dict()["parts"]
    assert (found["subsystems"], found["lowest_reliability"]) == (["a", "b"], pytest.approx(0.8))
    assert not found["proven_between_steps"]


@pytest.mark.parametrize("minimize", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_design_is_best_down_to_its_margin_and_not_below(kind, minimize):
    for seed in range(6 if kind == "series" else 1):
        each = case(kind, seed, minimize)
        if each.best() is None:
            continue
        data = rrap.margins(each.problem, customize=each.customize).to_dict()
        held = {(row["subsystem"], row["component"]): row["units"] for row in data["optimum"]["design"]}
        assert data["complete"]
        for found in data["parts"][:2]:
            edge = found["highest_unreliability"]
            inside = [0.98] if edge is None else [(found["unreliability"] + edge) / 2]
            assert all(is_best(each, held, found, q) for q in inside)
            assert edge is None or edge > 0.99 or not is_best(each, held, found, edge * 1.001, slack=0)


def is_best(each, held, found, q, slack=2e-9):
    components = [
        {key: value for key, value in row.items() if key != "reliability"} | {"unreliability": q}
        if row["subsystem"] in found["subsystems"] and row["component"] == found["component"]
        else row
        for row in each.tables["components"]
    ]
    designs, minimised = each.designs(components=components), each.tables["settings"].get("minimize")
    mine = next((design for design in designs if nonzero(design.units) == held), None)
    return mine is not None and not any(
        (other.usage.get(minimised, 0), other.unreliability * Fraction(1 + slack))
        < (mine.usage.get(minimised, 0), mine.unreliability)
        for other in designs
    )


# Parts as (reliability, cost), two to a subsystem; the budget; the most units a subsystem. The second part falls.
PASSING_RIVALS = {
    "parallel": ([(0.628, 1), (0.816, 2), (0.807, 8), (0.686, 1)], 20, 5),
    "network": ([(0.705, 2), (0.867, 6), (0.715, 1), (0.775, 6), (0.764, 6), (0.716, 4)], 30, 4),
    "vote": ([(0.691, 2), (0.905, 3), (0.609, 7), (0.948, 2)], 20, 5),
}


@pytest.mark.parametrize(
    ("kind", "beaten_at", "throughout"),
    [("parallel", 0.74, True), ("network", 0.81, True), ("vote", 0.81, False)],
)
def test_a_rival_that_wins_only_for_a_while_ends_the_margin(kind, beaten_at, throughout):
    parts, budget, max_units = PASSING_RIVALS[kind]
    structure = {"structure": "series(S0, parallel(S1, S2))"} if kind == "network" else {}
    works = (lambda up: "S0" in up and bool(up & {"S1", "S2"})) if structure else None

    def tables(reliability):
        components = [
            {"subsystem": f"S{p // 2}", "component": f"P{p}", "reliability": reliability if p == 1 else r, "cost": cost}
            for p, (r, cost) in enumerate(parts)
        ]
        return {
            "components": components,
            "subsystems": [{"subsystem": "S0", "required": 2 if kind == "vote" else 1}],
            "limits": [{"resource": "cost", "limit": budget}],
            "settings": {"max_units": max_units} | structure,
        }

    def best_at(reliability):
        return oracle.best_design(tables(reliability), works).units

    given = parts[1][0]
    study = rrap.margins(rrap.from_tables(**tables(given))).to_dict()
    (found,) = [each for each in study["parts"] if each["component"] == "P1"]
    edge = found["lowest_reliability"]
    assert edge > beaten_at
    assert best_at(given) == best_at(edge + 1e-6) != best_at(edge - 1e-6)
    assert found["proven"] and found["proven_between_steps"] == throughout


def test_a_price_that_follows_the_reliability_is_proven_at_steps_only():
    tables = pair().to_tables() | {"limits": [{"resource": "cost", "limit": 5, "formula": "cost*n*r"}]}
    study = rrap.margins(rrap.from_tables(**tables))
    assert not any(each["proven_between_steps"] for each in study.to_dict()["parts"])
    assert "at steps" in str(study) and "throughout" in str(rrap.margins(pair()))
