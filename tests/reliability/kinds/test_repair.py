"""Repairable groups against closed forms, an exact solve of the generator, and a seeded simulation."""

import math
import random
import statistics
from fractions import Fraction

import pytest
from reliability.reference import binomial, close_to, outputs, scored, steady_state


def group(n, part, **subsystem):
    return scored([part], [n], {"measure": "availability", **subsystem})


@pytest.mark.parametrize("mttr", [1e-3, 10, 1000, 1e7])
@pytest.mark.parametrize("n", [1, 2, 5, 30])
def test_cold_spares_are_a_queue(n, mttr):
    """One crew gives the M/M/1/n queue, and a crew for each unit gives Erlang's loss formula."""
    load, part = Fraction(str(mttr)) / 1000, {"mtbf": 1000, "mttr": mttr}
    for crews, weights in (
        (1, [load**j for j in range(n + 1)]),
        (None, [load**j / math.factorial(j) for j in range(n + 1)]),
    ):
        found = group(n, part, strategy="cold", crews=crews)
        assert found.unreliability == close_to(weights[-1] / sum(weights))
        assert found.reliability == close_to(sum(weights[:-1]) / sum(weights))


@pytest.mark.parametrize(("k", "n", "mttr"), [(1, 2, 10), (3, 5, 200), (190, 200, 2), (1, 120, 100)])
def test_active_units_with_one_crew_are_the_machine_repair_model(k, n, mttr):
    weights = [math.perm(n, j) * Fraction(mttr, 1000) ** j for j in range(n + 1)]
    found = group(n, {"mtbf": 1000, "mttr": mttr}, required=k, crews=1)
    assert found.unreliability == close_to(sum(weights[n - k + 1 :]) / sum(weights))


@pytest.mark.parametrize("subsystem", [{"crews": 6}, {"crews": 50}, {"strategy": "warm"}])
def test_enough_crews_or_spares_that_fail_as_fast_make_units_independent(subsystem):
    found = group(6, {"mtbf": 1000, "mttr": 50, "dormant_rate": 1e-3}, required=3, **subsystem)
    assert found.unreliability == close_to(sum(binomial(6, Fraction(1000, 1050))[:3]))


def test_a_pair_whose_spare_may_not_start():
    load, p = 0.02, 0.03
    both_down = load * (load + p)
    found = group(2, {"mtbf": 1000, "mttr": 20, "fail_to_start": p}, strategy="cold", crews=1)
    assert found.unreliability == close_to(both_down / (1 + load + both_down))


def test_an_unavailability_of_1e_15_keeps_its_digits():
    load = Fraction(1, 100_000)
    found = group(3, {"mtbf": 100_000, "mttr": 1}, strategy="cold", crews=1)
    assert found.unreliability == close_to(load**3 / (1 + load + load**2 + load**3), rel=1e-14)


@pytest.mark.parametrize("seed", range(80))
def test_the_steady_state_solves_the_generator(seed):
    rng = random.Random(seed)
    part = {
        "mtbf": rng.choice([0.01, 50, 2000, 1e9]),
        "mttr": rng.choice([0.001, 8, 300]),
        "dormant_rate": rng.choice([0, 1e-7, 0.03]),
        "fail_to_start": rng.choice([0, 1e-9, 0.05, 0.9, 1]),
        "common_cause": rng.choice([0, 1e-8, 0.1, 1]),
    }
    n = rng.randint(1, 7)
    k, strategy, crews = rng.randint(1, n), rng.choice(["active", "cold", "warm"]), rng.choice([None, 1, 2, 3])
    chances = steady_state(n, part, k, strategy, crews)
    found = group(n, part, required=k, strategy=strategy, crews=crews)
    assert (found.unreliability, found.reliability) == (close_to(sum(chances[:k])), close_to(sum(chances[k:])))


def test_parts_with_a_cause_each_are_independent_chains():
    parts = [{"mtbf": 900, "mttr": 30, "common_cause": 0.2}, {"mtbf": 400, "mttr": 5, "common_cause": 0.05}]
    rows = [(1, steady_state(n, part)) for part, n in zip(parts, (3, 2), strict=True)]
    found = scored([*parts, {"availability": 0.9}], [3, 2, 1], {"measure": "availability", "required": 3, "format": 2})
    assert found.unreliability == close_to(outputs([*rows, (1, binomial(1, 0.9))], required=3)[0])


@pytest.mark.parametrize("strategy", ["active", "cold"])
def test_best_takes_the_chain_of_the_strategy_chosen(strategy):
    part = {"mtbf": 500, "mttr": 40, "fail_to_start": 0.1, "common_cause": 0.05}
    settings = {"measure": "availability", "strategy": "best", "required": 2, "crews": 1}
    found = scored([part], [4], settings, {"strategy": strategy})
    assert found.unreliability == close_to(sum(steady_state(4, part, 2, strategy, 1)[:2]))


def simulated_downtime(rng, n, part, required, strategy, crews, hours):
    """The share of time with too few units, where every unit and every crew has a clock of its own."""
    rate, beta = 1 / part["mtbf"], part.get("common_cause", 0)
    meant = n if strategy == "active" else required
    running, waiting, failed, now, down = meant, n - meant, 0, 0.0, 0.0
    while now < hours:
        clocks = [("alone", (1 - beta) * rate)] * running + [("shared", beta * rate)]
        clocks += [("dormant", part.get("dormant_rate", 0))] * waiting
        clocks += [("repair", 1 / part["mttr"])] * min(failed, crews or n)
        wait, event = min((rng.expovariate(speed), event) for event, speed in clocks if speed)
        now, down = now + wait, down + wait * (running < required)
        if event == "shared":
            running = waiting = 0
        elif event == "dormant":
            waiting -= 1
        elif event == "repair":
            running, waiting = min(running + 1, meant), waiting + (running == meant)
        else:
            running -= 1
            while waiting and running < meant:
                running, waiting = running + (rng.random() >= part.get("fail_to_start", 0)), waiting - 1
        failed = n - running - waiting
    return down / now


@pytest.mark.parametrize(
    ("n", "extra", "required", "strategy", "crews"),
    [
        (4, {}, 2, "active", 1),
        (4, {"common_cause": 0.3}, 2, "active", None),
        (5, {"fail_to_start": 0.4}, 2, "cold", 2),
        (4, {"dormant_rate": 0.008}, 2, "warm", 1),
        (5, {"dormant_rate": 0.004, "fail_to_start": 0.3, "common_cause": 0.2}, 3, "warm", 2),
    ],
)
def test_availability_matches_a_simulated_plant(n, extra, required, strategy, crews):
    rng, part = random.Random(1), {"mtbf": 100, "mttr": 40, **extra}
    runs = [simulated_downtime(rng, n, part, required, strategy, crews, 30_000) for _ in range(20)]
    found, error = group(n, part, required=required, strategy=strategy, crews=crews), statistics.stdev(runs) / 20**0.5
    assert abs(statistics.mean(runs) - found.unreliability) < 4 * error < 0.15 * found.unreliability
