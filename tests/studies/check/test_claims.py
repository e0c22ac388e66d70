"""Verdicts on claimed values. Fyffe's figures are from Singh and Kumar's Table 4; the others from enumeration."""

import math
import random
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, Decimal, localcontext
from fractions import Fraction

import pytest
from oracle import best_design, feasible_designs, random_series

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.studies.check import verdicts
from rrap_pyomo.studies.check.claims import parse_claim
from rrap_pyomo.studies.check.verdicts import Judge

FYFFE = rrap.example("fyffe")


def pumps(reliability=0.9, limit=3, **settings):
    """One subsystem, so n units have the reliability 1 - (1 - r)^n and cost n."""
    components = [{"subsystem": "pump", "reliability": reliability, "cost": 1}]
    limits = [{"resource": "cost", "limit": limit}]
    return rrap.from_tables(components=components, limits=limits, settings={"max_units": 9, **settings})


def printed(value, digits, rounding):
    with localcontext(prec=200):
        return f"{(Decimal(value.numerator) / value.denominator).quantize(Decimal(1).scaleb(-digits), rounding):f}"


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("0.98767", "impossible"),
        ("0.9873", "impossible"),
        ("0.9869", "impossible"),
        ("0.986811", "optimal"),
        ("0.9868", "optimal"),
        (0.9868, "optimal"),
        ("98.68%", "optimal"),
        ("0,9868", "optimal"),
        ("9.868e-1", "optimal"),
        (0.9868110158728508, "optimal"),
        ("0.9868110158", "optimal"),
        ("0.98680", "suboptimal"),
        ("0.9867", "suboptimal"),
        ("0.98", "suboptimal"),
        (1, "impossible"),
        ("0", "suboptimal"),
    ],
)
def test_claims_on_fyffe(claim, verdict):
    assert rrap.check(FYFFE, claim).verdict == verdict


def test_the_published_table_is_judged_row_by_row():
    audit = rrap.check("fyffe")
    frame = audit.to_frame()
    assert dict(zip(frame["claim"], frame["verdict"], strict=True)) == {
        "0.986811": "optimal",
        "0.9867": "suboptimal",
        "0.9868": "optimal",
        "0.9873": "impossible",
        "0.98767": "impossible",
    }
    assert audit.verdict == "impossible"
    last = audit.to_dict()["checks"][-1]
    assert last["reliability"] == pytest.approx(0.88256, abs=5e-6)
    assert "not 0.98767" in last["message"]
    cost = last["limits_needed"][0]
    assert (cost["resource"], cost["needed"], cost["proven"]) == ("cost", None, True)
    assert cost["best_without_limit"] == pytest.approx(0.987503, abs=5e-7)


@pytest.mark.parametrize("seed", range(25))
def test_the_optimum_is_never_impossible_however_it_is_printed(seed):
    tables = random_series(random.Random(seed))
    best, problem = best_design(tables), rrap.from_tables(**tables)
    if best is None:
        assert rrap.check(problem, "0.5").verdict == "impossible"
        return
    value, nines = 1 - best.unreliability, int(-math.log10(best.unreliability))
    for digits in (nines + 4, nines + 7):
        step = Fraction(1, 10**digits)
        assert rrap.check(problem, printed(value, digits, ROUND_HALF_EVEN)).verdict == "optimal"
        assert rrap.check(problem, printed(value, digits, ROUND_DOWN)).verdict == "optimal"
        if digits <= 12 or digits > 17:  # between, a float's own error is as large as the last digit
            assert rrap.check(problem, printed(value + 2 * step, digits, ROUND_DOWN)).verdict == "impossible"
            assert rrap.check(problem, printed(value - 2 * step, digits, ROUND_DOWN)).verdict == "suboptimal"
    assert rrap.check(problem, float(value)).verdict == "optimal"


@pytest.mark.parametrize("seed", range(12))
def test_the_limit_needed_is_the_least_that_enumeration_finds(seed):
    tables = random_series(random.Random(100 + seed), subsystems=2)
    best = best_design(tables)
    failing = best.unreliability * Fraction(7, 10) if best else Fraction(1, 2)
    digits = int(-math.log10(failing)) + 4
    claim = printed(1 - failing, digits, ROUND_DOWN)
    result = rrap.check(rrap.from_tables(**tables), claim).to_dict()
    assert result["verdict"] == "impossible"
    most_failing = 1 - Fraction(claim) + Fraction(1, 2 * 10**digits)
    assert len(result["limits_needed"]) == len(tables["limits"])
    for found in result["limits_needed"]:
        name = found["resource"]
        lifted = [row | {"limit": None} if row["resource"] == name else row for row in tables["limits"]]
        designs = feasible_designs(tables | {"limits": lifted})
        least = min((each.usage[name] for each in designs if each.unreliability <= most_failing), default=None)
        assert found["proven"]
        assert found["needed"] == (None if least is None else pytest.approx(float(least)))


def test_an_exact_optimum_is_not_cut_off_to_the_claim_below_it():
    assert rrap.check(pumps(0.7), "0.97299").verdict == "suboptimal"  # 1 - 0.3^3 = 0.973
    assert rrap.check(pumps(0.7), "0.97300").verdict == "optimal"
    assert rrap.check(pumps(0.7), "0.97301").verdict == "impossible"


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("3", "optimal"),
        ("cost=3.0", "optimal"),
        ("2", "impossible"),
        ("2.9", "impossible"),
        (4, "suboptimal"),
        ("0.999", "optimal"),
        ("reliability=0.9999", "suboptimal"),
        ("0.9999999", "impossible"),
        ("0.990", "infeasible"),
        ("0.996", "undecided"),
    ],
)
def test_claims_where_a_resource_is_minimised(claim, verdict):
    assert rrap.check(pumps(limit=5, minimize="cost", target=0.995), claim).verdict == verdict


def test_an_impossible_amount_names_the_other_limit_that_must_rise():
    parts = [
        {"subsystem": "a", "component": "light", "reliability": 0.9, "cost": 5, "weight": 1},
        {"subsystem": "a", "component": "cheap", "reliability": 0.9, "cost": 2, "weight": 4},
    ]
    settings = {"minimize": "cost", "target": 0.99, "max_units": 4}
    problem = rrap.from_tables(components=parts, limits=[{"resource": "weight", "limit": 5}], settings=settings)
    result = rrap.check(problem, "4").to_dict()
    assert (result["verdict"], result["optimum"]) == ("impossible", 7)
    assert [(each["resource"], each["needed"], each["rise"]) for each in result["limits_needed"]] == [("weight", 8, 3)]


def test_a_bare_number_that_could_be_an_amount_or_a_reliability_is_refused():
    parts = [{"subsystem": "a", "reliability": 0.9, "cost": 0.3}]
    problem = rrap.from_tables(components=parts, settings={"minimize": "cost", "target": 0.99, "max_units": 4})
    with pytest.raises(rrap.InputError, match=r"cost=0\.6 or reliability=0\.6"):
        rrap.check(problem, "0.6")
    assert rrap.check(problem, "cost=0.6").verdict == "optimal"


def test_networks_and_rules_count():
    parts = [{"subsystem": name, "component": name, "reliability": 0.8, "cost": 1} for name in "abc"]
    tables = {"components": parts, "limits": [{"resource": "cost", "limit": 4}]}
    tables["settings"] = {"structure": "series(a, parallel(b, c))", "max_units": 2}
    assert rrap.check(rrap.from_tables(**tables), "0.9216").verdict == "optimal"  # 0.96 x 0.96
    ruled = rrap.from_tables(**tables, rules=[{"rule": 'units(component="a") <= 1'}])
    assert rrap.check(ruled, "0.9216").verdict == "impossible"
    assert rrap.check(ruled, "0.7936").verdict == "optimal"  # 0.8 x 0.992


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("0.980", "suboptimal"),
        ("0.990", "undecided"),
        ("0.993", "undecided"),
        ("0.996", "impossible"),
        ("0.99", "optimal"),
    ],
)
def test_without_a_proof_only_the_design_and_the_bound_decide(claim, verdict):
    system = data_of(pumps()).system
    known = Design(system, [Configuration((2,))])
    judge = Judge(system, Outcome(known, -math.log(0.994)), Run())
    assert judge.judge(parse_claim(claim, system)[0], None).verdict == verdict
    assert judge.judge(None, known).verdict == "undecided"


def test_no_time_gives_no_proof():
    result = rrap.check(FYFFE, "0.986811", time_limit=0).to_dict()
    assert (result["verdict"], result["optimum_proven"]) == ("undecided", False)


@pytest.mark.parametrize("claim", ["95", "-0.5", "nan", math.inf, "", "high", "1,234", "cost=3", True, [0.9], "1e-999"])
def test_what_is_no_claim_is_refused(claim):
    with pytest.raises(rrap.InputError):
        rrap.check(pumps(), claim)


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("0.931682", "optimal"),
        ("0.931682388", "optimal"),
        ("0.931682387", "optimal"),
        ("0.9316823879", "optimal"),
        ("0.931682340", "suboptimal"),
        ("0.9316823877", "suboptimal"),
        ("0.931682398", "impossible"),
        ("0.9316823881", "impossible"),
    ],
)
def test_a_claim_with_ranges_is_judged_at_digits_finer_than_the_gap_of_a_proof(claim, verdict, monkeypatch):
    """The best published value of this benchmark is 0.9316823879."""
    monkeypatch.setattr(verdicts, "needed_limits", lambda *_: [])  # these solves only explain a verdict
    audit = rrap.check("rrap-series", claim)
    assert audit.verdict == verdict
    assert "optimum" not in audit.message  # a bound is never called that


def test_a_claim_between_the_design_and_the_finest_bound_is_undecided():
    system = data_of(pumps()).system
    known = Design(system, [Configuration((2,))])
    judge = Judge(system, Outcome(known, known.loss * (1 - 9e-10)), Run())
    assert judge.proven
    assert judge.judge(parse_claim("0.990000000005", system)[0], None).verdict == "undecided"


def test_a_design_within_the_gap_of_a_proof_loses_at_the_digits_of_its_claim():
    best = rrap.solve("rrap-series")
    assert rrap.check("rrap-series", best.reliability, best.design).verdict == "optimal"
    rows = [row | {"reliability": row["reliability"] - 1e-8} for row in best.design.to_rows()]
    reliability = rrap.evaluate("rrap-series", rows).reliability
    assert rrap.check("rrap-series", f"{reliability:.6f}", rows).verdict == "optimal"
    assert rrap.check("rrap-series", f"{reliability:.10f}", rows).verdict == "suboptimal"
