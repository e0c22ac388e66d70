"""The studies and heuristics on every kind, condition and objective, against a list of all designs."""

import itertools
import math
import os
import random
import warnings
from functools import cache

import numpy as np
import pytest

import rrap_pyomo as rrap
from rrap_pyomo.heuristics.black_box.box import BlackBox
from rrap_pyomo.heuristics.black_box.encodings import ENCODINGS
from rrap_pyomo.heuristics.methods import METHODS
from rrap_pyomo.inputs import data_of
from rrap_pyomo.problem.design import Configuration, Design

KINDS = ["mixed", "repair", "installed", "targets", "trains", "demand", "mean", "worst", "safety"]
OBJECTIVES = ["reliability", "cost", "life_cycle_cost"]
# Each kind has one objective. RRAP_SEEDS=20 gives each all three, with 20 problems of each.
CASES = [*itertools.product(KINDS, OBJECTIVES, range(int(os.environ.get("RRAP_SEEDS", 0))))] or [
    (kind, objective, 0) for kind, objective in zip(KINDS, OBJECTIVES * 3, strict=True)
]
every_case = pytest.mark.parametrize(("kind", "objective", "seed"), CASES)


def tables_of(kind, rng):
    names = "abc" if kind == "trains" else "ab"
    rows = [
        {"subsystem": name, "component": part + name, "cost": rng.randint(2, 9), "weight": rng.randint(1, 5)}
        | {"failure_rate": rng.randint(2, 30) * 1e-5, "yearly_cost": rng.randint(0, 3) / 10}
        for name in names
        for part in ("X" if kind == "trains" and name != "a" else "XY")
    ]
    own, settings = [{"subsystem": name} for name in names], {"max_units": 3, "mission_time": 1000}
    tables = {"components": rows, "subsystems": own, "settings": settings}
    tables["limits"] = [{"resource": "weight", "limit": rng.randint(5, 6) * len(names)}]
    if kind in ("repair", "demand", "trains"):
        del settings["mission_time"]
        settings["measure"] = "availability"
        for row in rows:
            row["mttr"] = rng.randint(1, 9) * 100
        own[1] |= {"strategy": rng.choice(["cold", "best"]), "crews": 1, "common_cause": rng.choice([0, 0.05])}
    if kind in ("demand", "trains"):
        for row in rows:
            row["capacity"] = rng.choice([40, 60, 100])
        tables["demand"] = [{"level": 100, "share": 1}, {"level": 40, "share": 3}]
        settings |= {"partial_credit": rng.random() < 0.5}
        if kind == "trains":
            settings |= {"structure": "series(a, parallel(b, c))"}
    if kind == "mixed":
        own[0] |= {"strategy": "mixed", "switch": 0.8}
        own[1] |= {"strategy": "best", "switch": 0.8}
        tables["limits"][0]["formula"] = "weight * active + 0.5 * (n - active)"
    if kind == "installed":
        rows[0] |= {"installed": 1}
        tables["limits"][0]["sunk"] = False
        rows[2] |= {"installed": 1, "age": 500}
        tables["parts"] = [{"component": "Xa", "fixed_cost": 3}] * (rng.random() < 0.5)
    if kind == "targets":
        rows[0] |= {"failure_rate": None, "life": "weibull", "shape": 3, "scale": 2500}
        tables["targets"] = [{"mission_time": 3000, "target": rng.choice([0.5, 0.6, 0.7])}]
    if kind in ("worst", "mean"):
        settings["robust"] = kind
        tables["scenarios"] = [{"scenario": "hot", "rate_factor": 2}, {"scenario": "batch", "Xa.failure_rate": 9e-4}]
    if kind == "safety":
        del settings["mission_time"]
        settings |= {"measure": "pfd", "test_interval": "4380, 8760", "voting": "1oo1, 1oo2, 2oo2"}
        for row in rows:
            row |= {"lambda_du": row.pop("failure_rate") / 100, "lambda_s": rng.randint(1, 5) * 1e-6}
            row |= {"mttr": 8, "common_cause": 0.1, "test_cost": rng.randint(1, 4) / 10}
        tables["limits"].append({"resource": "spurious_trips", "limit": rng.randint(5, 12) / 100})
    if kind != "installed" and rng.random() < 0.25:
        tables["rules"] = [{"rule": 'units(component="Xa") + units(component="Xb") <= 2'}]
    return {name: table for name, table in tables.items() if table}


def all_designs(system):
    menus = []
    for each in system.subsystems:
        counts = np.array([c for c in itertools.product(range(4), repeat=len(each.parts)) if 0 < sum(c) <= 3])
        rows, decided = each.kind.ways(each.units(), counts)
        menus.append(
            [Configuration(tuple(c), tuple(d)) for c, d in zip(counts[rows].tolist(), decided.tolist(), strict=True)]
        )
    return [Design(system, choices) for choices in itertools.product(*menus)]


def rank(design):
    return float(f"{design.objective:.11e}"), design.loss


def close(value):
    return value and pytest.approx(value, rel=2e-9, abs=0)


def quietly(**tables):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rrap.InputWarning)  # some columns serve only some objectives
        return rrap.from_tables(**tables)


@cache
def case(kind, objective, seed):
    """A feasible problem, all its designs, and the feasible ones with the best first."""
    rng = random.Random(f"{kind} {objective} {seed}")
    while True:
        tables = tables_of(kind, rng)
        best = rrap.solve(quietly(**tables))
        if not best.reliability:
            continue
        settings, allowed = tables["settings"], float(f"{min(2.5 * best.unreliability, 0.9):.3g}")
        if objective == "cost" or (objective == "life_cycle_cost" and rng.random() < 0.5):
            settings |= {"max_pfd": allowed} if kind == "safety" else {"target": round(1 - allowed, 12)}
        if objective == "life_cycle_cost":
            settings |= {"years": 10, "failure_cost": rng.choice([0, 5, 5, 20]) * round(1 / allowed)}
        problem = quietly(
            **tables | {"settings": settings | {"minimize": objective} if objective != "reliability" else settings}
        )
        designs = all_designs(data_of(problem).system)
        if feasible := sorted((design for design in designs if design.feasible), key=rank):
            return problem, designs, feasible


@every_case
def test_top_lists_the_best_way_to_run_each_set_of_units_and_every_vote(kind, objective, seed):
    problem, _, feasible = case(kind, objective, seed)
    distinct = {}
    for design in feasible:
        distinct.setdefault(tuple(c if kind == "safety" else c.counts for c in design.choices), design)
    study, expected = rrap.top(problem, 3), list(distinct.values())[:3]
    assert study.complete and all(design.feasible for design in study.designs)
    assert [each.objective for each in study.designs] == pytest.approx(
        [each.objective for each in expected], rel=2e-9, abs=0
    )
    assert len({design.choices for design in study.designs}) == len(expected)
    assert str(study)


@every_case
def test_the_least_easing_that_helps(kind, objective, seed):
    problem, designs, feasible = case(kind, objective, seed)
    study, system = rrap.limit_worth(problem, []), data_of(problem).system
    better = [design for design in designs if design.objective < feasible[0].objective * (1 - 1e-8)]
    assert study.complete and str(study)
    for row in study.to_dict()["limits"]:
        if row["limit"] in feasible[0].usage:
            names, need = {row["limit"]}, lambda design, name=row["limit"]: design.usage[name]
        elif row["limit"] == "target":
            names, need = {each.name for each in system.requirements if each.overall}, lambda d: d.unreliability
        else:
            names, need = {system.requirements[1].name}, lambda design: design.requirement_chances[1][0]
        least = min((need(d) for d in better if {each.name for each in d.violations} <= names), default=None)
        is_reliability = least is not None and row["limit"].startswith("target") and kind != "safety"
        assert row["value"] == close(1 - least if is_reliability else least), row
    targets = {each.name if not each.overall else "" for each in system.requirements if each.reliability}
    assert len(study.to_dict()["limits"]) == len(targets) + sum(each.limit < math.inf for each in system.resources)


@every_case
def test_a_rule_costs_what_the_optimum_gains_without_it(kind, objective, seed):
    problem, designs, feasible = case(kind, objective, seed)
    free = min((d for d in designs if all(each.kind == "rule" for each in d.violations)), key=rank)
    gain = feasible[0].objective - free.objective
    gain = feasible[0].unreliability - free.unreliability if objective == "reliability" else gain
    costs = [each["cost"] for each in rrap.rule_costs(problem).to_dict()["rules"]]
    assert costs == pytest.approx([gain] * len(data_of(problem).system.rules), abs=1e-9)


@every_case
def test_check_judges_claims_and_designs(kind, objective, seed):
    problem, designs, feasible = case(kind, objective, seed)
    best, worst = feasible[0], feasible[-1]
    name = objective if objective != "reliability" else "pfd" if kind == "safety" else "unreliability"
    value = best.unreliability if objective == "reliability" else best.objective
    assert rrap.check(problem, f"{name}={value:.6e}", best).verdict == "optimal"
    assert rrap.check(problem, f"{name}={value * 1.001 + 1e-9:.6e}").verdict == "suboptimal"
    assert rrap.check(problem, design=worst).verdict == ("suboptimal" if rank(worst)[0] > rank(best)[0] else "optimal")
    if broken := next((design for design in designs if not design.feasible), None):
        assert rrap.check(problem, design=broken).verdict == "infeasible"
    if value:
        audit = rrap.check(problem, f"{name}={value * 0.999:.6e}").to_dict()
        assert audit["verdict"] == "impossible"
        reaching = [
            d
            for d in designs
            if (d.objective if data_of(problem).system.minimises else d.unreliability) <= value * 0.999
        ]
        for limit in (each for each in audit["limits_needed"] if each["proven"]):
            uses = [
                d.usage[limit["resource"]] for d in reaching if {v.name for v in d.violations} <= {limit["resource"]}
            ]
            assert limit["needed"] == close(min(uses, default=None))


@every_case
def test_the_box_scores_as_designs_do_and_holds_the_optimum(kind, objective, seed):
    problem, _, feasible = case(kind, objective, seed)
    for encoding in ENCODINGS:
        box = BlackBox(data_of(problem).system, encoding)
        points = np.random.default_rng(seed).uniform(box.lower, box.upper, (12, len(box.lower)))
        points = np.vstack([box.encode(feasible[0]), points])
        scores, decoded = box.score(points), list(map(box.decode, points))
        assert decoded[0] == feasible[0]
        assert (scores.violation == 0).tolist() == [design.feasible for design in decoded]
        found = np.column_stack([scores.reliability, scores.unreliability, scores.objective, scores.usage])
        wanted = [[each.reliability, each.unreliability, each.objective, *each.amounts] for each in decoded]
        # A mix that its strategy does not allow is infeasible, and has no model that could give its reliability.
        has_model = [not any("may hold only one" in str(each) for each in design.violations) for design in decoded]
        np.testing.assert_allclose(found[has_model], np.array(wanted)[has_model], rtol=1e-11)


@every_case
def test_a_heuristic_is_right_or_refuses(kind, objective, seed):
    problem, _, feasible = case(kind, objective, seed)
    least = feasible[0].objective
    for method in METHODS:
        if not method.supports(data_of(problem).system):
            with pytest.raises(rrap.InputError, match="does not support"):
                rrap.solve(problem, method.name)
            continue
        result = rrap.solve(
            problem, method.name, start=feasible[-1], **{"iterations": 3} if method.is_black_box else {}
        )
        outcome = result._outcome
        assert least * (1 - 1e-11) <= outcome.design.objective <= feasible[-1].objective * (1 + 1e-11)
        assert (outcome.bound or 0) <= least * (1 + 1e-11)
        assert method.name != "dp" or outcome.status == "optimal"


@every_case
def test_a_sweep_equals_solving_each_problem(kind, objective, seed):
    problem, designs, _ = case(kind, objective, seed)
    study = rrap.compare(problem, {"weight": [9, 30]})
    for limit, result in zip([9, 30], study.results.values(), strict=True):
        allowed = [d for d in designs if {v.name for v in d.violations} <= {"weight"} and d.usage["weight"] <= limit]
        found = result.design and result.design.objective
        assert found == close(min((design.objective for design in allowed), default=None))
    assert study.complete and str(study) and study.to_dict()


@pytest.mark.parametrize("kind", ["demand", "targets", "worst", "safety"])
def test_margins_refuse_a_part_that_has_more_than_one_figure(kind):
    with pytest.raises(rrap.InputError, match=r"support (a demand|targets at|robust|a safety function)"):
        rrap.margins(quietly(**tables_of(kind, random.Random(1))))


@pytest.mark.parametrize("kind", ["installed", "demand", "targets", "worst", "safety"])
def test_copies_refuse_what_has_no_one_reliability_and_price(kind):
    with pytest.raises(
        rrap.InputError, match=r"support (installed units|a demand|targets at|robust|a safety function)"
    ):
        rrap.compare_copies(quietly(**tables_of(kind, random.Random(1))))


@pytest.mark.parametrize(
    ("kind", "name", "values"),
    [("demand", "demand", [40, 100]), ("worst", "rate_factor", [1, 3]), ("safety", "test_interval", [1000, 9000])],
)
def test_a_sweep_of_a_setting_equals_replacing_it(kind, name, values):
    problem = quietly(**tables_of(kind, random.Random(1)))
    study, expected = rrap.compare(problem, {name: values}), [rrap.solve(problem.replace(**{name: v})) for v in values]
    assert [each.unreliability for each in study.results.values()] == [close(each.unreliability) for each in expected]
    assert expected[0].unreliability < expected[1].unreliability
    if kind == "safety":
        assert study.to_dict()["scenarios"][1]["changes"][0]["test_interval"] == {"from": 1000, "to": 9000}


def test_scenarios_may_differ_in_strategy():
    problem = rrap.from_tables(
        components=[{"subsystem": "a", "reliability": 0.9}],
        scenarios=[{"scenario": name, "strategy": name} for name in ("cold", "best", "mixed")],
        settings={"format": 2, "max_units": 2},
    )
    study = rrap.compare(problem)
    assert [each.reliability for each in study.results.values()] == [close(0.9 * (1 - math.log(0.9)))] * 3
    assert str(study)


def valve(**settings):
    """One device, so that the PFD of 1oo1 is lambda_du T / 2 = 0.004 or 0.001."""
    row = {"subsystem": "valve", "lambda_du": 1e-6, "mttr": 0, "cost": 5, "test_cost": 1}
    own = {"format": 2, "measure": "pfd", "voting": "1oo1", "test_interval": "2000, 8000"}
    return {"components": [row], "settings": own | settings}


@pytest.mark.parametrize(
    ("settings", "claim", "verdict"),
    [
        ({}, "1.0e-3", "optimal"),
        ({}, "PFD=0.0011", "suboptimal"),
        ({}, "9.0e-4", "impossible"),
        ({}, "reliability=0.99900", "optimal"),
        ({"minimize": "life_cycle_cost", "years": 1, "sil": 2}, "4.0e-3", "optimal"),
        ({"minimize": "life_cycle_cost", "years": 1, "sil": 2}, "1.0e-3", "suboptimal"),
        ({"minimize": "life_cycle_cost", "years": 1, "sil": 2}, "5.0e-4", "impossible"),
        ({"minimize": "life_cycle_cost", "years": 1, "sil": 2}, "2.0e-2", "infeasible"),
    ],
)
def test_a_claim_about_a_safety_function_is_its_pfd(settings, claim, verdict):
    assert rrap.check(quietly(**valve(**settings)), claim).verdict == verdict


def test_published_pfds_are_shown_as_such():
    published = [{"source": "vendor", "claim": "0.0005"}, {"source": "audit", "claim": "0.0010"}]
    audit = rrap.check(quietly(**valve(), published=published))
    assert [(each["verdict"], each["optimum"]) for each in audit.to_dict()["checks"]] == [
        ("impossible", close(0.001)),
        ("optimal", close(0.001)),
    ]
    assert "0.0005 is under the proven optimum, 0.001," in str(audit)


def test_the_box_runs_no_more_units_than_it_holds():
    settings = {"format": 2, "strategy": "mixed", "max_units": 4}
    box = BlackBox(data_of(quietly(components=[{"subsystem": "a", "reliability": 0.9}], settings=settings)).system)
    assert [box.decode([2, k]).to_rows()[0]["active"] for k in range(4)] == [1, 2, 2, 2]
    assert box.evaluate([[2, 3]]) == (close(0.99), 0)


def test_the_least_rise_when_no_design_can_work():
    rows = [{"subsystem": "a", "reliability": 0.9, "capacity": 40, "cost": 2}]
    problem = quietly(components=rows, limits=[{"resource": "cost", "limit": 3}], settings={"demand": 100})
    assert rrap.limit_worth(problem, []).to_dict()["limits"][0]["value"] == 6


def test_spares_help_though_one_unit_is_sure_to_fail():
    consumable = rrap.from_tables(
        components=[{"subsystem": "filter", "failure_rate": 0.8, "cost": 1}],
        limits=[{"resource": "cost", "limit": 1000}],
        settings={"strategy": "cold", "mission_time": 1000},
    )
    q = math.fsum(math.exp(n * math.log(800) - 800 - math.lgamma(n + 1)) for n in range(1000, 1500))
    assert rrap.check(consumable, "0.9").verdict == "suboptimal"
    assert rrap.check(consumable, f"unreliability={q:.4e}").verdict == "optimal"
    for method in ("dp", "lagrangian", "greedy", "sharma", "rapid"):
        assert rrap.solve(consumable, method).unreliability == pytest.approx(q, rel=1e-8, abs=0)
    cheapest = consumable.replace({"cost": None}, minimize="cost", target=0.9)
    assert rrap.check(cheapest, "837").verdict == "optimal"
    assert [design.objective for design in rrap.top(cheapest, 2).designs] == [837, 838]
    assert 837 <= BlackBox(data_of(cheapest).system).upper[0] < 1100
