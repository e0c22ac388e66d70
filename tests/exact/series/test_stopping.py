"""Time limits, gaps, starts, Ctrl-C, and what an infeasible or unbounded problem says."""

import os
import signal
import threading

import pytest

import rrap_pyomo as rrap
from rrap_pyomo.heuristics.methods import METHODS
from rrap_pyomo.inputs import data_of

FYFFE_OPTIMUM = 0.986811  # Singh and Kumar, Table 4
VOTE = {"structure": "atleast(4, S1, S2, S3, S4, S5, S6)", "max_units": 4}


@pytest.fixture(scope="module")
def hard():
    """Ten resources with decimals: far beyond a proof in the seconds that these tests allow."""
    return rrap.generate(150, resources=10, decimals=3)


def assert_stopped_with_a_design(result):
    assert result.status == "feasible"
    assert result.design.feasible
    assert result.reliability < result.bound < 1
    assert 1e-9 < result.gap < 0.2


def test_a_time_limit_gives_a_design_a_bound_and_a_gap(hard):
    result = rrap.solve(hard, time_limit=3)
    assert_stopped_with_a_design(result)
    assert "time limit" in result.message


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_inside_highs_keeps_the_design(hard, monkeypatch, capfd):
    from rrap_pyomo.highs.milp import _StoppableHighs

    poll, pressed = _StoppableHighs._poll, threading.Event()

    def press_once(solver, event):
        if not pressed.is_set():
            pressed.set()
            os.kill(os.getpid(), signal.SIGINT)
        poll(solver, event)

    monkeypatch.setattr(_StoppableHighs, "_poll", press_once)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = rrap.solve(hard, time_limit=120)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert_stopped_with_a_design(result)
    assert "Interrupted" in result.message
    assert capfd.readouterr() == ("", "")


def test_a_gap_stops_early_and_is_not_called_a_proof(hard):
    result = rrap.solve(hard, gap=0.1)
    assert result.status == "feasible"
    assert result.gap <= 0.1


def test_no_time_and_no_start_is_unknown():
    result = rrap.solve(rrap.example("fyffe"), time_limit=0)
    assert (result.status, result.design, result.reliability, result.gap) == ("unknown", None, None, None)
    assert "time limit" in result.message


@pytest.mark.parametrize("method", ["auto", "choice", "piecewise", "binary", *(each.name for each in METHODS)])
def test_the_result_is_never_worse_than_the_start(method):
    problem = rrap.example("venkateswarlu" if method == "integrated" else "narasimhalu")
    start = rrap.solve(problem)
    result = rrap.solve(problem, method, time_limit=0, start=start.design)
    assert result.reliability >= start.reliability


def test_a_start_may_be_a_method_or_a_file(tmp_path):
    fyffe = rrap.example("fyffe")
    greedy = rrap.solve(fyffe, "greedy")
    greedy.design.to_frame().to_csv(tmp_path / "start.csv", index=False)
    assert rrap.solve(fyffe, time_limit=0, start=tmp_path / "start.csv").design == greedy.design
    assert rrap.solve(fyffe, start="greedy").reliability == pytest.approx(FYFFE_OPTIMUM, abs=5e-7)


def test_a_population_method_as_a_start_leaves_the_time_limit_to_the_solve():
    """A quarter of this limit would outlast any test run."""
    assert rrap.solve(rrap.example("shu"), start="pbbbc", time_limit=1e6).status == "optimal"


def test_an_infeasible_start_is_reported_and_not_used():
    fyffe = rrap.example("fyffe")
    heavy = [{"subsystem": i, "component": 1, "units": 3} for i in range(1, 15)]
    result = rrap.solve(fyffe, start=heavy)
    assert result.reliability == pytest.approx(FYFFE_OPTIMUM, abs=5e-7)
    assert "not used: weight is 231, over its limit of 191 by 40" in result.message


def pair(limits, **settings):
    rows = [("a", 1, 5), ("a", 5, 1), ("b", 1, 1)]
    return rrap.from_tables(
        components=[{"subsystem": s, "reliability": 0.9, "cost": c, "weight": w} for s, c, w in rows],
        limits=[{"resource": name, "limit": limit} for name, limit in limits.items()],
        settings=settings,
    )


@pytest.mark.parametrize("method", ["auto", "choice", "dp"])
@pytest.mark.parametrize(
    ("problem", "said"),
    [
        (pair({"cost": 1, "weight": 1.5}), ["cost needs at least 2", "weight needs at least 2"]),
        (pair({"cost": 4, "weight": 4}), ["together", "cost from 4 to 6", "weight from 4 to 6"]),
        (pair({}, minimize="cost", target=0.99, max_units=2), ["out of reach", "0.9801"]),
        (pair({"weight": 3}, minimize="cost", target=0.98), ["out of reach", "0.891", "weight from 3 to 4"]),
    ],
)
def test_an_infeasible_problem_says_why(problem, said, method):
    result = rrap.solve(problem, method)
    assert (result.status, result.design) == ("infeasible", None)
    assert all(words in result.message for words in said), result.message


def test_limits_that_must_all_rise_are_given_amounts_that_would_do():
    names = ("cost", "weight", "volume")
    rows = [{"subsystem": "a", "reliability": 0.9} | {j: 1 if j == light else 5 for j in names} for light in names]
    result = rrap.solve(rrap.from_tables(components=rows, limits=[{"resource": j, "limit": 4} for j in names]))
    assert result.message.count("from 4 to 5") == 2


def test_a_free_part_without_a_cap_is_refused_by_subsystem():
    rows = [{"subsystem": "pump", "reliability": 0.9, "cost": 1}, {"subsystem": "seal", "reliability": 0.9, "cost": 0}]
    for settings in ({}, {"minimize": "cost", "target": 0.9}):
        with pytest.raises(rrap.InputError, match='subsystem "seal"'):
            rrap.solve(rrap.from_tables(components=rows, limits=[{"resource": "cost", "limit": 5}], settings=settings))


@pytest.mark.parametrize(
    "options",
    [{"method": "bbc"}, {"time_limit": -1}, {"gap": 5}, {"seed": 0.5}, {"population": 3}, {"time_limit": "1"}],
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(rrap.InputError):
        rrap.solve(rrap.example("shu"), **options)


@pytest.mark.parametrize(
    ("step", "problem"),
    [
        ("series.core_algorithm.search_core", lambda: rrap.generate(30, resources=3)),
        ("network.rounds.Envelope", lambda: rrap.from_tables(**data_of(rrap.generate(6)).tables | {"settings": VOTE})),
        ("continuous.network_benders.DualAscent", lambda: rrap.example("rrap-bridge")),
    ],
)
def test_running_out_of_memory_keeps_the_design(step, problem, monkeypatch):
    def fail(*_):
        raise MemoryError

    best = rrap.solve(problem())
    monkeypatch.setattr(f"rrap_pyomo.exact.{step}", fail)
    result = rrap.solve(problem())
    assert result.status == "feasible"
    assert result.reliability <= best.reliability * (1 + 1e-12) <= result.bound * (1 + 1e-12)
