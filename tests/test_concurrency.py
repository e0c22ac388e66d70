"""Solves from threads, from process pools and hundreds in a row neither hang nor leak."""

import gc
import multiprocessing
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import rrap_pyomo as rrap

SHU_OPTIMUM = 0.8734147535  # as the paper prints it
METHODS = ["auto", "choice", "piecewise", "binary"]


def reliability(method):
    return rrap.solve(rrap.example("shu"), method).reliability


def test_threads(capfd):
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(reliability, METHODS * 3, timeout=120))
    assert found == pytest.approx([SHU_OPTIMUM] * 12)
    print("output still works")
    assert capfd.readouterr() == ("output still works\n", "")


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("start_method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_a_process_pool_after_a_solve_in_the_parent(start_method):
    problem = rrap.example("shu")
    rrap.solve(problem, "choice")
    with multiprocessing.get_context(start_method).Pool(2) as pool:
        results = pool.starmap_async(rrap.solve, [(problem, method) for method in METHODS]).get(120)
    assert [result.reliability for result in results] == pytest.approx([SHU_OPTIMUM] * 4)


def test_the_users_own_highs_may_use_other_thread_counts():
    import highspy

    for threads in (2, 3):
        own = highspy.Highs()
        own.silent()
        own.setOptionValue("threads", threads)
        own.minimize(own.addIntegral(lb=1.5, ub=4))
        assert own.getObjectiveValue() == 2
        assert reliability("choice") == pytest.approx(SHU_OPTIMUM)


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="counts open files through /proc")
def test_two_hundred_solves_leave_nothing_behind():
    def held():
        gc.collect()
        return len(os.listdir("/proc/self/fd")), threading.active_count(), len(gc.get_objects())

    problem = rrap.example("shu")
    for method in METHODS:
        rrap.solve(problem, method)
    files, threads, objects = held()
    for method in ["auto", "auto", "auto", "choice"] * 50:
        rrap.solve(problem, method)
    after = held()
    assert after[0] <= files
    assert after[1] <= threads
    assert after[2] < objects + 500
