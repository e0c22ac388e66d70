"""Seeds for the random numbers that a heuristic draws from elsewhere than its `rng`."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


@contextmanager
def seeded_globally(seed: int) -> Iterator[None]:
    """Much research code uses the global generators, or makes one with no seed, as pymoo's SRES does.

    numpy takes the entropy of an unseeded generator from `bit_generator.randbits`, which is replaced meanwhile.
    """
    names = vars(np.random.bit_generator)
    saved = random.getstate(), np.random.get_state(), names.get("randbits")  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    names["randbits"] = random.Random(f"entropy {seed}").getrandbits
    try:
        yield
    finally:
        random.setstate(saved[0])
        np.random.set_state(saved[1])  # noqa: NPY002
        names["randbits"] = saved[2]
