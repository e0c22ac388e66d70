"""`Result.figures` and importance, against closed forms."""

import math

import pytest
from report.plants import availability, compressors, given, in_scenarios, repairable, trip, upgrade

import rrap_pyomo as rrap


def shares(result):
    return [row["share"] for row in rrap.importance(result).to_dict()["subsystems"]]


@pytest.mark.parametrize(
    ("units", "settings", "down", "mean_outage"),
    [
        (1, {}, 0.1, 100),
        (2, {}, 0.01, 50),
        (3, {"required": 2}, 0.028, 0.028 / (0.027 * 2 / 100)),
        (2, {"strategy": "cold", "crews": 1}, 1 / 91, 100),
    ],
)
def test_downtime_and_outages_of_one_subsystem(units, settings, down, mean_outage):
    figures = given([repairable("a")], [units], settings=availability(**settings)).figures
    assert figures == pytest.approx(
        {
            "availability_percent": 100 * (1 - down),
            "downtime_per_year": 8760 * down,
            "outages_per_year": 8760 * down / mean_outage,
            "mean_outage": mean_outage,
        }
    )


@pytest.mark.parametrize(
    ("structure", "rate"), [("series(a, b)", 0.9 * 0.8 * (1 / 900 + 1 / 80)), ("parallel(a, b)", 0.02 * (0.01 + 0.05))]
)
def test_outages_of_two_subsystems(structure, rate):
    result = given([repairable("a"), repairable("b", 80, 20)], [1, 1], settings=availability(structure=structure))
    assert result.figures["outages_per_year"] == pytest.approx(8760 * rate)


def test_a_bare_availability_has_downtime_but_no_outages():
    result = given([{"subsystem": "a", "availability": 0.99, "cost": 1}], [1], settings=availability())
    assert result.figures == pytest.approx({"availability_percent": 99, "downtime_per_year": 87.6})


@pytest.mark.parametrize("partial_credit", [False, True])
def test_hours_short_and_the_amount_not_delivered(partial_credit):
    nothing, half = 1 - 0.99 * 0.999, 0.99 * 0.027
    figures = compressors(partial_credit=partial_credit).figures
    assert figures["hours_short_per_year"] == pytest.approx(8760 * (nothing + half / 4))
    assert figures["not_delivered_per_year"] == pytest.approx(8760 * (62.5 * nothing + 50 * half / 4))
    low, high = figures["demand"]
    assert (low["unreliability"], high["unreliability"]) == pytest.approx((nothing, nothing + half))
    assert low["share_of_failures"] + high["share_of_failures"] == pytest.approx(1)
    assert (low["binds"], high["binds"]) == (False, True)


def test_importance_under_a_demand_is_what_a_perfect_subsystem_would_save():
    short = 0.75 * 0.001 + 0.25 * 0.028
    gains = [0.99 * short, 0.01 * (1 - short)]
    assert shares(compressors()) == pytest.approx([gain / sum(gains) for gain in gains])


def test_a_subsystem_with_no_units_has_no_share_and_no_colour():
    components = [{"subsystem": name, "reliability": 0.9, "cost": 1} for name in "abc"]
    result = given(components, [1, 1, 0], settings={"structure": "series(a, parallel(b, c))", "min_units": 0})
    assert shares(result) == pytest.approx([0.5, 0.5, 0])
    assert "Orange" not in result._repr_html_()


def test_each_scenario_has_its_figure_and_the_worst_binds():
    result = in_scenarios("worst")
    rows = result.figures["conditions"]
    assert [(row["scenario"], row["binds"]) for row in rows] == [("mild", False), ("hot", True)]
    assert [row["reliability"] for row in rows] == pytest.approx([math.exp(-0.4), math.exp(-0.8)])
    assert result.figures["mttf"] == pytest.approx(1 / 8e-4)
    assert rrap.over_time(result, [500]).to_frame()["reliability"][0] == pytest.approx(math.exp(-0.4))
    assert in_scenarios("mean").figures["mttf"] == pytest.approx(0.75 / 4e-4 + 0.25 / 8e-4)


def test_a_target_with_a_wide_margin_does_not_bind():
    targets = [{"mission_time": 100, "target": 0.99}, {"mission_time": 5000, "target": 0.1}]
    components = [{"subsystem": "a", "failure_rate": 1e-4, "cost": 1}]
    result = given(components, [1], targets=targets, settings={"format": 2, "mission_time": 1000})
    rows = result.figures["conditions"]
    assert [(row["time"], row["target"], row["binds"]) for row in rows] == [
        (1000, None, False),
        (100, 0.99, True),
        (5000, 0.1, False),
    ]
    assert rrap.over_time(result).to_dict()["targets"] == [
        {"time": t, "reliability": r} for t, r in ((100, 0.99), (5000, 0.1))
    ]


def test_the_life_cycle_cost_is_split():
    result, annuity = upgrade(), 0.8 + 0.64
    split = {"purchase": 10, "upkeep": 4 * annuity, "losses": annuity * 876 * result.unreliability}
    assert {key: result.figures[key] for key in split} == pytest.approx(split)
    assert result.figures["life_cycle_cost"] == pytest.approx(sum(split.values()))


def test_a_safety_function_speaks_its_trade():
    result = trip()
    figures, (sensors, valves) = result.figures, result.figures["voted_groups"]
    assert [(row["vote"], row["fault_tolerance"]) for row in (sensors, valves)] == [("2oo3", 1), ("1oo2", 1)]
    assert (sensors["pfd"], valves["pfd"]) == pytest.approx((1.5e-3, 1.2e-3), abs=5e-5)
    assert figures["risk_reduction_factor"] == pytest.approx(1 / (sensors["pfd"] + valves["pfd"]))
    assert figures["sil"] == 2 and shares(result) == pytest.approx([sensors["share"], valves["share"]])
    trips = 8760 * (6 * 9e-6**2 * 8 + 1e-6 + 2e-5)
    assert figures["years_between_spurious_trips"] == pytest.approx(1 / trips)
    assert all(words in str(result) for words in ("PFDavg", "2oo3", "SIL 2", "IEC 61508-6", "systematic capability"))
    assert "unpfd" not in (str(result) + result._repr_html_()).lower()
