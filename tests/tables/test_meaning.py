"""What the columns mean, and which combinations have no model."""

import math

import pytest
from tables.samples import LIMITS, limits_of, parts_of, records, refusal

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of


def single(settings=(), limits=None, **columns):
    return rrap.from_tables(components=[{"subsystem": "a", **columns}], settings=dict(settings), limits=limits)


def only_part(problem):
    return data_of(problem).system.subsystems[0].parts[0]


@pytest.mark.parametrize(
    ("columns", "hazard"),
    [
        ({"mtbf": 87_600}, 0.2),
        ({"MTBF (years)": 10}, 0.2),
        ({"MTTF [days]": 3650}, 0.2),
        ({"mtbf_years": 10}, 0.2),
        ({"mtbf": "10 years"}, 0.2),
        ({"Failure rate (FIT)": 1000}, 0.01752),
        ({"Failure rate (per million hours)": 1}, 0.01752),
        ({"failure rate [1/10^6 h]": 1}, 0.01752),
        ({"λ (h⁻¹)": 1e-6}, 0.01752),
        ({"failure rate per year": 0.1}, 0.2),
        ({"life": "Weibull", "shape": 2, "Scale (years)": 4}, 0.25),
        ({"failure_rate": 1e-5, "mtbf": 1e5}, 0.1752),
    ],
)
def test_time_units(columns, hazard):
    part = only_part(single({"Mission time (years)": 2}, **columns))
    assert part.reliability == pytest.approx(math.exp(-hazard), rel=1e-14)


def test_erlang_and_availability():
    erlang = only_part(single({"mission_time": 100}, life="erlang", shape=2, failure_rate=0.01))
    assert erlang.reliability == pytest.approx(2 / math.e)
    for columns in ({"mtbf": 990}, {"failure_rate": 1 / 990}):
        assert only_part(single({"measure": "availability"}, mttr=10, **columns)).unreliability == pytest.approx(0.01)


def test_complements_are_taken_in_decimal():
    problem = single({"minimize": "cost", "target": "99.9999999%"}, reliability=0.999999999, cost=1)
    assert only_part(problem).unreliability == data_of(problem).system.requirement.unreliability == 1e-9


def test_names_are_text():
    rows = [{"subsystem": name, "reliability": 0.9} for name in (1, "1", 1.0, "007", "NA")]
    assert [part[:2] for part in parts_of(rrap.from_tables(components=rows))] == [
        *(("1", position) for position in "123"),
        ("007", "1"),
        ("NA", "1"),
    ]


TIMED = {"mission_time": 10}
WEIBULL = {"life": "weibull", "shape": 2, "scale": 100}
REPAIRED = {"mtbf": 100, "mttr": 1}
RANGE = {"reliability_min": 0.5, "reliability_max": 0.9}


@pytest.mark.parametrize(
    ("settings", "columns", "words"),
    [
        ({"measure": "availability"}, {"reliability": 0.9}, "availability with reliability"),
        ({"measure": "availability"}, {"mtbf": 9}, "mttr is empty"),
        ({"strategy": "warm", **TIMED}, {"mtbf": 9}, "no dormant_rate"),
        ({"strategy": "warm", **TIMED}, {**WEIBULL, "dormant_rate": 0.1}, "warm standby with Weibull"),
        ({"strategy": "warm"}, {"reliability": 0.9, "dormant_rate": 0.1}, "needs a mission time"),
        ({"strategy": "best", "required": 2, **TIMED}, WEIBULL, "required above 1"),
        ({}, {"mtbf": 9}, "needs a mission time"),
        (TIMED, {"mtbf": 9, "reliability": 0.9}, "both reliability and mtbf"),
        (TIMED, {"life": "erlang", "shape": 1.5, "failure_rate": 1}, "whole number of phases"),
        (TIMED, {"shape": 2, "mtbf": 100}, "Set life to weibull"),
        ({}, {"reliability_min": 0.5}, "without reliability_max"),
        ({"required": 3, "max_units": 2}, {"reliability": 0.9}, "required is 3, above max_units"),
        ({}, {"reliability": 0.9, "min_units": 3, "max_units": 2}, "min_units is 3, above max_units"),
    ],
)
def test_combinations_with_no_model(settings, columns, words):
    assert words in refusal(single, settings, **columns)


def test_a_range_is_alone_in_its_subsystem():
    rows = [{"subsystem": "a", **RANGE}, {"subsystem": "a", "reliability": 0.9}]
    assert "must be alone" in refusal(rrap.from_tables, components=rows)


@pytest.mark.parametrize(
    ("formula", "columns", "words"),
    [
        ("wieght*n", {"weight": 1}, 'character 1, "wieght" is not a column of components.\nDid you mean "weight"?'),
        ("2*n", {"n": 1}, "could be the number of units or the column"),
        ("1/r", {"r": 1}, "could be the unit reliability or the column"),
        ("n*grade", {"grade": "high"}, "must be a number"),
        ("n*mission_time", {}, "not set"),
    ],
)
def test_formula_names(formula, columns, words):
    assert words in refusal(single, limits=[{"resource": "cost", "formula": formula}], reliability=0.9, **columns)


def test_a_formula_names_a_column_without_its_unit():
    limits = [{"resource": "mass", "formula": "dry_weight*n^2*r"}]
    problem = single(limits=limits, R=0.5, **{"Dry weight (kg)": "3"})
    assert rrap.evaluate(problem, [{"subsystem": "a", "units": 2}]).to_dict()["usage"] == {"mass": 6}


def test_the_catalogue():
    components = [
        {"subsystem": "a", "component": "ups", "cost": 5},
        {"subsystem": "b", "component": "ups", "reliability": 0.5},
        {"subsystem": "b", "component": "own", "reliability": 0.7, "cost": 1},
    ]
    parts = [{"component": "ups", "mtbf": 10, "Cost": 7, "stock": 3, "Fixed cost": 100, "vendor": "x"}]
    problem = rrap.from_tables(components=components, parts=parts, limits={"cost": 200}, settings=TIMED)
    assert parts_of(problem)[:2] == [("a", "ups", pytest.approx(1 - 1 / math.e), (5,)), ("b", "ups", 0.5, (7,))]
    design = rrap.evaluate(problem, [{"subsystem": name, "component": "ups", "units": 2} for name in "ab"]).design
    assert design.usage == {"cost": 124}
    assert [violation.name for violation in design.violations] == ["stock of ups"]
    parts[0]["Cost"] = "-"
    assert 'table "parts", row 1' in refusal(rrap.from_tables, components=components, parts=parts, limits={"cost": 9})


THREE = [{"subsystem": name, "reliability": 0.9} for name in "abc"]
ENDS = {"source": "s", "sink": "t"}


def links(*ends):
    return [{"subsystem": name, "from": a, "to": b} for name, (a, b) in zip("abc", ends, strict=True)]


@pytest.mark.parametrize(
    "tables",
    [
        {"subsystems": links("sm", "mt", "mt"), "settings": ENDS},
        {"paths": [{"path": n, "subsystem": name} for n, path in enumerate(("ab", "ac")) for name in path]},
        {"settings": {"structure": "series(a, parallel(b, c))"}},
    ],
)
def test_three_ways_to_give_a_structure(tables):
    result = rrap.evaluate(rrap.from_tables(components=THREE, **tables), [{"subsystem": n, "units": 1} for n in "abc"])
    assert result.design.reliability == pytest.approx(0.9 * 0.99)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"subsystems": links("sm", "nt", "nt"), "settings": ENDS}, "no route"),
        ({"subsystems": links("sm", "mt", "mt")}, "no source is set"),
        ({"subsystems": links("sm", "mt", ["m", None]), "settings": ENDS}, 'no "to" node'),
        ({"subsystems": links("sm", "mt", "mt"), "settings": {**ENDS, "structure": "a"}}, "more than once"),
        ({"paths": [{"path": 1, "subsystem": "d"}]}, '"d" is not a subsystem'),
        ({"settings": {"structure": "series(a, b"}}, '")" is missing'),
        ({"settings": {"source": "a book"}}, "no subsystem is a link"),
    ],
)
def test_bad_structures(tables, words):
    assert words in refusal(rrap.from_tables, components=THREE, **tables)


def test_names_that_join_nothing():
    rows = [row | {"vendor": vendor} for row, vendor in zip(THREE, ("Acme", "ACME", "x"), strict=True)]
    assert '"ACME" here and "Acme"' in refusal(rrap.from_tables, components=rows, rules=["kinds(Vendor) <= 2"])
    parts = [{"component": "pumps", "stock": 1}]
    assert 'the part "pumps"' in refusal(rrap.from_tables, components=[THREE[0] | {"component": "pump"}], parts=parts)


@pytest.mark.parametrize(
    ("names", "are_alike"),
    [(("a", "A"), True), (("P-1", "P 1."), True), (("1-12", "11-2"), False), (("A+", "A-"), False)],
)
def test_subsystems_that_differ_only_in_case_or_punctuation(names, are_alike):
    problem = rrap.from_tables(components=[{"subsystem": name, "reliability": 0.9} for name in names])
    assert bool(problem.reading.stops) == are_alike


def test_a_level_that_can_never_be_met_is_in_the_notice():
    components = [{"subsystem": "a", "reliability": 0.9, "capacity": 1}]
    problem = rrap.from_tables(components=components, settings={"demand": 1, "max_units": 4, "partial_credit": True})
    assert "the demand of 9 (it can never be met in full)" in problem.replace(demand=9).reading.notice


def test_replace():
    problem = rrap.from_tables(components=records(), limits={"Cost": 9000})
    tighter = problem.replace(limits={"cost": "5,000.0"}, minimize="cost", target=0.9)
    assert data_of(tighter).system.subsystems is data_of(problem).system.subsystems
    assert (limits_of(problem), limits_of(tighter)) == ({"Cost": 9000}, {"Cost": 5000})
    assert data_of(tighter.replace(minimize=None)).system.minimised is None
    assert limits_of(problem.replace({"cost": None, "weight": 3})) == {"Cost": math.inf, "weight": 3}
    assert limits_of(problem.replace(minimize="weight", target=0.5)) == {"Cost": 9000, "weight": math.inf}
    assert data_of(problem.replace(max_units=2)).system.subsystems[0].max_units == 2
    assert 'Did you mean "weight"?' in refusal(problem.replace, {"wieght": 3})
    assert 'Did you mean "max_units"?' in refusal(problem.replace, max_unit=3)
    assert "0 or more" in refusal(problem.replace, {"cost": -1})
    assert "must be a number" in refusal(problem.replace, {"cost": math.nan})


def test_replace_still_names_cells(tmp_path):
    (tmp_path / "a.csv").write_text("subsystem,reliability,cost\na,0.9,1\nb,0.9,-\n")
    assert "a.csv, cell C3" in refusal(rrap.read(tmp_path / "a.csv").replace, {"cost": 3})


def test_scenarios():
    scenarios = [
        {"scenario": "tight", "Cost": 100},
        {"scenario": "worse", "A.reliability": "50%", "Bé.cost": 7, "notes": "a guess"},
        {"scenario": "timed", "mission_time (days)": 1, "A.MTBF (days)": 1},
    ]
    found = rrap.from_tables(components=records(), limits=LIMITS, scenarios=scenarios).scenarios()
    assert limits_of(found["tight"]) == {"cost": 100, "weight": 20}
    assert [(q, use[0]) for _, _, q, use in parts_of(found["worse"])] == [(0.5, 1200), (0.05, 7), (0.5, 300)]
    assert only_part(found["timed"]).reliability == pytest.approx(1 / math.e)
    assert found["tight"].scenarios() == {}
    broken = rrap.from_tables(components=records(), limits=LIMITS, scenarios=[{"scenario": "x", "A.cost": -1}])
    assert 'table "scenarios", row 1' in refusal(broken.scenarios)


def test_a_scenario_changes_the_catalogue():
    tables = {"components": [{"subsystem": "a", "component": "x"}], "limits": {"cost": 9}}
    parts = [{"component": "x", "reliability": 0.9, "cost": 1, "stock": 5}]
    scenarios = [{"scenario": "short", "x.stock": 2, "x.cost": 3}]
    short = rrap.from_tables(**tables, parts=parts, scenarios=scenarios).scenarios()["short"]
    assert (data_of(short).system.rules[0].upper, only_part(short).amounts) == (2, (3,))
    scenarios[0]["x.stock"] = "few"
    assert "must be a number" in refusal(rrap.from_tables, **tables, parts=parts, scenarios=scenarios)


def test_a_synonym_never_hides_a_column_of_that_name():
    tables = {"components": [{"subsystem": "a", "component": "x", "reliability": 0.9, "cost": 1, "price": 2}]}
    parts = [{"component": "x", "fixed_cost": 10}]
    problem = rrap.from_tables(**tables, parts=parts, limits={"cost": 50}).replace({"price": 7})
    assert limits_of(problem) == {"cost": 50, "price": 7}
    assert (only_part(problem).amounts, data_of(problem).system.fixed_charges[0].amounts) == ((1, 2), (10, 0))
    del tables["components"][0]["price"]
    problem = rrap.from_tables(**tables, parts=parts, limits={"Budget": 50})
    assert (only_part(problem).amounts, data_of(problem).system.fixed_charges[0].amounts) == ((1,), (10,))
