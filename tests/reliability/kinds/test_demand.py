"""Capacities under a demand, against an enumeration of the states of the units."""

import math
import random
from fractions import Fraction

import pytest
from reliability.reference import binomial, close_to, outputs, scored, shortfall, steady_state

import rrap_pyomo as rrap

STRUCTURES = {
    None: min,
    "parallel(a, b, c)": sum,
    "series(a, parallel(b, c))": lambda amounts: min(amounts[0], amounts[1] + amounts[2]),
    "parallel(series(a, b), c)": lambda amounts: min(amounts[:2]) + amounts[2],
}


def unmet(demand, partial_credit, at_level):
    asked = sum(share * (level if partial_credit else 1) for level, share in demand.items())
    return sum(share * at_level(level) for level, share in demand.items()) / asked


def table(demand):
    return [{"level": float(level), "share": share} for level, share in demand.items()]


@pytest.mark.parametrize("partial_credit", [False, True])
@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize("seed", range(6))
def test_active_units_in_series_and_in_trains(seed, structure, partial_credit):
    rng, components, design, subsystems, delivered = random.Random(seed), [], [], [], []
    for name in "abc":
        rows, required = [], rng.choice([1, 1, 2])
        for component in "xy":
            q, n = Fraction(rng.choice(["1e-9", "0.02", "0.3"])), rng.randint(1, 3)
            capacity = None if name == "a" and seed % 3 == 0 else Fraction(rng.randint(1, 7), 10)
            row = {"subsystem": name, "component": component}
            components.append({**row, "unreliability": float(q), "capacity": capacity and float(capacity)})
            design.append({**row, "units": n})
            rows.append((capacity or 1000, binomial(n, 1 - q)))
        subsystems.append({"subsystem": name, "required": required})
        delivered.append(outputs(rows, required))
    demand = {Fraction(level, 10): rng.randint(1, 9) for level in rng.sample(range(12), 3)}
    settings = {"structure": structure, "partial_credit": partial_credit}
    problem = rrap.from_tables(components=components, subsystems=subsystems, demand=table(demand), settings=settings)
    q = unmet(demand, partial_credit, lambda level: shortfall(delivered, level, partial_credit, STRUCTURES[structure]))
    found = rrap.evaluate(problem, design)
    assert (found.unreliability, found.reliability) == (close_to(q), close_to(1 - q))


@pytest.mark.parametrize("partial_credit", [False, True])
@pytest.mark.parametrize(("strategy", "required"), [("active", 1), ("cold", 1), ("cold", 2), ("warm", 1)])
def test_each_level_has_its_own_chain(strategy, required, partial_credit):
    part = {"mtbf": 700, "mttr": 60, "capacity": 40, "fail_to_start": 0.1, "common_cause": 0.05, "dormant_rate": 3e-4}
    demand = {25: 3, 80: 2, 81: 4, 160: 1, 250: 1}

    def at_level(level):
        chances = steady_state(4, part, max(required, math.ceil(level / 40)), strategy, crews=1)
        return shortfall([outputs([(40, chances)], required)], level, partial_credit)

    settings = {"measure": "availability", "strategy": strategy, "required": required, "crews": 1}
    found = scored([part], [4], {**settings, "partial_credit": partial_credit}, demand=table(demand))
    assert found.unreliability == close_to(unmet(demand, partial_credit, at_level))


@pytest.mark.parametrize("strategy", ["active", "cold"])
@pytest.mark.parametrize(("capacity", "level", "needed"), [(100 / 3, 100, 3), (0.1, 0.1 + 0.2, 3), (32, 100, 4)])
def test_rounding_does_not_decide_how_many_units_a_level_needs(capacity, level, needed, strategy):
    part = {"mtbf": 700, "mttr": 60, "capacity": capacity}
    found = scored([part], [4], {"measure": "availability", "strategy": strategy, "demand": level})
    assert found.unreliability == close_to(sum(steady_state(4, part, needed, strategy)[:needed]))


def test_many_small_units_are_a_binomial_tail():
    found = scored([{"reliability": 0.97, "capacity": 2.5}], [400], {"demand": 850})
    assert found.unreliability == close_to(sum(binomial(400, Fraction(97, 100))[:340]), rel=1e-11)


def test_a_common_cause_takes_the_whole_row():
    r, beta = 0.9, 0.2
    found = scored([{"reliability": r, "capacity": 50}], [3], {"demand": 100, "common_cause": beta})
    assert found.reliability == close_to(r**beta * sum(binomial(3, r ** (1 - beta))[2:]))


@pytest.mark.parametrize("robust", ["worst", "mean"])
def test_scenarios_change_the_hazard_and_the_demand(robust):
    scenarios = [
        {"scenario": "as planned", "probability": 6},
        {"scenario": "harsh", "rate_factor": 3, "probability": 3},
        {"scenario": "long and busy", "mission_time": 1500, "demand": 120, "probability": 1},
    ]
    failing = [sum(binomial(4, math.exp(-hazard))[:needed]) for hazard, needed in ((0.1, 2), (0.3, 2), (0.15, 3))]
    settings = {"mission_time": 1000, "demand": 100, "robust": robust}
    found = scored([{"failure_rate": 1e-4, "capacity": 50}], [4], settings, scenarios=scenarios)
    mean = 0.6 * failing[0] + 0.3 * failing[1] + 0.1 * failing[2]
    assert found.unreliability == close_to(max(failing) if robust == "worst" else mean)
