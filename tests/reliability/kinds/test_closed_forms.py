"""Each kind of subsystem against a formula worked by hand, in enough digits to judge tiny unreliabilities."""

import math
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest

import rrap_pyomo as rrap


def unreliability(units, part, mission_time=1000, settings=None, **subsystem):
    problem = rrap.from_tables(
        components=[{"subsystem": "s", **part}],
        subsystems=[{"subsystem": "s", "max_units": units, **subsystem}],
        settings=settings or {"mission_time": mission_time},
    )
    return rrap.evaluate(problem, [{"subsystem": "s", "component": "1", "units": units}]).unreliability


def close_to(expected, rel=1e-12):
    return pytest.approx(float(expected), rel=rel, abs=0)


def poisson(mean, count):
    mean = Decimal(mean)
    return (-mean).exp() * mean**count / math.factorial(count)


@pytest.fixture(autouse=True)
def many_digits():
    with localcontext(prec=120):
        yield


@pytest.mark.parametrize("r", ["0.3", "0.9", "0.9999999"])
@pytest.mark.parametrize(("k", "n"), [(1, 1), (1, 4), (2, 3), (3, 7), (5, 5)])
def test_k_out_of_n_is_a_binomial_tail(r, k, n):
    p = Fraction(r)
    expected = sum(math.comb(n, j) * p**j * (1 - p) ** (n - j) for j in range(k))
    assert unreliability(n, {"reliability": float(r)}, required=k) == close_to(expected)


def test_two_of_three_different_parts():
    a, b, c = 0.9, 0.8, 0.7
    problem = rrap.from_tables(
        components=[{"subsystem": "s", "reliability": r, "max_units": 1} for r in (a, b, c)], settings={"required": 2}
    )
    assert rrap.solve(problem).reliability == close_to(a * b + a * c + b * c - 2 * a * b * c)


def test_five_cold_units_of_a_tiny_rate_keep_their_digits():
    expected = 1 - sum(poisson("1e-4", j) for j in range(5))
    assert 8e-23 < expected < 9e-23
    assert unreliability(5, {"failure_rate": 1e-7}, strategy="cold") == close_to(expected)


@pytest.mark.parametrize("rate", ["1e-9", "4e-4", "6e-3"])
@pytest.mark.parametrize(("k", "n"), [(1, 1), (1, 4), (2, 5)])
@pytest.mark.parametrize("switch", ["1", "0.999999", "0.6", "0"])
@pytest.mark.parametrize("model", ["each", "once"])
def test_cold_standby_is_a_poisson_sum(rate, k, n, switch, model):
    chances = [poisson(k * 1000 * Decimal(rate), j) for j in range(n - k + 1)]
    works = chances[0] + sum(Decimal(switch) ** (j if model == "each" else 1) * chances[j] for j in range(1, n - k + 1))
    found = unreliability(
        n, {"failure_rate": float(rate)}, strategy="cold", required=k, switch=float(switch), switch_model=model
    )
    assert found == close_to(1 - works)


@pytest.mark.parametrize(("rate", "dormant"), [("4e-4", "1e-4"), ("1e-9", "1e-10"), ("1e-9", "0.02"), ("2e-3", "2e-3")])
@pytest.mark.parametrize("model", ["each", "once"])
def test_a_warm_pair(rate, dormant, model):
    h, d, switch = 1000 * Decimal(rate), 1000 * Decimal(dormant), Decimal("0.9")
    works = (-h).exp() * (1 + switch * h / d * (1 - (-d).exp()))
    part = {"failure_rate": float(rate), "dormant_rate": float(dormant)}
    assert unreliability(2, part, strategy="warm", switch=0.9, switch_model=model) == close_to(1 - works)


@pytest.mark.parametrize("rate", [1e-8, 5e-4, 4e-3])
def test_warm_spares_that_age_as_fast_as_working_ones_are_active(rate):
    warm = unreliability(6, {"failure_rate": rate, "dormant_rate": rate}, strategy="warm", required=2)
    q = 1 - (-1000 * Decimal(repr(rate))).exp()
    assert warm == close_to(q**6 + 6 * (1 - q) * q**5)


def test_a_bare_reliability_in_standby_is_exponential():
    assert unreliability(2, {"reliability": 0.8}, strategy="cold") == close_to(1 - 0.8 * (1 - math.log(0.8)))


@pytest.mark.parametrize("rate", ["1e-6", "3e-3"])
def test_erlang_lives_add_their_phases(rate):
    part, mean = {"life": "erlang", "shape": 3, "failure_rate": float(rate)}, 1000 * Decimal(rate)
    first, second = (sum(poisson(mean, j) for j in range(start, start + 3)) for start in (0, 3))
    assert unreliability(2, part) == close_to((1 - first) ** 2)
    assert unreliability(2, part, strategy="cold") == close_to(1 - first - second)
    assert unreliability(2, part, strategy="cold", switch=0.9) == close_to(1 - first - Decimal("0.9") * second)


def test_weibull_of_shape_one_is_exponential_even_far_in_the_tail():
    for scale, n in [(1e7, 5), (500, 4), (40, 30)]:
        expected = 1 - sum(poisson(Decimal(1000) / Decimal(scale), j) for j in range(n))
        found = unreliability(n, {"life": "weibull", "shape": 1, "scale": scale}, strategy="cold")
        assert found == close_to(expected, rel=1e-10)


def weibull_sum_by_quadrature(t, shape, units):
    """P(sum of lives of scale 1 <= t), by nested Gauss-Legendre rules with the ends smoothed by a substitution."""
    if units == 1:
        return -np.expm1(-(t**shape))
    nodes, weights = np.polynomial.legendre.leggauss(300)
    x = (nodes + 1) / 2
    total = x**8 + (1 - x) ** 8
    first, rest = t[..., None] * x**8 / total, t[..., None] * (1 - x) ** 8 / total
    step = t[..., None] * 8 * (x * (1 - x)) ** 7 / total**2 * weights / 2
    density = shape * first ** (shape - 1) * np.exp(-(first**shape))
    return (density * weibull_sum_by_quadrature(rest, shape, units - 1) * step).sum(axis=-1)


@pytest.mark.parametrize("shape", [0.5, 1.5, 3.2])
@pytest.mark.parametrize("scale", [600, 2000, 1e6])
@pytest.mark.parametrize("units", [1, 2, 3])
def test_weibull_cold_standby_matches_quadrature(shape, scale, units):
    found = unreliability(units, {"life": "weibull", "shape": shape, "scale": scale}, strategy="cold")
    assert found == close_to(weibull_sum_by_quadrature(np.array(1000 / scale), shape, units), rel=1e-10)


@pytest.mark.parametrize("r", ["0.9", "0.999999999"])
def test_common_cause_on_two_of_three(r):
    shared, own = Decimal(r) ** Decimal("0.1"), Decimal(r) ** Decimal("0.9")
    expected = 1 - shared * (3 * own**2 - 2 * own**3)
    assert unreliability(3, {"reliability": float(r)}, required=2, common_cause=0.1) == close_to(expected)


def test_availability_of_a_pair():
    found = unreliability(2, {"mtbf": 1e9, "mttr": 2}, settings={"measure": "availability"})
    assert found == close_to(Fraction(2, 10**9 + 2) ** 2)


def test_an_mtbf_in_hours_beside_a_mission_in_years():
    found = unreliability(1, {"MTBF (hours)": 87_600}, settings={"mission_time (years)": 2})
    assert found == close_to(1 - math.exp(-0.2))


@pytest.mark.parametrize(("switch", "strategy"), [(0.99, "cold"), (0.5, "active")])
def test_best_picks_and_reports_the_better_strategy(switch, strategy):
    problem = rrap.from_tables(
        components=[{"subsystem": "s", "reliability": 0.8}],
        settings={"strategy": "best", "switch": switch, "max_units": 2},
    )
    result = rrap.solve(problem)
    assert result.design.to_rows()[0]["strategy"] == strategy
    assert result.reliability == close_to(max(0.96, 0.8 * (1 - switch * math.log(0.8))))
