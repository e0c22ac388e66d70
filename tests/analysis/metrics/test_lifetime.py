"""MTTF, the B10 life and the curve over time, against closed forms."""

import json
import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import rrap_pyomo as rrap

RATE = 1e-4
EXPONENTIAL = {"failure_rate": RATE}


def one_subsystem(units, life=EXPONENTIAL, mission_time=1000, **settings):
    components = [{"subsystem": "a", **life, "max_units": 50}]
    problem = rrap.from_tables(components=components, settings={"mission_time": mission_time, **settings})
    return rrap.evaluate(problem, [{"subsystem": "a", "units": units}])


def weibull(shape):
    return {"life": "weibull", "shape": shape, "scale": 5000}


@pytest.mark.parametrize(
    ("units", "life", "settings", "mttf"),
    [
        (1, EXPONENTIAL, {}, 1 / RATE),
        (3, EXPONENTIAL, {}, (1 + 1 / 2 + 1 / 3) / RATE),
        (3, EXPONENTIAL, {"required": 2}, (1 / 2 + 1 / 3) / RATE),
        (40, EXPONENTIAL, {"strategy": "cold"}, 40 / RATE),
        (2, EXPONENTIAL, {"strategy": "cold", "switch": 0.9}, 1.9 / RATE),
        (2, EXPONENTIAL | {"dormant_rate": RATE / 4}, {"strategy": "warm"}, (1 + 1 / 1.25) / RATE),
        (2, EXPONENTIAL, {"common_cause": 0.1}, (2 - 1 / 1.9) / RATE),
        (2, EXPONENTIAL | {"life": "erlang", "shape": 3}, {"strategy": "cold"}, 6 / RATE),
        *((1, weibull(shape), {}, 5000 * math.gamma(1 + 1 / shape)) for shape in (0.3, 2, 40)),
        (2, weibull(1.6), {"strategy": "cold"}, 2 * 5000 * math.gamma(1 + 1 / 1.6)),
        (1, {"failure_rate": 1e-12}, {}, 1e12),
        (1, {"failure_rate": 50}, {}, 0.02),
    ],
)
def test_mttf_is_the_closed_form_and_a_tenth_has_failed_at_b10(units, life, settings, mttf):
    figures = one_subsystem(units, life, **settings).figures
    assert figures["mttf"] == pytest.approx(mttf, rel=1e-8, abs=0)
    assert one_subsystem(units, life, figures["b10"], **settings).reliability == pytest.approx(0.9, rel=1e-9, abs=0)


def test_a_bridge_of_like_links_lasts_49_sixtieths_of_one():
    ends = [("s", "a"), ("s", "b"), ("a", "t"), ("b", "t"), ("a", "b")]
    problem = rrap.from_tables(
        components=[{"subsystem": k, **EXPONENTIAL} for k in range(5)],
        subsystems=[{"subsystem": k, "from": a, "to": b} for k, (a, b) in enumerate(ends)],
        settings={"source": "s", "sink": "t", "max_units": 1, "mission_time": 100},
    )
    assert rrap.solve(problem).figures["mttf"] == pytest.approx(49 / 60 / RATE, rel=1e-8, abs=0)


@pytest.mark.parametrize(("units", "life"), [(1, {"reliability": 0.9}), (1, {"failure_rate": 0}), (0, EXPONENTIAL)])
def test_no_life_is_given_where_it_is_unknown_endless_or_nil(units, life):
    assert one_subsystem(units, life).figures == {}


@pytest.mark.filterwarnings("ignore:.*no resource depends")
def test_a_decided_reliability_is_apportioned_as_an_mtbf():
    life = {"reliability_min": 0.5, "reliability_max": 0.99, "max_units": 2}
    problem = rrap.from_tables(components=[{"subsystem": "a", **life}], settings={"mission_time": 1000})
    result = rrap.evaluate(problem, [{"subsystem": "a", "units": 2, "reliability": 0.8}])
    (row,), mtbf = result.figures["apportionment"], -1000 / math.log(0.8)
    assert (row["mtbf"], row["failure_rate"], result.figures["mttf"]) == pytest.approx((mtbf, 1 / mtbf, 1.5 * mtbf))
    assert "4,481" in str(result) and json.dumps(result.to_dict(), allow_nan=False)


def test_over_time_is_the_closed_form():
    times = np.array([0, 1e-3, 500, 1e5])
    frame = rrap.over_time(one_subsystem(2), times).to_frame()
    assert list(frame.columns[:2]) == ["time", "reliability"] and list(frame["time"]) == list(times)
    assert list(frame["unreliability"]) == pytest.approx(np.expm1(-RATE * times) ** 2, rel=1e-12, abs=0)


def test_over_time_passes_through_the_mission_and_marks_the_target():
    rows = [{"subsystem": "a", **EXPONENTIAL, "cost": 1}]
    settings = {"mission_time": 17520, "minimize": "cost", "target": 0.5}
    result = rrap.solve(rrap.from_tables(components=rows, settings=settings))
    study = rrap.over_time(result)
    assert study.to_frame().set_index("time")["reliability"][17520] == pytest.approx(
        result.reliability, rel=1e-14, abs=0
    )
    axes = study.plot(Figure().subplots())
    assert axes.get_xlabel() == "Time (years)"
    assert [line.get_xydata().tolist() for line in axes.lines if line.get_label() == "Target"] == [[[2, 0.5]]]


@pytest.mark.parametrize("times", [[], [-1], [math.nan], "soon", [[1, 2]], [None]])
def test_bad_times_are_refused(times):
    with pytest.raises(rrap.InputError, match="hours"):
        rrap.over_time(one_subsystem(1), times)


def test_over_time_names_what_has_no_life():
    with pytest.raises(rrap.InputError, match='subsystem "a"'):
        rrap.over_time(one_subsystem(1, {"reliability": 0.9}))
    with pytest.raises(rrap.InputError, match="mission_time"):
        rrap.over_time(rrap.solve(rrap.example("singh")))


def test_the_lives_are_left_out_only_when_they_would_overrun_the_time_limit(monkeypatch):
    problem = rrap.from_tables(
        components=[{"subsystem": "a", "mtbf": 100}], settings={"mission_time": 10, "max_units": 3, "strategy": "cold"}
    )
    monkeypatch.setattr("rrap_pyomo.analysis.metrics.lifetime._GRACE", -100)
    assert "mttf" not in rrap.solve(problem, time_limit=50).figures
    for time_limit in (None, 1000):
        assert rrap.solve(problem, time_limit=time_limit).figures["mttf"] == pytest.approx(300, rel=1e-8, abs=0)
