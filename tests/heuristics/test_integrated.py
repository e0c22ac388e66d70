"""The integrated method: its three stages, against closed forms and enumeration."""

import itertools
import math

import pytest

import rrap_pyomo as rrap


def test_the_stages_of_the_papers_example():
    result = rrap.solve(rrap.example("venkateswarlu"), method="integrated")
    real, rounded, programme = result.trace.to_dict("records")
    # Cost and volume both hold the real solution, and their ratio gives r.
    rise = math.log(2000 / 1000) / (0.8 - 0.1)
    count = 1000 / (300 * math.exp(0.1 * rise))
    assert real["r[1]"] == pytest.approx((0.5 + 0.99 * rise) / (1 + rise), abs=2e-6)
    assert real["x[1]"] == pytest.approx(count, rel=1e-6, abs=0)
    for resource in ("cost", "weight", "volume"):
        assert rounded[f"{resource} variation (%)"] == round(100 * (3 / count - 1), 2)
    assert [programme[f"x[{stage}]"] for stage in "123"] == [3, 3, 3]
    assert result.reliability == pytest.approx((1 - (1 - real["r[1]"]) ** 3) ** 3)
    assert (result.status, result.bound) == ("feasible", None)


def test_the_third_stage_mends_a_rounding_that_does_not_fit():
    result = rrap.solve(rrap.example("overspeed"), method="integrated")
    assert result.trace["fits"].tolist() == [True, False, True]
    held = [row["reliability"] for row in result.to_dict()["design"]]
    data = list(zip(held, (1e-5, 2.3e-5, 3e-6, 2.3e-5), (1, 2, 3, 2), (6, 6, 8, 7), strict=True))

    def reliability(counts):
        rows = [(n, *row) for n, row in zip(counts, data, strict=True)]
        cost = sum(alpha * (-1000 / math.log(r)) ** 1.5 * (n + math.exp(n / 4)) for n, r, alpha, _, _ in rows)
        volume = sum(v * n**2 for n, _, _, v, _ in rows)
        weight = sum(w * n * math.exp(n / 4) for n, _, _, _, w in rows)
        return math.prod(1 - (1 - r) ** n for n, r, *_ in rows) * (cost <= 400 and volume <= 250 and weight <= 500)

    assert result.reliability == pytest.approx(max(map(reliability, itertools.product(range(1, 11), repeat=4))), 1e-12)


def test_polishing_reaches_the_published_best():
    result = rrap.solve(rrap.example("rrap-series"), method="integrated", polish=True)
    assert round(result.reliability, 6) == 0.931682


def test_a_stage_may_have_a_fixed_reliability_or_count():
    rows = [
        {"subsystem": "a", "reliability_min": 0, "reliability_max": 1, "max_units": 1},
        {"subsystem": "b", "reliability": 0.5, "min_units": 3, "max_units": 3},
    ]
    problem = rrap.from_tables(components=rows, limits=[{"resource": "cost", "limit": 26, "formula": "n/(1-r)"}])
    assert rrap.solve(problem, method="integrated").reliability == pytest.approx(0.95 * 0.875, rel=1e-6, abs=0)
