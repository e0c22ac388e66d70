"""A small problem with a known optimum, and heuristics good and bad."""

import os
import signal
import time

import numpy as np

import rrap_pyomo as rrap

PLANT = {
    "components": [
        {"subsystem": "pump", "reliability": 0.9, "cost": 2},
        {"subsystem": "valve", "reliability": 0.8, "cost": 1},
    ],
    "limits": [{"resource": "cost", "limit": 7}],
    "settings": {"max_units": 4, "name": "plant"},
}
OPTIMUM = 0.99 * 0.992  # at (2, 3)


def plant(**tables):
    return rrap.from_tables(**PLANT | tables)


def rows_of(result):
    """All that must not depend on where and when the runs were made."""
    return [row | {"seconds": None} for row in result.to_dict()["runs"]]


def guess(box, rng, batch=4):
    while True:
        box.evaluate(rng.uniform(box.lower, box.upper, (batch, len(box.lower))))


def guess_with_the_global_generator(box, rng):
    while True:
        box.evaluate(np.random.uniform(box.lower, box.upper))  # noqa: NPY002


def misbehave(box, rng):
    """Does one wrong thing at each of the seeds 0 to 3."""
    seed = rng.bit_generator.seed_seq.entropy
    if seed == 0:
        raise ZeroDivisionError("no luck")
    if seed == 1:
        time.sleep(600)
    if seed == 2:
        os.kill(os.getpid(), signal.SIGTERM)
    return [3, 3] if seed == 3 else [2, 3]
