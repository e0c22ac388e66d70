"""Each kind of subsystem against a seeded simulation of lives and changeovers, which shares no code with it."""

import math
import random

import pytest

import rrap_pyomo as rrap

MISSION, TRIALS = 1000, 20_000


def life(rng, part):
    if part.get("life") == "weibull":
        return rng.weibullvariate(part["scale"], part["shape"])
    return sum(rng.expovariate(part["failure_rate"]) for _ in range(part.get("shape", 1)))


def active_survives(rng, units, required=1, common_cause=0):
    if common_cause:
        rate = units[0]["failure_rate"]
        if rng.expovariate(common_cause * rate) < MISSION:
            return False
        units = [{"failure_rate": (1 - common_cause) * rate}] * len(units)
    return sum(life(rng, unit) > MISSION for unit in units) >= required


def standby_survives(rng, units, strategy, required=1, switch=1, switch_model="each"):
    part = units[0]
    running = [life(rng, part) for _ in range(required)]
    spares = [rng.expovariate(part["dormant_rate"]) if strategy == "warm" else math.inf for _ in units[required:]]
    switch_is_sound = rng.random() < switch
    while (now := min(running)) < MISSION:
        spares = [end for end in spares if end > now]
        if not spares or not (rng.random() < switch if switch_model == "each" else switch_is_sound):
            return False
        spares.pop()
        running[running.index(now)] = now + life(rng, part)
    return True


def assert_within_chance(found, successes):
    assert 0.05 < found < 0.97  # else the simulation could not tell a wrong model from a right one
    assert abs(successes / TRIALS - found) < 4 * math.sqrt(found * (1 - found) / TRIALS)


def scored(parts, counts, subsystem, **settings):
    problem = rrap.from_tables(
        components=[{"subsystem": "s", **part} for part in parts], settings={"max_units": 9, **subsystem, **settings}
    )
    design = [{"subsystem": "s", "component": p + 1, "units": n} for p, n in enumerate(counts)]
    return rrap.evaluate(problem, design).reliability


EXPONENTIAL = {"failure_rate": 1e-3}
WARM = {"failure_rate": 1e-3, "dormant_rate": 6e-4}
ERLANG = {"life": "erlang", "shape": 2, "failure_rate": 4e-3}
WEIBULL = {"life": "weibull", "shape": 1.8, "scale": 500}
EARLY_WEIBULL = {"life": "weibull", "shape": 0.6, "scale": 400}


@pytest.mark.parametrize(
    ("parts", "counts", "subsystem"),
    [
        ([EXPONENTIAL], [4], {"required": 2}),
        ([EXPONENTIAL, ERLANG, EARLY_WEIBULL], [3, 1, 2], {"required": 2}),
        ([EXPONENTIAL], [5], {"required": 2, "common_cause": 0.3}),
        ([EXPONENTIAL], [5], {"strategy": "cold", "required": 2, "switch": 0.7}),
        ([EXPONENTIAL], [5], {"strategy": "cold", "required": 2, "switch": 0.7, "switch_model": "once"}),
        ([WARM], [5], {"strategy": "warm", "required": 2, "switch": 0.7}),
        ([WARM], [5], {"strategy": "warm", "required": 2, "switch": 0.7, "switch_model": "once"}),
        ([ERLANG], [3], {"strategy": "cold", "switch": 0.8}),
        ([ERLANG], [3], {"strategy": "cold", "switch": 0.8, "switch_model": "once"}),
        ([WEIBULL], [3], {"strategy": "cold", "switch": 0.8}),
        ([EARLY_WEIBULL], [4], {"strategy": "cold", "switch": 0.8, "switch_model": "once"}),
    ],
)
def test_reliability_matches_simulated_missions(parts, counts, subsystem):
    rng = random.Random(1)
    units = [part for part, n in zip(parts, counts, strict=True) for _ in range(n)]
    survives = standby_survives if "strategy" in subsystem else active_survives
    successes = sum(survives(rng, units, **subsystem) for _ in range(TRIALS))
    assert_within_chance(scored(parts, counts, subsystem, mission_time=MISSION), successes)


def test_availability_matches_simulated_repairs():
    rng = random.Random(1)

    def is_up_later(mtbf, mttr):
        clock, up = rng.expovariate(1 / mtbf), True
        while clock < 300:
            up = not up
            clock += rng.expovariate(1 / (mtbf if up else mttr))
        return up

    successes = sum(sum(is_up_later(100, 40) for _ in range(3)) >= 2 for _ in range(TRIALS))
    assert_within_chance(scored([{"mtbf": 100, "mttr": 40}], [3], {"required": 2}, measure="availability"), successes)
