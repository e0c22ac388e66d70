"""Worker processes that can be killed one at a time.

Each is a new interpreter. It is not forked, since a fork can hang once HiGHS has run, and it does not import the
caller's main module as `multiprocessing` would, so a script needs no `__main__` guard.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from rrap_pyomo.benchmarking.plan import Failure, Plan, Task, Trial
from rrap_pyomo.benchmarking.worker import send

LOADING_SECONDS = 120.0  # allowed for starting Python and importing a heuristic, which are no part of its run

_WORKER = "import sys; sys.path[:] = sys.argv[1:]; from rrap_pyomo.benchmarking.worker import serve; serve()"
# The guard waits for its standard input to close, as it does when this process dies, and then kills its group.
_GUARD = "import os; os.read(0, 1); os.killpg(0, 9)"
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_PIPE_CLOSED = "closed"
_POLL_SECONDS = 0.5

Inbox = queue.SimpleQueue[tuple["Worker", Any]]


class Worker:
    """A process that runs one task at a time, and puts what it says into `inbox`.

    On POSIX a tiny guard process leads its process group, and kills the group when this process dies. That
    reaches a worker stuck in compiled code, and any program that the heuristic started.
    """

    def __init__(self, plan: Plan, inbox: Inbox) -> None:
        self.timeout = plan.budget.timeout
        self.task: Task | None = None
        self.began: float | None = None
        self.deadline = 0.0
        self.guard = None
        if os.name == "posix":
            guard = [sys.executable, "-I", "-S", "-c", _GUARD]
            self.guard = subprocess.Popen(guard, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, process_group=0)
        self.process = subprocess.Popen(
            [sys.executable, "-c", _WORKER, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=dict.fromkeys(_THREAD_COUNTS, "1") | dict(os.environ),
            process_group=self.guard.pid if self.guard else None,
        )
        self.unsent: Plan | None = plan
        threading.Thread(target=self._listen, args=(inbox,), daemon=True).start()

    def _listen(self, inbox: Inbox) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as answers, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                inbox.put((self, pickle.load(answers)))
        inbox.put((self, _PIPE_CLOSED))

    def begin(self, task: Task) -> None:
        assert self.process.stdin is not None
        self.task, self.began = task, None
        self.deadline = time.perf_counter() + max(self.timeout, LOADING_SECONDS)
        with suppress(OSError):  # a dead worker shows as a closed pipe in the inbox
            if self.unsent:
                send(self.process.stdin, self.unsent)
                self.unsent = None
            send(self.process.stdin, task)

    def hear(self, message: Any) -> Trial | None:
        """Take a message from the process: None is a heartbeat. The result is the trial, if its task has ended."""
        if message is None:
            now = time.perf_counter()
            self.began, self.deadline = self.began or now, now + self.timeout
            return None
        return self._crashed() if message == _PIPE_CLOSED else message

    def overdue(self) -> Trial | None:
        """The failed trial if the process has died or been silent for too long, in which case it is killed."""
        if self.process.poll() is not None:  # a child of the heuristic can hold the pipe open
            return self._crashed()
        if time.perf_counter() < self.deadline:
            return None
        return self._failed("timeout", f"It was killed after {self.timeout:g} s without an evaluation or an answer.")

    def _crashed(self) -> Trial:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        code = self.process.returncode or 0
        how = f"was ended by signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exited with status {code}"
        return self._failed("crashed", f"Its process {how}.")

    def _failed(self, failure: Failure, message: str) -> Trial:
        seconds = time.perf_counter() - self.began if self.began else 0.0
        self.kill()
        return Trial(failure, message, seconds)

    def kill(self) -> None:
        if self.guard and self.guard.returncode is None:
            with suppress(OSError):
                os.killpg(self.guard.pid, signal.SIGKILL)
        for process in filter(None, (self.process, self.guard)):
            process.kill()
            process.wait()
            assert process.stdin is not None
            with suppress(OSError):
                process.stdin.close()


class Pool:
    """Up to `size` workers for a packed plan. One that hangs or dies is replaced."""

    def __init__(self, plan: Plan, size: int) -> None:
        self.plan, self.size = plan, size
        self.inbox: Inbox = queue.SimpleQueue()
        self.workers: list[Worker] = []

    def close(self) -> None:
        while self.workers:
            self.workers.pop().kill()

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Trial]]:
        """Each task with its result, as they finish."""
        waiting = list(tasks)[::-1]
        self._hand_out(waiting)
        while any(worker.task for worker in self.workers):
            finished = self._finished()
            self._hand_out(waiting)
            yield from finished

    def _hand_out(self, waiting: list[Task]) -> None:
        """Drop idle workers that have died, start as many as are needed, and give each idle one a task."""
        for worker in [each for each in self.workers if not each.task and each.process.poll() is not None]:
            worker.kill()
            self.workers.remove(worker)
        idle = [worker for worker in self.workers if not worker.task]
        while len(self.workers) < self.size and len(idle) < len(waiting):
            self.workers.append(Worker(self.plan, self.inbox))
            idle.append(self.workers[-1])
        for worker in idle[: len(waiting)]:
            worker.begin(waiting.pop())

    def _finished(self) -> list[tuple[Task, Trial]]:
        """The tasks that end within a short wait. No worker counts as silent while messages are still unread."""
        ends = []
        with suppress(queue.Empty):
            worker, message = self.inbox.get(timeout=min(_POLL_SECONDS, self.plan.budget.timeout / 4))
            ends.append(_release(worker, worker.hear(message) if worker.task else None))
        if self.inbox.empty():
            ends += [_release(worker, worker.overdue()) for worker in self.workers if worker.task]
        return [end for end in ends if end]


def _release(worker: Worker, trial: Trial | None) -> tuple[Task, Trial] | None:
    """Free the worker if it has a trial, and pair that with its task."""
    if trial is None or worker.task is None:
        return None
    task, worker.task = worker.task, None
    return task, trial
