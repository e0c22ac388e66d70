"""The simplified equations of a voted group, against a few known values and the exact time average."""

import numpy as np
import pytest
from reliability.reference import annuity, binomial, close_to, scored, trips_a_year, voted_pfd

import rrap_pyomo as rrap

VOTES = [(m, n) for n in range(1, 6) for m in range(1, n + 1)]
DEVICE = {"lambda_du": 4e-7, "lambda_dd": 3e-6, "lambda_s": 2e-5, "mttr": 24, "common_cause": 0.08}


def voted(m, n, part, interval=8760, **settings):
    settings = {"measure": "pfd", "voting": f"{m}oo{n}", "test_interval": interval, **settings}
    return scored([part], [n], settings, {"required": m, "test_interval": interval})


@pytest.mark.parametrize(("m", "n", "pfd"), [(1, 2, "1.2e-03"), (2, 3, "1.5e-03")])
def test_two_values_of_iec_61508_6(m, n, pfd):
    assert f"{voted(m, n, {'lambda_du': 2.5e-6, 'mttr': 8, 'common_cause': 0.1}).unreliability:.1e}" == pfd


@pytest.mark.parametrize("beta", [0, 0.05])
@pytest.mark.parametrize("exposure", [1e-7, 1e-3, 0.05])
@pytest.mark.parametrize(("m", "n"), VOTES)
def test_the_equations_are_the_exact_time_average_to_first_order(m, n, exposure, beta):
    """Between two proof tests, with repairs that take no time. The exposure is lambda_du times the interval."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    hazard = exposure * (nodes + 1) / 2
    shared, alone = -np.expm1(-beta * hazard), -np.expm1((beta - 1) * hazard)
    exact = weights / 2 @ (shared + (1 - shared) * sum(binomial(n, alone)[n - m + 1 :]))
    found = voted(m, n, {"lambda_du": exposure / 8760, "mttr": 1e-9, "common_cause": beta}).unreliability
    overstated = n / (n - (n - 1) * beta) if m == n else 1  # where all must act, a shared failure is counted n times
    assert found == close_to(exact * overstated, rel=n * exposure)
    assert found >= exact


@pytest.mark.parametrize("extra", [{}, {"common_cause_detected": 0.01}, {"lambda_du": 0}, {"lambda_du": 1e-15}])
@pytest.mark.parametrize(("m", "n"), [(1, 1), (2, 2), (1, 3), (2, 3), (3, 5), (7, 12)])
def test_detected_and_safe_failures(m, n, extra):
    part = {**DEVICE, **extra}
    found = voted(m, n, part, 4380)
    assert found.unreliability == close_to(voted_pfd(m, n, part, 4380))
    assert found.usage["spurious_trips"] == close_to(trips_a_year(m, n, part))


@pytest.mark.parametrize(("m", "n"), VOTES)
def test_a_trip_is_the_mth_safe_failure_while_the_others_are_in_repair(m, n):
    safe, mttr = 1e-6, 8
    flow = binomial(n, safe * mttr / (1 + safe * mttr))[m - 1] * (n - m + 1) * safe
    found = voted(m, n, {"lambda_du": 1e-7, "lambda_s": safe, "mttr": mttr, "common_cause": 0})
    assert found.usage["spurious_trips"] == close_to(8760 * flow, rel=1e-4)


def exact_average(devices, m, interval, mission_time):
    """Independent devices, in whose three kinds of hidden fault the age starts again at each test that finds it."""
    edges = np.arange(0, mission_time, 730)  # every test falls on one of these
    nodes, weights = np.polynomial.legendre.leggauss(6)
    times = (edges[:, None] + 730 * (nodes + 1) / 2).ravel()
    failed = [np.ones(len(times))]  # by the number of failed devices
    for device in devices:
        stroked, tested = device.get("stroke_coverage", 0), device.get("test_coverage", 1)
        age = stroked * (times % device.get("stroke_interval", 730)) + (tested - stroked) * (times % interval)
        q = -np.expm1(-device["lambda_du"] * (age + (1 - tested) * times))
        failed = [stays * (1 - q) + gains * q for stays, gains in zip([*failed, 0], [0, *failed], strict=True)]
    return np.average(sum(failed[len(devices) - m + 1 :]), weights=np.tile(weights, len(edges)))


PLAIN = {"lambda_du": 9e-7, "mttr": 1e-9}
PARTLY_TESTED = {"lambda_du": 4e-7, "mttr": 1e-9, "test_coverage": 0.8}
STROKED = {"lambda_du": 1.5e-6, "mttr": 1e-9, "test_coverage": 0.95, "stroke_coverage": 0.6, "stroke_interval": 1460}
TEN_YEARS = {"measure": "pfd", "test_interval": 8760, "mission_time": 87600, "common_cause": 0}


@pytest.mark.parametrize("device", [PARTLY_TESTED, STROKED])
@pytest.mark.parametrize(("m", "n"), VOTES)
def test_with_imperfect_tests_the_equations_are_at_or_above_the_exact_average(m, n, device):
    found = scored([device], [n], TEN_YEARS | {"voting": f"{m}oo{n}"}).unreliability
    exact = exact_average([device] * n, m, 8760, 87600)
    assert exact <= found <= exact * 1.4 ** (n - m + 1)


@pytest.mark.parametrize("counts", [(1, 1, 0), (0, 1, 1), (1, 0, 1), (2, 0, 1), (0, 1, 2), (1, 1, 1)])
@pytest.mark.parametrize("tolerance", [0, 1])
def test_with_unlike_devices_the_equations_are_at_or_above_the_exact_average(counts, tolerance):
    parts, m = [PLAIN, PARTLY_TESTED, STROKED], sum(counts) - tolerance
    found = scored(parts, counts, TEN_YEARS | {"voting": f"{m}oo{sum(counts)}", "mixing": True})
    exact = exact_average([part for part, n in zip(parts, counts, strict=True) for _ in range(n)], m, 8760, 87600)
    assert found.status == "feasible"
    assert exact <= found.unreliability <= 1.5 * exact


def test_one_odd_device_does_not_hide_the_cause_that_two_like_ones_share():
    parts = [{"lambda_du": 1e-6, "mttr": 8, "technology": name} for name in ("radar", "float")]
    settings = {"measure": "pfd", "voting": "2oo3", "test_interval": 8760, "mixing": True, "common_cause": 0.1}
    (group,) = scored(parts, [2, 1], settings | {"common_cause_diverse": 0.01}).figures["voted_groups"]
    assert group["common_cause_pfd"] == close_to(0.1 * 1e-6 * (4380 + 8))
    assert group["independent_pfd"] == close_to(6 * (0.99e-6) ** 2 * (4380 + 8) * (2920 + 8))


def test_the_pfds_of_a_function_add_up():
    problem = rrap.from_tables(
        components=[{"subsystem": name, "lambda_du": 2e-5, "mttr": 8} for name in ("sensor", "logic", "valve")],
        settings={"measure": "pfd", "voting": "1oo1", "test_interval": 8760},
    )
    assert rrap.solve(problem).unreliability == close_to(3 * 2e-5 * (4380 + 8))


def test_tests_and_trips_are_yearly_costs():
    part = {**DEVICE, "cost": 900, "test_cost": 150, "yearly_cost": 20}
    costs = {"minimize": "life_cycle_cost", "trip_cost": 5e4, "failure_cost": 1e6, "years": 12, "discount_rate": 0.05}
    yearly = 3 * 20 + 3 * 150 * 2 + 5e4 * trips_a_year(2, 3, part)
    expected = 2700 + 1e6 * voted_pfd(2, 3, part, 4380) + annuity(12, 0.05) * yearly
    assert voted(2, 3, part, 4380, **costs).usage["life_cycle_cost"] == close_to(expected)
