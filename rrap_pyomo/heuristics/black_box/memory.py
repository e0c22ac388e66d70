"""A memory for subsystems whose model is slow, since a search meets most configurations many times."""

from collections.abc import Callable

import numpy as np

from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.reliability.kinds.best import BestStrategy
from rrap_pyomo.reliability.kinds.kind import Redundancy
from rrap_pyomo.reliability.kinds.own_model import OwnModel
from rrap_pyomo.reliability.kinds.safety import VotedGroup
from rrap_pyomo.reliability.kinds.unlike import UnlikeUnits

_MOST_ROWS = 200_000  # for one subsystem


def has_chains(kind: Redundancy) -> bool:
    """Whether a mix of parts may be a Markov chain, whose size is the product of its counts."""
    if isinstance(kind, BestStrategy):
        return has_chains(kind.active) or has_chains(kind.cold)
    return isinstance(kind, UnlikeUnits)


def is_slow(kind: Redundancy) -> bool:
    """Whether the kind works out one configuration at a time, so that a table of them all would take too long."""
    return has_chains(kind) or isinstance(kind, OwnModel | VotedGroup)


class RowMemory:
    """A function from rows of numbers to rows of `width` numbers, which is asked only about rows that are new."""

    def __init__(self, function: Callable[[Floats], Floats], width: int) -> None:
        self._function, self._results = function, np.empty((64, width))
        self._places: dict[bytes, int] = {}  # of each row's result

    def __call__(self, rows: Floats) -> Floats:
        rows = np.ascontiguousarray(rows) + 0.0  # rounding can give -0.0, whose bytes are not those of 0.0
        keys: list[bytes] = rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel().tolist()
        if len(self._places) > _MOST_ROWS:
            self._places.clear()
        if new := {key: k for k, key in enumerate(keys) if key not in self._places}:
            self._add(list(new), self._function(rows[list(new.values())]))
        return self._results[np.fromiter(map(self._places.__getitem__, keys), np.int64, len(keys))]

    def _add(self, keys: list[bytes], results: Floats) -> None:
        start, end = len(self._places), len(self._places) + len(keys)
        if end > len(self._results):
            self._results = np.resize(self._results, (2 * end, self._results.shape[1]))
        self._results[start:end] = results
        self._places.update(zip(keys, range(start, end), strict=True))
