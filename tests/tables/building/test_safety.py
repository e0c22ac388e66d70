"""The three barriers of a SIL, and what a safety function's tables may not say."""

import pytest

import rrap_pyomo as rrap

GOOD = {"subsystem": "valve", "component": "V", "lambda_du": 1e-9, "mttr": 8, "cost": 1}
SETTINGS = {"measure": "pfd", "voting": "1oo1, 1oo2, 1oo3", "test_interval": 8760, "common_cause": 0.05}


def function(device=None, **settings):
    return rrap.from_tables(components=[GOOD | (device or {})], settings=SETTINGS | settings)


def cheapest(sil, device=None, **settings):
    return rrap.solve(function(device, minimize="cost", sil=sil, **settings))


@pytest.mark.parametrize(("sil", "units"), [(1, 1), (2, 1), (3, 2), (4, 3)])
def test_route_2h_applies_by_default(sil, units):
    assert cheapest(sil).design.to_vector() == [units]
    assert cheapest(sil, route="none").design.to_vector() == [1]


@pytest.mark.parametrize(
    ("device_type", "sff", "sils"),
    [
        ("A", 0.59, [1, 2, 3]),
        ("A", 0.6, [2, 3, 4]),
        ("A", 0.9, [3, 4, 4]),
        ("A", 0.99, [3, 4, 4]),
        ("B", 0.59, [0, 1, 2]),
        ("B", 0.6, [1, 2, 3]),
        ("B", 0.9, [2, 3, 4]),
        ("B", 0.99, [3, 4, 4]),
    ],
)
def test_route_1h_follows_its_table(device_type, sff, sils):
    problem = function({"device_type": device_type, "sff": sff}, route="1H")
    assert [rrap.evaluate(problem, [n]).figures["sil"] for n in (1, 2, 3)] == sils


def test_the_sil_is_the_least_of_the_barriers_and_one_without_data_is_not_assessed():
    figures = rrap.evaluate(function(), [1]).figures
    assert [figures[f"sil_by_{barrier}"] for barrier in ("pfd", "architecture", "capability")] == [4, 2, None]
    assert figures["sil"] == 2
    assert 'systematic capability of "valve"' in figures["not_assessed"]
    assert rrap.evaluate(function({"systematic_capability": 1}), [1]).figures["sil"] == 1


def test_a_pfd_on_the_edge_of_a_band_misses_that_sil():
    on_the_edge = {"lambda_du": 2e-6, "mttr": 1000}  # 2e-6 x (8000 / 2 + 1000) = 0.01
    assert cheapest(2, on_the_edge, test_interval=8000).design.to_vector() == [2]
    assert rrap.solve(function(on_the_edge, test_interval=8000, minimize="cost", max_pfd=0.01)).usage["cost"] == 1


@pytest.mark.parametrize(
    ("device", "settings", "words"),
    [
        ({}, {"voting": "1oo1, 2oo2"}, "route 2H), a fault tolerance of 0 allows SIL 2, not SIL 3"),
        ({"systematic_capability": 2}, {}, '"V" has a systematic capability of 2'),
        ({"device_type": "B"}, {}, '"V" is of type B, and its diagnostics find 0.0%'),
        ({"device_type": "B"}, {"route": "1H"}, "route 1H), a fault tolerance of 2 allows SIL 2"),
        ({}, {"min_hft": 3}, "min_hft is 3"),
    ],
)
def test_it_says_which_barrier_stops_which_group(device, settings, words):
    result = cheapest(3, device, **settings)
    assert result.status == "infeasible"
    assert 'Group "valve"' in result.message and words in result.message


def test_it_says_where_a_barrier_asks_for_more_than_a_limit_allows():
    result = rrap.solve(function(minimize="cost", sil=3).replace(limits={"cost": 1}))
    assert result.status == "infeasible"
    assert 'but for group "valve": by architecture' in result.message


@pytest.mark.parametrize("settings", [{}, {"minimize": "cost", "sil": 2, "voting": "1oo1"}])
def test_it_stops_where_the_equations_do_not_hold(settings):
    """Neither a design nor a verdict of infeasible may rest on them."""
    with pytest.raises(rrap.InputError, match=r"lambda_DU times its mean test interval of 0\.263"):
        rrap.solve(function({"lambda_du": 3e-5}, **settings))


@pytest.mark.parametrize(
    ("device", "settings", "words"),
    [
        ({"test_coverage": 0.9}, {}, "Add the setting mission_time"),
        ({"test_coverage": 0.9}, {"mission_time": 4000}, "mission_time is 4,000 h"),
        ({"stroke_coverage": 0.5}, {}, "without stroke_interval"),
        ({"stroke_interval": 730}, {}, "without stroke_coverage"),
        ({"stroke_coverage": 1, "stroke_interval": 730, "test_coverage": 0.9}, {"mission_time": 1e5}, "above test_cov"),
        ({"lambda_s": 1e-6, "lambda_sd": 1e-6, "lambda_su": 1e-6}, {}, "add up to 2e-06"),
        ({}, {"route": "1H", "sil": 2, "minimize": "cost"}, "has no device_type"),
    ],
)
def test_what_is_refused(device, settings, words):
    with pytest.raises(rrap.InputError, match=words):
        function(device, **settings)


def test_the_safe_rates_add_up():
    trips = rrap.evaluate(function({"lambda_sd": 1e-6, "lambda_su": 2e-6}), [1]).usage["spurious_trips"]
    assert trips == pytest.approx(8760 * 3e-6, rel=1e-12, abs=0)
