"""The program of a worker process. It reads a plan and then tasks, and answers each task with a Trial.

A None among the answers is a heartbeat.
"""

import os
import pickle
import queue
import sys
import threading
from typing import IO, Any

from rrap_pyomo.benchmarking.trial import Runner


def send(stream: IO[bytes], message: Any) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def serve() -> None:
    # The heuristic must not reach the pipes: it reads nothing, and what it prints goes to standard error.
    orders, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    runner = Runner(pickle.load(orders), lambda: send(answers, None))
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, tasks), daemon=True).start()
    while True:
        send(answers, runner.run(tasks.get()))


def _listen(orders: IO[bytes], tasks: "queue.SimpleQueue[Any]") -> None:
    """Ends the process, even in the middle of a run, when the parent's end of the pipe closes."""
    try:
        while True:
            tasks.put(pickle.load(orders))
    finally:
        os._exit(0)
