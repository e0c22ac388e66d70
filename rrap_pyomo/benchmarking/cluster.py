"""Runs on a Dask cluster. A Dask worker passes each to a process of its own, so a hang or crash spares the worker."""

import sys
import sysconfig
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from rrap_pyomo.benchmarking.fingerprint import module_of, own_models
from rrap_pyomo.benchmarking.plan import Plan, Task, Trial
from rrap_pyomo.benchmarking.pool import Pool
from rrap_pyomo.errors import InputError
from rrap_pyomo.version import __version__

CONNECT_SECONDS = 10
WAIT_FOR_WORKER_SECONDS = 60
IDLE_SECONDS = 10.0  # after this a Dask worker ends an unused process, as the client may have been killed
_LEAST_IN_FLIGHT = 64
_PACKAGE = str(Path(__file__).parents[1])

_idle: dict[Pool, tuple[str, threading.Timer]] = {}  # on a Dask worker: its pools, with the bench that each serves
_lock = threading.Lock()


def run_on_cluster(plan: Plan, tasks: Sequence[Task], scheduler: Any) -> Iterator[tuple[Task, Trial]]:
    """Each task with its result, as they finish. `scheduler` is an address, or a client, which stays open."""
    try:
        import distributed
    except ImportError:
        raise InputError("A scheduler needs Dask.", "Install it with: pip install distributed") from None
    packed, token = _packed_with_local_modules(plan), uuid.uuid4().hex
    with ExitStack() as stack:
        client = scheduler if isinstance(scheduler, distributed.Client) else stack.enter_context(_connect(scheduler))
        _check_workers(client)
        stack.callback(_tidy, client, token)
        # As a task's result, unlike scattered data, the plan survives the loss of a worker.
        shared = client.submit(_identity, packed, key=f"rrap-plan-{token}")
        futures = (
            client.submit(_run_task, token, shared, *task, key=f"rrap-run-{token}-{k}") for k, task in enumerate(tasks)
        )
        stack.callback(shared.release)
        yield from _results(client, futures)


def _results(client: Any, futures: Iterator[Any]) -> Iterator[tuple[Task, Trial]]:
    """Taking a future from `futures` submits its run. Only a few are out at once, so a million flood nothing."""
    import distributed

    in_flight = set(islice(futures, max(_LEAST_IN_FLIGHT, 4 * sum(client.nthreads().values()))))
    finishing = distributed.as_completed(in_flight, loop=client.loop)
    try:
        for batch in finishing.batches():
            in_flight.difference_update(batch)
            for future in islice(futures, len(batch)):
                in_flight.add(future)
                finishing.add(future)
            yield from client.gather(batch)
    except (distributed.CancelledError, distributed.KilledWorker, OSError) as error:
        raise InputError(f"The Dask cluster lost a run: {error}", "Run the same command again.") from None
    finally:
        for future in in_flight:
            future.release()


def _connect(scheduler: Any) -> Any:
    import distributed

    try:
        return distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        fix = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}", fix) from None


def _check_workers(client: Any) -> None:
    def version() -> str:  # a local function travels by value, so it also runs where the package is missing
        try:
            from rrap_pyomo.version import __version__ as installed
        except ImportError:
            return "none"
        return installed

    try:
        client.wait_for_workers(1, timeout=WAIT_FOR_WORKER_SECONDS)
    except TimeoutError:
        cause = f"The Dask scheduler has had no worker for {WAIT_FOR_WORKER_SECONDS} s."
        raise InputError(cause, "Start one with: dask worker ADDRESS") from None
    for address, found in client.run(version).items():
        if found != __version__:
            cause = f"The version of rrap-pyomo is {__version__} here, but {found} on the Dask worker at {address}."
            raise InputError(cause, "Install the same version on every worker.")


def _packed_with_local_modules(plan: Plan) -> Plan:
    """The modules of heuristics and models travel by value if they can, as other machines lack their files."""
    import cloudpickle

    searches = [entrant.search for entrant in plan.entrants.values() if isinstance(entrant.search, partial)]
    homes = {module_of(each) for search in searches for each in (search.func, *search.args)}
    homes |= {module_of(model.function) for system in plan.systems.values() for model in own_models(system)}
    folders = {_local_folder(sys.modules.get(name)) for name in homes} - {None}
    left_alone = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    with ExitStack() as stack, suppress(InputError):
        for name, module in list(sys.modules.items()) if folders else ():
            if name not in left_alone and _local_folder(module) in folders and module.__name__ == name:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return plan.packed()
    return plan.packed()  # something in those modules cannot be pickled, so they go by name


def _local_folder(module: Any) -> Path | None:
    """Where a module's source is, unless it is installed or ours."""
    file = getattr(module, "__dict__", {}).get("__file__")
    if not isinstance(file, str) or not file.endswith(".py") or "site-packages" in file or "dist-packages" in file:
        return None
    return None if file.startswith((sysconfig.get_path("stdlib"), _PACKAGE)) else Path(file).parent


def _tidy(client: Any, token: str) -> None:
    with suppress(Exception):  # the cluster may be what has failed
        client.run(_close_idle, token)


def _identity(plan: Plan) -> Plan:
    return plan


def _run_task(token: str, plan: Plan, instance: str, method: str, seed: int) -> tuple[Task, Trial]:
    """On a Dask worker: make one run in a child process, which is then kept a while for this bench's next run."""
    with _lock:
        pool = next((pool for pool, (owner, _) in _idle.items() if owner == token), None) or Pool(plan, 1)
        if pool in _idle:
            _idle.pop(pool)[1].cancel()
    (finished,) = pool.run([Task(instance, method, seed)])
    timer = threading.Timer(IDLE_SECONDS, _close_idle, (token, pool))
    timer.daemon = True
    with _lock:
        _idle[pool] = token, timer
    timer.start()
    return finished


def _close_idle(token: str, only: Pool | None = None) -> None:
    """On a Dask worker: end the idle child processes of one bench, or `only` one of them."""
    with _lock:
        for pool in [pool for pool, (owner, _) in _idle.items() if owner == token and only in (None, pool)]:
            _idle.pop(pool)[1].cancel()
            pool.close()
