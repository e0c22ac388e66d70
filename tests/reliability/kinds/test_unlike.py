"""Unlike units in standby, with crews or with a common cause: against a simulation, and against the one-part models."""

import math
import random

import pytest
from reliability.reference import close_to, scored

import rrap_pyomo as rrap
from rrap_pyomo.problem.run import OutOfTime
from rrap_pyomo.reliability.kinds.unlike import UnlikeUnits

STRONG = {"failure_rate": 4e-4, "dormant_rate": 1e-4, "fail_to_start": 0.2, "mttr": 900}
WEAK = {"failure_rate": 1.2e-3, "dormant_rate": 5e-4, "fail_to_start": 0.05, "mttr": 300}
APART = {"failure_rate": 8e-4, "dormant_rate": 2e-4, "fail_to_start": 0.1, "mttr": 500, "common_cause": 0.5}
MISSION, REPAIR = {"mission_time": 1000}, {"measure": "availability"}
MIX = {"mixing": True}


def rows_for(settings, *parts):
    """The parts without the columns that would have no effect."""
    unused = {"cold": {"dormant_rate"}, "warm": set()}.get(settings.get("strategy"), {"dormant_rate", "fail_to_start"})
    return [{name: value for name, value in part.items() if name not in unused} for part in parts]


class Simulation:
    """Single units, each good or failed, and event after event. It shares no code with the package."""

    def __init__(self, rng, parts, counts, settings):
        self.rng, self.settings, self.required = rng, settings, settings.get("required", 1)
        self.units = [part for part, n in zip(parts, counts, strict=True) for _ in range(n)]
        self.good, self.switch_is_sound = list(range(len(self.units))), rng.random() < settings.get("switch", 1)

    def events(self):
        """(rate, the units that fail, the unit that is repaired)"""
        units, settings = self.units, self.settings
        running = self.good[: self.required] if "strategy" in settings else self.good
        for k in self.good:
            beta = units[k].get("common_cause", settings.get("common_cause", 0))
            yield (1 - beta) * units[k]["failure_rate"] if k in running else units[k].get("dormant_rate", 0), {k}, None
        shared = [k for k, unit in enumerate(units) if "common_cause" not in unit]
        lower = 0
        for rate in sorted({units[k]["failure_rate"] for k in shared}):
            if (taken := {k for k in shared if units[k]["failure_rate"] >= rate}) & set(running):
                yield settings.get("common_cause", 0) * (rate - lower), taken, None
            lower = rate
        if (apart := set(range(len(units))) - set(shared)) & set(running):
            yield APART["common_cause"] * APART["failure_rate"], apart, None
        if "measure" in settings:
            for k in [k for k in range(len(units)) if k not in self.good][: settings.get("crews")]:
                yield 1 / units[k]["mttr"], set(), k

    def step(self):
        """The time until the next event, which then happens."""
        events = list(self.events())
        rates = [rate for rate, *_ in events]
        _, lost, repaired = self.rng.choices(events, rates)[0]
        running = [k for k in self.good[: self.required] if k not in lost]
        waiting = [k for k in self.good[self.required :] if k not in lost]
        if len(running) < min(self.required, len(self.good)) and "switch" in self.settings:
            once = self.settings.get("switch_model") == "once"
            if not (self.switch_is_sound if once else self.rng.random() < self.settings["switch"]):
                waiting = []
        while lost and waiting and len(running) < self.required:
            spare = waiting.pop(0)
            if self.rng.random() >= self.units[spare].get("fail_to_start", 0):
                running.append(spare)
        self.good = sorted(running + waiting + ([] if repaired is None else [repaired]))
        return self.rng.expovariate(sum(rates))

    def works_at(self, end):
        clock, works = 0, True
        while clock < end:
            works = len(self.good) >= self.required
            if not works and "measure" not in self.settings:
                break
            clock += self.step()
        return works


@pytest.mark.parametrize(
    "settings",
    [
        MISSION | {"strategy": "cold", "required": 2, "switch": 0.8},
        MISSION | {"strategy": "warm", "required": 2, "switch": 0.7, "switch_model": "once", "common_cause": 0.3},
        MISSION | {"required": 3, "common_cause": 0.4},
        REPAIR | {"strategy": "warm", "required": 3, "crews": 1, "common_cause": 0.3},
        REPAIR | {"required": 4, "crews": 2},
    ],
    ids=str,
)
def test_the_chain_matches_a_simulation(settings):
    rng, counts = random.Random(1), [2, 2, 1]
    parts = rows_for(settings, WEAK, APART, STRONG)
    trials, end = (1500, 7000) if "measure" in settings else (6000, 1000)
    share = sum(Simulation(rng, parts, counts, settings).works_at(end) for _ in range(trials)) / trials
    found = scored(parts, counts, settings | {"mixing": True}).reliability
    assert 0.2 < found < 0.9  # else the simulation could not tell a wrong model from a right one
    assert abs(share - found) < 4 * math.sqrt(found * (1 - found) / trials)


@pytest.mark.parametrize("scale", [1e-6, 1, 30])
@pytest.mark.parametrize(
    "settings",
    [
        MISSION | {"strategy": "cold", "switch": 0.9},
        MISSION | {"strategy": "warm", "switch": 0.9, "switch_model": "once"},
        MISSION | {"strategy": "warm", "common_cause": 0.1},
        MISSION | {"common_cause": 0.1},
        REPAIR | {"strategy": "warm", "crews": 2, "common_cause": 0.1},
        REPAIR | {"strategy": "cold"},
        REPAIR | {"crews": 1},
    ],
    ids=str,
)
def test_two_rows_with_the_same_data_give_what_one_row_gives(settings, scale):
    (part,) = rows_for(settings, WEAK | {"failure_rate": 1e-3 * scale, "dormant_rate": 5e-4 * scale})
    settings = settings | {"required": 2, "mixing": True}
    two, one = scored([part, part], [2, 3], settings), scored([part], [5], settings)
    assert (two.unreliability, two.reliability) == (close_to(one.unreliability), close_to(one.reliability, rel=1e-10))
    assert two.figures.get("outages_per_year", 1) == close_to(one.figures.get("outages_per_year", 1), rel=1e-10)


@pytest.mark.parametrize("first", [1e-9, 1e-3, 2, 1e6])
def test_a_cold_spare_of_another_rate_has_its_closed_form_however_stiff(first):
    second = 5e-4
    found = scored([{"failure_rate": first}, {"failure_rate": second}], [1, 1], MISSION | {"strategy": "cold"} | MIX)
    survives = (first * math.exp(-1000 * second) - second * math.exp(-1000 * first)) / (first - second)
    assert found.reliability == close_to(survives)
    assert found.figures["mttf"] == close_to(1 / first + 1 / second, rel=1e-6)


PUMPS = [
    {"subsystem": "pumps", "component": "old", "mtbf": 500, "mttr": 50, "cost": 900, "installed": 1},
    {"subsystem": "pumps", "component": "new", "mtbf": 9000, "mttr": 10, "cost": 30},
    {"subsystem": "pumps", "component": "newer", "mtbf": 9500, "mttr": 10, "cost": 31},
]


@pytest.mark.parametrize(
    ("mixing", "allowed"), [(None, [True, True, False]), (True, [True, True, True]), (False, [True, False, False])]
)
def test_mixing_says_what_may_stand_beside_installed_units(mixing, allowed):
    problem = rrap.from_tables(components=PUMPS, settings=REPAIR | {"crews": 1, "mixing": mixing})
    assert [rrap.evaluate(problem, counts).design.feasible for counts in ([2, 0, 0], [1, 1, 0], [1, 1, 1])] == allowed


def test_an_installed_pump_with_one_crew_does_not_make_new_models_unbuyable():
    settings = REPAIR | {"crews": 1, "minimize": "life_cycle_cost", "downtime_cost": 0.5, "years": 10}
    result = rrap.solve(rrap.from_tables(components=PUMPS, settings=settings))
    assert result.status == "optimal"
    assert result.design.to_vector()[0] == 1 and sum(result.design.to_vector()[1:]) > 0


def test_a_solve_that_ends_before_its_chains_do_has_a_design_and_a_bound(monkeypatch):
    def out_of_time(*_):
        raise OutOfTime

    monkeypatch.setattr(UnlikeUnits, "_output_of_mixes", out_of_time)
    parts = [{name: value for name, value in pump.items() if name != "installed"} for pump in PUMPS]
    problem = rrap.from_tables(components=parts, limits={"cost": 95}, settings=REPAIR | MIX | {"crews": 1})
    result = rrap.solve(problem, time_limit=60)
    assert (result.status, result.design.to_vector(), result.bound) == ("feasible", [0, 0, 3], 1)


@pytest.mark.parametrize(
    ("parts", "most", "limit"), [(2, 70, "1,000"), (12, 6, "5,000 ways"), (3, 20, "10,000,000 pairs")], ids=str
)
def test_a_chain_that_is_too_large_is_refused_by_its_limit(parts, most, limit):
    components = [{"subsystem": "s", "mtbf": 1000 + k, "mttr": 50} for k in range(parts)]
    settings = (MISSION if parts != 3 else REPAIR) | MIX | {"strategy": "cold", "max_units": most}
    with pytest.raises(rrap.InputError, match=f'Subsystem "s".*{limit}'):
        rrap.solve(rrap.from_tables(components=components, settings=settings))
