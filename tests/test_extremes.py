"""Hazards and counts far from the ordinary, where one unit's reliability underflows, against exact sums."""

import math
import random
from decimal import Decimal, localcontext

import pytest

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of
from rrap_pyomo.presolve import menus
from rrap_pyomo.problem.run import OutOfTime, Run


def unreliabilities(strategy, required, hazard, most):
    """For 0 to `most` units, with enough digits that 1 - R needs no care."""
    with localcontext(prec=700):
        hazard, found = Decimal(repr(hazard)), [1.0] * required
        r = (-hazard).exp()
        term = (-required * hazard).exp()  # the chance that exactly the last spare is needed, cold or active
        total = term
        for spares in range(1, most - required + 2):
            found.append(float(1 - total))
            term *= (required * hazard if strategy == "cold" else (required + spares - 1) * (1 - r)) / spares
            total += term
    return found


def one_part(hazard, limit, **settings):
    components = [{"subsystem": "filter", "failure_rate": hazard, "cost": 1}]
    limits = [{"resource": "cost", "limit": limit}]
    return rrap.from_tables(components=components, limits=limits, settings={"mission_time": 1, **settings})


@pytest.mark.parametrize("seed", range(16))
def test_many_spares_make_up_for_any_hazard(seed):
    rng = random.Random(seed)
    strategy, required = rng.choice(["cold", "best", "active"]), rng.choice([1, 1, 3])
    hazard = rng.choice([1e-13, 5.0] if strategy == "active" else [1e-13, 40.0, 270.0, 800.0 / required])
    most = int(required * hazard * rng.uniform(1.1, 1.3)) + rng.choice([3, 900 if strategy == "active" else 20])
    exact = unreliabilities("active" if strategy == "active" else "cold", required, hazard, most)
    settings = {"strategy": strategy, "required": required}
    best = rrap.solve(one_part(hazard, most, **settings))
    assert best.status == "optimal"
    assert math.isclose(best.unreliability, exact[most], rel_tol=1e-9, abs_tol=1e-290)
    cheapest = rrap.solve(one_part(hazard, most, minimize="cost", target=0.9, **settings))
    assert cheapest.usage.get("cost") == next((units for units, q in enumerate(exact) if q <= 0.1), None)
    assert cheapest.status == ("optimal" if exact[most] <= 0.1 else "infeasible")


def test_a_consumable_takes_every_spare():
    result = rrap.solve(one_part(800.0, 1000, strategy="cold"))
    assert (result.status, result.usage["cost"]) == ("optimal", 1000)
    assert result.unreliability == pytest.approx(5.5014e-12, rel=1e-4, abs=0)


def test_a_long_menu_is_scored_between_looks_at_the_clock(monkeypatch):
    components = [{"subsystem": "vote", "reliability": r} for r in (0.9, 0.8, 0.7)]
    system = data_of(rrap.from_tables(components=components, settings={"required": 40, "max_units": 70})).system
    run, scored, score = Run(), [], menus.subsystem_chances

    def interrupted(subsystem, counts, decided):
        scored.append(len(counts))
        run.interrupted.set()
        return score(subsystem, counts, decided)

    monkeypatch.setattr(menus, "subsystem_chances", interrupted)
    with pytest.raises(OutOfTime):
        menus.build_menus(system, run=run)
    assert sum(scored) < (math.comb(73, 3) - math.comb(42, 3)) / 10


def test_a_formula_is_checked_only_at_counts_that_its_row_can_hold():
    components = [{"subsystem": "a", "reliability": 0.9, "cost": 2, "min_units": 2}]
    limits = [{"resource": "extra", "limit": 4, "formula": "cost*(n-min_units)"}]
    result = rrap.solve(rrap.from_tables(components=components, limits=limits))
    assert (result.status, result.design.to_rows()[0]["units"]) == ("optimal", 4)
