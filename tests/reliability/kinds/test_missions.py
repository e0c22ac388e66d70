"""Failure to start, common causes, the mixed strategy and aged units over a mission."""

import math
import random
from decimal import Decimal, localcontext

import pytest
from reliability.reference import close_to, mission, scored


def group(n, part, active=None, **subsystem):
    return scored([part], [n], {"mission_time": 1000, **subsystem}, active and {"active": active})


@pytest.mark.parametrize("hazard", [1e-12, 0.3, 40])
def test_a_cold_pair_with_a_switch_a_failure_to_start_and_a_common_cause(hazard):
    part = {"failure_rate": hazard / 1000, "fail_to_start": 0.2, "common_cause": 0.1}
    with localcontext(prec=60):
        exact = Decimal(part["failure_rate"]) * 1000
        r = (-exact).exp() * (1 + Decimal("0.95") * Decimal("0.8") * Decimal("0.9") * exact)
        found = group(2, part, strategy="cold", switch=0.95)
        assert (found.unreliability, found.reliability) == (close_to(1 - r), close_to(r))


def test_two_active_units_and_a_cold_spare():
    h, s = 0.7, 0.9
    r = 2 * math.exp(-h) - math.exp(-2 * h) + 2 * s * math.exp(-h) * (h + math.expm1(-h))
    assert group(3, {"failure_rate": h / 1000}, 2, strategy="mixed", switch=s).reliability == close_to(r)


@pytest.mark.parametrize("seed", range(90))
def test_standby_follows_the_chain_of_its_units(seed):
    rng = random.Random(seed)
    n, strategy = rng.randint(1, 6), ("cold", "warm", "mixed")[seed % 3]
    part = {
        "failure_rate": rng.choice([1e-13, 1e-6, 7e-4, 0.01]),
        "dormant_rate": rng.choice([0, 1e-9, 2e-3]),
        "fail_to_start": rng.choice([0, 1e-9, 0.2, 1]),
        "common_cause": rng.choice([0, 0, 1e-7, 0.15, 1]),
    }
    subsystem = {
        "strategy": strategy,
        "required": rng.randint(1, min(n, 3)),
        "switch": rng.choice([1, 1, 0.999999, 0.8, 0]),
        "switch_model": rng.choice(["each", "once"]),
    }
    active = rng.randint(subsystem["required"], n) if strategy == "mixed" else None
    (q, r), found = mission(n, part, 1000, active=active, **subsystem), group(n, part, active, **subsystem)
    assert (found.unreliability, found.reliability) == (close_to(q, 1e-9), close_to(r, 1e-9))


@pytest.mark.parametrize("rate", [1e-8, 3e-3, 0.02])
@pytest.mark.parametrize(("n", "active", "shape", "model"), [(3, 2, 2, "each"), (5, 3, 3, "once"), (4, 1, 2, "each")])
def test_the_mixed_strategy_with_erlang_lives_follows_the_chain_of_phases(n, active, shape, model, rate):
    part, subsystem = {"life": "erlang", "shape": shape, "failure_rate": rate}, {"switch": 0.9, "switch_model": model}
    q, r = mission(n, part, 1000, active=active, **subsystem)
    found = group(n, part, active, strategy="mixed", **subsystem)
    assert (found.unreliability, found.reliability) == (close_to(q, 1e-11), close_to(r, 1e-11))


@pytest.mark.parametrize("hazard", [1e-30, 1e-3, 30, 250, 5e3, 1e9])
@pytest.mark.parametrize(("k", "n"), [(1, 3), (4, 9), (1, 250), (100, 250)])
def test_the_mixed_strategy_spans_cold_and_active(k, n, hazard):
    part = {"failure_rate": hazard / 1000}
    for active, strategy in ((k, "cold"), (n, "active")):
        found = group(n, part, active, strategy="mixed", required=k)
        same = group(n, part, strategy=strategy, required=k)
        assert found.unreliability == pytest.approx(same.unreliability, rel=1e-10, abs=1e-280)
        assert found.reliability == pytest.approx(same.reliability, rel=1e-10, abs=1e-280)


def survives(rng, n, part, active, required, switch):
    beta, dormant = part.get("common_cause", 0), part.get("dormant_rate")

    def life():
        return rng.gammavariate(part.get("shape", 1), 1 / ((1 - beta) * part["failure_rate"]))

    if beta and rng.expovariate(beta * part["failure_rate"]) < 1000:
        return False
    running = sorted(life() for _ in range(active))[-required:]
    spares = [rng.expovariate(dormant) if dormant else math.inf for _ in range(n - active)]
    while (now := min(running)) < 1000:
        if rng.random() >= switch:
            return False
        while spares and (spares[-1] < now or rng.random() < part.get("fail_to_start", 0)):
            spares.pop()
        if not spares:
            return False
        spares.pop()
        running[running.index(now)] = now + life()
    return True


@pytest.mark.parametrize(
    ("strategy", "active", "required", "extra"),
    [
        ("cold", 2, 2, {"fail_to_start": 0.3, "common_cause": 0.2}),
        ("warm", 2, 2, {"fail_to_start": 0.3, "dormant_rate": 5e-4}),
        ("mixed", 3, 2, {"fail_to_start": 0.3, "common_cause": 0.1}),
        ("mixed", 3, 1, {"life": "erlang", "shape": 2, "failure_rate": 6e-3}),
    ],
)
def test_reliability_matches_simulated_missions(strategy, active, required, extra):
    rng, part, trials = random.Random(1), {"failure_rate": 1e-3, **extra}, 15_000
    share = sum(survives(rng, 5, part, active, required, 0.85) for _ in range(trials)) / trials
    r = group(5, part, active if strategy == "mixed" else None, strategy=strategy, required=required, switch=0.85)
    assert 0.2 < r.reliability < 0.8
    assert abs(share - r.reliability) < 4 * math.sqrt(0.25 / trials)


def survival(part, time):
    if part.get("life") == "weibull":
        return (-((time / Decimal(part["scale"])) ** Decimal(part["shape"]))).exp()
    mean = Decimal(part["failure_rate"]) * time
    return (-mean).exp() * sum(mean**j / math.factorial(j) for j in range(part.get("shape", 1)))


@pytest.mark.parametrize(("age", "time"), [(1e-6, 1000), (5000, 1000), (5000, 1e-7), (3e6, 1), (3e6, 1000), (1, 1e-3)])
@pytest.mark.parametrize(
    "part",
    [
        {"failure_rate": 1e-3},
        {"life": "weibull", "shape": 2.5, "scale": 40_000},
        {"life": "weibull", "shape": 0.5, "scale": 900},
        {"life": "erlang", "shape": 4, "failure_rate": 1e-3},
    ],
)
def test_an_aged_unit_has_its_conditional_survival(part, age, time):
    found = group(1, {**part, "age": age, "installed": 1}, mission_time=time)
    with localcontext(prec=80):
        r = survival(part, Decimal(age) + Decimal(time)) / survival(part, Decimal(age))
        assert (found.unreliability, found.reliability) == (close_to(1 - r, 1e-11), close_to(r, 1e-11))


def test_aged_units_share_a_cause_by_the_hazard_that_is_left():
    part = {"life": "weibull", "shape": 2, "scale": 4000, "age": 3000, "installed": 2, "common_cause": 0.1}
    r = math.exp(0.75**2 - 1)
    assert group(2, part).reliability == close_to(r**0.1 * (1 - (1 - r**0.9) ** 2))


def test_parts_with_a_cause_each_share_none():
    def lost(r, beta, n):
        return 1 - r**beta * (1 - (1 - r ** (1 - beta)) ** n)

    parts = [{"reliability": 0.9, "common_cause": 0.1}, {"reliability": 0.8, "common_cause": 0.3}, {"reliability": 0.5}]
    assert scored(parts, [3, 2, 1], {"format": 2}).unreliability == close_to(lost(0.9, 0.1, 3) * lost(0.8, 0.3, 2) / 2)
    assert scored(parts[:1], [3], {"format": 2, "common_cause": 0.5}).unreliability == close_to(lost(0.9, 0.1, 3))
