"""Pools and Dask: the same rows everywhere, faults that cost one run, and nothing left running."""

import os
import subprocess
import sys
import textwrap
import threading
import time

import pytest
from benchmarking.samples import guess, guess_with_the_global_generator, misbehave, plant, rows_of

import rrap_pyomo as rrap

FAULTS = ["error", "timeout", "crashed", "infeasible", "optimal"]


def methods():
    step = 3

    def from_a_cell(box, rng):
        print("chatter that must not reach the pipe")
        guess(box, rng, step)

    return [from_a_cell, guess_with_the_global_generator, "pbbbc", "greedy"]


def bench(**where):
    problem = plant(scenarios=[{"scenario": "a", "cost": 7}, {"scenario": "b", "cost": 10}])
    modelled = plant(
        settings={"max_units": 4, "model": "halved"},
        models={"halved": lambda units: units[0]["unreliability"] ** len(units) / 2},
    )
    return rows_of(rrap.bench([problem, modelled], methods(), 3, evaluations=7, **where))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    # Dask serves HTTP even without a dashboard, on all interfaces unless it is given an address.
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    head = {"cls": distributed.Scheduler, "options": local | {"port": 0}}
    workers = {k: {"cls": distributed.Worker, "options": local | {"nthreads": 1}} for k in range(2)}
    with distributed.SpecCluster(workers, head) as cluster:
        nodes = [cluster.scheduler, *cluster.workers.values()]
        assert [(node.ip, node.http_server.address) for node in nodes] == [("127.0.0.1", "127.0.0.1")] * 3
        yield cluster.scheduler_address


def test_a_pool_gives_the_rows_of_one_process():
    alone = bench(workers=0)
    assert bench(workers=2) == alone
    assert len({row["trace"] for row in alone}) > 6


def test_dask_gives_the_rows_of_one_process(scheduler):
    assert bench(scheduler=scheduler) == bench(workers=0)


def test_a_fault_costs_only_its_own_run():
    runs = rrap.bench(plant(), misbehave, 5, workers=1, timeout=1).runs
    assert list(runs["status"]) == FAULTS
    assert "ZeroDivisionError: no luck" in runs["message"][0]
    assert "killed after 1 s" in runs["message"][1]


def test_a_fault_spares_the_dask_workers_and_the_client(scheduler):
    import distributed

    with distributed.Client(scheduler, set_as_default=False) as client:
        assert list(rrap.bench(plant(), misbehave, 5, scheduler=client, timeout=1).runs["status"]) == FAULTS
        assert len(client.nthreads()) == 2


def test_a_slow_run_that_keeps_evaluating_has_not_hung():
    def slow(box, rng):
        while True:
            box.evaluate([2, 3])
            time.sleep(0.02)

    assert list(rrap.bench(plant(), slow, 1, evaluations=75, workers=1, timeout=1).runs["status"]) == ["optimal"]


def test_a_function_that_cannot_be_pickled_is_refused_with_a_way_out():
    lock = threading.Lock()
    with pytest.raises(rrap.InputError, match="workers=0"):
        rrap.bench(plant(), lambda box, rng: lock, 1)


@pytest.mark.skipif(os.name != "posix", reason="it watches the worker through a file lock")
def test_a_killed_script_leaves_no_worker_and_resumes(tmp_path):
    import fcntl

    # No __main__ guard. The third run sticks in compiled code, holding a lock that only its death releases.
    script = """
        import fcntl, os, pathlib
        import rrap_pyomo as rrap

        def heuristic(box, rng):
            seed = rng.bit_generator.seed_seq.entropy
            with open("log", "a") as log:
                log.write(str(seed))
            if seed == 2 and not os.path.exists("stuck"):
                lock = open("lock", "w")
                fcntl.flock(lock, fcntl.LOCK_EX)
                pathlib.Path("stuck").touch()
                sum(range(10**10))
            return box.lower

        rrap.bench(rrap.from_tables(components=[dict(subsystem=1, reliability=0.9, max_units=2)]), heuristic, 4,
                   workers=1, output="runs.csv")
    """
    (tmp_path / "script.py").write_text(textwrap.dedent(script))
    command, runs = [sys.executable, "script.py"], tmp_path / "runs.csv"
    with subprocess.Popen(command, cwd=tmp_path) as parent:
        try:
            wait_until(lambda: (tmp_path / "stuck").exists() and runs.read_text().count("\n") == 3)
        finally:
            parent.kill()
    with (tmp_path / "lock").open() as lock:
        freed = threading.Thread(target=fcntl.flock, args=(lock, fcntl.LOCK_EX), daemon=True)
        freed.start()
        freed.join(30)
        assert not freed.is_alive()
    subprocess.run(command, cwd=tmp_path, check=True, timeout=120)
    assert (tmp_path / "log").read_text() == "01223"
    assert runs.read_text().count("\n") == 5
