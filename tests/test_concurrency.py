"""Solves from threads, from process pools and hundreds in a row neither hang nor leak."""

import json
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import highspy
import nbformat
import pytest
from nbclient import NotebookClient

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


def the_users_own_solve(threads):
    own = highspy.Highs()
    own.silent()
    own.setOptionValue("threads", threads)
    own.minimize(own.addIntegral(lb=1.5, ub=4))
    return own.getObjectiveValue()


def test_the_users_own_highs_may_use_other_thread_counts():
    for threads in (2, 3):
        assert the_users_own_solve(threads) == 2
        assert reliability("choice") == pytest.approx(SHU_OPTIMUM)


@pytest.mark.parametrize("example", ["overspeed", "data-centre"])
def test_the_linear_programmes_share_highs_with_the_user_too(example):
    for threads in (2, 3):
        assert the_users_own_solve(threads) == 2
        assert rrap.solve(rrap.example(example)).status == "optimal"


TWO_HUNDRED_SOLVES = """
import gc, os
import rrap_pyomo as rrap

def held():
    gc.collect()
    with open("/proc/self/statm") as memory:
        megabytes = int(memory.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
    return len(os.listdir("/proc/self/fd")), len(os.listdir("/proc/self/task")), len(gc.get_objects()), megabytes

def solve(times):
    for method in ["auto", "choice", "piecewise", "binary"] * (times // 4):
        assert rrap.solve(problem, method).status == "optimal"

problem = rrap.example("shu")
solve(8)
before = held()
solve(200)
print([after - earlier for earlier, after in zip(before, held())])
"""


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="counts open files through /proc")
def test_two_hundred_solves_in_a_notebook_kernel_leave_nothing_behind(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(TWO_HUNDRED_SOLVES)])
    NotebookClient(notebook, timeout=180, resources={"metadata": {"path": str(tmp_path)}}).execute()
    files, threads, objects, megabytes = json.loads("".join(output.text for output in notebook.cells[0].outputs))
    assert files <= 0
    assert threads <= 0
    assert objects < 2000
    assert megabytes < 20
